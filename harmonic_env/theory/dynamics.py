"""The flow in payoff differences, which stay bounded where raw scores drift.

The state is z_i = y_i − y_i[0] for each player, then each player's regret for action 0.
"""

from collections.abc import Sequence

import numpy as np

from harmonic_agents import Regularizer
from harmonic_env.games.base import BaseGame, field_of, flat_field_of
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.games.strategies import nash_gap
from harmonic_env.theory.many_players import alike


class Dynamics:
    def __init__(
        self, game: BaseGame, regularizers: Sequence[Regularizer], scores: Sequence[Array]
    ) -> None:
        self._game, self._regularizers = game, regularizers
        self._slices = player_slices(game.shape)
        self.first_state = np.concatenate([*(y - y[0] for y in scores), np.zeros(len(scores))])
        self.origin = self.strategies(self.first_state)

    def by_player(self, rows: Array) -> list[Array]:
        return [rows[..., own] for own in self._slices]

    def strategies(self, state: Array) -> Array:
        """End to end."""
        pairs = zip(self._regularizers, self.by_player(state), strict=True)
        return np.concatenate([h.choice(z) for h, z in pairs])

    def velocity(self, time: float, state: Array) -> Array:
        profile = [
            h.choice(z) for h, z in zip(self._regularizers, self.by_player(state), strict=True)
        ]
        gains = [v - v[0] for v in field_of(self._game, profile)]
        return np.concatenate([*gains, [-v.dot(x) for v, x in zip(gains, profile, strict=True)]])

    def nash_gap(self, strategies: Array) -> float:
        profile = self.by_player(strategies)
        return float(nash_gap(profile, field_of(self._game, profile)))

    def regret(self, states: Array) -> Array:
        best_gains = [z.max(axis=1) for z in self.by_player(states - self.first_state)]
        regret: Array = np.column_stack(best_gains) + states[:, -len(best_gains) :]
        return regret

    def offset(self, state: Array) -> Array:
        return self.strategies(state) - self.origin


class ManyPlayerDynamics(Dynamics):
    """The same, with no call for each player."""

    def __init__(
        self, game: BaseGame, regularizers: Sequence[Regularizer], scores: Sequence[Array]
    ) -> None:
        self._counts = np.array(game.shape)
        self._starts = np.cumsum(self._counts) - self._counts
        self._batches = [
            (h, np.add.outer(np.arange(game.shape[players[0]]), self._starts[players]))
            for h, players in alike(regularizers, game.shape)
        ]
        super().__init__(game, regularizers, scores)

    def strategies(self, state: Array) -> Array:
        x = np.empty(state.size - self._counts.size)
        for h, places in self._batches:
            own = places[:, 0] if places.shape[1] == 1 else places
            x[own] = h.choice(state[own].T).T
        return x

    def velocity(self, time: float, state: Array) -> Array:
        x = self.strategies(state)
        gains = flat_field_of(self._game, x)
        gains -= gains[self._starts].repeat(self._counts)
        return np.concatenate([gains, -np.add.reduceat(gains * x, self._starts)])

    def nash_gap(self, strategies: Array) -> float:
        v = flat_field_of(self._game, strategies)
        return float((np.maximum.reduceat(v, self._starts).repeat(self._counts) - v) @ strategies)
