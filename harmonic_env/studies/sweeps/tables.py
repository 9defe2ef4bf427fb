"""A sweep as tables: a row a run, and a row a record."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from harmonic_env.lineups.registry import literal
from harmonic_env.studies.sweeps.axes import VERSUS
from harmonic_env.studies.sweeps.chunks import Runs, curve_arrays, listed_players, rewarded_players
from harmonic_env.studies.sweeps.manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd

Row: TypeAlias = dict[str, Any]
Stored: TypeAlias = Iterable[tuple[dict[str, Any], Runs]]  # each chunk, after its cell

_OPTIONS = {"rate": "rate", "extrapolation": "lambda", "regularizer": "regularizer"}
_FIRST = (
    "game", "agent", "seed", "nash_gap", "regret", "queries", "rounds", *_OPTIONS, "feedback",
    "noise_std", "actions", "dtype", "first_nash_gap", "engine", "error",
)  # fmt: skip
_LATER = ("average_gap", "measured_on_draws")
_PAIR = ["first_agent", "second_agent"]


def option_columns(grid: Mapping[str, Any]) -> dict[str, str]:
    """The option that each column shows. An axis with the name of another column gets a prefix."""
    taken, columns = {*_FIRST, *_LATER, *_by_player(grid), "round"}, dict(_OPTIONS)
    for key in grid.get("axes", ()):
        if key not in _OPTIONS.values():
            name = key
            while name in taken or name in columns:
                name = f"option_{name}"
            columns[name] = key
    return columns


def table_columns(grid: Mapping[str, Any]) -> list[str]:
    released = [*_FIRST, *_by_player(grid), *_LATER, *option_columns(grid)]
    return list(dict.fromkeys([*released, *latest_columns(grid).values()]))


def latest_columns(grid: Mapping[str, Any]) -> dict[str, str]:
    """The columns that format 3 added. An axis that has one's name keeps it, as it always has."""
    players = range(max(rewarded_players(cell["players"]) for cell in grid["cells"]))
    keys = ["score", "mean_nash_gap", "start"]
    keys += [f"mean_reward_player_{player}" for player in players]
    keys += _PAIR if any("pair" in cell for cell in grid["cells"]) else []
    keys += ["swap_regret", "ce_gap"] if grid["swap_regret"] else []
    return {key: f"run_{key}" if key in grid.get("axes", ()) else key for key in keys}


def entries(grid: Mapping[str, Any], stored: Stored) -> Iterator[tuple[Row, dict[str, list[Any]]]]:
    """For each chunk, by column: what its rows share, and what differs from run to run."""
    options, latest = option_columns(grid), latest_columns(grid)
    kinds = grid["env"]["feedback"]
    for cell, runs in stored:
        later = {"start": grid["start"], **dict(zip(_PAIR, cell.get("pair", ()), strict=False))}
        settings = {
            "game": cell["game"],
            "agent": cell["agent"],
            "rounds": grid["rounds"],
            **{column: cell["options"].get(key) for column, key in options.items()},
            **grid["env"],
            "feedback": kinds if isinstance(kinds, str) else VERSUS.join(kinds),
            **{latest[key]: value for key, value in later.items()},
        }
        yield settings, {latest.get(key, key): own for key, own in _outcomes(grid, runs).items()}


def _outcomes(grid: Mapping[str, Any], runs: Runs) -> dict[str, list[Any]]:
    errors, curves = runs["error"].tolist(), curve_arrays(grid["swap_regret"])
    queries = zip(errors, runs["queries"].tolist(), strict=True)
    return {
        **{name: runs[key][:, -1].tolist() for name, key in curves.items()},
        **{key: runs[key].tolist() for key in ("seed", "error", "measured_on_draws", "score")},
        "mean_nash_gap": runs["mean_nash_gap"].tolist(),
        "queries": [None if error else count for error, count in queries],
        "first_nash_gap": runs["gap_curve"][:, 0].tolist(),
        "engine": [str(runs["engine"])] * len(errors),
        **{
            f"{key}_player_{player}": values
            for key in ("regret", "rate", "mean_reward")
            for player, values in enumerate(runs[key].T.tolist())
        },
    }


def _by_player(grid: Mapping[str, Any]) -> list[str]:
    players = range(max(listed_players(cell["players"]) for cell in grid["cells"]))
    return [f"{key}_player_{player}" for key in ("regret", "rate") for player in players]


def final_frame(manifest: Manifest, stored: Stored) -> "pd.DataFrame":
    import pandas as pd

    names = table_columns(manifest["grid"])
    table: dict[str, list[Any]] = {name: [] for name in names}
    for shared, own in entries(manifest["grid"], stored):
        for name, values in table.items():
            values += own.get(name) or [shared.get(name, np.nan)] * len(own["seed"])
    for name in option_columns(manifest["grid"]):
        table[name] = _as_numbers(table[name])
    return pd.DataFrame(table)


def curve_frame(manifest: Manifest, stored: Stored) -> "pd.DataFrame":
    chunks, grid, rounds = list(stored), manifest["grid"], manifest["curve_rounds"]
    labels = ["game", "agent", "seed", "measured_on_draws", *option_columns(grid)]
    by_run, latest = final_frame(manifest, chunks)[labels], latest_columns(grid)
    frame = by_run.loc[by_run.index.repeat(len(rounds))].reset_index(drop=True)
    frame.insert(3, "round", np.tile(rounds, len(by_run)))
    for place, (name, key) in enumerate(curve_arrays(grid["swap_regret"]).items(), 4):
        values = np.concatenate([[], *(runs[key].ravel() for _, runs in chunks)])
        frame.insert(place, latest.get(name, name), values)
    return frame


def _as_numbers(texts: list[str | None]) -> list[Any]:
    """Numbers if all are, so that they sort and plot as such. Beside `safe` they stay text."""
    read = {text: np.nan if text is None else literal(text) for text in set(texts)}
    if all(isinstance(value, int | float) for value in read.values()):
        return [read[text] for text in texts]
    return texts
