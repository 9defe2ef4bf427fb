"""The frozen rule by which a sweep of format 1 tells whether the user's code has changed."""

import inspect
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

from harmonic_env.lineups.plugins import checksum


def code_checksum(factory: Any) -> str:
    """It misses modules that give only constants or cached functions, or are imported late."""
    factory = getattr(factory, "func", factory)
    modules = _local_modules(sys.modules.get(getattr(factory, "__module__", "")))
    return checksum([Path(str(module.__file__)).read_bytes() for module in modules], factory)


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
