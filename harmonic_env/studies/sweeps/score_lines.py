"""A sweep's cells as lines over one axis, or over the games' potentialness."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from harmonic_env._arguments import split_options
from harmonic_env.games.shapes import Array
from harmonic_env.games.suite_games import FAMILIES
from harmonic_env.studies.scoring import BEST_SCORE, WORST_SCORE
from harmonic_env.studies.sweeps.figure_parts import as_number, axis_values, by_lineup
from harmonic_env.studies.sweeps.summaries import Summary, mean_and_interval

_RUNGS = {
    f"suite:{family.name}": family.potentialness
    for family in FAMILIES
    if family.potentialness is not None
}


class Line(NamedTuple):
    """`points` has the cells at each x, one a game. A level line has one point, at infinity."""

    name: str
    points: dict[float, list[Summary]]

    @property
    def is_level(self) -> bool:
        return math.inf in self.points

    @property
    def cells(self) -> list[Summary]:
        return [cell for cells in self.points.values() for cell in cells]

    def estimates(self, estimate: Callable[[list[Summary]], Array], games: set[str]) -> Array:
        """(3, points): low, middle and high, from those games. NaN at a point that has none."""
        estimates = np.full((3, len(self.points)), np.nan)
        for index, cells in enumerate(self.points.values()):
            if own := [cell for cell in cells if cell.game in games]:
                estimates[:, index] = estimate(own)
        return estimates


def lines_over_axis(summaries: Sequence[Summary], axis: str) -> list[Line]:
    """One for each line-up and value of its other axes. It is level without a number on `axis`."""
    placed = []
    for lineup, cells in by_lineup(summaries).items():
        varied = [key for key, texts in axis_values(cells).items() if len(texts) > 1]
        for cell in cells:
            x = as_number(cell.axes.get(axis, ""))
            named_axes = [key for key in varied if key != axis or math.isinf(x)]
            settings = [f"{key}={cell.axes[key]}" for key in named_axes if key in cell.axes]
            placed.append((", ".join([lineup, *settings]), x, cell))
    return _lines(placed)


def lines_over_potentialness(summaries: Sequence[Summary]) -> list[Line]:
    """One for each line-up and kind of game. Games whose recipe has none are left out."""
    ladders = [(_place_on_ladder(cell.cell.game), cell) for cell in summaries]
    kinds = {place[0] for place, _ in ladders if place}
    placed = []
    for place, cell in ladders:
        if place:
            kind, potentialness = place
            name = f"{cell.agent} in {kind}" if len(kinds) > 1 else cell.agent
            placed.append((name, potentialness, cell))
    return _lines(placed)


def mean_score(cells: Sequence[Summary], kind: str) -> Array:
    """The mean over games and seeds, within its 95% interval: (3,), from low to high.

    One seed has the same draws in all games, so the interval is that of each seed's mean over the
    games. A seed counts once it has a score in all of them. The interval ends where scores do.
    """
    seeds = min(len(cell.seed_scores[kind]) for cell in cells)
    by_seed = np.mean([cell.seed_scores[kind][:seeds] for cell in cells], axis=0)
    complete = by_seed[~np.isnan(by_seed)]
    if not complete.size:
        return np.full(3, np.nan)
    return mean_and_interval(complete[None])[:, 0].clip(WORST_SCORE, BEST_SCORE)


def last_gap(cells: Sequence[Summary]) -> Array:
    """The quartiles over seeds. Of several games, the median of each."""
    quartiles: Array = np.median([cell.curves["nash_gap"][:, -1] for cell in cells], axis=0)
    return quartiles


def mean_gap(cells: Sequence[Summary]) -> Array:
    """Over all rounds and seeds. It has no interval."""
    return np.array([np.nan, np.mean([cell.mean_nash_gap for cell in cells]), np.nan])


def _lines(placed: Sequence[tuple[str, float, Summary]]) -> list[Line]:
    lines: dict[str, dict[float, list[Summary]]] = {}
    for name, x, cell in placed:
        lines.setdefault(name, {}).setdefault(x, []).append(cell)
    return [Line(name, {x: points[x] for x in sorted(points)}) for name, points in lines.items()]


def _place_on_ladder(game: str) -> tuple[str, float] | None:
    """The recipe without its seed and its potentialness, and that potentialness."""
    if not game.startswith(("random:", "suite:")):
        return None
    name, options = split_options(game)
    if name in _RUNGS:
        return "suite:ladder", _RUNGS[name]
    potentialness = as_number(options.get("potentialness", ""))
    if math.isinf(potentialness):
        return None
    measure = options.get("measure", "uniform")
    return name if measure == "uniform" else f"{name}:measure={measure}", potentialness
