"""Random draws, for one game or a batch. The batch is the last axis of every `size`."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Array

Seed: TypeAlias = int | Sequence[int] | None

_NUMBERS_AHEAD = 2**20  # in all rows together


class RowGenerators:
    """A generator for each row, so that a row draws what its game alone would.

    With `reads_ahead`, which is far faster, all draws must be of one distribution.
    """

    def __init__(self, seeds: Sequence[Any], reads_ahead: bool) -> None:
        self._generators = [np.random.default_rng(seed) for seed in seeds]
        self._ahead = min(4_096, _NUMBERS_AHEAD // len(seeds)) if reads_ahead else 0
        self._stock = np.empty((0, len(seeds)))

    def random(self, size: tuple[int, ...]) -> Array:
        return self._take(np.random.Generator.random, size)

    def standard_normal(self, size: tuple[int, ...]) -> Array:
        return self._take(np.random.Generator.standard_normal, size)

    def _take(self, distribution: Callable[..., Any], size: tuple[int, ...]) -> Array:
        count = math.prod(size[:-1])
        if len(self._stock) < count:
            fresh = [distribution(each, max(count, self._ahead)) for each in self._generators]
            self._stock = np.concatenate([self._stock, np.array(fresh).T])
        taken, self._stock = self._stock[:count], self._stock[count:]
        return taken.reshape(size)


Chance: TypeAlias = np.random.Generator | RowGenerators


def checked_seed(seed: Any, rows: int | None) -> int | list[int] | None:
    """None, a whole number or, for a batch of so many rows, one a row."""
    if rows is None or np.ndim(seed) == 0:
        return None if seed is None else whole_number(seed, "the seed", 0)
    if len(seed) != rows:
        raise ValueError(f"expected one seed, or one for each of {rows:,} rows, got {len(seed):,}")
    return [whole_number(each, "a seed", 0) for each in seed]


def draw(strategy: Array, chance: Chance) -> Any:
    """An action from a strategy (A,), or (B,) of them from (B, A)."""
    cumulative = strategy.cumsum(axis=-1)
    if isinstance(chance, np.random.Generator) and strategy.ndim == 1:
        return int(cumulative.searchsorted(chance.random() * cumulative[-1], side="right"))
    return (chance.random((len(strategy),)) * cumulative.T[-1] >= cumulative.T).sum(axis=0)
