"""Finding a matrix in a grid: which of its edges are labels, and where its body lies."""

from collections.abc import Iterator
from typing import NamedTuple

from harmonic_env.tables.cells import (
    is_value,
    is_word,
)
from harmonic_env.tables.grid import Grid, Row, column_of, split, usual_width
from harmonic_env.tables.labels import (
    NOTE,
    TWO_PLAYERS,
    UNNAMED,
    are_same,
    has_words,
    is_corner,
    label_of,
)
from harmonic_env.tables.numeric_labels import LabelledEdges, numeric_labels
from harmonic_env.tables.reading import OptionNeeded, Options
from harmonic_env.tables.text import FormatError, distinct_names, shorten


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
    if header:
        header, body = _without_notes(header, body)
    labelled = _labelled_edges(header, body, grid.delimiter, options)
    if labelled.top:
        header, body = body[0], body[1:]
        if not body:
            raise FormatError(header.line, "there are no payoffs below the labels")
    if header and options.labels in ("none", "rows"):
        raise FormatError(header.line, "this row holds labels, against the option labels")
    start = _first_payoff_column(header, body, labelled.side)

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
    is_blank = bool(rows and header and UNNAMED.fullmatch(corner if is_spaced else header.cells[0]))
    players = _player_names(corner, titles, body)
    return MatrixTable(
        titles, body, start, end - start, rows, columns, is_blank, players, grid.delimiter
    )


def _without_notes(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Cut off a last column of text that is headed `Notes` or the like."""
    end = header.width - 1
    if (
        end > 2
        and NOTE.fullmatch(header.cells[-1])
        and not any(map(is_value, column_of(body, end)))
    ):
        header, *body = (Row(row.line, row.first(end)) for row in (header, *body))
    return header, body


def _labelled_edges(
    header: Row | None, body: list[Row], delimiter: str, options: Options
) -> LabelledEdges:
    """Which edges of the body hold labels, whatever they look like."""
    if not options.labels:
        return numeric_labels(header, body, _spans(body), delimiter, options.decimal)
    return LabelledEdges(
        top=header is None and options.labels in ("both", "columns"),
        side=options.labels in ("both", "rows"),
    )


def _first_payoff_column(header: Row | None, body: list[Row], has_side: bool) -> int:
    start = _spans(body)
    if has_side or has_words(column_of(body, start)):
        start += 1
    if not start and header and has_words(column_of(body, 1)):
        raise OptionNeeded("a column stands before the labels", ":drop=column1", line=body[0].line)
    if has_words(first := column_of(body, start)):
        row, cell = next(pair for pair in zip(body, first, strict=True) if is_word(pair[1]))
        cause = "is not a finite number, and only one column can hold labels"
        raise FormatError(row.line, f"the payoff {shorten(cell)} {cause}")
    return start


def _player_names(corner: str, titles: list[Row], body: list[Row]) -> list[str] | None:
    """From a corner such as `Ann vs Bob`, or from names beside and above the labels."""
    names = TWO_PLAYERS.split(corner)
    if _spans(body) and titles and not titles[-1].cells[0]:
        names = [max(column_of(body, 0)), titles[-1].cells[-1]]
    return names if len(set(names)) == len(names) == 2 and all(names) else None


def _spans(body: list[Row]) -> int:
    """1 if the first column only names the row player, as in a textbook."""
    names = set(column_of(body, 0)) - {""}
    return int(len(body) > 1 and len(names) == 1 and not is_value(*names) and body[0].width > 3)


def _header_cells(header: Row, body: list[Row], start: int) -> tuple[list[str], str]:
    """The labels and the corner cell, which R and aligned text leave out."""
    cells, payoffs = header.cells, max(row.width for row in body) - start
    if start and cells[0]:
        is_short = len(cells) == payoffs and not is_corner(cells[0])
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
