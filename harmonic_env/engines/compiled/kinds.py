"""The learners, regularizers and feedback that the kernels play. Importing this needs no Numba."""

from harmonic_agents import (
    FTRL,
    AdaptiveFTRLPlus,
    Agent,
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


# The rule by which each learner finds its rate, or None if it follows its schedule.
LEARNERS: dict[type, int | None] = {
    FTRL: None,
    FTRLPlus: None,
    DampedFTRLPlus: None,
    AdaptiveFTRLPlus: ADAPTIVE,
    RestartedFTRLPlus: RESTARTED,
}
REGULARIZERS: dict[type, int] = {
    Entropic: ENTROPIC,
    Euclidean: EUCLIDEAN,
    LogBarrier: LOG_BARRIER,
    Tsallis: TSALLIS,
}
FEEDBACK = {feedback.MIXED: EXACT, feedback.SAMPLED: SAMPLED, feedback.BANDIT: BANDIT}


def learner_of(agent: Agent) -> Agent:
    """The agent itself, or the one inside a `Bandit`."""
    return agent.learner if type(agent) is Bandit else agent
