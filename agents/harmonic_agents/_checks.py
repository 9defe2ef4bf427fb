"""Checks of what callers hand to a learner."""

import math
import operator

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents.protocol import Vector

_SUM_TOLERANCE = 1e-6  # lets float32 strategies through


def action_count_of(value: int) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"the action count must be a whole number, got {value!r}") from None
    if count < 1:
        raise ValueError(f"the action count must be at least 1, got {count}")
    return count


def number(value: float, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, got {value!r}") from None


def positive(value: float, name: str) -> float:
    checked = number(value, name)
    if not 0 < checked < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value}")
    return checked


def strategy(weights: ArrayLike, action_count: int, name: str) -> Vector:
    """Return a copy of `weights`, which must be a point of the simplex."""
    try:
        point = np.asarray(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of probabilities, got {weights!r}") from None
    if point.shape != (action_count,):
        raise ValueError(f"{name} must have {action_count} probabilities, got {point.tolist()}")
    entries = point.tolist()
    total: float = sum(entries)
    if not (abs(total - 1) <= _SUM_TOLERANCE and min(entries) >= 0):
        raise ValueError(
            f"{name} is off the simplex: {entries} must be non-negative and sum to 1, "
            f"and it sums to {total:.6g}"
        )
    return point / total


def strategy_or_uniform(weights: ArrayLike | None, action_count: int, name: str) -> Vector:
    if weights is None:
        return np.full(action_count, 1 / action_count)
    return strategy(weights, action_count, name)


def payoff_differences(observation: ArrayLike, reward: float, action_count: int) -> Vector:
    """Return v − max v. Only differences matter, and a large common part would cost digits."""
    payoffs = np.asarray(observation, dtype=np.float64)
    if payoffs.shape != (action_count,):
        raise ValueError(
            f"expected a payoff vector of {action_count} entries, got shape {payoffs.shape}"
        )
    entries: list[float] = payoffs.tolist()  # on a few entries, lists beat NumPy's reductions
    if not math.isfinite(sum(entries)):
        raise ValueError(f"the payoff vector is not finite: {entries}")
    best = max(entries)
    # A reward lies within its payoff vector's range, so this one-hot can only name an action.
    if (
        best == 1
        and entries.count(0) == action_count - 1 > 0
        and reward
        and not 0 < reward <= 1.001
    ):
        raise ValueError(
            f"{entries} with a reward of {reward} is bandit feedback, and this learner needs a "
            "payoff vector: use EXP3"
        )
    return payoffs - best
