"""Some runs of one cell as arrays with a row a run: what a worker returns, and a file holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonic_env.results.folders import read_arrays
from harmonic_env.theory.many_players import are_many

Runs: TypeAlias = dict[str, Any]

CURVE_ARRAYS = {
    "nash_gap": "gap_curve",
    "regret": "regret_curve",
    "average_gap": "average_gap_curve",
}


class Span(NamedTuple):
    """Some seeds of one cell. Those that are stored together are a chunk."""

    cell: int
    first_seed: int
    stop_seed: int

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.stop_seed)


def cut(cell: int, seeds: int, size: int, around: Span | None = None) -> list[Span]:
    """A cell's seeds in spans of `size`: all of them, or those that overlap `around`."""
    low, high = (around.first_seed // size * size, around.stop_seed) if around else (0, seeds)
    return [Span(cell, first, min(first + size, seeds)) for first in range(low, high, size)]


def listed_players(players: int) -> int:
    """How many get columns of their own: none in a large network."""
    return 0 if are_many(players) else players


def failed_runs(seeds: range, players: int, records: int, engine: str, error: str) -> Runs:
    size = len(seeds)
    return {
        "seed": np.array(seeds),
        "engine": np.array(engine),
        "error": np.array([error] * size),
        "queries": np.zeros(size, np.int64),
        "measured_on_draws": np.zeros(size, bool),
        **{key: np.full((size, listed_players(players)), np.nan) for key in ("regret", "rate")},
        **{key: np.full((size, records), np.nan) for key in CURVE_ARRAYS.values()},
    }


def joined(parts: Sequence[Runs]) -> Runs:
    return {
        key: np.concatenate([part[key] for part in parts]) if values.ndim else values
        for key, values in parts[0].items()
    }


def within(runs: Runs, span: Span) -> Runs:
    rows = slice(*runs["seed"].searchsorted([span.first_seed, span.stop_seed]))
    return {key: values[rows] if values.ndim else values for key, values in runs.items()}


def read_chunk(path: Path, seeds: range, players: int, records: int, is_pure: bool) -> Runs:
    """`is_pure` is whether the sweep's actions are, in which case format 1 measured draws."""
    advice = "Delete it, and the same sweep plays its runs again"
    try:
        runs = read_arrays(path)
    except ValueError as error:
        raise ValueError(f"{error}. {advice}") from None
    model = failed_runs(seeds, players, records, "", "")
    if is_of_format_1(runs):
        runs["average_gap_curve"] = model["average_gap_curve"]
        runs["measured_on_draws"] = np.full(len(seeds), is_pure)
    for key, blank in model.items():
        found = runs.get(key)
        is_alike = isinstance(found, np.ndarray) and found.dtype.kind == blank.dtype.kind
        if not is_alike or np.shape(runs[key]) != blank.shape:
            raise ValueError(f"{path} is damaged: its {key} is missing or misshapen. {advice}")
    if not np.array_equal(runs["seed"], model["seed"]):
        raise ValueError(f"{path} is damaged: it holds other seeds than its name says. {advice}")
    return runs


def is_of_format_1(stored: Runs) -> bool:
    return "measured_on_draws" not in stored and "average_gap_curve" not in stored
