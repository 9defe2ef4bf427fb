"""Arithmetic that reads the same for one vector (A,) and for a batch of them (B, A).

A number that belongs to a vector, such as its sum or a rate, is a `Number`: a float for one vector,
and a column (B, 1) for a batch, so that it broadcasts. On a few entries Python's own functions beat
NumPy's reductions, which is why one vector takes a branch of its own.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from harmonic_agents.protocol import Reals, Vector

Number: TypeAlias = Any


def top(vector: Vector) -> Number:
    return (
        vector[vector.argmax()]
        if vector.ndim == 1
        else np.maximum.reduce(vector, -1, keepdims=True)
    )


def total(vector: Vector) -> Number:
    return sum(vector.tolist()) if vector.ndim == 1 else np.add.reduce(vector, -1, keepdims=True)


def dot(first: Vector, second: Vector) -> Number:
    return first.dot(second) if first.ndim == second.ndim == 1 else total(first * second)


def half_spread(vector: Vector) -> Number:
    """(max − min) / 2: the size of a payoff vector, whose common part does not matter."""
    if vector.ndim == 1:
        entries = vector.tolist()
        return (max(entries) - min(entries)) / 2
    return (top(vector) - np.minimum.reduce(vector, -1, keepdims=True)) / 2


def larger(first: Number, second: Number) -> Number:
    return np.maximum(first, second) if _any_batch(first, second) else max(first, second)


def smaller(first: Number, second: Number) -> Number:
    return np.minimum(first, second) if _any_batch(first, second) else min(first, second)


def hypot(first: Number, second: Number) -> Number:
    return np.hypot(first, second) if _any_batch(first, second) else math.hypot(first, second)


def quotient(numerator: Any, denominator: Number, otherwise: Any) -> Any:
    """The quotient where the denominator is positive."""
    if not isinstance(denominator, np.ndarray):
        return numerator / denominator if denominator > 0 else otherwise
    is_defined = denominator > 0
    if np.count_nonzero(is_defined) == is_defined.size:
        return numerator / denominator
    return np.where(is_defined, numerator / np.where(is_defined, denominator, 1.0), otherwise)


def anywhere(condition: Number) -> bool:
    return bool(np.count_nonzero(condition) if isinstance(condition, np.ndarray) else condition)


def plain(number: Number) -> Reals:
    """A `Number` as callers get it: a float, or (B,)."""
    return number[..., 0] if isinstance(number, np.ndarray) else float(number)


def _any_batch(first: Number, second: Number) -> bool:
    return isinstance(first, np.ndarray) or isinstance(second, np.ndarray)
