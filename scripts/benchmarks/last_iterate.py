"""The gap of the played strategies under each kind of feedback, for our learners and rivals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import harmonic_agents as ha
import harmonic_env as he
from benchmarks.learning import held_out
from benchmarks.measuring import Row
from harmonic_env.games.shapes import Array, Shape, shape_text
from harmonic_env.results.records import Counts

GAMES = 48
FEEDBACKS = ("noise", "sampled", "bandit")
SMALL, LARGE = ((3, 3), (2, 2, 2)), ((3, 3, 3), (10, 10))
RATES = (0.1, 0.3, 1.0, 3.0)  # tried for the decaying rival, which is then shown at its best
DECAYING = "optimistic, η/√n"
LEARNERS: dict[str, Callable[..., Any]] = {
    "damped": ha.DampedFTRLPlus,
    "restarted": ha.RestartedFTRLPlus,
    "adaptive": ha.AdaptiveFTRLPlus,
    "ir-prm": ha.IRPRMPlus,
    "moving-anchor": ha.MovingAnchor,
    "q-learning": ha.BoltzmannQLearning,
    "exp3": lambda count, start: ha.EXP3(count),
    "accelerated": ha.AcceleratedMirrorAscent,
    DECAYING: partial(ha.FTRLPlus, schedule=ha.PowerDecay()),
}
_TARGETS = {  # by round 10⁵, for each feedback and small shape
    name: dict(zip(product(FEEDBACKS, SMALL), targets, strict=True))
    for name, targets in {
        "damped": (0.006, 0.004, 0.015, 0.012, 0.025, 0.016),
        "restarted": (0.02, 0.02, 0.03, 0.03, 0.07, 0.07),
    }.items()
}
_LATER_SHARE = 0.55  # of the gap by round 10⁵, for the damped learner by round 10⁶


@dataclass
class Trials:
    """Plays the trials, and keeps their gaps in `folder`."""

    folder: Path

    def gaps(self, name: str, feedback: str, shape: Shape, rounds: int) -> tuple[Counts, Array]:
        """The recorded rounds (K,), and the gaps (GAMES, K)."""
        path = self.folder / f"{name.split(',')[0]}-{feedback}-{shape_text(shape)}-{rounds}.npz"
        if not path.exists():
            results = _play(name, feedback, shape, rounds)
            np.savez(path, rounds=results.rounds, gaps=results.nash_gap)
        with np.load(path) as saved:
            recorded, by_rate = saved["rounds"], saved["gaps"]
        by_rate = by_rate.reshape(-1, GAMES, len(recorded))
        return recorded, min(by_rate, key=lambda own: late_gap(recorded, own, rounds))

    def short(self) -> Iterator[Row]:
        for feedback, shape, name in product(FEEDBACKS, SMALL + LARGE, (*_TARGETS, DECAYING)):
            yield _short_row(name, feedback, shape, *self.gaps(name, feedback, shape, 10**5))

    def long(self) -> Iterator[Row]:
        for feedback, shape, name in product(FEEDBACKS, SMALL, _TARGETS):
            curves = self.gaps(name, feedback, shape, 10**6)
            early, late = (late_gap(*curves, end) for end in (10**5, 10**6))
            share = 1 if name == "restarted" else _LATER_SHARE
            yield Row(
                f"Gap by round 10⁶, {feedback}, {shape_text(shape)}, {name}", f"{late:.4f}",
                f"by 10⁵: {early:.4f}", f"{late / early:.2f}×", f"≤ {share}×",
                late <= share * early,
            )  # fmt: skip


def damped() -> Iterator[Row]:
    for feedback, shape in product(FEEDBACKS, SMALL):
        results = _play("damped", feedback, shape, 10**5)
        yield _short_row("damped", feedback, shape, results.rounds, results.nash_gap)


def _short_row(name: str, feedback: str, shape: Shape, rounds: Counts, gaps: Array) -> Row:
    gap, target = late_gap(rounds, gaps, 10**5), _TARGETS.get(name, {}).get((feedback, shape))
    goal = (f"< {target}", gap < target) if target else ("", None)
    work = f"Gap by round 10⁵, {feedback}, {shape_text(shape)}, {name}"
    return Row(work, f"{gap:.4f}", "", "", *goal)


def late_gap(rounds: Counts, gaps: Array, end: float) -> float:
    """The median over games of the mean gap in the last quarter of the first `end` rounds."""
    return float(np.median(gaps[:, (rounds > 0.75 * end) & (rounds <= end)].mean(axis=1)))


def _play(name: str, feedback: str, shape: Shape, rounds: int) -> he.Results:
    """The rows are by rate, and then by game."""
    copies = len(RATES) if name == DECAYING else 1
    games, starts = held_out(shape, GAMES)
    games, starts = games * copies, starts * copies
    options: dict[str, Any] = {}
    if (name, feedback) == ("moving-anchor", "exact"):
        options = {"learning_rate": 0.1, "period": 100}  # its authors' setting without noise
    if name == DECAYING:
        options["learning_rate"] = np.repeat(RATES, GAMES)
    agents = [LEARNERS[name](shape[0], start=own, **options) for own in np.swapaxes(starts, 0, 1)]
    if feedback == "bandit" and feedback not in agents[0].usable_feedback:
        agents = [ha.Bandit(agent) for agent in agents]
    env = he.vector_env(
        games,
        feedback="mixed" if feedback in ("exact", "noise") else feedback,
        noise_std=0.1 if feedback == "noise" else 0.0,
    )
    every = 1 if feedback == "exact" else 100
    return he.run_vector(env, agents, rounds, record_every=every, seed=0, threads=1)
