"""Which figures pyplot gets. A real notebook is tried in `test_notebook.py`."""

from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from matplotlib import pyplot

import harmonic_env as he
from harmonic_env import plots
from harmonic_env.plots import screen, style


@pytest.fixture(scope="module")
def result():
    return he.run("siege", "optimistic", 5, seed=0)


@pytest.fixture(autouse=True)
def no_open_figures():
    pyplot.close("all")


def open_figures():
    return [pyplot.figure(number) for number in pyplot.get_fignums()]


def test_each_figure_is_open_once_for_plt_show(result):
    cube = he.run("cube", "optimistic", 5, seed=0)
    panels = (plots.plot_nash_gap, plots.plot_regret, plots.plot_distance, plots.plot_strategies)
    axes = [plot(result) for plot in (*panels, plots.plot_portrait)]
    axes += [plots.plot_portrait(cube), plots.plot_field(result.game)]
    figures = [*(ax.figure for ax in axes), result.plot()]
    assert open_figures() == figures


@pytest.mark.skipif(matplotlib.__version_info__ < (3, 11), reason="it takes no finished figure")
def test_figures_still_show_if_pyplot_insists_on_a_class(result, monkeypatch):
    def only_classes(*args, **options):
        raise TypeError("FigureClass must be a subclass of Figure")

    drawn = []
    monkeypatch.setattr(pyplot, "new_figure_manager", only_classes)
    monkeypatch.setattr(pyplot, "draw_if_interactive", lambda: drawn.append(pyplot.gcf()))
    figure = plots.plot_regret(result).figure
    assert open_figures() == drawn == [figure]


def test_a_refusal_or_a_logged_portrait_leaves_none_open(result, tmp_path):
    with pytest.raises(ValueError, match="Did you mean 'queries'"):
        plots.plot_nash_gap(result, against="querys")
    with pytest.raises(ValueError, match="Did you mean 'round'"):
        result.plot(against="rounds")
    with pytest.raises(ValueError, match="the player must be"):
        plots.plot_strategies(result, player=2)
    plots.log_portrait(result, tmp_path)
    assert open_figures() == []


def test_a_loop_that_saves_keeps_only_the_latest_open(tmp_path):
    unsaved = [screen.on_screen(style.new_figure()) for _ in range(21)]
    saved = [screen.on_screen(style.new_figure()) for _ in range(12)]
    for figure in saved:
        plots.save_figure(figure, tmp_path / "empty.svg")
    assert open_figures() == [*unsaved, *saved[-10:]]


def test_figures_are_saved_where_no_window_can_open(result, tmp_path, monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(plots.plot_nash_gap, result).result()

    def no_display(*args, **options):
        raise ImportError("Cannot load backend 'TkAgg', as 'headless' is currently running")

    monkeypatch.setattr(pyplot, "new_figure_manager", no_display)
    plots.save_figure(plots.plot_regret(result).figure, tmp_path / "regret.svg")
    assert (tmp_path / "regret.svg").stat().st_size > 1_000
    assert open_figures() == []
