"""A step on the simplex in a quadratic metric, by the primal active-set method.

Every array has a leading axis of rows, and a row's digits do not depend on the others.
"""

import numpy as np
from numpy.typing import NDArray

from harmonic_agents.protocol import Vector

_ROUNDING = 1e-13  # a gain this small, beside the terms that make it up, frees no action
_PASSES_AN_ACTION = 10


def prox(base: Vector, payoffs: Vector, metric: Vector) -> Vector:
    """argmax over the simplex of ⟨v, x⟩ − ½ (x − b)ᵀ H (x − b).

    From x = b, each pass heads for the best point that uses only the free actions. If an action
    runs out on the way, the pass ends there and holds it at 0. Otherwise it frees the held action
    that would gain most, and if none would gain, x is the answer. Inside the simplex that is one
    pass.

    Args:
        base: b, (B, A), on the simplex.
        payoffs: v, (B, A).
        metric: H, (B, A, A), positive definite.
    """
    points, is_free = base.copy(), base > 0
    rows = np.arange(len(base))
    # Each pass gains, so only rounding could make them circle, and then around the answer.
    for _ in range(_PASSES_AN_ACTION * base.shape[1]):
        point, free = points[rows], is_free[rows]
        pull = _times(metric, point - base[rows])
        step, gains = _best_step(payoffs[rows] - pull, metric, free)

        room = room_along(point, step)
        length = np.minimum(room.min(axis=1, keepdims=True), 1.0)
        runs_out = room <= length
        is_blocked = runs_out.any(axis=1)

        size = np.abs(payoffs[rows]) + np.abs(pull)
        would_gain = ~is_blocked & (gains.max(axis=1) > _ROUNDING * size.max(axis=1))
        free[would_gain, gains[would_gain].argmax(axis=1)] = True

        points[rows] = np.where(runs_out, 0.0, np.maximum(point + length * step, 0.0))
        is_free[rows] = free & ~runs_out
        goes_on = is_blocked | would_gain
        if not goes_on.any():
            break
        rows, metric = rows[goes_on], metric[goes_on]
    strategies: Vector = points / points.sum(axis=1, keepdims=True)
    return strategies


def room_along(points: Vector, steps: Vector) -> Vector:
    """For each action, the multiple of the step at which its probability is 0."""
    with np.errstate(over="ignore"):
        room: Vector = np.divide(points, -steps, out=np.full_like(points, np.inf), where=steps < 0)
    return room


def _best_step(slope: Vector, metric: Vector, is_free: NDArray[np.bool_]) -> tuple[Vector, Vector]:
    """The d that maximises ⟨g, d⟩ − ½ dᵀHd, and what each held action would then gain.

    For the slope g, it solves Σ d = 0, with (Hd)[a] + level = g[a] where a is free and d[a] = 0
    where it is held.
    """
    rows, count = slope.shape
    system = np.zeros((rows, count + 1, count + 1))
    is_free_pair = is_free[:, :, None] & is_free[:, None, :]
    system[:, :count, :count] = np.where(is_free_pair, metric, np.eye(count))
    system[:, :count, count] = system[:, count, :count] = is_free
    right_side = np.zeros((rows, count + 1, 1))
    right_side[:, :count, 0] = np.where(is_free, slope, 0.0)
    solution = np.linalg.solve(system, right_side)[:, :, 0]
    step, level = solution[:, :count], solution[:, count:]
    return step, np.where(is_free, 0.0, slope - _times(metric, step) - level)


def _times(matrices: Vector, vectors: Vector) -> Vector:
    return (matrices @ vectors[:, :, None])[:, :, 0]
