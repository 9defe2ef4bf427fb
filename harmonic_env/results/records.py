"""Which rounds are recorded, and what a record holds."""

from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Array, Shape

Counts: TypeAlias = NDArray[np.int64]

DEFAULT_RECORDS = 2_000
MAX_RECORDS = 50_000_000

TRAIL_STEP = 0.02  # in the L1 norm of the whole profile
_TRAIL_POINTS = 20_000
_TRAIL_ACTIONS = 32


class Columns(NamedTuple):
    """A record is one row: the Nash gap in column 0, then these."""

    regret: slice
    reward: slice
    strategies: slice
    scores: slice  # the base scores y_n, from which the energy follows

    @property
    def width(self) -> int:
        return int(self.scores.stop)


@cache
def columns(shape: Shape) -> Columns:
    players, actions = len(shape), sum(shape)
    first = 1 + 2 * players
    return Columns(
        regret=slice(1, 1 + players),
        reward=slice(1 + players, first),
        strategies=slice(first, first + actions),
        scores=slice(first + actions, first + 2 * actions),
    )


class Trail(NamedTuple):
    """Strategies kept by distance travelled rather than by round, so that they draw smoothly."""

    rounds: Counts
    strategies: Array


class Records(NamedTuple):
    rounds: Counts  # (K,)
    table: Array  # (K, width)
    queries: Counts  # (K, N)
    average: Array  # the mean strategies over all rounds, end to end
    trail: Trail | None = None


def trail_capacity(shape: Shape) -> int:
    return _TRAIL_POINTS if sum(shape) <= _TRAIL_ACTIONS else 0


def record_schedule(rounds: int, record_every: int | None) -> Counts:
    """Return the rounds to record. The first and the last are always among them.

    By default: the first 200 rounds, 600 more spaced for a log axis, and 1,200 for a linear one.
    """
    if record_every is None and rounds > DEFAULT_RECORDS:
        spread = [np.arange(1, 200), np.geomspace(200, rounds, 600), np.linspace(200, rounds, 1200)]
        return np.unique(np.concatenate(spread).round().astype(np.int64))
    step = 1 if record_every is None else whole_number(record_every, "record_every", 1)
    if rounds // step > MAX_RECORDS:
        raise ValueError(f"{rounds // step:,} records are too many: raise record_every")
    multiples = np.arange(max(step, 2), rounds, step, dtype=np.int64)
    return np.concatenate([[1], multiples, [rounds]])[: None if rounds > 1 else 1]
