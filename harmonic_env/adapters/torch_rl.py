"""A batch as a TorchRL environment. `torchrl_env` gives the layout."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from tensordict import TensorDict, TensorDictBase
from torchrl.data import Bounded, Categorical, Composite, TensorSpec, Unbounded
from torchrl.envs import EnvBase

from harmonic_env.adapters.groups import checked_groups, split_by_player
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.repeated_game import Observations, observation_bounds, observation_sizes
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.validation import plain_array

_FLAGS = ("done", "terminated", "truncated")


class TorchRLEnv(EnvBase):  # type: ignore[misc]  # the library need not be installed
    """What `torchrl_env` returns."""

    def __init__(
        self,
        env: HarmonicVectorEnv,
        group_map: Mapping[str, Sequence[str]] | None,
        device: torch.device | str | None,
    ) -> None:
        super().__init__(device=device, batch_size=[env.num_envs])
        counts = dict(zip(env.possible_agents, env.games.shape, strict=True))
        sizes = observation_sizes(env.unwrapped)
        self.group_map = checked_groups(env.unwrapped, group_map)
        self._env, self._floats = env, getattr(torch, env.dtype.name)

        observations, actions, rewards, flags = {}, {}, {}, {}
        for group, agents in self.group_map.items():
            seats, count = (env.num_envs, len(agents)), counts[agents[0]]
            seen = self._reals((*seats, sizes[agents[0]]), *observation_bounds(env.unwrapped))
            if env.actions == "pure":
                action = Categorical(count, seats, device=device)
            else:
                action = self._reals((*seats, count), 0, 1)
            observations[group] = Composite(observation=seen, shape=seats)
            actions[group] = Composite(action=action, shape=seats)
            rewards[group] = Composite(reward=self._reals((*seats, 1)), shape=seats)
            flags[group] = Composite(self._flag_specs(seats), shape=seats)
        self.observation_spec = Composite(observations, shape=self.batch_size)
        self.action_spec = Composite(actions, shape=self.batch_size)
        self.reward_spec = Composite(rewards, shape=self.batch_size)
        self.done_spec = Composite(self._flag_specs(self.batch_size) | flags, shape=self.batch_size)

    def by_player(self, by_group: Mapping[str, torch.Tensor]) -> dict[str, torch.Tensor]:
        """Split each group's (…, n, A) probabilities into what `PolicyLog` takes.

        Args:
            by_group: a tensor for each group of `group_map`.
        """
        split = split_by_player(self.group_map, by_group)
        return {agent: split[agent] for agent in self._env.possible_agents}

    def close(self, **options: object) -> None:
        self._env.close()
        super().close(**options)

    def _set_seed(self, seed: int | None) -> None:
        self._env.unwrapped.np_random = np.random.default_rng(seed)

    def _reset(
        self,
        tensordict: TensorDictBase | None = None,
        seed: Seed = None,
        options: dict[str, Any] | None = None,
        **_: object,
    ) -> TensorDict:
        for mask in self.reset_keys:
            _refuse_some_rows(tensordict, mask)
        return self._outcome(observation=self._env.reset(seed=seed, options=options)[0])

    def _step(self, tensordict: TensorDictBase) -> TensorDict:
        _refuse_some_rows(tensordict, "_step")
        actions: dict[str, ArrayLike] = {}
        for group, agents in self.group_map.items():
            by_seat = plain_array(tensordict[group, "action"]).swapaxes(0, 1)
            actions.update(zip(agents, by_seat, strict=True))
        observations, rewards, *_ = self._env.step(actions)
        columns = {agent: earned[:, None] for agent, earned in rewards.items()}
        return self._outcome(observation=observations, reward=columns)

    def _outcome(self, **entries: Observations) -> TensorDict:
        rows, is_over = self._env.num_envs, not self._env.agents
        outcome = _flags((rows,), is_over)
        for group, agents in self.group_map.items():
            stacks = {
                key: torch.stack([torch.tensor(own[a], dtype=self._floats) for a in agents], dim=1)
                for key, own in entries.items()
            }
            seats = rows, len(agents)
            outcome[group] = TensorDict(stacks | _flags(seats, is_over), seats).contiguous()
        return TensorDict(outcome, self.batch_size, device=self.device)

    def _flag_specs(self, shape: Sequence[int]) -> dict[str, TensorSpec]:
        flag = Categorical(2, (*shape, 1), dtype=torch.bool, device=self.device)
        return {key: flag.clone() for key in _FLAGS}

    def _reals(
        self, shape: tuple[int, ...], low: float = -np.inf, high: float = np.inf
    ) -> TensorSpec:
        if np.isinf(high):
            return Unbounded(shape, dtype=self._floats, device=self.device)
        return Bounded(low, high, shape, dtype=self._floats, device=self.device)


def _flags(shape: Sequence[int], is_over: bool) -> dict[str, torch.Tensor]:
    return {key: torch.full((*shape, 1), is_over and key != "terminated") for key in _FLAGS}


def _refuse_some_rows(tensordict: TensorDictBase | None, mask: str | tuple[str, ...]) -> None:
    if tensordict is not None and not tensordict.get(mask, torch.tensor(True)).all():
        raise ValueError(f"all rows share one clock, so {mask!r} cannot leave any out")
