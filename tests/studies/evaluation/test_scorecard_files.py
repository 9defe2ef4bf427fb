"""What a scorecard leaves on disk: the stored card, tables, LaTeX and figures."""

import re
import shutil
import subprocess
import warnings
from itertools import pairwise

import pandas as pd
import pytest

import harmonic_env as he
from batched_agent import Hedge
from evaluation_helpers import QUICK, narrowed
from harmonic_env.plots import save_figure
from harmonic_env.studies.evaluation.scorecard import load_scorecard

HOSTILE = [
    r"[1]*a_b&c%d#e$f{g~h^i\input{x}<|>\"--!`",
    "=é λ 智能体 🙂\n\x1b[31m",
    "*" + "long/" * 30,
    "x" * 60,
]
LONG_SPEC = "magnetic:rate=0.123456789,temperature=0.000123456789"


@pytest.fixture(scope="module", autouse=True)
def few_games():
    with narrowed(["mild-3x3", "steep-2x3x4", "ladder-0.00", "ladder-1.00"]):
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return tmp_path_factory.mktemp("card")


@pytest.fixture(scope="module")
def card(saved):
    agents = {"Broken": type("Broken", (Hedge,), {"act": lambda self: "left"})}
    agents |= dict.fromkeys(HOSTILE, Hedge) | {LONG_SPEC: LONG_SPEC}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of Broken, and of glyphs
        return he.evaluate(agents, out=saved, **QUICK | {"seeds": 2})


def test_the_files(card, saved):
    trials = pd.read_csv(saved / "trials.csv")
    assert len(trials) == 7 * (4 + 3) * 2
    assert not trials.duplicated(["agent", "opponent", "game", "seed"]).any()
    assert f"'{HOSTILE[1]}" in set(trials.agent)
    assert list(trials)[-3:] == ["noise_std", "anytime_score", "regret_per_round"]
    assert len(pd.read_csv(saved / "scorecard.csv")) == 7 * (5 + 3 * 2)
    assert len(pd.read_csv(saved / "comparisons.csv")) == 6 * 6
    assert all((saved / name).stat().st_size > 10_000 for name in ("scorecard.png", "curves.png"))


@pytest.mark.parametrize("name", ["", "scorecard.npz", "scorecard.csv"])
def test_a_saved_card_comes_back_whole(card, saved, name):
    loaded = load_scorecard(saved / name)
    assert loaded == card
    pd.testing.assert_frame_equal(loaded.to_frame(), card.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.curves(), card.curves(), check_exact=True)
    assert loaded.to_latex() == (saved / "scorecard.tex").read_text()


def test_a_card_prints_as_its_tables(card):
    assert repr(card) == "<Scorecard of 7 agents: Suite 2, exact track, harmonic games, 20 queries>"
    assert re.search(r"^uniform +0\.00 +0\.00 +0\.\d{3}", str(card), re.MULTILINE)
    assert "* Broken failed on" in str(card)
    assert "\x1b" not in str(card)


def test_figures_and_latex_show_the_chosen_rows_by_rank(card, tmp_path):
    chosen = {"Last": "Broken", "Chance": "uniform", "Ours": HOSTILE[0]}
    ranked = ["Ours", "Chance", "Last *"]
    assert [label.get_text() for label in card.plot(chosen).axes[0].get_yticklabels()] == ranked
    curves = card.plot_curves(chosen)
    assert [label.get_text() for label in curves.legends[0].get_texts()] == ranked
    in_latex = re.findall(r"^(\S[^&\n]*?) & [$\d]", card.to_latex(chosen), re.MULTILINE)
    assert in_latex == [r"\textbf{Ours}", "Chance", r"\textbf{Last} *"]
    weights = [label.get_fontweight() for label in curves.legends[0].get_texts()]
    assert weights == ["bold", "normal", "bold"]
    save_figure(curves, tmp_path / "curves.svg")
    assert "Chance" in (tmp_path / "curves.svg").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="Did you mean 'uniform'"):
        card.plot(["unifrom"])


def test_the_latex_is_plain_and_holds_the_summarys_numbers(card):
    table = card.to_latex([LONG_SPEC])
    assert table.count(r"\begin{tabular}") == 1
    assert not re.search(r"[\d.,]\\allowbreak|allowbreak\{\}[\d.]", table)
    own = [row for row in card.summary if row["agent"] == LONG_SPEC]
    anytime, low, high = (own[0][f"anytime_score{end}"] for end in ("", "_low", "_high"))
    cells = [rf"{anytime:.2f} & \scriptsize [{low:.2f}, {high:.2f}]", f"{own[0]['score']:.2f}"]
    cells += [f"{row['regret_per_round']:.3f}" for row in own]
    assert " & ".join(cells) in table


def test_users_text_is_text_in_latex(card):
    table = card.to_latex({"[a&b%c{é}λ智]": "uniform", r"\x_--": "Broken"})
    assert r"{}[a\&b\%c\{\'{e}\}$\lambda$(U+667A)\allowbreak{}] &" in table
    assert r"\textbf{\textbackslash{}x\_-{}-} * &" in table


def test_the_curves_flag_an_agent_without_a_policy():
    class Hidden:
        def __init__(self, action_count):
            pass

        def act(self):
            return 0

        def observe(self, observation, reward):
            pass

    with pytest.warns(he.NoPolicyWarning):
        curves = he.evaluate({"Hidden": Hidden}, **QUICK).curves()
    assert set(curves.agent) == {"Hidden", "uniform"}
    assert curves.measured_on_draws.equals(curves.agent == "Hidden")


def test_a_new_card_leaves_no_file_of_the_one_that_it_replaces(saved, card, tmp_path, no_figures):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    he.evaluate("uniform", out=tmp_path, **QUICK)
    assert not (tmp_path / "comparisons.csv").exists()
    assert not (tmp_path / "curves.png").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_scores_by_shape_are_the_means_of_their_trials(card, saved):
    trials = card.to_frame().query("opponent == 'self-play' and agent == @LONG_SPEC")
    means = trials.groupby("game").anytime_score.mean()
    expected = {"3x3": means["mild-3x3"], "2x3x4": means["steep-2x3x4"]}
    for rows in card.by_shape, pd.read_csv(saved / "shapes.csv").to_dict("records"):
        found = {row["shape"]: row["anytime_score"] for row in rows if row["agent"] == LONG_SPEC}
        assert found == pytest.approx(expected)


def test_one_seeds_curves_claim_no_bands_and_have_a_readable_scale(card):
    assert "95% bands" in card.plot_curves("uniform").get_suptitle()
    agent = "regret-matching"  # whose regret a round falls just below 0.1
    figure = he.evaluate(agent, **QUICK | {"queries": 99}).plot_curves(agent)
    assert "bands" not in figure.get_suptitle()
    regret = figure.axes[1]
    low, high = regret.get_ylim()
    assert regret.get_yscale() == "symlog"
    labels = regret.get_yticklabels()
    shown = {label.get_text() for label in labels if low <= label.get_position()[1] <= high}
    assert {r"$\mathdefault{0}$", r"$\mathdefault{10^{-1}}$"} <= shown


def test_the_labels_of_small_scores_keep_apart():
    figure = he.evaluate("ftrl", **QUICK).plot()  # short names leave the panels wide
    for ax in figure.axes[:2]:
        ax.set_xlim(-0.16, 0.02)
    figure.draw_without_rendering()
    for ax in figure.axes[:2]:
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert len(boxes) >= 3
        assert all(right.x0 - left.x1 > left.height / 2 for left, right in pairwise(boxes))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_table_compiles(card, saved):
    paper = r"\documentclass{article}\begin{document}\input{scorecard}\end{document}"
    (saved / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper"]
    subprocess.run(command, cwd=saved, check=True, capture_output=True)
    assert not re.search("Missing character|Overfull", (saved / "paper.log").read_text())
