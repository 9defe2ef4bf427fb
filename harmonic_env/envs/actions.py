"""From what an agent hands in to the strategy that is played."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonic_env.envs.chance import Drawn
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import one_hot
from harmonic_env.games.validation import ROUNDING_NEGATIVE, TracedArray, plain_array


class InvalidAction(ValueError):
    """An action that the environment cannot play."""

    def __init__(self, agent: str, problem: str, row: int | None = None) -> None:
        super().__init__(agent, problem, row)
        self.agent, self.problem, self.row = agent, problem, row

    def __str__(self) -> str:
        return self.about(self.agent)

    def about(self, who: str) -> str:
        return f"{who}{'' if self.row is None else f' in row {self.row}'} {self.problem}"


def mixed_strategy(agent: str, action: object, shape: Shape) -> Array:
    """Read weights or whole numbers as a strategy of `shape`, which is (A,) or (B, A).

    Weights are divided by their sum. All zeros mean uniform; rounding-sized negatives mean 0.
    """
    given = action if type(action) is np.ndarray else as_array(action)
    if given.shape == shape and len(shape) == 1 and given.dtype.kind in "fiu":
        weights = np.asarray(given, np.float64)
        entries: list[float] = weights.tolist()  # on a few entries, lists beat NumPy's reductions
        total = sum(entries)
        if 0 < total < math.inf and min(entries) >= 0:
            return weights / total
    if is_index(given, shape):
        return pure_strategy(agent, given, shape)
    return _normalised(agent, action, given, shape)


def pure_strategy(agent: str, action: object, shape: Shape) -> Array:
    return one_hot(action_index(agent, action, shape), shape[-1])


def action_index(agent: str, action: object, shape: Shape) -> Drawn:
    """Read one whole number, or (B,) of them for a `shape` of (B, A)."""
    given, rule = as_array(action), f"an action is a whole number from 0 to {shape[-1] - 1}"
    if len(shape) == 1:
        if not (_is_whole(given) and given.size == 1 and 0 <= given.item() < shape[0]):
            raise InvalidAction(agent, f"played {_show(action)}, but {rule}")
        return int(given.item())
    if not _is_whole(given) or given.shape not in ((), shape[:1], (shape[0], 1)):
        problem = f"played {_show(action)}, but {rule}, and a batch of them has shape {shape[:1]}"
        if _is_whole(given) and given.shape == shape[1:]:
            problem += "; write weights as floats"
        raise InvalidAction(agent, problem)
    indices = np.broadcast_to(given.reshape(-1), shape[:1])
    if indices.min() < 0 or indices.max() >= shape[1]:
        row = int(((indices < 0) | (indices >= shape[1])).argmax())
        raise InvalidAction(agent, f"played {indices[row]}, but {rule}", row)
    return indices


def is_index(given: NDArray[Any], shape: Shape) -> bool:
    """Whether it names actions. Whole numbers in a strategy's own shape are weights."""
    if not _is_whole(given) or given.shape == shape:
        return False
    return given.size == 1 or (len(shape) == 2 and given.shape[1:] in ((), (1,)))


def as_array(action: object) -> NDArray[Any]:
    """What is no array at all becomes an object that fits no shape."""
    try:
        return plain_array(action)
    except TracedArray:
        raise
    except (TypeError, ValueError, RuntimeError):
        return np.array(None)


def _is_whole(given: NDArray[Any]) -> bool:
    return given.dtype.kind in "iu" or (given.dtype.kind == "b" and given.ndim == 0)


def _normalised(agent: str, action: object, given: NDArray[Any], shape: Shape) -> Array:
    rule = f"an action is a vector of {shape[-1]} finite, non-negative weights"
    weights = np.empty(shape, order="F")
    try:
        if given.shape not in (shape, shape[-1:]) or given.dtype.kind == "c":
            raise ValueError
        weights[...] = given
    except (TypeError, ValueError):
        problem = f"played {_show(action)}, but {rule}, of shape {shape}, or a whole number"
        raise InvalidAction(agent, problem) from None
    if weights.min() >= 0:
        # A sum of zero or of infinity raises, which spares two passes to look for one.
        with suppress(FloatingPointError), np.errstate(over="raise", invalid="raise"):
            weights /= weights.sum(axis=-1, keepdims=True)
            return weights
        weights[...] = given
    with np.errstate(over="ignore", invalid="ignore"):
        is_fine = np.isfinite(weights.sum(axis=-1)) & (weights.min(axis=-1) >= ROUNDING_NEGATIVE)
    if not is_fine.all():
        row = int(is_fine.argmin()) if given.ndim == 2 else None
        played = action if row is None else weights[row].tolist()
        raise InvalidAction(agent, f"played {_show(played)}, but {rule}", row)
    weights = np.maximum(weights, 0.0)
    weights += ~weights.any(axis=-1, keepdims=True)
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


def _show(action: object) -> str:
    text = " ".join(repr(action).split())
    shape = f" of shape {tuple(action.shape)}" if hasattr(action, "shape") else ""
    return (text if len(text) <= 100 else f"{text[:100]}…") + shape
