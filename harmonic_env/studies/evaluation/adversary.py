"""The opponents that reply best to whatever an agent is about to play."""

from collections.abc import Sequence

import numpy as np

from harmonic_env.engines.match import Actions
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.repeated_game import RepeatedGame, strategy_shapes
from harmonic_env.games.base import field_of
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot


class BestReplies:
    """Opponents who see the prey's policy before they move, and never its draw.

    In turn, each other player takes a pure best reply to that policy and to the others' latest
    actions. Of an agent that shows only draws, the earlier ones stand for its policy.
    """

    def __init__(self, env: RepeatedGame, prey: int) -> None:
        self._prey, self._env = prey, env
        self._profile = [np.full(shape, 1 / shape[-1]) for shape in strategy_shapes(env).values()]
        self._earlier: Array | None = None

    def __call__(self, actions: Actions, seats: Sequence[Seat]) -> Actions:
        """Replace every action but the prey's."""
        env, profile, seat = self._env, self._profile, seats[self._prey]
        played = env.strategy_of(seat.name, actions[seat.name])
        profile[self._prey] = self._policy(played, seat)
        for player, count in enumerate(env.game.shape):
            if player != self._prey:
                best = field_of(env.game, profile)[player].argmax(axis=-1)
                profile[player] = one_hot(best, count)
        return dict(zip(env.possible_agents, profile, strict=True)) | {seat.name: played}

    def _policy(self, played: Array, seat: Seat) -> Array:
        if seat.policy is not None:
            return seat.policy
        if not seat.unmeasured:
            return played
        counts = np.ones_like(played) if self._earlier is None else self._earlier
        self._earlier = counts + played
        shares: Array = counts / counts.sum(axis=-1, keepdims=True)
        return shares
