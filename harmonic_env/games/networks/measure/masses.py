"""The masses of a harmonic network, from the ratios that m_i Ā_ij + m_j Ā_jiᵀ = 0 fixes."""

from typing import TYPE_CHECKING

import numpy as np

from harmonic_env.games.networks.blocks import Blocks, Indices
from harmonic_env.games.shapes import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


def log_stakes(interactions: Blocks, noise: Array, tolerance: float) -> tuple[Array, Indices]:
    """Return log (m_i s_i) as the edges suggest it, and labels of the groups that it binds.

    Each group's scale is free. Whether the result fits every edge is left to the caller.

    Args:
        interactions: Ā_ij / s_i both ways, where s_i is the player's spread.
        noise: (N,), what rounding leaves in each player's interactions.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import lsqr

    players, (i, j) = interactions.counts.size, interactions.pairs.T
    own = interactions.per_pair(np.maximum, np.abs(interactions.entries))
    opposed = interactions.per_pair(np.add, interactions.entries * interactions.mirrored()) < 0
    norms = np.sqrt(interactions.per_pair(np.add, interactions.entries**2))
    back = interactions.find(j, i)
    binds = (i < j) & opposed & (np.maximum(own, own[back]) > tolerance)
    binds &= (own > noise[i]) & (own[back] > noise[j])
    i, j, back = i[binds], j[binds], back[binds]
    rises = np.log(norms[binds] / norms[back])  # from i to j
    trust = np.minimum(own[binds], own[back])
    groups = connected_groups(players, i, j)
    logs = _along_forest(groups, i, j, rises, trust)
    if i.size:
        # Rounding adds up along a cycle, and the forest leaves it all on one edge: spread it out.
        rows = np.tile(np.arange(i.size), 2)
        slopes = csr_matrix((np.r_[trust, -trust], (rows, np.r_[j, i])), shape=(i.size, players))
        logs += lsqr(slopes, trust * (rises - (logs[j] - logs[i])), iter_lim=300)[0]
    return logs, groups


def connected_groups(players: int, i: Indices, j: Indices) -> Indices:
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(graph_of(players, i, j, np.ones(i.size)), directed=False)[1]
    return labels.astype(np.int64)


def graph_of(players: int, i: Indices, j: Indices, weights: Array) -> "csr_matrix":
    from scipy.sparse import csr_matrix

    return csr_matrix((weights, (i.astype(np.int32), j.astype(np.int32))), shape=(players,) * 2)


def _along_forest(groups: Indices, i: Indices, j: Indices, rises: Array, trust: Array) -> Array:
    """Add up the rises from each group's first player, along the most trusted edges."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    root, firsts = groups.size, np.unique(groups, return_index=True)[1]  # a root above them all
    tails, heads = np.r_[i, firsts], np.r_[j, np.full(firsts.size, root)]
    tree = minimum_spanning_tree(graph_of(root + 1, tails, heads, 1 / np.r_[trust, firsts + 1]))
    order, parents = breadth_first_order(tree, root, directed=False)
    children = order[1:]
    steps = graph_of(root + 1, np.r_[i, j], np.r_[j, i], np.r_[rises, -rises])
    taken = np.asarray(steps[parents[children], children]).ravel()
    logs = [0.0] * (root + 1)
    for child, parent, rise in zip(
        children.tolist(), parents[children].tolist(), taken, strict=True
    ):
        logs[child] = logs[parent] + rise
    return np.array(logs[:root])
