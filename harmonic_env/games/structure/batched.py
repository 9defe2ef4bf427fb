"""The decomposition and the masses of many small games, in a few NumPy calls.

One at a time, drawing a 2×2×2 game and finding its rates costs far more than playing it. Tests hold
these functions to the one-game ones, which also get whatever is not plainly regular.
Payoffs are (B, N, A_1, …, A_N), so player i's actions are on axis i + 1 of one player's tables.
"""

import math
from collections.abc import Sequence

import numpy as np

from harmonic_env.games.shapes import Array, Shape

_MOST_ENTRIES = 600  # of a game; in larger ones the arithmetic outweighs the calls
_ZERO, _NOT_ZERO = 1e-13, 1e-5  # between these, the one-game functions decide
SMALLEST_SHARE = 1e-3  # likewise for a stake or a weight that is this small beside the largest
_NEWTON_STEPS = 40


def suits_batched_forms(shape: Shape) -> bool:
    return len(shape) > 1 and min(shape) > 1 and len(shape) * math.prod(shape) <= _MOST_ENTRIES


class BatchedMeasure:
    """A measure for each game of a batch, from one (B, A_i) array of weights a player."""

    def __init__(self, weights: Sequence[Array]) -> None:
        axes = range(1, len(weights) + 1)
        spread = [np.expand_dims(mu, tuple(set(axes) - {i + 1})) for i, mu in enumerate(weights)]
        self._masses = [mu.sum(axis=i + 1, keepdims=True) for i, mu in enumerate(spread)]
        self._centers = [mu / mass for mu, mass in zip(spread, self._masses, strict=True)]
        self._players = range(len(weights))

    def strategic_part(self, payoffs: Array) -> Array:
        """P_i u_i. One table, given on a player axis of size 1, serves all players."""
        tables = [payoffs[:, i % payoffs.shape[1]] for i in self._players]
        return np.stack([u - self._mean(u, i) for i, u in enumerate(tables)], axis=1)

    def potential_part(self, payoffs: Array) -> Array:
        divergence = self._weighted_sum(self.strategic_part(payoffs))
        return self.strategic_part(self._solve(divergence, 0, None)[:, None])

    def unit(self, payoffs: Array) -> Array:
        squares = self._weighted_sum(payoffs**2)
        for player in self._players:
            squares = self._mean(squares, player)
        scaled: Array = payoffs / np.sqrt(squares)[:, None]
        return scaled

    def _solve(self, tables: Array, player: int, mass: Array | None) -> Array:
        """Invert Σ m_i P_i: a part that varies with some players is divided by their mass."""
        if player == len(self._players):
            return np.zeros_like(tables) if mass is None else tables / mass
        mean = self._mean(tables, player)
        more = self._masses[player] + (0.0 if mass is None else mass)
        return self._solve(mean, player + 1, mass) + self._solve(tables - mean, player + 1, more)

    def _mean(self, tables: Array, player: int) -> Array:
        mean: Array = (tables * self._centers[player]).sum(axis=player + 1, keepdims=True)
        return mean

    def _weighted_sum(self, payoffs: Array) -> Array:
        total: Array = np.sum([m * payoffs[:, i] for i, m in enumerate(self._masses)], axis=0)
        return total


def batched_masses(payoffs: Array) -> Array:
    """Those of `harmonic_measure`, up to a factor, or equal ones where there is none."""
    size, shape = len(payoffs), payoffs.shape[2:]
    gains = [deviations(payoffs[:, i], i).reshape(size, -1, n) for i, n in enumerate(shape)]
    spreads = np.repeat(np.column_stack(list(map(largest_by_game, gains))), shape, axis=1)
    equations = np.concatenate(gains, axis=2)
    uniform_defects = np.abs(equations.sum(axis=2)).max(axis=1) / spreads.sum(axis=1)
    evenness = spreads.min(axis=1) / spreads.max(axis=1)
    _, values, directions = np.linalg.svd(equations / spreads[:, None], full_matrices=False)
    is_sure = (uniform_defects > _NOT_ZERO) & ((values < _ZERO) | (values > _NOT_ZERO)).all(axis=1)
    nullities, masses = (values < _ZERO).sum(axis=1), np.full((size, len(shape)), np.nan)
    masses[is_sure & (nullities == 0)] = 1.0
    for nullity in set(nullities[is_sure].tolist()) - {0}:
        rows = is_sure & (nullities == nullity)
        weights = _most_even(directions[rows, :-nullity]) / spreads[rows]
        masses[rows] = np.add.reduceat(weights, np.cumsum([0, *shape[:-1]]), axis=1)
    masses[(uniform_defects < _ZERO) & (evenness > 10 * SMALLEST_SHARE)] = shape
    return masses


def _most_even(constraints: Array) -> Array:
    """The w > 0 with C w = 0 that maximises Σ (log w − w), by damped Newton steps on the dual."""
    slack = np.ones((len(constraints), constraints.shape[2]))
    weights, active = np.full(slack.shape, np.nan), np.arange(len(slack))
    for _ in range(_NEWTON_STEPS):
        basis = np.linalg.qr(constraints[active].swapaxes(1, 2) / slack[active, :, None])[0]
        growth = (basis * basis.sum(axis=1, keepdims=True)).sum(axis=2)
        length = np.linalg.norm(growth, axis=1, keepdims=True)
        slack[active] *= 1 + growth / np.where(length < 0.5, 1.0, 1 + length)
        is_even = slack[active].min(axis=1) > SMALLEST_SHARE * slack[active].max(axis=1)
        has_arrived = length[:, 0] < 1e-8
        weights[active[is_even & has_arrived]] = 1 / slack[active[is_even & has_arrived]]
        if not (active := active[is_even & ~has_arrived]).size:
            break
    return weights


def deviations(tables: Array, player: int) -> Array:
    """u(a) − u(b; a_−i), with b on a new last axis."""
    own = tables[..., None]
    return own - own.swapaxes(player + 1, -1)


def largest_by_game(values: Array) -> Array:
    largest: Array = values.reshape(len(values), -1).max(axis=1)
    return largest
