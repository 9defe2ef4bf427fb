"""Summaries of a table of (games, seeds).

The interquartile mean and its interval follow rliable's conventions (Agarwal et al., 2021).
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.shapes import Array

RESAMPLES = 2_000
_NUMBERS_AT_ONCE = 2_000_000
_TIE = 1e-9


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def cells(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


def interquartile_mean(values: Array) -> Array:
    """Along the last axis, the mean without the lowest and the highest quarter."""
    count = values.shape[-1]
    means: Array = np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1)
    return means


def mean(values: Array) -> Array:
    return np.asarray(values.mean(axis=-1))


def median(values: Array) -> Array:
    return np.asarray(np.median(values, axis=-1))


def bootstrap(
    table: Array,
    statistic: Callable[[Array], Array] = interquartile_mean,
    resamples: int = RESAMPLES,
) -> Estimate:
    """The statistic of all entries, with a 95% interval from resampling each game's seeds."""
    step, found = max(1, _NUMBERS_AT_ONCE // table.size), []
    for first in range(0, resamples, step):
        picks = _picks(*table.shape, first, min(step, resamples - first))
        found.append(statistic(table.take(picks)))
    ordered, tail = np.sort(np.concatenate(found)), resamples // 40
    return Estimate(float(statistic(table.ravel())), float(ordered[tail]), float(ordered[~tail]))


@lru_cache(maxsize=8)
def _picks(games: int, seeds: int, first: int, count: int) -> NDArray[np.intp]:
    """Places in the flat table, a row for each of `count` resamples from the `first` on."""
    bits = np.random.PCG64(0)  # unlike a Generator's methods, its stream never changes
    bits.advance(first * games * seeds)
    picks = (bits.random_raw((count, games, seeds)) % np.uint64(seeds)).astype(np.intp)
    return (picks + seeds * np.arange(games)[:, None]).reshape(count, -1)


def probability_of_beating(ours: Array, theirs: Array) -> Estimate:
    """The share of trials with the higher score in the very same game. A tie counts half.

    It is paired, so it is not rliable's probability of improvement, which compares all runs.
    """
    wins = np.where(abs(ours - theirs) <= _TIE, 0.5, ours > theirs)
    return bootstrap(wins, mean)


def mean_difference(ours: Array, theirs: Array) -> Estimate:
    """Paired too: both agents' scores in a game are resampled together."""
    return bootstrap(ours - theirs, mean)


def median_and_range(values: Array) -> Estimate:
    return Estimate(float(np.median(values)), float(values.min()), float(values.max()))
