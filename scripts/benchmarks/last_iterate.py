"""The gap of the played strategies under each kind of feedback, for `restarted` and its rivals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import harmonic_agents as ha
import harmonic_env as he
from benchmarks.learning import SCALES, held_out
from benchmarks.measuring import Row
from harmonic_env.games.shapes import Array, Shape, shape_text

GAMES = 48
SHAPES = ((3, 3), (2, 2, 2))
RATES = (0.1, 0.3, 1.0, 3.0)  # tried for the decaying rival, which is then shown at its best
DECAYING = "optimistic, η/√n"
LEARNERS: dict[str, Callable[..., Any]] = {
    "restarted": ha.RestartedFTRLPlus,
    "adaptive": ha.AdaptiveFTRLPlus,
    DECAYING: partial(ha.FTRLPlus, schedule=ha.PowerDecay()),
    "moving-anchor": ha.MovingAnchor,
    "magnetic": ha.MagneticMirrorDescent,
    "policy-gradient": ha.SoftmaxPolicyGradient,
    "q-learning": ha.BoltzmannQLearning,
    "exp3": lambda count, start: ha.EXP3(count),
}
_TARGETS = {"noise": 0.02, "sampled": 0.03, "bandit": 0.07}


@dataclass
class Trials:
    """Plays the trials, and keeps their gaps in `folder`: the long ones take minutes each."""

    folder: Path

    def gaps(
        self, name: str, feedback: str, shape: Shape, rounds: int, scale: float = 1.0
    ) -> tuple[Array, Array]:
        """The recorded rounds (K,), and the gaps (GAMES, K) in units of the scale."""
        # Noise has one size in a batch, so there each scale takes a run of its own.
        shares_a_run = (name, rounds) == ("restarted", 10**5) and feedback != "noise"
        scales = (1.0, *SCALES) if shares_a_run else (scale,)
        path = self.folder / f"{name.split(',')[0]}-{feedback}-{shape}-{rounds}-{scales}.npz"
        if not path.exists():
            results = _play(name, feedback, shape, rounds, scales)
            np.savez(path, rounds=results.rounds, gaps=results.nash_gap)
        with np.load(path) as saved:
            recorded, gaps = saved["rounds"], saved["gaps"] / scale
        by_rate = gaps.reshape(len(scales), -1, GAMES, len(recorded))[scales.index(scale)]
        return recorded, min(by_rate, key=lambda own: late_gap(recorded, own, rounds))

    def short(self) -> Iterator[Row]:
        for (feedback, target), shape in product(_TARGETS.items(), SHAPES):
            work = f"Gap by round 10⁵, {feedback}, {shape_text(shape)}"
            for scale in (1.0, *SCALES):
                gap = late_gap(*self.gaps("restarted", feedback, shape, 10**5, scale), 10**5)
                yield Row(
                    f"{work}, scale {scale:g}", f"{gap:.4f}", "", "", f"< {target}", gap < target
                )
            for name in (DECAYING, "moving-anchor"):
                gap = late_gap(*self.gaps(name, feedback, shape, 10**5), 10**5)
                yield Row(work, "", f"{name}: {gap:.4f}")

    def long(self) -> Iterator[Row]:
        for feedback, shape in product(_TARGETS, SHAPES):
            work = f"Gap by round 10⁶, {feedback}, {shape_text(shape)}"
            curves = self.gaps("restarted", feedback, shape, 10**6)
            early, middle, late = (late_gap(*curves, end) for end in (10**5, 10**5.5, 10**6))
            before = f"by 10⁵: {early:.4f}; by 3·10⁵: {middle:.4f}"
            yield Row(work, f"{late:.4f}", before, "", "still falling", late < middle < early)
            if feedback == "noise":
                anchor = late_gap(*self.gaps("moving-anchor", feedback, shape, 10**6), 10**6)
                rival = f"moving-anchor: {anchor:.4f}"
                yield Row(work, f"{late:.4f}", rival, "", "lower", late < anchor)


def late_gap(rounds: Array, gaps: Array, end: float) -> float:
    """The median over games of the mean gap in the last quarter of the first `end` rounds."""
    return float(np.median(gaps[:, (rounds > 0.75 * end) & (rounds <= end)].mean(axis=1)))


def _play(
    name: str, feedback: str, shape: Shape, rounds: int, scales: tuple[float, ...]
) -> he.Results:
    """The rows are by scale, then by rate, then by game."""
    copies = len(RATES) if name == DECAYING else 1
    games = [game for scale in scales for game in held_out(shape, GAMES, scale)[0] * copies]
    starts = held_out(shape, GAMES)[1] * copies * len(scales)
    options: dict[str, Any] = {}
    if (name, feedback) == ("moving-anchor", "exact"):
        options = {"learning_rate": 0.1, "period": 100}  # its authors' setting without noise
    if name == DECAYING:
        options["learning_rate"] = np.tile(np.repeat(RATES, GAMES), len(shape) * len(scales))
    learner = LEARNERS[name](shape[0], start=np.concatenate(np.swapaxes(starts, 0, 1)), **options)
    if feedback == "bandit" and feedback not in learner.usable_feedback:
        learner = ha.Bandit(learner)
    env = he.vector_env(
        games,
        feedback="mixed" if feedback in ("exact", "noise") else feedback,
        noise_std=0.1 * scales[0] if feedback == "noise" else 0.0,
    )
    table = _Table(learner, len(shape), len(games))
    seats = [_Seat(table, player) for player in range(len(shape))]
    every = 1 if feedback == "exact" else 100
    return he.run_vector(env, seats, rounds, record_every=every, seed=0)


class _Table:
    """One learner whose rows are all players in all games: the same numbers, sooner."""

    def __init__(self, learner: Any, players: int, games: int) -> None:
        self.learner = learner
        self.strategies = np.empty((players, games, learner.action_count))
        self.observations, self.rewards = np.empty_like(self.strategies), np.empty((players, games))


@dataclass
class _Seat:
    """A player's rows of a `_Table`. The first player acts for all, and the last observes."""

    table: _Table
    player: int

    @property
    def probing(self) -> bool:
        return bool(getattr(self.table.learner, "probing", False))

    def act(self) -> Any:
        table = self.table
        if self.player == 0:
            table.strategies.reshape(table.rewards.size, -1)[:] = table.learner.act()
        return table.strategies[self.player].copy("F")

    def observe(self, observation: Array, reward: Array) -> None:
        table = self.table
        table.observations[self.player], table.rewards[self.player] = observation, reward
        if self.player == len(table.rewards) - 1:
            rewards = table.rewards.ravel()
            table.learner.observe(table.observations.reshape(rewards.size, -1), rewards)
