"""`sweep.json`: what a sweep plays, and how its seeds are cut up."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

from harmonic_env._arguments import whole_number
from harmonic_env.engines.plan import checked_rounds
from harmonic_env.games.loading import is_drawn_by_seed
from harmonic_env.results.folders import read_config

Manifest: TypeAlias = dict[str, Any]

FORMAT_VERSION = 2

# What is asked for and what is read back meet the same limits.
MAX_RUNS = 100_000_000
MAX_CELLS = 100_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_RUNS = 100_000

_MOST_RECORDS = 64
_ENV = {"feedback": str | list, "noise_std": float | int, "actions": str, "dtype": str}
_CELL = dict.fromkeys(("game", "agent", "label", "payoffs_checksum", "code_checksum"), str)


def read_manifest(path: Path) -> Manifest:
    manifest = read_config(path, FORMAT_VERSION)
    try:
        _check(manifest)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    return manifest


def is_format_1(manifest: Manifest) -> bool:
    return "batch_sizes" not in manifest


def difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """The first thing that tells two grids apart."""
    for key in ("rounds", "seeds", "env"):
        if stored[key] != wanted[key]:
            return f"{key} {stored[key]}, not {wanted[key]}"
    if len(stored["cells"]) != len(wanted["cells"]):
        return f"{len(stored['cells'])} configurations, not {len(wanted['cells'])}"
    for old, new in zip(stored["cells"], wanted["cells"], strict=True):
        if (old["game"], old["label"]) != (new["game"], new["label"]):
            return f"{old['label']} on {old['game']}, not {new['label']} on {new['game']}"
        if (old["payoffs_checksum"], old["players"]) != (new["payoffs_checksum"], new["players"]):
            why = ", as another NumPy or processor may draw them" * is_drawn_by_seed(new["game"])
            return f"the payoffs of {new['game']} have changed{why}"
        if old["code_checksum"] != new["code_checksum"]:
            return f"the code of {new['label']} has changed"
    return None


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
    seeds, cells = whole_number(grid["seeds"], "seeds", 1, MAX_RUNS), grid["cells"]
    check_runs(whole_number(len(cells), "the number of cells", 1), seeds)
    for cell in cells:
        _check_fields(cell, _CELL | {"players": int, "options": dict})
        _check_texts(cell["options"].values(), "options")
        whole_number(cell["players"], "the number of players", 1)
    if not is_format_1(manifest) or "axes" in grid:
        _check_fields(manifest, {"batch_sizes": list})
        _check_fields(grid, {"axes": list})
        _check_texts(grid["axes"], "axes")
    for key in {"chunk_sizes", "batch_sizes"} & set(manifest):
        if len(manifest[key]) != len(cells):
            raise ValueError(f"it has {len(cells):,} cells, but {len(manifest[key]):,} {key}")
        manifest[key] = [whole_number(size, f"each of {key}", 1) for size in manifest[key]]
    check_chunks(seeds, manifest["chunk_sizes"])
    whole_number(max(manifest.get("batch_sizes", [1])), "a batch size", 1, MAX_CHUNK_RUNS)
    whole_number(len(schedule), "the number of curve_rounds", 1, _MOST_RECORDS)
    manifest["curve_rounds"] = rounds = list(map(checked_rounds, schedule))
    if rounds[-1] != checked_rounds(grid["rounds"]) or any(a >= b for a, b in pairwise(rounds)):
        raise ValueError("its curve_rounds do not rise to the last round")


def _check_fields(content: Any, kinds: dict[str, Any]) -> None:
    for key, kind in kinds.items():
        if not isinstance(content, dict) or key not in content:
            raise ValueError(f"it lacks {key}")
        if not isinstance(content[key], kind):
            raise ValueError(f"its {key} cannot be {content[key]!r:.60}")


def _check_texts(items: Any, what: str) -> None:
    if not all(isinstance(item, str) for item in items):
        raise ValueError(f"its {what} must be text")
