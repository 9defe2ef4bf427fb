"""One seat of a game as a Gymnasium environment."""

import copy
from collections.abc import Sequence
from typing import Any

import gymnasium

from harmonic_agents import Agent
from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.arena.lineups import check_seats
from harmonic_env.engines.match import Match
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.base import title
from harmonic_env.games.game import Game
from harmonic_env.games.strategies import nash_gap


class SingleAgentEnv(gymnasium.Env[Any, Any]):
    """You play one seat, and learners play the others.

    A step is a round: the opponents' probes happen within it. Every episode meets fresh copies of
    the opponents. `info["nash_gap"]` is the gap of the round's profile.

    Args:
        opponents: the other seats' agents, in player order.
        seat: your player's index.
        max_cycles: the rounds in an episode, which is then truncated.
        options: `feedback`, `noise_std`, `actions`, `dtype` and `render_mode`, as for
            `parallel_env`.
    """

    metadata = {"render_modes": ["human", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        game: Game | PathLike,
        opponents: Sequence[Agent],
        seat: int = 0,
        max_cycles: int = 1000,
        **options: Any,
    ) -> None:
        self.max_cycles = whole_number(max_cycles, "max_cycles", 1)
        self._env = HarmonicEnv(game, 2**62, **options)
        players = self._env.game.num_players
        if whole_number(seat, "the seat", 0) >= players or len(opponents) != players - 1:
            raise ValueError(
                f"{title(self._env.game)} needs a seat from 0 to {players - 1} and {players - 1} "
                f"opponents, got seat {seat} and {len(opponents)}"
            )
        self._name, self._you = self._env.possible_agents[seat], _HeldAction()
        self._lineup = [*opponents[:seat], self._you, *opponents[seat:]]
        check_seats(self._env, self._lineup)
        self._match: Match | None = None
        self.observation_space = self._env.observation_space(self._name)
        self.action_space = self._env.action_space(self._name)
        self.render_mode = self._env.render_mode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        lineup = [agent if agent is self._you else copy.deepcopy(agent) for agent in self._lineup]
        self._match = Match(self._env, lineup, int(self.np_random.integers(2**63)))
        return self._match.first_observations[self._name], {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self._match is None:
            raise RuntimeError("there is no episode under way: call reset() first")
        self._env.strategy_of(self._name, action)  # refuse a bad action before anyone moves
        self._you.action = action
        observations, rewards = feedback = self._match.play()
        self._match.deliver(feedback)
        info = {"nash_gap": nash_gap(self._match.profile, self._match.field)}
        truncated = self._match.round >= self.max_cycles
        return observations[self._name], rewards[self._name], False, truncated, info

    def render(self) -> Any:
        return self._env.render()


class _HeldAction:
    action: Any = None

    def act(self) -> Any:
        return self.action

    def observe(self, observation: Any, reward: float) -> None:
        pass
