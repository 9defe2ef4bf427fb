"""Each row of a batched learner is that learner alone."""

import numpy as np
import pytest
from scipy.special import softmax

import harmonic_agents as ha
from helpers import BUILT_IN_REGULARIZERS, close

GENERATOR = np.random.default_rng(0)
PAYOFFS = GENERATOR.uniform(-1, 1, (30, 4, 3))
PAYOFFS[:5, 2] = 7.0  # a row that has nothing to learn yet, beside rows that do
STARTS = GENERATOR.dirichlet([3, 3, 3], 4)
REWARDS = PAYOFFS[5:, :, 0]
RATES = np.array([0.1, 0.5, 1.0, 3.0])


class Warm(ha.Entropic):
    """A user's, for one vector: on a batch it would normalise over all rows together."""

    def gradient(self, x):
        return 2 * np.log(x)

    def choice(self, y):
        return softmax(y / 2)

    def value(self, x):
        return 2 * float(x @ np.log(x + 1e-300))


QUARTIC = ha.Separable(lambda x: x**4 + x**2 / 2, lambda x: 4 * x**3 + x, 1 / 3)
regularizers = pytest.mark.parametrize("h", [*BUILT_IN_REGULARIZERS, Warm(), QUARTIC], ids=repr)


def feed(agent, observations, rewards=None):
    played = []
    for n, observation in enumerate(observations):
        played.append(np.broadcast_to(agent.act(), observation.shape))
        agent.observe(observation, 0.0 if rewards is None else rewards[n])
    return np.array(played)


@regularizers
@pytest.mark.parametrize(
    "make",
    [
        lambda rate, **k: ha.FTRL(3, rate, schedule=ha.PowerDecay(), **k),
        lambda rate, **k: ha.FTRLPlus(3, rate, **k),
        lambda rate, **k: ha.FTRLPlus(3, rate, (0.3, 0.4), **k),
        lambda rate, **k: ha.AdaptiveFTRLPlus(3, scale=rate, **k),
    ],
)
def test_rates_and_starts_may_differ_by_row(h, make):
    played = feed(make(RATES, regularizer=h, start=STARTS), PAYOFFS[:12])
    for b in range(4):
        close(played[:, b], feed(make(RATES[b], regularizer=h, start=STARTS[b]), PAYOFFS[:12, b]))


@regularizers
def test_rows_restart_from_their_own_anchors(h):
    played = feed(ha.RestartedFTRLPlus(3, h, STARTS), PAYOFFS)
    for b in range(4):
        close(played[:, b], feed(ha.RestartedFTRLPlus(3, h, STARTS[b]), PAYOFFS[:, b]))


@pytest.mark.parametrize(
    "make",
    [
        lambda rate: ha.MagneticMirrorDescent(3, rate, rate / 2),
        lambda rate: ha.MovingAnchor(3, rate, rate / 9, period=7),
        lambda rate: ha.SoftmaxPolicyGradient(3, rate, 0.1),
    ],
)
def test_baselines_take_a_rate_a_row(make):
    played = feed(make(RATES), PAYOFFS)
    for b in range(4):
        close(played[:, b], feed(make(RATES[b]), PAYOFFS[:, b]))


@pytest.mark.parametrize(
    "kind",
    [
        ha.RegretMatching,
        ha.PredictiveRegretMatchingPlus,
        ha.FictitiousPlay,
        ha.MagneticMirrorDescent,
        ha.MovingAnchor,
        ha.SoftmaxPolicyGradient,
    ],
)
def test_baselines_take_a_start_a_row(kind):
    played = feed(kind(3, start=STARTS), PAYOFFS)
    for b in range(4):
        close(played[:, b], feed(kind(3, start=STARTS[b]), PAYOFFS[:, b]))


@pytest.mark.parametrize(
    "make", [ha.EXP3, ha.BoltzmannQLearning, lambda count: ha.Bandit(ha.RestartedFTRLPlus(count))]
)
def test_the_first_observation_fixes_the_batch(make):
    drawn = np.eye(3)[GENERATOR.integers(3, size=(20, 4))]
    agent = make(3)
    played = feed(agent, drawn, REWARDS)
    for b in range(4):
        close(played[:, b], feed(make(3), drawn[:, b], REWARDS[:, b]))
    with pytest.raises(ValueError, match=r"each of 4 rows, got shape \(3,\)"):
        agent.observe([1, 0, 0], 1.0)


@regularizers
def test_what_a_regularizer_derives_takes_a_batch(h):
    y = PAYOFFS[9]
    close(h.conjugate(y), [h.conjugate(row) for row in y])
    close(h.fenchel_coupling(STARTS, y), list(map(h.fenchel_coupling, STARTS, y)))
    close(h.range(3, y), [h.range(3, row) for row in y])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.FTRL(3, [0.1, -1]), "rate in row 1 must be positive"),
        (lambda: ha.FTRL(3, np.ones((2, 2))), r"\(B,\) of them"),
        (lambda: ha.FTRL(2, 1, start=[[1, 0], [1, 1]]), "start in row 1 is off the simplex"),
        (lambda: ha.FTRL(2, 1, start=[[0.5, 0.5], [1, 0]]), r"\[1.0, 0.0\] is on the boundary"),
        (lambda: ha.FTRL(3, [1, 2], start=STARTS), "start has 4 rows, but another .* 2"),
        (lambda: ha.FTRL(2, 1).observe([[0, 0], [0, np.inf]]), "in row 1 is not finite"),
        (lambda: ha.FTRL(2, 1).observe(np.eye(2), [-3, 0]), "bandit feedback"),
        (lambda: ha.EXP3(2).observe(np.eye(2), [0, np.nan]), "reward is not finite"),
        (lambda: ha.EXP3(2).observe([[1, 1], [0, 0]], [0, 0]), "needs bandit feedback"),
    ],
)
def test_bad_batches_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
