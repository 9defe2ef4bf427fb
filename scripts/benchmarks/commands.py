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
    for name, time_taken, limit in timings:
        yield Row(name, duration(time_taken), target=f"< {limit} s", met=time_taken < limit)
