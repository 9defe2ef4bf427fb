"""The flow in payoff differences, which stay bounded where raw scores drift.

The state is z_i = y_i − y_i[0] for each player, then each player's regret for action 0. All
players' actions stand end to end, so that thousands of players need no call each.
"""

from collections.abc import Sequence

import numpy as np

from harmonic_agents import Regularizer
from harmonic_env.games.base import BaseGame, flat_field_of
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.theory.many_players import alike

_FEWEST_IN_A_BATCH = 4  # fewer players are faster one by one


class Dynamics:
    def __init__(
        self, game: BaseGame, regularizers: Sequence[Regularizer], scores: Sequence[Array]
    ) -> None:
        self._game, self._slices = game, player_slices(game.shape)
        self._counts = np.array(game.shape)
        self._starts = np.cumsum(self._counts) - self._counts
        self._singles: list[tuple[Regularizer, slice]] = []
        self._batches = []
        for h, players in alike(regularizers, game.shape):
            if len(players) < _FEWEST_IN_A_BATCH:
                self._singles += [(h, self._slices[player]) for player in players]
            else:
                actions = np.arange(game.shape[players[0]])
                self._batches.append((h, np.add.outer(actions, self._starts[players])))
        self.first_state = np.concatenate([*(y - y[0] for y in scores), np.zeros(len(scores))])
        self.origin = self.strategies(self.first_state)

    def by_player(self, rows: Array) -> list[Array]:
        return [rows[..., own] for own in self._slices]

    def strategies(self, state: Array) -> Array:
        x = np.empty(state.size - self._counts.size)
        for h, own in self._singles:
            x[own] = h.choice(state[own])
        for h, places in self._batches:
            x[places] = h.choice(state[places].T).T
        return x

    def velocity(self, time: float, state: Array) -> Array:
        x = self.strategies(state)
        gains = flat_field_of(self._game, x)
        gains -= gains[self._starts].repeat(self._counts)
        return np.concatenate([gains, -np.add.reduceat(gains * x, self._starts)])

    def nash_gap(self, strategies: Array) -> float:
        v = flat_field_of(self._game, strategies)
        return float((np.maximum.reduceat(v, self._starts).repeat(self._counts) - v) @ strategies)

    def regret(self, states: Array) -> Array:
        best_gains = [z.max(axis=1) for z in self.by_player(states - self.first_state)]
        regret: Array = np.column_stack(best_gains) + states[:, -len(best_gains) :]
        return regret

    def offset(self, state: Array) -> Array:
        return self.strategies(state) - self.origin
