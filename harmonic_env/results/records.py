"""Which rounds are recorded, and what a record holds."""

from itertools import accumulate, pairwise, starmap
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Array, Shape

Counts: TypeAlias = NDArray[np.int64]

DEFAULT_RECORDS = 2_000
MAX_RECORDS = 50_000_000
NEVER = 2**62
_DEFAULT_BYTES, _MOST_BYTES = 240_000_000, 256 * 10**9

TRAJECTORY_STEP = 0.02  # in the L1 norm of the whole profile
_TRAJECTORY_POINTS = 20_000
_TRAJECTORY_ACTIONS = 32


class Columns(NamedTuple):
    """A record is one row: the Nash gap in column 0, then these."""

    regret: slice
    reward: slice
    strategies: slice
    averages: slice  # the mean strategies so far
    scores: slice  # the base scores y_n, from which the energy follows

    @property
    def width(self) -> int:
        return int(self.scores.stop)

    @property
    def swap_regret(self) -> slice:
        """These lie beyond the `width`, and only in the records of a run that asked for them."""
        return slice(self.width, self.width + self.regret.stop - self.regret.start)


def columns(shape: Shape) -> Columns:
    players, actions = len(shape), sum(shape)
    edges = accumulate((players, players, actions, actions, actions), initial=1)
    return Columns(*starmap(slice, pairwise(edges)))


class Trajectory(NamedTuple):
    """Strategies kept by distance travelled rather than by round, so that they draw smoothly."""

    rounds: Counts
    strategies: Array


class Stops(NamedTuple):
    """Where the games of a batch reached the tolerance. One that has not has `NEVER`."""

    rounds: Counts  # (B,)
    queries: Counts  # (B, N)
    table: Array  # (B, width)


class Records(NamedTuple):
    """Of one game, or of a batch, whose `table` and `average` have a leading axis."""

    rounds: Counts  # (K,)
    table: Array  # (K, width)
    queries: Counts  # (K, N)
    average: Array  # the mean strategies over all rounds, end to end
    trajectory: Trajectory | None = None
    stops: Stops | None = None
    drawing_players: tuple[int, ...] = ()  # those who were measured by their draws
    # If the plan keeps them, (K, 1 + N): the sums of the Nash gap and of each player's reward since
    # the record before. A difference of running totals would lose small gaps.
    # The compiled engine adds a last column, the sum of the Nash gaps of the probes.
    sums: Array | None = None

    def picked(self, records: slice | Counts) -> "Records":
        rounds, queries = self.rounds[records], self.queries[records]
        table = self.table[..., records, :]
        return self._replace(rounds=rounds, table=table, queries=queries, sums=None)

    def hold_stopped_games(self) -> None:
        """From its stop on, a game's records repeat the last one that counts."""
        if self.stops is not None:
            for k, played in enumerate(self.rounds.tolist()):
                has_stopped = self.stops.rounds <= played
                np.copyto(self.table[:, k], self.stops.table, where=has_stopped[:, None])

    def of_row(self, row: int) -> "Records":
        """One game of a batch, as if it had been played alone. The stopped games must be held."""
        rounds, table, queries = self.rounds, self.table[row], self.queries
        if self.stops is not None and self.stops.rounds[row] != NEVER:
            count = rounds.searchsorted(self.stops.rounds[row]) + 1
            rounds, table = np.minimum(rounds[:count], self.stops.rounds[row]), table[:count]
            queries = np.minimum(queries[:count], self.stops.queries[row])
        sums = None if self.sums is None else self.sums[row]
        return self._replace(
            rounds=rounds, table=table, queries=queries, average=self.average[row], stops=None,
            sums=sums,
        )  # fmt: skip

    def status_of_row(self, row: int, status: str) -> str:
        return status if self.stops is None or self.stops.rounds[row] == NEVER else "converged"


def trajectory_capacity(shape: Shape) -> int:
    return _TRAJECTORY_POINTS if sum(shape) <= _TRAJECTORY_ACTIONS else 0


def affordable_records(shape: Shape, games: int) -> int:
    """How many default records of so many games stay under 250 MB, with a spare one."""
    return max(1, min(DEFAULT_RECORDS, _DEFAULT_BYTES // _record_bytes(shape, games) - 1))


def check_records_fit(records: int, shape: Shape, games: int) -> None:
    if (size := records * _record_bytes(shape, games)) > _MOST_BYTES:
        raise ValueError(
            f"{records:,} records would take {size / 1e9:,.0f} GB, and the limit is "
            f"{_MOST_BYTES / 1e9:.0f} GB: raise record_every"
        )


def _record_bytes(shape: Shape, games: int) -> int:
    return 8 * (games * columns(shape).width + len(shape))


def record_schedule(rounds: int, record_every: int | None, most: int = DEFAULT_RECORDS) -> Counts:
    """Return the rounds to record: the last and, unless `most` is 1, the first.

    By default a tenth of `most` are the first rounds, three tenths are spaced for a log axis, and
    the rest for a linear one.
    """
    if record_every is None and rounds > most:
        first = max(1, most // 10)
        spread = [
            np.arange(1, first),
            np.geomspace(first, rounds, most * 3 // 10),
            np.linspace(first, rounds, max(2, most * 6 // 10)),
        ]
        return np.unique(np.concatenate(spread).round().astype(np.int64))[-most:]
    step = 1 if record_every is None else whole_number(record_every, "record_every", 1)
    step = min(step, rounds)
    if rounds // step > MAX_RECORDS:
        raise ValueError(
            f"{rounds // step:,} records are over the limit of {MAX_RECORDS:,}: raise record_every"
        )
    if rounds == 1:
        return np.ones(1, np.int64)
    multiples = np.arange(max(step, 2), rounds, step, dtype=np.int64)
    return np.concatenate([[1], multiples, [rounds]])
