"""The safe rate, the regret bound and the energy of FTRL+ (Legacci et al., Theorems 3 and 4)."""

import warnings
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import Entropic, Regularizer
from harmonic_env.games.base import BaseGame, Profile, title
from harmonic_env.games.game import require_game
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.measure import (
    StrategicCenter,
    harmonic_measure,
    strategic_center,
)
from harmonic_env.games.validation import checked_profile, per_player
from harmonic_env.theory.lipschitz import lipschitz_moduli
from harmonic_env.theory.many_players import alike, are_many

Regularizers: TypeAlias = Regularizer | Sequence[Regularizer] | None
Measure: TypeAlias = Sequence[ArrayLike] | None

_BATCH_ROWS = 16_384


class NoGuaranteeWarning(UserWarning):
    """A figure was computed outside the conditions of the theorem that gives it meaning."""


def safe_learning_rates(
    game: BaseGame, regularizers: Regularizers = None, *, measure: Measure = None
) -> Array:
    """Return η_i = m_i K_i / (2 (N+2) max_j m_j G_j), at or below which FTRL+ converges.

    If no player affects another, every rate is safe, and the result is 1.

    Args:
        regularizers: one for all or one each. Entropic by default.
        measure: a harmonic measure of the game. By default it is searched for; if there is none,
            masses are taken equal, with a `NoGuaranteeWarning`.

    Examples:
        >>> (1 / he.safe_learning_rates(he.load_game("siege"))).round(6).tolist()
        [10.0, 12.0]
    """
    masses = center_or_uniform(game, measure).masses
    return _rate_limits(game, masses, each_regularizer(game, regularizers), unlimited=1.0)


def regret_bound(
    game: BaseGame,
    learning_rates: ArrayLike | None = None,
    regularizers: Regularizers = None,
    start: Profile | None = None,
    *,
    measure: Measure = None,
) -> Array:
    """Return each player's bound on regret, for all time, when everyone runs FTRL+.

        Reg_i ≤ H_i/η_i + 2 G_i Σ_j (m_j H_j/η_j) / ((N+2) max_j m_j G_j)

    H_i is the regularizer's range, seen from `start`. The rates are the safe ones by default;
    higher ones bring a `NoGuaranteeWarning`.

    Examples:
        >>> he.regret_bound(he.load_game("siege")).round(2).tolist()
        [13.86, 16.64]
    """
    each = each_regularizer(game, regularizers)
    masses = center_or_uniform(game, measure).masses
    if learning_rates is None:
        rates = _rate_limits(game, masses, each, unlimited=1.0)
    else:
        rates = _checked_rates(game, learning_rates)
    if not rates_are_safe(game, masses, each, rates):
        message = "the rates exceed the safe ones, so no guarantee applies"
        warnings.warn(message, NoGuaranteeWarning, stacklevel=2)
    return bound_from_scores(game, masses, each, rates, first_scores(game, each, start))


def energy(
    game: BaseGame,
    scores: Sequence[ArrayLike],
    learning_rates: ArrayLike = 1.0,
    regularizers: Regularizers = None,
    *,
    measure: Measure = None,
) -> float:
    """Return E = Σ (m_i/η_i) F_i(q_i, y_i): how far scores are from the strategic center."""
    rows = [y[None] for y in per_player(scores, game.shape, "score vector")]
    center, rates = center_or_uniform(game, measure), _checked_rates(game, learning_rates)
    return float(energies(center, each_regularizer(game, regularizers), rates, rows)[0])


def energies(
    center: StrategicCenter,
    regularizers: Sequence[Regularizer],
    rates: Array,
    scores: Sequence[Array],
) -> Array:
    """The energy at K moments, from one (K, A_i) array of scores a player."""
    weights, q = center.masses / rates, center.strategies
    if not are_many(len(q)):
        return np.asarray(weights @ np.array(list(map(_couplings, regularizers, q, scores))))
    moments, total = len(scores[0]), np.zeros(len(scores[0]))
    for h, players in alike(regularizers, list(map(len, q)), 1 + _BATCH_ROWS // max(moments, 1)):
        if len(players) == 1:
            couplings: Array | float = _couplings(h, q[players[0]], scores[players[0]])
        else:
            centers = np.array([q[i] for i in players]).repeat(moments, axis=0)
            rows = np.concatenate([scores[i] for i in players])
            couplings = h.fenchel_coupling(np.asfortranarray(centers), np.asfortranarray(rows))
        total += weights[players] @ np.reshape(couplings, (len(players), moments))
    return total


def _couplings(h: Regularizer, q: Array, scores: Array) -> Array:
    if type(h) is not Entropic:
        return np.array([h.fenchel_coupling(q, y) for y in scores])
    y = scores - scores.max(axis=1, keepdims=True)  # the common case, for all rows at once
    couplings: Array = h.value(q) + np.log(np.exp(y).sum(axis=1)) - y @ q
    return np.maximum(couplings, 0.0)


def bound_from_scores(
    game: BaseGame,
    masses: Array,
    regularizers: Sequence[Regularizer],
    rates: Array,
    scores: Sequence[Array],
) -> Array:
    own = ranges(regularizers, scores) / rates
    moduli = lipschitz_moduli(game)
    bounds: Array = own.copy()
    exposed = moduli > 0  # for the others the second term is 0, even beside an infinite range
    if exposed.any():
        shared = 2 * (masses @ own) / ((game.num_players + 2) * (masses * moduli).max())
        bounds[exposed] += moduli[exposed] * shared
    return bounds


def ranges(regularizers: Sequence[Regularizer], scores: Sequence[Array]) -> Array:
    """H_i, seen from each player's first scores."""
    found = np.empty(len(scores))
    most = _BATCH_ROWS if are_many(len(scores)) else 1
    for h, players in alike(regularizers, list(map(len, scores)), most):
        y = scores[players[0]] if len(players) == 1 else np.array([scores[i] for i in players])
        found[players] = h.range(y.shape[-1], y)
    return found


def rates_are_safe(
    game: BaseGame, masses: Array, regularizers: Sequence[Regularizer], rates: Array
) -> bool:
    limits = _rate_limits(game, masses, regularizers, unlimited=np.inf)
    return bool((rates <= limits * (1 + 1e-9)).all())


def center_or_uniform(game: BaseGame, measure: Measure) -> StrategicCenter:
    if measure is not None or harmonic_measure(game) is not None:
        return strategic_center(game, measure)
    message = f"{title(game)} is not harmonic: masses are taken equal, and no guarantee applies"
    warnings.warn(message, NoGuaranteeWarning, stacklevel=3)
    return StrategicCenter(np.ones(game.num_players), [np.full(n, 1 / n) for n in game.shape])


def each_regularizer(game: BaseGame, regularizers: Regularizers) -> list[Regularizer]:
    require_game(game)
    if regularizers is None or isinstance(regularizers, Regularizer):
        return [regularizers or Entropic()] * game.num_players
    each = list(regularizers) if isinstance(regularizers, list | tuple) else [regularizers]
    if not all(isinstance(regularizer, Regularizer) for regularizer in each):
        raise TypeError(f"expected regularizers such as Entropic(), got {regularizers!r}")
    if len(each) != game.num_players:
        raise ValueError(f"expected {game.num_players} regularizers, got {len(each)}")
    return list(regularizers)


def first_scores(
    game: BaseGame, regularizers: Sequence[Regularizer], start: Profile | None
) -> list[Array]:
    if start is None:
        return [np.zeros(count) for count in game.shape]
    return [
        h.scores_of(x)
        for h, x in zip(regularizers, checked_profile(start, game.shape), strict=True)
    ]


def _rate_limits(
    game: BaseGame, masses: Array, regularizers: Sequence[Regularizer], unlimited: float
) -> Array:
    strongest = float((masses * lipschitz_moduli(game)).max())
    if strongest == 0:
        return np.full(game.num_players, unlimited)
    convexity = [h.modulus(count) for h, count in zip(regularizers, game.shape, strict=True)]
    return masses * np.array(convexity, np.float64) / (2 * (game.num_players + 2) * strongest)


def _checked_rates(game: BaseGame, learning_rates: ArrayLike) -> Array:
    rates = np.asarray(learning_rates, dtype=np.float64)
    if rates.shape not in ((), (game.num_players,)) or not ((rates > 0) & (rates < np.inf)).all():
        raise ValueError(
            f"expected one positive learning rate, or {game.num_players}, "
            f"got {rates.tolist()!r:.200}"
        )
    return np.broadcast_to(rates, game.num_players)
