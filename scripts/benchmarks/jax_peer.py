"""Optimistic FTRL+ with regret tracked, in JAX, as a researcher would tune it.

XLA's speed depends much on how the same sums are written, so there are several forms, and the
benchmark races them and keeps the fastest for each workload.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)


class Form(NamedTuple):
    contraction: str  # "dot" for matrix products, "fused" for multiply-and-sum
    games_axis: int  # where vmap finds the games: 0 or -1
    stacked: bool  # all players in one array, or an array each


def softmax(y: Any) -> Any:
    weights = jnp.exp(y - y.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def project(y: Any) -> Any:
    # Ranks by comparison: for a few actions this beats XLA's sort.
    at_least = y[..., None, :] >= y[..., :, None]
    sums, counts = (at_least * y[..., None, :]).sum(axis=-1), at_least.sum(axis=-1)
    return jnp.maximum(y - ((sums - 1) / counts).max(axis=-1, keepdims=True), 0.0)


def tsallis_half(y: Any) -> Any:
    bases = 1 + 0.5 * (y.max(axis=-1, keepdims=True) - y)
    for _ in range(4):  # as many Newton steps as float64 needs at these sizes
        inverse = 1 / bases
        total = (inverse**2).sum(axis=-1, keepdims=True)
        bases += (jnp.sqrt(total) - 1) * total / (inverse**3).sum(axis=-1, keepdims=True)
    return bases**-2 / (bases**-2).sum(axis=-1, keepdims=True)


CHOICE_MAPS = {"entropic": softmax, "euclidean": project, "tsallis": tsallis_half}


def payoff_vector(tensor: Any, x: Sequence[Any], player: int, contraction: str) -> Any:
    others = [j for j in range(tensor.ndim) if j != player]
    if contraction == "fused":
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


def play(tensors: Any, rates: Any, rounds: int, regularizer: str, form: Form) -> Any:
    """Return each player's regret after `rounds` rounds from y = 0."""
    each = jax.tree.map
    gather = jnp.stack if form.stacked else list
    etas = rates[:, None] if form.stacked else list(rates)
    choose = partial(each, CHOICE_MAPS[regularizer])

    def field(x: Any) -> Any:
        return gather([payoff_vector(u, x, i, form.contraction) for i, u in enumerate(tensors)])

    def step(state: Any, _: None) -> tuple[Any, None]:
        scores, past, regrets = state
        x = choose(each(lambda y, eta, s: y + eta * s, scores, etas, past))
        v = field(x)
        regrets = each(lambda r, v, x: r + v - (v * x).sum(-1, keepdims=True), regrets, v, x)
        return (each(lambda y, eta, v: y + eta * v, scores, etas, v), v, regrets), None

    zeros = gather([jnp.zeros(count) for count in tensors[0].shape])
    (_, _, regrets), _ = jax.lax.scan(step, (zeros, field(choose(zeros)), zeros), length=rounds)
    return jnp.stack([own.max() for own in regrets])


def prepare(
    payoffs: Any, rates: Any, rounds: int, regularizer: str, form: Form
) -> Callable[[], Any]:
    """Compile for payoffs of shape (games, N, A_1, …) and rates (games, N), with both on the device."""
    function: Any = partial(play, rounds=rounds, regularizer=regularizer, form=form)
    arguments = (list(payoffs.swapaxes(0, 1)), rates)
    if len(payoffs) == 1:
        arguments = jax.tree.map(lambda array: jnp.asarray(array[0]), arguments)
    else:
        function = jax.vmap(function, in_axes=form.games_axis)
        arguments = jax.tree.map(lambda array: jnp.moveaxis(array, 0, form.games_axis), arguments)
    compiled = jax.jit(function).lower(*arguments).compile()
    return lambda: compiled(*arguments).block_until_ready()
