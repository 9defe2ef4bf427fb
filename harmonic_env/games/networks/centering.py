"""Means along the two sides of a stack of matrices."""

import numpy as np

from harmonic_env.games.shapes import Array


def less_column_means(matrices: Array, weights: Array) -> Array:
    """P_i A for a stack (E, A, B), and the paid players' strategies (E, A)."""
    differences: Array = matrices - matrices[:, :1]  # a large common part would cost digits
    differences -= np.einsum("eab,ea->eb", differences, weights)[:, None]
    return differences


def doubly_centred(matrices: Array, own: Array, others: Array) -> Array:
    """Ā: each matrix less its mean under `own` in every column and under `others` in every row."""
    return less_column_means(less_column_means(matrices, own).swapaxes(1, 2), others).swapaxes(1, 2)
