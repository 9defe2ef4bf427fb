"""The arithmetic of one round in JAX. An action is an index () or a strategy (A,).

Compiled code cannot raise, so an invalid action turns what depends on it into NaN.
"""

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import DTypeLike, NDArray

from harmonic_env.games.validation import ROUNDING_NEGATIVE

Payoffs: TypeAlias = NDArray[np.floating]

_MOST_FUSED_ENTRIES = 256  # beyond this a matrix product beats multiplying and summing
_MOST_UNROLLED_TERMS = 8


def one_or_nan(is_fine: jax.Array, dtype: DTypeLike) -> jax.Array:
    """A factor that spoils a value and its gradient. A literal NaN would trip `debug_nans`."""
    return jnp.sqrt(jnp.where(is_fine, 1, -1).astype(dtype))


def _normalised(given: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Weights over their sum, and that sum. Both are NaN if the weights are not valid."""
    limits = np.finfo(given.dtype)
    least = float(limits.tiny)  # it makes all zeros uniform, without a branch
    are_fine = (given >= ROUNDING_NEGATIVE) & (given < 1 / (least * len(given)))
    # One invalid weight makes the sum negative. Spoiling only the sum is twice as fast.
    weights = jnp.where(are_fine, jnp.where(given < 0, 0, given) + least, limits.min)
    mass = weights.sum()
    mass *= one_or_nan(mass > 0, given.dtype)
    return weights * (1 / mass), mass  # XLA divides far more slowly


def _with_tangent(
    primals: tuple[jax.Array], tangents: tuple[jax.Array]
) -> tuple[jax.Array, jax.Array]:
    """JAX's own rule would square a tiny sum, and lose the NaN of an invalid weight."""
    (given,), (change,) = primals, tangents
    strategy, mass = _normalised(given)
    scale = jnp.where(given.max() > 0, 1 / mass, 0 * mass)
    return strategy, (change - strategy * change.sum()) * scale


as_strategy = jax.custom_jvp(lambda given: _normalised(given)[0])
as_strategy.defjvp(_with_tangent)


def is_valid(played: jax.Array, count: int) -> jax.Array:
    return ~jnp.isnan(played[0]) if played.ndim else (played >= 0) & (played < count)


def payoff_vector(profile: Sequence[jax.Array], payoffs: Payoffs, player: int) -> jax.Array:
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
            tensor = total(jnp.moveaxis(tensor, axis, -1) * profile[j])
    return tensor


def total(terms: jax.Array) -> jax.Array:
    """The sum over the last axis. XLA fuses a few additions with their neighbours, but no `sum`."""
    if terms.shape[-1] > _MOST_UNROLLED_TERMS:
        return terms.sum(axis=-1)
    return reduce(jnp.add, [terms[..., k] for k in range(terms.shape[-1])])


def draw(strategy: jax.Array, chance: jax.Array) -> jax.Array:
    cumulative = strategy.cumsum()
    return ((1 - chance) * cumulative[-1] > cumulative[:-1]).sum()
