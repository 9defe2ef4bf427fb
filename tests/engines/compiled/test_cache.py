"""Trouble with the kernel cache costs a compile, and never the run or its numbers."""

import os
import subprocess
import sys

import numba
import pytest

import harmonic_env as he
from harmonic_agents import FTRL
from harmonic_agents.regularizers import power
from harmonic_env.engines.compiled import jit

THREE_SHAPES = """
import harmonic_env as he
from harmonic_agents import FTRL
for game in ("siege", "random:3x4x2", "random:5x5"):
    game = he.load_game(game)
    he.run(game, [FTRL(n, 0.1) for n in game.shape], 5, engine="compiled")
"""


# Kernels of our own, since the real ones take seconds to compile.
def doubled(x, noise):
    return 2 * x if noise is None else 2 * x + noise


def tripled(x, noise):
    return 3 * x


@pytest.fixture
def compiles(tmp_path, monkeypatch, capsys):
    """Call a kernel as a new process would, check its answer, and say if it had to be compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call(function=doubled, noise=None):
        monkeypatch.setattr(jit, "_machine_codes", {})
        code = jit.machine_code(function, None, (21.0, noise), is_slow=True)
        assert code(21.0, noise) == function(21.0, noise)
        return "Compiling" in capsys.readouterr().err

    return call


def test_a_full_disk_and_emptied_files_cost_one_compile_each(tmp_path, monkeypatch, compiles):
    def full(*paths):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert compiles()
    assert [compiles(), compiles()] == [True, False]
    for suffix in ("nbi", "nbc"):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(b"")
        assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("other", [(doubled, 0.5), (tripled, None)], ids=["variant", "function"])
def test_a_kernel_in_the_file_of_another_is_not_taken_for_it(other, tmp_path, compiles):
    assert [compiles(), compiles(*other)] == [True, True]
    first, second = tmp_path.rglob("*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert [compiles(), compiles(*other)] == [True, True]
    assert [compiles(), compiles(*other)] == [False, False]


def test_variants_share_no_file_that_two_processes_could_race_for(tmp_path, monkeypatch, compiles):
    assert [compiles(), compiles(doubled, 0.5)] == [True, True]
    monkeypatch.setattr(jit, "_toolchain", lambda: "another processor")
    assert compiles()
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.1.nbc"))) == 3


def test_the_cache_covers_constants_that_kernels_take_from_the_learners(tmp_path, monkeypatch):
    before = jit._source_digest()
    (tmp_path / "power.py").write_text("NEWTON_STEPS = 1")
    monkeypatch.setattr(power, "__file__", str(tmp_path / "power.py"))
    assert jit._source_digest() != before


def test_one_compile_serves_all_shapes_and_later_processes():
    he.run("siege", [FTRL(2, 0.1), FTRL(2, 0.1)], 5, engine="compiled")
    later = subprocess.run([sys.executable, "-c", THREE_SHAPES], capture_output=True, check=True)
    assert b"Compiling" not in later.stderr
