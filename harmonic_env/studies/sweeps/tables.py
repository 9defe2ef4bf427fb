"""A sweep as tables: a row a run, a row a record, and a summary a cell."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.lineups.registry import literal
from harmonic_env.studies.sweeps.axes import VERSUS
from harmonic_env.studies.sweeps.chunks import CURVE_ARRAYS, Runs, listed_players
from harmonic_env.studies.sweeps.manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd

Stored = Iterable[tuple[dict[str, Any], Runs]]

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


def final_frame(manifest: Manifest, stored: Stored) -> "pd.DataFrame":
    import pandas as pd

    names = table_columns(manifest["grid"])
    table: dict[str, list[Any]] = {name: [] for name in names}
    for shared, runs in stored:
        own = outcomes(runs)
        for name, values in table.items():
            values += own.get(name) or [shared.get(name, np.nan)] * len(runs["seed"])
    for name in option_columns(manifest["grid"]):
        table[name] = _as_numbers(table[name])
    return pd.DataFrame(table)


def curve_frame(manifest: Manifest, stored: Stored) -> "pd.DataFrame":
    chunks, rounds = list(stored), manifest["curve_rounds"]
    labels = [
        "game",
        "agent",
        "seed",
        "measured_on_draws",
        *option_columns(manifest["grid"]),
    ]
    by_run = final_frame(manifest, chunks)[labels]
    frame = by_run.loc[by_run.index.repeat(len(rounds))].reset_index(drop=True)
    frame.insert(3, "round", np.tile(rounds, len(by_run)))
    for place, (name, key) in enumerate(CURVE_ARRAYS.items(), 4):
        frame.insert(place, name, np.concatenate([[], *(runs[key].ravel() for _, runs in chunks)]))
    return frame


def _as_numbers(texts: list[str | None]) -> list[Any]:
    """Numbers if all are, so that they sort and plot as such. Beside `safe` they stay text."""
    read = {text: np.nan if text is None else literal(text) for text in set(texts)}
    if all(isinstance(value, int | float) for value in read.values()):
        return [read[text] for text in texts]
    return texts


class Summary(NamedTuple):
    """Over a cell's runs that did not fail. Each curve is (3, K): low, middle and high."""

    game: str
    agent: str
    rounds: list[int]
    nash_gap: Array
    regret: Array
    average_gap: Array
    runs: int
    failures: int
    measured_on_draws: bool


def summarise(
    cell: Mapping[str, Any],
    rounds: list[int],
    chunks: Iterable[Runs],
    band: Callable[[Array], Array],
) -> Summary:
    """`rounds` are the last so many of those recorded."""
    parts: dict[str, list[Array]] = {name: [] for name in CURVE_ARRAYS}
    runs, failures, has_draws = 0, 0, False
    for chunk in chunks:
        is_fine = chunk["error"] == ""
        for name, key in CURVE_ARRAYS.items():
            parts[name].append(chunk[key][is_fine, -len(rounds) :].T)
        runs, failures = runs + len(is_fine), failures + int((~is_fine).sum())
        has_draws = has_draws or bool(chunk["measured_on_draws"][is_fine].any())
    gap, regret, average = (
        band(np.hstack(own)) if failures < runs else np.full((3, len(rounds)), np.nan)
        for own in parts.values()
    )
    return Summary(
        cell["game"], cell["label"], rounds, gap, regret, average, runs, failures, has_draws
    )


def median_and_quartiles(curves: Array) -> Array:
    """Of (K, runs) values, which it may reorder."""
    curves = np.ascontiguousarray(curves)
    curves.sort(axis=1)  # far quicker than the partitions that `quantile` would make unaided
    return np.quantile(curves, [0.25, 0.5, 0.75], axis=1, overwrite_input=True)


def mean_and_interval(curves: Array) -> Array:
    """The mean of (K, runs) values, within Student's 95% interval. One run has no interval."""
    from scipy.special import stdtrit

    runs, mean = curves.shape[1], curves.mean(axis=1)
    margin = (
        stdtrit(runs - 1, 0.975) * curves.std(axis=1, ddof=1) / runs**0.5 if runs > 1 else np.nan
    )
    return np.array([mean - margin, mean, mean + margin])
