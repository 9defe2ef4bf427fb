"""Opponents who see an agent's strategy before they move."""

from typing import Any

import numpy as np
from pettingzoo.utils.wrappers import BaseParallelWrapper

from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.contraction import contraction_plan, payoff_vector
from harmonic_env.games.strategies import one_hot


class BestResponders(BaseParallelWrapper[str, Any, Any]):
    """Replaces every action but that of `seat`: in turn, each other player takes a pure best reply
    to the seat's present strategy and to the others' latest actions."""

    def __init__(self, env: HarmonicEnv, seat: int) -> None:
        super().__init__(env)
        self._core, self._seat = env, seat
        self._profile = [np.full(count, 1 / count) for count in env.game.shape]

    def step(self, actions: dict[str, Any]) -> Any:
        game, names, profile = self._core.game.to_dense(), self._core.possible_agents, self._profile
        profile[self._seat] = self._core.strategy_of(names[self._seat], actions[names[self._seat]])
        for player, count in enumerate(game.shape):
            if player != self._seat:
                plan = contraction_plan(game.shape, player)
                reply = payoff_vector(game.payoffs[player], plan, profile).argmax()
                profile[player] = one_hot(int(reply), count)
        return self._core.step(dict(zip(names, profile, strict=True)))
