"""Positive vectors in the null space of a matrix."""

import numpy as np

from harmonic_env.games.shapes import Array

_WIDEST_RATIO = 1e12  # of two weights; beyond it the lighter one is on its way to 0


def positive_null_vector(matrix: Array, tolerance: float) -> Array | None:
    """Return the w > 0 with matrix·w ≈ 0 that maximises Σ (log w − w), or None if there is none.

    The maximiser is unique, so it does not depend on the basis that the SVD happens to return.
    The matrix's entries are at most 1 and known to within `tolerance`.
    """
    columns, constraints = matrix.shape[1], row_space(matrix, tolerance)
    nullity = columns - len(constraints)
    if nullity == 0:
        return None
    weights = np.ones(columns) if nullity == 1 else _most_even(constraints)
    if weights is None:
        return None
    for _ in range(2):  # projecting twice removes the first projection's rounding
        weights = weights - (constraints @ weights) @ constraints
    return weights if weights.min() > 0 else None


def row_space(matrix: Array, tolerance: float) -> Array:
    """Orthonormal rows that span the matrix's own, whose entries are known to `tolerance`."""
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(matrix, "r"), full_matrices=False)
    spanning: Array = directions[singular_values > tolerance * np.sqrt(matrix.size)]
    return spanning


def _most_even(constraints: Array) -> Array | None:
    """Newton's method on the dual: w = 1/s, where s = 1 + Cᵀν maximises Σ log s.

    It can always start at ν = 0, and it runs away exactly when no positive w exists.
    """
    slack = np.ones(constraints.shape[1])
    for _ in range(300):
        scaled = constraints.T / slack[:, None]
        growth = scaled @ np.linalg.lstsq(scaled, np.ones(slack.size), rcond=1e-15)[0]
        is_last = np.linalg.norm(growth) < 1e-6  # the error left is about the square of this
        while not is_last and (growth.min() <= -1 or np.log1p(growth).sum() < growth.sum() / 4):
            growth /= 2
        slack *= 1 + growth
        if slack.max() > _WIDEST_RATIO * slack.min() or slack.min() > _WIDEST_RATIO:
            return None
        if is_last:
            break
    return 1 / slack
