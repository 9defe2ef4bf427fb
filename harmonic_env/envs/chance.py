"""Random draws, for one game or a batch. The batch is the first axis of every `size`."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Array

Seed: TypeAlias = int | Sequence[int] | None
Drawn: TypeAlias = int | NDArray[np.int64]  # an action, or one a row

_NUMBERS_AHEAD = 2**20  # in all rows together


class RowGenerators:
    """A generator for each row, so that a row draws what its game alone would.

    With `reads_ahead`, which is far faster, all draws must be of one distribution.

    Attributes:
        generators: one a row.
        stock: the numbers that were read ahead and come next, (count, rows).
    """

    def __init__(self, seeds: Sequence[int | Sequence[int]], reads_ahead: bool) -> None:
        self.generators = [np.random.default_rng(seed) for seed in seeds]
        self._ahead = min(4_096, _NUMBERS_AHEAD // len(seeds)) if reads_ahead else 0
        self.stock = np.empty((0, len(seeds)))

    def random(self, size: tuple[int, ...]) -> Array:
        return self._take(np.random.Generator.random, size)

    def normal(self, mean: float, deviation: float, size: Any) -> Array:
        return mean + deviation * self._take(np.random.Generator.standard_normal, size)

    def _take(self, distribution: Callable[..., Array], size: tuple[int, ...]) -> Array:
        count = math.prod(size[1:])
        if len(self.stock) < count:
            fresh = [distribution(each, max(count, self._ahead)) for each in self.generators]
            self.stock = np.concatenate([self.stock, np.array(fresh).T])
        taken, self.stock = self.stock[:count], self.stock[count:]
        return taken.T.reshape(size)


Chance: TypeAlias = np.random.Generator | RowGenerators


def checked_seed(seed: Any, rows: int | None) -> int | list[int] | None:
    """None, a whole number or, for a batch of so many rows, one a row."""
    if rows is None or np.ndim(seed) == 0:
        return None if seed is None else whole_number(seed, "the seed", 0)
    if len(seed) != rows:
        raise ValueError(f"expected one seed, or one for each of {rows:,} rows, got {len(seed):,}")
    return [whole_number(each, "a seed", 0) for each in seed]


def draw(strategy: Array, chance: Chance) -> Drawn:
    """An action from a strategy (A,), or (B,) of them from (B, A)."""
    if strategy.ndim == 1 and isinstance(chance, np.random.Generator):
        sums = list(accumulate(strategy.tolist()))
        return bisect_right(sums, chance.random() * sums[-1])
    cumulative = strategy.T.cumsum(axis=0)
    thresholds = chance.random((len(strategy),)) * cumulative[-1]
    drawn: NDArray[np.int64] = (thresholds >= cumulative).sum(axis=0)
    return drawn
