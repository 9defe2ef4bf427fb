"""`DampedFTRLPlus`, and what the argument in docs/damped.md predicts of it."""

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from helpers import BUILT_IN_REGULARIZERS, any_profile, close, numbers_of, safe_lineup

regularizers = pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
PAYOFFS = np.random.default_rng(0).uniform(-1, 1, (20, 2, 3))
START = np.array([0.2, 0.5, 0.3])


def feed(agent, observations):
    played = []
    for observation in observations:
        played.append(np.broadcast_to(agent.act(), observation.shape))
        agent.observe(observation)
    return np.array(played)


@regularizers
@pytest.mark.parametrize("lam", [0, 0.4, 1])
def test_it_follows_its_rule(h, lam):
    """The first rates are over 1/(pull + follow), and the later ones under it."""
    schedule = ha.PowerDecay(0.8, after=3)
    agent = ha.DampedFTRLPlus(
        3, 2.0, lam, regularizer=h, start=START, schedule=schedule, pull=0.7, follow=0.3
    )
    y = anchor = h.gradient(START)
    last = PAYOFFS[0, 0]
    for n, (probed, v) in enumerate(PAYOFFS):
        rate = 2 * (1 + n / 3) ** -0.8
        assert agent.probing == (lam > 0 or n == 0)
        if agent.probing:
            close(agent.act(), h.choice(y))
            agent.observe(probed)
        close(agent.act(), h.choice(y + rate * (lam * probed + (1 - lam) * last)))
        agent.observe(v)
        y, last = y + rate * v, v
        apart = min(rate, 1) * (y - anchor)
        y, anchor = y - 0.7 * apart, anchor + 0.3 * apart


def test_without_pull_or_decay_it_is_ftrl_plus():
    damped = ha.DampedFTRLPlus(3, 0.3, 0.5, schedule=None, pull=0, follow=0)
    close(feed(damped, PAYOFFS[:, 0]), feed(ha.FTRLPlus(3, 0.3, 0.5), PAYOFFS[:, 0]))


def test_each_row_has_its_own_pull_and_follow():
    pulls, follows = [0.0, 9.0], [0.0, 2.0]
    played = feed(ha.DampedFTRLPlus(3, start=START, pull=pulls, follow=follows), PAYOFFS)
    for b in range(2):
        alone = ha.DampedFTRLPlus(3, start=START, pull=pulls[b], follow=follows[b])
        close(played[:, b], feed(alone, PAYOFFS[:, b]))


def test_its_settings_carry_over_to_larger_payoffs():
    scaled = ha.DampedFTRLPlus(3, 0.12 / 50, pull=0.08 * 50, follow=0.04 * 50)
    close(feed(scaled, 50 * PAYOFFS), feed(ha.DampedFTRLPlus(3), PAYOFFS))


@regularizers
@pytest.mark.parametrize("shape", [(3, 3), (2, 3, 2)])
@pytest.mark.parametrize("pull", [0.06, 300.0])
def test_with_the_extra_step_at_safe_rates_the_energy_never_rises(h, shape, pull):
    game = he.random_harmonic(shape, seed=1)
    options = {"extrapolation": 1, "schedule": None, "pull": pull, "follow": pull / 3}
    agents = safe_lineup(game, ha.DampedFTRLPlus, regularizer=h, **options)
    rates, energies = he.safe_learning_rates(game, h), []
    for _ in range(25):
        scores, anchors = [a.scores for a in agents], [a.anchor for a in agents]
        energies.append(he.energy(game, scores, rates, h) + 3 * he.energy(game, anchors, rates, h))
        for _ in ("probe", "move"):
            for agent, v in zip(agents, game.payoff_field([a.act() for a in agents]), strict=True):
                agent.observe(v)
    assert np.diff(energies).max() < 0


def test_regret_stays_under_the_papers_bound_times_one_plus_w():
    """An anchor that never follows holds play off the equilibrium, and breaks that bound."""
    game, start = he.load_game("siege"), [(0.7, 0.3), (0.7, 0.3)]
    bound = (1 + 2 / 1) * he.regret_bound(game, start=start)
    regrets = []
    for follow in (1, 0):
        options = {"extrapolation": 1, "schedule": None, "pull": 2, "follow": follow}
        agents = safe_lineup(game, ha.DampedFTRLPlus, start, **options)
        regrets.append(he.run(game, agents, 400, record_every=1).regret)
    assert (regrets[0] <= bound).all()
    assert (regrets[1] > bound).any()


@pytest.mark.parametrize("feedback", ["mixed", "sampled", "bandit"])
def test_under_noise_the_pull_is_what_makes_play_settle(feedback):
    """Rows 0 to 7 are damped, and rows 8 to 15 are not."""
    options = {"schedule": ha.PowerDecay(0.85, 100), "pull": np.repeat([0.2, 0], 8), "follow": 0.1}
    agents = [ha.DampedFTRLPlus(2, 0.2, start=x, **options) for x in ([0.8, 0.2], None)]
    if feedback == "bandit":
        agents = [ha.Bandit(agent) for agent in agents]
    env = he.vector_env("matching-pennies", 16, feedback=feedback, noise_std=0.1)
    gaps = he.run_vector(env, agents, 2000, record_every=50, seed=0).nash_gap
    damped, undamped = gaps[:, -10:].reshape(2, -1).mean(axis=1)
    assert damped < undamped / 3


def test_one_learner_in_every_seat_of_a_network_plays_as_one_each():
    game = he.load_game("network:ring:players=5:actions=3:seed=0")
    starts = any_profile(game.shape)
    shared = he.run(game, ha.DampedFTRLPlus(3, start=starts), 20)
    apart = he.run(game, [ha.DampedFTRLPlus(3, start=x) for x in starts], 20)
    close(numbers_of(shared), numbers_of(apart))


def test_a_decay_that_sets_in_at_once_is_as_it_always_was():
    assert repr(ha.PowerDecay()) == "PowerDecay(power=0.5)"
    assert [ha.PowerDecay(0.7)(n) for n in range(1, 999)] == [n**-0.7 for n in range(1, 999)]
    assert repr(ha.PowerDecay(0.85, after=100)) == "PowerDecay(power=0.85, after=100)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ha.DampedFTRLPlus(3, pull=-1), "pull must be zero or positive"),
        (lambda: ha.DampedFTRLPlus(3, follow=[0, np.nan]), "follow in row 1 must be"),
        (lambda: ha.DampedFTRLPlus(3, [1, 2], pull=[1, 2, 3]), "has 3 rows, but another"),
        (lambda: ha.PowerDecay(after=0), "`after` must be positive"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
