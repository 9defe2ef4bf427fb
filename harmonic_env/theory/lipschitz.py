"""Lipschitz moduli of the payoff field."""

import math
from itertools import permutations

import numpy as np

from harmonic_env.games.base import BaseGame, findings_of
from harmonic_env.games.game import Game, require_dense, require_game
from harmonic_env.games.networks.network import NetworkGame, blocks_of, payoff_sizes
from harmonic_env.games.shapes import Array, largest_magnitude
from harmonic_env.games.structure.tolerances import EPSILON

_EXACT_WORK_LIMIT = 3e8  # subtractions, about a second
_ROUNDING = 8 * EPSILON


def lipschitz_moduli(game: BaseGame) -> Array:
    """Return G_i with ‖v_i(x) − v_i(x′)‖ ≤ G_i ‖x − x′‖, for ‖x‖² = Σ ‖x_j‖₁², up to constants.

        G_i² = Σ_{j≠i} G_ij²,    G_ij = ¼ max |u_i(a,b) − u_i(a,b′) − u_i(a′,b) + u_i(a′,b′)|

    In large games G_ij is replaced by an upper bound, so rates stay safe.
    """
    require_game(game)
    found = findings_of(game)
    if found.lipschitz_moduli is None:
        if isinstance(game, NetworkGame):
            moduli, sizes = _on_edges(game)
        else:
            moduli, sizes = _dense(require_dense(game, "a Lipschitz modulus"))
        found.lipschitz_moduli = np.where(moduli > _ROUNDING * sizes, moduli, 0.0)
    return found.lipschitz_moduli.copy()


def _dense(game: Game) -> tuple[Array, Array]:
    """The moduli, and the size of each player's payoffs."""
    shape, pairs = game.shape, list(permutations(range(game.num_players), 2))
    work = math.prod(shape) * sum(min(shape[i], shape[j]) - 1 for i, j in pairs) / 2
    measure_pair = _interactions if work <= _EXACT_WORK_LIMIT else _interaction_bounds
    table = np.zeros((len(shape), len(shape)))
    for i, j in pairs:
        few, many = sorted((i, j), key=shape.__getitem__)
        others = [axis for axis in range(len(shape)) if axis not in (i, j)]
        slices = game.payoffs[i].transpose(few, many, *others)
        table[i, j] = measure_pair(slices.reshape(shape[few], shape[many], -1)).max()
    return np.hypot.reduce(table, axis=1), np.array([largest_magnitude(u) for u in game.payoffs])


def _on_edges(game: NetworkGame) -> tuple[Array, Array]:
    groups, moduli = list(blocks_of(game).groups()), np.zeros(game.num_players)
    work = sum(group.matrices.size * (min(group.matrices.shape[1:]) - 1) for group in groups) / 2
    measure_pairs = _interactions if work <= _EXACT_WORK_LIMIT else _interaction_bounds
    for group in groups:
        few, many = sorted((1, 2), key=group.matrices.shape.__getitem__)
        np.hypot.at(moduli, group.players, measure_pairs(group.matrices.transpose(few, many, 0)))
    return moduli, payoff_sizes(game)


def _interactions(slices: Array) -> Array:
    """G_ij of each matrix along the last axis."""
    largest = np.zeros(slices.shape[2])
    for a in range(len(slices) - 1):
        np.maximum(largest, np.ptp(slices[a + 1 :] - slices[a], axis=1).max(axis=0), out=largest)
    return largest / 4


def _interaction_bounds(slices: Array) -> Array:
    """The largest entry of each doubly centred matrix, in linear time."""
    centred = slices - slices.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    bounds: Array = np.abs(centred, out=centred).max(axis=(0, 1))
    return bounds
