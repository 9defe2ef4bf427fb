"""Reading the body of a matrix: a pair of payoffs in each cell, or the row player's alone."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from harmonic_env.tables.bimatrix import from_bimatrix
from harmonic_env.tables.cells import (
    is_number,
    is_pair,
    is_value,
    is_word,
    read_numbers,
)
from harmonic_env.tables.grid import Grid, Row, assume_not_data, column_of
from harmonic_env.tables.labels import (
    Labels,
    are_distinct,
    are_same,
    assume_actions,
    counts_up,
    label_keys,
)
from harmonic_env.tables.matrix_edges import MatrixTable, locate_matrix
from harmonic_env.tables.pairs import holds_pairs, read_pairs, read_side_by_side
from harmonic_env.tables.payoffs import (
    LabelledPayoffs,
    constant_sum,
    from_matrix,
)
from harmonic_env.tables.reading import (
    OptionNeeded,
    Reading,
    list_option,
    refuse_one_matrix_options,
)
from harmonic_env.tables.shapes import Array, checked_shape, shape_text
from harmonic_env.tables.spellings import assume_spellings_differ
from harmonic_env.tables.text import FormatError, listing, shorten
from harmonic_env.tables.totals import adds_up, totals_in, unnamed_margins, without_totals

_STATISTIC = re.compile(
    r"(^|[\W_])(std|stdev|stderr|sd|sem|median|var|points|pts|score|rank|rating|elo"
    r"|games|matches|played|episodes|wins|draws|losses|count)$",
    re.I,
)
# The option `labels`, by whether the rows and the columns have any.
_LABELLED = {
    (True, True): "both",
    (False, True): "columns",
    (True, False): "rows",
    (False, False): "none",
}
_EDGES = ("the first row", "the first column")
_IN_PAIRS = "with the row player's payoff first in each pair"


def read_matrix(grid: Grid, reading: Reading) -> LabelledPayoffs:
    options = reading.options
    blocks = _two_blocks(grid.rows, reading) or [grid.rows]
    table, *second = tables = [locate_matrix(grid._replace(rows=rows), options) for rows in blocks]
    checked_shape((len(table.rows), table.width))
    assume_not_data([row for own in tables for row in own.titles], grid.comments, reading)
    assume_spellings_differ(table.row_labels, reading)
    assume_spellings_differ(table.column_labels, reading)
    if second:
        if len({(len(t.rows), t.width, str((t.row_labels, t.column_labels))) for t in tables}) > 1:
            raise FormatError(blocks[1][0].line, "the two matrices differ in size or in labels")
        each = [read_numbers(t.lines, t.delimiter, options.decimal, gaps=True) for t in tables]
        numbers = np.stack(each, 2)
        return _bimatrix(table, numbers, "with the row player's matrix first", reading)
    if table.column_labels and len(table.column_labels) < table.width:
        if not (table.row_labels or options.layout):
            reading.assume("the two cells under each label are a pair", ":layout=bimatrix")
        return _bimatrix(table, read_side_by_side(table, options), _IN_PAIRS, reading)
    has_pairs, doubtful = holds_pairs(table, options)
    if not has_pairs:
        if doubtful:
            reading.assume(f"cells such as {shorten(doubtful)} are fractions", ":layout=matrix")
        return _one_matrix(table, reading)
    numbers = read_pairs(table, options)
    # The digits of numbers would hardly make a symmetric game.
    if doubtful and not (
        len(numbers) > 1 and np.array_equal(numbers[:, ::2], numbers[:, 1::2].T, equal_nan=True)
    ):
        what = f"cells such as {shorten(doubtful)} are pairs, not numbers"
        reading.assume(what, ":layout=bimatrix", ":decimal=comma")
    elif table.delimiter not in (",", "") and not options.layout:  # 0,25 may be a label
        edges = next(table.lines())[1], column_of(table.rows, table.start)
        sides = zip(_EDGES, (table.column_labels, table.row_labels), edges, strict=True)
        numeric = [edge for edge, own, cells in sides if not own and all(map(is_number, cells))]
        _assume_edges([f"{edge} holds payoffs" for edge in numeric], table, reading)
    return _bimatrix(table, numbers, _IN_PAIRS, reading)


def _bimatrix(table: MatrixTable, numbers: Array, how: str, reading: Reading) -> LabelledPayoffs:
    refuse_one_matrix_options(reading.options, f"a bimatrix, {how}")
    payoffs = np.moveaxis(numbers.reshape(len(numbers), -1, 2), -1, 0)
    labels = table.row_labels, table.column_labels
    reading.facts[:0] = [f"a {shape_text(payoffs.shape[1:])} bimatrix, {how}", _labelling(labels)]

    def missing(row: int, column: int) -> ValueError:
        label = shorten(table.column_labels[column]) if table.column_labels else column + 1
        return FormatError(table.rows[row].line, f"a pair of payoffs is missing in column {label}")

    totals = totals_in(labels)
    assume_actions(totals, reading)  # first, since a margin's corner is often blank
    parts = from_bimatrix(payoffs, labels, table.players, reading, missing)
    if not totals:
        assume_actions(unnamed_margins(parts["payoffs"], parts["action_names"]), reading)
    return parts


def _two_blocks(rows: list[Row], reading: Reading) -> list[list[Row]] | None:
    """One matrix a player, the second below the first, perhaps under a line with their size."""
    options, half = reading.options, len(rows) // 2
    has_size = len(rows) % 2 == 1 and rows[0].cells == [str(half), str(rows[-1].width)]
    if has_size:
        rows = rows[1:]
    if half < 2 or len(rows) % 2 or options.matrix or is_pair(rows[-1].cells[-1]):
        return None
    gaps = [k for k, (above, row) in enumerate(pairwise(rows), 1) if row.line > above.line + 1]
    is_bare = all(map(is_value, rows[0].cells))
    is_parted = gaps == [half] or (not is_bare and rows[0].repeats(rows[half]))
    if options.layout == "bimatrix" and (has_size or is_parted):
        return [rows[:half], rows[half:]]
    if is_parted and not options.layout and len(rows) != rows[-1].width and is_bare:
        cause = "a second matrix seems to begin here, which may be the second player's"
        raise OptionNeeded(cause, ":layout=bimatrix", ":matrix=zero-sum", line=rows[half].line)
    return None


def _labelling(labels: Labels) -> str:
    sides = [side for side, own in zip(("rows", "columns"), labels, strict=True) if own]
    return f"labels on {' and '.join(sides)}" if sides else "no labels"


def _one_matrix(table: MatrixTable, reading: Reading) -> LabelledPayoffs:
    options, rows, columns = reading.options, table.row_labels, table.column_labels
    matrix = read_numbers(table.lines, table.delimiter, options.decimal, gaps=True)
    reading.facts.append(_labelling((rows, columns)))
    down = without_totals(matrix, rows, columns, options.keep)
    across = without_totals(matrix.T, columns, rows, options.keep)
    if (len(down), len(across)) != matrix.shape:
        sides = (rows or [], down), (columns or [], across)
        totals = [own[k] for own, kept in sides for k in sorted({*range(len(own))} - {*kept})]
        names = list(dict.fromkeys(totals))
        reading.facts.append(f"passed over {listing(names)}")
        # A pivot table's two margins prove each other, unless a constant A + Aᵀ ties them anyway.
        are_exact = adds_up(matrix, 1e-9) and adds_up(matrix.T, 1e-9)
        if not (totals == names[:1] * 2 and are_exact and constant_sum(matrix) is None):
            what = f"{listing(names)} can be passed over as a summary of the others"
            reading.assume(what, list_option("drop", names), list_option("keep", names))
        matrix = matrix[np.ix_(down, across)]
        rows, columns = rows and [rows[k] for k in down], columns and [columns[k] for k in across]
    if _are_percentages(table, down, across):
        reading.facts.append("percentages as fractions of 1")
    if matrix.shape[1] == 1 and not options.matrix:
        cause = "there is one column of payoffs, which for one player must be headed 'payoff'"
        raise OptionNeeded(cause, ":matrix=zero-sum")

    def missing(row: int, column: int) -> ValueError:
        at = table.start + across[column] + 1
        cell = table.rows[down[row]].first(at)[-1]
        cause = (
            f"the payoff {shorten(cell)} is not a finite number" if cell else "a payoff is missing"
        )
        return FormatError(table.rows[down[row]].line, f"{cause} in column {at}")

    labels = rows, columns
    parts = from_matrix(matrix, labels, table.players, reading, missing)
    is_constant = constant_sum(parts["payoffs"][0]) is not None
    doubtful = (
        []
        if is_constant
        else totals_in(labels) + _unlike_actions(rows, columns) + _unlike_actions(columns, rows)
    )
    for own, lines in ((rows, matrix), (columns, matrix.T)):
        if own and own[2:] and is_word(own[-1]) and adds_up(lines):
            doubtful.append(own[-1])  # a total under any name
    assume_actions(doubtful, reading)
    if not are_same(rows, columns):
        _assume_edges(list(_edge_doubts(table, labels, is_constant)), table, reading)
    return parts


def _edge_doubts(table: MatrixTable, labels: Labels, is_constant: bool) -> Iterator[str]:
    """How each edge of numbers was taken, unless the table proves it."""
    rows, columns = labels
    # Below words, numbered rows may be the index of a long table, whose actions repeat.
    has_repeats = not are_distinct(column_of(table.rows, table.start))
    may_be_long = has_repeats and not is_constant and not all(map(is_value, columns or ()))
    for edge, own in zip(_EDGES, (columns, rows), strict=True):
        if not own and not is_constant:
            yield f"{edge} holds payoffs"
        elif own and any(map(is_value, own)):
            is_proven = table.has_blank_corner and not may_be_long
            if not is_proven and not (is_constant and counts_up(own)):
                yield f"{edge} holds labels"


def _assume_edges(doubts: list[str], table: MatrixTable, reading: Reading) -> None:
    if doubts and not reading.options.labels:
        taken = _LABELLED[bool(table.row_labels), bool(table.column_labels)]
        others = [f":labels={name}" for name in _LABELLED.values() if name != taken]
        reading.assume(" and ".join(doubts), f":labels={taken}", *others)


def _unlike_actions(own: list[str] | None, others: list[str] | None) -> list[str]:
    """The labels that sound like statistics, or that keep both sides from being the same."""
    keys, other_keys = label_keys(own or []), set(label_keys(others or []))
    has_more = len(other_keys) > 1 and other_keys < set(keys)
    return [
        label
        for label, key in zip(own or [], keys, strict=True)
        if key not in other_keys
        and (_STATISTIC.search(label) or (has_more and not is_value(label)))
    ]


def _are_percentages(table: MatrixTable, down: list[int], across: list[int]) -> bool:
    if not any("%" in "".join(cells) for _, cells in table.lines()):
        return False
    bare, has_sign = None, False
    for row in (table.rows[k] for k in down):
        cells = row.first(table.start + table.width)[table.start :]
        for cell in dict.fromkeys(cells[k] for k in across):
            has_sign |= "%" in cell
            if "%" not in cell and re.search("[1-9]", cell):
                bare = bare or FormatError(row.line, f"{shorten(cell)} lacks the other cells' %")
    if has_sign and bare:
        raise bare
    return has_sign
