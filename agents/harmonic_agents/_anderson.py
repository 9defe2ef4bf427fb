"""The jump that ends an epoch: a step of Anderson acceleration, kept short."""

import math

import numpy as np

from harmonic_agents._prox import room_along
from harmonic_agents.protocol import Vector

LONGEST_JUMP, ALL_JUMPS = 0.1, 10.0  # in the Euclidean norm

_FIRST_EPOCH, _EPOCH_DIVISOR = 30, 10
_DROPPED, _MOST_KEPT = 2, 100
_RIDGE = 1e-16


def epoch_after(rounds: int) -> range:
    """The rounds that are kept of the epoch that follows so many. The last one ends it."""
    length = _FIRST_EPOCH + rounds // _EPOCH_DIVISOR
    stride = math.ceil(length / _MOST_KEPT)
    return range(rounds + length, rounds + _DROPPED, -stride)[::-1]


def jump(base: Vector, played: Vector, payoffs: Vector, allowance: float) -> tuple[Vector, float]:
    """Move one game's base strategy toward its `target`, and say how far it went.

    Args:
        base: (A,).
        played, payoffs: (K, A), of the rounds kept.
        allowance: what is left of `ALL_JUMPS`.
    """
    payoffs = _among_actions_in_use(played, payoffs)
    if allowance <= 0 or not payoffs.any():
        return base, 0.0
    way = target(played, payoffs) - base
    distance = float(np.linalg.norm(way))
    if distance == 0:
        return base, 0.0
    share = min(1.0, min(LONGEST_JUMP, allowance) / distance, float(room_along(base, way).min()))
    landed = np.maximum(base + share * way, 0.0)
    return landed / landed.sum(), share * distance


def target(played: Vector, payoffs: Vector) -> Vector:
    """The mean over windows t of Σ_k c_k x_{t+k}. A window has m rounds, half of those given.

    The weights c sum to 1, and all but cancel the payoff vectors in every window. They minimise

        Σ_t ‖Σ_k c_k v_{t+k}‖² / size² + 1e-16 ‖c‖²,        size² = Σ_t Σ_k ‖v_{t+k}‖² / m

    which is cᵀ(MᵀM + 1e-16 I)c for a matrix M of windows. So c ∝ (MᵀM + 1e-16 I)⁻¹ 1.
    """
    width = len(played) // 2
    windows = np.add.outer(np.arange(len(played) - width + 1), np.arange(width))  # t + k
    matrix = payoffs.T[:, windows].reshape(-1, width)
    matrix /= np.abs(payoffs).max()  # so that no square overflows
    matrix /= np.linalg.norm(matrix) / math.sqrt(width)
    # Forming MᵀM would lose half the digits.
    _, singular_values, axes = np.linalg.svd(matrix, full_matrices=False)
    weights = (axes.sum(axis=1) / (singular_values**2 + _RIDGE)) @ axes
    # The weights are large and of both signs, so they are applied to small differences.
    offsets = (played - played[-1])[windows].mean(axis=0)
    point: Vector = played[-1] + (weights / weights.sum()) @ offsets
    return point


def _among_actions_in_use(played: Vector, payoffs: Vector) -> Vector:
    """The payoffs of the actions that the epoch used, less their mean.

    At an equilibrium on the boundary an unused action keeps earning less. Weights that tried to
    cancel that would throw play off the equilibrium.
    """
    is_used = played.any(axis=0)
    if is_used.all():
        return payoffs
    used = payoffs[:, is_used]
    centred: Vector = used - used.mean(axis=1, keepdims=True)
    return centred
