"""The entropic regularizer, which makes FTRL multiplicative weights."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import dot, plain, top, total
from harmonic_agents.protocol import Reals, Vector
from harmonic_agents.regularizers.base import Regularizer


class Entropic(Regularizer):
    """h(x) = Σ x log x. Its choice map is the softmax."""

    batched = True

    def value(self, strategy: ArrayLike) -> Reals:
        x = np.asarray(strategy, dtype=np.float64)
        return plain(dot(x, np.log(np.where(x > 0, x, 1.0))))

    def gradient(self, strategy: ArrayLike) -> Vector:
        return np.log(np.asarray(strategy, dtype=np.float64))

    def choice(self, scores: ArrayLike) -> Vector:
        y = np.asarray(scores, dtype=np.float64)
        weights: Vector = np.exp(y - top(y))
        weights /= total(weights)
        return weights

    def modulus(self, action_count: int) -> float:
        return 1.0
