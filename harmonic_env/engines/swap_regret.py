"""Swap regret, summed over every round."""

import numpy as np

from harmonic_env.games.shapes import MAX_ENTRIES, Array, Shape

_ENTRIES_AT_ONCE = 250_000


class SwapRegret:
    """What one seat would have gained by the best rule "where I played a, play b instead".

        Σ_a max_b Σ_n x_n[a] (v_n[b] − v_n[a])

    Attributes:
        by_round: its value after each of the rounds last entered: (Q, 1), or (Q, B, 1).
    """

    def __init__(self) -> None:
        self._gains: Array | float = 0.0  # [a, b], with any rows as a last axis
        self.by_round: Array = np.empty((0, 1))

    def extend(self, strategies: Array, payoffs: Array) -> None:
        """Enter Q rounds of x and v, each (Q, A) or (Q, B, A)."""
        x, v = strategies.swapaxes(1, -1), payoffs.swapaxes(1, -1)
        self.by_round = np.empty((*strategies.shape[:-1], 1))
        length = max(1, _ENTRIES_AT_ONCE // (x[0].size * x.shape[1]))
        for first in range(0, len(x), length):
            piece = slice(first, first + length)
            gains = v[piece, None] - v[piece, :, None]
            gains *= x[piece, :, None]
            if len(gains) > 1:
                gains = gains.cumsum(axis=0)
            gains += self._gains
            self._gains = gains[-1].copy() if len(gains) > 1 else gains[0]
            self.by_round[piece, ..., 0] = gains.max(axis=2).sum(axis=1)


def check_swaps_fit(shape: Shape, games: int) -> None:
    if (sums := games * sum(count**2 for count in shape)) > MAX_ENTRIES:
        raise ValueError(
            f"swap regret keeps a sum for each pair of a player's actions in each game: that is "
            f"{sums:,} here, and the limit is {MAX_ENTRIES:,}"
        )
