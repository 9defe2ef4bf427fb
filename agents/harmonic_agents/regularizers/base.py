"""What every regularizer gives, derived from the four things that it defines."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import dot, plain, top
from harmonic_agents.protocol import Reals, Vector

Outcome = TypeVar("Outcome")


class Regularizer(ABC):
    """A strongly convex function h on the simplex.

    A subclass defines `value`, `gradient`, `choice` and `modulus`, for one vector. A batched
    learner then calls it row by row, unless the class itself says `batched = True`: that its
    methods also take (B, A), as those of the built-in ones do. The safe rate trusts the modulus
    that it states.

    Examples:
        >>> from harmonic_agents import FTRL, Entropic
        >>> class Warm(Regularizer):
        ...     def value(self, x): return 2 * Entropic().value(x)
        ...     def gradient(self, x): return 2 * np.log(x)
        ...     def choice(self, y): return Entropic().choice(y / 2)
        ...     def modulus(self, action_count): return 2.0
        >>> learner = FTRL(2, 1.0, regularizer=Warm())
        >>> learner.observe([np.log(9), 0.0])
        >>> learner.act()
        array([0.75, 0.25])
    """

    @abstractmethod
    def value(self, strategy: Vector, /) -> Reals:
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

    def conjugate(self, scores: ArrayLike) -> Reals:
        """h*(y) = ⟨y, Q(y)⟩ − h(Q(y))."""
        h, y = for_batches(self), np.asarray(scores, dtype=np.float64)
        lead = top(y)
        x = h.choice(y - lead)
        return plain(lead + dot(y - lead, x)) - h.value(x)

    def fenchel_coupling(self, strategy: ArrayLike, scores: ArrayLike) -> Reals:
        """F(p, y) = h(p) + h*(y) − ⟨y, p⟩, which is at least (K/2)‖Q(y) − p‖₁²."""
        p, y = np.asarray(strategy, dtype=np.float64), np.asarray(scores, dtype=np.float64)
        h, y = for_batches(self), y - top(y)
        x = h.choice(y)
        return _floats(np.maximum(h.value(p) - h.value(x) + plain(dot(y, x - p)), 0.0))

    def range(self, action_count: int, scores: ArrayLike | None = None) -> Reals:
        """H = max h − min h. From first scores y_1 ≠ 0, its stand-in max_a F(e_a, y_1)."""
        y = np.zeros(action_count) if scores is None else scores
        vertices = (np.eye(1, action_count, action)[0] for action in range(action_count))
        couplings = np.array([self.fenchel_coupling(vertex, y) for vertex in vertices])
        return _floats(couplings.max(axis=0))

    def scores_of(self, strategy: Vector) -> Vector:
        """Return scores y with Q(y) = `strategy`."""
        if strategy.all():
            return np.asarray(self.gradient(strategy), dtype=np.float64)
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.asarray(self.gradient(strategy), dtype=np.float64)
        if not (is_finite := np.isfinite(scores).all(axis=-1)).all():
            start = np.atleast_2d(strategy)[is_finite.argmin()]
            raise ValueError(
                f"the start {start.tolist()} is on the boundary, where {self!r} is steep: "
                "an action of probability 0 would never be played. Start in the interior"
            )
        return scores

    def __repr__(self) -> str:
        parameters = (f"{key}={value!r}" for key, value in vars(self).items() if key[0] != "_")
        return f"{type(self).__name__}({', '.join(parameters)})"


def for_batches(h: Regularizer) -> Regularizer:
    """`h`, made to take (B, A) too. A subclass may redefine anything, so it inherits no claim."""
    return h if vars(type(h)).get("batched") else _RowByRow(h)


def row_by_row(function: Callable[[Vector], Outcome], vectors: Vector) -> Outcome | Vector:
    if vectors.ndim == 1:
        return function(vectors)
    return np.array([function(row) for row in np.ascontiguousarray(vectors)], np.float64, order="F")


class _RowByRow(Regularizer):
    batched = True

    def __init__(self, h: Regularizer) -> None:
        self._h = h

    def value(self, strategy: Vector) -> Reals:
        return row_by_row(self._h.value, strategy)

    def gradient(self, strategy: Vector) -> Vector:
        return row_by_row(self._h.gradient, strategy)

    def choice(self, scores: Vector) -> Vector:
        return row_by_row(self._h.choice, scores)

    def scores_of(self, strategy: Vector) -> Vector:
        return row_by_row(self._h.scores_of, strategy)

    def modulus(self, action_count: int) -> float:
        return self._h.modulus(action_count)


def _floats(values: Reals) -> Reals:
    return values if np.ndim(values) else float(values)
