"""Every seat of a batch as a Stable-Baselines3 `VecEnv`. `sb3_env` gives the layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import ArrayLike, NDArray
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from harmonic_env._arguments import whole_number
from harmonic_env._warnings import warn_caller
from harmonic_env.adapters.policy_log import PolicyLog, recording_of
from harmonic_env.envs.repeated_game import Observations, observation_bounds, observation_sizes
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Shape, player_slices

Step = tuple[NDArray[Any], NDArray[np.float32], NDArray[np.bool_], list[dict[str, Any]]]


class SB3Env(VecEnv):  # type: ignore[misc]  # the library need not be installed
    """What `sb3_env` returns."""

    def __init__(self, env: HarmonicVectorEnv, reward_of: int | None) -> None:
        self.env = env
        shape, agents = env.games.shape, env.possible_agents
        self._reward_of: str | None = None
        if reward_of is not None:
            self._reward_of = agents[whole_number(reward_of, "reward_of", 0, len(agents) - 1)]
        counts = tuple(sorted(set(shape)))
        self._parts = [counts.index(count) for count in shape]  # of an action, by player
        self._weights = player_slices(counts)  # of a mixed action, by part
        self._slots = player_slices((env.num_envs,) * len(shape))
        longest = max(observation_sizes(env.unwrapped).values())
        seats = np.eye(len(shape), longest + len(shape), longest, dtype=env.dtype)
        self._blank = seats.repeat(env.num_envs, axis=0)
        self._actions: ArrayLike = ()
        self._is_scored = False
        self._warned: set[str] = set()

        kind, (low, high) = env.dtype.type, observation_bounds(env.unwrapped)
        observations = Box(kind(min(low, 0)), kind(max(high, 1)), seats.shape[1:], kind)
        super().__init__(len(agents) * env.num_envs, observations, _action_space(env, counts))

    def reset(self) -> NDArray[Any]:
        if not self._is_scored:
            self._warn_against_training()
        observations, _ = self.env.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return self._stacked(observations)

    def step_async(self, actions: ArrayLike) -> None:
        self._actions = actions

    def step_wait(self) -> Step:
        seen, earned, *_ = self.env.step(self._by_agent(self._actions))
        observations, is_over = self._stacked(seen), not self.env.agents
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": is_over} for _ in observations]
        if is_over:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
            observations = self._stacked(self.env.reset()[0])
        by_seat = [earned[self._reward_of or agent] for agent in self.env.possible_agents]
        rewards = np.concatenate(by_seat, dtype=np.float32)
        return observations, rewards, np.full(self.num_envs, is_over), infos

    def policies(self, model: BaseAlgorithm, observations: NDArray[Any]) -> list[NDArray[Any]]:
        """Each player's (B, A_i) probabilities, at the observations that the model is given."""
        return self._policies(model, observations)

    def recorder(self, log: PolicyLog) -> BaseCallback:
        """A callback for `model.learn`, which records the policies that each step was drawn from.

        Args:
            log: a `PolicyLog` of the `vector_env`. Unless it was given `samples`, they become the
                number of games, since each seat learns from them all.
        """
        _check_measures(log, self.env.games)
        _count_samples(log, self.env.num_envs)
        return _Recorder(self, log)

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        self._check_all(indices)
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(
        self,
        method_name: str,
        *arguments: object,
        indices: VecEnvIndices = None,
        **keywords: object,
    ) -> list[Any]:
        self._check_all(indices)
        return [getattr(self.env, method_name)(*arguments, **keywords)] * int(self.num_envs)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        if wrapper_class is Monitor:  # whatever averages episodes asks this first
            self._is_scored = True
            self._warn_of_uneven_averages()
        return [False for _ in self._get_indices(indices)]

    def _policies(
        self, model: BaseAlgorithm, observations: torch.Tensor, *memory: object
    ) -> list[NDArray[Any]]:
        if self.env.actions != "pure" or not hasattr(model.policy, "get_distribution"):
            raise ValueError(
                'a policy has probabilities to read only with actions="pure", under an algorithm '
                "such as PPO or A2C. RecordMetrics logs the actions of any other"
            )
        if _is_recurrent(model) and not memory:
            raise ValueError(
                "a recurrent policy depends on its memory too, so observations do not give its "
                "probabilities: recorder(log) logs those that each step was drawn from"
            )
        if len(observations) != self.num_envs:
            raise ValueError(f"expected {self.num_envs:,} observations, got {len(observations):,}")
        with torch.no_grad():
            given = torch.as_tensor(observations, device=model.device)
            returned = model.policy.get_distribution(given, *memory)
        if memory:
            returned, _ = returned  # the other part is the next memory
        drawn_from = returned.distribution
        parts = drawn_from if isinstance(drawn_from, list) else [drawn_from]
        seats = zip(self._parts, self._slots, strict=True)
        return [parts[part].probs[slots].cpu().numpy() for part, slots in seats]

    def _warn_against_training(self) -> None:
        if self._reward_of and len(self._slots) > 1:
            self._warn_once(
                f"every seat gets {self._reward_of}'s reward: reward_of is right for scoring that "
                "player, and wrong for training"
            )

    def _warn_of_uneven_averages(self) -> None:
        cause = "Stable-Baselines3 averages episodes over slots, and takes the last slots first"
        if not self._reward_of and len(self._slots) > 1:
            self._warn_once(
                f"{cause}, so its mean reward is the last player's, or a mix of all. To score "
                "player i, use sb3_env(env, reward_of=i). To score a mixed policy, pass "
                "deterministic=False too"
            )
        elif len(self.env.games.distinct) > 1:
            self._warn_once(
                f"{cause}, so the last games count more, unless n_eval_episodes is a multiple of "
                f"{self.env.num_envs}"
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn_caller(message)

    def _check_all(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError("all slots share one environment, so indices cannot leave any out")

    def _stacked(self, observations: Observations) -> NDArray[Any]:
        stacked: NDArray[Any] = self._blank.copy()
        for slots, seen in zip(self._slots, observations.values(), strict=True):
            stacked[slots, : seen.shape[1]] = seen
        return stacked

    def _by_agent(self, actions: ArrayLike) -> dict[str, NDArray[Any]]:
        given, shape = np.asarray(actions), (self.num_envs, *self.action_space.shape)
        if given.shape != shape:
            raise ValueError(f"expected actions of shape {shape}, got {given.shape}")
        table, is_pure = given.reshape(self.num_envs, -1), self.env.actions == "pure"
        seats = zip(self.env.possible_agents, self._parts, self._slots, strict=True)
        return {
            agent: table[slots, part if is_pure else self._weights[part]]
            for agent, part, slots in seats
        }


class _Recorder(BaseCallback):  # type: ignore[misc]  # the library need not be installed
    """A callback in both of the library's forms: an object for lists, and a plain function."""

    def __init__(self, seats: SB3Env, log: PolicyLog) -> None:
        super().__init__()
        self._seats, self._log = seats, log
        self._trained_on: VecEnv | None = None
        self._recorded: torch.Tensor | None = None

    def __call__(self, rollout: Mapping[str, Any], _: Mapping[str, Any]) -> bool:
        """`rollout` holds the locals of the library's loop, as it hands them to any callback."""
        model = rollout["self"]
        if (trained_on := model.get_env().unwrapped) is not self._trained_on:
            if isinstance(trained_on, SB3Env):
                _check_measures(self._log, trained_on.env.games)
                trained_on._warn_against_training()
            self._trained_on = trained_on
        memory = _memory(model, rollout) if _is_recurrent(model) else ()
        policies = self._seats._policies(model, rollout.get("obs_tensor"), *memory)
        if rollout["obs_tensor"] is not self._recorded:  # it may stand twice in a list
            self._log.record(policies, held_for=1)
            self._recorded = rollout["obs_tensor"]
        return True

    def _on_step(self) -> bool:
        if self.parent is not None:
            raise ValueError(
                f"the recorder must see every step, but {type(self.parent).__name__} calls it at "
                "only some: pass it to learn() itself, alone or in a list"
            )
        return self(self.locals, self.globals)


def _action_space(env: HarmonicVectorEnv, counts: Shape) -> Space[Any]:
    """It has a part for each of the distinct action counts."""
    if env.actions != "pure":
        kind = env.dtype.type
        return Box(kind(0), kind(1), (sum(counts),), kind)
    if len(counts) == 1:
        return Discrete(counts[0])
    return MultiDiscrete(list(counts))


def _check_measures(log: PolicyLog, played: GameBatch) -> None:
    game = recording_of(log).game
    if not isinstance(game, GameBatch) or _rows(game) != _rows(played):
        raise ValueError(
            f"this PolicyLog measures {game!r}, but the policies play other games, {played!r}: "
            "make it from the vector_env that is trained on"
        )


def _count_samples(log: PolicyLog, samples: int) -> None:
    recording = recording_of(log)
    if "samples" in recording.settings:
        return
    if recording.rounds == 0:
        recording.describe(samples=samples)
    elif samples > 1:
        warn_caller(
            f"this PolicyLog has begun to count one sample a round, but the policy learns from "
            f"{samples:,}: make it with samples={samples}"
        )


def _rows(games: GameBatch) -> list[BaseGame]:
    return [games[row] for row in range(len(games))]


def _memory(model: BaseAlgorithm, rollout: Mapping[str, Any]) -> tuple[object, object]:
    """What this step was drawn with: the model takes up its new state after the callbacks."""
    states = getattr(model, "_last_lstm_states", None)  # it has no public name
    if states is None:
        raise RuntimeError(
            "the recorder cannot find a recurrent policy's memory in this release of sb3-contrib: "
            "install 2.9, or pass the probabilities to PolicyLog.record yourself"
        )
    return states.pi, rollout["episode_starts"]


def _is_recurrent(model: BaseAlgorithm) -> bool:
    return hasattr(model.policy, "lstm_actor")
