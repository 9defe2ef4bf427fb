"""A batch as a TorchRL environment. `torchrl_env` gives the layout."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from tensordict import TensorDict
from torchrl.data import Bounded, Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

from harmonic_env.envs.repeated_game import Observations
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.validation import plain_array

_FLAGS = ("done", "terminated", "truncated")


class TorchRLEnv(EnvBase):  # type: ignore[misc]  # the library need not be installed
    """What `torchrl_env` returns."""

    def __init__(
        self, env: HarmonicVectorEnv, group_map: Mapping[str, Sequence[str]] | None, device: Any
    ) -> None:
        super().__init__(device=device, batch_size=[env.num_envs])
        counts = dict(zip(env.possible_agents, env.games.shape, strict=True))
        self.group_map = _checked_groups(group_map, counts)
        self._env, self._floats = env, getattr(torch, env.dtype.name)

        observations, actions, rewards = {}, {}, {}
        for group, agents in self.group_map.items():
            seats, count = (env.num_envs, len(agents)), counts[agents[0]]
            seen = self._reals((*seats, count), *env.unwrapped._bounds)
            action = self._reals((*seats, count), 0, 1)
            if env.actions == "pure":
                action = Categorical(count, seats, device=device)
            observations[group] = Composite(observation=seen, shape=seats)
            actions[group] = Composite(action=action, shape=seats)
            rewards[group] = Composite(reward=self._reals((*seats, 1)), shape=seats)
        flag = Categorical(2, (env.num_envs, 1), dtype=torch.bool, device=device)
        self.observation_spec = Composite(observations, shape=self.batch_size)
        self.action_spec = Composite(actions, shape=self.batch_size)
        self.reward_spec = Composite(rewards, shape=self.batch_size)
        self.done_spec = Composite({key: flag.clone() for key in _FLAGS}, shape=self.batch_size)

    def close(self, **options: Any) -> None:
        self._env.close()
        super().close(**options)

    def _set_seed(self, seed: int | None) -> None:
        self._env.unwrapped.np_random = np.random.default_rng(seed)

    def _reset(self, tensordict: Any = None, **options: Any) -> Any:
        _refuse_some_rows(tensordict, "_reset")
        return self._outcome(observation=self._env.reset()[0])

    def _step(self, tensordict: Any) -> Any:
        _refuse_some_rows(tensordict, "_step")
        actions: dict[str, Any] = {}
        for group, agents in self.group_map.items():
            by_seat = plain_array(tensordict[group, "action"]).swapaxes(0, 1)
            actions.update(zip(agents, by_seat, strict=True))
        observations, rewards, *_ = self._env.step(actions)
        columns = {agent: earned[:, None] for agent, earned in rewards.items()}
        return self._outcome(observation=observations, reward=columns)

    def _outcome(self, **entries: Observations) -> Any:
        rows, is_over = self._env.num_envs, not self._env.agents
        outcome = {key: torch.full((rows, 1), is_over and key != "terminated") for key in _FLAGS}
        for group, agents in self.group_map.items():
            stacks = {
                key: torch.tensor(np.stack([own[a] for a in agents], axis=1), dtype=self._floats)
                for key, own in entries.items()
            }
            outcome[group] = TensorDict(stacks, [rows, len(agents)])
        return TensorDict(outcome, self.batch_size, device=self.device)

    def _reals(self, shape: tuple[int, ...], low: float = -np.inf, high: float = np.inf) -> Any:
        if np.isinf(high):
            return Unbounded(shape, dtype=self._floats, device=self.device)
        return Bounded(low, high, shape, dtype=self._floats, device=self.device)


def _checked_groups(
    given: Mapping[str, Sequence[str]] | None, counts: dict[str, int]
) -> dict[str, list[str]]:
    if given is None:
        are_alike = len(set(counts.values())) == 1
        return {"agents": list(counts)} if are_alike else {agent: [agent] for agent in counts}
    groups = {group: list(agents) for group, agents in given.items()}
    if sorted(agent for agents in groups.values() for agent in agents) != sorted(counts):
        raise ValueError(
            f"the groups must hold each of {list(counts)!r:.200} once, got {given!r:.200}"
        )
    for group, agents in groups.items():
        if len(sizes := {counts[agent] for agent in agents}) != 1:
            raise ValueError(
                f"the group {group!r} needs players of one action count, got {sorted(sizes)}"
            )
    return groups


def _refuse_some_rows(tensordict: Any, mask: str) -> None:
    if tensordict is not None and not tensordict.get(mask, torch.tensor(True)).all():
        raise ValueError(f"all rows share one clock, so {mask!r} cannot leave any out")
