"""The payoff field as a chain of matrix-vector products that reads each tensor once."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from harmonic_env.games.shapes import Array, Shape

_MOST_PARTIAL_SUMS = 4_000_000  # a batch goes through a large game in pieces of about 30 MB


class Product(NamedTuple):
    """Average out players `first` to `last`, who are the leading or the trailing axes."""

    first: int
    last: int
    leading: bool
    matrix_shape: tuple[int, int]


@cache
def contraction_plan(shape: Shape, player: int) -> tuple[Product, ...]:
    """Group axes so that each matrix is nearly square, where BLAS is fastest."""
    plan = []
    low, high = 0, len(shape) - 1
    while low < high:
        size = math.prod(shape[low : high + 1])
        before, after = math.prod(shape[low:player]), math.prod(shape[player + 1 : high + 1])
        leading = high == player or (low < player and before > after)
        axes = range(low, player) if leading else range(high, player, -1)
        group, width = [axes[0]], shape[axes[0]]
        for axis in axes[1:]:
            if (width * shape[axis]) ** 2 > size:
                break
            group.append(axis)
            width *= shape[axis]
        matrix_shape = (width, size // width) if leading else (size // width, width)
        plan.append(Product(min(group), max(group), leading, matrix_shape))
        low, high = (low + len(group), high) if leading else (low, high - len(group))
    return tuple(plan)


def payoff_vector(tensor: Array, plan: Sequence[Product], profile: Sequence[Array]) -> Array:
    """v_i(x) from u_i, for a profile that is already checked."""
    for first, last, leading, matrix_shape in plan:
        weights = profile[first]
        while first < last:
            first += 1
            weights = np.outer(weights, profile[first]).ravel()
        matrix = tensor.reshape(matrix_shape)
        tensor = weights.dot(matrix) if leading else matrix.dot(weights)
    return tensor if plan else tensor.copy()


def payoff_vectors(tensor: Array, plan: Sequence[Product], profile: Sequence[Array]) -> Array:
    """`payoff_vector` for strategies (B, A_i), from one u_i or from B of them on a last axis."""
    size, is_shared = len(profile[0]), tensor.ndim == len(profile)
    if not plan:
        return np.array(np.broadcast_to(tensor.T, profile[0].shape), order="F")
    rows = max(1, _MOST_PARTIAL_SUMS // max(plan[0].matrix_shape))
    if is_shared and size > rows:
        pieces = ([x[first : first + rows] for x in profile] for first in range(0, size, rows))
        return np.hstack([payoff_vectors(tensor, plan, piece).T for piece in pieces]).T
    for first, last, leading, matrix_shape in plan:
        weights = profile[first].T
        for other in profile[first + 1 : last + 1]:
            weights = (weights[:, None] * other.T).reshape(len(weights) * other.shape[1], size)
        if is_shared:
            matrix = tensor.reshape(matrix_shape)
            tensor, is_shared = (matrix.T if leading else matrix) @ weights, False
        else:
            matrices = tensor.reshape(*matrix_shape, size)
            tensor = np.einsum("wrb,wb->rb" if leading else "rwb,wb->rb", matrices, weights)
    return tensor.T
