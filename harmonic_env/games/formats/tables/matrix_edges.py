"""Finding a matrix in a grid: its titles, labels and body."""

from collections.abc import Iterator
from typing import NamedTuple

from harmonic_env.games.formats.reading import Options
from harmonic_env.games.formats.tables.cells import is_gap, is_value
from harmonic_env.games.formats.tables.grid import SAMPLE, Grid, Row, usual_width, without_footnotes
from harmonic_env.games.formats.tables.labels import (
    TWO_PLAYERS,
    checked_labels,
    is_corner,
    matching_order,
)
from harmonic_env.games.formats.tables.numeric_labels import numeric_labels
from harmonic_env.games.formats.tables.profile_columns import NOTE
from harmonic_env.games.formats.text import FormatError

_ONE_LABEL = "the payoffs must follow one column of labels, or none"


class MatrixTable(NamedTuple):
    rows: list[Row]
    start: int  # the first column of payoffs
    width: int
    row_labels: list[str] | None
    column_labels: list[str] | None  # half as many as columns, if each pair takes two cells
    players: list[str] | None
    delimiter: str

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        return ((row.line, row.first(self.start + self.width)[self.start :]) for row in self.rows)


def locate(grid: Grid, options: Options) -> MatrixTable:
    titles, header, body = _split(grid)
    if header and header.width > 3 and NOTE.fullmatch(header.cells[-1]):
        end = header.width - 1
        if not any(is_value(row.first(end + 1)[end]) for row in body):
            header, *body = (Row(row.line, row.first(end)) for row in (header, *body))
    spans = _spans(body)
    has_top, has_side = numeric_labels(header, body, spans, grid.delimiter, options)
    if has_top:
        header, body = body[0], body[1:]
        if not body:
            raise FormatError(header.line, "there are no payoffs below the labels")
        spans = _spans(body)
    if header and options.labels in ("none", "rows"):
        raise FormatError(header.line, f"this row holds labels, against :labels={options.labels}")
    start = spans + (has_side or _has_words(body, spans))
    if _has_words(body, start):
        raise FormatError(body[0].line, _ONE_LABEL)

    side = [(row.line, row.first(start)[-1]) for row in body if start]
    columns, corner, end, are_alike = None, "", usual_width(body), False
    if header:
        for row in filter(header.repeats, body):
            raise FormatError(
                row.line, "a second table begins here: write one, with pairs in its cells"
            )
        cells, corner = _header_cells(header, body, start)
        end = start + len(cells)
        if _takes_two_cells(cells, usual_width(body) - start):
            cells = cells if all(cells) else cells[::2]
            end = start + 2 * len(cells)
        are_alike = cells == [cell for _, cell in side]  # a population has several of a kind
        columns = checked_labels([(header.line, cell) for cell in cells], "column", are_alike)
    _check_widths(body, end)
    rows = checked_labels(side, "row", are_alike)
    players = TWO_PLAYERS.split(corner)
    if spans and titles and not titles[-1].cells[0]:
        players = [max(row.first(1)[0] for row in body), titles[-1].cells[-1]]
    are_named = len(set(players)) == len(players) == 2 and all(players)
    return MatrixTable(
        body, start, end - start, rows, columns, players if are_named else None, grid.delimiter
    )


def _split(grid: Grid) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the header if it has words, and the rows below it."""
    rows = without_footnotes(grid.rows)
    width = usual_width(rows[len(rows) // 2 :])
    first = next(
        (k for k, row in enumerate(rows) if _is_data(row) and not _is_title(rows, k, width)), 0
    )
    wide = [k for k in range(first) if _could_label(rows[k], width)]
    if not wide:
        comment = grid.comment if not first and grid.delimiter != " " else None
        is_header = comment and comment.width == width and not comment.has_value()
        titles, header, body = rows[:first], comment if is_header else None, rows[first:]
    else:
        # Words below a header with a blank corner are a row with faults, not a second header.
        at = max(wide, key=lambda k: (_are_distinct(rows[k]), not rows[k].cells[0], k))
        titles, header, body = rows[:at], rows[at], rows[at + 1 :]
    if grid.delimiter == " ":  # pandas prints the index's name on a line of its own
        at = header is None
        body = [row for k, row in enumerate(body) if k != at or row.width > 1 or row.has_value()]
    return titles, header, body


def _are_distinct(row: Row) -> bool:
    labels = [cell for cell in row.cells[1:] if cell]
    return len(set(labels)) == len(labels) and not all(map(is_gap, labels))


def _is_data(row: Row) -> bool:
    cells = row.cells[:SAMPLE]
    if not cells[0] and not all(is_value(cell) or is_gap(cell) for cell in cells[2:]):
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


def _spans(body: list[Row]) -> int:
    """1 if the first column only names the row player, as in a textbook."""
    names = {row.first(1)[0] for row in body} - {""}
    return int(len(body) > 1 and len(names) == 1 and not is_value(*names) and body[0].width > 3)


def _has_words(body: list[Row], column: int) -> bool:
    """Whether a column holds labels. A few words among payoffs are faults instead."""
    cells = [row.first(column + 1)[column] for row in body]
    words = sum(not is_value(cell) and not is_gap(cell) for cell in cells)
    return words > sum(map(is_value, cells))


def _header_cells(header: Row, body: list[Row], start: int) -> tuple[list[str], str]:
    """The labels and the corner cell, which R and aligned text leave out."""
    cells, payoffs = header.cells, max(row.width for row in body) - start
    if start and cells[0]:
        rows = [row.first(start)[-1] for row in body]
        is_short = len(cells) == payoffs and not is_corner(cells[0])
        if is_short or matching_order(rows, cells):
            return cells, ""
    if start and len(cells) == payoffs + 3 and TWO_PLAYERS.fullmatch(cells[1]):
        return cells[3:], " ".join(cells[:3])  # spaces split "Row \ Column"
    return cells[start:], cells[start - 1] if 0 < start <= len(cells) else ""


def _takes_two_cells(labels: list[str], payoffs: int) -> bool:
    """Whether each label stands over two cells: merged, or because a pair had no quotes."""
    is_merged = len(labels) == payoffs - 1 > 1 and not any(labels[1::2]) and payoffs % 2 == 0
    return is_merged or (len(labels) > 1 and 2 * len(labels) == payoffs and all(labels))


def _check_widths(body: list[Row], end: int) -> None:
    for row in body:
        if row.width > end:
            raise FormatError(row.line, f"too many cells: expected {end}, found {row.width}")
    # Short rows are filled up later, which must not cost more than the file is long.
    if 4 * sum(row.width for row in body) < len(body) * end:
        row = min(body, key=lambda row: row.width)
        raise FormatError(row.line, f"too few cells: expected {end}, found {row.width}")
