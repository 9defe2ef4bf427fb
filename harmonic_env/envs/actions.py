"""From what an agent hands in to the strategy that is played."""

import math
from typing import Any

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot
from harmonic_env.games.validation import ROUNDING_NEGATIVE


class InvalidAction(ValueError):
    """An action that the environment cannot play."""

    def __init__(self, agent: str, problem: str) -> None:
        super().__init__(agent, problem)
        self.agent, self.problem = agent, problem

    def __str__(self) -> str:
        return f"{self.agent} {self.problem}"


def mixed_strategy(agent: str, action: Any, count: int) -> Array:
    """Divide weights by their sum. All zeros mean uniform; rounding-sized negatives mean 0."""
    try:
        weights = np.asarray(action, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError):
        raise _not_weights(agent, action, count) from None
    if weights.shape != (count,):
        raise _not_weights(agent, action, count)
    entries: list[float] = weights.tolist()  # on a few entries, lists beat NumPy's reductions
    total = sum(entries)
    if 0 < total < math.inf and min(entries) >= 0:
        return weights / total
    if not (math.isfinite(total) and min(entries) >= ROUNDING_NEGATIVE):
        raise _not_weights(agent, action, count)
    weights = np.maximum(weights, 0.0)
    return weights / weights.sum() if weights.any() else np.full(count, 1 / count)


def pure_strategy(agent: str, action: Any, count: int) -> Array:
    index = np.asarray(action) if is_index(action) else None
    if index is None or not 0 <= index.item() < count:
        raise InvalidAction(
            agent, f"played {_show(action)}, but an action is a whole number from 0 to {count - 1}"
        )
    return one_hot(index.item(), count)


def is_index(action: Any) -> bool:
    if isinstance(action, np.ndarray):
        return action.size == 1 and action.dtype.kind in "iu"
    return isinstance(action, int | np.integer)


def draw(strategy: Array, generator: np.random.Generator) -> int:
    cumulative = strategy.cumsum()
    return int(cumulative.searchsorted(generator.random() * cumulative[-1], side="right"))


def _not_weights(agent: str, action: Any, count: int) -> InvalidAction:
    return InvalidAction(
        agent,
        f"played {_show(action)}, but an action is a vector of {count} finite, "
        f"non-negative weights, of shape ({count},)",
    )


def _show(action: Any) -> str:
    text = " ".join(repr(action).split())
    shape = f" of shape {tuple(action.shape)}" if hasattr(action, "shape") else ""
    return (text if len(text) <= 100 else f"{text[:100]}…") + shape
