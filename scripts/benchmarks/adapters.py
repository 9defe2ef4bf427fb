"""Training wholly in JAX: a learner scanned over `jaxmarl_env`, and logging what a scan returns.

The rows of `jax_scans` need the `jaxmarl` extra too, and say so where it is missing.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import harmonic_env as he
from benchmarks.measuring import Row, duration, race

_RATE = 0.05
_SCANS = (  # game, feedback, games under vmap, rounds
    ("random:3x3", "mixed", 1, 200_000),
    ("random:3x3", "mixed", 1_024, 2_000),
    ("random:3x3", "bandit", 1_024, 1_000),
    ("random:30x30", "mixed", 64, 2_000),
)


def jax_scans() -> Iterator[Row]:
    if not find_spec("jaxmarl"):
        yield Row("A learner scanned over `jaxmarl_env`", "not run: it needs the `jaxmarl` extra")
        return
    import jax

    for game, feedback, rows, rounds in _SCANS:
        with jax.enable_x64(False):  # as users train; other parts of the benchmark turn it on
            ours, *by_hand = race(*scanned_learners(game, feedback, rows, rounds))
        kind = "exact" if feedback == "mixed" else feedback
        yield Row(
            f"`jaxmarl_env`: {rounds:,} rounds of {rows:,} × `{game}`, {kind} feedback",
            duration(ours),
            f"by hand: {duration(min(by_hand))}",
            f"{ours / min(by_hand):.2f}× the time",
            "≤ 1.2×",
            ours <= 1.2 * min(by_hand),
        )


def scanned_learners(game: str, feedback: str, rows: int, rounds: int) -> list[Callable[[], Any]]:
    """Exponential weights, compiled: over our environment, and then by hand in two spellings."""
    import jax
    import jax.numpy as jnp

    is_bandit = feedback == "bandit"
    actions = "pure" if is_bandit else "mixed"
    env = he.jaxmarl_env(game, rounds + 1, feedback=feedback, actions=actions)
    u, w = jnp.asarray(env.game.payoffs)

    def in_env(key: Any, state: Any, played: Any) -> Any:
        seen, state, earned, _, _ = env.step(key, state, dict(zip(env.agents, played, strict=True)))
        return state, [seen[a] * earned[a] if is_bandit else seen[a] for a in env.agents]

    def by_hand(product: Callable[..., Any], key: Any, state: Any, played: Any) -> Any:
        x, y = played
        if is_bandit:
            return state, [
                jax.nn.one_hot(x, len(u)) * u[x, y],
                jax.nn.one_hot(y, len(u.T)) * w[x, y],
            ]
        return state, [product(u, y), product(w.T, x)]

    def learn(play: Callable[..., Any], key: Any) -> Any:
        def one_round(carry: Any, _: None) -> Any:
            key, state, scores = carry
            key, env_key, *keys = jax.random.split(key, 4)
            played = (
                map(jax.random.categorical, keys, scores) if is_bandit else map(softmax, scores)
            )
            state, payoffs = play(env_key, state, list(played))
            return (key, state, [y + _RATE * v for y, v in zip(scores, payoffs, strict=True)]), None

        start = key, env.reset(key)[1], list(jax.random.normal(key, (2, len(u))))
        return jax.lax.scan(one_round, start, length=rounds)[0][2]

    def compiled(play: Callable[..., Any]) -> Callable[[], Any]:
        learner, keys = partial(learn, play), jax.random.split(jax.random.key(0), rows)
        function = jax.jit(jax.vmap(learner) if rows > 1 else lambda keys: learner(keys[0]))
        program = function.lower(keys).compile()
        return lambda: jax.block_until_ready(program(keys))

    softmax, products = jax.nn.softmax, (jnp.matmul, lambda u, x: (u * x).sum(axis=1))
    return [compiled(in_env), *(compiled(partial(by_hand, each)) for each in products)]


def record_all(rounds: int = 100_000) -> Iterator[Row]:
    generator = np.random.default_rng(0)
    for rows in (), (8,):
        policies = [generator.dirichlet([1] * 3, (rounds, *rows)).astype("f4") for _ in range(2)]
        played = he.vector_env("random:3x3", *rows) if rows else "random:3x3"
        with tempfile.TemporaryDirectory() as folder:
            (taken,) = race(partial(_log, played, folder, policies), repeats=3)
        games = f"{rows[0]} games" if rows else "one game"
        work = f"`PolicyLog.record_all`: {rounds:,} rounds of {games}, saved and in TensorBoard"
        yield Row(work, duration(taken), target="< 1 s", met=taken < 1)


def _log(played: Any, folder: str, policies: list[Any]) -> None:
    with he.PolicyLog(played, folder, rounds=len(policies[0])) as log:
        log.record_all(policies, held_for=1)
