"""Several of our learners in one batch. A round's cost is mostly its calls, which they share."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from harmonic_agents import Agent
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.specs import AgentSpec


class SideBySide:
    """Each agent plays `rows` rows. They must probe in the same rounds."""

    def __init__(self, agents: list[Agent], rows: int, action_count: int) -> None:
        self._parts = [(agent, slice(k * rows, (k + 1) * rows)) for k, agent in enumerate(agents)]
        self._shape = len(agents) * rows, action_count

    @property
    def probing(self) -> bool:
        return getattr(self._parts[0][0], "probing", False)

    def act(self) -> Array:
        strategies = np.empty(self._shape, order="F")
        for agent, rows in self._parts:
            strategies[rows] = agent.act()
        return strategies

    def observe(self, observation: Array, reward: Array) -> None:
        for agent, rows in self._parts:
            agent.observe(observation[rows], reward[rows])


@dataclass(frozen=True)
class SideBySideSpec(AgentSpec):
    """For a batch that holds the same games once for each of `members`."""

    members: tuple[AgentSpec, ...] = ()

    def build(self, game: BaseGame, player: int, seed: int, *_: Any, **__: Any) -> Agent:
        games = cast(GameBatch, game).distinct
        own = GameBatch(games[: len(games) // len(self.members)])
        agents = [member.build(own, player, seed) for member in self.members]
        return SideBySide(agents, len(own), game.shape[player])
