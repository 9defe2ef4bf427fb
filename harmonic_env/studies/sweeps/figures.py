"""Which figure a sweep gets."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from harmonic_env._arguments import one_of
from harmonic_env.plots.trajectories import CLOCKS, ROUND
from harmonic_env.studies.sweeps.curve_figure import draw_curves
from harmonic_env.studies.sweeps.figure_parts import axis_values, by_lineup, numeric_axes
from harmonic_env.studies.sweeps.heat_maps import draw_heat_maps
from harmonic_env.studies.sweeps.score_figure import draw_over_axis, draw_over_potentialness
from harmonic_env.studies.sweeps.summaries import Summary

_POTENTIALNESS = "potentialness"


def draw_sweep(
    summaries: Sequence[Summary],
    against: str | None = None,
    *,
    average: bool = False,
    of_means: bool = False,
) -> Figure:
    """`Sweep.plot`, off the screen. `of_means` says what the summaries' bands are."""
    wants_curves = average or of_means
    if against is None and not wants_curves:
        return _draw_summary(summaries)
    axes = list(axis_values(summaries))
    against = ROUND if against is None else _checked_choice(against, axes)
    if against in CLOCKS and against not in axes:
        return draw_curves(summaries, against, average, of_means)
    if wants_curves:
        raise ValueError(
            f"`average` and `mean` are for the curves, against round or queries, not {against}"
        )
    if against in axes:
        return draw_over_axis(summaries, against)
    return draw_over_potentialness(summaries)


def _draw_summary(summaries: Sequence[Summary]) -> Figure:
    """The scores over one numeric axis, the heat map of two, or else the curves."""
    axes = {axis for cells in by_lineup(summaries).values() for axis in numeric_axes(cells)}
    if len(axes) == 1:
        return draw_over_axis(summaries, axes.pop())
    return draw_heat_maps(summaries) or draw_curves(summaries)


def _checked_choice(against: str, axes: list[str]) -> str:
    """An axis may also be spelled as its column, or as on the command line."""
    if isinstance(against, str) and against not in axes:
        column = against.replace("-", "_").removeprefix("option_")
        key = "lambda" if column == "extrapolation" else column
        if key in axes:
            return key
    return one_of(against, [*axes, _POTENTIALNESS, *CLOCKS], "axis")
