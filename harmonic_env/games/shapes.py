"""Shapes of games. Their limits are those of a table of payoffs."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from harmonic_env.tables.shapes import (
    MAX_ENTRIES,
    MAX_PLAYERS,
    Array,
    Shape,
    checked_shape,
    largest_magnitude,
    shape_text,
)

__all__ = [
    "MAX_ENTRIES",
    "MAX_PLAYERS",
    "Array",
    "Shape",
    "around_axis",
    "checked_shape",
    "largest_magnitude",
    "player_slices",
    "shape_text",
]


def player_slices(shape: Sequence[int]) -> list[slice]:
    """Where each player's actions lie when all actions stand in one row."""
    return [slice(start, stop) for start, stop in pairwise(accumulate(shape, initial=0))]


def around_axis(tensor: Array, axis: int) -> Array:
    """View a C-ordered tensor as (earlier axes, this axis, later axes)."""
    return tensor.reshape(math.prod(tensor.shape[:axis]), tensor.shape[axis], -1)
