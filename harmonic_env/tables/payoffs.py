"""From labelled numbers to a game's payoffs, for files, frames and arrays alike."""

import math
from collections.abc import Callable, Collection, Sequence
from itertools import islice, product
from typing import NamedTuple, TypedDict

import numpy as np

from harmonic_env._text import printable
from harmonic_env.tables.cells import read_cell
from harmonic_env.tables.labels import Labels, in_order, matching_order, unescape
from harmonic_env.tables.reading import OptionNeeded, Reading, refuse_matrix_options
from harmonic_env.tables.shapes import Array, checked_shape, largest_magnitude, shape_text
from harmonic_env.tables.text import FormatError, shorten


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


def from_profiles(
    actions: Sequence[Sequence[str]],
    paid: Callable[[], Array],
    players: Sequence[str],
    reading: Reading,
    lines: Sequence[int],
) -> LabelledPayoffs:
    """One row a profile: a column of actions a player, and each row's payoffs and line.

    One payoff a row for two players is an entry of one matrix. The payoffs are asked for last,
    since a fault among the profiles says more about columns that were mistaken.
    """
    options, labels = reading.options, list(map(in_order, actions))
    if options.diagonal and len(labels) == 2 and set(labels[0]) != set(labels[1]):
        labels = [in_order(labels[0] + labels[1])] * 2  # mirror matches need the same actions
    first_rows: dict[tuple[str, ...], int] = {}
    firsts = [first_rows.setdefault(key, k) for k, key in enumerate(zip(*actions, strict=True))]
    if len(first_rows) < len(firsts) and not options.repeats:
        k = next(k for k, first in enumerate(firsts) if first != k)
        source = f" from line {lines[firsts[k]]}" if lines[k] else ""
        cause = f"the profile {_show([own[k] for own in actions])} is repeated{source}"
        raise OptionNeeded(cause, ":repeats=mean", line=lines[k])
    _check_is_complete(first_rows, labels, options.diagonal is not None, lines[-1])
    shape, values = checked_shape(map(len, labels)), paid()
    numbers = [{label: k for k, label in enumerate(own)} for own in labels]
    indices = [[number[a] for a in own] for number, own in zip(numbers, actions, strict=True)]
    places = np.ravel_multi_index(indices, shape)
    flat = np.full((values.shape[1], math.prod(shape)), np.nan)
    flat[:, places] = values.T
    if len(first_rows) < len(firsts):
        sums = np.array([np.bincount(places, own) for own in values.T])
        flat[:, places] = sums[:, places] / np.bincount(places)[places]
        reading.facts.append(f"the means of {len(firsts):,} rows")
    tensor, names = flat.reshape(-1, *shape), [list(map(unescape, own)) for own in labels]
    if len(tensor) < len(actions):
        return from_matrix(tensor[0], names, players, reading)
    refuse_matrix_options(options, "one row a profile, with a payoff for each player")
    reading.facts.insert(0, f"one row a profile ({shape_text(shape)})")
    return labelled_payoffs(tensor, names, players)


def _check_is_complete(
    played: Collection[tuple[str, ...]], labels: list[list[str]], has_diagonal: bool, line: int
) -> None:
    is_square = len(labels) == 2 and set(labels[0]) == set(labels[1])
    unplayed = (profile for profile in product(*labels) if profile not in played)
    excused = (p for p in unplayed if not (is_square and has_diagonal and p[0] == p[1]))
    if missing := list(islice(excused, 4)):
        cause = f"the profile {_show(missing[0])} is missing"
        if others := missing[1:]:
            cause += f", as {'are' if others[1:] else 'is'} {', '.join(map(_show, others))}"
        expected = math.prod(map(len, labels))
        cause += f": the actions make {expected:,} profiles, and the table has {len(played):,}"
        if is_square and not has_diagonal and all(a == b for a, b in missing):
            raise OptionNeeded(cause, ":diagonal=0.5", ":diagonal=0", line=line)
        raise FormatError(line, cause)


def _show(profile: Sequence[str]) -> str:
    return printable(f"({', '.join(profile):.200})")


def from_matrix(
    matrix: Array,
    labels: Labels,
    players: Sequence[str] | None,
    reading: Reading,
    missing: Callable[[int, int], ValueError] | None = None,
) -> LabelledPayoffs:
    """The two-player game that a matrix A of the row player's payoffs stands for.

    NaN is an entry without a payoff, and `missing` makes the error for one.
    """
    options, (height, width), (rows, columns) = reading.options, checked_shape(matrix.shape), labels
    order = matching_order(rows, columns) or list(range(width))
    if columns and order != sorted(order):
        matrix, columns = matrix[:, order], [columns[k] for k in order]
        reading.facts.append("columns matched to rows by label")
    if height != width and (options.matrix == "symmetric" or options.diagonal):
        raise ValueError(f"this needs a square matrix, but it is {shape_text(matrix.shape)}")
    if height == width:
        if options.diagonal:
            _check_same_order(rows, columns)
        matrix = _with_diagonal(matrix, reading)
    for row, column in np.argwhere(np.isnan(matrix))[:1].tolist():
        place = f"in row {row + 1}, column {order[column] + 1}"
        place = f"at {_show([rows[row], columns[column]])}" if rows and columns else place
        raise missing(row, order[column]) if missing else ValueError(f"there is no payoff {place}")

    kind, reason = options.matrix, "as asked"
    if kind is None and height != width:
        kind, reason = "zero-sum", "since it is not square"
        reading.assume("the game is zero-sum", ":matrix=zero-sum")
    elif kind is None:
        if (total := constant_sum(matrix)) is None:
            raise _undecided(matrix, rows)
        kind, reason = "symmetric", f"since A + Aᵀ = {total.value:g}"
        if total.is_rounded:
            reason += " up to rounding"
    if kind == "symmetric":
        _check_same_order(rows, columns)
        rows, columns = rows or columns, columns or rows
    other, form = (matrix.T, "(A, Aᵀ)") if kind == "symmetric" else (0 - matrix, "(A, −A)")
    reading.facts.insert(0, f"one {height}x{width} matrix: the {kind} game {form}, {reason}")
    return labelled_payoffs(np.array([matrix, other]), (rows, columns), players)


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
    # Two entries alone always have a constant sum.
    elif (total := constant_sum(matrix)) and (len(matrix) > 2 or total.value in (0, 1, 100)):
        value = total.value / 2
    else:
        cause = "the diagonal is blank, and nothing tells what an action earns against itself"
        raise OptionNeeded(cause, ":diagonal=0.5", ":diagonal=0")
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


def _check_same_order(rows: Sequence[str] | None, columns: Sequence[str] | None) -> None:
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
