"""How large a sweep may be. What is asked for and what is read back meet the same limits."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from harmonic_env._arguments import listed

MAX_RUNS = 100_000_000
MAX_CELLS = 100_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_RUNS = 100_000


def bounded_list(items: Any, what: str) -> list[Any]:
    """`listed`, without walking all of an endless range."""
    if isinstance(items, str) or not hasattr(type(items), "__iter__"):
        return listed(items)
    first = list(islice(items, MAX_CELLS + 1))
    if len(first) > MAX_CELLS:
        raise ValueError(f"a sweep takes at most {MAX_CELLS:,} {what}")
    return first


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
