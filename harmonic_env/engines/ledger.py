"""Exact metrics of rounds played through an environment, for one game or a batch."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harmonic_env.engines.swap_regret import SwapRegret, check_swaps_fit
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.results.records import (
    NEVER,
    TRAJECTORY_STEP,
    Counts,
    Records,
    Stops,
    Trajectory,
    columns,
    trajectory_capacity,
)

_QUEUE_ENTRIES = 100_000
_SHORTEST_QUEUE, _LONGEST_QUEUE = 16, 512


class Rounds(NamedTuple):
    """One seat in Q rounds. Each is (Q, A) or (Q, 1), with any rows as a middle axis."""

    strategies: Array
    best: Array
    gaps: Array
    regrets: Array  # so far, for each action
    totals: Array  # the sum of the strategies so far

    @property
    def rewards(self) -> Array:
        return self.best - self.gaps

    def picked(self, rounds: Counts) -> "Rounds":
        if len(rounds) == len(self.gaps):  # all of them, with no copy
            return self
        return Rounds(*(values[rounds] for values in self))


class _Entry(NamedTuple):
    """One round, as it was handed in. Each member has an item for each seat."""

    profile: list[Array]
    field: list[Array]
    scores: list[Array]  # or none at all
    probes: Sequence[int]


class Ledger:
    """Takes every round, and keeps the scheduled ones.

    Small rounds wait in a short queue and are measured together, which costs far less than one by
    one. In a `GameBatch` every array has a row for each game.
    """

    def __init__(
        self, game: BaseGame, schedule: Counts, swap_regret: bool = False, keeps_sums: bool = False
    ) -> None:
        shape, batch = game.shape, (len(game),) if isinstance(game, GameBatch) else ()
        games = math.prod(batch)
        self.rounds = 0
        self._shape, self._schedule = shape, schedule
        self._columns, self._slices = columns(shape), player_slices(shape)
        length = min(_LONGEST_QUEUE, _QUEUE_ENTRIES // (sum(shape) * games))
        self._queue_length = length if length >= _SHORTEST_QUEUE else 1
        self._queue: list[_Entry] = []
        self._settled = self._queue
        self._seats: list[Rounds] = []
        seats, width = self._seat_count(), self._columns.width
        self._swaps: list[SwapRegret] = []
        if swap_regret:
            check_swaps_fit(shape, games)
            self._swaps = [SwapRegret() for _ in range(seats)]
            width = self._columns.swap_regret.stop
        # One row more than the schedule: the slot after the last record holds the latest round.
        slots = len(schedule) + 1
        self._table = np.zeros((slots, width, *batch)).swapaxes(1, -1)
        self._probes = np.zeros((slots, seats), np.int64)
        self._sums = np.zeros((slots, *batch, 1 + len(shape))) if keeps_sums else None
        self._count = 0
        self._trajectory = TrajectoryKeeper(0 if batch else trajectory_capacity(shape), sum(shape))
        self._stops: Stops | None = None

    def add(
        self, profile: list[Array], field: list[Array], scores: list[Array], probes: Sequence[int]
    ) -> None:
        """Enter one round. `scores` may be empty; `probes` counts each seat's so far."""
        self._queue.append(_Entry(profile, field, scores, probes))
        self.rounds += 1
        if len(self._queue) >= self._queue_length:
            self._settle()

    def add_all(self, profiles: Sequence[Array], fields: Sequence[Array]) -> None:
        """Enter Q rounds without scores or probes. Each array has the rounds as its first axis."""
        self._settle()
        self.rounds += len(profiles[0])
        self._settled = [_Entry([], [], [], [0] * len(profiles))] * len(profiles[0])
        self._enter(zip(profiles, fields, strict=True))

    def stop(self, games: Counts) -> None:
        """Let the latest round be the last that counts for these rows of a batch."""
        self._write_latest()
        latest, size = self._table[self._count], self._table.shape[1]
        if self._stops is None:
            queries = np.full((size, len(self._shape)), NEVER)
            self._stops = Stops(np.full(size, NEVER), queries, np.zeros_like(latest))
        self._stops.rounds[games], self._stops.table[games] = self.rounds, latest[games]
        self._stops.queries[games] = self.rounds + self._probes[self._count]

    def records(self, final: bool) -> Records:
        self._write_latest()
        rounds = self._schedule[: self._count]
        if final and self.rounds and self.rounds not in rounds[-1:]:
            rounds = np.append(rounds, self.rounds)
        queries = rounds[:, None] + self._probes[: len(rounds)]
        latest = self._table[self._count]
        if self._stops is not None:
            latest = np.where(self._stops.rounds[:, None] == NEVER, latest, self._stops.table)
        return Records(
            rounds=rounds,
            table=np.moveaxis(self._table[: len(rounds)], 0, -2),
            queries=queries,
            average=latest[..., self._columns.averages].copy(),
            trajectory=self._trajectory.trajectory(),
            stops=self._stops,
            sums=None if self._sums is None else np.moveaxis(self._sums[: len(rounds)], 0, -2),
        )

    def _settle(self) -> None:
        if not self._queue:
            return
        self._settled, self._queue = self._queue, []
        profiles, fields, _, _ = zip(*self._settled, strict=True)
        by_seat = zip(zip(*profiles, strict=True), zip(*fields, strict=True), strict=True)
        self._enter((_stacked(x), _stacked(v)) for x, v in by_seat)

    def _enter(self, by_seat: Iterable[tuple[Array, Array]]) -> None:
        """Measure the rounds just settled, from each seat's strategies and payoff vectors."""
        before, self._seats = self._seats, []
        for seat, (x, v) in enumerate(by_seat):
            self._seats.append(_measure(x, v, before[seat] if before else None))
            if self._swaps:
                self._swaps[seat].extend(x, v)
        first_round = self.rounds - len(self._settled) + 1
        if self._sums is not None:
            self._add_to_sums(self._sums, first_round)
        count = int(self._schedule.searchsorted(self.rounds, side="right"))
        if count > self._count:
            self._write(self._schedule[self._count : count] - first_round)
            self._count = count
        if self._trajectory.has_room:
            rows = [seat.strategies.reshape(len(self._settled), -1) for seat in self._seats]
            self._trajectory.extend(first_round, np.hstack(rows))

    def _add_to_sums(self, sums: Array, first_round: int) -> None:
        terms = np.concatenate([self._nash_gaps(self._seats), self._rewards(self._seats)], axis=-1)
        if len(terms) == 1:
            sums[self._count] += terms[0]
        else:
            slots = self._schedule.searchsorted(np.arange(first_round, self.rounds + 1))
            firsts = np.flatnonzero(np.diff(slots, prepend=-1))
            sums[slots[firsts]] += np.add.reduceat(terms, firsts)

    def _write_latest(self) -> None:
        self._settle()
        if self.rounds:
            self._write(np.array([len(self._settled) - 1]))

    def _write(self, kept: Counts) -> None:
        """Write these of the rounds last settled to the next slots."""
        slots = slice(self._count, self._count + len(kept))
        rows, where = self._table[slots], self._columns
        entries = [self._settled[k] for k in kept.tolist()]
        seats = [seat.picked(kept) for seat in self._seats]
        round_numbers = self.rounds - len(self._settled) + 1 + kept

        self._probes[slots] = [entry.probes for entry in entries]
        rows[..., :1] = self._nash_gaps(seats)
        rows[..., where.reward] = self._rewards(seats)
        for index, seat in enumerate(seats):
            player, actions = slice(index, index + 1), self._slices[index]
            averages = (seat.totals.T / round_numbers).T
            self._fill(rows[..., where.regret], player, seat.regrets.max(axis=-1, keepdims=True))
            self._fill(rows[..., where.strategies], actions, seat.strategies)
            self._fill(rows[..., where.averages], actions, averages)
            if self._swaps:
                self._fill(rows[..., where.swap_regret], player, self._swaps[index].by_round[kept])
            if entries[0].scores:
                scores = _scores(entries, index, seat.strategies.shape[1:])
                self._fill(rows[..., where.scores], actions, scores)

    def _fill(self, of_all_players: Array, own: slice, values: Array) -> None:
        self._own_columns(of_all_players, own)[...] = values

    # How seats make up the players: one each, unless a subclass says otherwise.

    def _seat_count(self) -> int:
        return len(self._shape)

    def _own_columns(self, of_all_players: Array, own: slice) -> Array:
        """A view of one seat's share of some columns."""
        return of_all_players[..., own]

    def _nash_gaps(self, seats: Sequence[Rounds]) -> Array:
        first, *others = (seat.gaps for seat in seats)
        return sum(others, first)

    def _rewards(self, seats: Sequence[Rounds]) -> Array:
        return np.concatenate([seat.rewards for seat in seats], axis=-1)


def _scores(entries: Sequence[_Entry], seat: int, shape: Shape) -> Array:
    scores = [entry.scores[seat] for entry in entries]
    if scores[0].shape != shape:  # one vector for all rows, before any feedback
        scores = [np.broadcast_to(y, shape) for y in scores]
    return _stacked(scores)


def _measure(x: Array, v: Array, before: Rounds | None) -> Rounds:
    # Everything is measured from the best payoff, so that a large common part cancels first.
    best = v.max(axis=-1, keepdims=True)
    shortfalls = best - v
    if x.ndim == 2:  # one game sums in the order that its stored and published digits have
        gaps = np.add.reduceat(shortfalls * x, [0], axis=-1)
    else:
        gaps = np.einsum("...a,...a->...", shortfalls, x)[..., None]
    regrets = _running_sum(before.regrets[-1] if before else 0.0, gaps - shortfalls)
    return Rounds(x, best, gaps, regrets, _running_sum(before.totals[-1] if before else 0.0, x))


def _running_sum(start: Array | float, terms: Array) -> Array:
    return start + (terms if len(terms) == 1 else terms.cumsum(axis=0))


def _stacked(rounds: Sequence[Array]) -> Array:
    """Rounds on a new first axis, with any rows still last in memory."""
    if len(rounds) == 1:
        return rounds[0][None]
    if rounds[0].ndim == 1:
        return np.array(rounds)
    return np.array([rows.T for rows in rounds]).swapaxes(1, 2)


class TrajectoryKeeper:
    def __init__(self, capacity: int, actions: int) -> None:
        self._rounds = np.empty(capacity, np.int64)
        self._strategies = np.empty((capacity, actions))
        self._count, self._travelled = 0, 0.0
        self._previous = np.zeros((1, actions))  # far from any profile, so round 1 is kept

    @property
    def has_room(self) -> bool:
        return self._count < len(self._rounds)

    def extend(self, first_round: int, strategies: Array) -> None:
        moves = np.abs(np.diff(strategies, axis=0, prepend=self._previous)).sum(axis=1)
        travelled = np.append(self._travelled, moves).cumsum()
        kept = np.flatnonzero(np.diff(travelled // TRAJECTORY_STEP))[
            : len(self._rounds) - self._count
        ]
        free = slice(self._count, self._count + len(kept))
        self._rounds[free], self._strategies[free] = first_round + kept, strategies[kept]
        self._count, self._travelled, self._previous = free.stop, travelled[-1], strategies[-1:]

    def trajectory(self) -> Trajectory | None:
        used = slice(self._count)
        return Trajectory(self._rounds[used], self._strategies[used]) if self._count else None
