"""Figures that do not depend on the machine: rounds to converge, regret, and the flow's drift."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import TypeAlias

import numpy as np

import harmonic_env as he
from benchmarks.measuring import Row
from harmonic_agents import (
    AdaptiveFTRLPlus,
    Entropic,
    Euclidean,
    FTRLPlus,
    LogBarrier,
    RestartedFTRLPlus,
    Tsallis,
)
from harmonic_env.games.shapes import Array, Shape, shape_text
from harmonic_env.lineups.registry import BUILT_IN
from harmonic_env.lineups.starts import random_start

Untuned: TypeAlias = type[AdaptiveFTRLPlus | RestartedFTRLPlus]

SCALES = (1e-3, 1e3)
_GAMES, _MOST_ROUNDS = 31, 2 * 10**7
RACE_ROUNDS = 10**6
_HORIZONS = np.geomspace(10**3, 10**5, 21).round().astype(int)
_GAINS: dict[Shape, int] = {(3, 3, 3): 5, (2,) * 6: 5, (5, 5, 5): 10, (10, 10): 20}  # over adaptive

FIRST_SEED = 2_000  # our rules and defaults were chosen on lower ones
GAMES_BY_SHAPE = {
    (2, 2, 2): 128, (3, 3): 128, (3, 3, 3): 128, (2,) * 6: 128, (4, 4, 4): 128, (5, 5, 5): 128,
    (10, 10): 128, (30, 30): 32,
}  # fmt: skip


def held_out(
    shape: tuple[int, ...], count: int, scale: float = 1.0
) -> tuple[list[he.Game], list[list[Array]]]:
    """Games and starts."""
    seeds = range(FIRST_SEED, FIRST_SEED + count)
    games = [he.Game(scale * he.random_harmonic(shape, seed).payoffs) for seed in seeds]
    return games, [random_start(shape, seed) for seed in seeds]


def restarted() -> Iterator[Row]:
    for shape in GAMES_BY_SHAPE:
        slow, gain = _rounds_to_converge(AdaptiveFTRLPlus, shape), _GAINS.get(shape)
        for scale in (1.0, *SCALES) if gain else (1.0,):
            fast = _rounds_to_converge(RestartedFTRLPlus, shape, scale)
            ratio = float(np.median(slow) / np.median(fast))
            yield Row(
                f"Restarted: rounds to 1e-8, {shape_text(shape)}, at scale {scale:g}",
                rounds_summary(fast), f"adaptive: {rounds_summary(slow)}",
                f"{ratio:.1f}× fewer; more in {np.count_nonzero(fast > slow)} games",
                *((f"≥ {gain}×", ratio >= gain) if gain else ("", None)),
            )  # fmt: skip


def slow_games() -> Iterator[Row]:
    """With two players, the rounds follow κ: the fastest circle's speed over the slowest's."""
    rounds, ratios = _rounds_to_converge(RestartedFTRLPlus, (10, 10)), []
    for game in held_out((10, 10), len(rounds))[0]:
        centers = [weights / weights.sum() for weights in he.harmonic_measure(game) or ()]
        first, second = (np.diag(q) - np.outer(q, q) for q in centers)  # the softmax's Jacobians
        squares = np.linalg.eigvals(first @ game.payoffs[0] @ second @ game.payoffs[1].T)
        speeds = np.sqrt(np.sort(np.abs(squares))[1:])  # one is 0: constants move nothing
        ratios.append(speeds[-1] / speeds[0])
    low, high = np.quantile(rounds / ratios, [0.05, 0.95])
    yield Row(
        "Restarted: rounds to 1e-8 over κ, 10x10, from the 5th percentile to the 95th",
        f"{low:.0f} to {high:.0f}, for κ from {min(ratios):,.0f} to {max(ratios):,.0f}",
    )


def _rounds_to_converge(kind: Untuned, shape: tuple[int, ...], scale: float = 1.0) -> Array:
    games, starts = held_out(shape, GAMES_BY_SHAPE[shape], scale)
    lineups = [[kind(x.size, start=x) for x in start] for start in starts]
    results = he.run_batch(games, lineups, RACE_ROUNDS, RACE_ROUNDS, tolerance=1e-8 * scale)
    return np.array([result.rounds[-1] for result in results])


def rounds_summary(rounds: Array) -> str:
    unfinished = np.count_nonzero(rounds == RACE_ROUNDS)
    worst = f"{unfinished} unfinished" if unfinished else f"worst {rounds.max():,}"
    return f"median {np.median(rounds):,.0f}, {worst}"


def _punishing(x: Array, n: int) -> Array:
    """Take 1 from the action that the learner favours."""
    return np.where(x.argmax(axis=1, keepdims=True) == np.arange(2), -1.0, 0.0)


def _waiting(x: Array, n: int) -> Array:
    """Swing for half of the rounds, which wears the rate down, and then favour one action."""
    return np.outer(np.where(2 * n <= _HORIZONS, (-1.0) ** n, 1.0), [1, 0])


def _switching(x: Array, n: int) -> Array:
    """Pay the first action for a tenth of the rounds, and then the second."""
    return np.where((10 * n <= _HORIZONS)[:, None], [1.0, 0.0], [0.0, 1.0])


def adversaries() -> Iterator[Row]:
    rules = {"punishes": _punishing, "waits": _waiting, "switches": _switching}
    names = ("accelerated", "adaptive", "restarted", "damped")
    for name, (verb, payoffs) in product(names, rules.items()):
        regrets = _regrets(BUILT_IN[name].kind, payoffs)
        work = f"Regret by round 10⁵ against an adversary who {verb}, {name}"
        if regrets.min() < 1:  # no power fits it
            yield Row(work, f"{regrets[-1]:,.2f}")
            continue
        exponent = np.polyfit(np.log(_HORIZONS), np.log(regrets), 1)[0]
        goal = ("", None) if name == "damped" else ("exponent < 1", exponent < 1)
        yield Row(work, f"{regrets[-1]:,.0f}, exponent {exponent:.2f}", "", "", *goal)


def _regrets(kind: type, payoffs: Callable[[Array, int], Array]) -> Array:
    """The regret at each horizon. Each is played in a row of its own."""
    learner = kind(2, start=np.tile([0.6, 0.4], (len(_HORIZONS), 1)))
    totals = np.zeros((len(_HORIZONS), 2))
    for n in range(1, _HORIZONS[-1] + 1):
        x = learner.act()
        learner.observe(v := payoffs(x, n))
        totals += (n <= _HORIZONS)[:, None] * (v - (v * x).sum(axis=1, keepdims=True))
    regrets: Array = totals.max(axis=1)
    return regrets


def adaptive() -> Iterator[Row]:
    shapes = ((2, 2), (3, 3), (2, 2, 2), (3, 3, 3), (2, 3, 4))
    for shape, h in product(shapes, (Entropic(), Euclidean())):
        games = [he.random_harmonic(shape, seed) for seed in range(_GAMES)]
        rates = [he.safe_learning_rates(game, h) for game in games]
        safe = [
            [FTRLPlus(n, rate, regularizer=h) for n, rate in zip(shape, own, strict=True)]
            for own in rates
        ]
        free = [[AdaptiveFTRLPlus(n, regularizer=h) for n in shape] for _ in games]
        slow, fast = (
            np.median(
                [
                    r.rounds[-1]
                    for r in he.run_batch(
                        games, lineups, _MOST_ROUNDS, _MOST_ROUNDS, tolerance=1e-8
                    )
                ]
            )
            for lineups in (safe, free)
        )
        yield Row(
            f"Adaptive: median rounds to 1e-8, {'×'.join(map(str, shape))}, {type(h).__name__}",
            f"{fast:,.0f}", f"safe rate: {slow:,.0f}", f"{slow / fast:.0f}× fewer", "≥ 10×",
            bool(slow >= 10 * fast),
        )  # fmt: skip


def flow_drift() -> Iterator[Row]:
    starts = {"siege": None, "cube": [(0.7, 0.3), (0.4, 0.6), (0.2, 0.8)]}
    for h in (Entropic(), Euclidean(), Tsallis(), LogBarrier()):
        drifts = [he.flow(name, start, 1_000, h).energy_drift for name, start in starts.items()]
        goal = ("< 1e-8", max(drifts) < 1e-8) if isinstance(h, Entropic) else ("", None)
        text = ", ".join(f"{name} {drift:.1e}" for name, drift in zip(starts, drifts, strict=True))
        yield Row(
            f"Flow: relative drift over a duration of 1,000, {type(h).__name__}",
            text,
            "",
            "",
            *goal,
        )
