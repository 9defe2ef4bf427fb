"""All that differs between the suites: who meets whom in which games, and how it is summed up."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

from harmonic_agents import Agent
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Shape
from harmonic_env.games.suite_games import Family
from harmonic_env.studies.evaluation.trial import Trial

SELF, ADVERSARY = "self-play", "adversary"
UNIFORM = "uniform"
MOST_QUERIES, MOST_SEEDS = 1_000_000, 1_000
MOST_COMPARED = 3  # of the user's agents, in print

Row: TypeAlias = dict[str, Any]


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


class Column(NamedTuple):
    """One metric of the summary, for each agent: a column of a table, or a panel of a figure."""

    heading: str
    metric: str
    form: str = ".2f"
    opponent: str = SELF
    winner: str | None = None  # if given, the metric compares this agent with each
    shape: Shape | None = None  # if given, the metric's mean in the harmonic games of this shape


class Defaults(NamedTuple):
    track: str | None
    feedback: str
    noise_std: float
    queries: int
    seeds: int


class Suite(ABC):
    version: ClassVar[int]
    allows_batches: ClassVar[bool]
    audits_feedback: ClassVar[bool]  # whether an agent that could learn nothing from it is refused
    has_noisy_reward: ClassVar[bool]  # an exact one would give away what the noise hides
    metrics: ClassVar[tuple[str, ...]]
    comparisons: ClassVar[Mapping[str, str]]  # the metrics compared, by the prefix of their columns
    fate_of_failures: ClassVar[str]
    has_ranking: ClassVar[bool]  # without one there is no LaTeX table and no figure of curves

    def __init__(self, rules: Rules, track: str | None = None) -> None:
        self.rules, self.track = rules, track

    @classmethod
    @abstractmethod
    def defaults(cls, track: str | None, feedback: str | None, noise_std: float | None) -> Defaults:
        """Fill in what the user left open, and refuse what does not go together."""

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

    @abstractmethod
    def summarize(self, games: list[list[Trial]]) -> Row:
        """The numbers of one row, from each seed of one or more games."""

    @abstractmethod
    def method(self) -> str:
        """What `summarize` does, in words."""

    @abstractmethod
    def ranked(self, summary: Sequence[Row]) -> list[str]:
        """The agents of these self-play rows, in the order in which they are shown."""

    @abstractmethod
    def lesser_settings(self, baselines: Sequence[str]) -> list[str]:
        """Those of these ranked baselines that tables and figures leave out unless asked."""

    @abstractmethod
    def tables(self, own: Sequence[str]) -> dict[str, list[Column]]:
        """What is printed, by title. `own` are the agents that are compared with the others."""

    @abstractmethod
    def panels(self) -> list[list[Column]]:
        """What each panel of the figure shows. The first is also drawn along the ladder."""

    def first_game(self) -> Game:
        """Where agents are checked."""
        return self.game(Draw(self.families(SELF)[0].name, 0))

    def env_options(self) -> dict[str, Any]:
        """Those of self-play."""
        return {
            "feedback": self.rules.feedback,
            "noise_std": self.rules.noise_std,
            "noisy_reward": self.has_noisy_reward and self.rules.noise_std > 0,
        }

    def usual_noise(self) -> float:
        return self.defaults(self.track, self.rules.feedback, None).noise_std

    def _gap_columns(self, opponent: str = SELF) -> list[Column]:
        return [
            Column("Last gap", "last_gap", ".1e", opponent),
            Column("Average's gap", "average_gap", ".1e", opponent),
            Column(f"Queries to {self.rules.tolerance:g}", "queries_to_tolerance", ".0f", opponent),
        ]

    def _gap_panels(self) -> list[list[Column]]:
        reached = f"Median queries to a gap of {self.rules.tolerance:g}"
        return [
            [Column("Gap of the average, self-play", "average_gap")],
            [Column(reached, "queries_to_tolerance")],
        ]
