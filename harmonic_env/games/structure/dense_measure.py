"""The harmonic condition on a table of payoffs.

It is one linear equation in μ a profile. We solve a sample of them, check the answer at every
profile, and add the worst offenders to the sample until none is left.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, around_axis, largest_magnitude, player_slices
from harmonic_env.games.structure.centering import middle_mean, subtract_mean
from harmonic_env.games.structure.null_space import positive_null_vector, row_space
from harmonic_env.games.structure.tolerances import (
    MeasureSearchTooLarge,
    beyond_rounding,
    default_tolerance,
    lightest_weight,
    rounding_noise,
)
from harmonic_env.games.validation import checked_measure

MAX_ACTIONS = 5_000  # the search takes the SVD of a matrix with a column an action

_MAX_COUNTED_ACTIONS = 2_000  # the dimension is a side note, not worth minutes
_SMALLEST_SAMPLE = 2_048


class DenseCondition:
    def __init__(self, game: Game) -> None:
        self._game = game
        sizes = np.array([largest_magnitude(u) for u in game.payoffs])
        gains = [np.ptp(around_axis(u, i), axis=1).max() for i, u in enumerate(game.payoffs)]
        self._spreads = beyond_rounding(np.array(gains), sizes)
        self._noise = rounding_noise(self._spreads, sizes)
        self._tolerance = default_tolerance(self._noise)

    def defect(self, measure: Sequence[Array]) -> float:
        return float(self._defects(measure).max())

    def holds_for(self, measure: Sequence[Array]) -> bool:
        return self.defect(measure) <= self._tolerance

    def search(self, tolerance: float | None) -> list[Array] | None:
        shape, spreads = self._game.shape, self._spreads
        tolerance = self._tolerance if tolerance is None else tolerance
        uniform = checked_measure(None, shape)
        # A player with far smaller stakes than the others would vanish from this shortcut's defect.
        stakes = spreads[spreads > 0]
        evenness = stakes.min() / stakes.max() if stakes.size else 1.0
        if self.defect(uniform) <= tolerance * evenness:
            return uniform
        if sum(shape) > MAX_ACTIONS:
            raise MeasureSearchTooLarge(
                f"the game has {sum(shape):,} actions in all, and the search for a harmonic "
                f"measure stops at {MAX_ACTIONS:,}: give the measure, or the rates, yourself"
            )

        # Each player's payoffs count in units of their own spread, so scale plays no part.
        units = np.where(spreads > 0, spreads, spreads.max())
        sample = self._first_sample()
        while True:
            weights = positive_null_vector(self._equations(sample), tolerance)
            if weights is None or weights.min() < lightest_weight(self._noise) * weights.max():
                return None
            lightest = (weights / np.repeat(units, shape)).min()
            measure = [
                weights[own] / unit / lightest
                for own, unit in zip(player_slices(shape), units, strict=True)
            ]
            defects = self._defects(measure).ravel()
            if defects.max() <= tolerance:
                # A weight lighter than the defect could as well be zero.
                return measure if weights.min() > defects.max() * weights.max() else None
            offenders = self._offenders(defects, tolerance, sample)
            if offenders.size == 0:
                return None
            sample = np.concatenate([sample, offenders])

    def dimension(self) -> int | None:
        """Of the solutions μ of any sign. If a random one fits every profile, they all do."""
        actions = sum(self._game.shape)
        if actions > _MAX_COUNTED_ACTIONS:
            return None
        sample, generator = self._first_sample(), np.random.default_rng(0)
        while True:
            constraints = row_space(self._equations(sample), self._tolerance)
            weights = generator.normal(size=actions)
            weights -= (constraints @ weights) @ constraints
            offenders = self._offenders(self._residuals(weights), actions * self._tolerance, sample)
            if offenders.size == 0:
                return actions - len(constraints)
            sample = np.concatenate([sample, offenders])

    def _first_sample(self) -> NDArray[np.intp]:
        shape = self._game.shape
        profiles, size = math.prod(shape), max(_SMALLEST_SAMPLE, 4 * sum(shape))
        if profiles <= size:
            return np.arange(profiles)
        return np.random.default_rng(0).choice(profiles, size, replace=False)

    def _offenders(
        self, defects: Array, tolerance: float, sample: NDArray[np.intp]
    ) -> NDArray[np.intp]:
        count = min(sum(self._game.shape), defects.size)
        worst = np.argpartition(defects, -count)[-count:]
        return np.setdiff1d(worst[defects[worst] > tolerance], sample)

    def _equations(self, profiles: NDArray[np.intp]) -> Array:
        """Row a, column (i, b): (u_i(a) − u_i(b; a_−i)) / spread_i."""
        blocks = []
        for player, spread in enumerate(self._spreads):
            table = around_axis(self._game.payoffs[player], player)
            before, own, after = np.unravel_index(profiles, table.shape)
            gains = table[before, own, after][:, None] - table[before, :, after]
            blocks.append(gains / spread if spread > 0 else np.zeros_like(gains))
        return np.hstack(blocks)

    def _residuals(self, weights: Array) -> Array:
        """|`_equations` · weights| at every profile, for weights of any sign."""
        total, slices = np.zeros(self._game.shape), player_slices(self._game.shape)
        for player in np.flatnonzero(self._spreads).tolist():
            table = around_axis(self._game.payoffs[player], player)
            gains, own = table - table[:, :1], weights[slices[player]] / self._spreads[player]
            mean = middle_mean(gains, own)
            gains *= own.sum()
            gains -= mean[:, None]
            total += gains.reshape(total.shape)
        return np.abs(total, out=total).ravel()

    def _defects(self, measure: Sequence[Array]) -> Array:
        game = self._game
        violations, gains = np.zeros(game.shape), np.empty(game.shape)
        for player in np.flatnonzero(self._spreads).tolist():
            mu = measure[player]
            subtract_mean(game.payoffs[player], player, mu / mu.sum(), out=gains)
            gains *= mu.sum()
            violations += gains
        scale = float(self._spreads @ [mu.sum() for mu in measure]) or 1.0
        return np.abs(violations, out=violations) / scale
