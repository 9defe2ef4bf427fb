"""Marks for the rounds at which a changing game takes its next turn."""

from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.changing import ChangingGame
from harmonic_env.plots import style
from harmonic_env.results.records import Counts

Pace: TypeAlias = tuple[int, bool]  # a changing game's `every` and `blend`

_MOST_SWITCHES = 25  # more would hide the curves
_DASHES: tuple[Literal["dashed", "dotted", "dashdot"], ...] = ("dashed", "dotted", "dashdot")


def switch_rounds(every: int, last_round: float) -> Counts:
    """The first round of each turn after the first, and of too many turns only the earliest."""
    return 1 + every * np.arange(1, min(int(last_round - 1) // every, _MOST_SWITCHES) + 1)


def switch_label(every: int, blend: bool, last_round: float) -> str:
    label = f"{'new blend' if blend else 'switch'} every {every:,}"
    if int(last_round - 1) // every > _MOST_SWITCHES:
        label += f" (first {_MOST_SWITCHES} marked)"
    return label


def paces_of(games: Iterable[BaseGame]) -> set[Pace]:
    rows = (row for game in games for row in _rows(game))
    return {(row.every, row.blend) for row in rows if isinstance(row, ChangingGame)}


def mark_switches(ax: Axes, paces: Iterable[Pace], last_round: float) -> None:
    """Draw a line at each switch, or where a blend turns. Up to three paces are told apart."""
    reached = sorted(((every, blend) for every, blend in paces if every < last_round), reverse=True)
    for (every, blend), dashes in zip(reached, _DASHES, strict=False):
        label = switch_label(every, blend, last_round)
        ax.vlines(
            switch_rounds(every, last_round), 0, 1, transform=ax.get_xaxis_transform(),
            colors=style.GREY, linewidth=0.7, linestyles=dashes, zorder=1, label=label,
        )  # fmt: skip


def _rows(game: BaseGame) -> Sequence[BaseGame]:
    return game.distinct if isinstance(game, GameBatch) else [game]
