"""A sweep as tables: a row a run, and a row a record."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from harmonic_env.lineups.registry import literal
from harmonic_env.studies.sweeps.chunks import (
    SCORES,
    Runs,
    curve_arrays,
    listed_players,
    rewarded_players,
)
from harmonic_env.studies.sweeps.manifest import CellRecord, Grid
from harmonic_env.studies.sweeps.spelling import VERSUS

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, Any]
Stored: TypeAlias = Iterable[tuple[CellRecord, Runs]]  # each chunk, after its cell

_OPTIONS = {"rate": "rate", "extrapolation": "lambda", "regularizer": "regularizer"}
_FIRST = (
    "game", "agent", "seed", "nash_gap", "regret", "queries", "rounds", *_OPTIONS, "feedback",
    "noise_std", "actions", "dtype", "first_nash_gap", "engine", "error",
)  # fmt: skip
_STORED_AS_SHOWN = ("seed", "error", "measured_on_draws", *SCORES, "mean_nash_gap")


class Table:
    """Programs read columns by name and by place, so new ones come last and yield their names."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        leading = _leading_columns(grid)
        self._options = _option_columns(grid, taken={*leading, "round"})
        self._trailing = {
            key: f"run_{key}" if key in grid.axes else key for key in _trailing_columns(grid)
        }
        self.columns = list(dict.fromkeys([*leading, *self._options, *self._trailing.values()]))

    def rows(self, cell: CellRecord, runs: Runs) -> Iterator[Row]:
        settings, outcomes = self._settings(cell), self._outcomes(runs)
        names = [name for name in self.columns if name in settings or name in outcomes]
        shared = {name: settings.get(name) for name in names}
        for values in zip(*outcomes.values(), strict=True):
            yield shared | dict(zip(outcomes, values, strict=True))

    def final_frame(self, stored: Stored) -> "pd.DataFrame":
        import pandas as pd

        table: dict[str, list[Any]] = {name: [] for name in self.columns}
        for cell, runs in stored:
            settings, outcomes = self._settings(cell), self._outcomes(runs)
            for name, values in table.items():
                if name in outcomes:
                    values += outcomes[name]
                else:
                    values += [settings.get(name, np.nan)] * len(runs["seed"])
        for name in self._options:
            table[name] = _as_numbers(table[name])
        return pd.DataFrame(table)

    def curve_frame(self, stored: Stored, rounds: list[int]) -> "pd.DataFrame":
        chunks = list(stored)
        labels = ["game", "agent", "seed", "measured_on_draws", *self._options]
        by_run = self.final_frame(chunks)[labels]
        frame = by_run.loc[by_run.index.repeat(len(rounds))].reset_index(drop=True)
        frame.insert(3, "round", np.tile(rounds, len(by_run)))
        for place, (name, key) in enumerate(curve_arrays(self._grid.swap_regret).items(), 4):
            values = np.concatenate([[], *(runs[key].ravel() for _, runs in chunks)])
            frame.insert(place, self._trailing.get(name, name), values)
        return frame

    def _settings(self, cell: CellRecord) -> Row:
        """What all runs of a cell share, by column."""
        grid, env = self._grid, self._grid.env
        settings: Row = {"game": cell.game, "agent": cell.agent, "rounds": grid.rounds}
        settings |= env._asdict() | {"start": grid.start}
        if not isinstance(env.feedback, str):
            settings["feedback"] = VERSUS.join(env.feedback)
        if cell.pair:
            settings["first_agent"], settings["second_agent"] = cell.pair
        options = {column: cell.options.get(key) for column, key in self._options.items()}
        return self._renamed(settings) | options

    def _outcomes(self, runs: Runs) -> dict[str, list[Any]]:
        """What differs from run to run, by column."""
        outcomes = {key: runs[key].tolist() for key in _STORED_AS_SHOWN}
        for name, key in curve_arrays(self._grid.swap_regret).items():
            outcomes[name] = runs[key][:, -1].tolist()
        outcomes["first_nash_gap"] = runs["gap_curve"][:, 0].tolist()
        outcomes["engine"] = [str(runs["engine"])] * len(runs["seed"])
        outcomes["queries"] = np.where(
            runs["error"] == "", runs["queries"], np.array(None)
        ).tolist()
        for key in ("regret", "rate", "mean_reward"):
            for player, values in enumerate(runs[key].T.tolist()):
                outcomes[f"{key}_player_{player}"] = values
        return self._renamed(outcomes)

    def _renamed(self, by_key: Row) -> Row:
        return {self._trailing.get(key, key): value for key, value in by_key.items()}


def _leading_columns(grid: Grid) -> list[str]:
    players = range(max(listed_players(cell.players) for cell in grid.cells))
    by_player = [f"{key}_player_{player}" for key in ("regret", "rate") for player in players]
    return [*_FIRST, *by_player, "average_gap", "measured_on_draws"]


def _option_columns(grid: Grid, taken: set[str]) -> dict[str, str]:
    """The option that each column shows. An axis with a name that is taken gets a prefix."""
    columns = dict(_OPTIONS)
    for key in grid.axes:
        if key not in _OPTIONS.values():
            name = key
            while name in taken or name in columns:
                name = f"option_{name}"
            columns[name] = key
    return columns


def _trailing_columns(grid: Grid) -> list[str]:
    players = range(max(rewarded_players(cell.players) for cell in grid.cells))
    keys = ["score", "mean_nash_gap", "start"]
    keys += [f"mean_reward_player_{player}" for player in players]
    if any(cell.pair for cell in grid.cells):
        keys += ["first_agent", "second_agent"]
    if grid.swap_regret:
        keys += ["swap_regret", "ce_gap"]
    return [*keys, "anytime_score", "noisy_reward"]


def _as_numbers(texts: list[str | None]) -> list[Any]:
    """Numbers if all are, so that they sort and plot as such. Beside `safe` they stay text."""
    read = {text: np.nan if text is None else literal(text) for text in set(texts)}
    if all(isinstance(value, int | float) for value in read.values()):
        return [read[text] for text in texts]
    return texts
