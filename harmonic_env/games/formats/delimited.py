"""Finding the table, and reading its numbers, in a CSV as spreadsheets and pandas save it."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple
from unicodedata import normalize

from harmonic_env._arguments import one_of
from harmonic_env.games.formats.text import FormatError, parse_number, shorten

_DELIMITERS = "\t;,|"  # the first wins a tie: a semicolon file also splits at its decimal commas
_NO_TABLE = "no row has actions followed by payoffs, which must be the last columns"
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_NUMERIC = re.compile(r"[-+−(]?[.,]?\d[\d.,'’/\s]*([eE][-+−]?\d+)?\)?")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{other}'’\s]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    header: Row | None
    rows: list[Row]
    delimiter: str


def read_table(text: str) -> Table:
    """Return the rows of the one table in `text`, all of one width, without titles above it."""
    delimiter, rows = _split(text)
    widths = Counter(len(row.cells) for row in rows if _ends_in_number(row))
    if not widths:
        raise FormatError(rows[-1].line if rows else 1, _NO_TABLE)
    width = max(widths, key=lambda size: (widths[size], size))
    header, first = _find_header(rows, width)
    if header and len(header.cells) == width - 1 and width % 2:
        header = Row(header.line, ["", *header.cells])  # R leaves its index column unnamed
    body = [row for row in rows[first:] if not (header and row.cells == header.cells)]
    expected = len(header.cells) if header else width
    for row in body:
        if len(row.cells) != expected:
            fault = "few" if len(row.cells) < expected else "many"
            raise FormatError(
                row.line, f"too {fault} cells: expected {expected}, found {len(row.cells)}"
            )
    if not body:
        raise FormatError(rows[-1].line, _NO_TABLE)
    return Table(header, body, delimiter)


def _find_header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index of the first row of data."""
    actions = (width + 1) // 2

    def numbers_in(row: Row) -> int:
        return sum(_NUMERIC.fullmatch(cell) is not None for cell in row.cells[actions:])

    def has_known_action(row: Row) -> bool:
        columns = zip(*(below.cells[:actions] for below in rows[sound:]), strict=False)
        return any(cell in column for cell, column in zip(row.cells, columns, strict=False))

    sound = next((k for k, row in enumerate(rows) if numbers_in(row) >= width - actions), len(rows))
    wordy = [
        k
        for k in range(sound)
        if len(rows[k].cells) >= max(width - 1, 2) and not numbers_in(rows[k])
    ]
    if not wordy:
        return None, next(k for k, row in enumerate(rows) if numbers_in(row))
    # Above the header may be titles; below it, a row of units, or rows whose payoffs are wrong.
    last = max((k for k in wordy if not has_known_action(rows[k])), default=wordy[0])
    is_units = last - 1 in wordy and not any(rows[last].cells[:actions])
    return rows[last - is_units], last + 1


def _split(text: str) -> tuple[str, list[Row]]:
    if declared := re.match(r'"?sep=([^\w"\n])"?\n', text):
        return declared[1], _rows("\n" + text[declared.end() :], declared[1])
    head = "\n".join(text.lstrip("\n").split("\n", 200)[:200])

    def table_rows(delimiter: str) -> int:
        try:
            return sum(map(_ends_in_number, _rows(head, delimiter)))
        except FormatError:
            return 0

    counts = {delimiter: table_rows(delimiter) for delimiter in _DELIMITERS}
    best = max(counts.values())
    # A few bad rows must not hand the file to a delimiter that only seems to fit.
    delimiter = next(d for d, count in counts.items() if 2 * count > best) if best else ","
    return delimiter, _rows(text, delimiter)


def _rows(text: str, delimiter: str) -> list[Row]:
    """The rows that are not empty, without the empty columns on either side."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for raw in reader:
            cells = [normalize("NFC", cell).strip().strip("\u200b\ufeff") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise FormatError(line, f"this is not valid CSV: {error}") from None
    data = [row.cells for row in rows if _ends_in_number(row)]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in data), default=0)
    return [Row(line, cells[margin:] or cells) for line, cells in rows]


def _ends_in_number(row: Row) -> bool:
    return len(row.cells) > 1 and _NUMERIC.fullmatch(row.cells[-1]) is not None


def read_numbers(rows: list[Row], delimiter: str, decimal: str | None) -> list[list[float]]:
    """Read every cell with one decimal mark: the one given, or the only one that fits."""
    if decimal is not None:
        return _read_with(rows, _DECIMAL_MARKS[one_of(decimal, _DECIMAL_MARKS, "decimal mark")])
    has_comma = any("," in cell for row in rows for cell in row.cells)
    if not has_comma and delimiter != ";":
        return _read_with(rows, ".")
    readings, errors = [], []
    for mark in ",." if has_comma else ".,":
        try:
            readings.append(_read_with(rows, mark))
        except FormatError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line)
    # Spreadsheets write semicolons because their decimal mark is the comma.
    if not (has_comma and delimiter == ";"):
        for row, first, second in zip(rows, readings[0], readings[-1], strict=True):
            for cell, one, other in zip(row.cells, first, second, strict=True):
                if one != other:
                    raise FormatError(
                        row.line,
                        f"{shorten(cell)} could be {one:g} or {other:g}: add :decimal=point or "
                        ":decimal=comma to the file's name",
                    )
    return readings[0]


def _read_with(rows: list[Row], mark: str) -> list[list[float]]:
    numbers = []
    for row in rows:
        try:
            numbers.append([_read_cell(cell, mark) for cell in row.cells])
        except ValueError as error:
            raise FormatError(row.line, str(error)) from None
    return numbers


def _read_cell(cell: str, mark: str) -> float:
    if not cell:
        raise ValueError("a payoff is missing")
    if cell[0] + cell[-1] == "()" and cell[1].isdecimal():  # an accountant's minus
        cell = f"-{cell[1:-1]}"
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+−\d{mark}]", "", cell)
    elif ("," if mark == "." else ".") in cell and _NUMERIC.fullmatch(cell):
        raise ValueError(f"{shorten(cell)} does not fit the other payoffs' decimal mark {mark!r}")
    return parse_number(cell.replace(mark, "."))
