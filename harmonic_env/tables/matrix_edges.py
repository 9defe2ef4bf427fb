"""Finding a matrix in a grid: which of its edges are labels, and where its body lies."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from harmonic_env.tables.cells import (
    is_gap,
    is_number,
    is_pair,
    is_value,
    is_word,
    read_numbers,
)
from harmonic_env.tables.grid import Grid, Row, column_of, split, usual_width
from harmonic_env.tables.labels import NOTE, UNNAMED, are_same, counts_up, label_of
from harmonic_env.tables.payoffs import constant_sum
from harmonic_env.tables.reading import OptionNeeded, Options
from harmonic_env.tables.text import FormatError, distinct_names, shorten

_TWO_PLAYERS = re.compile(r"(?<!\s)\s*(?:\\+|/|\bvs\b\.?)\s*")
_AXIS = re.compile(
    r"(row|player|strategy|action|agent|name|id|index|model|team|deck|policy|payoff)s?|#", re.I
)
_ENOUGH = 30  # rows and columns to show a constant A + Aᵀ


class MatrixTable(NamedTuple):
    titles: list[Row]
    rows: list[Row]
    start: int  # the first column of payoffs
    width: int
    row_labels: list[str] | None
    column_labels: list[str] | None  # half as many as columns, if each pair takes two cells
    has_blank_corner: bool
    players: list[str] | None
    delimiter: str

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        return ((row.line, row.first(self.start + self.width)[self.start :]) for row in self.rows)


def locate_matrix(grid: Grid, options: Options) -> MatrixTable:
    titles, header, body = split(grid)
    if header and header.width > 3 and NOTE.fullmatch(header.cells[-1]):
        end = header.width - 1
        if not any(map(is_value, column_of(body, end))):
            header, *body = (Row(row.line, row.first(end)) for row in (header, *body))
    if options.labels:
        has_top = header is None and options.labels in ("both", "columns")
        has_side = options.labels in ("both", "rows")
    else:
        has_top, has_side = _numeric_labels(header, body, grid.delimiter, options.decimal)
    if has_top:
        header, body = body[0], body[1:]
        if not body:
            raise FormatError(header.line, "there are no payoffs below the labels")
    if header and options.labels in ("none", "rows"):
        raise FormatError(header.line, "this row holds labels, against the option labels")
    spans = _spans(body)
    start = spans + (has_side or _has_words(column_of(body, spans)))
    if not start and header and _has_words(column_of(body, 1)):
        raise OptionNeeded("a column stands before the labels", ":drop=column1", line=body[0].line)
    if _has_words(first := column_of(body, start)):
        row, cell = next(pair for pair in zip(body, first, strict=True) if is_word(pair[1]))
        cause = "is not a finite number, and only one column can hold labels"
        raise FormatError(row.line, f"the payoff {shorten(cell)} {cause}")

    side = [(row.line, row.first(start)[-1]) for row in body if start]
    columns, corner, end, are_alike = None, "", usual_width(body), False
    if header:
        for row in filter(header.repeats, body):
            raise FormatError(row.line, "a second table begins here")
        cells, corner = _header_cells(header, body, start)
        end = start + len(cells)
        if _takes_two_cells(cells, usual_width(body) - start):
            cells = cells if all(cells) else cells[::2]
            end = start + 2 * len(cells)
        are_alike = cells == [cell for _, cell in side]  # a population has several of a kind
        columns = _checked_labels([(header.line, cell) for cell in cells], "column", are_alike)
    _check_widths(body, end)
    rows = _checked_labels(side, "row", are_alike)
    is_spaced = grid.delimiter == " "  # then a blank corner leaves no trace
    names = _TWO_PLAYERS.split(corner)
    if spans and titles and not titles[-1].cells[0]:
        names = [max(column_of(body, 0)), titles[-1].cells[-1]]
    players = names if len(set(names)) == len(names) == 2 and all(names) else None
    is_blank = bool(rows and header and UNNAMED.fullmatch(corner if is_spaced else header.cells[0]))
    return MatrixTable(
        titles, body, start, end - start, rows, columns, is_blank, players, grid.delimiter
    )


def _numeric_labels(
    header: Row | None, body: list[Row], delimiter: str, decimal: str | None
) -> tuple[bool, bool]:
    """Whether the first row of `body` and its first column are labels, though they are numbers."""
    spans = _spans(body)
    top, side = body[0].cells[spans:], column_of(body, spans)
    height, width = len(body), usual_width(body[1:] or body) - spans

    def is_symmetric(down: int, across: int) -> bool:
        """Whether A + Aᵀ is constant without so many of the first rows and columns."""
        start, size = spans + across, min(height - down, _ENOUGH)
        if height - down == width - across > 1:
            lines = [(row.line, row.first(start + size)[start:]) for row in body[down:][:size]]
            with suppress(FormatError):
                total = constant_sum(read_numbers(lambda: lines, delimiter, decimal, gaps=True))
                return total is not None and (size > 2 or not is_gap(lines[0][1][0]))
        return False

    inside = body[-1].cells[spans + 1 :]
    is_quoted = delimiter in (",", "") and len(inside) > 1 and "," in inside[0]
    if inside and all(map(is_pair, inside)) and (is_quoted or not all(map(is_number, inside))):
        has_top = header is None and height > 1 and not any(map(is_pair, top))
        return has_top, not any(map(is_pair, side[has_top:]))  # beside pairs, numbers are labels
    if header:
        has_corner = header.width == spans + width - 1 or _is_corner(header.first(spans + 1)[-1])
        return False, any(map(is_value, side)) and (has_corner or is_symmetric(0, 1))
    if height == 1:
        return False, False
    corner, *below = side
    has_words = _has_words(below)
    diagonal = (row.first(k + 1)[k] for k, row in enumerate(body))
    if not has_words and width <= height and all(map(is_gap, diagonal)):
        has_both = not is_symmetric(0, 0) and (is_symmetric(1, 1) or are_same(below, top[1:]))
    elif _is_corner(corner) or (is_word(corner) and not has_words):
        has_both = True
    elif len(top) == width - 1 and is_value(corner):  # no corner, as pandas prints and R writes
        is_index = counts_up(top) and counts_up(below)
        has_both = any(map(is_word, top + below)) or is_index or are_same(below, top)
    elif has_words:
        has_both = height > 2 and is_symmetric(1, 1)
    else:
        has_top = (width > 2 or top == ["0", "1"]) and is_symmetric(1, 0)
        return has_top, height > 2 and is_symmetric(0, 1)
    return has_both, has_both


def _is_corner(cell: str) -> bool:
    """Whether a cell is blank, or names an axis rather than an action."""
    names_axis = UNNAMED.fullmatch(cell) or _AXIS.fullmatch(cell) or _TWO_PLAYERS.search(cell)
    return bool(names_axis) and not is_value(cell)


def _spans(body: list[Row]) -> int:
    """1 if the first column only names the row player, as in a textbook."""
    names = set(column_of(body, 0)) - {""}
    return int(len(body) > 1 and len(names) == 1 and not is_value(*names) and body[0].width > 3)


def _has_words(column: list[str]) -> bool:
    """Whether a column holds labels. A few words among payoffs are faults instead."""
    return sum(map(is_word, column)) > sum(map(is_value, column))


def _header_cells(header: Row, body: list[Row], start: int) -> tuple[list[str], str]:
    """The labels and the corner cell, which R and aligned text leave out."""
    cells, payoffs = header.cells, max(row.width for row in body) - start
    if start and cells[0]:
        is_short = len(cells) == payoffs and not _is_corner(cells[0])
        if is_short or are_same(column_of(body, start - 1), cells):
            return cells, ""
    return cells[start:], cells[start - 1] if 0 < start <= len(cells) else ""


def _checked_labels(cells: list[tuple[int, str]], what: str, may_repeat: bool) -> list[str] | None:
    """The labels in the cells, each given with its line. Repeats are marked by their place."""
    labels, seen = [label_of(cell) for _, cell in cells], set()
    for (line, cell), label in zip(cells, labels, strict=True):
        if not label:
            raise FormatError(line, f"a {what} has no label")
        if label in seen and not may_repeat:
            raise FormatError(line, f"the {what} label {shorten(cell)} is repeated")
        seen.add(label)
    return distinct_names(labels) or None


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
