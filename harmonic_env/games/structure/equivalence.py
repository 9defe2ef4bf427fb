"""Changes of payoffs that leave the players' incentives as they are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.game import Game, require_dense, variant_of
from harmonic_env.games.shapes import Array, around_axis, largest_magnitude
from harmonic_env.games.structure.centering import subtract_mean
from harmonic_env.games.structure.measure import strategic_center
from harmonic_env.games.validation import checked_payoffs


def strategically_equivalent(first: BaseGame, second: BaseGame) -> bool:
    """Whether every unilateral deviation gains the same in both games, up to rounding."""
    first, second = (require_dense(game, "strategic equivalence") for game in (first, second))
    if first.shape != second.shape:
        return False
    for u, w in zip(_own_action_tables(first), _own_action_tables(second), strict=True):
        if np.ptp(u - w, axis=1).max() > max(_tie_width(u), _tie_width(w)):
            return False
    return True


def preference_equivalent(first: BaseGame, second: BaseGame) -> bool:
    """Whether every unilateral deviation's gain has the same sign in both games."""
    first, second = (require_dense(game, "preference equivalence") for game in (first, second))
    if first.shape != second.shape:
        return False
    pairs = zip(_own_action_tables(first), _own_action_tables(second), strict=True)
    return all(np.array_equal(_ranks(u), _ranks(w)) for u, w in pairs)


def absorb_comeasure(game: BaseGame, comeasure: Sequence[ArrayLike]) -> Game:
    """Return the game γ_i(a_−i) · u_i(a), which has the same preferences.

    `comeasure[i]` is positive, with the game's shape less axis i.
    """
    game = require_dense(game, "a comeasure")
    if len(comeasure) != game.num_players:
        raise ValueError(f"expected {game.num_players} comeasures, got {len(comeasure)}")
    payoffs = np.empty_like(game.payoffs)
    for i, given in enumerate(comeasure):
        gamma, others = np.asarray(given, dtype=np.float64), game.shape[:i] + game.shape[i + 1 :]
        if gamma.shape != others or not (np.isfinite(gamma).all() and gamma.min() > 0):
            raise ValueError(f"the comeasure of player_{i} must be positive, of shape {others}")
        with np.errstate(over="ignore"):  # the check below names the payoff
            payoffs[i] = np.expand_dims(gamma, i) * game.payoffs[i]
    return variant_of(game, checked_payoffs(payoffs), "rescaling")


def zero_sum_equivalent(game: BaseGame, measure: Sequence[ArrayLike] | None = None) -> Game:
    """Return u_i − E_{a_i ~ q_i} u_i, which sums to zero if the harmonic masses are equal."""
    game = require_dense(game, "the zero-sum equivalent")
    masses, center = strategic_center(game, measure)
    payoffs = np.empty_like(game.payoffs)
    for i, u_i in enumerate(game.payoffs):
        subtract_mean(u_i, i, center[i], out=payoffs[i])
    # Tested on the payoffs, since the mass of a player without incentives is arbitrary.
    if largest_magnitude(payoffs.sum(axis=0)) > 100 * max(
        map(_tie_width, _own_action_tables(game))
    ):
        raise ValueError(
            f"a zero-sum equivalent needs equal masses, but {title(game)} has "
            f"{', '.join(f'{mass:.6g}' for mass in masses)}"
        )
    return variant_of(game, payoffs, "zero-sum equivalent")


def _own_action_tables(game: Game) -> list[Array]:
    return [around_axis(tensor, player) for player, tensor in enumerate(game.payoffs)]


def _tie_width(table: Array) -> float:
    return 1e-10 * float(np.ptp(table, axis=1).max()) + 1e-14 * largest_magnitude(table)


def _ranks(table: Array) -> Array:
    """Rank the player's actions against each profile of the others. Ties share a rank."""
    order = table.argsort(axis=1)
    ordered = np.take_along_axis(table, order, axis=1)
    rises = np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 1e-14 * np.abs(table).max(
        axis=1, keepdims=True
    )
    ranks = np.empty_like(table)
    np.put_along_axis(ranks, order, rises.cumsum(axis=1), axis=1)
    return ranks
