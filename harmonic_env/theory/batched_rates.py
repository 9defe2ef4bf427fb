"""The safe rates of many small games, in a few NumPy calls."""

from itertools import permutations

import numpy as np

from harmonic_agents import Entropic, Regularizer
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.batched import (
    SMALLEST_SHARE,
    batched_masses,
    deviations,
    largest_by_game,
    suits_batched_forms,
)
from harmonic_env.theory.guarantees import safe_learning_rates


def batched_safe_rates(games: GameBatch, regularizer: Regularizer | None = None) -> Array:
    """`safe_learning_rates` of each game, to rounding: (B, N), or (N,) if all are one game."""
    if len(games.distinct) == 1:
        return safe_learning_rates(games.distinct[0], regularizer)
    if not suits_batched_forms(games.shape):
        return np.array([safe_learning_rates(game, regularizer) for game in games.distinct])
    rates = sure_rates(games.stacked, regularizer or Entropic())
    for row in np.flatnonzero(np.isnan(rates).any(axis=1)).tolist():
        rates[row] = safe_learning_rates(games[row], regularizer)
    return rates


def sure_rates(payoffs: Array, regularizer: Regularizer) -> Array:
    """(B, N) safe rates, with NaN for a game that is too near a tolerance to tell."""
    shape, size = payoffs.shape[2:], largest_by_game(np.abs(payoffs))[:, None]
    moduli = np.zeros((len(payoffs), len(shape)))
    for i, j in permutations(range(len(shape)), 2):
        spreads = np.ptp(deviations(payoffs[:, i], i), axis=j + 1)
        moduli[:, i] = np.hypot(moduli[:, i], largest_by_game(spreads) / 4)
    is_sure = (moduli > SMALLEST_SHARE * size).all(axis=1)
    masses = np.full(moduli.shape, np.nan)
    masses[is_sure] = batched_masses(payoffs[is_sure]) if is_sure.any() else np.nan
    strongest = (masses * moduli).max(axis=1, keepdims=True)
    convexity = np.array([regularizer.modulus(count) for count in shape], np.float64)
    rates: Array = masses * convexity / (2 * (len(shape) + 2) * strongest)
    return rates
