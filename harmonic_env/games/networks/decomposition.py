"""A network game as potential + harmonic + nonstrategic, each again on the network.

The potential is φ = Σ_i φ_i + Σ_{i<j} φ_ij, where

    φ_i = v_i(q) − ⟨v_i(q), q_i⟩,    φ_ij = (m_i Ā_ij + m_j Ā_jiᵀ) / (m_i + m_j)
"""

import math
from typing import NamedTuple

import numpy as np

from harmonic_env.games.base import given_names
from harmonic_env.games.networks.blocks import Blocks, zero_blocks
from harmonic_env.games.networks.centering import less_column_means, masses_and_center, split_at
from harmonic_env.games.networks.network import NetworkGame, blocks_of, network_of, payoff_sizes
from harmonic_env.games.networks.potential import PairwiseFunction
from harmonic_env.games.networks.spreads import largest_gains
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.tolerances import EPSILON


class NetworkParts(NamedTuple):
    potential: NetworkGame
    harmonic: NetworkGame
    nonstrategic: NetworkGame
    potential_function: PairwiseFunction
    potential_norm: float
    harmonic_norm: float


def network_parts(game: NetworkGame, weights: Array) -> NetworkParts:
    blocks = blocks_of(game)
    masses, center = masses_and_center(blocks, weights)
    singles, centred = split_at(blocks, center)
    i, j = centred.pairs.T
    own, other = masses[i] / (masses[i] + masses[j]), masses[j] / (masses[i] + masses[j])
    forth, back, spread = centred.entries, centred.mirrored(), centred.per_entry

    # What is only rounding would otherwise pass for a game with a structure of its own.
    rounding = EPSILON * (64 * largest_gains(blocks) + 2 * payoff_sizes(game))
    singles *= (blocks.per_player(np.maximum, np.abs(singles)) > rounding)[blocks.owners]
    shared = spread(own) * forth + spread(other) * back
    pairs = _cleaned(centred, shared, own * rounding[i] + other * rounding[j])
    opposed = spread(other) * (forth - back)
    harmonic = _cleaned(centred, opposed, other * (rounding[i] + rounding[j]))

    return NetworkParts(
        _variant(game, _on_first_edges(singles, pairs), "potential part"),
        _variant(game, harmonic, "harmonic part", center),
        _variant(game, _nonstrategic(blocks, center), "nonstrategic part"),
        PairwiseFunction(singles, pairs),
        _norm(singles, pairs, masses, center),
        _norm(np.zeros_like(singles), harmonic, masses, center),
    )


def _cleaned(layout: Blocks, entries: Array, rounding: Array) -> Blocks:
    is_real = layout.per_pair(np.maximum, np.abs(entries)) > rounding
    return layout.holding(np.where(layout.per_entry(is_real), entries, 0.0))


def _on_first_edges(singles: Array, pairs: Blocks) -> Blocks:
    """A network has no terms of one player, so φ_i goes into each column of i's first matrix."""
    result = pairs.holding(pairs.entries.copy())
    is_first = np.diff(pairs.pairs[:, 0], prepend=-1) > 0
    for which, _, _, rows, _, matrices in pairs.groups():
        result.put(which, matrices + (singles[rows] * is_first[which, None])[:, :, None])
    return result


def _nonstrategic(blocks: Blocks, center: Array) -> Blocks:
    result = zero_blocks(blocks.counts, blocks.pairs)
    for which, _, _, rows, _, matrices in blocks.groups():
        means = matrices[:, :1] - less_column_means(matrices, center[rows])[:, :1]
        result.put(which, np.broadcast_to(means, matrices.shape))
    return result


def _norm(singles: Array, pairs: Blocks, masses: Array, center: Array) -> float:
    """√(Σ m_i E_q u_i²). Centred terms are uncorrelated under q, so their squares add."""
    scale = max(np.abs(singles).max(), np.abs(pairs.entries).max(initial=0.0)) or 1.0
    total = (masses[pairs.owners] * center) @ (singles / scale) ** 2
    for _, players, _, rows, columns, matrices in pairs.groups():
        squares = np.einsum("ea,eab,eb->e", center[rows], (matrices / scale) ** 2, center[columns])
        total += masses[players] @ squares
    return float(scale * math.sqrt(total))


def _variant(
    game: NetworkGame, blocks: Blocks, label: str, center: Array | None = None
) -> NetworkGame:
    name = f"{label} of {game.name}" if game.name else label
    return network_of(blocks, name, *given_names(game), likely_center=center)
