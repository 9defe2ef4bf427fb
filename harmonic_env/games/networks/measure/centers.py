"""The fully mixed equilibria of one connected part of a network."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from harmonic_env.games.networks.blocks import Indices, starts_of
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.null_space import positive_null_vector, row_space
from harmonic_env.games.structure.tolerances import lightest_weight

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SMALL_PART = 400  # actions, up to which an SVD is quick


@dataclass(frozen=True, eq=False)
class Part:
    """Up to a constant a player, and in units of their spread, v(x) = matrix · x + gains."""

    counts: Indices
    matrix: "csr_array"  # doubly centred
    gains: Array  # at the uniform profile
    stakes: Array  # m_i s_i
    noise: float

    @property
    def size(self) -> int:
        return self.gains.size

    @cached_property
    def starts(self) -> Indices:
        return starts_of(self.counts)[:-1]

    @cached_property
    def owners(self) -> Indices:
        return np.repeat(np.arange(self.counts.size), self.counts)

    def field(self, strategies: Array) -> Array:
        field: Array = self.matrix @ strategies + self.gains
        return field

    def normalised(self, weights: Array) -> Array:
        strategies: Array = weights / np.add.reduceat(weights, self.starts)[self.owners]
        return strategies

    def is_center(self, weights: Array, tolerance: float) -> bool:
        if not weights.min() > 0:
            return False
        center = self.normalised(weights)
        field = self.field(center)
        field -= np.add.reduceat(field * center, self.starts)[self.owners]
        residual = np.abs(field).max()
        # A weight lighter than the residual could as well be zero.
        return bool(
            residual <= tolerance and center.min() > max(lightest_weight(self.noise), residual)
        )

    def most_even_center(self, tolerance: float) -> Array | None:
        """The equilibrium that maximises Σ log q. None proves nothing: the rank may be unclear."""
        weights = positive_null_vector(self._equations(), tolerance / self.size)
        if weights is None or not self.is_center(weights, tolerance):
            weights = positive_null_vector(self._equations(), tolerance)
        if weights is None or not self.is_center(weights, tolerance):
            return None
        return self.normalised(weights)

    def freedom(self, tolerance: float) -> int:
        """The dimension of the set of centers, given that there is one."""
        return max(self.size - 1 - len(row_space(self._equations(), tolerance / self.size)), 0)

    def _equations(self) -> Array:
        """Every player is indifferent, and their weights have one sum: both are linear."""
        membership = np.equal.outer(np.arange(self.counts.size), self.owners).astype(np.float64)
        indifference = self.matrix.toarray() + self.gains[:, None] * membership[self.owners]
        return np.vstack([indifference, membership[1:] - membership[:-1]])
