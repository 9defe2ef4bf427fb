"""What is kept of one agent's play against one opponent in one game."""

import math
from typing import NamedTuple, TypeAlias

from harmonic_env.games.shapes import Array
from harmonic_env.games.suite_games import Family
from harmonic_env.results.records import Counts
from harmonic_env.studies.scoring import WORST_SCORE


class Scores(NamedTuple):
    """By default, those of a failed trial."""

    score: float = WORST_SCORE
    last_gap: float = math.inf
    average_gap: float = math.inf
    regret: float = math.inf
    regret_exponent: float = math.inf
    queries_to_tolerance: float = math.inf
    anytime_score: float = WORST_SCORE
    regret_per_round: float = math.inf


class Curve(NamedTuple):
    """At each of `checkpoints(budget)`, the last round that fits in so many queries."""

    round: Counts
    queries: Counts
    nash_gap: Array
    regret: Array


class Trial(NamedTuple):
    """By default, a failed one."""

    scores: Scores = Scores()
    curve: Curve | None = None
    uniform_gap: float = math.nan
    unmeasured: str | None = None
    error: str = ""


# By agent and opponent, then by game, then by seed.
Trials: TypeAlias = dict[tuple[str, str], dict[Family, list[Trial]]]
