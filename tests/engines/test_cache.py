"""Trouble with Numba or its cache does not cost the run."""

import os
import subprocess
import sys

import pytest

ENGINES = """
import harmonic_env as he
from harmonic_agents import FTRL
def team(): return [FTRL(2, 0.1), FTRL(2, 0.1)]
print(he.run("siege", team(), 10**6, tolerance=100).engine)
print(he.run_vector(he.vector_env("siege", 2), team(), 2).engine)
print(he.run_batch(["siege"], [team()], 2)[0].engine)
he.run("siege", team(), 2, engine="compiled")
"""
# A kernel of our own, since the real ones take seconds to compile.
KERNEL = """
import os, sys
from harmonic_env.engines.compiled.jit import announced, entry_point, specialised
def full(*paths): raise OSError(28, "No space left on device")
if "full" in sys.argv: os.replace = full
@announced
@entry_point
def double(x): return 2 * x
print(specialised(double, None, (21,))(21))
"""


def python(*words, **variables):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


def test_without_the_compiler_the_env_engine_plays():
    ended = python("-c", ENGINES, NUMBA_DISABLE_JIT="1")
    assert ended.stdout.split() == ["env"] * 3
    assert "cannot play this run: NUMBA_DISABLE_JIT" in ended.stderr


@pytest.fixture
def compiles(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(*words):
        ended = python(tmp_path / "kernel.py", *words, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        assert ended.stdout == "42\n", ended.stderr
        return "Compiling" in ended.stderr

    return run


def test_a_full_disk_and_emptied_files_cost_one_compile_each(tmp_path, compiles):
    assert [compiles("full"), compiles()] == [True, True]
    for suffix in ("nbi", "nbc"):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(b"")
        assert compiles()
    assert not compiles()
