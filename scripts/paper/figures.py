"""The paper's two figures, drawn anew."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import harmonic_env as he
from harmonic_agents import FTRL, FTRLPlus
from harmonic_env import plots


def draw_all(folder: Path, extension: str) -> Iterator[Path]:
    for name, draw in (("portraits", portraits), ("siege", siege)):
        plots.save_figure(draw(), folder / f"{name}.{extension}")
        yield folder / f"{name}.{extension}"


def portraits() -> Figure:
    """Figure 1: Matching Pennies, and two orbits in a 2x2x2 game from two viewpoints."""
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    start = [(0.7, 0.3), (0.7, 0.3)]
    plain, plus = _both_learners("matching-pennies", start, 0.1, 700)
    orbit = he.flow("matching-pennies", start, 8)
    labels = ["FTRL", "FTRL+", "flow"]
    plots.plot_portrait([plain, plus, orbit], figure.add_subplot(1, 3, 1), labels=labels)

    starts = ([(0.7, 0.3), (0.4, 0.6), (0.2, 0.8)], [(0.8, 0.2), (0.6, 0.4), (0.8, 0.2)])
    for panel, first, azimuth in zip((2, 3), starts, (-62, -28), strict=True):
        ax: Any = figure.add_subplot(1, 3, panel, projection="3d")
        plots.plot_portrait(_both_learners("cube", first, 0.015, 4_000), ax, labels=labels[:2])
        ax.view_init(elev=18, azim=azimuth)
    return figure


def siege() -> Figure:
    """Figure 2: Siege's payoff field and a periodic orbit, over the army's payoff."""
    game = he.load_game("siege")
    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    field_ax, distance_ax = figure.subplots(1, 2)
    grid = np.linspace(0, 1, 51)
    strategies = np.column_stack([grid, 1 - grid])
    army = (strategies @ game.payoffs[0] @ strategies.T).T
    shading = field_ax.contourf(grid, grid, army, levels=10, cmap="cividis", alpha=0.3)
    figure.colorbar(shading, label="Army's payoff", shrink=0.8)
    plots.plot_portrait(he.flow(game, None, 8), field_ax)
    plots.plot_distance(he.flow(game, None, 40), distance_ax)
    return figure


def _both_learners(
    game: str, start: Sequence[Sequence[float]], rate: float, rounds: int
) -> list[he.Result]:
    return [
        he.run(game, [kind(2, rate, start=x) for x in start], rounds) for kind in (FTRL, FTRLPlus)
    ]
