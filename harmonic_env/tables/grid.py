"""Rows of text cells: what a delimited file and a sheet both come down to."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from unicodedata import normalize

from harmonic_env.tables.cells import is_gap, is_value, is_word
from harmonic_env.tables.labels import are_distinct, are_same, is_corner
from harmonic_env.tables.reading import Reading, list_option
from harmonic_env.tables.shapes import MAX_ENTRIES
from harmonic_env.tables.text import FormatError

SAMPLE = 200  # rows, or cells of a row, that are enough to tell a table's layout
BAD_CELL = "\x01"  # begins a cell that a workbook has no value for, and the reason follows
_MOST_LINES_NAMED = 6
_BAD_CELL = re.compile(f"{BAD_CELL}([^\0]*)")
_PLACE = re.compile(r"(line|row|column) ?([1-9]\d{0,8})")
_PROSE = re.compile(r": |(\s\S+){3}")
_UNTIDY = re.compile(r"\s|[^\x00-\x7f]")


class Row:
    """A row without its last empty cells.

    The cells are kept in one string: as a list they take ten times the memory.
    """

    __slots__ = ("line", "packed", "width")

    def __init__(self, line: int, cells: Sequence[str]) -> None:
        self.line = line
        self.packed = "\0".join(cells).rstrip("\0")
        self.width = self.packed.count("\0") + 1 if self.packed else 0

    @property
    def cells(self) -> list[str]:
        return self.packed.split("\0")

    def first(self, count: int) -> list[str]:
        """Exactly `count` cells, the last ones empty if the row is shorter."""
        cells = self.packed.split("\0", count)[:count]
        return cells + [""] * (count - len(cells))

    def has_value(self, start: int = 0) -> bool:
        return any(map(is_value, self.packed.split("\0", SAMPLE)[start:SAMPLE]))

    def search(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.search(self.packed)

    def repeats(self, other: "Row") -> bool:
        return self.packed == other.packed


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str  # empty for a sheet
    comments: Sequence[Row] = ()  # without their marks

    def top_comment(self) -> Row | None:
        """The comment just above the first row, where np.savetxt puts a header."""
        return next((row for row in self.comments[::-1] if row.line < self.rows[0].line), None)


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


def column_of(rows: Iterable[Row], k: int) -> list[str]:
    return [row.first(k + 1)[k] for row in rows]


def split(grid: Grid) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the header if it has words, and the rows below it."""
    rows = without_footnotes(grid.rows)
    width = usual_width(rows[len(rows) // 2 :])
    first = next(
        (k for k, row in enumerate(rows) if _is_data(row) and not _is_title(rows, k, width)), 0
    )
    wide = [k for k in range(first) if _could_label(rows[k], width)]
    if wide and is_title_of(rows[wide[-1]], rows[first:]):
        wide = []
    if not wide:
        comment = grid.top_comment() if not first and grid.delimiter != " " else None
        is_header = comment and comment.width == width and not comment.has_value()
        titles, header, body = rows[:first], comment if is_header else None, rows[first:]
    else:
        # Words below a header with a blank corner are a row with faults, not a second header.
        at = max(
            wide,
            key=lambda k: (
                heads_a_square(rows, k),
                _has_distinct_labels(rows[k]),
                not rows[k].cells[0],
                k,
            ),
        )
        titles, header, body = rows[:at], rows[at], rows[at + 1 :]
    if grid.delimiter == " ":  # pandas prints the index's name on a line of its own
        at = 0 if header else 1
        body = [row for k, row in enumerate(body) if k != at or row.width > 1 or row.has_value()]
    return titles, header, body


def is_title_of(words: Row, rows: list[Row]) -> bool:
    """Whether a line of words is no header, since a matrix with numbered labels begins below it.

    `Payoffs, season 3 / ,1,2 / 1,0,1 / 2,1,0`. But in `p,L,R / ,1,2 / B,3,4` a label is missing.
    """
    (corner, *top), side = rows[0].cells, column_of(rows[1:], 0)
    if not (words.cells[0] and side and is_corner(corner) and all(top + side)):
        return False
    if are_same(side, top):
        return True
    is_as_wide = words.width in (len(top), len(top) + 1)
    is_prose = any(_PROSE.search(cell) for cell in words.cells)
    return not corner and are_distinct(top) and are_distinct(side) and (is_prose or not is_as_wide)


def heads_a_square(rows: Sequence[Row], at: int) -> bool:
    """Whether a row has the labels of all rows below it, whatever faults those have."""
    if not rows[at].width == len(rows) - at > 2:
        return False
    return are_same(column_of(rows[at + 1 :], 0), rows[at].cells[1:])


def _has_distinct_labels(row: Row) -> bool:
    labels = [cell for cell in row.cells[1:] if cell]
    return are_distinct(labels) and not all(map(is_gap, labels))


def _is_data(row: Row) -> bool:
    cells = row.cells[:SAMPLE]
    if not cells[0] and any(map(is_word, cells[2:])):
        return False  # labels may mix numbers and words: ",0,1,many"
    return row.width > 1 and row.has_value()


def _is_title(rows: list[Row], at: int, width: int) -> bool:
    """Whether a row with a number, such as "Results,2024", cannot be the table's first."""
    row, last = rows[at], rows[-1]
    if is_value(row.cells[0]) or is_gap(row.cells[0]) or row is last:
        return False
    for below in rows[at + 1 : at + 4]:
        has_words = not all(map(is_gap, below.cells[1:]))
        if below is not last and has_words and _could_label(below, width):
            if not _is_data(below) or (not below.cells[0] and last.cells[0]):
                return row.width < width or not all(map(is_value, row.cells[1:]))
            break
    return row.width < width - 1 and is_value(last.cells[0])


def _could_label(row: Row, width: int) -> bool:
    """Whether a row of words is wide enough for a header, which may stand over pairs of cells."""
    if sum(map(bool, row.cells)) == 1:
        return row.width == width == 2
    return not row.cells[0] or row.width >= width - 2 or width // 2 <= row.width <= width // 2 + 1


def place_of(name: str, *kinds: str) -> int | None:
    """The number in a name such as `line3` or `column2`."""
    place = _PLACE.fullmatch(name)
    return int(place[2]) if place and place[1] in kinds else None


def assume_not_data(titles: Sequence[Row], comments: Sequence[Row], reading: Reading) -> None:
    """Say which of the lines that were passed over hold numbers."""
    if lines := [row.line for row in titles if row.has_value()]:
        reading.assume(_passed_over(lines, "title"), _lines_option("drop", lines))
    if lines := [row.line for row in comments if row.has_value()]:
        as_data = [_lines_option("keep", lines)] if len(lines) <= _MOST_LINES_NAMED else []
        reading.assume(_passed_over(lines, "comment"), ":drop=comments", *as_data)


def _passed_over(lines: list[int], kind: str) -> str:
    shown = ", ".join(map(str, lines[:_MOST_LINES_NAMED]))
    if len(lines) > _MOST_LINES_NAMED:
        shown += " and more"
    what = f"lines {shown} are {kind}s" if lines[1:] else f"line {shown} is a {kind}"
    return f"{what}, whose numbers are passed over"


def _lines_option(key: str, lines: list[int]) -> str:
    return list_option(key, [f"line{line}" for line in lines])


def refuse_bad_cells(rows: Iterable[Row]) -> None:
    for row in rows:
        if bad := row.search(_BAD_CELL):
            raise FormatError(row.line, bad[1])
