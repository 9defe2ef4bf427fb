"""The jump that ends an epoch: a step of Anderson acceleration, kept short."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
    windows = sliding_window_view(payoffs, width, axis=0).reshape(-1, width)
    windows = windows / np.abs(payoffs).max()  # so that no square overflows
    size = np.linalg.norm(windows) / math.sqrt(width)
    # Forming MᵀM would lose half the digits. The triangle of M's QR has its singular values.
    _, singular_values, axes = np.linalg.svd(np.linalg.qr(windows / size, mode="r"))
    weights = (axes.sum(axis=1) / (singular_values**2 + _RIDGE)) @ axes
    # The weights are large and of both signs, so they are applied to small differences.
    offsets = sliding_window_view(played - played[-1], width, axis=0).mean(axis=0)
    point: Vector = played[-1] + offsets @ (weights / weights.sum())
    return point
