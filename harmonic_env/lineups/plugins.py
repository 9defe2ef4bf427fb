"""Users' classes, named as `my_file.py:MyClass` or `my.module:MyClass`."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from harmonic_env._text import unknown


def load(reference: str) -> Callable[..., Any]:
    location, _, name = reference.rpartition(":")
    if location.endswith(".py") and not Path(location).expanduser().is_file():
        raise FileNotFoundError(f"there is no file {location}")
    # As under `python -m`: the user's project comes first, with any `agents` folder of its own.
    _add_to_path(Path.cwd(), first=True)
    try:
        if location.endswith(".py"):
            module = _import_file(Path(location).expanduser().resolve())
        else:
            module = importlib.import_module(location)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot import {location}: {type(error).__name__}: {error}") from error
    found: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(found):
        classes = [key for key, value in vars(module).items() if inspect.isclass(value)]
        raise ValueError(f"{location}: {unknown('class', name, classes)}")
    return found


def _import_file(path: Path) -> ModuleType:
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file():
        root, parts = root.parent, [root.name, *parts]
    _add_to_path(root, first=len(parts) > 1)
    if len(parts) > 1:  # part of a package, so it may use relative imports
        module = importlib.import_module(".".join(parts))
        if Path(str(module.__file__)).resolve() != path:
            raise ImportError(f"another package named {parts[0]} is already imported")
        return module
    # A name of its own, so that the file shadows nothing, and is read again when it has changed.
    name = f"{path.stem}_{hashlib.sha256(path.read_bytes()).hexdigest()[:8]}".replace(".", "_")
    if name not in sys.modules or sys.modules[name].__file__ != str(path):
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _add_to_path(folder: Path, first: bool) -> None:
    if str(folder) not in sys.path:
        sys.path.insert(0 if first else len(sys.path), str(folder))
