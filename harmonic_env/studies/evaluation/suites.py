"""What differs between the suites: their games, who meets whom, and how a trial begins."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from harmonic_agents import Agent
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.game import Game
from harmonic_env.games.suite_games import Family

SELF, ADVERSARY = "self-play", "adversary"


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
    allows_batches: bool
    audits_feedback: bool  # whether an agent that could learn nothing from it is refused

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

    @abstractmethod
    def play_opening(self, env: RepeatedGame, agents: list[Agent], seed: int) -> None:
        """Whatever the agents play before the rounds that count."""
