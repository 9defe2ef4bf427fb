"""Suite 2: games drawn for each seed, in tracks with their own feedback, budget and baselines."""

import zlib
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from harmonic_agents import Agent
from harmonic_env._arguments import one_of
from harmonic_env.envs.feedback import BANDIT, MIXED, SAMPLED
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import shape_text
from harmonic_env.games.suite_games import FAMILIES, HARMONIC, SMALL, Family, draw_game
from harmonic_env.studies.evaluation.statistics import (
    bootstrap,
    interquartile_mean,
    mean,
    median,
    median_and_range,
)
from harmonic_env.studies.evaluation.suites import (
    ADVERSARY,
    MOST_COMPARED,
    SELF,
    UNIFORM,
    Column,
    Defaults,
    Draw,
    Row,
    Suite,
)
from harmonic_env.studies.evaluation.trial import Scores, Trial
from harmonic_env.studies.scoring import BEST_SCORE, WORST_SCORE

EXACT, NOISY = "exact", "noisy"
ANYTIME, SCORE = Column("Anytime score", "anytime_score"), Column("Final score", "score")

_PAPERS_LEARNERS = ("ftrl", "optimistic", "extra-step", "bandit-optimistic")  # at the safe rate
_LONGEST_NAME = 32  # in a heading
_STATISTICS = {
    # The interquartile mean would drop a whole shape that an agent gives up on.
    "anytime_score": mean,
    "queries_to_tolerance": median,  # often infinite, in more than a quarter
}


class Track(NamedTuple):
    """Baselines are specs. Those with options are tuned: see `scripts/tune_baselines.py`.

    A released row stays for ever, so a learner whose tuning changes gets one more.
    Those of one group probe in the same rounds, and play side by side. One that the compiled engine
    can play is a group of its own. So is a later addition, since the size of a batch changes the
    last digits of its rows.
    """

    feedback: str
    noise_std: float
    queries: int
    opponents: tuple[str, ...]
    baselines: list[list[str]]


TRACKS = {
    EXACT: Track(
        MIXED,
        noise_std=0.0,
        queries=1_000,
        opponents=("ftrl", "optimistic"),
        baselines=[
            ["restarted"],
            ["adaptive"],
            ["optimistic:rate=3"],
            ["optimistic"],
            ["extra-step:rate=3"],
            ["extra-step"],
            ["ftrl:rate=0.02"],
            ["ftrl"],
            [
                "moving-anchor:rate=1,pull=0.03,period=100",
                "magnetic:rate=0.3,temperature=0.02",
                "predictive-regret-matching",
                "regret-matching",
                "fictitious-play",
                UNIFORM,
            ],
            ["damped:rate=3,decay=0,pull=0.003,follow=0.003"],
            ["ir-prm"],
            ["accelerated"],
            # Tuned for the anytime score.
            ["damped:rate=2,decay=0,pull=0.02,follow=0.02"],
            ["optimistic:rate=2"],
            ["ftrl:rate=0.1"],
            ["moving-anchor:rate=1.5,pull=0.05,period=30", "magnetic:rate=0.7,temperature=0.03"],
        ],
    ),
    NOISY: Track(
        MIXED,
        noise_std=0.1,
        queries=2_000,
        opponents=("ftrl", "optimistic"),
        baselines=[
            ["optimistic:rate=5,decay=0.7", "optimistic"],
            [
                "restarted",
                "moving-anchor:rate=0.05,pull=0.05,period=1000",
                "magnetic:rate=0.1,temperature=0.02",
                UNIFORM,
            ],
            ["damped:rate=3,decay=1,after=20,pull=0.03,follow=0.005"],
            ["ir-prm"],
            # Tuned for the anytime score.
            ["damped:rate=2,decay=1,after=20,pull=0.05,follow=0.01"],
            ["moving-anchor:rate=0.3,pull=0.05,period=300", "magnetic:rate=0.3,temperature=0.03"],
        ],
    ),
    BANDIT: Track(
        BANDIT,
        noise_std=0.0,
        queries=3_000,
        opponents=("exp3", "optimistic"),
        baselines=[
            ["bandit-optimistic:rate=2,decay=0.7", "bandit-optimistic"],
            [
                "bandit-restarted",
                "bandit-policy-gradient:rate=0.05,entropy=0.05",
                "q-learning:rate=0.003,temperature=0.05",
                "exp3",
                UNIFORM,
            ],
            ["bandit-damped:rate=0.2,decay=1,after=200,pull=0.05,follow=0.005"],
            # Tuned for the anytime score.
            ["bandit-damped:rate=0.2,decay=1,after=200,pull=0.05,follow=0.01"],
            [
                "bandit-policy-gradient:rate=0.15,entropy=0.05",
                "q-learning:rate=0.01,temperature=0.05",
            ],
        ],
    ),
}


def track_of(feedback: str, noise_std: float) -> str:
    """The track whose baselines suit this feedback."""
    if feedback == BANDIT:
        return BANDIT
    return EXACT if feedback == MIXED and noise_std == 0 else NOISY


def comparison_columns(agent: str) -> list[Column]:
    """A high probability may stand for a tiny lead, so the two always go together."""
    name = agent if len(agent) <= _LONGEST_NAME else f"…{agent[1 - _LONGEST_NAME :]}"
    return [
        Column(f"P({name} wins)", "anytime_probability", winner=agent),
        Column(f"Mean lead of {name}", "anytime_difference", ".3f", winner=agent),
    ]


def regret_columns(suite: Suite) -> list[Column]:
    """Self-play's comes first. A regret of 1 in all shows in the last decimal or before."""
    form = f".{max(3, len(str(suite.rules.queries)))}f"
    return [Column(each, "regret_per_round", form, each) for each in suite.opponents()]


class DrawnSuite(Suite):
    version = 2
    allows_batches = audits_feedback = has_noisy_reward = has_ranking = True
    metrics = Scores._fields
    comparisons: ClassVar[Mapping[str, str]] = {"": "score", "anytime_": "anytime_score"}
    fate_of_failures = f"score {WORST_SCORE:g}, the worst"

    track: str

    @classmethod
    def defaults(cls, track: str | None, feedback: str | None, noise_std: float | None) -> Defaults:
        usual = TRACKS[EXACT if track is None else one_of(track, TRACKS, "track")]
        feedback = feedback or usual.feedback
        if noise_std is None:
            noise_std = 0.0 if feedback == SAMPLED else usual.noise_std
        track = track or track_of(feedback, noise_std)
        if (track == BANDIT) != (feedback == BANDIT):
            raise ValueError(
                f"the {track} track's baselines cannot learn from {feedback} feedback, which "
                f"belongs to the {track_of(feedback, noise_std)} track"
            )
        return Defaults(track, feedback, noise_std, TRACKS[track].queries, seeds=10)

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

    def play_opening(self, env: RepeatedGame, agents: list[Agent], seed: int) -> None:
        """Nothing: uniform play is far from an equilibrium in all these games."""

    def summarize(self, games: list[list[Trial]]) -> Row:
        table = np.array([[trial.scores for trial in seeds] for seeds in games])
        row: Row = {}
        for metric, values in zip(self.metrics, np.moveaxis(table, -1, 0), strict=True):
            if len(games) == 1:
                row |= median_and_range(values).cells(metric)
            else:
                row |= bootstrap(values, _STATISTICS.get(metric, interquartile_mean)).cells(metric)
        trials = [trial for seeds in games for trial in seeds]
        errors = [trial.error for trial in trials if trial.error]
        count = f"failed in {len(errors)} of {len(trials)} trials, which get the worst score"
        return row | {
            "measured_on_draws": any(trial.unmeasured for trial in trials),
            "failed_trials": len(errors),
            "error": "" if not errors else count if len(games) > 1 else errors[0],
        }

    def method(self) -> str:
        means = "the mean anytime score, and other metrics' interquartile means"
        if self.rules.seeds == 1:
            return f"{means}, over the games; one seed gives no interval"
        return f"{means}, over games and {self.rules.seeds} seeds [95% interval]"

    def ranked(self, summary: Sequence[Row]) -> list[str]:
        return [row["agent"] for row in sorted(summary, key=lambda row: -row["anytime_score"])]

    def lesser_settings(self, baselines: Sequence[str]) -> list[str]:
        best: dict[str, str] = {}
        for spec in baselines:
            best.setdefault(spec.partition(":")[0], spec)
        return [spec for spec in baselines if spec not in (*best.values(), *_PAPERS_LEARNERS)]

    def tables(self, own: Sequence[str]) -> dict[str, list[Column]]:
        alone, *against = regret_columns(self)
        shapes = dict.fromkeys(
            family.shape for family in self.families(SELF) if family.group == HARMONIC
        )
        tables = {
            f"Self-play, by rank. Scores are digits gained over uniform, up to {BEST_SCORE:g}": [
                ANYTIME,
                SCORE,
                alone._replace(heading="Regret a round"),
            ],
            "Anytime score by shape of game": [
                ANYTIME._replace(heading=shape_text(shape), shape=shape) for shape in shapes
            ],
        }
        for agent in own[:MOST_COMPARED]:
            title = f"{agent} beside each, by the anytime score in the same games"
            tables[title] = comparison_columns(agent)
        tables["Self-play in detail. The queries are a median"] = self._gap_columns()
        tables["Regret a round against"] = against
        return tables

    def panels(self) -> list[list[Column]]:
        return [
            [ANYTIME._replace(heading="Anytime score, self-play")],
            [SCORE._replace(heading="Final score, self-play")],
            [each._replace(heading="Regret a round") for each in regret_columns(self)],
            *self._gap_panels(),
        ]
