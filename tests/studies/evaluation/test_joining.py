from functools import partial

import pytest

import harmonic_env as he
from batched_agent import Hedge
from evaluation_helpers import QUICK, row_of

pytestmark = pytest.mark.usefixtures("one_game", "no_figures", "project")


def test_joined_cards_are_the_evaluation_of_all_their_agents():
    first, second = {"Ours": Hedge}, {"Theirs": "ir-prm", "Ours": Hedge}
    he.evaluate(first, out="first", **QUICK)
    he.evaluate(second, out="second", **QUICK)
    whole, joined = he.evaluate(first | second, **QUICK), he.load_scorecard(["first", "second"])
    assert joined == whole
    assert str(joined) == str(whole)
    assert joined.curves().equals(whole.curves())
    joined.save("both")
    assert he.load_scorecard(["both", "first", "./both/scorecard.csv"]) == whole


@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"queries": 21}, "queries 20, but second has queries 21"),
        ({"seeds": 2}, "seeds 1"),
        ({"tolerance": 0.5}, "tolerance 0.01"),
        ({"track": "noisy", "noise_std": 0}, "track exact"),
        ({"track": "exact", "noise_std": 0.1}, "noise_std 0.0"),
        ({"track": "exact", "feedback": "sampled"}, "feedback mixed"),
    ],
)
def test_cards_whose_rules_differ_are_refused(options, difference):
    he.evaluate("uniform", out="first", **QUICK)
    he.evaluate("uniform", out="second", **QUICK | options)
    with pytest.raises(ValueError, match=f"rules differ: first has {difference}"):
        he.load_scorecard(["first", "second"])


def test_two_agents_under_one_name_are_told_apart_by_their_play():
    cards = [
        he.evaluate({"Ours": partial(Hedge, rate=rate)}, out=f"{rate}/card", **QUICK)
        for rate in (1, 2)
    ]
    with pytest.warns(UserWarning, match="Ours stands for different agents"):
        joined = he.load_scorecard(["1/card", "2/card"])
    names = [name.replace("\\", "/") for name in joined.specs]
    assert names == ["Ours (1/card)", "Ours (2/card)", "uniform"]
    for card, name in zip(cards, joined.specs, strict=False):
        assert row_of(joined, name)["score"] == row_of(card, "Ours")["score"]


def test_a_baseline_that_played_otherwise_is_listed_once_with_a_warning(monkeypatch):
    first = he.evaluate(Hedge, out="first", **QUICK)
    monkeypatch.setattr("harmonic_agents.FixedStrategy.act", lambda self: [[1.0, 0, 0]])
    he.evaluate("ir-prm", out="second", **QUICK)
    with pytest.warns(UserWarning, match="uniform has other numbers in second than in first"):
        joined = he.load_scorecard(["first", "second"])
    assert list(joined.specs) == ["Hedge", "ir-prm", "uniform"]
    assert row_of(joined, "uniform") == row_of(first, "uniform")


def test_no_folder_is_refused():
    with pytest.raises(ValueError, match="one or more"):
        he.load_scorecard([])
