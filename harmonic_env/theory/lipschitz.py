"""Lipschitz moduli of the payoff field."""

import math
from itertools import permutations

import numpy as np

from harmonic_env.games.game import Game, require_game
from harmonic_env.games.shapes import Array, largest_magnitude

_EXACT_WORK_LIMIT = 3e8  # subtractions, about a second
_ROUNDING = 8 * float(np.finfo(np.float64).eps)


def lipschitz_moduli(game: Game) -> Array:
    """Return G_i with ‖v_i(x) − v_i(x′)‖ ≤ G_i ‖x − x′‖, for ‖x‖² = Σ ‖x_j‖₁², up to constants.

        G_i² = Σ_{j≠i} G_ij²,    G_ij = ¼ max |u_i(a,b) − u_i(a,b′) − u_i(a′,b) + u_i(a′,b′)|

    In large games G_ij is replaced by an upper bound, so rates stay safe.
    """
    require_game(game)
    if "moduli" not in game._derived:
        shape, pairs = game.shape, list(permutations(range(game.num_players), 2))
        work = math.prod(shape) * sum(min(shape[i], shape[j]) - 1 for i, j in pairs) / 2
        measure_pair = _interaction if work <= _EXACT_WORK_LIMIT else _interaction_bound
        table = np.zeros((len(shape), len(shape)))
        for i, j in pairs:
            few, many = sorted((i, j), key=shape.__getitem__)
            others = [axis for axis in range(len(shape)) if axis not in (i, j)]
            slices = game.payoffs[i].transpose(few, many, *others)
            table[i, j] = measure_pair(slices.reshape(shape[few], shape[many], -1))
        moduli = np.hypot.reduce(table, axis=1)
        moduli[moduli <= [_ROUNDING * largest_magnitude(u) for u in game.payoffs]] = 0.0
        game._derived["moduli"] = moduli
    return np.array(game._derived["moduli"])


def _interaction(slices: Array) -> float:
    spreads = (np.ptp(slices[a + 1 :] - slices[a], axis=1).max() for a in range(len(slices) - 1))
    return float(max(spreads, default=0.0)) / 4


def _interaction_bound(slices: Array) -> float:
    """The largest entry of the doubly centred slices, in linear time."""
    centred = slices - slices.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    return largest_magnitude(centred)
