"""Whether a matrix's first row and first column, though they are numbers, are labels."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from harmonic_env.games.formats.reading import Options
from harmonic_env.games.formats.tables.cells import (
    is_gap,
    is_number,
    is_pair,
    is_value,
    read_numbers,
)
from harmonic_env.games.formats.tables.grid import Row, counts_up, usual_width
from harmonic_env.games.formats.tables.labels import is_corner, matching_order
from harmonic_env.games.formats.tables.payoffs import constant_sum
from harmonic_env.games.formats.text import FormatError, plain_numbers

_PROBE = 30  # rows and columns that are enough to show a constant A + Aᵀ


def numeric_labels(
    header: Row | None, body: list[Row], spans: int, delimiter: str, options: Options
) -> tuple[bool, bool]:
    """Answer for the first row of `body`, and for its first column after `spans` others."""
    if options.labels:
        has_top = header is None and options.labels in ("both", "columns")
        return has_top, options.labels in ("both", "rows")
    side = [row.first(spans + 1)[spans] for row in body]
    edges = _Edges(body, side, spans, usual_width(body[1:] or body), delimiter, options.decimal)
    if edges.has_pairs_inside():
        has_top = header is None and len(body) > 1 and not any(map(is_pair, body[0].cells))
        return has_top, not any(map(is_pair, side[has_top:]))
    if header is not None:
        return False, edges.has_side_below(header)
    return edges.without_header() if len(body) > 1 else (False, False)


def _is_scale(edge: list[str], beside: list[str]) -> bool:
    """Whether an edge counts, or rises like 10, 20, 30 while the cells beside it do not."""
    return counts_up(edge) or (_rises_evenly(edge) and not _rises_evenly(beside))


def _rises_evenly(cells: list[str]) -> bool:
    if len(cells) < 3 or (numbers := plain_numbers(cells)) is None:
        return False
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return min(steps) > 0 and math.isclose(min(steps), max(steps))


@dataclass
class _Edges:
    body: list[Row]
    side: list[str]
    spans: int
    width: int
    delimiter: str
    decimal: str | None

    def has_pairs_inside(self) -> bool:
        """Beside pairs, a single number can only be a label."""
        inside = self.body[-1].cells[self.spans + 1 :]
        if not inside or not all(map(is_pair, inside)):
            return False
        is_quoted = self.delimiter in (",", "") and len(inside) > 1 and "," in inside[0]
        return is_quoted or not all(map(is_number, inside))

    def has_side_below(self, header: Row) -> bool:
        corner = header.first(self.spans + 1)[self.spans]
        if not any(map(is_value, self.side)):
            return False
        if header.width == self.width - 1 or is_corner(corner) or self._is_symmetric(0, 1):
            return True
        beside = [row.first(self.spans + 2)[-1] for row in self.body]
        if _is_scale(self.side, beside) and 2 < self.width != len(self.body):
            raise self._undecided("column", "both", "columns")
        return False

    def without_header(self) -> tuple[bool, bool]:
        top, (corner, *below) = self.body[0].cells[self.spans :], self.side
        height, width = len(self.body), self.width - self.spans
        has_words = not all(is_value(cell) or is_gap(cell) for cell in below)
        diagonal = (row.first(k + 1)[k] for k, row in enumerate(self.body))
        if not has_words and width <= height and all(map(is_gap, diagonal)):
            if not matching_order(below, top[1:]) or self._is_symmetric(0, 0):
                return False, False
            if self._is_symmetric(1, 1):
                return True, True
            raise self._undecided("row and column", "both", "none")
        if is_corner(corner) or not (is_value(corner) or is_gap(corner) or has_words):
            return True, True
        if len(top) == width - 1 and is_value(corner):  # no corner, as pandas prints and R writes
            is_index = counts_up(top) and counts_up(below)
            is_header = has_words or is_index or matching_order(below, top) is not None
            return is_header, is_header
        if has_words:
            if height > 2 and self._is_symmetric(1, 1):
                return True, True
            if 2 < height != width - 1 and _is_scale(top[1:], self.body[1].cells[self.spans + 1 :]):
                raise self._undecided("row", "both", "rows")
            return False, False
        if height == width:
            return False, False
        if height > 2 and self._are_labels(top, 1, 0):
            return True, False
        return False, height > 2 < width and self._are_labels(self.side, 0, 1)

    def _are_labels(self, edge: list[str], down: int, across: int) -> bool:
        """An index from 0 and a symmetric game beside it settle it. One alone leaves a doubt."""
        is_index = counts_up(edge) and edge[0] == "0"
        is_symmetric = (is_index or len(edge) > 2) and self._is_symmetric(down, across)
        if is_index != is_symmetric:
            what, labelled = ("row", "columns") if down else ("column", "rows")
            raise self._undecided(what, labelled, "none")
        return is_index

    def _is_symmetric(self, down: int, across: int) -> bool:
        """Whether A + Aᵀ is constant without the first rows and columns."""
        start, size = self.spans + across, len(self.body) - down
        if size != self.width - start or size < 2:
            return False
        size = min(size, _PROBE)

        def lines() -> Iterator[tuple[int, list[str]]]:
            return ((row.line, row.first(start + size)[start:]) for row in self.body[down:][:size])

        with suppress(FormatError):
            matrix = read_numbers(lines, self.delimiter, self.decimal, gaps=True)
            return constant_sum(matrix) is not None and (
                size > 2 or not is_gap(next(lines())[1][0])
            )
        return False

    def _undecided(self, what: str, labelled: str, bare: str) -> FormatError:
        return FormatError(
            self.body[0].line,
            f"the first {what} could be labels or payoffs: add :labels={labelled} or "
            f":labels={bare} to the file's name",
        )
