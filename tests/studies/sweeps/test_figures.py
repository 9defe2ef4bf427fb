"""Which figure a sweep gets, and the numbers in it."""

import numpy as np
import pytest
from scipy import stats

import harmonic_env as he
from harmonic_env.studies.sweeps.comparison import side_by_side
from harmonic_env.studies.sweeps.figures import draw_sweep
from helpers import DATA, close
from sweep_helpers import quick_sweeps

GAMES = ["random:2x3", "random:3x3"]
RATES = [0.01, 0.1, 1, 10]


class Stubborn:
    def __init__(self, action_count, rate=0.1):
        if rate > 5:
            raise RuntimeError("too fast")
        self.weights = 1 + rate * np.arange(action_count)

    def act(self):
        return self.weights

    def observe(self, payoffs, reward):
        pass


@pytest.fixture
def swept(project, monkeypatch):
    quick = quick_sweeps(monkeypatch)

    def sweep(games, agents, seeds=3, rounds=20, out="out", **options):
        quick(games, agents, seeds, rounds, out=out, **options)
        return he.load_sweep(out)

    return sweep


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves(ax):
    return [line for line in ax.lines if line.get_marker() == "o"]


def test_one_numeric_axis_gives_the_scores_over_it(swept):
    agents = {"$A$": "magnetic", "B": "regret-matching"}
    sweep = swept([*GAMES, "matching-pennies"], agents, rates=RATES[::-1])
    figure, frame = sweep.plot(), sweep.to_frame().query("game != 'matching-pennies'")
    assert figure.get_suptitle() == "Mean scores and 95% intervals over 3 seeds, in 2 of 3 games"
    assert legend(figure) == [r"\$A\$", "B"]
    for ax, score in zip(figure.axes, ("score", "anytime_score"), strict=True):
        by_seed = frame.query("agent != 'B'").groupby(["rate", "seed"])[score].mean().unstack()
        means, level = by_seed.mean(axis=1), frame.query("agent == 'B'")[score].mean()
        close(ax.lines[0].get_xydata(), np.column_stack([RATES, means]))
        close(ax.lines[1].get_ydata(), level)
        x, y = ax.collections[0].get_paths()[0].vertices.T
        interval = stats.t.interval(0.95, 2, means[1], stats.sem(by_seed.loc[1]))
        close(np.unique(y[x == 1]), np.clip(interval, -2, 10))
        close(ax.lines[2].get_xydata(), [[means.idxmax(), means.max()]])
        best = "B" if level > means.max() else rf"\$A\$ at {means.idxmax():g}"
        assert ax.get_title() == f"Best: {best}, with {max(level, means.max()):.3g}"
        assert (ax.get_xlabel(), ax.get_xscale()) == ("rate", "log")


def test_two_numeric_axes_give_the_heat_map_or_a_line_for_each_other_value(swept):
    sweep = swept(GAMES[0], "magnetic", 1, rates=[0.1, 0.2, 0.3], axes={"temperature": [0.5, 1]})
    assert sweep.plot().axes[0].images
    figure = sweep.plot(against="rate")
    assert legend(figure) == ["magnetic, temperature=0.5", "magnetic, temperature=1"]
    assert figure.axes[0].get_xscale() == "linear"
    close(curves(figure.axes[0])[1].get_ydata(), sweep.to_frame().query("temperature == 1").score)
    with pytest.raises(ValueError, match="Did you mean 'temperature'"):
        sweep.plot(against="temprature")
    with pytest.raises(ValueError, match="no game of the sweep has a potentialness"):
        sweep.plot(against="potentialness")
    with pytest.raises(ValueError, match="are for the curves"):
        sweep.plot(against="rate", average=True)


def test_the_legend_tells_of_failures_and_of_seeds_that_are_alike(swept):
    with pytest.warns(UserWarning, match="3 of 6 runs failed"):
        failing = swept("siege", {"S": Stubborn}, rates=[1, 10])
    assert legend(failing.plot()) == ["S (with 3 that failed)"]
    assert curves(failing.plot().axes[0])[0].get_ydata()[1] == -2
    alike = swept("siege", {"S": Stubborn}, out="alike")
    assert legend(alike.plot())[0] == "S (the same run in every seed)"


def test_a_sweep_in_which_all_runs_fail_still_has_a_figure(swept):
    with pytest.warns(UserWarning, match="9 of 9 runs failed"):
        sweep = swept("matching-pennies", {"S": Stubborn}, rates=[10, 100, 1_000])
    figure = sweep.plot()
    figure.draw_without_rendering()
    assert legend(figure) == ["S (without 9 that failed)"]


@pytest.mark.filterwarnings("ignore:.* runs failed")
def test_a_failure_is_never_best_for_want_of_other_scores(swept):
    games, agents = ["siege", "random:2x3:potentialness=0"], {"S": Stubborn}
    sweep = swept(games, agents, 2, rounds=10, rates=[1, 10])  # too few for an anytime score
    figure = sweep.plot()
    (ax,) = figure.axes
    score = sweep.to_frame().query("game == 'siege' and rate == 1").score.mean()
    close(curves(ax)[0].get_ydata(), [score, -2])
    assert ax.get_title() == f"Best: S at 1, with {score:.3g}"
    assert figure.get_suptitle().endswith("in 1 of 2 games")
    (gap_ax,) = sweep.plot(against="potentialness").axes
    assert gap_ax.get_ylabel().startswith("Last gap")
    assert gap_ax.figure.get_suptitle().startswith("Nash gaps over 2 seeds")


def test_games_without_a_score_show_their_gaps(swept):
    changing = "changing:siege+matching-pennies:every=8"
    sweep = swept(["matching-pennies", changing], "magnetic", rates=[0.1, 1])
    fixed_ax, changing_ax = sweep.plot().axes
    by_game = sweep.to_frame().groupby(["game", "rate"])
    medians = by_game.nash_gap.median()["matching-pennies"]
    close(curves(fixed_ax)[0].get_ydata(), medians)
    close(curves(changing_ax)[0].get_ydata(), by_game.mean_nash_gap.mean()[changing])
    assert f"Best: magnetic at {medians.idxmin():g}," in fixed_ax.get_title()


def test_several_sweeps_are_compared_only_on_the_games_that_they_share(swept):
    first = swept(GAMES, "magnetic", out="a", rates=[0.1, 1])
    second = swept(GAMES[:1], {"Other": "magnetic:temperature=1"}, 2, out="b", rates=[0.1, 1])
    figure = draw_sweep(side_by_side([first, second], of_means=False))
    assert figure.get_suptitle().endswith("2 to 3 seeds, in 1 of 2 games")
    scores = first.to_frame().groupby(["game", "rate"]).score.mean()[GAMES[0]]
    close(curves(figure.axes[0])[0].get_ydata(), scores)


def test_scores_against_potentialness_have_a_line_for_each_kind_of_game(swept):
    ladder = ["random:2x3:potentialness=1", he.random_game((2, 3), 0.25, seed=1)]
    sweep = swept([*ladder, "suite:ladder-0.50", "siege"], "magnetic", 2)
    figure = sweep.plot(against="potentialness")
    scores = sweep.to_frame().groupby("game", sort=False).score.mean().to_numpy()
    assert legend(figure) == ["magnetic in random:2x3", "magnetic in suite:ladder"]
    assert figure.get_suptitle().endswith("in 3 of 4 games")
    first, second = curves(figure.axes[0])
    close(first.get_xydata(), [[0.25, scores[1]], [1, scores[0]]])
    close(second.get_xydata(), [[0.5, scores[2]]])


def test_at_a_potentialness_of_0_there_is_a_gap_but_no_score(swept):
    sweep = swept([f"random:2x3:potentialness={share}" for share in (0, 1)], "magnetic")
    score_ax, _, gap_ax = sweep.plot(against="potentialness").axes
    assert np.isnan(curves(score_ax)[0].get_ydata()).tolist() == [True, False]
    assert score_ax.get_title() == "No score where uniform play is an equilibrium"
    close(curves(gap_ax)[0].get_ydata(), sweep.to_frame().groupby("game").nash_gap.median())


def test_curves_against_queries_and_with_the_average(swept):
    sweep = swept("siege", ["ftrl", "extra-step"], 1, extrapolations=[0.5, 1])
    assert sweep.plot(against="extrapolation").axes[0].get_xlabel() == "lambda"
    ax = sweep.plot(against="queries", average=True).axes[0]
    table = sweep.curves().query("agent == 'ftrl'")
    last, average, probing = ax.lines[:3]
    close(last.get_xydata(), table[["round", "nash_gap"]])
    close(average.get_xydata(), table[["round", "average_gap"]])
    close(probing.get_xdata(), 2 * table["round"])


@pytest.mark.parametrize(
    ("options", "lack"),
    [({"against": "queries"}, "the queries"), ({"average": True}, "the gap of")],
)
def test_what_an_older_sweep_lacks_is_refused(options, lack):
    with pytest.raises(ValueError, match=f"an older harmonic-env stored .* without {lack}"):
        he.load_sweep(DATA / "sweep_v1").plot(**options)


def test_no_log_scale_reaches_far_below_rounding(swept):
    axes = {"rates": [4, 5], "extrapolations": [0.5, 1]}
    sweep = swept("coordination", "optimistic", 2, 100, **axes)
    assert sweep.to_frame().nash_gap.max() < 1e-100
    assert sweep.plot(against="round").axes[0].get_ylim()[0] > 1e-20
    assert sweep.plot(against="rate").axes[0].get_ylim()[0] > 1e-20
    assert sweep.plot().axes[0].images[0].norm.vmin > 1e-20
