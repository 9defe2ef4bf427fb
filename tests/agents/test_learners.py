import numpy as np
import pytest
from scipy.special import softmax

import harmonic_env as he
from harmonic_agents import FTRL, AdaptiveFTRLPlus, Euclidean, FTRLPlus, PowerDecay, Tsallis
from helpers import BUILT_IN_REGULARIZERS, any_profile, close, safe_lineup

PAYOFFS = np.random.default_rng(0).integers(-8, 8, (60, 3)) / 8
START = np.array([0.2, 0.3, 0.5])


def feed(agent, vectors):
    played = []
    for payoffs in vectors:
        played.append(agent.act())
        agent.observe(payoffs, 0.0)
    return np.array(played)


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.2), (1, 0), (0.5, 0.5)])
def test_the_general_template_alternates_probe_and_play(a, b):
    played = feed(FTRLPlus(3, 0.3, (a, b)), PAYOFFS)
    y, past = np.zeros(3), PAYOFFS[0]
    for n in range(0, len(PAYOFFS), 2):
        close(played[n], softmax(y))
        close(played[n + 1], softmax(y + 0.3 * (a * PAYOFFS[n] + b * past)))
        y, past = y + 0.3 * PAYOFFS[n + 1], PAYOFFS[n + 1]


def test_optimistic_probes_in_round_one_alone():
    agent, flags = FTRLPlus(3, 0.1), []
    for payoffs in PAYOFFS[:4]:
        flags.append(agent.probing)
        feed(agent, [payoffs])
    assert flags == [True, False, False, False]
    assert agent.rounds == 3


@pytest.mark.parametrize("schedule", [PowerDecay(), lambda n: 1 / np.sqrt(n)])
def test_a_schedule_scales_the_whole_sum(schedule):
    played = feed(FTRL(3, 0.7, start=START, schedule=schedule), PAYOFFS)
    for n in range(1, len(PAYOFFS) + 1):
        close(
            played[n - 1], softmax(np.log(START) + 0.7 / np.sqrt(n) * PAYOFFS[: n - 1].sum(axis=0))
        )


def test_adaptive_follows_its_formula():
    vectors = np.vstack([np.ones((2, 3)), PAYOFFS])  # the rate stays 0 while nothing differs
    played = feed(AdaptiveFTRLPlus(3, start=START, scale=2), vectors)
    signals = np.vstack([np.zeros(3), vectors[:-1]])
    for n, strategy in enumerate(played):
        squares = ((np.ptp(vectors[:n] - signals[:n], axis=1) / 2) ** 2).sum()
        rate = 2 / np.sqrt(squares) if squares else 0
        close(strategy, softmax(np.log(START) + rate * (vectors[:n].sum(axis=0) + signals[n])))


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
@pytest.mark.parametrize("engine", ["env", "compiled"])
def test_adaptive_plays_the_same_at_any_payoff_scale(scale, engine):
    def play(factor):
        game = he.Game(factor * he.load_game("siege").payoffs)
        return he.run(game, [AdaptiveFTRLPlus(2), AdaptiveFTRLPlus(2)], 200, engine=engine)

    close(play(scale).strategies, play(1).strategies, 1e-10)


def test_adaptive_needs_a_tenth_of_the_safe_rates_rounds():
    games = [he.random_harmonic(shape, seed) for shape in ((3, 3), (2, 2, 2)) for seed in range(8)]
    free = [[AdaptiveFTRLPlus(x.size, start=x) for x in any_profile(g.shape)] for g in games]
    slow, fast = (
        np.median([r.rounds[-1] for r in he.run_batch(games, team, 10**6, 10**6, tolerance=1e-8)])
        for team in (list(map(safe_lineup, games)), free)
    )
    assert fast <= slow / 10


def test_adaptive_regret_grows_as_the_root_of_time_against_an_adversary():
    agent, totals, regrets = AdaptiveFTRLPlus(3), np.zeros(3), []
    for _ in range(20_000):
        x = agent.act()
        payoffs = -np.eye(3)[x.argmax()]  # punishes the favourite action
        agent.observe(payoffs)
        totals += payoffs - payoffs @ x
        regrets.append(totals.max())
    assert np.log10(regrets[19_999] / regrets[1_999]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
@pytest.mark.parametrize("make", [FTRL, FTRLPlus, lambda n, _, **k: AdaptiveFTRLPlus(n, **k)])
def test_a_constant_added_to_the_payoffs_changes_nothing(h, make):
    plain, shifted = (feed(make(3, 0.3, regularizer=h), PAYOFFS + c) for c in (0, 2.0**30))
    np.testing.assert_array_equal(shifted, plain)


def test_scores_do_not_drift():
    agent = FTRL(3, 1.0)
    feed(agent, [[-100, 7.0, 7.0]] * 5_000)
    agent.observe([-100, 1e-13, 0])
    close(agent.act()[1:], softmax([1e-13, 0]), 1e-15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FTRL(2, 0), "learning rate must be positive"),
        (lambda: FTRL(2, float("nan")), "learning rate must be positive"),
        (lambda: FTRL(0, 0.1), "at least 1"),
        (lambda: FTRL(2, 0.1, start=[0.5, 0.6]), "off the simplex"),
        (lambda: FTRL(2, 0.1, start=[1.5, -0.5], regularizer=Euclidean()), "off the simplex"),
        (lambda: FTRL(2, 0.1, start=[1]), "2 probabilities"),
        (lambda: FTRLPlus(2, 0.1, 1.5), r"\[0, 1\]"),
        (lambda: FTRLPlus(2, 0.1, (0.7, -0.1)), "two finite weights"),
        (lambda: FTRLPlus(2, 0.1, (0, np.nan)), "two finite weights"),
        (lambda: FTRLPlus(2, 0.1, (0.5, float("nan"))), "two finite weights"),
        (lambda: FTRL(2, 0.1).observe([1, float("nan")]), "not finite"),
        (lambda: FTRL(2, 0.1).observe([1, 2, 3]), "2 entries"),
        (lambda: FTRL(2, 0.1).observe([0, 1], -3.0), "bandit feedback"),
        (lambda: Tsallis(1), "between 0 and 1"),
        (lambda: PowerDecay(2), "power"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
