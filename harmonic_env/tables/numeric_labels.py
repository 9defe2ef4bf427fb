"""Whether the numbers on the edges of a matrix are labels. In examples, / ends a line."""

from contextlib import suppress
from typing import NamedTuple

from harmonic_env.tables.cells import is_gap, is_number, is_pair, is_value, is_word, read_numbers
from harmonic_env.tables.grid import Row, column_of, usual_width
from harmonic_env.tables.labels import are_same, counts_up, has_words, is_corner
from harmonic_env.tables.payoffs import constant_sum
from harmonic_env.tables.text import FormatError

_ENOUGH = 30  # rows and columns to show a constant A + Aᵀ


class LabelledEdges(NamedTuple):
    top: bool
    side: bool


class _Block:
    """The cells below a header of words, and to the right of a column that names a player."""

    def __init__(self, rows: list[Row], start: int, delimiter: str, decimal: str | None) -> None:
        self.rows, self.start, self.delimiter, self._decimal = rows, start, delimiter, decimal
        self.top, self.side = rows[0].cells[start:], column_of(rows, start)
        self.height, self.width = len(rows), usual_width(rows[1:] or rows) - start

    def has_constant_sum(self, skip_rows: int = 0, skip_columns: int = 0) -> bool:
        """Whether A + Aᵀ is constant without so many of the first rows and columns."""
        height, width = self.height - skip_rows, self.width - skip_columns
        if height != width or height < 2:
            return False
        start, size = self.start + skip_columns, min(height, _ENOUGH)
        rows = self.rows[skip_rows:][:size]
        lines = [(row.line, row.first(start + size)[start:]) for row in rows]
        if size == 2 and is_gap(lines[0][1][0]):
            return False  # two entries alone always have a constant sum
        with suppress(FormatError):
            matrix = read_numbers(lambda: lines, self.delimiter, self._decimal, gaps=True)
            return constant_sum(matrix) is not None
        return False


def numeric_labels(
    header: Row | None, body: list[Row], start: int, delimiter: str, decimal: str | None
) -> LabelledEdges:
    """Whether the first row of `body` and its column `start` are labels, though of numbers."""
    block = _Block(body, start, delimiter, decimal)
    if _ends_in_pairs(block):
        return _beside_pairs(block, header)
    if header:
        return LabelledEdges(top=False, side=_side_is_labels(block, header))
    if block.height == 1:
        return LabelledEdges(top=False, side=False)
    if (has_both := _has_labels_on_both(block)) is not None:
        return LabelledEdges(has_both, has_both)
    return _by_constant_sum(block)


def _ends_in_pairs(block: _Block) -> bool:
    """Whether the last row holds pairs that could hardly be numbers with a decimal comma."""
    inside = block.rows[-1].cells[block.start + 1 :]
    if not inside or not all(map(is_pair, inside)):
        return False
    is_quoted = block.delimiter in (",", "") and len(inside) > 1 and "," in inside[0]
    return is_quoted or not all(map(is_number, inside))


def _beside_pairs(block: _Block, header: Row | None) -> LabelledEdges:
    """`p;1;2 / 5;(1, 2);(3, 4)`: beside pairs, single numbers are labels."""
    has_top = header is None and block.height > 1 and not any(map(is_pair, block.top))
    side = block.side[1:] if has_top else block.side
    return LabelledEdges(has_top, side=not any(map(is_pair, side)))


def _side_is_labels(block: _Block, header: Row) -> bool:
    """`,L,R / 1,3,0 / 2,5,1`: the header has a corner above the numbers, or leaves it out."""
    if not any(map(is_value, block.side)):
        return False
    lacks_corner = header.width == block.start + block.width - 1
    corner = header.first(block.start + 1)[-1]
    return lacks_corner or is_corner(corner) or block.has_constant_sum(skip_columns=1)


def _has_labels_on_both(block: _Block) -> bool | None:
    """What the corner tells of both edges at once. None if it is a number like the rest."""
    corner, *below = block.side
    is_side_words = has_words(below)
    if not is_side_words and _has_blank_diagonal(block):
        # In `-,0.7 / 0.3,-` the blank corner is a mirror match.
        if block.has_constant_sum():
            return False
        return block.has_constant_sum(1, 1) or are_same(below, block.top[1:])
    if is_corner(corner) or (is_word(corner) and not is_side_words):
        return True  # `price,1,2 / 5,3,0 / 7,5,1`
    if len(block.top) == block.width - 1 and is_value(corner):
        return _is_header_without_corner(block.top, below)
    if is_side_words:  # `T,3,0 / B,5,1` begins with a row like any other
        return block.height > 2 and block.has_constant_sum(1, 1)
    return None


def _has_blank_diagonal(block: _Block) -> bool:
    diagonal = (row.first(k + 1)[k] for k, row in enumerate(block.rows))
    return block.width <= block.height and all(map(is_gap, diagonal))


def _is_header_without_corner(top: list[str], below: list[str]) -> bool:
    """`0 1 / 0 3 4 / 1 5 6`, as pandas prints and R writes, and not a row that is too short."""
    is_index = counts_up(top) and counts_up(below)
    return any(map(is_word, top + below)) or is_index or are_same(below, top)


def _by_constant_sum(block: _Block) -> LabelledEdges:
    """`0,1 / 0.5,0.7 / 0.3,0.5`: an edge is labels if the rest are win rates or the like."""
    may_have_top = block.width > 2 or block.top == ["0", "1"]
    return LabelledEdges(
        top=may_have_top and block.has_constant_sum(skip_rows=1),
        side=block.height > 2 and block.has_constant_sum(skip_columns=1),
    )
