"""The two-player game that one matrix A of the row player's payoffs stands for."""

from collections.abc import Callable, Sequence

import numpy as np

from harmonic_env.games.formats.reading import Options, Reading
from harmonic_env.games.formats.tables.cells import read_cell
from harmonic_env.games.formats.tables.labels import Labels, action_names, matching_order
from harmonic_env.games.formats.text import shorten
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, checked_shape, largest_magnitude, shape_text

_ZERO_SUM = ":matrix=zero-sum for (A, −A)"
_SYMMETRIC = ":matrix=symmetric for (A, Aᵀ)"


def matrix_game(
    matrix: Array,
    name: str,
    options: Options,
    labels: Labels = (None, None),
    players: Sequence[str] | None = None,
    missing: Callable[[int, int], ValueError] | None = None,
) -> Reading:
    """NaN is an entry without a payoff, and `missing` makes the error for one."""
    height, width = checked_shape(matrix.shape)
    rows, columns = labels
    order = matching_order(rows, columns) or list(range(width))
    notes = []
    if order != sorted(order):
        assert columns is not None
        matrix, columns = matrix[:, order], [columns[k] for k in order]
        notes.append("columns matched to rows by label")
    if height != width and (options.matrix == "symmetric" or options.diagonal):
        raise ValueError(f"this needs a square matrix, but it is {shape_text(matrix.shape)}")
    if height == width:
        matrix = _with_diagonal(matrix, options.diagonal, notes)
    for row, column in np.argwhere(np.isnan(matrix))[:1].tolist():
        raise (missing or _missing)(row, order[column])

    kind, reason = options.matrix, "as asked"
    if kind is None and height != width:
        kind, reason = "zero-sum", "since it is not square"
    elif kind is None:
        if (total := constant_sum(matrix)) is None:
            raise ValueError(_undecided(matrix, rows))
        kind, reason = "symmetric", f"since A + Aᵀ = {total[0]:g}{' up to rounding' * total[1]}"
    if kind == "symmetric":
        _check_same_order(rows, columns)
        rows, columns = rows or columns, columns or rows
    other, form = (matrix.T, "(A, Aᵀ)") if kind == "symmetric" else (0 - matrix, "(A, −A)")
    game = Game(
        [matrix, other],
        name=name,
        player_names=players,
        action_names=action_names((rows, columns), matrix.shape),
    )
    how = f"one {shape_text(matrix.shape)} matrix: the {kind} game {form}, {reason}"
    return Reading(game, "; ".join([how, *notes]))


def constant_sum(matrix: Array) -> tuple[float, bool] | None:
    """The c of A + Aᵀ = c, and whether it holds only up to rounding. NaN entries are left out."""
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
            return whole, False
    if high - low <= noise:
        return low / 2 + high / 2, False
    for whole in (1, 100):
        if known.min() >= 0 and known.max() <= whole:
            error = max(high - whole, whole - low) / whole
            if error <= 1.001 * _last_digit(known / whole):
                return whole, True
    return None


def _last_digit(rates: Array) -> float:
    """The unit that rates were rounded to: a percent at most, since more is no longer rounding."""
    for digits in range(2, 7):
        if np.abs(rates - rates.round(digits)).max() < 1e-7:
            return 10.0**-digits
    return 2e-7  # float32


def _with_diagonal(matrix: Array, given: str | None, notes: list[str]) -> Array:
    if given is not None:
        value = read_cell(given)
    elif len(matrix) > 1 and np.isnan(matrix.diagonal()).all():
        if np.isnan(matrix).sum() > len(matrix):
            return np.where(np.eye(len(matrix), dtype=bool), 0, matrix)  # the fault is elsewhere
        total = constant_sum(matrix)
        # Two entries alone always have a constant sum.
        if total is None or (len(matrix) == 2 and total[0] not in (0, 1, 100)):
            raise ValueError(
                "the diagonal is blank, and the other entries do not settle it: add :diagonal=0.5, "
                "or whatever an action earns against itself, to the file's name"
            )
        value = total[0] / 2
    else:
        return matrix
    notes.append(f"diagonal set to {value:g}")
    return np.where(np.eye(len(matrix), dtype=bool), value, matrix)


def _missing(row: int, column: int) -> ValueError:
    return ValueError(f"the matrix has no payoff in row {row + 1}, column {column + 1}")


def _undecided(matrix: Array, labels: Sequence[str] | None) -> str:
    message = (
        "the matrix is square and A + Aᵀ is not constant, so the game could be zero-sum or "
        f"symmetric: add {_ZERO_SUM} or {_SYMMETRIC} to the file's name"
    )
    total = constant_sum(np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix))
    if total and total[0] in (1, 100):
        message += f", or :diagonal={total[0] / 2:g} if these are win rates"
    elif len(matrix) > 2:
        message += _likely_typo(matrix, labels)
    return message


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
    """Aᵀ is the column player's payoff only if the k-th row and column are the same action."""
    if not rows or not columns or matching_order(rows, columns):
        return
    place = {label: k for k, label in enumerate(columns)}
    if any(place.get(label, k) != k for k, label in enumerate(rows)):
        lone = next(label for label in rows if label not in place)
        raise ValueError(
            f"the rows and columns are in different orders, and the row {shorten(lone)} has no "
            "column to match: give both the same labels"
        )
