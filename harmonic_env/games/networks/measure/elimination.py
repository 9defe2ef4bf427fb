"""Sparse solves on a part of a network, whose cost is known before any is begun."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from harmonic_env.games.networks.blocks import Indices, starts_of
from harmonic_env.games.networks.measure.centers import Part
from harmonic_env.games.networks.measure.masses import graph_of
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.tolerances import MeasureSearchTooLarge

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

MAX_PART_PLAYERS = 200_000
MAX_WORK = 1.5e11  # multiplications, in all of a part's factorisations

_PIVOT = 1e-7  # added to the diagonal, so that the factors need no pivoting and stay sparse
_DAMPING = 1e-13  # keeps rounding from moving a solution far along a family of equilibria


class Elimination:
    """An order in which to eliminate the players, and a budget for doing so."""

    def __init__(self, part: Part) -> None:
        self._players, self._spent = part.counts.size, 0.0
        if self._players > MAX_PART_PLAYERS:
            raise self._refusal(f"stops at {MAX_PART_PLAYERS:,}")
        links = part.matrix.tocoo()
        i, j = part.owners[links.row], part.owners[links.col]
        graph = graph_of(self._players, np.r_[i, j], np.r_[j, i], np.ones(2 * i.size))
        order, unknowns = _minimum_degree_order(graph), part.counts - 1
        self._work = _work(graph[order][:, order], unknowns[order])
        shifts = starts_of(unknowns)[order] - starts_of(unknowns[order])[:-1]
        self._order = np.repeat(shifts, unknowns[order]) + np.arange(unknowns.sum())

    def has_budget(self) -> bool:
        return self._spent + self._work <= MAX_WORK

    def solver(self, matrix: Any) -> Callable[[Array], Array]:
        """For a matrix that is skew-symmetric plus semidefinite, up to its rows' scales."""
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

        if not self.has_budget():
            raise self._refusal(
                f"stops at {MAX_WORK:.2g} multiplications, too few for a graph so closely knit"
            )
        self._spent += self._work
        order, eye = self._order, identity(self._order.size)
        ordered = matrix.tocsr()[order][:, order] + _DAMPING * eye
        factors = splu(
            csc_matrix(ordered + _PIVOT * eye),
            permc_spec="NATURAL",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )
        guess = LinearOperator(ordered.shape, factors.solve, dtype=np.float64)

        def solve(force: Array) -> Array:
            solution = np.empty_like(force)
            solution[order] = gcrotmk(
                ordered, force[order], M=guess, rtol=1e-14, atol=1e-15, m=60, k=1, maxiter=3
            )[0]
            return solution

        return solve

    def _refusal(self, limit: str) -> MeasureSearchTooLarge:
        return MeasureSearchTooLarge(
            f"the network has a connected part of {self._players:,} players, and the search for "
            f"a harmonic measure {limit}: give the measure, or the rates, yourself"
        )


def _minimum_degree_order(graph: "csr_matrix") -> Indices:
    """SuperLU's, which SciPy gives out only with factors: ask for ones that keep nothing."""
    from scipy.sparse import csc_matrix, diags
    from scipy.sparse.linalg import spilu

    dominant = csc_matrix(graph + diags(np.full(graph.shape[0], 1e6 * graph.sum())))
    factors = spilu(
        dominant, drop_tol=0.5, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    return np.argsort(factors.perm_c).astype(np.int64)


def _work(graph: "csr_matrix", unknowns: Indices) -> float:
    """About how many multiplications it takes to eliminate the players in turn."""
    starts, neighbours, sizes = graph.indptr.tolist(), graph.indices.tolist(), unknowns.tolist()
    inherited: dict[int, set[int]] = {}
    work, typical = 0.0, float(unknowns[graph.indices].mean())
    for player, size in enumerate(sizes):
        later = inherited.pop(player, set())
        later.update(j for j in neighbours[starts[player] : starts[player + 1]] if j > player)
        later.discard(player)
        work += size * (typical * len(later) + size / 2) ** 2
        if work > MAX_WORK:
            break
        if later:  # they all become neighbours of the first of them
            heir = min(later)
            smaller, larger = sorted((later, inherited.get(heir, set())), key=len)
            larger |= smaller
            inherited[heir] = larger
    return work
