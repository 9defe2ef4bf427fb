"""The user's own modules: finding their source, and importing it where their files are not."""

import ast
import importlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_NOT_THE_USERS = ("__main__", "__mp_main__", "harmonic_env", "harmonic_agents")


class Source(NamedTuple):
    file: str | None  # None for a package that is only a folder
    folders: list[str] | None  # None unless it is a package
    code: bytes


def is_users(module: ModuleType | None) -> bool:
    """Whether it is plain Python from outside the installed libraries."""
    name = getattr(module, "__name__", "")
    return module is not None and sys.modules.get(name) is module and _locate(name) is not None


def is_users_name(name: str) -> bool:
    """Likewise by name, imported or not. In a worker, what was sent counts too."""
    is_script = name in ("__main__", "__mp_main__")
    return is_script or name in _IMPORTER.sources or _locate(name) is not None


def sources_of(names: Iterable[str]) -> dict[str, Source]:
    """These modules and all that they import, in functions too, as far as they are the user's."""
    found: dict[str, Source] = {}
    waiting, seen = list(names), set()
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        if (place := _locate(name)) is None:
            continue
        file, folders = place
        found[name] = Source(file, folders, Path(file).read_bytes() if file else b"")
        package = name if folders is not None else name.rpartition(".")[0]
        waiting += [name.rpartition(".")[0], *_imports(found[name].code, package), *_in_use(name)]
    return found


def _locate(name: str) -> tuple[str | None, list[str] | None] | None:
    """The file and the folders of a module of the user's, without importing it."""
    if not name or name.partition(".")[0] in _NOT_THE_USERS:
        return None
    if name in sys.modules:
        members = getattr(sys.modules[name], "__dict__", {})
        file, folders = members.get("__file__"), members.get("__path__")
    else:
        parent, _, own = name.rpartition(".")
        within = (_locate(parent) or (None, None))[1] if parent else sys.path
        spec = PathFinder.find_spec(own, within) if within else None
        if spec is None:
            return None
        file, folders = spec.origin, spec.submodule_search_locations
    folders = list(folders) if isinstance(folders, Iterable) else None
    places = [file] if file else folders
    if not places or any(map(_is_installed, places)):
        return None
    return (file, folders) if not file or (file.endswith(".py") and Path(file).is_file()) else None


@cache
def _is_installed(place: str) -> bool:
    """A cluster's module system puts libraries on the path from folders of its own."""
    path, libraries = Path(place), (sysconfig.get_path("stdlib"), *site.getsitepackages())
    if any(map(path.is_relative_to, libraries)) or {"site-packages", "dist-packages"} & {
        *path.parts
    }:
        return True
    packages = [folder for folder in path.parents if (folder / "__init__.py").is_file()]
    return any(any(each.parent.glob(f"{each.name}-*.dist-info")) for each in packages)


@lru_cache(1_024)
def _imports(code: bytes, package: str) -> list[str]:
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # whoever imports it will hear of that
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return names


def _in_use(name: str) -> Iterator[str]:
    """What a module holds, however it came by it. A package also holds what others imported."""
    for key, value in list(getattr(sys.modules.get(name), "__dict__", {}).items()):
        if inspect.ismodule(value):
            if value.__name__ != f"{name}.{key}":
                yield value.__name__
        elif inspect.isclass(value) or inspect.isfunction(value):
            yield str(value.__module__)


class _Importer(MetaPathFinder, Loader):
    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.tried: set[str] = set()

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        file, folders, _ = self.sources[name]
        spec = ModuleSpec(name, self, origin=file)
        spec.submodule_search_locations, spec.has_location = folders, file is not None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, _, code = self.sources[module.__name__]
        exec(compile(code, file or "", "exec", dont_inherit=True), vars(module))


_IMPORTER = _Importer()


def provide(sources: Mapping[str, Source], imported: Iterable[str]) -> None:
    """Let this process import `sources`, and import some at once, for what that sets up."""
    if any(_IMPORTER.sources.get(name, source) != source for name, source in sources.items()):
        # A cluster's worker outlives a sweep, and the user's code has changed since.
        for name in _IMPORTER.sources:
            if getattr(sys.modules.get(name), "__loader__", None) is _IMPORTER:
                del sys.modules[name]
        _IMPORTER.sources, _IMPORTER.tried = {}, set()
    _IMPORTER.sources |= sources
    if sources and _IMPORTER not in sys.meta_path:
        sys.meta_path.insert(0, _IMPORTER)
    for name in imported:
        if name not in _IMPORTER.tried:
            _IMPORTER.tried.add(name)
            # It may read a file that is not here. What it read then comes with the job.
            with suppress(Exception, SystemExit):
                importlib.import_module(name)
