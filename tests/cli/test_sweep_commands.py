import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harmonic_env as he
from harmonic_env.cli.sweep import _read_axes
from harmonic_env.studies.sweeps.figures import draw_sweep
from helpers import DATA, close


def test_run_replays_a_row_of_a_mixed_sweep(harmonic):
    common = "--feedback bandit --feedback mixed --rounds 30 --json"
    grid = "--game random:2x3 --lineup 'exp3 vs magnetic' --axis temperature=0.1,1 --seeds 3"
    summary = harmonic(f"sweep {grid} --workers 1 --out s {common}")["configurations"][1]
    rows = pd.read_csv("s/results.csv").query("temperature == 1")
    assert summary["agent"] == "exp3 vs magnetic:temperature=1"
    close(summary["median_average_gap"], rows.average_gap.median())
    run = harmonic(f"run random:2x3 --agent exp3 --agent magnetic:temperature=1 --seed 2 {common}")
    close(run["nash_gap"], rows.nash_gap.iloc[2])


def test_an_axis_is_split_at_the_commas_between_values():
    texts = ["a=1, 2", "a=3", "b=(4,4),[5, 6]", "regularizer=entropic,tsallis,q=0.2,tsallis:q=0.3"]
    assert _read_axes(texts) == {
        "a": ["1", "2", "3"],
        "b": ["(4,4)", "[5, 6]"],
        "regularizer": ["entropic", "tsallis,q=0.2", "tsallis:q=0.3"],
    }


def test_plot_draws_a_sweep_and_the_mean_has_students_interval(harmonic, project):
    folder = DATA / "sweep_v2"
    for name, flag in (("median", ""), ("mean", "--mean")):
        harmonic(f"plot {shlex.quote(str(folder))} {flag} --out {name}.svg")
        assert name.capitalize() in (project / f"{name}.svg").read_text()
    sweep = he.load_sweep(folder)
    regrets = sweep.to_frame().regret[:3]
    ax = draw_sweep(sweep._summaries(of_means=True), of_means=True).axes[1]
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
    ],
)
def test_bad_input(harmonic, line, message):
    assert message in harmonic(line.format(data=shlex.quote(str(DATA))), status=1)
