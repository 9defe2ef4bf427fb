"""Means along one player's axis."""

import numpy as np

from harmonic_env.games.shapes import Array, around_axis


def subtract_mean(tensor: Array, axis: int, weights: Array, out: Array) -> None:
    """Write P_i f = f − E_{a_i ~ weights} f to `out`."""
    table, result = around_axis(tensor, axis), around_axis(out, axis)
    np.subtract(table, table[:, :1], out=result)  # a large common part would cost digits
    result -= middle_mean(result, weights)[:, None]


def middle_mean(table: Array, weights: Array) -> Array:
    """The mean over the middle axis of a view from `around_axis`."""
    mean: Array = np.einsum("lar,a->lr", table, weights)
    return mean
