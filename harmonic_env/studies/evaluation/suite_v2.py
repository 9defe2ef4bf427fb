"""Suite 2's tracks: a kind of feedback, with a budget and baselines that suit it."""

from typing import NamedTuple

from harmonic_env.envs.feedback import BANDIT, MIXED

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
