"""Finding one row a profile in a grid: its titles, its header and its rows."""

import math
import re

from harmonic_env.tables.cells import is_number
from harmonic_env.tables.grid import (
    SAMPLE,
    Grid,
    Row,
    column_of,
    usual_width,
    without_footnotes,
)
from harmonic_env.tables.headings import names_payoffs
from harmonic_env.tables.labels import (
    are_distinct,
    is_our_header,
    label_of,
)
from harmonic_env.tables.profile_columns import ProfileTable, found_columns, given_columns
from harmonic_env.tables.reading import Options
from harmonic_env.tables.text import FormatError

_NO_NUMBER = re.compile(r"nan|n/?a|-?inf|#.+|[-?]", re.I)
_NO_TABLE = "no row has actions followed by payoffs"


def locate_profiles(grid: Grid, options: Options) -> ProfileTable:
    """Find the header and the columns, without judging the rows yet."""
    rows, given = without_footnotes(grid.rows), {*options.actions, *options.payoffs}
    width = _usual_width_of_data(rows, are_columns_given=bool(given))
    header, first = _header_with(given, rows) or _find_header(rows, width)
    comment = grid.top_comment()
    if header is None and comment and comment.width == width and not comment.has_value():
        header = comment
    titles = [row for row in rows[:first] if row is not header]
    body = [row for row in rows[first:] if not (header and row.repeats(header))]
    if not body:
        raise FormatError(rows[-1].line, _NO_TABLE)
    if header and header.width == width - 1 and _has_index(body, width):
        header = Row(header.line, ["", *header.cells])  # R leaves its index column unnamed
    table = _table_of(titles, header, body, header.width if header else width)
    if header is comment and grid.delimiter == " " and not given and not _is_surely_headed(table):
        table = _table_of(titles, None, body, len(table.cells))  # the comment was a sentence
    if _has_numbered_header(table, options):
        below = [column[1:] for column in table.cells]
        table = table._replace(header=body[0], rows=body[1:], cells=below)
    return table._replace(columns=given_columns(table, options)) if given else table


def _usual_width_of_data(rows: list[Row], are_columns_given: bool) -> int:
    width = usual_width(row for row in rows[-SAMPLE:] if row.width > 1 and row.has_value())
    if are_columns_given:
        return width or usual_width(rows)
    if not width:
        raise FormatError(rows[-1].line, _NO_TABLE)
    if width > SAMPLE:
        raise FormatError(rows[0].line, f"{width} columns are too many for actions and payoffs")
    return width


def _header_with(names: set[str], rows: list[Row]) -> tuple[Row, int] | None:
    """The row with the names that the user gave, and the index of the first row of data."""
    for at, row in enumerate(rows[:SAMPLE]):
        if names and names <= set(map(label_of, row.cells)):
            has_units = at + 1 < len(rows) and _is_units(rows[at + 1])
            return row, at + 2 if has_units else at + 1
    return None


def _is_units(row: Row) -> bool:
    """`,,EUR,EUR`."""
    return not row.cells[0] and not row.has_value()


def _table_of(titles: list[Row], header: Row | None, body: list[Row], width: int) -> ProfileTable:
    cells = [list(column) for column in zip(*(row.first(width) for row in body), strict=True)]
    columns = found_columns(header.cells if header else None, cells)
    return ProfileTable(titles, header, body, cells, columns)


def _is_surely_headed(table: ProfileTable) -> bool:
    """`a b u1 u2` names payoffs in half of the columns, as no sentence would."""
    return table.columns.are_named and 2 * len(table.columns.payoffs) == len(table.cells)


def _has_numbered_header(table: ProfileTable, options: Options) -> bool:
    """`0,1,2,3` above all profiles: pandas names columns so when nobody else did."""
    if table.header or options.labels == "none" or len(table.rows) == 1:
        return False
    top = [cell for cell in table.rows[0].cells if cell]
    if top != list(map(str, range(len(top)))):
        return False
    profiles_below = math.prod(len(set(column[1:])) for column in table.actions)
    return bool(options.repeats) or len(table.rows) - 1 == profiles_below


def _has_index(body: list[Row], width: int) -> bool:
    firsts = column_of(body, 0)
    return are_distinct(firsts) and (width > 3 or all(map(str.isdecimal, firsts)))


def _find_header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """Return the header, if there is one, and the index of the first row of data."""
    if is_our_header(rows[0].cells) and (len(rows) == 1 or rows[1].has_value()):
        return rows[0], 1
    telling = _telling_columns(rows, width)

    def numbers_in(row: Row) -> int:
        cells = row.first(width)
        return sum(is_number(cells[k]) for k in telling)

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
    actions = [row.first(telling[0]) for row in rows[sound:][:SAMPLE]]
    last = max((k for k in wordy if not _has_known_action(rows[k], actions)), default=wordy[0])
    if width <= 3:  # one player's actions never repeat, so they cannot tell
        last = max((k for k in wordy if names_payoffs(rows[k].cells[1:])), default=last)
    has_units = last - 1 in wordy and not any(rows[last].cells[: max(telling[0], 1)])
    return rows[last - 1] if has_units else rows[last], last + 1


def _telling_columns(rows: list[Row], width: int) -> list[int]:
    """The columns, mostly of payoffs, in which rows of data have numbers and a header has none."""
    sample = [row.first(width) for row in rows[-SAMPLE:] if row.has_value()]
    numeric = [k for k in range(width) if 2 * sum(is_number(c[k]) for c in sample) >= len(sample)]
    return [k for k in numeric if 2 * k >= width] or numeric or [width - 1]


def _has_known_action(row: Row, profiles: list[list[str]]) -> bool:
    columns = zip(*profiles, strict=True)
    return any(cell in column for cell, column in zip(row.cells, columns, strict=False))
