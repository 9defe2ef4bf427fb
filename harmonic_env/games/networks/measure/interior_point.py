"""A fully mixed equilibrium of a large part of a network, or the proof that it has none.

With slacks s_i = λ_i − v_i(x) ≥ 0, the central path has x[b] s[b] = τ for every action. Once the
edges fit the masses, Σ m_i ⟨v_i(x), x_i − q_i⟩ = 0 for any center q, and hence

    Σ m_i ⟨s_i, q_i⟩ = Σ m_i ⟨s_i, x_i⟩

So as τ falls, either x becomes a center, or some slack stays large and forces q[b] to 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from harmonic_env.games.networks.measure.centers import Part
from harmonic_env.games.networks.measure.elimination import Elimination
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot
from harmonic_env.games.structure.tolerances import MeasureSearchTooLarge, lightest_weight

_MOST_STEPS = 80
_INVERSE_ITERATIONS = 3
_SMALLEST_GAP = 1e-20
_LIGHTEST_PROVABLE = 1e-6  # rounding in every player's payoffs blurs the bound on a weight


def follow_central_path(part: Part, tolerance: float) -> Array | None:
    elimination = Elimination(part)
    x = 1 / part.counts[part.owners]
    # Most centers are unique, or near enough to the uniform profile to be reached in one step.
    solve = _newton(part, elimination, x, np.zeros_like(x))
    field, stakes = part.field(x), part.stakes[part.owners]
    leap = x + solve(field)
    if part.is_center(leap, tolerance):
        return part.normalised(leap)
    # If the leap is the only solution, this combination of its equations gives its lowest entry.
    lowest = one_hot(int(leap.argmin()), x.size)
    if _refutes(part, np.multiply(stakes, solve(lowest)), tolerance):
        return None
    # If the equations contradict each other, the leap runs off along the combination that shows it.
    runaway = leap - x
    for _ in range(_INVERSE_ITERATIONS):
        runaway = runaway / (np.abs(runaway).max() or 1.0)
        if any(_refutes(part, sign * stakes * runaway, tolerance) for sign in (1, -1)):
            return None
        runaway = solve(runaway)

    slack = np.maximum.reduceat(field, part.starts)[part.owners] - field + 1.0
    ceiling = 1.0
    for _ in range(_MOST_STEPS):
        if part.is_center(x, tolerance):
            return x
        field, tau = part.field(x), float(x @ slack) / x.size
        ceiling = min(ceiling, _ceiling(part, x, field, stakes))
        if ceiling < lightest_weight(part.noise) or tau < _SMALLEST_GAP:
            break
        if ceiling < _LIGHTEST_PROVABLE and not elimination.has_budget():
            break
        solve = _newton(part, elimination, x, slack / x)
        # Mehrotra's predictor aims at τ = 0, and his corrector back at the path.
        move = solve(field)
        if (x + move > x / 10).all() and part.is_center(x + move, tolerance):
            return part.normalised(x + move)
        shift = -slack * (1 + move / x)
        reach = _reach(x, move, slack, shift)
        aim = tau * ((x + reach * move) @ (slack + reach * shift) / x.size / tau) ** 3
        pull = (aim - move * shift) / x
        move = solve(field + pull)
        shift = pull - slack * (1 + move / x)
        reach = _reach(x, move, slack, shift)
        x, slack = part.normalised(x + reach * move), slack + reach * shift
    if ceiling < max(_LIGHTEST_PROVABLE, 1e3 * part.noise):
        return None
    raise MeasureSearchTooLarge(
        f"a connected part of {part.counts.size:,} players is too ill-conditioned to tell whether "
        "it has a fully mixed equilibrium: give the measure, or the rates, yourself"
    )


def _refutes(part: Part, direction: Array, tolerance: float) -> bool:
    """Whether ⟨d, v(x)⟩ > 0 at every x, for a d of sum 0 each. At a center it would be 0."""
    lowest = np.minimum.reduceat(part.matrix.T @ direction, part.starts).sum()
    margin = max(tolerance, 16 * part.noise) * np.abs(direction).sum()
    return bool(lowest + direction @ part.gains > margin)


def _ceiling(part: Part, x: Array, field: Array, stakes: Array) -> float:
    """An upper bound on the lightest weight of any center, from any profile x."""
    regrets = stakes * (np.maximum.reduceat(field, part.starts)[part.owners] - field)
    blur = part.noise * part.stakes.sum()
    return float((regrets @ x + blur) / max(regrets.max(), blur))


def _newton(
    part: Part, elimination: Elimination, x: Array, curvature: Array
) -> Callable[[Array], Array]:
    """Solve curvature · Δ − matrix · Δ = force, up to a constant a player, for Δ of sum 0 each."""
    from scipy.sparse import diags

    basis = _tangent_basis(part, x)
    solve = elimination.solver(basis.T @ (diags(curvature) - part.matrix) @ basis)
    return lambda force: basis @ solve(basis.T @ force)


def _tangent_basis(part: Part, x: Array) -> Any:
    """e_b − e_c, where c is the player's heaviest action, whose curvature is the smallest."""
    from scipy.sparse import csr_matrix

    heaviest = np.lexsort((-x, part.owners))[part.starts]
    others = np.setdiff1d(np.arange(part.size), heaviest)
    places = np.r_[others, heaviest[part.owners[others]]], np.tile(np.arange(others.size), 2)
    signs = np.repeat([1.0, -1.0], others.size)
    return csr_matrix((signs, places), shape=(part.size, others.size))


def _reach(x: Array, move: Array, slack: Array, shift: Array) -> float:
    """The longest step, up to 1, that stays clear of the boundary."""
    return float(0.99 / max(0.99, (-move / x).max(), (-shift / slack).max()))
