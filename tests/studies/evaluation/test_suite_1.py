"""Suite 1, whose scores never change."""

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from evaluation_helpers import QUICK, evaluate, narrowed, row_of
from harmonic_agents import AdaptiveFTRLPlus, FixedStrategy
from harmonic_env.games.suite_games import draw_game
from harmonic_env.studies.evaluation import suite_v1 as suite
from harmonic_env.studies.evaluation.scorecard import load_scorecard
from harmonic_env.studies.evaluation.scores import growth_exponent
from helpers import close

FIRST = {"suite": 1, "queries": 40, "seeds": 2}
HARMONIC = [entry.game.name for entry in suite.load_suite() if entry.group == "harmonic"]


class Picky(FixedStrategy):
    def __init__(self, action_count):
        if action_count == 5:
            raise KeyError("five")
        super().__init__(action_count)


def test_the_suite_is_what_it_says():
    entries = suite.load_suite()
    assert suite.CHECKSUM == "548aabdce9f939f483e3f0c174463f2ba4e48472dc3594edfcd982c98c3a502e"
    assert {entry.game.num_players for entry in entries} == {2, 3, 4, 5}
    for game, group, rung in entries:
        assert np.abs(game.payoffs).max() == 1
        if group == "ladder":
            close(he.decompose(game).potentialness, rung)
        else:
            assert (he.harmonic_measure(game) is not None) == (group == "harmonic")


def test_a_changed_suite_is_refused(monkeypatch):
    monkeypatch.setattr(suite, "CHECKSUM", "other")
    suite.load_suite.cache_clear()
    with pytest.raises(ValueError, match="has been changed"):
        he.evaluate("fixed", **QUICK | FIRST)


def test_a_fixed_agents_scores_have_closed_forms_and_failures_are_marked(tmp_path):
    with narrowed(["siege", "cube", "uniform-5x5", "skewed-5x5"]):
        with pytest.warns(UserWarning, match="Picky failed on uniform-5x5.*are left out"):
            card = he.evaluate(Picky, out=tmp_path, **QUICK | FIRST)
        assert load_scorecard(tmp_path).failures[0]["error"] == card.failures[0]["error"]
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
    assert "2 of 4" in card.summary[0]["error"]
    assert len(pd.read_csv(tmp_path / "scorecard.csv")) == 4 * 5
    assert (tmp_path / "scorecard.png").stat().st_size > 10_000
    with pytest.raises(ValueError, match="no score to rank by"):
        card.to_latex()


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

    games = ["matching-pennies", "cube"]
    card = evaluate([Prober, "regret-matching"], games, None, **FIRST | {"seeds": 1})
    seats = (2 + 3) + (3 + 3)  # in self-play, and against three opponents
    counts = [agent.count for agent in observed]
    assert counts.count(2 * 10 + 40) == seats  # the opening, then the budget
    assert max(counts) == 2 * 10 + 40
    assert row_of(card, "regret-matching", "self-play", "matching-pennies")["last_gap"] > 0.01


def test_the_scores_do_not_depend_on_the_workers():
    alone, shared = (evaluate("optimistic", ["siege"], None, workers=n, **FIRST) for n in (1, 2))
    assert alone.rows == shared.rows
    assert not alone.failures


@pytest.mark.filterwarnings("ignore:ftrl failed on ")
def test_bandit_feedback_has_its_own_baseline_and_refuses_the_others():
    card = evaluate("ftrl", ["siege"], None, baselines=True, feedback="bandit", **FIRST)
    assert {row["agent"] for row in card.failures} == {"ftrl"}
    assert "cannot learn from bandit" in card.failures[0]["error"]
    assert row_of(card, "exp3", "exp3", "siege")["last_gap"] > 0


@pytest.mark.parametrize(
    ("options", "agent", "opponent", "released"),
    [
        (
            {},
            "extra-step",
            "adversary",
            [0.6048838880847827, 0.20316336501732124, 1.9353152749163312, 0.2974986644854877],
        ),
        (
            {},
            "adaptive",
            "self-play",
            [0.24244949478374117, 0.12687459630296025, 2.753067356445216, 0.2826992313721042],
        ),
        (
            {"feedback": "sampled", "noise_std": 0.1},
            "regret-matching",
            "optimistic",
            [0.3451429977104714, 0.22406102001439815, 2.3805639472186, 0.36284112599826945],
        ),
        (
            {"feedback": "bandit"},
            "exp3",
            "exp3",
            [0.18892363850474403, 0.15592197917647388, 2.2754208641704925, 0.3529719320345942],
        ),
    ],
)
def test_the_scores_and_keys_are_the_first_releases(options, agent, opponent, released):
    row = row_of(evaluate(agent, HARMONIC, [opponent], **FIRST, **options), agent, opponent)
    metrics = ["last_gap", "average_gap", "regret", "regret_exponent", "queries_to_tolerance"]
    close([row[metric] for metric in metrics[:4]], released, 1e-14)
    assert list(row) == [
        *("agent", "opponent", "game", "group", "potentialness"),
        *(metric + end for metric in metrics for end in ("", "_low", "_high")),
        *("error", "suite_version", "queries", "seeds", "tolerance", "feedback", "noise_std"),
    ]


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_the_growth_exponent(power):
    rounds = np.arange(1.0, 1_001)
    close(growth_exponent(rounds, 3 * rounds**power), power)


def test_the_tolerance_counts_only_once_the_gap_stays_under_it():
    card = evaluate("adaptive", queries=100, tolerance=0.1)
    settled = int(row_of(card, "adaptive", "self-play", "mild-3x3")["queries_to_tolerance"])
    gaps = he.run(
        draw_game("mild-3x3", 0), [AdaptiveFTRLPlus(3), AdaptiveFTRLPlus(3)], 100
    ).nash_gap
    assert gaps[: settled - 2].min() < 0.1 < gaps[settled - 2]
    assert gaps[settled - 1 :].max() <= 0.1
