"""Optimistic multiplicative weights as a researcher would write it: by hand, and for us."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

import harmonic_env as he

Function = Callable[..., Any]


@he.jax_agent
def Omwu(action_count: int, rate: float = 0.3) -> tuple[Function, Function, Function]:
    def init(key: jax.Array) -> Any:
        return jnp.zeros(action_count), jnp.zeros(action_count)

    def act(state: Any) -> jax.Array:
        return jax.nn.softmax(state[0] + rate * state[1])

    def update(state: Any, observation: jax.Array, reward: jax.Array) -> Any:
        return state[0] + rate * observation, observation

    return init, act, update


def _payoff_vector(tensor: jax.Array, profile: Sequence[jax.Array], player: int) -> jax.Array:
    for other in reversed(range(len(profile))):
        if other != player:
            tensor = jnp.tensordot(tensor, profile[other], axes=(other, 0))
    return tensor


def _scan(payoffs: jax.Array, rate: jax.Array, rounds: int) -> jax.Array:
    """Each player's regret in one game."""

    def step(seats: Any, _: None) -> tuple[Any, None]:
        profile = [jax.nn.softmax(scores + rate * last) for scores, last, _ in seats]
        after = []
        for player, (scores, _, regrets) in enumerate(seats):
            v = _payoff_vector(payoffs[player], profile, player)
            after.append((scores + rate * v, v, regrets + v - v @ profile[player]))
        return after, None

    zeros = [(jnp.zeros(count),) * 3 for count in payoffs.shape[1:]]
    seats, _ = jax.lax.scan(step, zeros, length=rounds)
    return jnp.stack([regrets.max() for *_, regrets in seats])


@partial(jax.jit, static_argnums=2)
def _grid(payoffs: jax.Array, rates: jax.Array, rounds: int) -> jax.Array:
    over_games = jax.vmap(partial(_scan, rounds=rounds), in_axes=(0, None))
    return jax.vmap(over_games, in_axes=(None, 0))(payoffs, rates)


@partial(jax.jit, static_argnums=2)
def _batch(payoffs: jax.Array, rate: float, rounds: int) -> jax.Array:
    return jax.vmap(partial(_scan, rate=rate, rounds=rounds))(payoffs)


def regrets_of_grid(payoffs: NDArray[Any], rates: Sequence[float], rounds: int) -> NDArray[Any]:
    """(rates, games, N), by `jit(vmap(vmap(scan)))` in float64."""
    with jax.enable_x64(True):
        return np.asarray(_grid(payoffs, np.array(rates), rounds))


def regrets_of_batch(payoffs: NDArray[Any], rate: float, rounds: int) -> NDArray[Any]:
    """(games, N), by `jit(vmap(scan))` in float64."""
    with jax.enable_x64(True):
        return np.asarray(_batch(payoffs, rate, rounds))
