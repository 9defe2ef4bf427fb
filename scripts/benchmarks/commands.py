"""Whole commands, from process start to exit."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.measuring import Row, duration, harmonic, race, seconds

_COMPILE_ALL = """
import harmonic_env as he
from harmonic_agents import FTRL
for shape, count in ((2, 2), 1), ((2, 2), 8), ((50, 50), 1):
    lineups = [[FTRL(n, 0.1) for n in shape] for _ in range(count)]
    he.run_batch([he.random_harmonic(shape, 0)] * count, lineups, 1)
"""


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": folder}
        run = partial(
            subprocess.run,
            [sys.executable, "-c", _COMPILE_ALL],
            env=cold,
            check=True,
            capture_output=True,
        )
        timings = [
            ("Cold compile of all three kernels", seconds(run), 20),
            ("harmonic --help", race(partial(harmonic, "--help"))[0], 0.5),
            ("harmonic demo", seconds(partial(harmonic, "demo", cwd=folder)), 10),
        ]
        agent = f"{Path(__file__).resolve().parents[1]}/custom_agent.py:Hedge"
        evaluate = partial(harmonic, "evaluate", "--agent", agent, cwd=folder)
        timings.append(("harmonic evaluate, a plain Python agent", seconds(evaluate), 120))
    for name, time_taken, limit in timings:
        yield Row(name, duration(time_taken), target=f"< {limit} s", met=time_taken < limit)


def sweeps() -> Iterator[Row]:
    _sweep(seeds=64, workers=1)  # warms the cache
    (one, _), (two, peak) = (_sweep(100_000, workers) for workers in (1, 2))
    name = "Sweep of 100,000 random 2×2×2 games, 1,000 rounds"
    yield Row(
        f"{name}, two cores",
        duration(two),
        f"one core: {duration(one)}",
        f"{one / two:.2f}× faster",
        "≥ 1.7×",
        one >= 1.7 * two,
    )
    yield Row(
        "Its peak memory, all processes", f"{peak / 1e9:.2f} GB", target="< 1 GB", met=peak < 1e9
    )


def _sweep(seeds: int, workers: int) -> tuple[float, int]:
    """Return the time, and the peak of resident memory summed over the processes."""
    with tempfile.TemporaryDirectory() as folder:
        words = f"sweep --game random:2x2x2 --rounds 1000 --seeds {seeds} --workers {workers} --out"
        began, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "harmonic_env", *words.split(), folder]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"the sweep ended with status {process.returncode}")
        return time.perf_counter() - began, peak
