"""Noisy, sampled and bandit feedback against JAX. Times are for one round of one game."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import harmonic_env as he
from benchmarks import jax_feedback_peer as peer
from benchmarks.engines import Workload
from benchmarks.measuring import Row, race, speedup
from harmonic_agents import Bandit, FTRLPlus

_CHECKED_ROUNDS = 20
_RACES = (  # feedback, games, rounds, and the target against the usual JAX
    ("noisy", 64, 20_000, 4),
    ("noisy", 4_096, 600, 2),
    ("sampled", 64, 20_000, 3),
    ("bandit", 64, 20_000, 3),
)


def against_jax() -> Iterator[Row]:
    for feedback, count, rounds, target in _RACES:
        work = Workload((3, 3), count)
        payoffs = np.array([game.payoffs for game in work.games])
        if count == _RACES[0][1]:
            _check_peer(work, payoffs, feedback)
        forms = [peer.USUAL, *peer.TUNED]
        peers = [peer.prepare(payoffs, work.rates, rounds, feedback, form) for form in forms]
        times = race(partial(_ours, work, rounds, feedback, 0), *peers)
        ours, usual, *tuned = (time / count / rounds for time in times)
        label = f"{work.name}, {feedback} feedback, {rounds:,} rounds"
        yield speedup(label, ours, f"JAX ({peer.USUAL})", usual, target)
        yield speedup(label, ours, f"JAX ({peer.TUNED[int(np.argmin(tuned))]})", min(tuned))


def _ours(work: Workload, rounds: int, feedback: str, seed: int | list[int]) -> Any:
    """Return the last regrets, (games, N)."""
    agents: list[Any] = list(map(FTRLPlus, work.shape, work.rates.T))
    if feedback == "noisy":
        env = he.vector_env(work.games, noise_std=peer.NOISE_STD)
    else:
        env = he.vector_env(work.games, feedback=feedback)
    if feedback == "bandit":
        agents = list(map(Bandit, agents))
    return he.run_vector(env, agents, rounds, record_every=rounds, seed=seed).regret[:, -1]


def _check_peer(work: Workload, payoffs: Any, feedback: str) -> None:
    """Handed our random numbers, each way of writing the sums must give our regrets."""
    seeds, size = list(range(len(payoffs))), (1 + _CHECKED_ROUNDS, len(work.shape))
    numbers = [
        each.standard_normal((*size, work.shape[0])) if feedback == "noisy" else each.random(size)
        for each in map(np.random.default_rng, seeds)
    ]
    expected = _ours(work, _CHECKED_ROUNDS, feedback, seeds)
    for form in (peer.USUAL, peer.TUNED[0]):
        play = peer.prepare(payoffs, work.rates, _CHECKED_ROUNDS, feedback, form, np.array(numbers))
        np.testing.assert_allclose(play(), expected, atol=1e-8)
