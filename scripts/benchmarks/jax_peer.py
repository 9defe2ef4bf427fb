"""Optimistic FTRL+ with regret tracked, in JAX, as well as we can write it.

XLA's speed varies tenfold with how the same sums are spelled, so there are several forms. The
benchmark races them and keeps the fastest for each workload.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)

ARRAY_FORMS = ("dot", "dot, stacked", "fused, stacked")
SCALARS = "scalars"  # one scalar an action, and so one program for each shape
_FOURFOLD = ", unroll=4"


def forms_for(shape: Sequence[int]) -> list[str]:
    if math.prod(shape) > 10_000:  # multiply-and-sum would build tensors of the game's size
        return ["dot", "dot, stacked"]
    forms = [*ARRAY_FORMS, SCALARS] if math.prod(shape) <= 27 else list(ARRAY_FORMS)
    return [*forms, forms[-1] + _FOURFOLD]


class Arrays:
    """A player's vector is the last axis of an array."""

    apply = staticmethod(lambda function, *vectors: function(*vectors))
    total = staticmethod(lambda vector: vector.sum(axis=-1, keepdims=True))
    top = staticmethod(lambda vector: vector.max(axis=-1, keepdims=True))


class Lists:
    """A player's vector is a list of scalars."""

    apply = staticmethod(lambda function, *vectors: list(map(function, *vectors)))
    total = staticmethod(sum)
    top = staticmethod(partial(reduce, jnp.maximum))


def choose(y: Any, regularizer: str, ops: Any, count: int) -> Any:
    top = ops.top(y)
    y = ops.apply(lambda a: a - top, y)
    if regularizer == "euclidean":
        threshold = -1.0
        for _ in range(count):  # Michelot's method beats XLA's sort on a few actions
            active = ops.apply(partial(lambda t, a: 1.0 * (a > t), threshold), y)
            threshold = (ops.total(ops.apply(jnp.multiply, active, y)) - 1) / ops.total(active)
        return ops.apply(lambda a: jnp.maximum(a - threshold, 0.0), y)
    if regularizer == "tsallis":
        shift = 1.0
        for _ in range(4):  # the Newton steps that q = ½ needs at these sizes
            inverse = ops.apply(partial(lambda t, a: 1 / (t - a / 2), shift), y)
            total = ops.total(ops.apply(jnp.square, inverse))
            shift += (jnp.sqrt(total) - 1) * total / ops.total(ops.apply(lambda w: w**3, inverse))
        weights = ops.apply(lambda a: (shift - a / 2) ** -2, y)
    else:
        weights = ops.apply(jnp.exp, y)
    scale = 1 / ops.total(weights)
    return ops.apply(lambda weight: weight * scale, weights)


def payoff_vector(tensor: Any, x: Any, player: int, form: str) -> Any:
    others = [j for j in range(len(x)) if j != player]
    if form.startswith(SCALARS):
        vector = [0.0] * tensor.shape[player]
        for a in np.ndindex(tensor.shape[: len(x)]):
            vector[a[player]] += tensor[a] * reduce(jnp.multiply, [x[j][a[j]] for j in others])
        return vector
    if form.startswith("fused"):
        for j in others:
            tensor = tensor * x[j].reshape([-1 if k == j else 1 for k in range(tensor.ndim)])
        return tensor.sum(axis=tuple(others))
    # Two matrix-vector products, the larger side first, so the tensor is read once.
    before, after = (
        reduce(lambda a, b: jnp.outer(a, b).ravel(), side, jnp.ones(1))
        for side in ([x[j] for j in others if j < player], [x[j] for j in others if j > player])
    )
    if before.size > after.size:
        return (before @ tensor.reshape(before.size, -1)).reshape(-1, after.size) @ after
    return before @ (tensor.reshape(-1, after.size) @ after).reshape(before.size, -1)


def play(tensors: Any, rates: Any, rounds: int, regularizer: str, form: str) -> Any:
    """Return each player's regret after `rounds` rounds from y = 0. Action counts are equal."""
    ops: Any = Lists if form.startswith(SCALARS) else Arrays
    count, is_stacked = tensors[0].shape[0], "stacked" in form
    # The state is a list of vectors with a rate each; stacked, all players make one such vector.
    etas = rates[None, :, None] if is_stacked else rates
    zero = [0.0 * rates[0]] * count if form.startswith(SCALARS) else jnp.zeros(count)
    zeros = [jnp.zeros((len(tensors), count))] if is_stacked else [zero] * len(tensors)

    def move(y: Any, eta: Any, v: Any) -> Any:
        return ops.apply(lambda a, b: a + eta * b, y, v)

    def query(scores: Any) -> tuple[Any, Any]:
        x = [choose(y, regularizer, ops, count) for y in scores]
        v = [payoff_vector(u, x[0] if is_stacked else x, i, form) for i, u in enumerate(tensors)]
        return x, [jnp.stack(v)] if is_stacked else v

    def add_regret(regret: Any, x: Any, v: Any) -> Any:
        earned = ops.total(ops.apply(jnp.multiply, x, v))
        return ops.apply(lambda r, payoff: r + payoff - earned, regret, v)

    def step(state: Any, _: None) -> tuple[Any, None]:
        scores, past, regrets = state
        x, v = query(map(move, scores, etas, past))
        return (list(map(move, scores, etas, v)), v, list(map(add_regret, regrets, x, v))), None

    first, unroll = (zeros, query(zeros)[1], zeros), 4 if form.endswith(_FOURFOLD) else 1
    (_, _, regrets), _ = jax.lax.scan(step, first, length=rounds, unroll=unroll)
    return jnp.array(regrets).reshape(len(tensors), count, -1).max(axis=1).T


def prepare(
    payoffs: Any, rates: Any, rounds: int, regularizer: str, form: str
) -> Callable[[], Any]:
    """Compile for payoffs (games, N, A, …) and rates (games, N), and put both on the device."""
    function: Any = partial(play, rounds=rounds, regularizer=regularizer, form=form)
    # Whole, the payoffs fuse better; in a list, a large game's tensors are not copied each round.
    arguments = (payoffs if form.startswith(SCALARS) else list(payoffs.swapaxes(0, 1)), rates)
    if len(payoffs) == 1:
        arguments = jax.tree.map(lambda array: jnp.asarray(array[0]), arguments)
    else:
        # Each scalar can simply be a row of games, which is faster than vmap's layout.
        axis = -1 if form.startswith(SCALARS) else 0
        function = function if form.startswith(SCALARS) else jax.vmap(function)
        arguments = jax.tree.map(lambda array: jnp.moveaxis(array, 0, axis), arguments)
    compiled = jax.jit(function).lower(*arguments).compile()
    return lambda: compiled(*arguments).block_until_ready()


def prepare_step(payoffs: Any, weights: Sequence[Any], form: str) -> Callable[[], Any]:
    """One step of many games, or of copies of one, from NumPy weights to NumPy feedback."""

    def step(tensors: Any, actions: Any) -> Any:
        x = [own / own.sum() for own in actions]
        v = [payoff_vector(tensor, x, player, form) for player, tensor in enumerate(tensors)]
        return v, [(own * seen).sum() for own, seen in zip(x, v, strict=True)]

    is_shared = len(payoffs) == 1
    on_device = [jnp.asarray(u) for u in (payoffs[0] if is_shared else payoffs.swapaxes(0, 1))]
    compiled = jax.jit(jax.vmap(step, in_axes=(None if is_shared else 0, 0)))
    return lambda: [[np.asarray(own) for own in part] for part in compiled(on_device, weights)]
