"""`RestartedFTRLPlus`, in harmonic games and outside them."""

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from helpers import BUILT_IN_REGULARIZERS, close

regularizers = pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (120, 3))
START = np.array([0.2, 0.5, 0.3])


def feed(agent, observations):
    played = []
    for observation in observations:
        played.append(agent.act())
        agent.observe(observation)
    return np.array(played)


def literally(h, start, payoffs):
    """The rule as the manual states it, from whole histories."""
    played, errors, first, epoch, anchor = [], [], 0, 0, h.gradient(start)
    for n, v in enumerate(payoffs, 1):
        seen = payoffs[first : n - 1]
        last = seen[-1] if len(seen) else 0
        peak = max(errors, default=0)
        rate = peak and (np.square(errors).sum() / peak**2) ** -0.7 / peak
        played.append(h.choice(anchor + rate * (seen.sum(axis=0) + last)))
        errors.append(np.ptp(v - last) / 2)
        if n - first == int(16 * 1.3**epoch):
            average = np.maximum(np.mean(played[first:], axis=0), 1 / (3 * n**2))
            first, epoch, anchor = n, epoch + 1, h.gradient(average / average.sum())
    return played


@regularizers
def test_it_follows_its_rule(h):
    close(feed(ha.RestartedFTRLPlus(3, h, START), PAYOFFS), literally(h, START, PAYOFFS))


@pytest.mark.parametrize("scale", [1e-200, 1e-3, 1e3, 1e200])
def test_play_ignores_scale_and_offset(scale):
    played = feed(ha.RestartedFTRLPlus(3), scale * (PAYOFFS + 7))
    close(played, feed(ha.RestartedFTRLPlus(3), PAYOFFS))


@regularizers
def test_it_converges_in_siege(h):
    agents = [ha.RestartedFTRLPlus(2, h) for _ in range(2)]
    assert he.run("siege", agents, 2000).nash_gap[-1] < 1e-10
