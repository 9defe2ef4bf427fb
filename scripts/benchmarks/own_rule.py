"""Tuning and playing a user's own rule, against the short JAX script that they would write."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

import harmonic_env as he
from benchmarks.jax_scripts import Omwu, regrets_of_batch, regrets_of_grid
from benchmarks.measuring import Row, duration, race

_SHAPES, _SKEWS = ("3x3", "10x10", "2x3x4", "2x2x3x3"), ("mild", "skewed", "steep")
_RATES = (0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5)
_SEEDS, _ROUNDS = 10, 1_000
_NUMPY_AGENT = f"{Path(__file__).resolve().parents[1]}/batched_agent.py:Hedge"


def tuning() -> Iterator[Row]:
    """Both sides draw the games and compile. We also start a worker, save and report."""
    contestants = (
        ("a rule in JAX", Omwu, 3),
        ("a batched NumPy agent", _NUMPY_AGENT, 5),
        ("our compiled learner, warm", "optimistic", 1.5),
    )
    slowest_rate = script()[0].ravel()
    for agent in (Omwu, _NUMPY_AGENT):  # at a low rate, where play does not magnify rounding
        runs = sweep(agent, _RATES[:1])
        np.testing.assert_allclose(runs, slowest_rate, atol=1e-8)
    sweep("optimistic", _RATES[:1])  # warms the kernels' cache
    theirs, *ours = race(script, *(partial(sweep, agent) for _, agent, _ in contestants))
    for (name, _, target), time in zip(contestants, ours, strict=True):
        work = f"Sweep of 9 rates × 12 games × 10 seeds × 1,000 rounds, one worker: {name}"
        yield _times_the_script(work, time, theirs, target)


def script() -> NDArray[Any]:
    """The largest regret for each rate, game and seed."""
    jax.clear_caches()
    regrets = []
    for shape in _SHAPES:
        games = [
            he.load_game(f"suite:{skew}-{shape}", seed=seed)
            for skew in _SKEWS
            for seed in range(_SEEDS)
        ]
        payoffs = np.array([game.payoffs for game in games])
        regrets.append(regrets_of_grid(payoffs, _RATES, _ROUNDS).max(axis=-1))
    return np.hstack(regrets)


def sweep(agent: Any, rates: tuple[float, ...] = _RATES) -> NDArray[Any]:
    jax.clear_caches()
    games = [f"suite:{skew}-{shape}" for shape in _SHAPES for skew in _SKEWS]
    with tempfile.TemporaryDirectory() as folder:
        done = he.sweep(
            games, [agent], _SEEDS, _ROUNDS, folder, rates=rates, workers=1, progress=False
        )
        return np.array(done.to_frame()["regret"])


def many_games() -> Iterator[Row]:
    """Both sides have compiled."""
    games = [he.random_harmonic((3, 3), seed) for seed in range(4_096)]
    payoffs, rate, rounds = np.array([game.payoffs for game in games]), 0.01, 10_000

    def ours(rounds: int, record_every: int | None) -> NDArray[Any]:
        agent, env = partial(Omwu, rate=rate), he.vector_env(games)
        results = he.run_vector(env, agent, rounds, None, record_every, seed=0, progress=False)
        return np.array(results.regret[:, -1])

    np.testing.assert_allclose(ours(100, None), regrets_of_batch(payoffs, rate, 100), atol=1e-10)
    theirs, last_only, with_curves = race(
        partial(regrets_of_batch, payoffs, rate, rounds),
        partial(ours, rounds, rounds),
        partial(ours, rounds, None),
    )
    work = "A rule in JAX, 4,096 games of 3×3, 10,000 rounds"
    yield _times_the_script(work, last_only, theirs, 1.5)
    yield _times_the_script(f"{work}, with the default records", with_curves, theirs, 1.5)


def _times_the_script(work: str, ours: float, theirs: float, target: float) -> Row:
    peer, ratio = f"hand-written JAX: {duration(theirs)}", f"{ours / theirs:.2f}× the time"
    return Row(work, duration(ours), peer, ratio, f"≤ {target:g}×", ours <= target * theirs)
