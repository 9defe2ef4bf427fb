"""Every seat of a batch as a Stable-Baselines3 `VecEnv`. `sb3_env` gives the layout."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete, MultiDiscrete, Space
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv

from harmonic_env.adapters.policy_log import PolicyLog
from harmonic_env.envs.repeated_game import Observations
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.shapes import player_slices

Step = tuple[NDArray[Any], NDArray[Any], NDArray[Any], list[dict[str, Any]]]


class SB3Env(VecEnv):  # type: ignore[misc]  # the library need not be installed
    """What `sb3_env` returns."""

    def __init__(self, env: HarmonicVectorEnv) -> None:
        self.env = env
        shape, agents = env.games.shape, env.possible_agents
        counts = tuple(sorted(set(shape)))
        self._parts = [counts.index(count) for count in shape]  # of an action, by player
        self._weights = player_slices(counts)  # of a mixed action, by part
        self._slots = player_slices((env.num_envs,) * len(shape))
        seats = np.eye(len(shape), max(shape) + len(shape), max(shape), dtype=env.dtype)
        self._blank = seats.repeat(env.num_envs, axis=0)
        self._actions: Any = None

        kind, (low, high) = env.dtype.type, env.unwrapped._bounds
        observations = Box(kind(min(low, 0)), kind(max(high, 1)), seats.shape[1:], kind)
        actions: Space[Any] = MultiDiscrete([*counts]) if counts[1:] else Discrete(counts[0])
        if env.actions != "pure":
            actions = Box(kind(0), kind(1), (sum(counts),), kind)
        super().__init__(len(agents) * env.num_envs, observations, actions)

    def reset(self) -> NDArray[Any]:
        observations, _ = self.env.reset(seed=self._seeds[0])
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
        rewards = np.concatenate(list(earned.values()), dtype=np.float32)
        return observations, rewards, np.full(self.num_envs, is_over), infos

    def policies(self, model: Any, observations: Any) -> list[NDArray[Any]]:
        """Each player's (B, A_i) probabilities, at the observations that the model is given."""
        if self.env.actions != "pure" or not hasattr(model.policy, "get_distribution"):
            raise ValueError(
                'a policy has probabilities to read only with actions="pure", under an algorithm '
                "such as PPO or A2C. RecordMetrics logs the actions of any other"
            )
        if len(observations) != self.num_envs:
            raise ValueError(f"expected {self.num_envs:,} observations, got {len(observations):,}")
        with torch.no_grad():
            given = torch.as_tensor(observations, device=model.device)
            drawn_from = model.policy.get_distribution(given).distribution
        parts = drawn_from if isinstance(drawn_from, list) else [drawn_from]
        seats = zip(self._parts, self._slots, strict=True)
        return [parts[part].probs[slots].cpu().numpy() for part, slots in seats]

    def recorder(self, log: PolicyLog) -> Callable[[dict[str, Any], dict[str, Any]], bool]:
        """A callback for `model.learn`, which records the policies that each step was drawn from.

        Args:
            log: a `PolicyLog` of the `vector_env`.
        """

        def record(rollout: dict[str, Any], _: dict[str, Any]) -> bool:
            log.record(self.policies(rollout["self"], rollout.get("obs_tensor")), held_for=1)
            return True

        return record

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
