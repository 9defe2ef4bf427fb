"""How much each player of a network can gain by deviating."""

import numpy as np

from harmonic_env.games.networks.blocks import Blocks
from harmonic_env.games.shapes import Array

_EXACT_WORK_LIMIT = 3e8  # subtractions, about a second


def largest_gains(blocks: Blocks) -> Array:
    """max over b, a of Σ_j max_c (A_ij[a, c] − A_ij[b, c]); for huge matrices, an upper bound."""
    groups, actions = list(blocks.groups()), blocks.owners.size
    tallest = max((group.rows.shape[1] for group in groups), default=0)
    work = tallest * actions + sum(group.matrices.size * group.rows.shape[1] for group in groups)
    if work > _EXACT_WORK_LIMIT:
        bounds = np.zeros(blocks.counts.size)
        for group in groups:
            np.add.at(bounds, group.players, np.ptp(group.matrices, axis=1).max(axis=1))
        return bounds
    best = np.zeros(actions)
    for abandoned in range(tallest):
        gains = np.zeros(actions)
        for *_, rows, _, matrices in groups:
            if abandoned < rows.shape[1]:
                np.add.at(gains, rows, (matrices - matrices[:, abandoned, None]).max(axis=2))
        np.maximum(best, gains, out=best)
    return blocks.per_player(np.maximum, best)
