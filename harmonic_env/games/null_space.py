"""Positive vectors in the null space of a matrix."""

import numpy as np

from harmonic_env.games.shapes import Array


def positive_null_vector(matrix: Array, tolerance: float) -> Array | None:
    """Return the w > 0 with matrix·w ≈ 0 that maximises Σ (log w − w), or None if there is none.

    The maximiser is unique, so it does not depend on the basis that the SVD happens to return.
    The matrix's entries are at most 1 and known to within `tolerance`.
    """
    rows, columns = matrix.shape
    _, singular_values, directions = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    rank = np.count_nonzero(singular_values > tolerance * np.sqrt(rows * columns))
    basis = directions[rank:].T
    if basis.size == 0:
        return None
    projected_ones: Array = basis @ basis.sum(axis=0)
    if basis.shape[1] == 1:
        return projected_ones if projected_ones.min() > 0 else None
    weights = projected_ones if projected_ones.min() > 1e-6 else _feasible_point(basis)
    return None if weights is None else _analytic_center(basis, weights)


def _feasible_point(basis: Array) -> Array | None:
    """Maximise t subject to t ≤ basis·c ≤ 1."""
    from scipy.optimize import linprog

    size, dimension = basis.shape
    solution = linprog(
        c=np.append(np.zeros(dimension), -1.0),
        A_ub=np.block([[-basis, np.ones((size, 1))], [basis, np.zeros((size, 1))]]),
        b_ub=np.repeat([0.0, 1.0], size),
        bounds=(None, None),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if solution.x is None:
        raise ArithmeticError(f"the search for a harmonic measure failed: {solution.message}")
    weights: Array = basis @ solution.x[:-1]
    return weights if weights.min() > 1e-11 else None


def _analytic_center(basis: Array, weights: Array) -> Array:
    """Damped Newton steps, which keep every weight positive."""
    for _ in range(500):
        scaled = basis / weights[:, None]
        step = basis @ np.linalg.lstsq(scaled, 1 - weights)[0]
        decrement = np.linalg.norm(step / weights)
        weights = weights + step / (1 + decrement)
        if decrement < 1e-8:
            break
    return weights
