"""Rows of text cells: what a delimited file and a sheet both come down to."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from unicodedata import normalize

from harmonic_env.games.formats.tables.cells import is_value
from harmonic_env.games.shapes import MAX_ENTRIES

SAMPLE = 200  # rows, or cells of a row, that are enough to tell a table's layout
_UNTIDY = re.compile(r"\s|[^\x00-\x7f]")


class Row:
    """A row without its last empty cells.

    The cells are kept in one string: as a list they take ten times the memory.
    """

    __slots__ = ("_packed", "line", "width")

    def __init__(self, line: int, cells: Sequence[str]) -> None:
        self.line = line
        self._packed = "\0".join(cells).rstrip("\0")
        self.width = self._packed.count("\0") + bool(self._packed)

    @property
    def cells(self) -> list[str]:
        return self._packed.split("\0")

    def first(self, count: int) -> list[str]:
        """Exactly `count` cells, the last ones empty if the row is shorter."""
        return self._packed.split("\0", count)[:count] + [""] * (count - self.width)

    def has_value(self, start: int = 0) -> bool:
        return any(map(is_value, self._packed.split("\0", SAMPLE)[start:SAMPLE]))

    def repeats(self, other: "Row") -> bool:
        return self._packed == other._packed


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str  # empty for a sheet
    comment: Row | None = None  # the one above the first row, where np.savetxt puts a header


def tidy_rows(lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """The rows that are not empty, with their cells trimmed."""
    rows, size = [], 0
    for line, cells in lines:
        if _UNTIDY.search("".join(cells)):
            cells = [normalize("NFC", cell).strip().strip("\u200b\ufeff") for cell in cells]
        if (row := Row(line, cells)).width:
            rows.append(row)
        size += row.width
        if size > 2 * MAX_ENTRIES:  # a profile's actions take as many cells as its payoffs
            raise ValueError(f"the table is too large: the limit is {MAX_ENTRIES:,} payoffs")
    return rows


def without_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of the table."""
    margin = SAMPLE
    for row in rows:
        if row.width > 1 and row.has_value():
            margin = min(margin, next(i for i, cell in enumerate(row.cells) if cell))
            if not margin:
                break
    if margin in (0, SAMPLE):
        return rows
    return [Row(row.line, row.cells[margin:] or row.cells) for row in rows]


def without_footnotes(rows: list[Row]) -> list[Row]:
    """Drop closing remarks, which unlike a row that lacks its payoffs read as prose."""
    end = len(rows)
    while end > 1 and not rows[end - 1].has_value():
        words = [cell for cell in rows[end - 1].cells if cell]
        is_apart = rows[end - 1].line > rows[end - 2].line + 1
        is_prose = re.search(r":|^\*|\s.*\.$|(\s\S+){4}", " ".join(words))
        if not (is_prose and len(words) < rows[end - 2].width) and not (is_apart and not words[1:]):
            break
        end -= 1
    return rows[:end]


def usual_width(rows: Iterable[Row]) -> int:
    widths = Counter(row.width for row in rows)
    return max(widths, key=lambda size: (widths[size], size), default=0)


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …."""
    start = int(bool(cells) and cells[0] == "1")
    return len(cells) > 1 and all(cell == str(k) for k, cell in enumerate(cells, start))
