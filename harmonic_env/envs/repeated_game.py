"""The workings of every environment, for one game or a batch."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import DTypeLike, NDArray

from harmonic_env._arguments import non_negative, one_of, whole_number
from harmonic_env._text import printable
from harmonic_env.envs import feedback as models
from harmonic_env.envs.actions import InvalidAction, as_array, mixed_strategy, pure_strategy
from harmonic_env.envs.chance import Chance, RowGenerators, Seed, checked_seed, draw
from harmonic_env.games.base import (
    BaseGame,
    field_of,
    game_in_round,
    is_changing,
    largest_payoff,
    title,
)
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.strategies import nash_gap
from harmonic_env.games.validation import refuse_tracer

Observations = dict[str, NDArray[Any]]
Infos = dict[str, dict[str, Any]]
Step = tuple[Observations, dict[str, Any], dict[str, Any], dict[str, Any], Infos]

RENDER_MODES = ["human", "ansi"]
_READERS = {"mixed": mixed_strategy, "pure": pure_strategy}
_MOST_PLAYERS_RENDERED = 24


class StepTaken(NamedTuple):
    env: "RepeatedGame"
    feedback: models.Feedback


# Within `checked_step`, every environment that is stepped says so here.
STEPS_TAKEN: ContextVar[list[StepTaken] | None] = ContextVar("steps_taken", default=None)


class RepeatedGame:
    """`rows` is None for one game. With B rows, every array has a leading axis of that size."""

    def __init__(
        self,
        game: BaseGame,
        rows: int | None,
        max_cycles: int,
        *,
        feedback: models.FeedbackChoice = "mixed",
        noise_std: float = 0.0,
        noisy_reward: bool = False,
        actions: str = "mixed",
        dtype: DTypeLike = np.float64,
        render_mode: str | None = None,
    ) -> None:
        self.game, self._rows = game, rows
        self.possible_agents = [f"player_{player}" for player in range(game.num_players)]
        self.agents: list[str] = []
        self.max_cycles = whole_number(max_cycles, "max_cycles", 1)
        kinds = models.kind_for_each(feedback, self.possible_agents)
        self.feedback: str | list[str] = kinds[0] if len(set(kinds)) == 1 else kinds
        self.noise_std = non_negative(noise_std, "noise_std")
        if not isinstance(noisy_reward, bool | np.bool_):
            raise TypeError(f"noisy_reward must be True or False, got {noisy_reward!r:.80}")
        self.noisy_reward = bool(noisy_reward)
        self.actions = one_of(actions, _READERS, "kind of actions")
        self.dtype = np.dtype(one_of(np.dtype(dtype).name, ("float64", "float32"), "dtype"))
        if render_mode is not None:
            one_of(render_mode, RENDER_MODES, "render mode")
        self.render_mode = render_mode

        self._batch = () if rows is None else (rows,)
        self._shapes: dict[str, Shape] = {
            agent: (*self._batch, count)
            for agent, count in zip(self.possible_agents, game.shape, strict=True)
        }
        all_actions = sum(game.shape)
        self._observation_sizes = {
            agent: all_actions if kind == models.ACTIONS else count
            for agent, kind, count in zip(self.possible_agents, kinds, game.shape, strict=True)
        }
        self._is_float32 = self.dtype != np.float64
        self._bounds = self._observation_bounds()
        self._generator: np.random.Generator | None = None
        self._row_generators: RowGenerators | None = None
        self._cycles = self.round = 0
        self._round_game = game_in_round(game, 1)
        self.profile: list[Array] = []
        self.field: list[Array] = []

    @property
    def np_random(self) -> np.random.Generator:
        """The source of draws and noise. Made on first use, so that unseeded copies differ."""
        if self._generator is None:
            self._generator = np.random.default_rng()
        return self._generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._generator, self._row_generators = generator, None

    def reset(
        self, seed: Seed = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Begin an episode, and return observations of zeros and empty infos."""
        refuse_tracer(seed)
        if self._rows is not None:
            check_reset_mask(options, self._rows)
        if self._rows is not None and isinstance(seed := checked_seed(seed, self._rows), list):
            draws_one_kind = self.feedback == models.MIXED or self.noise_std == 0
            self._row_generators = RowGenerators(seed, reads_ahead=draws_one_kind)
        elif seed is not None:
            self.np_random = np.random.default_rng(seed)
        self.agents = self.possible_agents.copy()
        self._cycles = 0
        observations = {
            agent: np.zeros((*self._batch, size), self.dtype)
            for agent, size in self._observation_sizes.items()
        }
        return observations, {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> Step:
        """Play once, and return observations, rewards, terminations, truncations and infos."""
        if not self.agents:
            raise RuntimeError("there is no episode under way: call reset() first")
        profile = self._read(actions)
        taken = STEPS_TAKEN.get()
        # A wrapper that repeats a measured step must not move a changing game on.
        if not (taken and is_changing(self.game) and any(each.env is self for each in taken)):
            self.round += 1
        self._round_game = game_in_round(self.game, self.round)
        self.profile, self.field = profile, field_of(self._round_game, profile)
        seen, earned = feedback = self._feedback()
        if taken is not None:
            taken.append(StepTaken(self, feedback))
        self._cycles += 1
        truncated = bool(self._cycles >= self.max_cycles)
        if truncated:
            self.agents = []
        if self.render_mode == "human":
            self.render()

        # Fresh dicts at every step: RLlib and SuperSuit write into them.
        step: Step = ({}, {}, {}, {}, {})
        observations, rewards, terminations, truncations, infos = step
        for player, agent in enumerate(self._shapes):
            observations[agent], rewards[agent], infos[agent] = seen[player], earned[player], {}
            terminations[agent], truncations[agent] = False, truncated
            if self._batch:
                terminations[agent] = np.zeros(self._batch, bool)
                truncations[agent] = (np.ones if truncated else np.zeros)(self._batch, bool)
        return step

    def state(self) -> NDArray[Any]:
        """The last strategies played, end to end."""
        if not self._cycles:
            return np.zeros((*self._batch, sum(self.game.shape)), self.dtype)
        return np.concatenate(self.profile, axis=-1, dtype=self.dtype)

    def render(self) -> str | None:
        """Show the last step's Nash gap and strategies. Of a batch, their means."""
        if self.render_mode is None:
            gymnasium.logger.warn("render() does nothing without a render_mode")
            return None
        lines = [f"{title(self.game)}, step {self._cycles}"]
        if self._cycles:
            gap = np.mean(nash_gap(self.profile, self.field))
            measure = "mean Nash gap" if self._batch else "Nash gap"
            lines[0] += f", {measure} {gap:.4g}"
            players = zip(self._shapes, self.game.action_names, self.profile, strict=True)
            for agent, names, x in list(players)[:_MOST_PLAYERS_RENDERED]:
                means = np.atleast_2d(x).mean(axis=0)
                shares = (f"{name} {share:.3f}" for name, share in zip(names, means, strict=True))
                lines.append(f"  {agent}: {', '.join(shares)}")
        text = "\n".join(map(printable, lines))
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def strategy_of(self, agent: str, action: Any) -> Array:
        """Return the strategy that an action stands for."""
        return _READERS[self.actions](agent, action, self._shapes[agent])

    def _feedback_kinds(self) -> list[str]:
        kinds = self.feedback
        return [kinds] * len(self._shapes) if isinstance(kinds, str) else kinds

    def _read(self, actions: Mapping[str, Any]) -> list[Array]:
        if not isinstance(actions, dict) and not isinstance(actions, Mapping):
            raise TypeError(f"step() takes a dict of actions by agent, got {actions!r:.80}")
        if actions.keys() != self._shapes.keys():
            for agent in self._shapes:
                if agent not in actions:
                    raise InvalidAction(agent, "is missing from the actions")
            stranger = next(agent for agent in actions if agent not in self._shapes)
            raise InvalidAction(stranger, f"is not one of the agents {self.possible_agents!r:.200}")
        read = _READERS[self.actions]
        return [read(agent, actions[agent], shape) for agent, shape in self._shapes.items()]

    def _feedback(self) -> models.Feedback:
        kinds, profile = self._feedback_kinds(), self.profile
        if self.feedback == models.MIXED:
            drawn = []
            feedback = models.exact_feedback(profile, self.field)
        else:
            drawn = [draw(strategy, self._chance()) for strategy in profile]
            feedback = models.drawn_feedback(self._round_game, kinds, profile, self.field, drawn)
        if self.noise_std > 0:
            models.add_noise(feedback, kinds, self.noise_std, self._chance())
            if self.noisy_reward:
                models.pay_what_was_shown(feedback, kinds, profile, drawn)
        if self._is_float32:
            return [seen.astype(self.dtype) for seen in feedback[0]], feedback[1]
        return feedback

    def _chance(self) -> Chance:
        return self._row_generators or self.np_random

    def _observation_spaces(self) -> dict[str, Space[Any]]:
        """Each agent's, in one game."""
        sizes = self._observation_sizes
        return {agent: self._box(*self._bounds, size) for agent, size in sizes.items()}

    def _action_spaces(self) -> dict[str, Space[Any]]:
        return {
            agent: Discrete(shape[-1]) if self.actions == "pure" else self._box(0, 1, shape[-1])
            for agent, shape in self._shapes.items()
        }

    def _observation_bounds(self) -> tuple[float, float]:
        """One pair for all players, as SuperSuit needs, with room for rounding and for zeros."""
        sees_one_hots = [kind in models.ONE_HOT_KINDS for kind in self._feedback_kinds()]
        if all(sees_one_hots):
            return 0.0, 1.0
        largest = largest_payoff(self.game)
        bound = largest * (1 + 1e-6) or 1.0
        if any(sees_one_hots):
            bound = max(bound, 1.0)
        if bound > float(np.finfo(self.dtype).max):
            raise ValueError(f"a payoff of size {largest:g} does not fit in {self.dtype}")
        return (-np.inf, np.inf) if self.noise_std > 0 else (-bound, bound)

    def _box(self, low: float, high: float, size: int) -> Box:
        kind = self.dtype.type
        return Box(kind(low), kind(high), (size,), kind)


def check_reset_mask(options: Mapping[str, Any] | None, rows: int) -> None:
    if (given := (options or {}).get("reset_mask")) is None:
        return
    mask = as_array(given)
    if mask.shape not in ((), (rows,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(f"reset_mask must be {rows:,} truth values, got {given!r:.80}")
    if not mask.all():
        raise ValueError("all rows share one clock, so reset_mask cannot leave any out")


# The contract between an environment and the engines and adapters. These are functions, since every
# member of an environment without an underscore is public for ever.


def feedback_kinds(env: RepeatedGame) -> list[str]:
    """Each seat's."""
    return env._feedback_kinds()


def strategy_shapes(env: RepeatedGame) -> dict[str, Shape]:
    """By agent name: (A,), or (B, A)."""
    return env._shapes


def observation_sizes(env: RepeatedGame) -> dict[str, int]:
    """By agent name."""
    return env._observation_sizes


def observation_bounds(env: RepeatedGame) -> tuple[float, float]:
    """One pair for all players."""
    return env._bounds


def chance_of(env: RepeatedGame) -> Chance:
    """Where its next draws and noise come from."""
    return env._chance()


def generator_if_made(env: RepeatedGame) -> np.random.Generator | None:
    """`np_random`, without making one."""
    return env._generator


def current_game(env: RepeatedGame) -> BaseGame:
    """The game of the last step, or of the first before there was one."""
    return env._round_game


def leave_as_if_stepped(env: RepeatedGame, rounds: int, steps: int, profile: list[Array]) -> None:
    """Set the clocks and the last step, after an engine has played a fixed game in its place."""
    env.round, env._cycles = rounds, steps % env.max_cycles
    env.profile, env.field = profile, field_of(env.game, profile)
