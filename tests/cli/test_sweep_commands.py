import html
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harmonic_env as he
from harmonic_env.cli.sweep import _read_axes
from harmonic_env.studies.sweeps.comparison import side_by_side
from harmonic_env.studies.sweeps.figures import draw_sweep
from harmonic_env.studies.sweeps.heat_maps import draw_cross_play, draw_heat_maps
from harmonic_env.studies.sweeps.result import store_of
from helpers import DATA, close
from sweep_helpers import skip_pictures, skip_workers


def test_run_replays_a_row_of_a_mixed_sweep(harmonic, monkeypatch):
    skip_pictures(monkeypatch)
    common = "--feedback bandit --feedback mixed --rounds 30 --json"
    grid = "--game random:2x3 --lineup 'exp3 vs magnetic' --axis temperature=0.1,1 --seeds 3"
    summary = harmonic(f"sweep {grid} --workers 1 --out s {common}")["configurations"][1]
    rows = pd.read_csv("s/results.csv").query("temperature == 1")
    assert summary["agent"] == "exp3 vs magnetic:temperature=1"
    close(summary["median_average_gap"], rows.average_gap.median())
    run = harmonic(f"run random:2x3 --agent exp3 --agent magnetic:temperature=1 --seed 2 {common}")
    close(run["nash_gap"], rows.nash_gap.iloc[2])


def test_failed_runs_are_retried_and_the_reward_can_be_noisy(harmonic, project, monkeypatch):
    skip_pictures(monkeypatch)
    skip_workers(monkeypatch)
    (project / "mine.py").write_text(
        "import os, harmonic_agents\n"
        "def mine(actions):\n"
        "    os.stat('ready')\n"
        "    return harmonic_agents.FTRL(actions, 0.1)\n"
    )
    line = "sweep --game siege --agent mine.py:mine --seeds 2 --rounds 20 --out s --noise-std 0.1"
    assert "--retry-failed" in harmonic(f"{line} --noisy-reward", status=1)
    (project / "ready").touch()
    summary = harmonic(f"{line} --noisy-reward --retry-failed --json")
    rows = pd.read_csv("s/results.csv")
    assert rows.noisy_reward.all()
    close(summary["mean_anytime_scores"]["mine.py:mine"], rows.anytime_score.mean(skipna=False))


def test_an_axis_is_split_at_the_commas_between_values():
    texts = ["a=1, 2", "a=3", "b=(4,4),[5, 6]", "regularizer=entropic,tsallis,q=0.2,tsallis:q=0.3"]
    assert _read_axes(texts) == {
        "a": ["1", "2", "3"],
        "b": ["(4,4)", "[5, 6]"],
        "regularizer": ["entropic", "tsallis,q=0.2", "tsallis:q=0.3"],
    }


def test_plot_draws_a_sweep_and_the_mean_has_students_interval(harmonic, project):
    folder = DATA / "sweep_v2"
    for name, flag in (("median", "--against round"), ("mean", "--mean")):
        harmonic(f"plot {shlex.quote(str(folder))} {flag} --out {name}.svg")
        assert name.capitalize() in (project / f"{name}.svg").read_text()
    sweep = he.load_sweep(folder)
    regrets = sweep.to_frame().regret[:3]
    ax = draw_sweep(store_of(sweep).summaries(of_means=True), of_means=True).axes[1]
    close(ax.lines[0].get_ydata()[-1], regrets.mean())
    x, y = ax.collections[0].get_paths()[0].vertices.T
    close(np.unique(y[x == 20]), stats.t.interval(0.95, 2, regrets.mean(), stats.sem(regrets)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep --game siege --out s --axis rate", "written as temperature=0.1,0.3"),
        ("sweep --game siege --out s --lineup ftrl,exp3", "written as 'mine.py:Mine vs"),
        ("sweep --game siege --out s --rounds 10000000000000000000", "must be at most"),
        ("plot {data}/run_v1 --mean", "--mean is for a sweep"),
        ("plot {data}/run_v1 {data}/sweep_v1", "drawn alone"),
        ("plot {data}/sweep_v2 --heat-map", "has no line-up with two numeric axes"),
        ("plot {data}/sweep_v2 --cross-play", "has no cross-play"),
        ("plot {data}/sweep_v2 --row ftrl", "--row is for a scorecard"),
    ],
)
def test_bad_input(harmonic, line, message):
    assert message in harmonic(line.format(data=shlex.quote(str(DATA))), status=1)


def texts(path):
    """matplotlib keeps each text of an SVG in a comment beside its outline."""
    return [html.unescape(text) for text in re.findall(r"<!-- (.*?) -->", path.read_text())]


def test_the_summary_and_the_heat_map_show_the_median_and_the_worst(harmonic, project):
    grid = "--game random:2x3 --game siege --agent MMD=magnetic --rate 1 --rate 0.1"
    line = f"sweep {grid} --axis temperature=1,0.01 --seeds 5 --rounds 30 --workers 1 --out s"
    summary = harmonic(f"{line} --json")
    frame = pd.read_csv("s/results.csv")
    gaps = frame.query("game == 'siege' and rate == 0.1 and temperature == 1").nash_gap
    own = summary["configurations"][6]
    assert own["agent"] == "MMD (rate=0.1, temperature=1)"
    keys = ("lower_quartile", "median", "upper_quartile", "worst")
    close([own[f"{key}_nash_gap"] for key in keys], gaps.quantile([0.25, 0.5, 0.75, 1]))
    scores = frame.groupby(["rate", "temperature"]).score.mean().unstack()
    close(summary["mean_scores"][own["agent"]], scores.loc[0.1, 1])
    close(own["mean_nash_gap"], frame.mean_nash_gap[gaps.index].mean())
    assert (project / summary["heat_map"]).is_file()
    assert (project / summary["picture"]).stat().st_size > 10_000
    panels = [
        ax for ax in draw_heat_maps(store_of(he.load_sweep("s")).summaries()).axes if ax.images
    ]
    medians = frame.groupby(["game", "rate", "temperature"]).nash_gap.median().unstack()
    close([ax.images[0].get_array() for ax in panels], [scores, *np.split(medians.to_numpy(), 2)])
    assert f"{gaps.median():.2g}\n({gaps.max():.2g})" == panels[2].texts[1].get_text()


def test_cross_play_prints_the_rewards_and_draws_a_matrix_for_each_value(harmonic, project):
    grid = "--game siege --agent A=magnetic --agent regret-matching --rate 0.1 --rate 1"
    printed = harmonic(f"sweep {grid} --cross-play --seeds 2 --rounds 20 --workers 1 --out s")
    frame = pd.read_csv("s/results.csv")
    means = (
        frame[frame.rate != 0.1].groupby(["first_agent", "second_agent"]).mean(numeric_only=True)
    )
    assert "{:.4g}, {:.4g}".format(*means.filter(like="mean_reward").iloc[1]) in printed
    assert "cross_play.png" in printed
    panels = [
        ax for ax in draw_cross_play(store_of(he.load_sweep("s")).summaries()).axes if ax.images
    ]
    assert [ax.get_title() for ax in panels] == ["siege\nrate=0.1", "siege\nrate=1"]
    close(panels[1].images[0].get_array(), means.mean_reward_player_0.unstack())


def test_several_sweeps_share_a_figure_that_marks_the_switches(harmonic, project, monkeypatch):
    game = "changing:siege+matching-pennies:every=8"
    with monkeypatch.context() as patch:
        skip_pictures(patch)
        he.sweep(game, ["ftrl", "magnetic"], 2, 20, "logs/a", workers=1, swap_regret=True)
        he.sweep(game, "ftrl", 2, 30, "logs/b", workers=1, noise_std=0.1)
    with warnings.catch_warnings(action="default"):
        harmonic("plot logs --out both.svg")
    expected = {"ftrl (a)", "ftrl (b)", "magnetic", "switch every 8", "Largest swap regret"}
    assert expected <= set(texts(project / "both.svg"))
    with pytest.warns(UserWarning, match=r"a has noise_std 0\.0, but .*b has 0\.1"):
        cells = side_by_side([he.load_sweep(f"logs/{name}") for name in "ab"], of_means=False)
    marks = draw_sweep(cells).axes[0].collections[-1].get_segments()
    assert [segment[0, 0] for segment in marks] == [9, 17, 25]


def test_plot_draws_the_chosen_rows_of_a_scorecard(harmonic, project):
    folder = shlex.quote(str(DATA / "scorecard_v1"))
    for flag in ("", "--curves"):
        harmonic(f"plot {folder} --row Renamed=Ours {flag} --out card.svg")
        shown = set(texts(project / "card.svg"))
        assert "Renamed" in shown
        assert not {"Ours", "uniform"} & shown
