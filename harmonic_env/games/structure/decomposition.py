"""Any game as potential + harmonic + nonstrategic, in O(N · profiles).

With P_i f = f − E_{a_i ~ q_i} f, the nonstrategic part is u_i − P_i u_i and the potential part is
P_i φ, where φ solves Σ m_i P_i φ = Σ m_i P_i u_i. Split every axis into its q_i-mean and the rest,
and that operator is diagonal, so no matrix is ever built.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env.games.base import BaseGame
from harmonic_env.games.game import Game, require_dense, require_game, variant_of
from harmonic_env.games.networks.decomposition import network_parts
from harmonic_env.games.networks.network import AnyGame, NetworkGame
from harmonic_env.games.networks.potential import PairwiseFunction
from harmonic_env.games.shapes import Array, around_axis, largest_magnitude
from harmonic_env.games.structure.centering import middle_mean, subtract_mean
from harmonic_env.games.structure.measure import StrategicCenter, center_of
from harmonic_env.games.structure.tolerances import EPSILON
from harmonic_env.games.validation import checked_measure


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Three games of the whole's kind that sum to it, and are orthogonal for the norm

        ‖u‖² = Σ_i m_i Σ_a (Π_j μ_j[a_j]) u_i(a)²

    With μ ≡ 1 the mass m_i is A_i, so for unequal action counts it is not the Euclidean norm.

    Attributes:
        potential_function: φ, of shape (A_1, …, A_N), with mean 0 under the measure. A network's
            is no array, but is read the same way, as `phi[profile]`, and has `to_dense()`.
        potentialness: ‖potential‖ / (‖potential‖ + ‖harmonic‖), and 0 if both parts are 0.
    """

    potential: AnyGame
    harmonic: AnyGame
    nonstrategic: AnyGame
    potential_function: Array | PairwiseFunction
    potentialness: float


def decompose(game: BaseGame, measure: Sequence[ArrayLike] | None = None) -> Decomposition:
    """Split a game for a measure μ, one positive array a player. By default μ ≡ 1.

    Examples:
        >>> round(he.decompose(he.load_game("coordination")).potentialness, 6)
        1.0
        >>> round(he.decompose(he.load_game("matching-pennies")).potentialness, 6)
        0.0
    """
    require_game(game)
    weights = checked_measure(measure, game.shape)
    if isinstance(game, NetworkGame):
        parts = network_parts(game, np.concatenate(weights))
        return Decomposition(*parts[:4], _share(parts.potential_norm, parts.harmonic_norm))
    return _decompose_dense(require_dense(game, "a decomposition"), center_of(weights))


def _share(potential_norm: float, harmonic_norm: float) -> float:
    return potential_norm / (potential_norm + harmonic_norm) if potential_norm else 0.0


def _decompose_dense(game: Game, center: StrategicCenter) -> Decomposition:
    masses, q = center
    harmonic, nonstrategic, potential = (np.empty_like(game.payoffs) for _ in range(3))
    divergence = np.zeros(game.shape)
    for i, u_i in enumerate(game.payoffs):
        subtract_mean(u_i, i, q[i], out=harmonic[i])
        # From one action and repeated, so that not even its rounding depends on the action.
        nonstrategic[i] = u_i.take([0], axis=i) - harmonic[i].take([0], axis=i)
        divergence += masses[i] * harmonic[i]

    phi = _solve_laplacian(divergence, center)
    for i, u_i in enumerate(game.payoffs):
        # What is only rounding would otherwise pass for a game with a structure of its own. The
        # solve rounds in proportion to the strategic part; a common part rounds only the input.
        rounding = EPSILON * (64 * largest_magnitude(harmonic[i]) + 2 * largest_magnitude(u_i))
        subtract_mean(phi, i, q[i], out=potential[i])
        harmonic[i] -= potential[i]
        for part in (potential[i], harmonic[i]):
            if largest_magnitude(part) <= rounding:
                part[...] = 0.0

    return Decomposition(
        potential=variant_of(game, potential, "potential part"),
        harmonic=variant_of(game, harmonic, "harmonic part"),
        nonstrategic=variant_of(game, nonstrategic, "nonstrategic part"),
        potential_function=phi,
        potentialness=_share(game_norm(potential, center), game_norm(harmonic, center)),
    )


def game_norm(payoffs: Array, center: StrategicCenter) -> float:
    """‖u‖, up to a factor that depends on the measure alone."""
    scale = largest_magnitude(payoffs) or 1.0
    total = 0.0
    for mass, tensor in zip(center.masses, payoffs, strict=True):
        squares = tensor / scale
        squares *= squares
        for weights in center.strategies:
            squares = weights @ squares.reshape(weights.size, -1)
        total += mass * squares.item()
    return scale * math.sqrt(total)


def _solve_laplacian(tensor: Array, center: StrategicCenter) -> Array:
    """Solve Σ m_i P_i φ = tensor, in place."""
    # Along each axis one slot holds the mean and the others their offsets from it. The slot is
    # the heaviest action's, since the way back divides by its weight.
    slots = [int(q.argmax()) for q in center.strategies]
    axes = list(enumerate(zip(center.strategies, slots, strict=True)))
    for axis, (q, slot) in axes:
        table = around_axis(tensor, axis)
        mean = middle_mean(table, q)
        table -= mean[:, None]
        table[:, slot] = mean

    shares = [center.masses[axis] * (np.arange(q.size) != slot) for axis, (q, slot) in axes]
    eigenvalues = reduce(np.add.outer, shares)
    eigenvalues[*slots] = np.inf  # φ is free up to a constant: give it mean 0
    tensor /= eigenvalues

    for axis, (q, slot) in axes:
        table = around_axis(tensor, axis)
        mean = table[:, slot].copy()
        table[:, slot] = 0.0
        table[:, slot] = -middle_mean(table, q) / q[slot]
        table += mean[:, None]
    return tensor
