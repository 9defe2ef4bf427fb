import os
import subprocess
import sys

import numba
import numpy as np

from harmonic_agents.regularizers import power
from harmonic_env.engines.compiled import elementary, jit

RUN = """
import harmonic_env as he
from harmonic_agents import FTRL
for game in ("siege", "random:3x4x2", "random:5x5"):
    game = he.load_game(game)
    he.run(game, [FTRL(n, 0.1) for n in game.shape], 5, engine="compiled")
"""


def test_exp_and_log_are_good_to_a_few_ulps():
    exp, log = numba.njit(lambda x: elementary.exp(x)), numba.njit(lambda x: elementary.log(x))
    points = np.concatenate([np.linspace(-708, 709, 5_001), np.linspace(-1, 1, 5_001)])
    np.testing.assert_array_max_ulp(np.array([*map(exp, points)]), np.exp(points), 2)
    np.testing.assert_array_max_ulp(
        np.array([*map(log, np.exp(points))]), np.log(np.exp(points)), 4
    )
    assert (exp(0.0), exp(-1e9), exp(-np.inf), log(1.0)) == (1, 0, 0, 0)


def test_the_cache_covers_constants_that_kernels_take_from_the_learners(tmp_path, monkeypatch):
    before = jit._source_digest()
    (tmp_path / "power.py").write_text("NEWTON_STEPS = 1")
    monkeypatch.setattr(power, "__file__", str(tmp_path / "power.py"))
    assert jit._source_digest() != before


def test_one_announced_compile_serves_all_shapes_and_later_processes(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", RUN]
    outputs = [
        subprocess.run(command, env=environment, capture_output=True, check=True) for _ in range(2)
    ]
    assert [output.stderr.count(b"Compiling") for output in outputs] == [1, 0]
