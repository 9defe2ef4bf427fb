"""The parallel environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import DTypeLike, NDArray
from pettingzoo import ParallelEnv

from harmonic_env._arguments import non_negative, one_of, whole_number
from harmonic_env._files import PathLike
from harmonic_env._text import printable
from harmonic_env.envs.actions import InvalidAction, mixed_strategy, pure_strategy
from harmonic_env.envs.feedback import MODELS
from harmonic_env.games.base import title
from harmonic_env.games.contraction import contraction_plan, payoff_vector
from harmonic_env.games.game import Game
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array, largest_magnitude
from harmonic_env.games.strategies import nash_gap

Observations = dict[str, NDArray[Any]]
Infos = dict[str, dict[str, Any]]
Step = tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]

_READERS = {"mixed": mixed_strategy, "pure": pure_strategy}


class HarmonicEnv(ParallelEnv[str, NDArray[Any], Any]):
    """A normal-form game, played again and again by `player_0`, `player_1`, ….

    An **action** is a `Box(0, 1)` of weights, divided by its sum; all zeros mean uniform. A bad
    or missing action raises a `ValueError` that names the agent, and changes nothing.

    | feedback  | observation                   | reward        |
    | "mixed"   | the payoff vector v_i(x)      | ⟨v_i(x), x_i⟩ |
    | "sampled" | v_i(α_−i), for drawn α ~ x    | u_i(α)        |
    | "bandit"  | the one-hot of the drawn α_i  | u_i(α)        |

    The first observation is zeros. `state()` is the last strategies played, end to end. An
    episode is truncated after `max_cycles` steps and never terminates.

    Args:
        game: a `Game`, or anything that `load_game` takes.
        noise_std: Gaussian noise on each entry of a payoff vector, or on a bandit's reward.
        actions: `"pure"` makes the action space `Discrete`.
        dtype: float64 or float32, for spaces and observations. Play itself is in float64.
        render_mode: `"human"` prints each step, and `"ansi"` returns it from `render()`.

    Attributes:
        profile: the strategies of the last step, x.
        field: their exact payoff vectors v(x), whatever the feedback.
    """

    metadata: dict[str, Any] = {  # noqa: RUF012 - PettingZoo's own declaration
        "name": "harmonic_v0",
        "render_modes": ["human", "ansi"],
        "is_parallelizable": True,
    }

    def __init__(
        self,
        game: Game | PathLike = "matching-pennies",
        max_cycles: int = 1000,
        *,
        feedback: str = "mixed",
        noise_std: float = 0.0,
        actions: str = "mixed",
        dtype: DTypeLike = np.float64,
        render_mode: str | None = None,
    ) -> None:
        self.game = load_game(game)
        self.max_cycles = whole_number(max_cycles, "max_cycles", 1)
        self.feedback = one_of(feedback, MODELS, "feedback")
        self.noise_std = non_negative(noise_std, "noise_std")
        self.actions = one_of(actions, _READERS, "kind of actions")
        self.dtype = np.dtype(one_of(np.dtype(dtype).name, ("float64", "float32"), "dtype"))
        if render_mode is not None:
            one_of(render_mode, self.metadata["render_modes"], "render mode")
        self.render_mode = render_mode

        shape = self.game.shape
        self.possible_agents = [f"player_{player}" for player in range(len(shape))]
        self.agents = []
        self._counts = dict(zip(self.possible_agents, shape, strict=True))
        self._plans = [contraction_plan(shape, player) for player in range(len(shape))]
        self._distorts = self.noise_std > 0 or self.dtype != np.float64
        low, high = self._observation_bounds()
        self.observation_spaces = {
            agent: self._box(low, high, count) for agent, count in self._counts.items()
        }
        self.action_spaces = {
            agent: Discrete(count) if actions == "pure" else self._box(0, 1, count)
            for agent, count in self._counts.items()
        }
        self.state_space = self._box(0, 1, sum(shape))
        self._generator = np.random.default_rng()
        self._cycles = 0
        self.profile: list[Array] = []
        self.field: list[Array] = []

    def observation_space(self, agent: str) -> Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        if seed is not None:
            self._generator = np.random.default_rng(seed)
        self.agents = self.possible_agents.copy()
        self._cycles = 0
        observations = {agent: np.zeros(count, self.dtype) for agent, count in self._counts.items()}
        return observations, {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        if not self.agents:
            raise RuntimeError("there is no episode under way: call reset() first")
        profile = self._read(actions)
        tensors = self.game.payoffs
        field = [payoff_vector(tensors[i], plan, profile) for i, plan in enumerate(self._plans)]
        seen, earned = MODELS[self.feedback](self.game, profile, field, self._generator)
        if self._distorts:
            self._distort(seen, earned)
        self.profile, self.field = profile, field
        self._cycles += 1
        truncated = bool(self._cycles >= self.max_cycles)
        if truncated:
            self.agents = []
        if self.render_mode == "human":
            self.render()

        # Fresh dicts at every step: RLlib and SuperSuit write into them.
        step: Step = ({}, {}, {}, {}, {})
        observations, rewards, terminations, truncations, infos = step
        for player, agent in enumerate(self._counts):
            observations[agent], rewards[agent] = seen[player], earned[player]
            terminations[agent], truncations[agent], infos[agent] = False, truncated, {}
        return step

    def state(self) -> NDArray[Any]:
        if not self._cycles:
            return np.zeros(sum(self.game.shape), self.dtype)
        return np.concatenate(self.profile, dtype=self.dtype)

    def render(self) -> str | None:
        if self.render_mode is None:
            gymnasium.logger.warn("render() does nothing without a render_mode")
            return None
        lines = [f"{title(self.game)}, step {self._cycles}"]
        if self._cycles:
            lines[0] += f", Nash gap {nash_gap(self.profile, self.field):.4g}"
            for agent, names, x in zip(
                self._counts, self.game.action_names, self.profile, strict=True
            ):
                shares = (f"{name} {share:.3f}" for name, share in zip(names, x, strict=True))
                lines.append(f"  {agent}: {', '.join(shares)}")
        text = "\n".join(map(printable, lines))
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def strategy_of(self, agent: str, action: Any) -> Array:
        """Return the strategy that an action stands for."""
        return _READERS[self.actions](agent, action, self._counts[agent])

    def _read(self, actions: Mapping[str, Any]) -> list[Array]:
        if not isinstance(actions, dict) and not isinstance(actions, Mapping):
            raise TypeError(f"step() takes a dict of actions by agent, got {actions!r:.80}")
        if actions.keys() != self._counts.keys():
            for agent in self._counts:
                if agent not in actions:
                    raise InvalidAction(agent, "is missing from the actions")
            stranger = next(agent for agent in actions if agent not in self._counts)
            raise InvalidAction(stranger, f"is not one of the agents {self.possible_agents}")
        read = _READERS[self.actions]
        return [read(agent, actions[agent], count) for agent, count in self._counts.items()]

    def _distort(self, observations: list[Array], rewards: list[float]) -> None:
        for player, vector in enumerate(observations):
            if self.noise_std > 0 and self.feedback == "bandit":
                rewards[player] += self._generator.normal(0, self.noise_std)
            elif self.noise_std > 0:
                vector += self._generator.normal(0, self.noise_std, vector.size)
            observations[player] = vector.astype(self.dtype, copy=False)

    def _observation_bounds(self) -> tuple[float, float]:
        """One pair for all players, as SuperSuit needs, with room for rounding and for zeros."""
        if self.feedback == "bandit":
            return 0.0, 1.0
        largest = largest_magnitude(self.game.payoffs)
        bound = largest * (1 + 1e-6) or 1.0
        if bound > float(np.finfo(self.dtype).max):
            raise ValueError(f"a payoff of size {largest:g} does not fit in {self.dtype}")
        return (-np.inf, np.inf) if self.noise_std > 0 else (-bound, bound)

    def _box(self, low: float, high: float, size: int) -> Box:
        kind = self.dtype.type
        return Box(kind(low), kind(high), (size,), kind)
