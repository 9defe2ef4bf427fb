"""Exact metrics of rounds played through an environment."""

from collections.abc import Sequence

import numpy as np

from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.results.records import TRAIL_STEP, Counts, Records, Trail, columns, trail_capacity


class Ledger:
    """Takes every round, and keeps the scheduled ones.

    Rounds wait in a short queue and are measured together, which costs far less than one by one.
    """

    def __init__(self, shape: Shape, schedule: Counts) -> None:
        self.rounds = 0
        self._shape, self._schedule, self._columns = shape, schedule, columns(shape)
        self._firsts = [own.start for own in player_slices(shape)]
        self._queue_length = max(1, min(512, 100_000 // sum(shape)))
        self._queue: list[tuple[list[Array], list[Array], list[Array], Sequence[int]]] = []
        self._regrets, self._totals = np.zeros(sum(shape)), np.zeros(sum(shape))
        # One row more than the schedule: the slot after the last record holds the latest round.
        self._table = np.zeros((len(schedule) + 1, self._columns.width))
        self._probes = np.zeros((len(schedule) + 1, len(shape)), np.int64)
        self._count = 0
        self._trail = _TrailKeeper(shape)

    def add(
        self, profile: list[Array], field: list[Array], scores: list[Array], probes: Sequence[int]
    ) -> None:
        """Enter one round. `scores` may be empty; `probes` counts each player's so far."""
        self._queue.append((profile, field, scores, probes))
        self.rounds += 1
        if len(self._queue) >= self._queue_length:
            self._settle()

    def records(self, final: bool) -> Records:
        self._settle()
        rounds = self._schedule[: self._count]
        if final and self.rounds and rounds[-1] != self.rounds:
            rounds = np.append(rounds, self.rounds)
        return Records(
            rounds=rounds,
            table=self._table[: len(rounds)],
            queries=rounds[:, None] + self._probes[: len(rounds)],
            average=self._totals / max(self.rounds, 1),
            trail=self._trail.trail(),
        )

    def _settle(self) -> None:
        queue, self._queue = self._queue, []
        if not queue:
            return
        profiles, fields, scores, probes = zip(*queue, strict=True)
        x, v = _rows(profiles), _rows(fields)
        # Everything is measured from the best payoff, so that a large common part cancels first.
        best = np.maximum.reduceat(v, self._firsts, axis=1)
        shortfalls = np.repeat(best, self._shape, axis=1) - v
        gaps = np.add.reduceat(shortfalls * x, self._firsts, axis=1)
        regrets = self._regrets + (np.repeat(gaps, self._shape, axis=1) - shortfalls).cumsum(axis=0)

        first_round = self.rounds - len(queue) + 1
        count = int(self._schedule.searchsorted(self.rounds, side="right"))
        kept = np.append(self._schedule[self._count : count] - first_round, len(queue) - 1)
        rows = self._table[self._count : count + 1]
        rows[:, 0] = gaps[kept].sum(axis=1)
        rows[:, self._columns.regret] = np.maximum.reduceat(regrets[kept], self._firsts, axis=1)
        rows[:, self._columns.reward] = (best - gaps)[kept]
        rows[:, self._columns.strategies] = x[kept]
        if scores[0]:
            rows[:, self._columns.scores] = _rows([scores[k] for k in kept])
        self._probes[self._count : count + 1] = [probes[k] for k in kept]
        self._regrets, self._totals, self._count = regrets[-1], self._totals + x.sum(axis=0), count
        self._trail.extend(first_round, x)


class _TrailKeeper:
    def __init__(self, shape: Shape) -> None:
        capacity = trail_capacity(shape)
        self._rounds = np.empty(capacity, np.int64)
        self._strategies = np.empty((capacity, sum(shape)))
        self._count, self._travelled = 0, 0.0
        self._previous = np.zeros((1, sum(shape)))  # far from any profile, so round 1 is kept

    def extend(self, first_round: int, strategies: Array) -> None:
        room = len(self._rounds) - self._count
        if room == 0:
            return
        moves = np.abs(np.diff(strategies, axis=0, prepend=self._previous)).sum(axis=1)
        travelled = np.append(self._travelled, moves).cumsum()
        kept = np.flatnonzero(np.diff(travelled // TRAIL_STEP))[:room]
        free = slice(self._count, self._count + len(kept))
        self._rounds[free], self._strategies[free] = first_round + kept, strategies[kept]
        self._count, self._travelled, self._previous = free.stop, travelled[-1], strategies[-1:]

    def trail(self) -> Trail | None:
        used = slice(self._count)
        return Trail(self._rounds[used], self._strategies[used]) if self._count else None


def _rows(rounds: Sequence[list[Array]]) -> Array:
    flat = np.concatenate([vector for vectors in rounds for vector in vectors])
    return flat.reshape(len(rounds), -1)
