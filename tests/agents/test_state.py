"""A learner's declared state is all that play changes in it."""

import numpy as np
import pytest

import harmonic_agents as ha
from harmonic_agents.state import restore, shape_of, state_of
from harmonic_env.engines.compiled.kinds import LEARNERS

MAKERS = {
    ha.FTRL: lambda: ha.FTRL(3, 0.3, schedule=ha.PowerDecay()),
    ha.FTRLPlus: lambda: ha.FTRLPlus(3, 0.3, 0.5),
    ha.DampedFTRLPlus: lambda: ha.DampedFTRLPlus(3),
    ha.AdaptiveFTRLPlus: lambda: ha.AdaptiveFTRLPlus(3, extrapolation=0.5),
    ha.RestartedFTRLPlus: lambda: ha.RestartedFTRLPlus(3),
}


def strategies(agent, feedback):
    played = []
    for observation, reward in feedback:
        played.append(agent.act())
        agent.observe(observation, reward)
    return played


@pytest.mark.parametrize("kind", LEARNERS)
@pytest.mark.parametrize("shape", [(3,), (4, 3)])
def test_a_new_learner_goes_on_from_the_state_of_another(kind, shape):
    feedback = [(v, 0.0) for v in np.random.default_rng(0).normal(size=(60, *shape))]
    old, new = MAKERS[kind](), MAKERS[kind]()
    strategies(old, feedback[:25])  # past a restart, and in the middle of a round
    restore(new, state_of(old))
    assert shape_of(new) == shape
    np.testing.assert_equal(strategies(new, feedback[25:]), strategies(old, feedback[25:]))


def test_a_bandit_goes_on_from_its_own_state_and_its_learners():
    feedback = [(np.eye(3)[n % 3], np.sin(n)) for n in range(20)]
    old, new = ha.Bandit(ha.FTRL(3, 0.1)), ha.Bandit(ha.FTRL(3, 0.1))
    strategies(old, feedback[:9])
    restore(new.learner, state_of(old.learner))
    restore(new, state_of(old))
    np.testing.assert_equal(strategies(new, feedback[9:]), strategies(old, feedback[9:]))
