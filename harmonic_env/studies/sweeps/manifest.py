"""`sweep.json`: what a sweep plays, and how its seeds are cut up.

Beside the `grid`, these have an entry for each cell: `cell_numbers`, which name its files;
`chunk_sizes` and `batch_sizes`; and `earlier_seeds`, the seed counts that it has grown from.
`begun_in_format` decides how the user's code is compared, and what is compiled.
"""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

from harmonic_env._arguments import whole_number
from harmonic_env.engines.plan import MAX_ROUNDS, checked_rounds
from harmonic_env.results.folders import read_config

Manifest: TypeAlias = dict[str, Any]

FORMAT_VERSION = 3

# What is asked for and what is read back meet the same limits.
MAX_RUNS = 100_000_000
MAX_CELLS = 100_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_RUNS = 100_000

_MOST_RECORDS = 64
_ENV = {"feedback": str | list, "noise_std": float | int, "actions": str, "dtype": str}
_CELL = dict.fromkeys(("game", "agent", "label", "spec", "payoffs_checksum", "code_checksum"), str)
_SINCE_FORMAT_3 = {"begun_in_format": int, "cell_numbers": list, "earlier_seeds": list}


def read_manifest(path: Path) -> Manifest:
    """One of an earlier format gains what it lacks, but only in memory."""
    manifest = read_config(path, FORMAT_VERSION)
    try:
        _check(manifest)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    return manifest


def is_format_1(manifest: Manifest) -> bool:
    return "batch_sizes" not in manifest


def check_runs(cells: int, seeds: int) -> None:
    for count, most, what in (
        (cells, MAX_CELLS, "configurations"),
        (cells * seeds, MAX_RUNS, "runs"),
    ):
        if count > most:
            shown = f"{count:,}" if count < 10**18 else "over 10^18"
            raise ValueError(f"the grid has {shown} {what}; the limit is {most:,}")


def check_chunks(seeds: int, sizes: Sequence[int]) -> None:
    if (largest := min(seeds, max(sizes))) > MAX_CHUNK_RUNS:
        raise ValueError(f"the chunk size must be at most {MAX_CHUNK_RUNS:,}, got {largest:,}")
    if (count := sum(-(-seeds // size) for size in sizes)) > MAX_CHUNKS:
        raise ValueError(
            f"the sweep would be {count:,} chunks; the limit is {MAX_CHUNKS:,}: make them larger"
        )


def _check(manifest: Manifest) -> None:
    _check_fields(manifest, {"grid": dict, "curve_rounds": list, "chunk_sizes": list})
    grid, schedule = manifest["grid"], manifest["curve_rounds"]
    _check_fields(grid, {"rounds": int, "seeds": int, "env": dict, "cells": list})
    _check_fields(grid["env"], _ENV)
    if len(grid["env"]) > len(_ENV):
        raise ValueError("its env has unknown options")
    _check_texts(grid["env"]["feedback"], "feedback")
    if not _SINCE_FORMAT_3.keys() & manifest.keys():
        _fill_in(manifest)
    _check_fields(manifest, _SINCE_FORMAT_3)
    _check_fields(grid, {"start": str | None, "swap_regret": bool, "setup": str | None})
    seeds, cells = whole_number(grid["seeds"], "seeds", 1, MAX_RUNS), grid["cells"]
    check_runs(whole_number(len(cells), "the number of cells", 1), seeds)
    for cell in cells:
        _check_fields(cell, _CELL | {"players": int, "options": dict})
        _check_texts(cell["options"].values(), "options")
        whole_number(cell["players"], "the number of players", 1)
        if "pair" in cell:
            _check_texts(_two(cell["pair"], "pair"), "pair")
        if "turns" in cell:
            _check_fields(cell["turns"], {"every": int, "blend": bool})
            whole_number(cell["turns"]["every"], "every", 1, MAX_ROUNDS)
    if not is_format_1(manifest) or "axes" in grid:
        _check_fields(manifest, {"batch_sizes": list})
        _check_fields(grid, {"axes": list})
        _check_texts(grid["axes"], "axes")
    for key in {"chunk_sizes", "batch_sizes"} & set(manifest):
        if len(manifest[key]) != len(cells):
            raise ValueError(f"it has {len(cells):,} cells, but {len(manifest[key]):,} {key}")
        manifest[key] = [whole_number(size, f"each of {key}", 1) for size in manifest[key]]
    check_chunks(seeds, manifest["chunk_sizes"])
    _check_growth(manifest)
    whole_number(max(manifest.get("batch_sizes", [1])), "a batch size", 1, MAX_CHUNK_RUNS)
    whole_number(len(schedule), "the number of curve_rounds", 1, _MOST_RECORDS)
    manifest["curve_rounds"] = rounds = list(map(checked_rounds, schedule))
    if rounds[-1] != checked_rounds(grid["rounds"]) or any(a >= b for a, b in pairwise(rounds)):
        raise ValueError("its curve_rounds do not rise to the last round")


def _fill_in(manifest: Manifest) -> None:
    cells = manifest["grid"]["cells"]
    manifest["grid"] |= {"start": None, "swap_regret": False, "setup": None}
    manifest["begun_in_format"] = 1 if is_format_1(manifest) else 2
    manifest["cell_numbers"] = list(range(len(cells)))
    manifest["earlier_seeds"] = [[] for _ in cells]
    for cell in cells:
        _check_fields(cell, {"label": str})
        cell["spec"] = cell["label"]


def _check_growth(manifest: Manifest) -> None:
    grid, numbers, counts = manifest["grid"], manifest["cell_numbers"], manifest["earlier_seeds"]
    whole_number(manifest["begun_in_format"], "begun_in_format", 1, FORMAT_VERSION)
    if sorted(map(repr, numbers)) != sorted(map(repr, range(len(grid["cells"])))):
        raise ValueError("its cell_numbers are not one for each cell")
    if len(counts) != len(numbers) or not all(isinstance(own, list) for own in counts):
        raise ValueError("its earlier_seeds are not a list for each cell")
    manifest["earlier_seeds"] = [
        [whole_number(count, "each of earlier_seeds", 1, grid["seeds"]) for count in own]
        for own in counts
    ]


def _two(items: Any, what: str) -> list[Any]:
    if not isinstance(items, list) or len(items) != 2:
        raise ValueError(f"its {what} cannot be {items!r:.60}")
    return items


def _check_fields(content: Any, kinds: dict[str, Any]) -> None:
    for key, kind in kinds.items():
        if not isinstance(content, dict) or key not in content:
            raise ValueError(f"it lacks {key}")
        if not isinstance(content[key], kind):
            raise ValueError(f"its {key} cannot be {content[key]!r:.60}")


def _check_texts(items: Any, what: str) -> None:
    if not all(isinstance(item, str) for item in items):
        raise ValueError(f"its {what} must be text")
