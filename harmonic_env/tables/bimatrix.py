"""Both players' matrices, of which a round robin leaves the diagonal blank, and often a half."""

from collections.abc import Sequence

import numpy as np

from harmonic_env.tables.cells import read_cell
from harmonic_env.tables.labels import Labels, matching_order
from harmonic_env.tables.payoffs import (
    DIAGONALS,
    LabelledPayoffs,
    MissingError,
    check_is_square,
    check_same_order,
    constant_sum,
    labelled_payoffs,
    lists_pairs_once,
    profile_text,
)
from harmonic_env.tables.reading import OptionNeeded, Reading
from harmonic_env.tables.shapes import Array, largest_magnitude


def from_bimatrix(
    payoffs: Array,
    labels: Labels,
    players: Sequence[str] | None,
    reading: Reading,
    missing: MissingError | None = None,
) -> LabelledPayoffs:
    """`payoffs` is (2, A_1, A_2). NaN is no payoff, and `missing` makes the error for one."""
    options, (rows, columns) = reading.options, labels
    order = list(range(payoffs.shape[2]))
    is_half_a_pair = np.isnan(payoffs[0]) != np.isnan(payoffs[1])
    for row, column in np.argwhere(is_half_a_pair)[:1].tolist():
        raise missing(row, column) if missing else ValueError("a payoff is missing")
    if options.diagonal or options.matrix:
        check_is_square(payoffs[0])
        check_same_order(rows, columns)
        order = matching_order(rows, columns) or order
        payoffs, columns = payoffs[:, :, order], columns and [columns[k] for k in order]
        is_mirror_match = np.eye(len(order), dtype=bool)
        if (value := _mirror_payoff(payoffs, reading)) is not None:
            payoffs = np.where(is_mirror_match, value, payoffs)
            reading.facts.append(f"diagonal set to {value:g}")
        if options.matrix:
            payoffs = _symmetric(payoffs, rows or columns, reading)
    for _, row, column in np.argwhere(np.isnan(payoffs))[:1].tolist():
        _offer_ways_to_fill(payoffs, reading)
        raise missing(row, order[column]) if missing else ValueError("a payoff is missing")
    return labelled_payoffs(payoffs, (rows, columns), players)


def _mirror_payoff(payoffs: Array, reading: Reading) -> float | None:
    """The one given, or half of a constant sum if the game is symmetric. None leaves them."""
    if reading.options.diagonal is not None:
        return read_cell(reading.options.diagonal)
    if not np.isnan(payoffs[0].diagonal()).all():
        return None
    own = _own_payoffs(payoffs)
    if np.isnan(own).sum() > len(own):
        return None  # the fault is elsewhere
    total = constant_sum(own)
    # Two entries alone always have a constant sum.
    if total and (len(own) > 2 or total.value in (0, 1, 100)):
        return total.value / 2
    raise OptionNeeded("nothing tells what an action earns against itself", *DIAGONALS)


def _own_payoffs(payoffs: Array) -> Array:
    """What each action earns against each, in whichever seat the table has it."""
    own: Array = np.where(np.isnan(payoffs[0]), payoffs[1].T, payoffs[0])
    return own


def _symmetric(payoffs: Array, actions: Sequence[str] | None, reading: Reading) -> Array:
    first, second = payoffs[0], payoffs[1].T
    rounding = 1e-12 * largest_magnitude(np.nan_to_num(payoffs))
    for row, column in np.argwhere(np.abs(first - second) > rounding)[:1].tolist():
        match = profile_text([actions[k] if actions else str(k) for k in (row, column)])
        reading.alternatives.append(":repeats=mean")
        raise ValueError(
            f"the game is not symmetric: the first action of {match} earns {first[row, column]:g} "
            f"in the first seat, and {second[row, column]:g} in the second"
        )
    reading.facts.append("a symmetric game, as asked")
    own = _own_payoffs(payoffs)
    return np.array([own, own.T])


def _offer_ways_to_fill(payoffs: Array, reading: Reading) -> None:
    first = payoffs[0]
    if first.shape[0] != first.shape[1]:
        return
    if lists_pairs_once(first):
        reading.alternatives[:0] = [":matrix=symmetric"]
    elif np.isnan(first.diagonal()).all():
        reading.alternatives[:0] = DIAGONALS
