"""One clock for a line-up in which some agents probe and some do not."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete

from harmonic_agents import Agent
from harmonic_env.engines.errors import AgentError
from harmonic_env.envs.actions import InvalidAction, draw, is_index, mixed_strategy
from harmonic_env.envs.wrapping import AnyEnv, action_count

Feedback = tuple[dict[str, Any], dict[str, float]]

_DRAW_STREAM = 0x64726177  # keeps the draws independent of the environment's


class Match:
    """Plays rounds through `env.step`: `play()`, then `deliver()` what it returned.

    If anyone probes, a round has a first step in which learners show their base strategies, other
    agents show the action that they will play, and only those who probed observe.

    Attributes:
        round: the round under way, from 1.
        probes: how often each player has probed.
    """

    def __init__(self, env: AnyEnv, agents: Sequence[Agent], seed: int | None) -> None:
        self.round = 0
        self.probes: Sequence[int] = [0] * len(agents)
        self._env = env
        self._seats: dict[str, Any] = dict(zip(env.possible_agents, agents, strict=True))
        self._is_pure = any(isinstance(env.action_space(name), Discrete) for name in self._seats)
        self._generator = np.random.default_rng(None if seed is None else [seed, _DRAW_STREAM])
        self.first_observations, _ = env.reset(seed=seed)

    def probers(self) -> list[str]:
        return [name for name, agent in self._seats.items() if getattr(agent, "probing", False)]

    def play(self) -> Feedback:
        self.round += 1
        probers = self.probers()
        actions = self._probe(probers) if probers else {}
        for name in self._seats:
            if name not in actions:
                actions[name] = self._ask(name)
        return self._step(actions)

    def deliver(self, feedback: Feedback, names: Sequence[str] | None = None) -> None:
        observations, rewards = feedback
        for name in names or self._seats:
            try:
                self._seats[name].observe(observations[name], rewards[name])
            except Exception as error:
                raise self._blame(name, "observe()", error) from error

    def _probe(self, probers: list[str]) -> dict[str, Any]:
        """Play the probe step, and return the actions that are held for the real one."""
        shown, held = {}, {}
        for name, agent in self._seats.items():
            if name in probers:
                shown[name] = self._ask(name)
            elif (base := self._ask_base(name, agent)) is not None:
                shown[name] = base
            else:
                shown[name] = held[name] = self._ask(name)
        self.deliver(self._step(shown), probers)
        self.probes = [
            n + (name in probers) for name, n in zip(self._seats, self.probes, strict=True)
        ]
        return held

    def _ask(self, name: str) -> Any:
        try:
            action = self._seats[name].act()
        except Exception as error:
            raise self._blame(name, "act()", error) from error
        return self._drawn(name, action) if self._is_pure else action

    def _ask_base(self, name: str, agent: Agent) -> Any:
        try:
            base = getattr(agent, "base_strategy", None)
        except Exception as error:
            raise self._blame(name, "base_strategy", error) from error
        return self._drawn(name, base) if self._is_pure and base is not None else base

    def _drawn(self, name: str, action: Any) -> Any:
        """Where the environment wants an action and the agent gives a strategy, draw from it."""
        if is_index(action):
            return action
        try:
            return draw(
                mixed_strategy(name, action, action_count(self._env, name)), self._generator
            )
        except InvalidAction as error:
            raise self._reject(error) from None

    def _step(self, actions: dict[str, Any]) -> Feedback:
        try:
            observations, rewards, _, _, _ = self._env.step(actions)
        except InvalidAction as error:
            raise self._reject(error) from None
        if not self._env.agents:
            self._env.reset()
        return observations, rewards

    def _blame(self, name: str, member: str, error: Exception) -> AgentError:
        kind = type(self._seats[name]).__name__
        return AgentError(
            name, self.round, f"{kind}.{member} raised {type(error).__name__}: {error}"
        )

    def _reject(self, error: InvalidAction) -> AgentError:
        kind = type(self._seats.get(error.agent)).__name__
        return AgentError(error.agent, self.round, f"{kind} {error.problem}")
