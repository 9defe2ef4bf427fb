"""What counts as harmonic in floating point, and where the search for a measure gives up."""

import numpy as np

from harmonic_env.games.shapes import Array

EPSILON = float(np.finfo(np.float64).eps)


class MeasureSearchTooLarge(ValueError):
    """The search cannot say whether a game of this size is harmonic."""


def beyond_rounding(spreads: Array, sizes: Array) -> Array:
    """Each player's largest gain from deviating, or 0 if it is mere rounding of their payoffs."""
    return np.where(spreads > 4 * EPSILON * sizes, spreads, 0.0)


def rounding_noise(spreads: Array, sizes: Array) -> float:
    """The relative error that float64 leaves in payoff differences."""
    offsets = sizes[spreads > 0] / spreads[spreads > 0]
    return float(min(EPSILON * (offsets.max() if offsets.size else 1.0), 1e-5 / 16))


def default_tolerance(noise: float) -> float:
    return max(1e-10, 16 * noise)


def lightest_weight(noise: float) -> float:
    """The ratio of two weights below which the lighter one counts as zero."""
    return max(1e-11, 10 * noise)
