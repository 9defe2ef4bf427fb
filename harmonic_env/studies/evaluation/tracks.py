"""Suite 2's tracks: a kind of feedback, with a budget and baselines that suit it."""

from typing import NamedTuple

from harmonic_env.envs.feedback import BANDIT, MIXED

EXACT, NOISY = "exact", "noisy"


class Track(NamedTuple):
    """`baselines` are specs. Those with options are the picks of `scripts/tune_baselines.py`."""

    feedback: str
    noise_std: float
    queries: int
    opponents: tuple[str, ...]
    baselines: tuple[str, ...]


TRACKS = {
    EXACT: Track(
        MIXED,
        0.0,
        1_000,
        ("ftrl", "optimistic"),
        (
            "restarted",
            "adaptive",
            "optimistic:rate=3",
            "optimistic",
            "extra-step:rate=3",
            "extra-step",
            "ftrl:rate=0.02",
            "ftrl",
            "moving-anchor:rate=1.5,pull=0.05,period=30",
            "magnetic:rate=0.3,temperature=0.02",
            "predictive-regret-matching",
            "regret-matching",
            "fictitious-play",
        ),
    ),
    NOISY: Track(
        MIXED,
        0.1,
        2_000,
        ("ftrl", "optimistic"),
        (
            "restarted",
            "optimistic:rate=5,decay=0.7",
            "optimistic",
            "moving-anchor:rate=0.05,pull=0.05,period=1000",
            "magnetic:rate=0.1,temperature=0.02",
        ),
    ),
    BANDIT: Track(
        BANDIT,
        0.0,
        3_000,
        ("exp3", "optimistic"),
        (
            "bandit-restarted",
            "bandit-optimistic:rate=2,decay=0.7",
            "bandit-optimistic",
            "bandit-policy-gradient:rate=0.05,entropy=0.05",
            "q-learning:rate=0.005,temperature=0.05",
            "exp3",
        ),
    ),
}


def track_of(feedback: str, noise_std: float) -> str:
    """The track whose baselines suit this feedback."""
    if feedback == BANDIT:
        return BANDIT
    return EXACT if feedback == MIXED and noise_std == 0 else NOISY
