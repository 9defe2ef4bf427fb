"""Clocks, memory gauges and table rows."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

REPEATS = 3
_PAUSE, _MOST_PAUSES = 0.02, 15


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    _wait_until_idle()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _wait_until_idle() -> None:
    """The last contestant's BLAS threads spin for a while, and would slow the next."""
    for _ in range(_MOST_PAUSES):
        began = time.process_time()
        time.sleep(_PAUSE)
        if time.process_time() - began < _PAUSE / 10:
            return


def race(*works: Callable[[], object], repeats: int = REPEATS) -> list[float]:
    """Each one's best time. They take turns, so that a slow spell of the machine hits all."""
    laps = [[seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*laps, strict=True)]


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def harmonic(*arguments: object, **options: Any) -> None:
    command = [sys.executable, "-m", "harmonic_env", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True, **options)


def duration(time_taken: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if time_taken >= size:
            return f"{time_taken / size:.3g} {unit}"
    return f"{time_taken * 1e9:.3g} ns"


def speedup(work: str, ours: float, peer: str, theirs: float, target: float | None = None) -> Row:
    goal = ("", None) if target is None else (f"≥ {target:g}×", theirs / ours >= target)
    return Row(
        work, duration(ours), f"{peer}: {duration(theirs)}", f"{theirs / ours:.3g}× faster", *goal
    )


def repeated(work: Callable[[], object], times: int) -> None:
    for _ in range(times):
        work()


def tenfold(name: str, small: Callable[[], object], large: Callable[[], object]) -> Row:
    # Equal work on both sides, or the best short lap would dodge every garbage collection.
    ten_short, long = race(partial(repeated, small, 10), large)
    short = ten_short / 10
    ratio = f"{long / short:.1f}× the time"
    return Row(name, duration(long), duration(short), ratio, "≤ 11×", long <= 11 * short)
