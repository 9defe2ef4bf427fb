"""The columns of a sweep's tables, and what a cell and a chunk put in them."""

from collections.abc import Mapping
from typing import Any

from harmonic_env.studies.sweeps.chunks import Runs, listed_players
from harmonic_env.studies.sweeps.lineups import VERSUS

_OPTIONS = {"rate": "rate", "extrapolation": "lambda", "regularizer": "regularizer"}
_FIRST = (
    "game", "agent", "seed", "nash_gap", "regret", "queries", "rounds", *_OPTIONS, "feedback",
    "noise_std", "actions", "dtype", "first_nash_gap", "engine", "error",
)  # fmt: skip
_LATER = ("average_gap", "measured_on_draws")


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
    return list(dict.fromkeys([*_FIRST, *_by_player(grid), *_LATER, *option_columns(grid)]))


def settings(
    grid: Mapping[str, Any], cell: Mapping[str, Any], options: dict[str, str]
) -> dict[str, Any]:
    """What all rows of a cell share. `options` is from `option_columns`."""
    kinds = grid["env"]["feedback"]
    return {
        "game": cell["game"],
        "agent": cell["agent"],
        "rounds": grid["rounds"],
        **{column: cell["options"].get(key) for column, key in options.items()},
        **grid["env"],
        "feedback": kinds if isinstance(kinds, str) else VERSUS.join(kinds),
    }


def outcomes(runs: Runs) -> dict[str, list[Any]]:
    """What differs from run to run."""
    errors = runs["error"].tolist()
    queries = zip(errors, runs["queries"].tolist(), strict=True)
    return {
        "seed": runs["seed"].tolist(),
        "nash_gap": runs["gap_curve"][:, -1].tolist(),
        "regret": runs["regret_curve"][:, -1].tolist(),
        "queries": [None if error else count for error, count in queries],
        "first_nash_gap": runs["gap_curve"][:, 0].tolist(),
        "engine": [str(runs["engine"])] * len(errors),
        "error": errors,
        **{
            f"{key}_player_{player}": values
            for key in ("regret", "rate")
            for player, values in enumerate(runs[key].T.tolist())
        },
        "average_gap": runs["average_gap_curve"][:, -1].tolist(),
        "measured_on_draws": runs["measured_on_draws"].tolist(),
    }


def _by_player(grid: Mapping[str, Any]) -> list[str]:
    players = range(max(listed_players(cell["players"]) for cell in grid["cells"]))
    return [f"{key}_player_{player}" for key in ("regret", "rate") for player in players]
