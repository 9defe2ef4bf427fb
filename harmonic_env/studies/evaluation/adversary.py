"""Opponents who see an agent's policy before they move, and never its draw."""

from typing import Any

import numpy as np

from harmonic_env.engines.policies import Seat
from harmonic_env.envs.repeated_game import RepeatedGame, Step
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot


class BestResponders:
    """Wraps an environment, of one game or a batch, and replaces every action but one.

    In turn, each other player takes a pure best reply to that seat's policy and to the others'
    latest actions. Of an agent that shows only draws, the earlier ones stand for its policy.

    Attributes:
        seat: the one to answer. It must be set before the first step.
    """

    seat: Seat

    def __init__(self, env: RepeatedGame) -> None:
        self.unwrapped = env
        self._profile = [np.full(shape, 1 / shape[-1]) for shape in env._shapes.values()]
        self._earlier: Array | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unwrapped, name)

    def step(self, actions: dict[str, Any]) -> Step:
        env, profile, name = self.unwrapped, self._profile, self.seat.name
        played = env.strategy_of(name, actions[name])
        own = env.possible_agents.index(name)
        profile[own] = self._policy(played)
        for player, count in enumerate(env.game.shape):
            if player != own:
                profile[player] = one_hot(env.game._field(profile)[player].argmax(axis=-1), count)
        return env.step(dict(zip(env.possible_agents, profile, strict=True)) | {name: played})

    def _policy(self, played: Array) -> Array:
        if self.seat.policy is not None:
            return self.seat.policy
        if not self.seat.unmeasured:
            return played
        counts = np.ones_like(played) if self._earlier is None else self._earlier
        self._earlier = counts + played
        shares: Array = counts / counts.sum(axis=-1, keepdims=True)
        return shares
