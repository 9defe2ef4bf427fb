"""Suite 1: twenty stored games, which no library's version can change, summed up by medians."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from random import Random
from typing import ClassVar, NamedTuple, cast

import numpy as np

from harmonic_agents import Agent, FixedStrategy
from harmonic_env.arena.run import run
from harmonic_env.envs.feedback import BANDIT, MIXED
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.game import Game
from harmonic_env.games.suite_games import Family
from harmonic_env.studies.evaluation.statistics import median_and_range
from harmonic_env.studies.evaluation.suites import (
    ADVERSARY,
    SELF,
    Column,
    Defaults,
    Draw,
    Row,
    Suite,
)
from harmonic_env.studies.evaluation.trial import Trial

CHECKSUM = "548aabdce9f939f483e3f0c174463f2ba4e48472dc3594edfcd982c98c3a502e"

_OPENING_ROUNDS = 10
_FIRST_BASELINES = (
    "ftrl",
    "optimistic",
    "extra-step",
    "adaptive",
    "regret-matching",
    "predictive-regret-matching",
    "fictitious-play",
)


class Entry(NamedTuple):
    game: Game  # scaled so that the largest absolute payoff is 1
    group: str  # "harmonic", "contrast" or "ladder"
    potentialness: float | None  # the rung, on the ladder


@cache
def load_suite() -> tuple[Entry, ...]:
    path = Path(__file__).with_name("suite_v1.json")
    entries = json.loads(path.read_bytes())
    if hashlib.sha256(json.dumps(entries).encode()).hexdigest() != CHECKSUM:
        raise ValueError(f"{path} has been changed, so its scores would compare with no others")
    return tuple(
        Entry(Game(entry["payoffs"], name=entry["name"]), entry["group"], entry["potentialness"])
        for entry in entries
    )


class StoredSuite(Suite):
    """The first release's suite, whose numbers never change.

    Its harmonic games are the four named ones, and 5×5, 3×3×3, 2×2×3×3 and 2⁵ with a uniform and a
    skewed measure each. There are three named contrasts and a 4×4 ladder. Opponents are met in
    every game, from a seat that rotates with the seed.
    """

    version = 1
    allows_batches = audits_feedback = has_noisy_reward = has_ranking = False
    metrics = ("last_gap", "average_gap", "regret", "regret_exponent", "queries_to_tolerance")
    comparisons: ClassVar[Mapping[str, str]] = {}
    fate_of_failures = "are left out"

    @classmethod
    def defaults(cls, track: str | None, feedback: str | None, noise_std: float | None) -> Defaults:
        if track is not None:
            raise ValueError("suite 1 has no tracks: give it the feedback and the noise")
        return Defaults(None, feedback or MIXED, noise_std or 0.0, queries=1_000, seeds=5)

    def baselines(self) -> list[list[str]]:
        return [
            [name] for name in (["exp3"] if self.rules.feedback == BANDIT else _FIRST_BASELINES)
        ]

    def opponents(self) -> tuple[str, ...]:
        learners = ("exp3",) if self.rules.feedback == BANDIT else ("ftrl", "optimistic")
        return SELF, *learners, ADVERSARY

    def families(self, opponent: str) -> list[Family]:
        return [Family(str(g.name), group, rung, g.shape) for g, group, rung in load_suite()]

    def game(self, draw: Draw) -> Game:
        return next(entry.game for entry in load_suite() if entry.game.name == draw.game)

    def seat(self, draw: Draw) -> int:
        return draw.seed % self.game(draw).num_players

    def chance(self, draw: Draw) -> int:
        return draw.seed

    def play_opening(self, env: RepeatedGame, agents: list[Agent], seed: int) -> None:
        """Let each agent first meet the same seeded, fixed opponents.

        Most agents begin at the uniform strategy, which in many of these games is the equilibrium.
        This moves them off it, in the same way for all, and without asking them to take a start.
        """
        generator = Random(seed)  # unlike NumPy's, its stream is promised never to change
        weights = [np.array([generator.random() ** 2 for _ in range(n)]) for n in env.game.shape]
        fixed: list[Agent] = [FixedStrategy(own.size, own / own.sum()) for own in weights]
        for seat, agent in enumerate(agents):
            lineup = [*fixed[:seat], agent, *fixed[seat + 1 :]]
            run(
                cast(HarmonicEnv, env),
                lineup,
                _OPENING_ROUNDS,
                seed=generator.getrandbits(32),
                engine="env",
            )

    def summarize(self, games: list[list[Trial]]) -> Row:
        """Each seed's median over the games in which no seed failed."""
        errors = [next((trial.error for trial in seeds if trial.error), "") for seeds in games]
        played = [seeds for seeds, error in zip(games, errors, strict=True) if not error]
        row: Row = {}
        for metric in self.metrics:
            table = [[getattr(trial.scores, metric) for trial in seeds] for seeds in played]
            row |= median_and_range(np.median(table or [[math.nan]], axis=0)).cells(metric)
        if any(errors) and len(games) > 1:
            errors = [
                f"failed on {len(games) - len(played)} of {len(games)} games, which are left out"
            ]
        return row | {"error": "".join(errors)}

    def method(self) -> str:
        return f"the median over {self.rules.seeds} seeds [lowest,highest]"

    def ranked(self, summary: Sequence[Row]) -> list[str]:
        return [row["agent"] for row in summary]

    def lesser_settings(self, baselines: Sequence[str]) -> list[str]:
        return []

    def tables(self, own: Sequence[str]) -> dict[str, list[Column]]:
        return {
            "Self-play" if opponent == SELF else f"Against {opponent}": [
                *self._gap_columns(opponent),
                Column("Regret", "regret", ".3g", opponent),
            ]
            for opponent in self.opponents()
        }

    def panels(self) -> list[list[Column]]:
        return [
            [Column("Last-iterate gap, self-play", "last_gap")],
            *self._gap_panels(),
            [Column("Regret", "regret", opponent=each) for each in self.opponents()],
        ]
