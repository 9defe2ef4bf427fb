"""Checks of what callers hand to a learner."""

import math
import operator
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import Number, anywhere, top, total
from harmonic_agents.protocol import Vector

_SUM_TOLERANCE = 1e-6  # lets float32 strategies through


def count(value: int, name: str, least: int = 1) -> int:
    try:
        checked = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, got {value!r}") from None
    if checked < least:
        raise ValueError(f"{name} must be at least {least}, got {checked}")
    return checked


def number(value: float, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, got {value!r}") from None


def positive(value: float, name: str, or_zero: bool = False) -> float:
    checked = number(value, name)
    if not (0 < checked < math.inf or (or_zero and checked == 0)):
        allowed = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be {allowed} and finite, got {value}")
    return checked


def positive_by_row(values: ArrayLike, name: str, or_zero: bool = False) -> Number:
    """One positive number, or (B,) of them, as a `Number`."""
    if isinstance(values, float | int | str) or np.ndim(values) == 0:
        return positive(cast(float, values), name, or_zero)
    column = np.array(values, dtype=np.float64)[..., None]
    if column.size == 1:
        return positive(column.item(), name, or_zero)
    if column.ndim != 2 or column.size == 0:
        raise ValueError(f"{name} must be a number, or (B,) of them, got shape {np.shape(values)}")
    if not (is_fine := (column >= 0 if or_zero else column > 0) & (column < math.inf)).all():
        row = int(is_fine.argmin())
        positive(column[row, 0], f"{name} in row {row}", or_zero)
    return column


def strategy(weights: ArrayLike, action_count: int, name: str, has_any_sum: bool = False) -> Vector:
    """Return `weights` over their sum. They must be a point of the simplex, or a batch of them."""
    try:
        point = np.asarray(weights, dtype=np.float64, order="F")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list of probabilities, got {weights!r:.200}") from None
    if point.shape[-1:] != (action_count,) or point.ndim > 2 or point.size == 0:
        given = point.tolist() if point.ndim < 2 else f"shape {point.shape}"
        raise ValueError(f"{name} must have {action_count} probabilities, got {given}")
    sums = total(point)
    has_bad_sum = (
        (sums == 0) | (sums == math.inf) if has_any_sum else abs(sums - 1) > _SUM_TOLERANCE
    )
    if anywhere(is_off := has_bad_sum | (sums != sums) | (top(-point) > 0)):
        row = int(np.argmax(is_off))
        entries = np.atleast_2d(point)[row].tolist()
        if point.ndim == 2:
            name += f" in row {row}"
        raise ValueError(
            f"{name} is off the simplex: {entries} must be "
            f"non-negative and sum to 1, and it sums to {sum(entries):.6g}"
        )
    return cast(Vector, point / sums)


def payoff_differences(payoffs: Vector, reward: ArrayLike) -> Vector:
    """Return v − max v. Only differences matter, and a large common part would cost digits."""
    if payoffs.ndim == 1:
        entries: list[float] = payoffs.tolist()
        best: Number = max(entries)
        is_suspect = best == 1 or not math.isfinite(sum(entries))
    else:
        best = top(payoffs)
        is_suspect = best[0, 0] == 1 or not math.isfinite(payoffs.sum())
    if is_suspect:
        _check_payoffs(payoffs, reward)
    differences: Vector = payoffs - best
    return differences


def _check_payoffs(payoffs: Vector, reward: ArrayLike) -> None:
    rows = np.atleast_2d(payoffs)
    if not (is_finite := np.isfinite(rows).all(axis=1)).all():
        row = int(is_finite.argmin())
        where = f" in row {row}" if payoffs.ndim == 2 else ""
        raise ValueError(f"the payoff vector{where} is not finite: {rows[row].tolist()}")
    # A reward lies within its payoff vector's range, so this one-hot can only name an action.
    rewards = np.asarray(0.0 if reward is None else reward)
    if rows.shape[1] > 1 and is_one_hot(payoffs) and ((rewards < 0) | (rewards > 1.001)).any():
        raise ValueError(
            f"{rows[0].tolist()} with a reward of {rewards.flat[0]} is bandit feedback, and this "
            "learner needs a payoff vector: use EXP3, or wrap it in Bandit"
        )


def is_one_hot(vectors: Vector) -> bool:
    """Whether each vector has one 1 and otherwise zeros."""
    if vectors.ndim == 1:
        entries: list[float] = vectors.tolist()
        return 1 in entries and entries.count(0) == len(entries) - 1
    return bool(np.count_nonzero(vectors) == len(vectors) and (top(vectors) == 1).all())
