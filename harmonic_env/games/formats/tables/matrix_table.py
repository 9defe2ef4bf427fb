"""Reading the body of a matrix: a pair of payoffs in each cell, or the row player's alone."""

import re
from itertools import pairwise

import numpy as np

from harmonic_env.games.formats.reading import Options, Reading, refuse_matrix_options
from harmonic_env.games.formats.tables import pairs
from harmonic_env.games.formats.tables.cells import read_numbers
from harmonic_env.games.formats.tables.labels import (
    SUMMARY,
    action_names,
    label_keys,
    summary_doubt,
)
from harmonic_env.games.formats.tables.matrix_edges import MatrixTable
from harmonic_env.games.formats.tables.payoffs import constant_sum, matrix_game
from harmonic_env.games.formats.text import FormatError, shorten
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, checked_shape, shape_text


def read(table: MatrixTable, name: str, options: Options) -> Reading:
    checked_shape((len(table.rows), table.width))
    if table.column_labels and len(table.column_labels) < table.width:
        return _bimatrix(table, pairs.read_side_by_side(table, options), name, options)
    has_pairs, doubt = pairs.holds_pairs(table, options)
    if has_pairs:
        return _bimatrix(table, pairs.read(table, options), name, options)._replace(doubt=doubt)
    return _one_matrix(table, name, options)


def _bimatrix(table: MatrixTable, numbers: Array, name: str, options: Options) -> Reading:
    refuse_matrix_options(options, "a bimatrix, with a pair of payoffs in each cell")
    payoffs = np.moveaxis(numbers.reshape(len(numbers), -1, 2), -1, 0)
    labels = action_names((table.row_labels, table.column_labels), payoffs.shape[1:])
    game = Game(payoffs, name=name, player_names=table.players, action_names=labels)
    how = f"a {shape_text(game.shape)} bimatrix, with the row player's payoff first in each pair"
    return Reading(game, f"{how}; {_labelling(table)}")


def _labelling(table: MatrixTable) -> str:
    sides = ["rows"] * bool(table.row_labels) + ["columns"] * bool(table.column_labels)
    return f"labels on {' and '.join(sides)}" if sides else "no labels"


def _one_matrix(table: MatrixTable, name: str, options: Options) -> Reading:
    matrix = read_numbers(table.lines, table.delimiter, options.decimal, gaps=True)
    rows, columns = table.row_labels, table.column_labels
    down = _actions(matrix, rows, columns)
    across = _actions(matrix.T, columns, rows)
    notes = [_labelling(table)]
    if (len(down), len(across)) != matrix.shape:
        dropped = [
            shorten(labels[k])
            for labels, kept in ((rows, down), (columns, across))
            if labels
            for k in sorted(set(range(len(labels))) - set(kept))
        ]
        notes.append(f"passed over {', '.join(dropped)}")
        matrix = matrix[np.ix_(down, across)]
        rows, columns = rows and [rows[k] for k in down], columns and [columns[k] for k in across]
    if _are_percentages(table, down, across):
        notes.append("percentages as fractions of 1")
    if not options.matrix:
        _check_is_one_game(table, matrix, rows, columns)

    def missing(row: int, column: int) -> ValueError:
        at = table.start + across[column] + 1
        cell = table.rows[down[row]].first(at)[-1]
        cause = (
            f"the payoff {shorten(cell)} is not a finite number" if cell else "a payoff is missing"
        )
        return FormatError(table.rows[down[row]].line, f"{cause} in column {at}")

    game, how, _ = matrix_game(matrix, name, options, (rows, columns), table.players, missing)
    doubt = summary_doubt((rows, columns))
    if not (options.matrix or options.layout) and _has_even_steps(matrix):
        doubt = (
            "this was read as one matrix, but its first column could be one player's actions: add "
            ":layout=matrix or :layout=profiles to the file's name"
        )
    return Reading(game, "; ".join([how or "", *notes]), doubt)


def _has_even_steps(matrix: Array) -> bool:
    """Whether the first of two columns alone rises like 10, 20, 30."""
    if matrix.shape[1] != 2 or len(matrix) < 3:
        return False
    steps = np.diff(matrix / 2, axis=0)
    first, second = np.isclose(steps, steps[0], atol=0).all(axis=0)
    return bool(first and steps[0, 0] > 0 and not second)


def _actions(matrix: Array, own: list[str] | None, others: list[str] | None) -> list[int]:
    """The rows that are not totals or averages."""
    everything = list(range(len(matrix)))
    if not own or len(own) < 3:
        return everything
    kept = [k for k in everything if not SUMMARY.search(own[k])]
    if len(kept) == len(own) or len(kept) < 2:
        return everything
    if others and set(label_keys([own[k] for k in kept])) == set(label_keys(others)):
        return kept
    known = ~np.isnan(matrix[kept])
    sums = np.where(known, matrix[kept], 0).sum(axis=0)
    summaries = (sums, sums / np.maximum(known.sum(axis=0), 1))
    is_summary = kept == everything[:-1] and any(
        (np.isclose(matrix[-1], summary, rtol=0.02) | np.isnan(matrix[-1])).all()
        for summary in summaries
    )
    return kept if is_summary else everything


def _are_percentages(table: MatrixTable, down: list[int], across: list[int]) -> bool:
    if not any("%" in "".join(cells) for _, cells in table.lines()):
        return False
    bare, has_sign = None, False
    for row in (table.rows[k] for k in down):
        cells = row.first(table.start + table.width)[table.start :]
        for cell in {cells[k] for k in across}:
            has_sign |= "%" in cell
            if "%" not in cell and re.search("[1-9]", cell):
                bare = bare or FormatError(row.line, f"{shorten(cell)} lacks the other cells' %")
    if has_sign and bare:
        raise bare
    return has_sign


def _check_is_one_game(
    table: MatrixTable, matrix: Array, rows: list[str] | None, columns: list[str] | None
) -> None:
    """Refuse a rectangle that is likelier to be something else than a zero-sum game."""
    way_out = "or add :matrix=zero-sum to the file's name to read it all as one matrix"
    height, width = matrix.shape
    if width == 1:
        raise ValueError(
            f"there is one column of payoffs: for one player head it 'payoff', {way_out}"
        )
    steps = [below.line - above.line for above, below in pairwise(table.rows)]
    gaps = [k + 1 for k, step in enumerate(steps) if step > 1]
    if not rows and height > 3 and height != width and gaps == [height / 2]:
        raise FormatError(
            table.rows[gaps[0]].line,
            f"a second matrix seems to begin here: write both players' payoffs as pairs, {way_out}",
        )
    if rows and columns and height != width and min(height, width) > 1:
        down, across = (
            {key: k for k, key in enumerate(label_keys(own))} for own in (rows, columns)
        )
        shared = [key for key in down if key in across]
        square = matrix[np.ix_([down[key] for key in shared], [across[key] for key in shared])]
        total = constant_sum(square) if len(shared) == min(height, width) else None
        if total and (len(shared) > 2 or total[0] in (1, 100)):
            what, labels, places = (
                ("row", rows, down) if height > width else ("column", columns, across)
            )
            lone = next(
                labels[k] for key, k in places.items() if key not in down or key not in across
            )
            raise ValueError(
                f"but for the {what} {shorten(lone)} this is a square of win rates or scores: "
                f"delete that {what} or give it a counterpart, {way_out}"
            )
