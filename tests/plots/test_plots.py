import numpy as np
import pytest
from matplotlib.figure import Figure

import harmonic_env as he
from harmonic_agents import FTRL
from harmonic_env import plots
from harmonic_env.plots import style
from harmonic_env.plots.equilibria import interior_equilibria
from helpers import close, events, safe_lineup

SIEGE = he.load_game("siege")


def played(spec, rounds=200, **options):
    game = he.load_game(spec)
    return he.run(game, safe_lineup(game), rounds, **options)


def longest_line(ax):
    return max((line.get_xydata() for line in ax.lines if line.get_linestyle() == "-"), key=len)


@pytest.mark.parametrize(
    ("spec", "panels"), [("siege", 3), ("cube", 3), ("rock-paper-scissors", 4), ("random:2x4x1", 5)]
)
def test_an_overview_suits_the_shape(spec, panels):
    figure = plots.overview(played(spec, 20))
    figure.set_layout_engine("none")  # which would draw it all twice
    figure.draw_without_rendering()
    assert len(figure.axes) == panels


@pytest.mark.parametrize(
    ("extension", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_formats(tmp_path, extension, mark):
    figure = Figure(figsize=(1, 1))
    figure.suptitle(style.plain("$\\bad$"))
    plots.save_figure(figure, tmp_path / f"f.{extension}")
    assert (tmp_path / f"f.{extension}").read_bytes().startswith(mark)


def test_names_that_look_like_mathematics_stay_text():
    names = {"player_names": ["_a", "$\\frac$"], "action_names": [["$^$", "b"], ["c", "d"]]}
    figure = plots.overview(played(he.Game(SIEGE.payoffs, name="$\\bad$", **names), 20))
    figure.draw_without_rendering()
    players = figure.axes[2].get_legend().get_texts()[:2]
    assert [text.get_text() for text in players] == [" _a", r"\$\frac\$"]


def test_curves_show_the_results_numbers_on_the_ax_given():
    result, (gap_ax, regret_ax) = played("siege"), Figure().subplots(2)
    assert plots.plot_nash_gap(result, gap_ax).get_yscale() == "log"
    close(gap_ax.lines[0].get_ydata(), result.nash_gap)
    regret, bound = plots.plot_regret(result, regret_ax).lines[:2]
    close(regret.get_ydata(), result.regret[:, 0])
    close(bound.get_ydata(), result.regret_bound[0])
    orbit = he.flow(SIEGE, None, 20)
    close(plots.plot_distance(orbit).lines[-1].get_xdata(), [7.70339, 15.40678], 1e-5)


@pytest.mark.parametrize("engine", ["env", "compiled"])
def test_a_saved_portrait_is_smooth_however_thin_the_records(tmp_path, engine):
    folder = played("siege", 3_000, record_every=500, log_dir=tmp_path, engine=engine).folder
    ax = plots.plot_portrait(he.load_result(folder))
    full = np.hstack(played("siege", 3_000, record_every=1).strategies)[:, ::2]
    drawn_length, true_length = (
        np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in (longest_line(ax), full)
    )
    assert drawn_length > 0.97 * true_length
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Army: P(Attack)", "Fortress: P(Defend)")


def test_records_too_far_apart_are_not_joined():
    (result,) = he.run_batch([SIEGE], [safe_lineup(SIEGE, FTRL)], 100_000)
    assert np.abs(np.diff(longest_line(plots.plot_portrait(result)), axis=0)).max() < 0.15


@pytest.mark.parametrize("spec", ["cube", "random:2x2x2:seed=3"])
def test_the_curve_of_equilibria(spec):
    game = he.load_game(spec)
    points = interior_equilibria(game)
    points = points[np.isfinite(points).all(axis=1)]
    close([game.nash_gap([(p, 1 - p) for p in point]) for point in points[::20]], 0, 1e-7)
    center = [q[0] for q in he.strategic_center(game).strategies]
    assert np.abs(points - center).max(axis=1).min() < 2e-3


def test_the_portrait_reaches_the_image_tab(tmp_path):
    result = played("cube", log_dir=tmp_path)
    plots.log_portrait(result)
    reader = events(result.folder)
    assert reader.Images("portrait")[0].encoded_image_string.startswith(b"\x89PNG")
    assert len(reader.Scalars("nash_gap")) == 200


def test_a_portrait_of_two_games_is_refused():
    with pytest.raises(ValueError, match="one game"):
        plots.plot_portrait([played("siege"), played("matching-pennies")])


def test_a_flow_of_many_swings_shows_six_and_the_range_of_the_rest():
    orbit = he.flow("siege", None, 250, tolerance=1e-8)  # 32 periods, with two swings each
    ax = plots.plot_distance(orbit)
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(3 * 7.70339, abs=0.2)
    assert ax.collections[0].get_datalim(ax.transData).y1 == pytest.approx(
        orbit.distance.max(), 1e-2
    )
    assert "log scale" in ax.get_xlabel()
    assert plots.plot_distance(he.flow("siege", None, 30)).get_xlabel() == "Time"


def test_curves_against_queries_count_probes():
    runs = [he.run("siege", name, 30, seed=0) for name in ("ftrl", "extra-step")]
    rounds = np.arange(1, 31)
    for plot in (plots.plot_nash_gap, plots.plot_regret):
        ax = plot(runs, against="queries", labels=["one", "two"])
        lines = {line.get_label(): line for line in ax.lines}
        close(lines["one"].get_xdata(), rounds)
        close(lines["two"].get_xdata(), 2 * rounds)
        assert ax.get_xlabel() == "Queries"


def test_the_gap_of_the_average_strategies_is_drawn_beside_the_last_iterates():
    result = played("siege", 30)
    last, average = result.plot(average=True).axes[1].lines
    means = [x.cumsum(axis=0) / result.rounds[:, None] for x in result.strategies]
    close(last.get_ydata(), result.nash_gap)
    close(average.get_ydata(), SIEGE.nash_gap(means))
    assert average.get_label().endswith(": average")


def test_a_flow_has_no_queries_and_no_average():
    orbit = he.flow(SIEGE, None, 1)
    with pytest.raises(ValueError, match="a flow makes no queries"):
        plots.overview(orbit, against="queries")
    with pytest.raises(ValueError, match="a flow keeps none"):
        plots.overview(orbit, average=True)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_log_axis_ends_where_rounding_does(scale, tmp_path):
    game = he.Game(scale * np.array([np.eye(2), np.eye(2)]))
    result = he.run(game, f"ftrl:rate={4 / scale}", 100, tmp_path, seed=0)
    assert 0 < result.nash_gap[-1] < 1e-150 * scale
    assert 1e-19 < plots.plot_nash_gap(result).get_ylim()[0] / scale < 1e-17
    logged = events(result.folder).Scalars("log10_nash_gap")[-1].value
    assert logged == pytest.approx(np.log10(1e-17 * scale))
