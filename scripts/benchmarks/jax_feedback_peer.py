"""`jax_peer`'s learner under noisy, sampled or bandit feedback. For the last it is in a `Bandit`.

Random numbers are much of the work, so the tuned forms draw many rounds' worth at once, for all
games together. They keep JAX's default generator, since `rbg` is slower on a CPU.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.jax_peer import SCALARS, Arrays, Lists, choose, payoff_vector

NOISE_STD = 0.1


class Form(NamedTuple):
    sums: str  # one of `jax_peer`'s forms
    rounds_ahead: int

    def __str__(self) -> str:
        tuned = f"{self.sums}, drawn {self.rounds_ahead} rounds at once"
        return "the usual way" if self == USUAL else tuned


USUAL = Form("dot", 1)  # jit(vmap(scan)), with a key a game that each round splits
TUNED = [Form(SCALARS, 20), Form(SCALARS, 200)]


class _State(NamedTuple):
    scores: Any
    past: Any
    regrets: Any
    baselines: Any
    step: Any


def _step(
    tensors: Any, rates: Any, feedback: str, sums: str, state: _State, numbers: Any
) -> tuple[_State, None]:
    """`numbers` are normal, by player and action, or uniform, by player."""
    ops: Any = Lists if sums == SCALARS else Arrays
    count, n = tensors[0].shape[0], state.step

    def field(profile: Any) -> Any:
        return [payoff_vector(u, profile, i, sums) for i, u in enumerate(tensors)]

    def move(y: Any, rate: Any, v: Any) -> Any:
        return ops.apply(lambda a, b: a + rate * b, y, v)

    def dot(first: Any, second: Any) -> Any:
        return ops.total(ops.apply(jnp.multiply, first, second))

    def draw(x: Any, uniform: Any) -> Any:
        if ops is Arrays:
            return jax.nn.one_hot((uniform >= x.cumsum()[:-1]).sum(), count)
        found = [1.0 * (uniform < edge) for edge in accumulate(x[:-1])]
        return list(map(jnp.subtract, [*found, 1.0], [0.0, *found]))

    leading = map(move, state.scores, rates, state.past)
    x = [choose(y, "entropic", ops, count) for y in leading]
    if feedback == "bandit":
        x = [ops.apply(lambda p: (1 - n**-0.5) * p + n**-0.5 / count, own) for own in x]
    v, baselines = field(x), list(state.baselines)
    if feedback == "noisy":
        seen = [move(own, NOISE_STD, noise) for own, noise in zip(v, numbers, strict=True)]
    else:
        drawn = list(map(draw, x, numbers))
        seen = field(drawn)
    for i in range(len(x)) if feedback == "bandit" else ():
        reward = dot(drawn[i], seen[i])
        baseline = jnp.where(n == 1, reward, baselines[i])
        seen[i] = ops.apply(
            partial(jnp.multiply, (reward - baseline) / dot(drawn[i], x[i])), drawn[i]
        )
        baselines[i] = baseline + (reward - baseline) / jnp.minimum(n, 10 * n**0.5)
    regrets = [
        ops.apply(partial(lambda earned, r, payoff: r + payoff - earned, dot(own, v[i])), old, v[i])
        for i, (own, old) in enumerate(zip(x, state.regrets, strict=True))
    ]
    return _State(list(map(move, state.scores, rates, seen)), seen, regrets, baselines, n + 1), None


def _play(tensors: Any, rates: Any, source: Any, rounds: int, feedback: str, form: Form) -> Any:
    """Return each player's regret. `source` is a key, or the numbers of all steps."""
    players, count, batch = len(tensors), tensors[0].shape[0], rates.shape[1:]
    step = partial(_step, tensors, rates, feedback, form.sums)

    def numbers(key: Any, steps: int) -> Any:
        if feedback == "noisy":
            return jax.random.normal(key, (steps, players, count, *batch))
        return jax.random.uniform(key, (steps, players, *batch))

    def stretch(carried: Any, _: None) -> tuple[Any, None]:
        key, own = jax.random.split(carried[1])
        ahead = numbers(own, form.rounds_ahead)
        if form.rounds_ahead == 1:
            return (step(carried[0], ahead[0])[0], key), None
        return (jax.lax.scan(step, carried[0], ahead)[0], key), None

    is_given = source.dtype == jnp.float64
    zero = jnp.zeros(batch or 1)
    zeros = [[zero] * count if form.sums == SCALARS else jnp.zeros(count)] * players
    state = _State(zeros, zeros, zeros, [zero] * players, 1.0)
    probed, _ = step(state, source[0] if is_given else numbers(source, 1)[0])
    state = probed._replace(scores=zeros, regrets=zeros)
    if is_given:
        state, _ = jax.lax.scan(step, state, source[1:])
    else:
        (state, _), _ = jax.lax.scan(stretch, (state, source), length=rounds // form.rounds_ahead)
    return jnp.array(state.regrets).max(axis=1).T


def prepare(
    payoffs: Any, rates: Any, rounds: int, feedback: str, form: Form, numbers: Any = None
) -> Callable[[], Any]:
    """As `jax_peer.prepare`. To check it, give the `numbers` of each game, step and player."""
    function: Any = partial(_play, rounds=rounds, feedback=feedback, form=form)
    key = jax.random.key(0)
    if form.sums == SCALARS:
        source = key if numbers is None else np.moveaxis(numbers, 0, -1)
        arguments = np.moveaxis(payoffs, 0, -1), rates.T, source
    else:
        function = jax.vmap(function)
        source = jax.random.split(key, len(payoffs)) if numbers is None else numbers
        arguments = payoffs, rates, source
    on_device = jax.device_put(arguments)
    compiled = jax.jit(function).lower(*on_device).compile()
    return lambda: compiled(*on_device).block_until_ready()
