"""Some runs of one cell as arrays with a row a run: what a worker returns, and a file holds."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._version import __version__
from harmonic_env.games.shapes import Array
from harmonic_env.theory.many_players import are_many

Runs: TypeAlias = dict[str, NDArray[Any]]

SCORES = ("score", "anytime_score")
_CURVE_ARRAYS = {
    "nash_gap": "gap_curve",
    "regret": "regret_curve",
    "average_gap": "average_gap_curve",
}
_SWAP_ARRAYS = {"swap_regret": "swap_regret_curve", "ce_gap": "ce_gap_curve"}


class Span(NamedTuple):
    """Some seeds of one cell. Those that are stored together are a chunk."""

    cell: int
    first_seed: int
    stop_seed: int

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.stop_seed)


def cut(
    cell: int, seeds: int, size: int, earlier_seeds: Sequence[int], around: Span | None = None
) -> list[Span]:
    """A cell's seeds in spans of `size`: all of them, or those that overlap `around`.

    Spans also end at the counts that the cell has grown from, so growth changes none that it had.
    """
    first, stop = (around.first_seed, around.stop_seed) if around else (0, seeds)
    edges = sorted(
        {*range(first // size * size, min(stop + size, seeds), size), *earlier_seeds, seeds}
    )
    return [Span(cell, low, high) for low, high in pairwise(edges) if low < stop and high > first]


def curve_arrays(has_swap_regret: bool) -> dict[str, str]:
    """The array that holds each curve."""
    return _CURVE_ARRAYS | _SWAP_ARRAYS if has_swap_regret else _CURVE_ARRAYS


def listed_players(players: int) -> int:
    """How many get columns of their own: none in a large network."""
    return 0 if are_many(players) else players


def rewarded_players(players: int) -> int:
    """How many have their mean reward kept: in a large network, the two that cross-play needs."""
    return listed_players(players) or 2


def blank_runs(seeds: Sequence[int], players: int, records: int, has_swap_regret: bool) -> Runs:
    size = len(seeds)
    return {
        "seed": np.array(seeds),
        "engine": np.array(""),
        "platform": np.array(""),
        "error": np.array([""] * size),
        "queries": np.zeros(size, np.int64),
        "queries_curve": np.full((size, records), np.nan, np.float32),  # only for figures
        "measured_on_draws": np.zeros(size, bool),
        **{key: np.full(size, np.nan) for key in (*SCORES, "mean_nash_gap", "start_checksum")},
        **{key: np.full((size, listed_players(players)), np.nan) for key in ("regret", "rate")},
        "mean_reward": np.full((size, rewarded_players(players)), np.nan),
        **{key: np.full((size, records), np.nan) for key in curve_arrays(has_swap_regret).values()},
    }


@cache
def this_platform() -> str:
    """What decides the last digits of play."""
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        model = next(line for line in lines if line.startswith("model name"))
        processor = model.partition(":")[2].strip()
    return (
        f"Python {platform.python_version()}, NumPy {np.__version__} and harmonic-env "
        f"{__version__} on {processor}"
    )


def joined(parts: Sequence[Runs]) -> Runs:
    return {
        key: np.concatenate([part[key] for part in parts]) if values.ndim else values
        for key, values in parts[0].items()
    }


def rows_of(runs: Runs, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Runs:
    return {key: values[rows] if values.ndim else values for key, values in runs.items()}


def check_like(runs: Runs, blank: Runs, path: Path) -> None:
    for key, model in blank.items():
        found = runs.get(key)
        is_alike = isinstance(found, np.ndarray) and found.dtype.kind == model.dtype.kind
        if not is_alike or runs[key].shape != model.shape:
            raise ValueError(f"{path} is damaged: its {key} is missing or misshapen")
    if not np.array_equal(runs["seed"], blank["seed"]):
        raise ValueError(f"{path} is damaged: it holds other seeds than its name says")


def start_checksum(profiles: Array) -> Array:
    """A weighted sum of strategies that lie end to end: one number, however large the game."""
    return profiles @ np.sin(np.arange(1.0, profiles.shape[-1] + 1) ** 2)
