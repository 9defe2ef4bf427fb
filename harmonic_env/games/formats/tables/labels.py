"""The labels on a matrix's rows and columns."""

import re
from collections.abc import Sequence

from harmonic_env.games.formats.tables.cells import is_value
from harmonic_env.games.formats.tables.profile_columns import INDEX_NAME, unescape
from harmonic_env.games.formats.text import FormatError, distinct_names, shorten

Labels = Sequence[Sequence[str] | None]  # of the rows and of the columns

TWO_PLAYERS = re.compile(r"(?<!\s)\s*(?:\\+|/|\bvs\b\.?)\s*")
SUMMARY = re.compile(r"\b(totals?|sum|mean|average|avg|overall|win ?rate)\b|^all$", re.I)
_CORNER = re.compile(
    r"(row|player|strategy|action|agent|name|id|index|model|team|deck|policy|payoff)s?|#", re.I
)


def is_corner(cell: str) -> bool:
    """Whether a cell is blank, or names an axis rather than an action."""
    return not is_value(cell) and bool(
        INDEX_NAME.fullmatch(cell) or _CORNER.fullmatch(cell) or TWO_PLAYERS.search(cell)
    )


def checked_labels(cells: list[tuple[int, str]], what: str, may_repeat: bool) -> list[str] | None:
    """The labels in the cells, each given with its line. Repeats are marked by their place."""
    labels, seen = [], set()
    for line, cell in cells:
        label = re.sub(r"^\*\*(.+)\*\*$", r"\1", unescape(cell))  # Markdown's bold
        if not label:
            raise FormatError(line, f"a {what} has no label")
        if label in seen and not may_repeat:
            raise FormatError(line, f"the {what} label {shorten(cell)} is repeated")
        labels.append(label)
        seen.add(label)
    return distinct_names(labels) or None


def summary_doubt(labels: Labels) -> str | None:
    """A warning if the last of some actions sounds like their total."""
    for own in labels:
        if own and len(own) > 2 and SUMMARY.search(own[-1]):
            return f"{shorten(own[-1])} was read as an action: delete it if it sums up the others"
    return None


def action_names(labels: Labels, shape: Sequence[int]) -> list[Sequence[str]]:
    return [own or list(map(str, range(n))) for own, n in zip(labels, shape, strict=True)]


def label_keys(labels: Sequence[str]) -> list[str]:
    """What stays of each label when it is retyped, or R makes a column's name of it."""
    keys = [re.sub(r"^vs\b|^x(?=\d)|[\W_]", "", label.casefold()) for label in labels]
    return keys if len(set(keys)) == len(keys) else list(labels)


def matching_order(rows: Sequence[str] | None, columns: Sequence[str] | None) -> list[int] | None:
    """The column of each row, if both carry the same labels."""
    if rows and columns and len(rows) == len(columns):
        for wanted, keys in ((rows, columns), (label_keys(rows), label_keys(columns))):
            place = {key: k for k, key in enumerate(keys)}
            if place.keys() == set(wanted) and len(place) == len(rows):
                return [place[key] for key in wanted]
    return None
