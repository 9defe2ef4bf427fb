"""The records of a run in the JAX engine, gathered from its compiled calls."""

import jax
import numpy as np

from harmonic_env.engines.jax.rounds import Position
from harmonic_env.engines.ledger import TrajectoryKeeper
from harmonic_env.engines.plan import Plan
from harmonic_env.engines.swap_regret import check_swaps_fit
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import (
    NEVER,
    Counts,
    Records,
    Stops,
    columns,
    trajectory_capacity,
)

_ENTRIES_A_CALL, _MOST_RECORDS_A_CALL = 2**18, 256


class Book:
    """Says which rounds a call is to record, and keeps them.

    Attributes:
        rounds: how many have been entered.
        record_size: a record has the columns of `Records.table`, and then any sums.
        keeps_path: whether it wants the strategies of every round, for a trajectory.
    """

    def __init__(self, game: BaseGame, plan: Plan) -> None:
        self._plan, self._players, self._columns = plan, game.num_players, columns(game.shape)
        self._is_batch = isinstance(game, GameBatch)
        rows = len(game) if isinstance(game, GameBatch) else 1
        self._sums_at = self._columns.width
        if plan.swap_regret:
            check_swaps_fit(game.shape, rows)
            self._sums_at = self._columns.swap_regret.stop
        self.record_size = self._sums_at + (1 + self._players if plan.keeps_sums else 0)
        # It does not depend on the schedule, so that runs of any length share one compile.
        room = _ENTRIES_A_CALL // (self.record_size * rows)
        self._records_a_call = max(1, min(_MOST_RECORDS_A_CALL, room))

        self.rounds = self._count = 0
        # One slot more than the schedule: that after the last record holds the latest round.
        self._table = np.zeros((len(plan.schedule) + 1, self.record_size, rows))
        self._latest: Array = self._table[0]
        self._stop_rounds: Counts = np.full(rows, NEVER)
        self._stop_records: Array = self._table[0]
        points = 0 if self._is_batch else trajectory_capacity(game.shape)
        self._trajectory, self.keeps_path = TrajectoryKeeper(points, sum(game.shape)), points > 0

    @property
    def has_converged(self) -> bool:
        return bool(self._stop_rounds.max() < NEVER)

    def next_records(self) -> Counts:
        """The rounds that the next call may record, filled up with `NEVER`."""
        coming = self._plan.schedule[self._count : self._count + self._records_a_call]
        return np.append(coming, np.full(self._records_a_call - len(coming), NEVER))

    def within_reach(self, round: int) -> int:
        """That round, or an earlier one if a call has no room for the records until then."""
        return min(round, int(self.next_records()[-1]))

    def enter(self, position: Position, records: jax.Array) -> None:
        """What `play_rounds` has returned."""
        rounds = int(position.round)
        filled = int(self.next_records().searchsorted(rounds)) + 1
        self._table[self._count : self._count + filled] = np.asarray(records)[:filled]
        self._latest = self._table[self._count + filled - 1]
        if position.stop_rounds is not None:
            self._stop_rounds = np.array(position.stop_rounds)
            self._stop_records = np.array(position.stop_records)
        if position.path is not None and self._trajectory.has_room:
            path = np.asarray(position.path)[: rounds - self.rounds]
            self._trajectory.extend(self.rounds + 1, path)
        self.rounds, self._count = rounds, int(self._plan.schedule.searchsorted(rounds, "right"))

    def records(self, final: bool) -> Records:
        rounds = self._plan.schedule[: self._count]
        if final and self.rounds and self.rounds not in rounds[-1:]:
            rounds = np.append(rounds, self.rounds)
        table = self._table[: len(rounds)].transpose(2, 0, 1)
        has_stopped = self._stop_rounds < NEVER
        latest = np.where(has_stopped, self._stop_records, self._latest)
        stops = None
        if self._is_batch and has_stopped.any():
            stop_table = self._stop_records[: self._sums_at].T
            stops = Stops(self._stop_rounds, self._queries(self._stop_rounds), stop_table)
        records = Records(
            rounds,
            table[..., : self._sums_at],
            self._queries(rounds),
            latest[self._columns.averages].T.copy(),
            self._trajectory.trajectory(),
            stops,
            sums=table[..., self._sums_at :] if self._plan.keeps_sums else None,
        )
        return records if self._is_batch else records.of_row(0)

    def _queries(self, rounds: Counts) -> Counts:
        """Nobody probes."""
        return rounds[:, None].repeat(self._players, axis=1)
