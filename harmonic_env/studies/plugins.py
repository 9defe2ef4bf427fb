"""Users' classes, named as `my_file.py:MyClass` or `my.module:MyClass`."""

import hashlib
import importlib
import inspect
import site
import sys
import sysconfig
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


def ship_by_value(factory: Any) -> str:
    """Make pickles of `factory` carry the user's code, so that workers need no copy of it.

    Returns a checksum of that code.
    """
    import cloudpickle

    factory = getattr(factory, "func", factory)  # sees through functools.partial
    modules = _local_modules(sys.modules.get(getattr(factory, "__module__", "")))
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    sources = sorted(Path(str(module.__file__)).read_bytes() for module in modules)
    if not modules:
        try:
            sources = [inspect.getsource(factory).encode()]
        except (OSError, TypeError):  # typed at a prompt, or built in
            sources = []
    return hashlib.sha256(b"\0".join(sources)).hexdigest()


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


def _local_modules(start: ModuleType | None) -> list[ModuleType]:
    """`start` and the modules that it uses, as far as they are the user's own."""
    found: list[ModuleType] = []
    waiting = [start]
    while waiting:
        module = waiting.pop()
        if module is not None and module not in found and _is_local(module):
            found.append(module)
            for value in list(vars(module).values()):
                if inspect.ismodule(value):
                    waiting.append(value)
                elif inspect.isclass(value) or inspect.isfunction(value):
                    waiting.append(sys.modules.get(value.__module__))
    return found


def _is_local(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    package = module.__name__.partition(".")[0]
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (
        file.endswith(".py")
        and sys.modules.get(module.__name__) is module
        and package not in ("__main__", "harmonic_env", "harmonic_agents")
        and not any(Path(file).is_relative_to(folder) for folder in installed)
    )
