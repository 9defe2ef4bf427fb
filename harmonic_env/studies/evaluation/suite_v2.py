"""Suite 2: games drawn for each seed, in tracks with their own feedback, budget and baselines."""

import zlib
from typing import NamedTuple

from harmonic_agents import Agent
from harmonic_env.envs.feedback import BANDIT, MIXED
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.game import Game
from harmonic_env.games.suite_games import FAMILIES, HARMONIC, SMALL, Family, draw_game
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF, Draw, Suite

EXACT, NOISY = "exact", "noisy"
UNIFORM = "uniform"


class Track(NamedTuple):
    """Baselines are specs. Those with options are the picks of `scripts/tune_baselines.py`.

    Those of one group probe in the same rounds, and play side by side. One that the compiled engine
    can play is a group of its own.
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
        ],
    ),
}


def track_of(feedback: str, noise_std: float) -> str:
    """The track whose baselines suit this feedback."""
    if feedback == BANDIT:
        return BANDIT
    return EXACT if feedback == MIXED and noise_std == 0 else NOISY


class DrawnSuite(Suite):
    version, seeds = 2, 10
    allows_batches = audits_feedback = True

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

    def play_opening(self, env: RepeatedGame, agents: list[Agent], seed: int) -> None:
        """Nothing: uniform play is far from an equilibrium in all these games."""
