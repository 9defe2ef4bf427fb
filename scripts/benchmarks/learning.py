"""Figures that do not depend on the machine: the adaptive rate's gain, and the flow's drift."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import harmonic_env as he
from benchmarks.measuring import Row
from harmonic_agents import AdaptiveFTRLPlus, Entropic, Euclidean, FTRLPlus, LogBarrier, Tsallis

_GAMES, _MOST_ROUNDS = 31, 2 * 10**7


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
