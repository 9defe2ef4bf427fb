"""Finding one row a profile in a grid: its header, its actions, and whose payoffs are where."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harmonic_env._text import printable, unknown
from harmonic_env.tables.cells import is_number
from harmonic_env.tables.grid import (
    SAMPLE,
    Grid,
    Row,
    column_of,
    place_of,
    usual_width,
    without_footnotes,
)
from harmonic_env.tables.labels import (
    NOTE,
    UNNAMED,
    are_distinct,
    counts_up,
    is_our_header,
    label_of,
    unescape,
)
from harmonic_env.tables.reading import Options, list_option
from harmonic_env.tables.text import FormatError, shorten

_NO_NUMBER = re.compile(r"nan|n/?a|-?inf|#.+|[-?]", re.I)
_NO_TABLE = "no row has actions followed by payoffs"
_WORD = re.compile(r"[^\W\d_]+|\d+")
_PAYOFF = re.compile(
    r"(payoff|payout|pay|reward|return|profit|score|gain|point|util)s?|utility|utilities|pts|π"
)
_ROW_AND_COLUMN = (["row", "col"], ["row", "column"])
_FILLERS = {"of", "for", "to", "s", "player", "p", "agent", "action", "strategy", "move", "choice"}


class ColumnRoles(NamedTuple):
    actions: list[int]
    payoffs: list[int]  # in the players' order, if there is one for each
    are_named: bool = False  # the header says that these are payoffs
    are_owned: bool = False  # and whose each is


class ProfileTable(NamedTuple):
    titles: list[Row]
    header: Row | None
    rows: list[Row]
    cells: list[list[str]]  # column by column
    columns: ColumnRoles

    @property
    def actions(self) -> list[list[str]]:
        return [self.cells[k] for k in self.columns.actions]

    @property
    def names(self) -> list[str]:
        return self.header.first(len(self.cells)) if self.header else [""] * len(self.cells)

    def listing(self, columns: Sequence[int]) -> str:
        names = self.names
        return ", ".join(shorten(names[k]) if names[k] else f"column {k + 1}" for k in columns)

    def roles(self) -> str:
        actions, payoffs = self.listing(self.columns.actions), self.listing(self.columns.payoffs)
        return f"the actions are in {actions} and the payoffs in {payoffs}"

    def options_for(self, actions: Sequence[int], payoffs: Sequence[int]) -> str:
        names = list(map(label_of, self.names))
        names = [n if n and names.count(n) == 1 else f"column{k}" for k, n in enumerate(names, 1)]
        roles = ("actions", actions), ("payoffs", payoffs)
        return "".join(list_option(key, [names[k] for k in columns]) for key, columns in roles)

    def alternatives(self) -> Iterator[str]:
        """Other columns that could be the actions and the payoffs."""
        numeric = [k for k, column in enumerate(self.cells) if is_number(column[-1])]
        named = [k for k in numeric if _names_payoffs([self.names[k]])]
        repeating = [k for k, own in enumerate(self.cells) if not are_distinct(own)]
        words = [k for k in repeating if k not in numeric]
        before = [k for k in repeating if named and k < named[0]][-max(len(named), 2) :]
        for actions in [words] if words[1:] else [before, repeating[:2], repeating[:3]]:
            paid = named or [k for k in numeric if k > max(actions, default=0)]
            if 1 < len(actions) <= len(paid):
                yield self.options_for(actions, paid[: len(actions)])
            if len(actions) == 2:
                yield from (self.options_for(actions, [k]) for k in paid[:3])


def locate_profiles(grid: Grid, options: Options) -> ProfileTable:
    """Find the header and the columns, without judging the rows yet."""
    rows, comment = without_footnotes(grid.rows), grid.top_comment()
    width = usual_width(row for row in rows[-SAMPLE:] if row.width > 1 and row.has_value())
    given = {*options.actions, *options.payoffs}
    if not width and not given:
        raise FormatError(rows[-1].line, _NO_TABLE)
    width = width or usual_width(rows)
    if width > SAMPLE and not given:
        raise FormatError(rows[0].line, f"{width} columns are too many for actions and payoffs")
    named = (k for k, row in enumerate(rows[:SAMPLE]) if given <= set(map(label_of, row.cells)))
    at = next(named, None) if given else None
    header, first = _find_header(rows, width) if at is None else (rows[at], at + 1)
    if at is not None and rows[first:] and not (rows[first].cells[0] or rows[first].has_value()):
        first += 1  # a row of units
    if header is None and comment and comment.width == width and not comment.has_value():
        header = comment
    titles = [row for row in rows[:first] if row is not header]
    body = [row for row in rows[first:] if not (header and row.repeats(header))]
    if not body:
        raise FormatError(rows[-1].line, _NO_TABLE)
    if header and header.width == width - 1 and _has_index(body, width):
        header = Row(header.line, ["", *header.cells])  # R leaves its index column unnamed
    width = header.width if header else width
    cells = [list(column) for column in zip(*(row.first(width) for row in body), strict=True)]
    columns = _find_columns(header.cells if header else None, cells)
    is_sure = given or (columns.are_named and 2 * len(columns.payoffs) == width)
    if header is comment and grid.delimiter == " " and not is_sure:
        header, columns = None, _find_columns(None, cells)  # it was a sentence
    # pandas names columns 0, 1, 2, … when nobody else did.
    top = [cell for cell in body[0].cells if cell]
    if (
        not header
        and options.labels != "none"
        and body[1:]
        and top == list(map(str, range(len(top))))
    ):
        below = [column[1:] for column in cells]
        if options.repeats or len(body) - 1 == math.prod(len({*below[k]}) for k in columns.actions):
            header, body, cells = body[0], body[1:], below
    table = ProfileTable(titles, header, body, cells, columns)
    return table._replace(columns=_given_columns(table, options)) if given else table


def _has_index(body: list[Row], width: int) -> bool:
    firsts = column_of(body, 0)
    return are_distinct(firsts) and (width > 3 or all(map(str.isdecimal, firsts)))


def _find_header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index of the first row of data."""
    if is_our_header(rows[0].cells) and not (rows[1:] and not rows[1].has_value()):
        return rows[0], 1
    sample = [row.first(width) for row in rows[-SAMPLE:] if row.has_value()]
    numeric = [k for k in range(width) if 2 * sum(is_number(c[k]) for c in sample) >= len(sample)]
    telling = [k for k in numeric if 2 * k >= width] or numeric or [width - 1]

    def numbers_in(row: Row) -> int:
        cells = row.first(width)
        return sum(is_number(cells[k]) for k in telling)

    def has_known_action(row: Row) -> bool:
        columns = zip(
            *(below.first(width)[: telling[0]] for below in rows[sound:][:SAMPLE]), strict=True
        )
        return any(cell in column for cell, column in zip(row.cells, columns, strict=False))

    sound = next((k for k, row in enumerate(rows) if numbers_in(row) == len(telling)), len(rows))
    wordy = [
        k
        for k in range(min(sound, SAMPLE))
        if rows[k].width >= max(width - 1, 2) and not numbers_in(rows[k])
    ]
    if wordy == [sound - 1] and _NO_NUMBER.fullmatch(rows[sound - 1].cells[-1]):
        return None, sound - 1  # no header, but a first row whose payoff is missing
    if not wordy:
        return None, next((k for k, row in enumerate(rows) if numbers_in(row)), 0)
    # Above the header may be titles; below it, a row of units, or rows whose payoffs are wrong.
    last = max((k for k in wordy if not has_known_action(rows[k])), default=wordy[0])
    if width <= 3:  # one player's actions never repeat, so they cannot tell
        last = max((k for k in wordy if _names_payoffs(rows[k].cells[1:])), default=last)
    is_units = last - 1 in wordy and not any(rows[last].cells[: max(telling[0], 1)])
    return rows[last - is_units], last + 1


def _given_columns(table: ProfileTable, options: Options) -> ColumnRoles:
    """The columns that the options name. Where one option is left out, it takes the rest."""
    names = list(map(label_of, table.names))

    def find(name: str) -> int:
        if names.count(name) > 1:
            raise ValueError(f"several columns are headed {shorten(name)}: write column3, say")
        number = names.index(name) + 1 if name in names else place_of(name, "column")
        if number and number <= len(names):
            return number - 1
        known = [own or f"column{k}" for k, own in enumerate(names[:40], 1)]
        raise ValueError(printable(unknown("column", name, known)))

    actions, payoffs = list(map(find, options.actions)), list(map(find, options.payoffs))
    if len({*actions, *payoffs}) < len(actions + payoffs):
        raise ValueError("a column is named twice among the actions and payoffs")
    if actions and payoffs:
        return ColumnRoles(actions, payoffs, True, True)
    if table.columns.are_named and (actions or payoffs) in table.columns[:2]:
        return table.columns
    rest = [k for k in range(len(names)) if k not in actions + payoffs]
    rest = [k for k in rest if not (table.header and UNNAMED.fullmatch(names[k]))]
    return ColumnRoles(actions or rest, payoffs or rest)


def _find_columns(names: list[str] | None, columns: list[list[str]]) -> ColumnRoles:
    """Go by the header where it names the payoffs. Otherwise actions come first."""
    kept = list(range(len(columns)))
    if names is None:
        return _by_position(None, columns, kept)
    if is_our_header(names):
        return ColumnRoles(kept[: len(kept) // 2], kept[len(kept) // 2 :], True, True)
    if named := _by_name(names, columns):
        return named
    without_notes = [k for k in kept if not NOTE.fullmatch(names[k])]
    found = _by_position(names, columns, without_notes if without_notes[1:] else kept)
    # A player may be called "source".
    return found if _is_even(found) else _by_position(names, columns, kept)


def _names_payoffs(names: list[str]) -> bool:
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
        return ColumnRoles(actions, [earners[k] for k in actions], True, True)
    leading = sum(k < max(owners) and not UNNAMED.fullmatch(names[k]) for k in others)
    for is_spare in (
        lambda k: UNNAMED.fullmatch(names[k]),
        lambda k: NOTE.fullmatch(names[k]),
        lambda k: not all(columns[k]),
        lambda k: k > max(owners) and 1 < len(owners) == leading,
        lambda k: are_distinct(columns[k]) and (len(owners) > 1 or k == 0),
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
    payoffs = [earners[k] if k in earners else rest.pop(0) for k in others]
    whose = [" ".join(owners[k]) for k in payoffs]
    are_owned = counts_up(whose) or whose in ([*"abcdefgh"][: len(whose)], [""], *_ROW_AND_COLUMN)
    are_echoed = all(
        names[a].casefold() in _words(names[k]) for a, k in zip(others, payoffs, strict=True)
    )
    return ColumnRoles(others, payoffs, True, are_owned or are_echoed)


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
        is_unnamed = names is not None and UNNAMED.fullmatch(names[kept[0]])
        is_spare = len(kept) % 2 == 1
        numbers_rows = are_distinct(first) and all(c.isdecimal() for c in first if c)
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
