"""Labels: the names of actions, of players and of columns."""

import re
from collections.abc import Sequence

from harmonic_env.tables.cells import is_value, is_word
from harmonic_env.tables.reading import Reading, list_option
from harmonic_env.tables.text import listing, plain_numbers

Labels = Sequence[Sequence[str] | None]  # one list a player, if the table has any

UNNAMED = re.compile(r"|Unnamed: ?\d+(\.\d+)?|\.\.\.1")  # an index, as pandas and R head it
NOTE = re.compile(r"(note|comment|remark|description|source|memo|explanation)s?", re.I)
TOTAL = re.compile(r"\b(totals?|sum|mean|average|avg|overall|win ?rate)\b|^all$", re.I)
TWO_PLAYERS = re.compile(r"(?<!\s)\s*(?:\\+|/|\bvs\b\.?)\s*")
_AXIS = re.compile(
    r"(row|player|strategy|action|agent|name|id|index|model|team|deck|policy|payoff)s?|#", re.I
)
_ESCAPED = re.compile(r"'([-=+@']|\.?\d)")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?", re.ASCII)


def unescape(cell: str) -> str:
    return cell[1:] if _ESCAPED.match(cell) else cell


def label_of(cell: str) -> str:
    """Without a spreadsheet's apostrophe or Markdown's bold."""
    return re.sub(r"^\*\*(.+)\*\*$", r"\1", unescape(cell))


def is_our_header(names: Sequence[str]) -> bool:
    players = len(names) // 2
    return list(names[players:]) == [f"payoff_{unescape(name)}" for name in names[:players]]


def is_corner(cell: str) -> bool:
    """Whether a cell is blank, or names an axis rather than an action."""
    names_axis = UNNAMED.fullmatch(cell) or _AXIS.fullmatch(cell) or TWO_PLAYERS.search(cell)
    return bool(names_axis) and not is_value(cell)


def has_words(column: list[str]) -> bool:
    """Whether a column holds labels. A few words among payoffs are faults instead."""
    return sum(map(is_word, column)) > sum(map(is_value, column))


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    start = int(bool(cells) and cells[0] == "1")
    return len(cells) > 1 and all(cell == str(k) for k, cell in enumerate(cells, start))


def are_distinct(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells)


def in_order(column: Sequence[str]) -> list[str]:
    """The actions in a column. Numbers rise; names keep the order in which they first appear."""
    labels = list(dict.fromkeys(column))
    if all(map(_NUMBER.fullmatch, labels)):
        labels.sort(key=lambda label: float(label.replace(",", ".")))
    return labels


def label_keys(labels: Sequence[str]) -> list[str]:
    """What stays of each label when it is retyped, or R makes a column's name of it."""
    keys = [re.sub(r"^vs\b|^x(?=\d)|[\W_]", "", label.casefold()) for label in labels]
    return keys if are_distinct(keys) else list(labels)


def matching_order(rows: Sequence[str] | None, columns: Sequence[str] | None) -> list[int] | None:
    """The column of each row, if both carry the same labels."""
    if rows and columns and len(rows) == len(columns):
        are_numbers = plain_numbers([*rows, *columns]) is not None
        for keys_of in (list, plain_numbers if are_numbers else label_keys):
            wanted = keys_of(rows) or []
            place = {key: k for k, key in enumerate(keys_of(columns) or [])}
            if place.keys() == set(wanted) and len(place) == len(rows):
                return [place[key] for key in wanted]
    return None


def are_same(rows: Sequence[str] | None, columns: Sequence[str] | None) -> bool:
    return matching_order(rows, columns) is not None


def assume_actions(labels: Sequence[str], reading: Reading) -> None:
    """Say that these labels were read as actions, though they may not be."""
    if doubtful := [label for label in dict.fromkeys(labels) if label not in reading.options.keep]:
        what = f"{listing(doubtful)} {'are actions' if doubtful[1:] else 'is an action'}"
        reading.assume(what, list_option("keep", doubtful), list_option("drop", doubtful))
