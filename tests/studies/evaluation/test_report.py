"""What tables and figures show of a scorecard."""

import re

import pytest

import harmonic_env as he
from batched_agent import Hedge
from evaluation_helpers import QUICK, Dice, narrowed, row_of
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite

BASELINES = ["optimistic", "optimistic:rate=0.001", "optimistic:rate=1", "ftrl:rate=1", "uniform"]


@pytest.fixture(scope="module")
def card():
    agents = {"Ours": Hedge, "Slow": "optimistic:rate=0.0001", "Hider": Dice}
    games = ["mild-3x3", "steep-3x3", "steep-2x3x4", "shapley"]
    with narrowed(games), pytest.MonkeyPatch.context() as patch:
        patch.setattr(DrawnSuite, "baselines", lambda suite: [[name] for name in BASELINES])
        with pytest.warns(UserWarning, match="Hider plays integers"):
            card = he.evaluate(agents, **QUICK | {"baselines": True, "seeds": 2})
        yield card


def table(text, title):
    """Each line's cells by its first, the header's too."""
    lines = text.partition(title)[2].partition("\n\n")[0].splitlines()[1:]
    return {name: cells for name, *cells in (re.split("  +", line) for line in lines)}


def test_by_default_it_shows_yours_the_papers_learners_and_the_best_of_each_family(card):
    assert row_of(card, "optimistic:rate=1")["anytime_score"] > max(
        row_of(card, name)["anytime_score"] for name in BASELINES[:2]
    )
    shown = {"Ours (yours)", "Slow (yours)", "Hider † (yours)", *BASELINES} - {BASELINES[1]}
    assert set(table(str(card), "by rank")) == {"Agent", *shown}
    assert "Lesser settings of the baselines are left out" in str(card)
    assert "0.001)" not in card.to_latex()
    labels = card.plot().axes[0].get_yticklabels()
    assert len(labels) == len(shown)
    bold = {label.get_text() for label in labels if label.get_fontweight() == "bold"}
    assert bold == {"Ours", "Slow", "Hider †"}

    everything = card.to_text(list(card.specs))
    assert set(table(everything, "by rank")) == {"Agent", *shown, BASELINES[1]}
    assert "left out" not in everything


def test_scores_by_shape_are_the_means_of_its_harmonic_games(card):
    trials = card.to_frame().query("agent == 'Ours' and opponent == 'self-play'")
    shown = table(str(card), "by shape of game")
    assert shown["Agent"] == ["3x3", "2x3x4"]
    for shape, cell in zip(shown["Agent"], shown["Ours (yours)"], strict=True):
        mean = trials[trials.game.str.endswith(shape)].anytime_score.mean()
        assert cell.startswith(f"{mean:.2f} [")


def test_a_comparison_names_its_agent_and_has_the_lead_beside_the_probability(card):
    shown = table(str(card), "Ours beside each")
    assert shown["Agent"] == ["P(Ours wins)", "Mean lead of Ours"]
    assert "Ours (yours)" not in shown
    row = next(r for r in card.comparisons if (r["agent"], r["baseline"]) == ("Ours", "optimistic"))
    lead = row_of(card, "Ours")["anytime_score"] - row_of(card, "optimistic")["anytime_score"]
    low, high = row["anytime_difference_low"], row["anytime_difference_high"]
    assert low < lead < high
    assert shown["optimistic"][1] == f"{lead:.3f} [{low:.3f},{high:.3f}]"
    assert f"{lead:.3f}".replace("-", "$-$") in card.to_latex(wide=True)


def test_regret_against_an_adversary_that_saw_no_policy_is_shown_nowhere(card):
    assert row_of(card, "Hider", "adversary")["measured_on_draws"]
    against = table(str(card), "Regret a round against")
    assert against["Hider † (yours)"][-1] == "no policy"
    assert re.match(r"0\.\d{3}", against["Hider † (yours)"][0])
    assert re.search(r"Hider.* & \\dag\{\} \\\\", card.to_latex())
    gains, regrets = card.plot_curves(["Hider", "Ours"]).axes
    assert (len(gains.lines), len(regrets.lines)) == (2, 1)
    lines = card.plot(["Hider", "Ours"]).axes[2].lines
    markers = [line.get_marker() for line in lines if len(line.get_xdata()) == 1]
    assert (markers.count("o"), markers.count("D")) == (2, 1)  # self-play, and the adversary


def test_a_notebook_shows_the_ranking(card):
    html = card._repr_html_()
    assert "Ours (yours)" in html
    assert f"<td>{row_of(card, 'Ours')['anytime_score']:.2f} [" in html
