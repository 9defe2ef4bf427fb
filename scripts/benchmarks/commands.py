"""Whole commands, from process start to exit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.measuring import Row, duration, harmonic, race, seconds

_COMPILE_ALL = """
import harmonic_env as he
from harmonic_agents import FTRL
for shape, count in ((2, 2), 1), ((2, 2), 8), ((50, 50), 1):
    lineups = [[FTRL(n, 0.1) for n in shape] for _ in range(count)]
    he.run_batch([he.random_harmonic(shape, 0)] * count, lineups, 1)
"""
_COMPILE_NOISY = """
import harmonic_env as he
he.run_vector(he.vector_env("siege", 8, noise_std=0.1), ["optimistic"] * 2, 1)
"""


def start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cold = os.environ | {"NUMBA_CACHE_DIR": folder}

        def run(code: str) -> None:
            subprocess.run([sys.executable, "-c", code], env=cold, check=True, capture_output=True)

        timings = [
            ("Cold compile of all three kernels", seconds(partial(run, _COMPILE_ALL)), 20),
            ("Cold compile for a noisy batch", seconds(partial(run, _COMPILE_NOISY)), 20),
            ("harmonic --help", race(partial(harmonic, "--help"))[0], 0.5),
            ("harmonic demo", seconds(partial(harmonic, "demo", cwd=folder)), 10),
        ]
    for name, time_taken, limit in timings:
        yield Row(name, duration(time_taken), target=f"< {limit} s", met=time_taken < limit)
