"""What a user's code holds outside its instances: in modules, classes and closures."""

import dis
import importlib
import inspect
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from importlib.util import resolve_name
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
    names: frozenset[str] = frozenset()  # of a module: the members that the code asks for


def held_by(code: Iterable[Any]) -> Iterator[Held]:
    """Everything that these classes and functions can reach by name, each once.

    It stops at the code of libraries. A module of the user's that a function imports is imported.
    """
    roots = list(code)
    packages = {str(getattr(getattr(each, "func", each), "__module__", "")) for each in roots}
    packages = {name.partition(".")[0] for name in packages} - {"harmonic_agents", "harmonic_env"}

    def is_open(module: str | None) -> bool:
        """The agent's own package may be installed."""
        return module is not None and (
            module.partition(".")[0] in packages or is_users_name(module)
        )

    waiting = deque(Held(str(index), root) for index, root in enumerate(roots))
    seen: dict[tuple[int, frozenset[str]], Any] = {}
    while waiting:
        held = waiting.popleft()
        key = id(held.value), held.names if isinstance(held.value, ModuleType) else frozenset()
        if key not in seen:
            seen[key] = held.value
            yield held
            with suppress(Exception):  # a proxy may raise at any look
                waiting += [
                    inner._replace(path=f"{held.path}/{inner.path}")
                    for inner in _inside(held, is_open)
                    if not isinstance(inner.value, _SCALARS)
                ]


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Also those of the functions and comprehensions within it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _inside(held: Held, is_open: Callable[[str | None], bool]) -> Iterator[Held]:
    value = held.value
    if isinstance(value, FunctionType):
        if is_open(value.__globals__.get("__name__")):
            yield from _of_function(value, is_open)
        yield from _entries(vars(value))  # a decorator keeps what it wraps here
    elif isinstance(value, ModuleType):
        if is_open(value.__name__):
            yield from _entries(vars(value), held.names)
    elif isinstance(value, type):
        for kind in value.__mro__:
            for name, member in sorted(vars(kind).items() if is_open(kind.__module__) else ()):
                if not name.startswith(("__", "_abc")) or isinstance(member, FunctionType):
                    yield Held(name, member, partial(setattr, kind, name))
    elif isinstance(value, dict):
        yield from _entries(value)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            if not isinstance(item, _SCALARS):
                yield Held(str(index), item, _item_setter(held, index))
    else:
        names = next((own for kind, own in _INNER.items() if isinstance(value, kind)), ())
        names = ("__self__", "__func__") if hasattr(value, "__self__") else names
        yield from (Held(name, getattr(value, name, None)) for name in names)
        if is_open(type(value).__module__):
            slots = inspect.getmembers(type(value), inspect.ismemberdescriptor)
            yield from (Held(name, getattr(value, name, None)) for name, _ in slots)
        yield Held("__class__", type(value))
        yield from _entries(getattr(value, "__dict__", {}))


def _of_function(function: FunctionType, is_open: Callable[[str], bool]) -> Iterator[Held]:
    names, imports = _names_and_imports(function.__code__)
    yield from _entries(function.__globals__, names)
    yield Held("defaults", function.__defaults__, partial(setattr, function, "__defaults__"))
    yield from _entries(function.__kwdefaults__ or {})
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet filled
            yield Held(name, cell.cell_contents, partial(setattr, cell, "cell_contents"), names)
    for written in imports:
        with suppress(Exception, SystemExit):  # the agent will hear of it, if it gets that far
            name = resolve_name(written, function.__globals__.get("__package__"))
            if is_open(name) or name == "torch":  # PyTorch has a global generator
                yield Held(written, importlib.import_module(name), None, names)


@lru_cache(4_096)
def _names_and_imports(code: CodeType) -> tuple[frozenset[str], list[str]]:
    steps = [step for step in instructions(code) if step.opname != "EXTENDED_ARG"]
    imports = []
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            base = "." * level.argval + step.argval
            imports += [
                base,
                *(f"{base}{'.' * bool(step.argval)}{m}" for m in members.argval or ()),
            ]
    return frozenset(step.argval for step in steps if step.opcode in dis.hasname), imports


def _entries(table: dict[Any, Any], names: frozenset[str] | None = None) -> Iterator[Held]:
    for index, key in enumerate(list(table) if names is None else sorted(names & table.keys())):
        name = key if isinstance(key, str) else str(index)
        yield Held(name, table[key], partial(setitem, table, key), names or frozenset())


def _item_setter(sequence: Held, index: int) -> Callable[[Any], object] | None:
    items, replace = sequence.value, sequence.replace
    if isinstance(items, list):
        return partial(setitem, items, index)
    if replace is None or type(items) is not tuple:
        return None
    return lambda item: replace((*items[:index], item, *items[index + 1 :]))


def is_plain_code(value: Any) -> bool:
    """Whether nothing can be kept in it from one call to the next."""
    if isinstance(value, FunctionType):
        stores = (step.opname == "STORE_GLOBAL" for step in instructions(value.__code__))
        return not (is_users_name(value.__module__) and any(stores))
    is_descriptor = inspect.isdatadescriptor(value) or isinstance(value, tuple(_INNER))
    return is_descriptor or callable(value) or isinstance(value, ModuleType | tuple | frozenset)
