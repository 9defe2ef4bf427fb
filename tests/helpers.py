"""Literal implementations to compare with, and other things that many tests use."""

from itertools import product
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import harmonic_env as he
from harmonic_agents import Entropic, Euclidean, FTRLPlus, LogBarrier, Tsallis

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
BUILT_IN_REGULARIZERS = [Entropic(), Euclidean(), Tsallis(), Tsallis(0.2), LogBarrier()]
CUBE_START = [(0.7, 0.3), (0.4, 0.6), (0.2, 0.8)]

shapes = st.lists(st.integers(1, 4), min_size=1, max_size=4).map(tuple)
seeds = st.integers(0, 10_000)


def any_game(shape, seed=0):
    return he.Game(np.random.default_rng(seed).uniform(-1, 1, (len(shape), *shape)))


def any_profile(shape, seed=0):
    generator = np.random.default_rng(seed + 1)
    return [generator.dirichlet(np.full(count, 3.0)) for count in shape]


def any_measure(shape, seed=0):
    generator = np.random.default_rng(seed + 2)
    return [generator.uniform(0.2, 5, count) for count in shape]


def safe_lineup(game, kind=FTRLPlus, start=None, **options):
    rates = he.safe_learning_rates(game, options.get("regularizer"))
    start = any_profile(game.shape) if start is None else start
    return [kind(len(x), rate, start=x, **options) for x, rate in zip(start, rates, strict=True)]


def profiles(shape):
    return product(*map(range, shape))


def deviate(profile, player, action):
    return (*profile[:player], action, *profile[player + 1 :])


def literal_field(game, x):
    field = [np.zeros(count) for count in game.shape]
    for a, i in product(profiles(game.shape), range(game.num_players)):
        others = np.prod([x[j][a[j]] for j in range(game.num_players) if j != i])
        field[i][a[i]] += game.payoffs[i][a] * others
    return field


def literal_violation(game, measure):
    """The largest left-hand side of the paper's Definition 1."""
    u = game.payoffs
    return max(
        abs(
            sum(
                w * (u[i][a] - u[i][deviate(a, i, b)])
                for i, mu in enumerate(measure)
                for b, w in enumerate(mu)
            )
        )
        for a in profiles(game.shape)
    )


def events(folder):
    return EventAccumulator(str(folder), size_guidance={"scalars": 0}).Reload()


def numbers_of(result):
    """Everything that a result measured, in one flat array."""
    parts = [result.rounds, result.nash_gap, result.regret, result.reward, result.queries]
    return np.concatenate(
        [np.ravel(p) for p in (*parts, *result.strategies, *result.average_strategies)]
    )


def close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)
