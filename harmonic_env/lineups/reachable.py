"""What a user's code holds outside its instances: in modules, classes and closures."""

import inspect
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from operator import setitem
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from harmonic_env.lineups.user_modules import is_users_name

_SCALARS = (bool, int, float, complex, str, bytes, type(None))
_INNER = {  # callables, and the members in which they keep what they call
    partial: ("func", "args", "keywords"),
    property: ("fget",),
    cached_property: ("func",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
}


class Held(NamedTuple):
    path: str  # the names that lead to it, which are the same in every process
    value: Any
    replace: Callable[[Any], object] | None = None


def held_by(code: Iterable[object]) -> Iterator[Held]:
    """Everything that these classes and functions hold, each once.

    It only looks at what is loaded, and stops at the code of libraries.
    """
    roots = list(code)
    own_packages = set(map(_package_of, roots)) - {"harmonic_agents", "harmonic_env"}

    def is_open(module: str) -> bool:
        """The agent's own package may be installed."""
        return module.partition(".")[0] in own_packages or is_users_name(module)

    waiting = deque(Held(str(index), root) for index, root in enumerate(roots))
    seen: dict[int, object] = {}  # it keeps each alive, so that no id is used twice
    while waiting:
        held = waiting.popleft()
        if id(held.value) in seen:
            continue
        seen[id(held.value)] = held.value
        yield held
        with suppress(Exception):  # a proxy may raise at any look
            for inner in _inside(held, is_open):
                if not isinstance(inner.value, _SCALARS):
                    waiting.append(inner._replace(path=f"{held.path}/{inner.path}"))


def _package_of(code: object) -> str:
    function = getattr(code, "func", code)  # sees through functools.partial
    return str(getattr(function, "__module__", "")).partition(".")[0]


def _inside(held: Held, is_open: Callable[[str], bool]) -> Iterator[Held]:
    value = held.value
    if isinstance(value, FunctionType):
        if is_open(value.__globals__.get("__name__", "")):
            yield from _of_function(value)
        yield from _entries(vars(value))  # a decorator keeps what it wraps here
    elif isinstance(value, ModuleType):
        if is_open(value.__name__):
            names = sorted(name for name in vars(value) if not name.startswith("__"))
            yield from _entries(vars(value), names)
    elif isinstance(value, type):
        for kind in value.__mro__:
            if is_open(kind.__module__):
                yield from _of_class(kind)
    elif isinstance(value, dict):
        yield from _entries(value)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            if not isinstance(item, _SCALARS):
                yield Held(str(index), item, _item_setter(held, index))
    else:
        yield from _of_object(value, is_open(type(value).__module__))


def _of_function(function: FunctionType) -> Iterator[Held]:
    # Of its globals only those that it names: a notebook holds much that is not the agent's, and
    # a worker is sent no more than these.
    named = _names_in(function.__code__) & function.__globals__.keys()
    yield from _entries(function.__globals__, sorted(named))
    yield Held("defaults", function.__defaults__, partial(setattr, function, "__defaults__"))
    yield from _entries(function.__kwdefaults__ or {})
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet filled
            yield Held(name, cell.cell_contents, partial(setattr, cell, "cell_contents"))


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _of_class(kind: type) -> Iterator[Held]:
    for name, member in sorted(vars(kind).items()):
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc")):
            yield Held(name, member, partial(setattr, kind, name))


def _of_object(value: object, is_users: bool) -> Iterator[Held]:
    names = [name for kind, own in _INNER.items() if isinstance(value, kind) for name in own]
    if hasattr(value, "__self__"):  # a bound method
        names = ["__self__", "__func__"]
    if is_users:
        names += [name for name, _ in inspect.getmembers(type(value), inspect.ismemberdescriptor)]
    for name in names:
        yield Held(name, getattr(value, name, None))
    yield Held("__class__", type(value))
    yield from _entries(getattr(value, "__dict__", {}))


def _entries(table: dict[Any, Any], keys: Iterable[object] | None = None) -> Iterator[Held]:
    for index, key in enumerate(list(table) if keys is None else keys):
        name = key if isinstance(key, str) else str(index)
        yield Held(name, table[key], partial(setitem, table, key))


def _item_setter(sequence: Held, index: int) -> Callable[[Any], object] | None:
    items, replace = sequence.value, sequence.replace
    if isinstance(items, list):
        return partial(setitem, items, index)
    if replace is None or type(items) is not tuple:
        return None
    return lambda item: replace((*items[:index], item, *items[index + 1 :]))
