"""Whole figures, and where they are saved."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harmonic_env._arguments import one_of
from harmonic_env._files import PathLike, atomic_write, make_folder
from harmonic_env.games.base import title
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.plots import style
from harmonic_env.plots.curves import plot_distance, plot_nash_gap, plot_regret, plot_strategies
from harmonic_env.plots.network import plot_gap_histogram, plot_network
from harmonic_env.plots.portraits import CUBE, SQUARE, has_portrait, plot_portrait
from harmonic_env.plots.screen import on_screen
from harmonic_env.plots.trajectories import (
    ROUND,
    Runs,
    SingleRun,
    game_of,
    labelled,
    of_single_games,
)
from harmonic_env.results.event_file import EventFile
from harmonic_env.results.result import Result, Results, copies_remark
from harmonic_env.theory.flow import Orbit

Panel = tuple[Callable[[Axes], object], str | None]  # what draws it, and its projection

_MOST_PANELS = 6


def overview(
    runs: Runs, *, labels: Sequence[str] | None = None, against: str = ROUND, average: bool = False
) -> Figure:
    """What suits the runs: portraits, strategies or a graph; gap or distance; regret.

    `against` and `average` are as in `plot_nash_gap`.
    """
    return on_screen(draw_overview(runs, labels, against, average))


def draw_overview(
    runs: Runs, labels: Sequence[str] | None = None, against: str = ROUND, average: bool = False
) -> Figure:
    """`overview`, off the screen."""
    each = [run for run, _ in labelled(runs, labels)]
    singles = [run for run in each if not isinstance(run, Results)]
    panels = _strategy_panels(singles, labels) if len(singles) == len(each) else []
    if all(isinstance(run, Orbit) for run in each) and not average:
        panels.append((partial(plot_distance, each, labels=labels), None))
    else:
        gaps = partial(plot_nash_gap, each, labels=labels, against=against, average=average)
        panels.append((gaps, None))
    panels.append((partial(plot_regret, each, labels=labels, against=against), None))
    figure = _lay_out(panels)
    if len(games := {title(game_of(run)) for run in each}) == 1:
        figure.suptitle(style.plain(games.pop(), 80))
    remarks = (copies_remark(run) for run in each if isinstance(run, Results))
    if remark := next(filter(None, remarks), None):
        style.footnote(figure, remark[0].upper() + remark[1:])
    return figure


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write PNG, PDF or SVG, by the extension."""
    path = Path(path).expanduser()
    extension = one_of(path.suffix.lower(), (".png", ".pdf", ".svg"), "picture format")
    make_folder(path.parent)
    # Publishers' checks refuse matplotlib's default Type 3 fonts.
    with atomic_write(path) as file, rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=extension[1:], dpi=150)


def log_portrait(run: SingleRun, folder: PathLike | None = None) -> None:
    """Add the portrait to TensorBoard's image tab, in `folder`: by default the run's own."""
    folder = folder or (run.folder if isinstance(run, Result) else None)
    if folder is None:
        raise ValueError("the run has no folder: give run() a log_dir, or pass a folder")
    picture = io.BytesIO()
    _lay_out(_strategy_panels([run], None)).savefig(picture, format="png", dpi=120)
    with EventFile(Path(folder)) as events:
        events.image(
            "portrait", picture.getvalue(), int(run.rounds[-1]) if isinstance(run, Result) else 0
        )


def _strategy_panels(runs: list[SingleRun], labels: Sequence[str] | None) -> list[Panel]:
    game = runs[0].game
    players = range(min(game.num_players, _MOST_PANELS))
    if any(run.game != game for run in runs):
        return []
    if isinstance(game, NetworkGame) and game.num_players > len(CUBE):
        graphs: list[Panel] = [
            (partial(plot_network, run, label=labels[k] if labels else None), None)
            for k, run in enumerate(runs[: _MOST_PANELS - 1])
        ]
        return [*graphs, (partial(plot_gap_histogram, runs, labels=labels), None)]
    if game.shape in (SQUARE, CUBE):
        return [(partial(plot_portrait, runs, labels=labels), "3d" if game.shape == CUBE else None)]
    if has_portrait(game.shape):
        return [(partial(plot_portrait, runs, labels=labels, player=i), None) for i in players]

    def series(run: SingleRun, label: str, player: int, ax: Axes) -> None:
        plot_strategies(run, ax, player=player)
        ax.set_xlabel(f"{ax.get_xlabel()} ({label})")

    named = of_single_games(runs, labels)
    panels: list[Panel] = [(partial(series, *pair, i), None) for i in players for pair in named]
    return panels[:_MOST_PANELS]


def _lay_out(panels: Sequence[Panel]) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = style.new_figure(columns, rows)
    for index, (draw, projection) in enumerate(panels, 1):
        draw(figure.add_subplot(rows, columns, index, projection=projection))
    return figure
