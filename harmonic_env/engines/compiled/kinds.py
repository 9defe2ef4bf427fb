"""The learners, regularizers and feedback that the kernels play. Importing this needs no Numba."""

from typing import Any, NamedTuple

from harmonic_agents import (
    FTRL,
    AdaptiveFTRLPlus,
    Bandit,
    DampedFTRLPlus,
    Entropic,
    Euclidean,
    FTRLPlus,
    LogBarrier,
    RestartedFTRLPlus,
    Tsallis,
)
from harmonic_env.envs import feedback

# The kernels' branches. Tsallis with q = ½ has one of its own, as it needs no logarithm.
ENTROPIC, EUCLIDEAN, LOG_BARRIER, TSALLIS_HALF, TSALLIS = range(5)
CONSTANT, DECAYING, ADAPTIVE, RESTARTED = range(4)
EXACT, SAMPLED, BANDIT = range(3)


class LearnerKind(NamedTuple):
    """How the kernels play one class of learner.

    Attributes:
        state: the attributes that play changes, besides the scores, the rate and the round count.
            The kernels' buffers have the same names, less any underscore in front.
        own_rate: the rule by which it finds its rate, or None if it follows its schedule.
    """

    state: tuple[str, ...] = ()
    own_rate: int | None = None
    is_damped: bool = False


LEARNERS: dict[type, LearnerKind] = {
    FTRL: LearnerKind(),
    FTRLPlus: LearnerKind(("_signal",)),
    DampedFTRLPlus: LearnerKind(("_signal", "anchor"), is_damped=True),
    AdaptiveFTRLPlus: LearnerKind(("_signal", "_surprise"), ADAPTIVE),
    RestartedFTRLPlus: LearnerKind(
        ("_signal", "_surprise", "_peak", "_first_scores", "_restarted_at"), RESTARTED
    ),
}
BANDIT_STATE = ("_baseline", "_step")

REGULARIZERS: dict[type, int] = {
    Entropic: ENTROPIC,
    Euclidean: EUCLIDEAN,
    LogBarrier: LOG_BARRIER,
    Tsallis: TSALLIS,
}
FEEDBACK = {feedback.MIXED: EXACT, feedback.SAMPLED: SAMPLED, feedback.BANDIT: BANDIT}


def learner_of(agent: Any) -> Any:
    """The agent itself, or the one inside a `Bandit`."""
    return agent.learner if type(agent) is Bandit else agent
