"""Every seat of a batch as a Stable-Baselines3 `VecEnv`. `sb3_env` gives the layout."""

import inspect
import warnings
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import NDArray
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv

from harmonic_env._arguments import whole_number
from harmonic_env.adapters.policy_log import PolicyLog
from harmonic_env.envs.repeated_game import Observations, observation_bounds, observation_sizes
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.shapes import player_slices

Step = tuple[NDArray[Any], NDArray[Any], NDArray[Any], list[dict[str, Any]]]


class SB3Env(VecEnv):  # type: ignore[misc]  # the library need not be installed
    """What `sb3_env` returns."""

    def __init__(self, env: HarmonicVectorEnv, reward_of: int | None) -> None:
        self.env = env
        shape, agents = env.games.shape, env.possible_agents
        self._paid = agents  # whose reward each seat's slots get
        if reward_of is not None:
            player = whole_number(reward_of, "reward_of", 0, len(agents) - 1)
            self._paid = [agents[player]] * len(agents)
        counts = tuple(sorted(set(shape)))
        self._parts = [counts.index(count) for count in shape]  # of an action, by player
        self._weights = player_slices(counts)  # of a mixed action, by part
        self._slots = player_slices((env.num_envs,) * len(shape))
        longest = max(observation_sizes(env.unwrapped).values())
        seats = np.eye(len(shape), longest + len(shape), longest, dtype=env.dtype)
        self._blank = seats.repeat(env.num_envs, axis=0)
        self._actions: Any = None

        kind, (low, high) = env.dtype.type, observation_bounds(env.unwrapped)
        observations = Box(kind(min(low, 0)), kind(max(high, 1)), seats.shape[1:], kind)
        actions: Space[Any] = MultiDiscrete([*counts]) if counts[1:] else Discrete(counts[0])
        if env.actions != "pure":
            actions = Box(kind(0), kind(1), (sum(counts),), kind)
        super().__init__(len(agents) * env.num_envs, observations, actions)

    def reset(self) -> NDArray[Any]:
        self._warn_of_misuse()
        observations, _ = self.env.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        return self._stacked(observations)

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> Step:
        seen, earned, *_ = self.env.step(self._by_agent(self._actions))
        observations, is_over = self._stacked(seen), not self.env.agents
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": is_over} for _ in observations]
        if is_over:
            for info, last in zip(infos, observations, strict=True):
                info["terminal_observation"] = last
            observations = self._stacked(self.env.reset()[0])
        rewards = np.concatenate([earned[agent] for agent in self._paid], dtype=np.float32)
        return observations, rewards, np.full(self.num_envs, is_over), infos

    def policies(self, model: Any, observations: Any) -> list[NDArray[Any]]:
        """Each player's (B, A_i) probabilities, at the observations that the model is given."""
        return self._policies(model, observations)

    def recorder(self, log: PolicyLog) -> BaseCallback:
        """A callback for `model.learn`, which records the policies that each step was drawn from.

        Args:
            log: a `PolicyLog` of the `vector_env`.
        """
        log._check_measures(self.env.games)
        return _Recorder(self, log)

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._check_all(indices)
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: Any = None, **keywords: Any
    ) -> list[Any]:
        self._check_all(indices)
        return [getattr(self.env, method_name)(*arguments, **keywords)] * int(self.num_envs)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _policies(self, model: Any, observations: Any, *memory: Any) -> list[NDArray[Any]]:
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
        drawn_from = (returned[0] if memory else returned).distribution
        parts = drawn_from if isinstance(drawn_from, list) else [drawn_from]
        seats = zip(self._parts, self._slots, strict=True)
        return [parts[part].probs[slots].cpu().numpy() for part, slots in seats]

    def _warn_of_misuse(self) -> None:
        """The library tells an environment nothing of its purpose, so look at who is calling."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_code.co_name not in ("evaluate_policy", "_setup_learn"):
            frame, level = frame.f_back, level + 1
        problem = None
        if frame and frame.f_code.co_name == "evaluate_policy":
            problem = self._uneven_scoring(frame.f_locals.get("n_eval_episodes", 0))
        elif frame and self._paid != self.env.possible_agents:
            problem = (
                f"every seat learns from {self._paid[0]}'s reward: reward_of is for evaluation"
            )
        if problem:
            warnings.warn(problem, stacklevel=level + 1)

    def _uneven_scoring(self, episodes: int) -> str | None:
        by_slot = (episodes + np.arange(self.num_envs)) // self.num_envs
        counts = by_slot.reshape(-1, self.env.num_envs)  # by seat and game
        cause = f"evaluate_policy takes its {episodes} episodes from the last slots first, so"
        if len(set(self._paid)) > 1 and np.ptp(by_slot):
            return (
                f"{cause} the seats count unevenly: {counts.sum(axis=1).tolist()!r:.200} episodes. "
                "To score player i, evaluate on sb3_env(env, reward_of=i). To score a mixed "
                "policy, pass deterministic=False too"
            )
        if len(self.env.games.distinct) > 1 and np.ptp(counts.sum(axis=0)):
            return (
                f"{cause} the last games count more: make n_eval_episodes a multiple of "
                f"{self.env.num_envs}"
            )
        return None

    def _check_all(self, indices: Any) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise ValueError("all slots share one environment, so indices cannot leave any out")

    def _stacked(self, observations: Observations) -> NDArray[Any]:
        stacked: NDArray[Any] = self._blank.copy()
        for slots, seen in zip(self._slots, observations.values(), strict=True):
            stacked[slots, : seen.shape[1]] = seen
        return stacked

    def _by_agent(self, actions: Any) -> dict[str, Any]:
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
        self._trained_on = self._recorded = None

    def __call__(self, rollout: dict[str, Any], _: dict[str, Any]) -> bool:
        model, memory = rollout["self"], []
        if (trained_on := model.get_env().unwrapped) is not self._trained_on:
            if isinstance(trained_on, SB3Env):
                self._log._check_measures(trained_on.env.games)
            self._trained_on = trained_on
        if _is_recurrent(model):  # the model takes up its new state only after the callbacks
            memory = [model._last_lstm_states.pi, rollout["episode_starts"]]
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


def _is_recurrent(model: Any) -> bool:
    return hasattr(model.policy, "lstm_actor")
