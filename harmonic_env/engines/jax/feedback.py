"""The payoff field and the feedback of `envs.feedback`, in JAX, with the rows on a last axis."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from harmonic_env.envs.feedback import ACTIONS, BANDIT, MIXED, ONE_HOT_KINDS, SAMPLED
from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.games.validation import ROUNDING_NEGATIVE

_MOST_TERMS_SPELLED_OUT, _FEWEST_ROWS_SPELLED_OUT = 4, 256
_LARGEST_FUSED_TABLE = 1_000  # beyond this, a matrix product is faster


class FeedbackModel(NamedTuple):
    kinds: tuple[str, ...]
    is_noisy: bool
    noisy_reward: bool

    @property
    def draws_actions(self) -> bool:
        return set(self.kinds) != {MIXED}

    def noise_sizes(self, shape: Shape) -> Shape:
        if not self.is_noisy:
            return ()
        pairs = zip(self.kinds, shape, strict=True)
        return tuple(1 if kind in ONE_HOT_KINDS else count for kind, count in pairs)


def total(terms: jax.Array) -> jax.Array:
    """The sum over the first axis.

    In a large batch x[0] + x[1] + x[2] runs twice as fast as a reduction, but it compiles slower.
    """
    if len(terms) <= _MOST_TERMS_SPELLED_OUT and terms.shape[-1] >= _FEWEST_ROWS_SPELLED_OUT:
        return reduce(jnp.add, terms)
    return terms.sum(axis=0)


def strategy_of(weights: jax.Array) -> jax.Array:
    """As `envs.actions.mixed_strategy` reads them, with NaN in a row that it would refuse."""
    weights = jnp.where(weights >= ROUNDING_NEGATIVE, jnp.maximum(weights, 0.0), jnp.nan)
    mass = total(weights)
    return jnp.where(
        mass == 0, 1 / len(weights), weights / jnp.where(mass < jnp.inf, mass, jnp.nan)
    )


def field_tables(stacked: Array) -> list[Array]:
    """From `GameBatch.stacked`, each player's payoffs as (the others' counts…, A_i, B or 1)."""
    players = range(stacked.shape[1])
    return [np.moveaxis(stacked[:, i], (1 + i, 0), (-2, -1)).copy() for i in players]


def field(payoffs: Sequence[jax.Array], profile: Sequence[jax.Array]) -> list[jax.Array]:
    """v_i(x) for each player, from the `field_tables`."""
    vectors = []
    for player, table in enumerate(payoffs):
        for x in (*profile[:player], *profile[player + 1 :]):
            if table.shape[-1] == 1 and table.size > _LARGEST_FUSED_TABLE:
                table = jnp.tensordot(table[..., 0], x, axes=(0, 0))
            else:
                table = total(table * jnp.expand_dims(x, range(1, table.ndim - 1)))
        vectors.append(jnp.broadcast_to(table, profile[player].shape))
    return vectors


def feedback(
    model: FeedbackModel,
    payoffs: Sequence[jax.Array],
    profile: Sequence[jax.Array],
    exact: Sequence[jax.Array],
    uniform: jax.Array,
    noise: jax.Array,
) -> list[tuple[jax.Array, jax.Array]]:
    """Each player's observation and reward, given the `exact` field and the round's numbers."""
    drawn = list(map(_draw, profile, uniform)) if model.draws_actions else []
    sampled = field(payoffs, drawn) if drawn else []
    own_noise = player_slices(model.noise_sizes(tuple(map(len, profile))))
    outcomes = []
    for player, kind in enumerate(model.kinds):
        if kind == MIXED:
            played, seen = profile[player], exact[player]
        else:
            played, seen = drawn[player], sampled[player]
        reward = total(played * seen)
        if model.is_noisy and kind in (MIXED, SAMPLED):
            seen = seen + noise[own_noise[player]]
            if model.noisy_reward:
                reward = total(played * seen)
        elif model.is_noisy:
            reward = reward + noise[own_noise[player].start]
        if kind == BANDIT:
            seen = drawn[player]
        elif kind == ACTIONS:
            seen = jnp.concatenate(drawn)
        outcomes.append((seen, reward))
    return outcomes


def _draw(strategy: jax.Array, uniform: jax.Array) -> jax.Array:
    """The one-hot of the action that `envs.chance.draw` takes."""
    cumulative = jnp.cumsum(strategy, axis=0)
    action = total((uniform * cumulative[-1] >= cumulative).astype(int))
    return jax.nn.one_hot(action, len(strategy), axis=0, dtype=strategy.dtype)
