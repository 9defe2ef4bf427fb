"""A dense game as a JaxMARL environment of pure functions. `jaxmarl_env` is its manual.

These are the formulas of `envs/` again, in JAX, and a parity test holds them to `vector_env`.
"""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from operator import attrgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxmarl.environments.multi_agent_env import MultiAgentEnv
from jaxmarl.environments.spaces import Box, Discrete

from harmonic_env.adapters.groups import checked_groups
from harmonic_env.engines.policies import POLICY_SUM_TOLERANCE
from harmonic_env.envs.actions import InvalidAction
from harmonic_env.envs.feedback import BANDIT, MIXED, ONE_HOT_KINDS
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import feedback_kinds, observation_bounds, observation_sizes
from harmonic_env.games.game import require_dense
from harmonic_env.games.validation import ROUNDING_NEGATIVE

ByAgent = dict[str, jax.Array]

_MOST_FUSED_ENTRIES = 256  # beyond this a matrix product beats multiplying and summing
_MOST_UNROLLED_TERMS = 8


class State(NamedTuple):
    done: jax.Array
    step: jax.Array  # in this episode
    observations: ByAgent


class JaxMARLEnv(MultiAgentEnv):  # type: ignore[misc]  # the library need not be installed
    """What `jaxmarl_env` returns."""

    # Read-only, since compiled code would not notice a change.
    max_cycles, feedback, noise_std, actions = (
        property(attrgetter(f"_model.{option}"))
        for option in ("max_cycles", "feedback", "noise_std", "actions")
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
        for agent, count in self._counts.items():
            size = observation_sizes(model)[agent]
            self.observation_spaces[agent] = Box(*observation_bounds(model), (size,), dtype)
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
        self, key: jax.Array, state: State, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, State, ByAgent, ByAgent, dict[str, Any]]:
        """Play one round. `step` does the same, and resets at the end of an episode."""
        if not isinstance(actions, Mapping) or set(actions) != set(self.agents):
            raise ValueError(f"expected a dict of actions for {self.agents!r:.200}")
        played = [self._read(agent, jnp.asarray(actions[agent])) for agent in self.agents]
        observations, rewards = self._feedback(key, played)
        step = state.step + 1
        done = step >= self._model.max_cycles
        dones = dict.fromkeys([*self.agents, "__all__"], done)
        return dict(observations), State(done, step, observations), rewards, dones, {}

    def get_obs(self, state: State) -> ByAgent:
        """The observations that came with this state."""
        return dict(state.observations)

    def get_avail_actions(self, state: State) -> ByAgent:
        """Every action is always available."""
        return {agent: jnp.ones(count, bool) for agent, count in self._counts.items()}

    def nash_gap(self, policies: Sequence[Any] | Mapping[str, Any]) -> jax.Array:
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
        field = map(partial(_payoff_vector, profile), self._shortfalls, range(self.num_agents))
        gap = sum(((v.max() - v) * x).sum() for x, v in zip(profile, field, strict=True))
        are_fine = [
            (x.min() >= ROUNDING_NEGATIVE) & (abs(x.sum() - 1) <= POLICY_SUM_TOLERANCE)
            for x in given
        ]
        return gap * jnp.where(reduce(jnp.logical_and, are_fine), 1, jnp.nan)  # in `grad` too

    def _read(self, agent: str, action: jax.Array) -> jax.Array:
        """An index () or a strategy (A,), which holds NaN if the weights are not valid."""
        count, is_pure = self._counts[agent], self._model.actions == "pure"
        if action.shape == (count,) and not is_pure:
            return _strategy(action.astype(self._dtype))
        if action.dtype == bool and not action.ndim:
            return action.astype(int)
        if jnp.issubdtype(action.dtype, jnp.integer) and action.size == 1:
            return action.reshape(())
        rule = "a whole number" + f" or a vector of {count} weights" * (not is_pure)
        raise InvalidAction(
            agent,
            f"played {action.dtype} of shape {action.shape}, but an action is {rule}. "
            "For a batch of games, use jax.vmap(env.step)",
        )

    def _feedback(self, key: jax.Array, played: list[jax.Array]) -> tuple[ByAgent, ByAgent]:
        """All players draw, once. JAX drops the draws if nobody's feedback depends on them."""
        draw_key, *noise_keys = jax.random.split(key, 1 + self.num_agents)
        chances = jax.random.uniform(draw_key, (self.num_agents,), self._dtype)
        drawn = [_draw(x, u) if x.ndim else x for x, u in zip(played, chances, strict=True)]
        one_hots = list(map(partial(jax.nn.one_hot, dtype=self._dtype), drawn, self.game.shape))
        is_valid = reduce(jnp.logical_and, map(_is_valid, played, self.game.shape))
        observations, rewards = {}, {}
        for player, (agent, kind) in enumerate(zip(self.agents, self._kinds, strict=True)):
            profile = played if kind == MIXED else drawn
            if kind in ONE_HOT_KINDS:
                seen = one_hots[player] if kind == BANDIT else jnp.concatenate(one_hots)
                earned = jnp.asarray(self._payoffs[player])[tuple(drawn)]
            else:
                seen = _payoff_vector(profile, self._payoffs[player], player)
                own = profile[player] if profile[player].ndim else one_hots[player]
                earned = _total(seen * own)
            if not all(x.ndim for x in profile):  # an index carries no NaN by itself
                seen, earned = (jnp.where(is_valid, each, jnp.nan) for each in (seen, earned))
            if size := self._model.noise_std:
                noise = partial(jax.random.normal, noise_keys[player], dtype=self._dtype)
                if kind in ONE_HOT_KINDS:
                    earned += size * noise(())
                else:
                    seen += size * noise(seen.shape)
            observations[agent], rewards[agent] = seen, earned
        return observations, rewards


def _normalised(given: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Weights over their sum, and that sum. Both are NaN if the weights are not valid."""
    least = float(np.finfo(given.dtype).tiny)  # it makes all zeros uniform, without a branch
    is_valid = (given >= ROUNDING_NEGATIVE) & (given < 1 / (least * len(given)))
    weights = jnp.where(is_valid, jnp.where(given < 0, 0, given) + least, jnp.nan)
    total = weights.sum()
    return weights * (1 / total), total  # XLA divides far more slowly


def _with_tangent(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
    """JAX's own rule would square a tiny sum, and lose the NaN of an invalid weight."""
    (given,), (change,) = primals, tangents
    strategy, total = _normalised(given)
    scale = jnp.where(given.max() > 0, 1 / total, 0 * total)
    return strategy, (change - strategy * change.sum()) * scale


_strategy = jax.custom_jvp(lambda given: _normalised(given)[0])
_strategy.defjvp(_with_tangent)


def _is_valid(played: jax.Array, count: int) -> jax.Array:
    return ~jnp.isnan(played[0]) if played.ndim else (played >= 0) & (played < count)


def _payoff_vector(profile: Sequence[jax.Array], payoffs: Any, player: int) -> jax.Array:
    """v_i(x) from u_i, where each x_j is a strategy or the index of an action."""
    picks = tuple(slice(None) if x.ndim or j == player else x for j, x in enumerate(profile))
    tensor = jnp.asarray(payoffs)[picks]
    left = [j for j, pick in enumerate(picks) if isinstance(pick, slice)]
    for axis, j in reversed(list(enumerate(left))):
        if j == player:
            continue
        if tensor.size > _MOST_FUSED_ENTRIES:
            tensor = jnp.tensordot(tensor, profile[j], (axis, 0), precision="highest")
        else:
            tensor = _total(jnp.moveaxis(tensor, axis, -1) * profile[j])
    return tensor


def _total(terms: jax.Array) -> jax.Array:
    """The sum over the last axis. XLA fuses a few additions with their neighbours, but no `sum`."""
    if terms.shape[-1] > _MOST_UNROLLED_TERMS:
        return terms.sum(axis=-1)
    return reduce(jnp.add, [terms[..., k] for k in range(terms.shape[-1])])


def _draw(strategy: jax.Array, chance: jax.Array) -> jax.Array:
    cumulative = strategy.cumsum()
    return ((1 - chance) * cumulative[-1] > cumulative[:-1]).sum()
