"""The entropic regularizer, which makes FTRL multiplicative weights."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer


class Entropic(Regularizer):
    """h(x) = Σ x log x. Its choice map is the softmax."""

    def value(self, strategy: ArrayLike) -> float:
        x = np.asarray(strategy, dtype=np.float64)
        support = x[x > 0]
        return float(support @ np.log(support))

    def gradient(self, strategy: ArrayLike) -> Vector:
        return np.log(np.asarray(strategy, dtype=np.float64))

    def choice(self, scores: ArrayLike) -> Vector:
        y = np.asarray(scores, dtype=np.float64)
        weights: Vector = np.exp(y - y[y.argmax()])
        weights /= sum(weights.tolist())
        return weights

    def modulus(self, action_count: int) -> float:
        return 1.0
