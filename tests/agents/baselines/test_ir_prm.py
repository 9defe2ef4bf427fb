"""IR-PRM+, against its rule solved by a root finder."""

import numpy as np
import pytest
from scipy.optimize import brentq

import harmonic_env as he
from harmonic_agents import IRPRMPlus
from helpers import close

PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (30, 2, 5))
STARTS = np.array([[0.1, 0.2, 0.3, 0.2, 0.2], [0, 0, 1, 0, 0]])


def literally(start, payoffs):
    regrets, m, played = start / np.linalg.norm(start), np.zeros(5), []
    for v in payoffs:

        def excess(shift, w=regrets + m, length=np.linalg.norm(regrets)):  # noqa: B008
            return np.linalg.norm(np.maximum(w - shift, 0)) - length

        r = regrets + m - brentq(excess, -1e4, 1e4, xtol=1e-15)
        played.append(x := np.maximum(r, 0) / np.maximum(r, 0).sum())
        regrets, m = np.maximum(r + (v - m) - (v - m) @ x, 0), v
    return played


@pytest.mark.parametrize("scale", [0.1, 1, 30])
def test_it_follows_its_rule_alone_and_in_a_batch(scale):
    expected = np.stack([literally(STARTS[b], scale * PAYOFFS[:, b]) for b in range(2)], axis=1)
    alone, batch = IRPRMPlus(5, start=STARTS[0]), IRPRMPlus(5, start=STARTS)
    for v, x in zip(scale * PAYOFFS, expected, strict=True):
        close(alone.act(), x[0])
        close(batch.act(), x)
        alone.observe(v[0])
        batch.observe(v)


def test_its_play_converges_in_siege():
    assert he.run("siege", [IRPRMPlus(2), IRPRMPlus(2)], 600).nash_gap[-1] < 1e-10
