"""What differs between the suites: their games, who meets whom, and how a trial begins."""

import zlib
from abc import ABC, abstractmethod
from random import Random
from typing import NamedTuple

import numpy as np

from harmonic_agents import Agent, FixedStrategy
from harmonic_env.arena.run import run
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.game import Game
from harmonic_env.games.suite_games import FAMILIES, HARMONIC, SMALL, Family, draw_game
from harmonic_env.studies.evaluation.suite_v1 import load_suite
from harmonic_env.studies.evaluation.suite_v2 import EXACT, TRACKS, track_of

SELF, ADVERSARY = "self-play", "adversary"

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


class Rules(NamedTuple):
    queries: int
    seeds: int
    tolerance: float
    feedback: str
    noise_std: float


class Draw(NamedTuple):
    """One game of a suite."""

    game: str
    seed: int


class Suite(ABC):
    version: int
    seeds: int  # by default

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    @abstractmethod
    def baselines(self) -> list[list[str]]:
        """In groups that may share a batch."""

    @abstractmethod
    def opponents(self) -> tuple[str, ...]: ...

    @abstractmethod
    def families(self, opponent: str) -> list[Family]:
        """The games in which that opponent is met."""

    @abstractmethod
    def game(self, draw: Draw) -> Game: ...

    @abstractmethod
    def seat(self, draw: Draw) -> int:
        """The agent's, against opponents."""

    @abstractmethod
    def chance(self, draw: Draw) -> int:
        """The seed of the trial's noise, draws and agents."""


class StoredSuite(Suite):
    version, seeds = 1, 5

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

    def play_opening(self, env: HarmonicEnv, agents: list[Agent], seed: int) -> None:
        """Let each agent first meet the same seeded, fixed opponents.

        Most agents begin at the uniform strategy, which in many of these games is the equilibrium.
        This moves them off it, in the same way for all, and without asking them to take a start.
        """
        generator = Random(seed)  # unlike NumPy's, its stream is promised never to change
        weights = [np.array([generator.random() ** 2 for _ in range(n)]) for n in env.game.shape]
        fixed: list[Agent] = [FixedStrategy(own.size, own / own.sum()) for own in weights]
        for seat, agent in enumerate(agents):
            lineup = [*fixed[:seat], agent, *fixed[seat + 1 :]]
            run(env, lineup, _OPENING_ROUNDS, seed=generator.getrandbits(32), engine="env")


class DrawnSuite(Suite):
    version, seeds = 2, 10

    @property
    def track(self) -> str:
        return track_of(self.rules.feedback, self.rules.noise_std)

    def baselines(self) -> list[list[str]]:
        return TRACKS[self.track].baselines

    def opponents(self) -> tuple[str, ...]:
        return SELF, *TRACKS[self.track].opponents, ADVERSARY

    def families(self, opponent: str) -> list[Family]:
        if opponent == SELF:
            return list(FAMILIES)
        duels = [each for each in FAMILIES if each.group == HARMONIC and len(each.shape) == 2]
        return [each for each in duels if self.track == EXACT or each.shape == SMALL]

    def game(self, draw: Draw) -> Game:
        return draw_game(*draw)

    def seat(self, draw: Draw) -> int:
        return 0  # both seats' payoffs are drawn alike

    def chance(self, draw: Draw) -> int:
        return zlib.crc32(f"{draw.game}/{draw.seed}".encode())


SUITES: dict[int, type[Suite]] = {1: StoredSuite, 2: DrawnSuite}
