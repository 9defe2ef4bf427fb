"""The digits that play gains over uniform play, for scorecards and sweeps alike."""

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.results.records import Counts

WORST_SCORE, BEST_SCORE = -2.0, 10.0  # no gap of suite 2 is 100 times uniform's

_WINDOWS = 5
LEAST_BUDGET = 2 ** (_WINDOWS - 1)  # of `anytime_score`, or its first window would be empty


def digits_gained(uniform_gap: Array | float, gaps: Array) -> Array:
    """log10(uniform's gap / gap), between the worst and the best score."""
    with np.errstate(all="ignore"):  # a gap may be 0, and outside suite 2 uniform's too
        digits: Array = np.clip(np.log10(uniform_gap / gaps), WORST_SCORE, BEST_SCORE)
    return digits.round(12) + 0.0  # so that uniform play gains 0, and not a rounding error


def score(
    uniform_gap: Array | float, gaps: Array, queries: Counts, counts: Counts | None = None
) -> Array:
    """The digits gained by the mean gap of the rounds in the last tenth of the queries.

    Args:
        uniform_gap: one number, or (B,).
        gaps: (K,) or (B, K), of rounds that include all those in that tenth.
        queries: (K,), the most that any seat had made by the end of each round.
        counts: (K,), where each of `gaps` is the mean of so many rounds.
    """
    first = queries.searchsorted(9 * queries[-1] // 10, side="right")
    weights = None if counts is None else counts[first:]
    return digits_gained(uniform_gap, np.average(gaps[..., first:], axis=-1, weights=weights))


def anytime_score(
    uniform_gap: Array | float,
    gaps: Array,
    queries: Counts,
    budget: int,
    counts: Counts | None = None,
) -> Array:
    """The mean of the digits gained in the windows (T/2, T], (T/4, T/2], … of a budget T ≥ 16.

    The arguments are as for `score`, but of every step, probes included, in any order.
    """
    digits = []
    for k in range(_WINDOWS):
        within = (budget / 2 ** (k + 1) < queries) & (queries <= budget / 2**k)
        weights = None if counts is None else counts[within]
        mean = np.average(gaps.compress(within, axis=-1), axis=-1, weights=weights)
        digits.append(digits_gained(uniform_gap, mean))
    means: Array = np.mean(digits, axis=0)
    return means


def window_edges(budget: int) -> Counts:
    """The counts of queries with which a window of either score ends, or after which one begins."""
    return np.array([9 * budget // 10, *(budget // 2**k for k in range(_WINDOWS + 1))])
