"""What the theory says of FTRL learners at constant rates: their energy and their regret bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harmonic_agents import Regularizer
from harmonic_env.games.base import BaseGame, is_changing
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.games.structure.measure import (
    MeasureSearchTooLarge,
    StrategicCenter,
    center_of,
    harmonic_measure,
)
from harmonic_env.theory.guarantees import bound_from_scores, energies, rates_are_safe


@dataclass(eq=False)
class ConstantRatePlay:
    """In a batch the arrays have a leading axis, and only a `row` can be asked."""

    game: BaseGame
    regularizers: Sequence[Regularizer]
    rates: Array  # (N,)
    first_scores: Array  # end to end
    follows_theorem: bool  # as far as the learners and the environment go

    def row(self, row: int, game: BaseGame) -> "ConstantRatePlay":
        rates, scores = self.rates[row], self.first_scores[row]
        return ConstantRatePlay(game, self.regularizers, rates, scores, self.follows_theorem)

    @cached_property
    def regret_bound(self) -> Array | None:
        """The bound of the regret theorem, if all of its conditions hold."""
        if not self.follows_theorem or self._center is None:
            return None
        terms = (self.game, self._center.masses, self.regularizers, self.rates)
        if not rates_are_safe(*terms):
            return None
        bounds = bound_from_scores(*terms, self._by_player(self.first_scores))
        return bounds if np.isfinite(bounds).all() else None

    def energy(self, scores: Array) -> Array | None:
        if self._center is None:
            return None
        return energies(self._center, self.regularizers, self.rates, self._by_player(scores))

    def _by_player(self, scores: Array) -> list[Array]:
        return [scores[..., own] for own in player_slices(self.game.shape)]

    @cached_property
    def _center(self) -> StrategicCenter | None:
        if is_changing(self.game):
            return None
        try:
            measure = harmonic_measure(self.game)
        except MeasureSearchTooLarge:
            return None
        return None if measure is None else center_of(measure)
