"""Functions of the action profile that are sums over players and edges."""

import math
from collections.abc import Sequence

import numpy as np

from harmonic_env.games.networks.blocks import Blocks
from harmonic_env.games.networks.network import on_axes
from harmonic_env.games.shapes import MAX_PLAYERS, Array, checked_shape

_MOST_LISTED_PROFILES = 2**20


class PairwiseFunction:
    """φ(a) = Σ_i φ_i(a_i) + Σ_{i<j} φ_ij(a_i, a_j). Read it as `phi[a_0, a_1, …]`."""

    def __init__(self, singles: Array, pairs: Blocks) -> None:
        """`singles` are end to end, and `pairs` has each φ_ij both ways."""
        self._singles, self._pairs = singles, pairs

    def __getitem__(self, profile: Sequence[int]) -> float:
        blocks, actions = self._pairs, np.atleast_1d(profile)
        is_profile = actions.shape == blocks.counts.shape and actions.dtype.kind in "iu"
        if not is_profile or ((actions < 0) | (actions >= blocks.counts)).any():
            raise IndexError(
                f"expected {blocks.counts.size:,} actions, one a player, got {profile!r:.80}"
            )
        i, j = blocks.pairs.T
        places = blocks.offsets[:-1] + actions[i] * blocks.counts[j] + actions[j]
        singles = self._singles[blocks.starts[:-1] + actions]
        return float(singles.sum() + blocks.entries[places[i < j]].sum())

    def to_dense(self) -> Array:
        """φ at every profile, of shape (A_1, …, A_N), if the game has a dense form."""
        players = self._pairs.counts.size
        table = np.zeros(checked_shape(self._pairs.counts.tolist()))
        for i, single in enumerate(np.split(self._singles, self._pairs.starts[1:-1])):
            table += on_axes(single, (i,), players)
        for index, (i, j) in enumerate(self._pairs.pairs.tolist()):
            if i < j:
                table += on_axes(self._pairs.matrix_at(index), (i, j), players)
        return table

    def __repr__(self) -> str:
        return f"<PairwiseFunction of {self._pairs.counts.size:,} players' actions>"


def largest_value(phi: PairwiseFunction) -> float:
    """max |φ|, or an upper bound where profiles are too many: the problem is NP-hard."""
    singles, blocks = phi._singles, phi._pairs
    if blocks.counts.size <= MAX_PLAYERS and (
        math.prod(blocks.counts.tolist()) <= _MOST_LISTED_PROFILES
    ):
        return float(np.abs(phi.to_dense()).max())
    highest, lowest = singles.copy(), singles.copy()
    for group in blocks.groups():
        np.add.at(highest, group.rows, group.matrices.max(axis=2) / 2)
        np.add.at(lowest, group.rows, group.matrices.min(axis=2) / 2)
    top, bottom = blocks.per_player(np.maximum, highest), blocks.per_player(np.minimum, lowest)
    return float(max(top.sum(), -bottom.sum()))
