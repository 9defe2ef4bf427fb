"""Whether a game is harmonic, and for which measure.

A measure μ > 0 is harmonic when Σ_i Σ_b μ_i[b] (u_i(a) − u_i(b; a_−i)) = 0 at every profile a.
That is one linear equation in μ a profile. We solve a sample of them, check the answer at every
profile, and add the worst offenders to the sample until none is left.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env._arguments import non_negative
from harmonic_env.games.base import title
from harmonic_env.games.centering import subtract_mean
from harmonic_env.games.game import Game, require_game
from harmonic_env.games.null_space import positive_null_vector
from harmonic_env.games.shapes import Array, around_axis, largest_magnitude, player_slices
from harmonic_env.games.validation import checked_measure

MAX_ACTIONS = 5_000  # the search takes the SVD of a matrix with a column an action

_EPSILON = float(np.finfo(np.float64).eps)
_SMALLEST_SAMPLE = 2_048


class MeasureSearchTooLarge(ValueError):
    """The game has too many actions to say whether it is harmonic."""


class StrategicCenter(NamedTuple):
    masses: Array  # m_i = Σ μ_i
    strategies: list[Array]  # q_i = μ_i / m_i, a Nash equilibrium


def harmonic_measure(game: Game, tolerance: float | None = None) -> list[Array] | None:
    """Return a harmonic measure whose smallest weight is 1, or None if there is none.

    If several exist, the result is the uniform one when that is among them, else the most even.

    Args:
        tolerance: the largest `harmonic_defect` to accept. By default 1e-10, and up to 1e-5 where
            the payoffs are so far from 0 that float64 cannot hold their differences any better.
    """
    require_game(game)
    if tolerance is not None:
        return _search(game, non_negative(tolerance, "the tolerance"))
    if "measure" not in game._derived:
        game._derived["measure"] = _search(game, None)
    measure = game._derived["measure"]
    return None if measure is None else [weights.copy() for weights in measure]


def strategic_center(game: Game, measure: Sequence[ArrayLike] | None = None) -> StrategicCenter:
    """Return the masses and the center of `measure`, by default the game's `harmonic_measure`."""
    if measure is None:
        measure = harmonic_measure(game)
        if measure is None:
            raise ValueError(f"{title(game)} is not harmonic, so it has no strategic center")
    elif not is_harmonic_for(game, measure):
        raise ValueError(f"{title(game)} is not harmonic for the measure given")
    return center_of(checked_measure(measure, game.shape))


def center_of(measure: Sequence[Array]) -> StrategicCenter:
    return StrategicCenter(
        np.array([mu.sum() for mu in measure]), [mu / mu.sum() for mu in measure]
    )


def harmonic_defect(game: Game, measure: Sequence[ArrayLike] | None = None) -> float:
    """Return how far the harmonic condition fails, from 0 to 1, for `measure` (uniform if None).

    It is the largest violation at any profile, over Σ m_i · (i's largest gain from deviating).
    """
    return float(_defects(game, checked_measure(measure, game.shape), _spreads(game)).max())


def is_harmonic_for(game: Game, measure: Sequence[ArrayLike] | None) -> bool:
    spreads = _spreads(game)
    defect = _defects(game, checked_measure(measure, game.shape), spreads).max()
    return bool(defect <= _default_tolerance(_rounding_noise(game, spreads)))


def _search(game: Game, tolerance: float | None) -> list[Array] | None:
    spreads = _spreads(game)
    noise = _rounding_noise(game, spreads)
    tolerance = _default_tolerance(noise) if tolerance is None else tolerance
    uniform = checked_measure(None, game.shape)
    # A player with far smaller stakes than the others would vanish from this shortcut's defect.
    stakes = spreads[spreads > 0]
    evenness = stakes.min() / stakes.max() if stakes.size else 1.0
    if _defects(game, uniform, spreads).max() <= tolerance * evenness:
        return uniform
    actions = sum(game.shape)
    if actions > MAX_ACTIONS:
        raise MeasureSearchTooLarge(
            f"the game has {actions:,} actions in all, and the search for a harmonic measure "
            f"stops at {MAX_ACTIONS:,}: give the measure, or the rates, yourself"
        )

    # Each player's payoffs count in units of their own spread, so scale plays no part.
    units = np.where(spreads > 0, spreads, spreads.max())
    sample = _first_sample(math.prod(game.shape), max(_SMALLEST_SAMPLE, 4 * actions))
    while True:
        weights = positive_null_vector(_equations(game, sample, spreads), tolerance)
        if weights is None or weights.min() < max(1e-11, 10 * noise) * weights.max():
            return None
        lightest = (weights / np.repeat(units, game.shape)).min()
        measure = [
            weights[own] / unit / lightest
            for own, unit in zip(player_slices(game.shape), units, strict=True)
        ]
        defects = _defects(game, measure, spreads).ravel()
        if defects.max() <= tolerance:
            # A weight lighter than the defect could as well be zero.
            return measure if weights.min() > defects.max() * weights.max() else None
        count = min(actions, defects.size)
        worst = np.argpartition(defects, -count)[-count:]
        offenders = np.setdiff1d(worst[defects[worst] > tolerance], sample)
        if offenders.size == 0:
            return None
        sample = np.concatenate([sample, offenders])


def _first_sample(profiles: int, size: int) -> NDArray[np.intp]:
    if profiles <= size:
        return np.arange(profiles)
    return np.random.default_rng(0).choice(profiles, size, replace=False)


def _equations(game: Game, profiles: NDArray[np.intp], spreads: Array) -> Array:
    """Row a, column (i, b): (u_i(a) − u_i(b; a_−i)) / spread_i."""
    blocks = []
    for player, (tensor, spread) in enumerate(zip(game.payoffs, spreads, strict=True)):
        table = around_axis(tensor, player)
        before, own, after = np.unravel_index(profiles, table.shape)
        gains = table[before, own, after][:, None] - table[before, :, after]
        blocks.append(gains / spread if spread > 0 else np.zeros_like(gains))
    return np.hstack(blocks)


def _defects(game: Game, measure: Sequence[Array], spreads: Array) -> Array:
    violations, gains = np.zeros(game.shape), np.empty(game.shape)
    for player in np.flatnonzero(spreads).tolist():
        mu = measure[player]
        subtract_mean(game.payoffs[player], player, mu / mu.sum(), out=gains)
        gains *= mu.sum()
        violations += gains
    scale = float(spreads @ [mu.sum() for mu in measure]) or 1.0
    return np.abs(violations, out=violations) / scale


def _spreads(game: Game) -> Array:
    """Each player's largest gain from deviating, or 0 if it is mere rounding."""
    spreads = np.zeros(game.num_players)
    for player, tensor in enumerate(game.payoffs):
        spread = np.ptp(around_axis(tensor, player), axis=1).max()
        spreads[player] = spread if spread > 4 * _EPSILON * largest_magnitude(tensor) else 0
    return spreads


def _rounding_noise(game: Game, spreads: Array) -> float:
    """The relative error that float64 leaves in payoff differences."""
    pairs = zip(game.payoffs, spreads, strict=True)
    offset = max((largest_magnitude(u) / spread for u, spread in pairs if spread > 0), default=1.0)
    return float(min(_EPSILON * offset, 1e-5 / 16))


def _default_tolerance(noise: float) -> float:
    return max(1e-10, 16 * noise)
