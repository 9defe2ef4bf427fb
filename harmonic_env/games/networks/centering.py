"""A network's matrices, seen from a center q.

Ā_ij is A_ij less its q_i-mean in every column and its q_j-mean in every row: what is left of it
once neither player's own tastes count.
"""

import numpy as np

from harmonic_env.games.networks.blocks import Blocks, both_ways
from harmonic_env.games.shapes import Array


def less_column_means(matrices: Array, weights: Array) -> Array:
    """P_i A for a group (E, A, B), and the paid players' strategies (E, A)."""
    differences: Array = matrices - matrices[:, :1]  # a large common part would cost digits
    differences -= np.einsum("eab,ea->eb", differences, weights)[:, None]
    return differences


def doubly_centred(matrices: Array, own: Array, others: Array) -> Array:
    """Ā for a group, and the two sides' strategies."""
    return less_column_means(less_column_means(matrices, own).swapaxes(1, 2), others).swapaxes(1, 2)


def split_at(blocks: Blocks, center: Array) -> tuple[Array, Blocks]:
    """Return v_i(q) − ⟨v_i(q), q_i⟩ end to end, and Ā_ij both ways along every edge."""
    pairs = both_ways(blocks.pairs, blocks.counts.size)
    centred = Blocks(blocks.counts, pairs, np.zeros(blocks.counts[pairs].prod(axis=1).sum()))
    gains = np.zeros_like(center)
    for _, players, others, rows, columns, matrices in blocks.groups():
        strategic = less_column_means(matrices, center[rows])
        np.add.at(gains, rows, np.einsum("eab,eb->ea", strategic, center[columns]))
        interactions = less_column_means(strategic.swapaxes(1, 2), center[columns])
        centred.put(centred.find(players, others), interactions.swapaxes(1, 2))
    return gains, centred


def masses_and_center(blocks: Blocks, weights: Array) -> tuple[Array, Array]:
    """m (N,) and q (ΣA,) of a measure that is given end to end."""
    masses = blocks.per_player(np.add, weights)
    return masses, weights / masses[blocks.owners]
