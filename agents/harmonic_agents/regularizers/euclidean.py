"""The Euclidean regularizer, which makes FTRL lazy projected gradient ascent."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import dot, plain, top
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer


class Euclidean(Regularizer):
    """h(x) = ½‖x‖². Its choice map is the projection on the simplex."""

    batched = True

    def value(self, strategy: ArrayLike) -> Reals:
        x = np.asarray(strategy, dtype=np.float64)
        return plain(dot(x, x)) / 2

    def gradient(self, strategy: ArrayLike) -> Vector:
        return np.array(strategy, dtype=np.float64)

    def choice(self, scores: ArrayLike) -> Vector:
        """Q(y) = (y − τ)⁺, where τ = max_k (the sum of the k largest scores − 1) / k."""
        y = np.asarray(scores, dtype=np.float64)
        y = y - top(y)
        thresholds = (np.sort(y)[..., ::-1].cumsum(axis=-1) - 1) / np.arange(1, y.shape[-1] + 1)
        strategy: Vector = np.maximum(y - top(thresholds), 0.0)
        return strategy

    def modulus(self, action_count: int) -> float:
        return 1 / action_count
