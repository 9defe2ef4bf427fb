"""Sums over one player's actions, for a strategy (A,) or a batch of them (B, A).

Batches are kept with the batch axis last in memory, where NumPy sums over a few actions some ten
times faster. One strategy takes the calls with the least overhead instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.shapes import Array

Action = int | NDArray[np.int64]  # one, or (B,) of them


def expected(payoffs: Array, strategy: Array) -> Any:
    """⟨v, x⟩: a float, or (B,)."""
    if payoffs.ndim == 1:
        return float(payoffs.dot(strategy))
    return np.einsum("...a,...a->...", payoffs, strategy)


def payoff_of(action: Action, payoffs: Array) -> Any:
    """v[a]: a float, or (B,)."""
    if payoffs.ndim == 1:
        return payoffs.item(action)
    return payoffs[np.arange(len(payoffs)), action]


def best(payoffs: Array) -> Any:
    """max v, in a shape that broadcasts against v."""
    return payoffs[payoffs.argmax()] if payoffs.ndim == 1 else payoffs.max(axis=-1, keepdims=True)


def nash_gap(profile: Sequence[Array], field: Sequence[Array]) -> Any:
    # A sum of non-negative terms: nothing cancels.
    return sum(expected(best(v) - v, x) for x, v in zip(profile, field, strict=True))


def one_hot(action: Action, count: int) -> Array:
    """The strategy that plays `action`, an integer or (B,) of them."""
    if isinstance(action, np.ndarray):
        strategies: Array = np.equal.outer(np.arange(count), action).astype(np.float64).T
        return strategies
    strategy = np.zeros(count)
    strategy[action] = 1.0
    return strategy
