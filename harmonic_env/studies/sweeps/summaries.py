"""A cell's curves over its seeds: a middle line, and a band around it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.studies.sweeps.chunks import CURVE_ARRAYS, Runs


class Summary(NamedTuple):
    """Over a cell's runs that did not fail. Each curve is (3, K): low, middle and high."""

    game: str
    agent: str
    rounds: list[int]
    nash_gap: Array
    regret: Array
    average_gap: Array
    runs: int
    failures: int
    measured_on_draws: bool


def summarise(
    cell: Mapping[str, Any],
    rounds: list[int],
    chunks: Iterable[Runs],
    band: Callable[[Array], Array],
) -> Summary:
    """`rounds` are the last so many of those recorded."""
    parts: dict[str, list[Array]] = {name: [] for name in CURVE_ARRAYS}
    runs, failures, has_draws = 0, 0, False
    for chunk in chunks:
        is_fine = chunk["error"] == ""
        for name, key in CURVE_ARRAYS.items():
            parts[name].append(chunk[key][is_fine, -len(rounds) :].T)
        runs, failures = runs + len(is_fine), failures + int((~is_fine).sum())
        has_draws = has_draws or bool(chunk["measured_on_draws"][is_fine].any())
    gap, regret, average = (
        band(np.hstack(own)) if failures < runs else np.full((3, len(rounds)), np.nan)
        for own in parts.values()
    )
    return Summary(
        cell["game"], cell["label"], rounds, gap, regret, average, runs, failures, has_draws
    )


def median_and_quartiles(curves: Array) -> Array:
    """Of (K, runs) values, which it may reorder."""
    curves = np.ascontiguousarray(curves)
    curves.sort(axis=1)  # far quicker than the partitions that `quantile` would make unaided
    return np.quantile(curves, [0.25, 0.5, 0.75], axis=1, overwrite_input=True)


def mean_and_interval(curves: Array) -> Array:
    """The mean of (K, runs) values, within Student's 95% interval. One run has no interval."""
    from scipy.special import stdtrit

    runs, mean = curves.shape[1], curves.mean(axis=1)
    margin = (
        stdtrit(runs - 1, 0.975) * curves.std(axis=1, ddof=1) / runs**0.5 if runs > 1 else np.nan
    )
    return np.array([mean - margin, mean, mean + margin])
