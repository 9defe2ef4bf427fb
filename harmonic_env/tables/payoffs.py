"""From one labelled matrix to both players' payoffs, for files, frames and arrays alike."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from harmonic_env._text import printable
from harmonic_env.tables.cells import read_cell
from harmonic_env.tables.labels import Labels, matching_order
from harmonic_env.tables.reading import OptionNeeded, Reading
from harmonic_env.tables.shapes import Array, checked_shape, largest_magnitude, shape_text
from harmonic_env.tables.text import format_number, shorten

DIAGONALS = (":diagonal=0.5", ":diagonal=0")  # for rates, for margins of victory
SUMS = (":sum=1", ":sum=100", ":sum=0")
MissingError = Callable[[int, int], ValueError]  # for the entry in a row and a column


class LabelledPayoffs(TypedDict):
    """What every reader gives: (N, A_1, …, A_N) and its names."""

    payoffs: Array
    player_names: Sequence[str] | None
    action_names: Sequence[Sequence[str]]


def labelled_payoffs(
    payoffs: Array, labels: Labels, players: Sequence[str] | None
) -> LabelledPayoffs:
    counts = payoffs.shape[1:]
    actions = [own or list(map(str, range(n))) for own, n in zip(labels, counts, strict=True)]
    return LabelledPayoffs(payoffs=payoffs, player_names=players, action_names=actions)


def profile_text(profile: Sequence[str]) -> str:
    return printable(f"({', '.join(profile):.200})")


def from_matrix(
    matrix: Array,
    labels: Labels,
    players: Sequence[str] | None,
    reading: Reading,
    missing: MissingError | None = None,
) -> LabelledPayoffs:
    """The two-player game that a matrix A of the row player's payoffs stands for.

    NaN is an entry without a payoff, and `missing` makes the error for one.
    """
    options, (height, width), (rows, columns) = reading.options, checked_shape(matrix.shape), labels
    order = matching_order(rows, columns) or list(range(width))
    if columns and order != sorted(order):
        matrix, columns = matrix[:, order], [columns[k] for k in order]
        reading.facts.append("columns matched to rows by label")
    if options.matrix == "symmetric" or options.diagonal or options.sum:
        check_is_square(matrix)
    if height == width:
        if options.diagonal or options.sum:
            check_same_order(rows, columns)
        matrix = _with_diagonal(_with_other_half(matrix, reading), reading)
    for row, column in np.argwhere(np.isnan(matrix))[:1].tolist():
        place = f"in row {row + 1}, column {order[column] + 1}"
        place = f"at {profile_text([rows[row], columns[column]])}" if rows and columns else place
        raise missing(row, order[column]) if missing else ValueError(f"there is no payoff {place}")

    kind, reason = _kind_of_game(matrix, rows, reading)
    if kind == "symmetric":
        check_same_order(rows, columns)
        rows, columns = rows or columns, columns or rows
    other, form = (matrix.T, "(A, Aᵀ)") if kind == "symmetric" else (0 - matrix, "(A, −A)")
    reading.facts.insert(0, f"one {height}x{width} matrix: the {kind} game {form}, {reason}")
    return labelled_payoffs(np.array([matrix, other]), (rows, columns), players)


def _kind_of_game(matrix: Array, rows: Sequence[str] | None, reading: Reading) -> tuple[str, str]:
    """Zero-sum or symmetric, and why."""
    if reading.options.matrix:
        return reading.options.matrix, "as asked"
    if matrix.shape[0] != matrix.shape[1]:
        reading.assume("the game is zero-sum", ":matrix=zero-sum")
        return "zero-sum", "since it is not square"
    if (total := constant_sum(matrix)) is None:
        raise _undecided(matrix, rows)
    reason = f"since A + Aᵀ = {total.value:g}"
    return "symmetric", f"{reason} up to rounding" if total.is_rounded else reason


def check_is_square(matrix: Array) -> None:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"this needs a square matrix, but it is {shape_text(matrix.shape)}")


def _with_other_half(matrix: Array, reading: Reading) -> Array:
    """Where a pair of actions is listed once, the second one earns what the first leaves."""
    options = reading.options
    is_other_half = np.isnan(matrix) & ~np.isnan(matrix.T)
    if options.sum is not None:
        total = read_cell(options.sum)
        _check_sum(matrix, total)
    elif not is_other_half.any():
        return matrix
    elif options.matrix == "symmetric" and options.diagonal and lists_pairs_once(matrix):
        total = 2 * read_cell(options.diagonal)
        what = f"the payoffs of each match add up to {total:g}, as those of a mirror match do"
        reading.assume(what, f":sum={format_number(total)}")
    else:
        if lists_pairs_once(matrix):
            reading.alternatives[:0] = SUMS
        return matrix
    if is_other_half.any():
        check_scale_of_rates(matrix, total)
        reading.facts.append(f"missing entries set to {total:g} less the opposite one")
    return np.where(is_other_half, total - matrix.T, matrix)


def check_scale_of_rates(entries: Array, total: float) -> None:
    """Taken from a sum of 1, a rate of 70 would leave −69 to the opponent."""
    if np.isnan(entries).all() or np.nanmin(entries) < 0:
        return
    largest = np.nanmax(entries)
    if total == 1 and largest > 1:
        raise ValueError(f"an entry is {largest:g}, but rates that add up to 1 are at most 1")
    if total == 100 and largest <= 1:
        raise ValueError("no entry is over 1, so they add up to 1 rather than 100: 70% is 0.7")


def lists_pairs_once(matrix: Array) -> bool:
    """Whether each two different actions have one entry, in either order."""
    is_known = ~np.isnan(matrix)
    return bool(((is_known != is_known.T) | np.eye(len(matrix), dtype=bool)).all())


def _check_sum(matrix: Array, total: float) -> None:
    """Rates may miss their sum by a percent, as in `constant_sum`."""
    sums = np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix + matrix.T)
    for wrong in sums[np.abs(sums - total) > 0.01001 * abs(total) + 1e-9][:1]:
        raise ValueError(f"two opposite entries add up to {wrong:g}, against the option sum")


class ConstantSum(NamedTuple):
    value: float
    is_rounded: bool = False  # it holds only up to the digits that were written


def constant_sum(matrix: Array) -> ConstantSum | None:
    """The c of A + Aᵀ = c, if there is one. NaN entries are left out."""
    if matrix.shape[0] != matrix.shape[1] or np.isnan(matrix).all():
        return None
    halves = matrix / 2  # a sum of whole entries might overflow
    halves = halves + halves.T
    known = matrix[~np.isnan(halves)]
    if not known.size:
        return None
    low, high = 2 * float(np.nanmin(halves)), 2 * float(np.nanmax(halves))
    # Relative to the spread, or a large common offset would make any matrix pass.
    noise = 1e-6 * (float(known.max()) / 2 - float(known.min()) / 2)
    noise += 1e-15 * largest_magnitude(known)
    for whole in (0, 1, 100):
        if max(high - whole, whole - low) <= noise:
            return ConstantSum(whole)
    if high - low <= noise:
        return ConstantSum(low / 2 + high / 2)
    for whole in (1, 100):
        if known.min() >= 0 and known.max() <= whole:
            error = max(high - whole, whole - low) / whole
            if error <= 1.001 * _last_digit(known / whole):
                return ConstantSum(whole, is_rounded=True)
    return None


def _last_digit(rates: Array) -> float:
    """The unit that rates were rounded to: a percent at most, since more is no longer rounding."""
    for digits in range(2, 7):
        if np.abs(rates - rates.round(digits)).max() < 1e-7:
            return 10.0**-digits
    return 2e-7  # float32


def _with_diagonal(matrix: Array, reading: Reading) -> Array:
    if (given := reading.options.diagonal) is not None:
        value = read_cell(given)
    elif len(matrix) == 1 or not np.isnan(matrix.diagonal()).all():
        return matrix
    elif np.isnan(matrix).sum() > len(matrix):
        value = 0  # the fault is elsewhere
    elif reading.options.sum is not None:
        value = read_cell(reading.options.sum) / 2
    # Two entries alone always have a constant sum.
    elif (total := constant_sum(matrix)) and (len(matrix) > 2 or total.value in (0, 1, 100)):
        value = total.value / 2
    else:
        cause = "the diagonal is blank, and nothing tells what an action earns against itself"
        raise OptionNeeded(cause, *DIAGONALS)
    reading.facts.append(f"diagonal set to {value:g}")
    return np.where(np.eye(len(matrix), dtype=bool), value, matrix)


def _undecided(matrix: Array, labels: Sequence[str] | None) -> OptionNeeded:
    cause = (
        "the matrix is square and A + Aᵀ is not constant, so the game could be zero-sum, (A, −A), "
        "or symmetric, (A, Aᵀ)"
    )
    kinds = ":matrix=zero-sum", ":matrix=symmetric"
    total = constant_sum(np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix))
    if total and total.value in (1, 100):
        cause += ", or win rates with another diagonal"
        return OptionNeeded(cause, *kinds, f":diagonal={total.value / 2:g}")
    if len(matrix) > 2:
        cause += _likely_typo(matrix, labels)
    return OptionNeeded(cause, *kinds)


def _likely_typo(matrix: Array, labels: Sequence[str] | None) -> str:
    """Point at the worst pair of entries, where most pairs do have one sum."""
    halves = matrix / 2 + matrix.T / 2
    usual = float(halves[0, 0])
    is_odd = ~np.isclose(halves, usual, atol=0)
    if 4 * is_odd.sum() > is_odd.size:
        return ""
    worst = np.unravel_index(np.abs(halves / 2 - usual / 2).argmax(), halves.shape)
    one, other = (shorten(labels[k]) if labels else f"row {k + 1}" for k in map(int, worst))
    return (
        f". Most pairs of entries sum to {2 * usual:g}, but those of {one} and {other} to "
        f"{2 * float(halves[worst]):g}"
    )


def check_same_order(rows: Sequence[str] | None, columns: Sequence[str] | None) -> None:
    """Aᵀ and the diagonal mean something only if the k-th row and column are one action."""
    if not rows or not columns or matching_order(rows, columns):
        return
    place = {label: k for k, label in enumerate(columns)}
    if any(place.get(label, k) != k for k, label in enumerate(rows)):
        lone = next(label for label in rows if label not in place)
        raise ValueError(
            f"the rows and columns are in different orders, and the row {shorten(lone)} has no "
            "column to match: give both the same labels"
        )
