"""The rounds of one compiled call, on their way into the ledger."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from harmonic_env.engines.ledger import Ledger
from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.games.strategies import nash_gap
from harmonic_env.results.records import NEVER, Counts


class Played(NamedTuple):
    """Each player's strategies and payoff vectors in Q rounds: (Q, A), or in a batch (Q, B, A)."""

    profile: list[Array]
    field: list[Array]

    @classmethod
    def read(cls, vectors: Array, shape: Shape, is_batch: bool) -> "Played":
        """From what `play_rounds` returns."""
        by_row = vectors.swapaxes(1, 2) if is_batch else vectors[..., 0]
        parts = [by_row[..., own] for own in player_slices(shape + shape)]
        return cls(parts[: len(shape)], parts[len(shape) :])

    def first_invalid_action(self) -> tuple[int, int] | None:
        """The index of its round, and the player. All its weights are NaN."""
        faults = []
        for player, strategies in enumerate(self.profile):
            is_invalid = np.isnan(strategies[..., 0])
            if is_invalid.any():
                faults.append((int(is_invalid.nonzero()[0][0]), player))
        return min(faults, default=None)

    def rounds_to(self, tolerance: float) -> Counts:
        """(B,) or (1,): after how many of these rounds each game is first within it, or `NEVER`."""
        gaps = nash_gap(self.profile, self.field)
        is_within = gaps.reshape(len(gaps), -1) <= tolerance
        return np.where(is_within.any(axis=0), is_within.argmax(axis=0) + 1, NEVER)

    def enter(self, ledger: Ledger, rounds: int, piece: int, stops: Counts | None) -> None:
        """Enter the first `rounds`, a `piece` at a time, and end each row after its `stops`."""
        stop_rounds = set() if stops is None else set(stops[stops <= rounds].tolist())
        for first, end in pairwise(sorted({*range(0, rounds, piece), *stop_rounds, rounds})):
            ledger.add_all([x[first:end] for x in self.profile], [v[first:end] for v in self.field])
            if end in stop_rounds:
                ledger.stop(np.flatnonzero(stops == end))
