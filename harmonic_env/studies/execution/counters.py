"""Counters that a user's code keeps outside its instances, which carry one run into the next.

A step counter or a replay buffer may act only after thousands of rounds, so no short trial shows it
in play. But it can be seen to move.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from operator import setitem
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from harmonic_env.lineups.reachable import Held, held_by
from harmonic_env.lineups.user_modules import is_users_name

_MOST_ENTRIES = 1_000  # of a list, a dict or an array: a longer one is taken for data


class Reading(NamedTuple):
    value: object  # comparable, and no longer tied to the counter
    put_back: Callable[[], object]
    is_log: bool = False  # a list that grows is mostly a record, which play does not read


def read_counters(code: Iterable[object]) -> dict[str, Reading]:
    """The numbers and the lengths of lists that the code holds, by their paths."""
    readings: dict[str, Reading] = {}
    for held in held_by(code):
        with suppress(Exception):  # a proxy may raise at any look
            readings.update(_readings(held))
    return readings


def moved(before: dict[str, Reading], after: dict[str, Reading]) -> list[str]:
    return [path for path in before if path in after and before[path].value != after[path].value]


@contextmanager
def counters_kept(code: Iterable[object], paths: Collection[str]) -> Iterator[None]:
    """Afterwards these counters stand where they stood."""
    before = read_counters(code) if paths else {}
    try:
        yield
    finally:
        for path in paths:
            if path in before:
                before[path].put_back()


def _readings(held: Held) -> Iterator[tuple[str, Reading]]:
    value = held.value
    if isinstance(value, np.ndarray) and value.size <= _MOST_ENTRIES:
        yield held.path, Reading(value.tobytes(), partial(np.copyto, value, value.copy()))
    if isinstance(value, list | deque):
        shorten = partial(_shorten, value, len(value))
        yield held.path, Reading(len(value), shorten, is_log=isinstance(value, list))
    for name, member, replace in _members(value):
        if isinstance(member, int | float | np.number):
            # By its text, since NaN differs from itself.
            yield f"{held.path}/{name}", Reading(repr(member), partial(replace, member))


def _members(value: object) -> Iterator[tuple[object, object, Callable[[Any], object]]]:
    """Each with its name, and a function that replaces it."""
    if isinstance(value, list | dict):
        if len(value) <= _MOST_ENTRIES:
            for key in list(value) if isinstance(value, dict) else range(len(value)):
                yield key, value[key], partial(setitem, value, key)
        return
    if not is_users_name(value.__name__ if isinstance(value, ModuleType) else value.__module__):
        return
    # Bases come last to first, so that a name stands for the member that hides the others.
    owners: Iterable[object] = reversed(value.__mro__) if isinstance(value, type) else [value]
    for owner in owners:
        for name, member in list(getattr(owner, "__dict__", {}).items()):
            yield name, member, partial(setattr, owner, name)
    if isinstance(value, FunctionType):
        code, module = value.__code__, value.__globals__
        for name in sorted(module.keys() & set(code.co_names)):
            yield name, module[name], partial(setitem, module, name)
        for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
            yield name, cell.cell_contents, partial(setattr, cell, "cell_contents")


def _shorten(items: list[object] | deque[object], length: int) -> None:
    while len(items) > length:
        items.pop()
