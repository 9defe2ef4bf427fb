"""A job packed for another process, which needs no copy of the user's code.

The user's classes and functions travel by value, so they keep whatever the program has set since
their import. Their source goes along, for what an import sets up, for imports inside functions, and
for objects that no pickle can hold, which the worker takes from its own import.
"""

import functools
import importlib
import inspect
import io
import marshal
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from operator import attrgetter
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from harmonic_env._version import __version__
from harmonic_env.lineups.randomness import global_generators
from harmonic_env.lineups.user_modules import Source, is_users, provide, sources_of
from harmonic_env.studies.execution.jobs import Setup, call

_CACHED_FUNCTION = type(functools.cache(len))
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}

_SETTING_UP, _SET_UP = threading.Lock(), set[str]()

Address = tuple[str, str]  # a module, and a dotted name in it


class CannotBeSent(TypeError):
    """A job cannot be packed here, or cannot be unpacked there."""


class PickledJob(NamedTuple):
    pickled: bytes
    sources: dict[str, Source]
    imported: list[str]
    version: str
    setup: "tuple[str, PickledJob] | None" = None  # with a token, by which a worker calls it once

    @property
    def size(self) -> int:
        return len(self.pickled) + sum(len(source.code) for source in self.sources.values())

    def run(self) -> Any:
        if self.setup:
            token, setup = self.setup
            with _SETTING_UP:
                if token not in _SET_UP:
                    setup.unpack()()
                    _SET_UP.add(token)
        return call(self.unpack())

    def unpack(self) -> Callable[[], Any]:
        if self.version != __version__:
            raise ImportError(
                f"a worker has harmonic-env {__version__}, and this machine {self.version}"
            )
        provide(self.sources, self.imported)
        try:
            reader = _Unpickler(io.BytesIO(self.pickled))
            job: Callable[[], Any] = reader.load()
            for kind in reader.load():  # so that an agent can pickle itself
                if kind.__module__ in sys.modules:
                    setattr(sys.modules[kind.__module__], kind.__name__, kind)
        except (Exception, SystemExit) as error:
            raise _refusal(error) from error
        return job


class JobPickler:
    """Packs the jobs of one study, reading each source once."""

    def __init__(self, setup: Setup | None = None) -> None:
        self._left_behind: dict[int, Address] = {}
        self._sources = functools.cache(sources_of)
        self._setup: tuple[str, PickledJob] | None = None
        self._setup_function = setup

    def pack(self, job: Callable[[], Any]) -> PickledJob:
        if self._setup_function and not self._setup:
            # By name, so that it changes the modules that the worker imports, and not copies.
            self._setup = uuid.uuid4().hex, self._pack(self._setup_function, by_value=False)
        return self._pack(job, by_value=True)._replace(setup=self._setup)

    def _pack(self, job: Callable[[], Any], by_value: bool) -> PickledJob:
        modules: set[str] = set()
        try:
            try:
                pickled = self._dumps(job, modules, by_value)
            except Exception:
                self._leave_behind_what_fails(modules)
                pickled = self._dumps(job, modules, by_value)
        except Exception as error:
            raise _refusal(error) from error
        # A module that starts this study as it is imported would start it again.
        imported = sorted(name for name in modules if not _is_being_imported(name))
        return PickledJob(pickled, self._sources(frozenset(modules)), imported, __version__)

    def _dumps(self, content: Any, modules: set[str], by_value: bool = True) -> bytes:
        file, registered = io.BytesIO(), cloudpickle.list_registry_pickle_by_value()
        writer = _Pickler(file, modules, self._left_behind, by_value)
        try:
            writer.dump(content)
            writer.dump(list(writer.classes))
        finally:
            for name in cloudpickle.list_registry_pickle_by_value() - registered:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])
        return file.getvalue()

    def _leave_behind_what_fails(self, modules: set[str]) -> None:
        """Data is tried before the functions that use it, and those before classes."""
        members = [
            member for name in self._sources(frozenset(modules)) for member in _members(name)
        ]
        members.sort(key=lambda member: (inspect.isclass(member[1]), callable(member[1])))
        for address, value in members:
            try:
                self._dumps(value, set())
            except Exception:
                self._left_behind[id(value)] = address


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(
        self, file: io.BytesIO, modules: set[str], left_behind: dict[int, Address], by_value: bool
    ) -> None:
        super().__init__(file)
        self.classes: list[type] = []
        self._modules, self._left_behind, self._by_value = modules, left_behind, by_value
        self._global = {id(each): name for name, each in global_generators().items()}

    def persistent_id(self, value: Any) -> Address | None:
        if address := self._left_behind.get(id(value)):
            self._modules.add(address[0])
        return address

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if id(value) in self._global:  # as after `from random import choice`
            return _global_generator, (self._global[id(value)],)
        if kind in _LOCKS:
            return _new_lock, (_LOCKS[kind] is threading.RLock,)
        if kind is functools.cached_property:
            return kind, (value.func,), {"attrname": value.attrname}
        if kind is ModuleType and self._claim(value.__name__):
            return kind, (value.__name__,), _module_state(value)
        if kind is CodeType:  # cloudpickle would drop the file's name, which tracebacks show
            return marshal.loads, (marshal.dumps(value),)
        if kind is _CACHED_FUNCTION and (self._claim(value.__module__) or not _has_a_name(value)):
            return _cached, (value.__wrapped__, value.cache_parameters()), vars(value)
        if inspect.isfunction(value):
            self._claim(value.__module__)
        elif inspect.isclass(value) and self._claim(value.__module__) and _has_a_name(value):
            self.classes.append(value)
        return super().reducer_override(value)

    def _claim(self, name: str) -> bool:
        """Whether the members of this module travel by value. If they should, they now do."""
        if name not in self._modules and not is_users(sys.modules.get(name)):
            return name == "__main__"
        self._modules.add(name)
        if not (self._by_value or _is_being_imported(name)):
            return False
        cloudpickle.register_pickle_by_value(sys.modules[name])
        return True


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, address: Address) -> Any:
        return attrgetter(address[1])(importlib.import_module(address[0]))


def _members(name: str) -> Iterator[tuple[Address, Any]]:
    for key, value in _module_state(sys.modules.get(name)).items():
        if inspect.isclass(value) and value.__module__ == name:
            own = (each for each in vars(value).items() if not each[0].startswith(("__", "_abc")))
            # Methods are bound when they are looked up, so they stay with their class.
            yield from (((name, f"{key}.{k}"), v) for k, v in own if not hasattr(v, "__get__"))
        if not inspect.ismodule(value):
            yield (name, key), value


def _module_state(module: ModuleType | None) -> dict[str, Any]:
    state = dict(getattr(module, "__dict__", {}))
    for key in ("__builtins__", "__loader__", "__spec__"):
        state.pop(key, None)
    return state | ({"__path__": list(state["__path__"])} if "__path__" in state else {})


def _has_a_name(member: Any) -> bool:
    name = getattr(member, "__name__", "")
    return getattr(sys.modules.get(member.__module__), name, None) is member


def _is_being_imported(name: str) -> bool:
    return bool(getattr(getattr(sys.modules.get(name), "__spec__", None), "_initializing", False))


def _global_generator(name: str) -> Any:
    importlib.import_module(name)
    return global_generators()[name]


def _new_lock(is_reentrant: bool) -> Any:
    return threading.RLock() if is_reentrant else threading.Lock()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _refusal(error: BaseException) -> CannotBeSent:
    cause = f"{type(error).__name__}: {error}"
    return CannotBeSent(f"an agent cannot be sent to workers ({cause}): use one worker")
