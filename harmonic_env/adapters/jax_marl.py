"""A dense game as a JaxMARL environment of pure functions. `jaxmarl_env` is its manual.

These are the formulas of `envs/` again, in JAX, and a parity test holds them to `vector_env`.
"""

import math
from collections.abc import Mapping
from functools import reduce
from operator import attrgetter
from typing import NamedTuple, Self, TypedDict

import jax
import jax.numpy as jnp
from jaxmarl.environments.multi_agent_env import MultiAgentEnv
from jaxmarl.environments.spaces import Box, Discrete
from numpy.typing import ArrayLike

from harmonic_env.adapters.groups import checked_groups
from harmonic_env.adapters.jax_play import (
    as_strategy,
    draw,
    is_valid,
    one_or_nan,
    payoff_vector,
    total,
)
from harmonic_env.adapters.reported_policies import Policies
from harmonic_env.adapters.stand_in import StandIn
from harmonic_env.engines.policies import POLICY_SUM_TOLERANCE
from harmonic_env.envs.actions import InvalidAction
from harmonic_env.envs.feedback import BANDIT, MIXED, ONE_HOT_KINDS
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import feedback_kinds, observation_bounds, observation_sizes
from harmonic_env.games.game import require_dense
from harmonic_env.games.validation import ROUNDING_NEGATIVE

ByAgent = dict[str, jax.Array]


class State(NamedTuple):
    done: jax.Array
    step: jax.Array  # in this episode
    observations: ByAgent

    def replace(self, **changes: jax.Array | ByAgent) -> Self:
        """As on the Flax dataclasses that are the states of JaxMARL's own environments."""
        return type(self)(**(self._asdict() | changes))


class Infos(TypedDict):
    """JaxMARL's baselines reshape every array here to one number a player, so each is (N,)."""

    truncated: jax.Array
    final_observation: tuple[jax.Array, ...]  # an array for each entry


class _Unbounded(Box):  # type: ignore[misc]  # the library need not be installed
    """JaxMARL's `Box` draws uniformly between its bounds, which gives NaN if they are infinite."""

    def sample(self, rng: jax.Array) -> jax.Array:
        return jax.random.normal(rng, self.shape, self.dtype)


class JaxMARLEnv(StandIn, MultiAgentEnv):  # type: ignore[misc]  # the library need not be installed
    """What `jaxmarl_env` returns."""

    # Read-only, since compiled code would not notice a change.
    max_cycles, feedback, noise_std, noisy_reward, actions = (
        property(attrgetter(f"_model.{option}"))
        for option in ("max_cycles", "feedback", "noise_std", "noisy_reward", "actions")
    )

    def __init__(self, model: HarmonicEnv) -> None:
        """`model` is never stepped: it has checked the options, and knows the spaces."""
        super().__init__(model.game.num_players)
        self._model, self._kinds = model, feedback_kinds(model)
        self.game = require_dense(model.game, "jaxmarl_env")
        self.agents = list(model.possible_agents)
        self._counts = dict(zip(self.agents, self.game.shape, strict=True))
        self._dtype = dtype = model.dtype
        self._payoffs = self.game.payoffs.astype(dtype)
        # The best payoff is subtracted in float64, so that a large common part costs no digits.
        self._shortfalls = [
            (u - u.max(axis=i, keepdims=True)).astype(dtype)
            for i, u in enumerate(self.game.payoffs)
        ]
        low, high = observation_bounds(model)
        space = Box if math.isfinite(high) else _Unbounded
        for agent, count in self._counts.items():
            size = observation_sizes(model)[agent]
            self.observation_spaces[agent] = space(low, high, (size,), dtype)
            self.action_spaces[agent] = (
                Discrete(count) if model.actions == "pure" else Box(0.0, 1.0, (count,), dtype)
            )

    @property
    def agent_classes(self) -> dict[str, list[str]]:
        """All players as `"agents"` or, if their spaces differ, each by itself."""
        return checked_groups(self._model)

    def reset(self, key: jax.Array) -> tuple[ByAgent, State]:
        """Begin an episode, with observations of zeros."""
        sizes = observation_sizes(self._model)
        zeros = {agent: jnp.zeros(size, self._dtype) for agent, size in sizes.items()}
        return dict(zeros), State(jnp.zeros((), bool), jnp.zeros((), jnp.int32), zeros)

    def step_env(
        self, key: jax.Array, state: State, actions: Mapping[str, ArrayLike]
    ) -> tuple[ByAgent, State, ByAgent, ByAgent, Infos]:
        """Play one round. `step` does the same, and resets at the end of an episode."""
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise ValueError(f"expected a dict of actions for {self.agents!r:.200}")
        played = [self._read(agent, jnp.asarray(actions[agent])) for agent in self.agents]
        observations, rewards = self._feedback(key, played)
        step = state.step + 1
        done = step >= self._model.max_cycles
        dones = dict.fromkeys([*self.agents, "__all__"], done)
        infos = Infos(
            truncated=jnp.full(self.num_agents, done), final_observation=_by_entry(observations)
        )
        return dict(observations), State(done, step, observations), rewards, dones, infos

    def get_obs(self, state: State) -> ByAgent:
        """The observations that came with this state."""
        return dict(state.observations)

    def get_avail_actions(self, state: State) -> ByAgent:
        """Every action is always available."""
        return {agent: jnp.ones(count, bool) for agent, count in self._counts.items()}

    def nash_gap(self, policies: Policies) -> jax.Array:
        """Σ_i (max v_i(x) − ⟨v_i(x), x_i⟩), or NaN where a policy is no probability vector.

        Args:
            policies: each player's (…, A_i) probabilities, in player order or by agent name.
                Leading axes, such as rounds or seeds, broadcast.
        """
        if isinstance(policies, Mapping) and set(policies) == set(self.agents):
            policies = [policies[agent] for agent in self.agents]
        is_table = len(getattr(policies, "shape", ())) == 2
        if not (isinstance(policies, list | tuple) or is_table) or len(policies) != self.num_agents:
            raise ValueError(f"expected a list or dict of policies for {self.agents!r:.200}")
        profile = [jnp.asarray(x, self._dtype) for x in policies]
        for (agent, count), x in zip(self._counts.items(), profile, strict=True):
            if x.shape[-1:] != (count,):
                raise ValueError(f"{agent} has {count} actions, got a policy of shape {x.shape}")
        signature = ",".join(f"(a{i})" for i in range(self.num_agents)) + "->()"
        return jnp.vectorize(self._gap, signature=signature)(*profile)

    def _gap(self, *given: jax.Array) -> jax.Array:
        profile = [x / x.sum() for x in given]
        field = [payoff_vector(profile, u, player) for player, u in enumerate(self._shortfalls)]
        gap = sum(((v.max() - v) * x).sum() for x, v in zip(profile, field, strict=True))
        are_fine = [
            (x.min() >= ROUNDING_NEGATIVE) & (abs(x.sum() - 1) <= POLICY_SUM_TOLERANCE)
            for x in given
        ]
        return gap * one_or_nan(reduce(jnp.logical_and, are_fine), self._dtype)

    def _read(self, agent: str, action: jax.Array) -> jax.Array:
        """An index () or a strategy (A,), which holds NaN if the weights are not valid."""
        count, is_pure = self._counts[agent], self._model.actions == "pure"
        if action.shape == (count,) and not is_pure:
            return as_strategy(action.astype(self._dtype))
        if action.dtype == bool and not action.ndim:
            return action.astype(int)
        if jnp.issubdtype(action.dtype, jnp.integer) and action.size == 1:
            return action.reshape(())
        rule = "a whole number" if is_pure else f"a whole number or a vector of {count} weights"
        raise InvalidAction(
            agent,
            f"played {action.dtype} of shape {action.shape}, but an action is {rule}. "
            "For a batch of games, use jax.vmap(env.step)",
        )

    def _feedback(self, key: jax.Array, played: list[jax.Array]) -> tuple[ByAgent, ByAgent]:
        """All players draw, once. JAX drops the draws if nobody's feedback depends on them."""
        draw_key, *noise_keys = jax.random.split(key, 1 + self.num_agents)
        chances = jax.random.uniform(draw_key, (self.num_agents,), self._dtype)
        drawn = [draw(x, u) if x.ndim else x for x, u in zip(played, chances, strict=True)]
        one_hots = [
            jax.nn.one_hot(action, count, dtype=self._dtype)
            for action, count in zip(drawn, self.game.shape, strict=True)
        ]
        all_valid = reduce(jnp.logical_and, map(is_valid, played, self.game.shape))
        observations, rewards = {}, {}
        for player, (agent, kind) in enumerate(zip(self.agents, self._kinds, strict=True)):
            profile = played if kind == MIXED else drawn
            if kind in ONE_HOT_KINDS:
                seen = one_hots[player] if kind == BANDIT else jnp.concatenate(one_hots)
                payoff = jnp.asarray(self._payoffs[player])[tuple(drawn)]
                earned = self._with_noise(payoff, noise_keys[player])
            else:
                payoffs = payoff_vector(profile, self._payoffs[player], player)
                seen = self._with_noise(payoffs, noise_keys[player])
                own = profile[player] if profile[player].ndim else one_hots[player]
                earned = total((seen if self._model.noisy_reward else payoffs) * own)
            if not all(x.ndim for x in profile):  # an index carries no NaN by itself
                # No product: XLA takes 0 · NaN for 0 in a one-hot.
                spoilt = one_or_nan(all_valid, self._dtype)
                seen, earned = (jnp.where(all_valid, each, spoilt) for each in (seen, earned))
            observations[agent], rewards[agent] = seen, earned
        return observations, rewards

    def _with_noise(self, exact: jax.Array, key: jax.Array) -> jax.Array:
        if not self._model.noise_std:
            return exact
        return exact + self._model.noise_std * jax.random.normal(key, exact.shape, self._dtype)


def _by_entry(observations: ByAgent) -> tuple[jax.Array, ...]:
    """The columns of the players' observations, which are padded with zeros to the longest."""
    longest = max(map(len, observations.values()))
    padded = [jnp.pad(seen, (0, longest - len(seen))) for seen in observations.values()]
    return tuple(jnp.stack(padded, axis=1))
