"""Whole sweeps, from process start to exit."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.measuring import Row, duration

_RANDOM_GAMES = "--game random:2x2x2 --rounds 1000"
_BANDIT_SEEDS = (
    "--game random:3x3 --feedback bandit --seeds 100 --rounds 10000 --workers 2 "
    "--rate 0.001 --rate 0.003 --rate 0.01"
)


def random_games() -> Iterator[Row]:
    _sweep(f"{_RANDOM_GAMES} --seeds 64 --workers 1")  # warms the cache
    (one, _), (two, peak) = (
        _sweep(f"{_RANDOM_GAMES} --seeds 100000 --workers {workers}") for workers in (1, 2)
    )
    yield Row(
        "Sweep of 100,000 random 2×2×2 games, 1,000 rounds, two cores",
        duration(two),
        f"one core: {duration(one)}",
        f"{one / two:.2f}× faster",
        "< 20 s",
        two < 20,
    )
    yield Row(
        "Its peak memory, all processes", f"{peak / 1e9:.2f} GB", target="< 1 GB", met=peak < 1e9
    )


def bandit_seeds() -> Iterator[Row]:
    users = f"{Path(__file__).resolve().parents[1]}/batched_agent.py:Hedge"
    for name, agent in (("a user's batched agent", users), ("FTRL+", "optimistic")):
        time_taken, _ = _sweep(_BANDIT_SEEDS, "--agent", f"bandit-{agent}")
        yield Row(
            f"Sweep of 100 seeds × 3 rates × 10,000 bandit rounds, Bandit around {name}",
            duration(time_taken),
            target="< 15 s",
            met=time_taken < 15,
        )


def _sweep(options: str, *more: str) -> tuple[float, int]:
    """Return the time, and the peak of resident memory summed over the processes."""
    with tempfile.TemporaryDirectory() as folder:
        began, peak = time.perf_counter(), 0
        words = ["sweep", *options.split(), *more, "--out", folder]
        command = [sys.executable, "-m", "harmonic_env", *words]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            raise RuntimeError(f"the sweep ended with status {process.returncode}")
        return time.perf_counter() - began, peak
