import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_agents import FixedStrategy
from harmonic_env.studies.evaluation import stored_games as suite
from harmonic_env.studies.evaluation.adversary import BestResponders
from harmonic_env.studies.evaluation.trial import growth_exponent, score
from helpers import close, safe_lineup

QUICK = {"queries": 40, "seeds": 2, "baselines": False, "workers": 1}


def row_of(card, agent, opponent, game):
    return next(
        r for r in card.rows if (r["agent"], r["opponent"], r["game"]) == (agent, opponent, game)
    )


class Picky(FixedStrategy):
    def __init__(self, action_count):
        if action_count == 5:
            raise KeyError("five")
        super().__init__(action_count)


def test_the_suite_is_what_it_says():
    entries = suite.load_suite()
    assert (suite.VERSION, suite.CHECKSUM) == (
        1,
        "548aabdce9f939f483e3f0c174463f2ba4e48472dc3594edfcd982c98c3a502e",
    )
    assert {entry.game.num_players for entry in entries} == {2, 3, 4, 5}
    for game, group, rung in entries:
        assert np.abs(game.payoffs).max() == 1
        if group == "ladder":
            close(he.decompose(game).potentialness, rung)
        else:
            assert (he.harmonic_measure(game) is not None) == (group == "harmonic")


def test_a_changed_suite_is_refused(monkeypatch):
    monkeypatch.setattr(suite, "CHECKSUM", "other")
    with pytest.raises(ValueError, match="has been changed"):
        suite.load_suite.__wrapped__()


def test_a_fixed_agents_scores_have_closed_forms_and_failures_are_marked(tmp_path):
    card = he.evaluate(Picky, out=tmp_path, **QUICK)
    # Siege over 4, at the uniform profile: gains from deviating of 1/16 and 1/4.
    row = row_of(card, "Picky", "self-play", "siege")
    close(
        [row[key] for key in ("last_gap", "average_gap", "regret", "regret_exponent")],
        [5 / 16, 5 / 16, 10, 1],
    )
    assert row["queries_to_tolerance"] == np.inf
    assert row_of(card, "Picky", "self-play", "cube")["queries_to_tolerance"] == 1
    assert {row["game"] for row in card.failures} == {"uniform-5x5", "skewed-5x5"}
    assert "KeyError" in card.failures[0]["error"]
    assert "2 of 12" in card.summary[0]["error"]
    assert len(pd.read_csv(tmp_path / "scorecard.csv")) == 4 * 21
    assert (tmp_path / "scorecard.png").stat().st_size > 10_000


def test_budgets_count_queries_and_nobody_starts_at_the_equilibrium():
    observed = []

    class Prober:
        def __init__(self, action_count):
            self.weights, self.probing, self.count = np.ones(action_count), True, 0
            observed.append(self)

        def act(self):
            return self.weights

        def observe(self, observation, reward):
            self.probing, self.count = not self.probing, self.count + 1

    card = he.evaluate([Prober, "regret-matching"], **QUICK | {"seeds": 1})
    assert {agent.count for agent in observed} == {2 * 10 + 40}  # the opening, then the budget
    assert row_of(card, "regret-matching", "self-play", "matching-pennies")["last_gap"] > 0.01


def test_the_scores_do_not_depend_on_the_workers():
    alone, shared = (he.evaluate("optimistic", **QUICK | {"workers": n}) for n in (1, 2))
    assert alone.rows == shared.rows
    assert not alone.failures


def test_bandit_feedback_has_its_own_baseline_and_refuses_the_others():
    card = he.evaluate("ftrl", **QUICK | {"seeds": 1, "baselines": True, "feedback": "bandit"})
    assert {row["agent"] for row in card.failures} == {"ftrl"}
    assert "cannot learn from bandit" in card.failures[0]["error"]
    assert row_of(card, "exp3", "exp3", "siege")["last_gap"] > 0


def test_the_adversary_answers_the_present_strategy():
    env = BestResponders(he.parallel_env("rock-paper-scissors"), seat=1)
    result = he.run(env, [FixedStrategy(3), FixedStrategy(3, [0.6, 0.2, 0.2])], 1)
    close(result.strategies[0], [[0, 1, 0]])


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_growth_exponent(power):
    rounds = np.arange(1.0, 1_001)
    close(growth_exponent(rounds, 3 * rounds**power), power)


def test_the_tolerance_counts_only_once_the_gap_stays_under_it():
    game = he.load_game("siege")
    result = he.run(game, safe_lineup(game, extrapolation=1), 1_500)
    settled = int(score(result, [0], 0.1).queries_to_tolerance) // 2
    assert result.nash_gap[settled - 2] > 0.1 >= result.nash_gap[settled - 1 :].max()
