"""What a finished sweep leaves for people: the table, TensorBoard curves and a figure."""

import shutil
import warnings
from collections.abc import Sequence

from harmonic_env._files import make_folder
from harmonic_env._text import slug
from harmonic_env.results.curves import log10_gap
from harmonic_env.results.event_file import EventFile
from harmonic_env.studies.sweeps.store import CURVES, FIGURE, TABLE, Quartiles, Sweep
from harmonic_env.studies.tables import write_csv

_COLUMNS = (
    "game", "agent", "seed", "nash_gap", "regret", "queries", "rounds", "rate", "extrapolation",
    "regularizer", "feedback", "noise_std", "actions", "dtype", "first_nash_gap", "engine", "error",
)  # fmt: skip
_MOST_GAMES_DRAWN = 8


def write_report(sweep: Sweep) -> None:
    players = range(max(cell["players"] for cell in sweep.manifest["grid"]["cells"]))
    by_player = [f"{column}_player_{i}" for column in ("regret", "rate") for i in players]
    write_csv(sweep.folder / TABLE, [*_COLUMNS, *by_player], sweep.rows())
    summaries = sweep.quartiles()
    for cell in summaries:
        if cell.nash_gap[1, 0] < 1e-15:
            warnings.warn(
                f"{cell.agent} began at an equilibrium of {cell.game}, so a small gap there says "
                "little about it",
                stacklevel=3,
            )
    _write_curves(sweep, summaries)
    _write_figure(sweep, summaries)


def _write_curves(sweep: Sweep, summaries: Sequence[Quartiles]) -> None:
    # They derive from the chunks, and a second file in a folder would draw backward curves.
    shutil.rmtree(sweep.folder / CURVES, ignore_errors=True)
    for index, cell in enumerate(summaries):
        if cell.failures == cell.runs:
            continue
        folder = sweep.folder / CURVES / f"{index}_{slug(cell.game)}_{slug(cell.agent)}"
        make_folder(folder)
        metrics = {
            "nash_gap": cell.nash_gap,
            "log10_nash_gap": log10_gap(cell.nash_gap, 1.0),
            "regret": cell.regret,
        }
        curves = {
            f"{metric}/{name}": curve
            for metric, three in metrics.items()
            for name, curve in zip(
                ("lower_quartile", "median", "upper_quartile"), three, strict=True
            )
        }
        with EventFile(folder) as events:
            events.scalars(cell.rounds, curves)


def _write_figure(sweep: Sweep, summaries: Sequence[Quartiles]) -> None:
    from harmonic_env.plots import save_figure, style

    games = list(dict.fromkeys(cell.game for cell in summaries))
    agents = list(dict.fromkeys(cell.agent for cell in summaries))
    drawn = games[:_MOST_GAMES_DRAWN]
    figure = style.new_figure(2, len(drawn))
    figure.set_figheight(3 * len(drawn) + 0.6 + 0.22 * -(-len(agents) // 2))
    for game, (gap_ax, regret_ax) in zip(
        drawn, figure.subplots(len(drawn), 2, squeeze=False), strict=True
    ):
        for cell in (cell for cell in summaries if cell.game == game):
            look = style.line_style(agents.index(cell.agent))
            for ax, (low, median, high) in (
                (gap_ax, style.loggable(cell.nash_gap)),
                (regret_ax, cell.regret),
            ):
                ax.plot(cell.rounds, median, label=style.plain(cell.agent, 60), **look)
                ax.fill_between(
                    cell.rounds, low, high, color=look["color"], alpha=0.15, linewidth=0
                )
        for ax, name in ((gap_ax, "Nash gap"), (regret_ax, "Largest regret")):
            ax.set_title(style.plain(game), fontsize="medium")
            if any(cell.failures < cell.runs for cell in summaries if cell.game == game):
                ax.set(xscale="log", yscale="log" if ax is gap_ax else "linear")
            style.finish(ax, "Round", name, with_legend=False)
    handles = gap_ax.get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    rest = f" (the first {len(drawn)} of {len(games)} games)" if len(games) > len(drawn) else ""
    figure.suptitle(f"Median and quartiles over {summaries[0].runs:,} seeds{rest}")
    save_figure(figure, sweep.folder / FIGURE)
