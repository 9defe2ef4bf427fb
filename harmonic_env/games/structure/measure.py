"""Whether a game is harmonic, and for which measure.

A measure μ > 0 is harmonic when Σ_i Σ_b μ_i[b] (u_i(a) − u_i(b; a_−i)) = 0 at every profile a.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env._arguments import non_negative
from harmonic_env.games.base import (
    BaseGame,
    SomeGame,
    findings_of,
    given_measure,
    title,
    with_given_measure,
)
from harmonic_env.games.game import require_dense, require_game
from harmonic_env.games.networks.measure.search import NetworkCondition
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.dense_measure import DenseCondition
from harmonic_env.games.structure.tolerances import MeasureSearchTooLarge as MeasureSearchTooLarge
from harmonic_env.games.validation import checked_measure


class StrategicCenter(NamedTuple):
    masses: Array  # m_i = Σ μ_i
    strategies: list[Array]  # q_i = μ_i / m_i, a Nash equilibrium


def harmonic_measure(game: BaseGame, tolerance: float | None = None) -> list[Array] | None:
    """Return a harmonic measure whose smallest weight is 1, or None if there is none.

    There is often a whole family. The result is then the uniform measure if that is in it, and
    else the one that is most even after scaling by s_i, player i's largest gain from deviating:

        w_i = s_i μ_i maximises Σ_i Σ_b (log w_i[b] − w_i[b])

    A player without incentives counts with the largest s_i. A game from
    `load_game(…, measure=μ)` gives μ itself.

    Args:
        tolerance: the largest `harmonic_defect` to accept. By default 1e-10, and up to 1e-5 where
            the payoffs are so far from 0 that float64 cannot hold their differences any better.

    Raises:
        ValueError: if the game is too large for the search to tell.

    Examples:
        >>> np.round(he.harmonic_measure(he.load_game("siege")), 6).tolist()
        [[1.0, 5.0], [2.0, 3.0]]
        >>> print(he.harmonic_measure(he.load_game("coordination")))
        None
    """
    require_game(game)
    if tolerance is not None:
        return _condition(game).search(non_negative(tolerance, "the tolerance"))
    measure = given_measure(game) or _searched_measure(game)
    return None if measure is None else [weights.copy() for weights in measure]


def _searched_measure(game: BaseGame) -> list[Array] | None:
    found = findings_of(game)
    if not found.has_searched_for_measure:
        try:
            found.measure = _condition(game).search(None)
        except MeasureSearchTooLarge as error:  # giving up can take as long as succeeding
            found.why_undecided = str(error)
        found.has_searched_for_measure = True
    if found.why_undecided is not None:
        raise MeasureSearchTooLarge(found.why_undecided)
    return found.measure


def family_dimension(game: BaseGame) -> int | None:
    """The dimension of a harmonic game's measures, less their scale. None: too large to count."""
    dimension = _condition(game).dimension()
    return None if dimension is None else max(dimension - 1, 0)


def with_measure(game: SomeGame, measure: Sequence[ArrayLike]) -> SomeGame:
    """Return a copy of the game whose `harmonic_measure` is the one given."""
    return with_given_measure(game, [mu.copy() for mu in _checked_harmonic(game, measure)])


def strategic_center(game: BaseGame, measure: Sequence[ArrayLike] | None = None) -> StrategicCenter:
    """Return the masses and the center of `measure`, by default the game's `harmonic_measure`.

    Examples:
        >>> masses, center = he.strategic_center(he.load_game("siege"))
        >>> masses.round(6).tolist(), center[1].round(6).tolist()
        ([6.0, 5.0], [0.4, 0.6])
    """
    weights = harmonic_measure(game) if measure is None else _checked_harmonic(game, measure)
    if weights is None:
        raise ValueError(f"{title(game)} is not harmonic, so it has no strategic center")
    return center_of(weights)


def center_of(measure: Sequence[Array]) -> StrategicCenter:
    masses = [mu.sum() for mu in measure]
    return StrategicCenter(np.array(masses), list(map(np.divide, measure, masses)))


def harmonic_defect(game: BaseGame, measure: Sequence[ArrayLike] | None = None) -> float:
    """Return how far the harmonic condition fails, from 0 to 1, for `measure` (uniform if None).

    It is the largest violation at any profile, over Σ m_i · (i's largest gain from deviating).
    For a network of more than 2²⁰ profiles it is an upper bound, which is 0 when the defect is.
    """
    return _condition(game).defect(checked_measure(measure, game.shape))


def _checked_harmonic(game: BaseGame, measure: Sequence[ArrayLike]) -> list[Array]:
    condition, weights = _condition(game), checked_measure(measure, game.shape)
    if not condition.holds_for(weights):
        raise ValueError(
            f"{title(game)} is not harmonic for the measure given, which leaves a defect of "
            f"{condition.defect(weights):.2g}"
        )
    return weights


def _condition(game: BaseGame) -> DenseCondition | NetworkCondition:
    require_game(game)
    if not isinstance(game, NetworkGame):
        return DenseCondition(require_dense(game, "a harmonic measure"))
    return NetworkCondition(game)
