"""Shapes of tables of payoffs, and the limits on them."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number

Array: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]

MAX_PLAYERS = 24  # within reach only if some have one action: 24 · 2²⁴ entries are too many
MAX_ENTRIES = 200_000_000

_PLAYER_LIMIT = (
    "a table of payoffs holds at most 23 players of two actions, or 24 if some have only one. "
    "A NetworkGame holds more"
)


def checked_shape(action_counts: Iterable[int]) -> Shape:
    """Refuse a game that is too large, before anything is allocated for it."""
    shape = tuple(whole_number(count, "an action count", 1) for count in action_counts)
    if not shape:
        raise ValueError("a game needs at least one player")
    if len(shape) > MAX_PLAYERS:
        raise ValueError(f"the game has {len(shape):,} players; {_PLAYER_LIMIT}")
    entries = len(shape) * math.prod(shape)
    if entries > MAX_ENTRIES:
        count = f"{entries:,}" if entries < 10**18 else "over 10^18"
        cause = (
            f"the game is too large: it has {count} payoff entries; the limit is {MAX_ENTRIES:,}"
        )
        if len(shape) == MAX_PLAYERS:
            cause += f", and {_PLAYER_LIMIT}"
        raise ValueError(cause)
    return shape


def shape_text(shape: Sequence[int]) -> str:
    """Such as `3x4x2`. A network's shape would fill pages, so it is only counted."""
    return "x".join(map(str, shape)) if len(shape) <= MAX_PLAYERS else f"{len(shape):,}-player"


def largest_magnitude(tensor: Array) -> float:
    """max |tensor|, without the copy that `abs` would make."""
    return max(float(tensor.max()), -float(tensor.min()))
