"""Which columns of a table with one row a profile hold actions, and which hold whose payoffs."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from harmonic_env.games.formats.tables.cells import is_number

INDEX_NAME = re.compile(r"|Unnamed: ?\d+(\.\d+)?|\.\.\.1")
_ESCAPED = re.compile(r"'[-=+@'\d]")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_PAYOFF = re.compile(
    r"(payoff|payout|pay|reward|return|profit|score|gain|point|util)s?|utility|utilities|pts|π"
)
_FILLERS = {"of", "for", "to", "s", "player", "p", "agent", "action", "strategy", "move", "choice"}
NOTE = re.compile(r"(note|comment|remark|description|source|memo|explanation)s?", re.I)
_COST = re.compile(r"costs?|loss|losses")


class ColumnRoles(NamedTuple):
    actions: list[int]
    payoffs: list[int]  # in the players' order, if there is one for each
    are_named: bool = False  # the header says that these are payoffs


def unescape(cell: str) -> str:
    return cell[1:] if _ESCAPED.match(cell) else cell


def is_our_header(names: Sequence[str]) -> bool:
    players = len(names) // 2
    return list(names[players:]) == [f"payoff_{unescape(name)}" for name in names[:players]]


def find_columns(names: list[str] | None, columns: list[list[str]]) -> ColumnRoles:
    """Go by the header where it names the payoffs. Otherwise actions come first."""
    kept = list(range(len(columns)))
    if names is None:
        return _by_position(None, columns, kept)
    if is_our_header(names):
        return ColumnRoles(kept[: len(kept) // 2], kept[len(kept) // 2 :], are_named=True)
    if named := _by_name(names, columns):
        return named
    without_notes = [k for k in kept if not NOTE.fullmatch(names[k])]
    found = _by_position(names, columns, without_notes if without_notes[1:] else kept)
    # A player may be called "source".
    return found if _is_even(found) else _by_position(names, columns, kept)


def named_costs(names: list[str], payoffs: list[int]) -> list[str]:
    return [names[k] for k in payoffs if any(map(_COST.fullmatch, _words(names[k])))]


def names_payoffs(names: list[str]) -> bool:
    return any(_payoff_owner(name) is not None for name in names)


def _is_even(columns: ColumnRoles) -> bool:
    return len(columns.actions) == len(columns.payoffs)


def _by_name(names: list[str], columns: list[list[str]]) -> ColumnRoles | None:
    owners = {
        k: owner
        for k, name in enumerate(names)
        if (owner := _payoff_owner(name)) is not None and not _is_text(columns[k])
    }
    others = [k for k in range(len(names)) if k not in owners]
    if not owners or not others:
        return None
    actors = {k: [word for word in _words(names[k]) if word not in _FILLERS] for k in others}
    earners = {}  # the payoff column of each action column
    for k, owner in owners.items():
        if (actor := _actor(owner, actors)) is not None:
            earners[actor] = k
    if len(earners) == len(owners):
        actions = sorted(earners)
        return ColumnRoles(actions, [earners[k] for k in actions], are_named=True)
    leading = sum(k < max(owners) and not INDEX_NAME.fullmatch(names[k]) for k in others)
    for is_spare in (
        lambda k: INDEX_NAME.fullmatch(names[k]),
        lambda k: NOTE.fullmatch(names[k]),
        lambda k: not all(columns[k]),
        lambda k: k > max(owners) and 1 < len(owners) == leading,
        lambda k: len(set(columns[k])) == len(columns[k]) and (len(owners) > 1 or k == 0),
    ):
        if len(others) > len(owners):
            others = [k for k in others if k in earners or not is_spare(k)]
    if len(others) != len(owners):
        return None
    rest = [k for k in owners if k not in earners.values()]
    if all(len(owners[k]) == 1 and owners[k][0].isdecimal() for k in rest):
        rest.sort(key=lambda k: int(owners[k][0]))
    elif not earners:
        rest = _in_order_of(others, rest, names)
    return ColumnRoles(others, [earners[k] if k in earners else rest.pop(0) for k in others], True)


def _words(name: str) -> list[str]:
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _payoff_owner(name: str) -> list[str] | None:
    """The words that say whose payoff a column is. None if its name speaks of no payoff."""
    words = _words(re.sub(r"(?i)pay-off", "payoff", name))
    marks = [word for word in words if _PAYOFF.fullmatch(word)]
    if {"total", "sum", "joint", "social"} & set(words) and len(words) == len(marks) + 1:
        return None  # nobody's own
    if not marks and "u" in words and name != "U":  # alone, a capital is Up
        marks = ["u"]
    return [w for w in words if w not in marks and w not in _FILLERS] if marks else None


def _actor(owner: list[str], actors: dict[int, list[str]]) -> int | None:
    """The one action column with the owner's name, or else with a longer form of it."""
    name = " ".join(owner)
    same = [k for k, words in actors.items() if words == owner]
    longer = [
        k
        for k, words in actors.items()
        if set(owner) < set(words) or (name.isalpha() and " ".join(words).startswith(name))
    ]
    found = same or longer
    return found[0] if owner and len(found) == 1 else None


def _is_text(column: list[str]) -> bool:
    return not any(map(is_number, column))


def _by_position(names: list[str] | None, columns: list[list[str]], kept: list[int]) -> ColumnRoles:
    kept = list(kept)
    while len(kept) > 2 and _is_text(columns[kept[-1]]):
        kept.pop()
    while len(kept) > 2:
        first = columns[kept[0]]
        is_unnamed = names is not None and INDEX_NAME.fullmatch(names[kept[0]])
        is_spare = len(kept) % 2 == 1
        numbers_rows = len(set(first)) == len(first) and all(c.isdecimal() for c in first if c)
        # pd.concat repeats index values, so an unnamed spare column may have repeats.
        if not ((numbers_rows and (is_unnamed or is_spare)) or (is_unnamed and is_spare)):
            break
        kept.pop(0)
    actions, payoffs = kept[: (len(kept) + 1) // 2], kept[(len(kept) + 1) // 2 :]
    return ColumnRoles(actions, _in_order_of(actions, payoffs, names) if names else payoffs)


def _in_order_of(actions: list[int], payoffs: list[int], names: list[str]) -> list[int]:
    """Follow the header where it names the same players twice: `x_row,x_col,y_col,y_row`."""
    actors, earners = _stems([names[k] for k in actions]), _stems([names[k] for k in payoffs])
    if len(set(actors)) == len(payoffs) == len(actions) and set(actors) == set(earners):
        return [payoffs[earners.index(actor)] for actor in actors]
    return payoffs


def _stems(names: Sequence[str]) -> list[str]:
    """The names without the beginning and the end that they share."""
    stems = [unescape(name).casefold() for name in names]
    for _ in range(2):
        shared = len(os.path.commonprefix(stems))  # noqa: RUF071 - these are not paths
        stems = [stem[shared:][::-1] for stem in stems]
    return stems
