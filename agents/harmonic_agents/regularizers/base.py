"""What every regularizer gives, derived from the four things that it defines."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents.protocol import Vector


class Regularizer(ABC):
    """A strongly convex function h on the simplex.

    A subclass defines `value`, `gradient`, `choice` and `modulus`.
    """

    @abstractmethod
    def value(self, strategy: Vector, /) -> float:
        """h(x)."""

    @abstractmethod
    def gradient(self, strategy: Vector, /) -> Vector:
        """∇h(x), up to a constant."""

    @abstractmethod
    def choice(self, scores: Vector, /) -> Vector:
        """Q(y) = argmax_x ⟨y, x⟩ − h(x)."""

    @abstractmethod
    def modulus(self, action_count: int, /) -> float:
        """K, the modulus of strong convexity for the L1 norm."""

    def conjugate(self, scores: ArrayLike) -> float:
        """h*(y) = ⟨y, Q(y)⟩ − h(Q(y))."""
        y = np.asarray(scores, dtype=np.float64)
        top = y.max()
        x = self.choice(y - top)
        return float(top + (y - top) @ x - self.value(x))

    def fenchel_coupling(self, strategy: ArrayLike, scores: ArrayLike) -> float:
        """F(p, y) = h(p) + h*(y) − ⟨y, p⟩, which is at least (K/2)‖Q(y) − p‖₁²."""
        p, y = np.asarray(strategy, dtype=np.float64), np.asarray(scores, dtype=np.float64)
        y = y - y.max()
        x = self.choice(y)
        return max(float(self.value(p) - self.value(x) + y @ (x - p)), 0.0)

    def range(self, action_count: int, scores: ArrayLike | None = None) -> float:
        """H = max h − min h. From first scores y_1 ≠ 0, its stand-in max_a F(e_a, y_1)."""
        y = np.zeros(action_count) if scores is None else scores
        vertices = (np.eye(1, action_count, action)[0] for action in range(action_count))
        return max(self.fenchel_coupling(vertex, y) for vertex in vertices)

    def scores_of(self, strategy: Vector) -> Vector:
        """Return scores y with Q(y) = `strategy`."""
        if min(strategy.tolist()) > 0:
            return np.asarray(self.gradient(strategy), dtype=np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.asarray(self.gradient(strategy), dtype=np.float64)
        if not np.isfinite(scores).all():
            raise ValueError(
                f"the start {strategy.tolist()} is on the boundary, where {self!r} is steep: "
                "an action of probability 0 would never be played. Start in the interior"
            )
        return scores

    def __repr__(self) -> str:
        parameters = (f"{key}={value!r}" for key, value in vars(self).items() if key[0] != "_")
        return f"{type(self).__name__}({', '.join(parameters)})"
