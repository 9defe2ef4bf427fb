import numpy as np
import pytest
from scipy import stats

from harmonic_env.studies.checks.draws import draws_belie_policy
from harmonic_env.studies.evaluation.statistics import (
    bootstrap,
    interquartile_mean,
    mean_difference,
    probability_of_beating,
)
from helpers import close


@pytest.mark.parametrize("count", [1, 3, 4, 7, 120])
def test_the_interquartile_mean_is_scipys(count):
    values = np.random.default_rng(count).exponential(size=count)
    close(interquartile_mean(values), stats.trim_mean(values, 0.25))


def test_the_interval_is_scipys_with_each_game_as_a_sample():
    table = np.random.default_rng(0).normal(size=(12, 10)) + np.arange(12)[:, None] / 3
    theirs = stats.bootstrap(
        list(table),
        lambda *games, axis: stats.trim_mean(np.concatenate(games, axis), 0.25, axis),
        method="percentile",
        random_state=0,
    ).confidence_interval
    close(bootstrap(table)[1:], theirs, 0.05 * (theirs.high - theirs.low))


def test_differences_between_games_widen_no_interval():
    assert bootstrap(np.repeat(np.arange(8.0)[:, None], 5, axis=1)) == (3.5, 3.5, 3.5)


def test_the_probability_compares_the_same_games_and_halves_ties():
    ours = np.array([[1.0, 5.0], [3.0, 7.0]])
    assert probability_of_beating(ours, ours - [[0.1, 0.1], [0, -0.1]]).value == 2.5 / 4
    assert probability_of_beating(ours, ours - 0.1) == (1, 1, 1)


def test_the_difference_is_paired_and_tells_a_sure_lead_from_a_large_one():
    generator = np.random.default_rng(0)
    theirs, lead = generator.normal(size=(12, 10)), generator.normal(0.01, 0.005, (12, 10))
    assert probability_of_beating(theirs + lead, theirs).value > 0.9
    margin = 1.96 * lead.std(axis=1).mean() / np.sqrt(lead.size)
    close(
        mean_difference(theirs + lead, theirs), lead.mean() + np.array([0, -margin, margin]), 1e-4
    )


def test_a_large_table_is_resampled_in_pieces_as_it_would_be_at_once(monkeypatch):
    table = np.random.default_rng(0).normal(size=(3, 4))
    at_once = bootstrap(table)
    monkeypatch.setattr("harmonic_env.studies.evaluation.statistics._NUMBERS_AT_ONCE", 5_000)
    assert bootstrap(table) == at_once


def test_honest_draws_pass_the_audit_and_streaks_do_not():
    generator = np.random.default_rng(0)
    for _ in range(100):
        policies = generator.dirichlet(np.full(3, 0.2), 50).repeat(20, axis=0)
        drawn = (generator.random((1_000, 1)) > policies.cumsum(axis=1)[:, :2]).sum(axis=1)
        assert not draws_belie_policy(drawn, policies[np.arange(1_000), drawn], 3)
    # Their frequencies are right, as those of a cycling learner that declares its average.
    assert draws_belie_policy(np.arange(900) // 50 % 3, np.full(900, 1 / 3), 3)
    assert draws_belie_policy(np.array([0, 0, 1, 0]), np.array([1, 1, 0, 1.0]), 2)
