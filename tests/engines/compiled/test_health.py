"""On the day that Numba or NumPy changes, the env engine plays, and one warning says why."""

import sys
from functools import cache

import numba
import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRL
from harmonic_env.engines import compiled
from harmonic_env.engines.compiled import health, jit, self_test
from helpers import close, numbers_of


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(health, "_later_faults", [])
    monkeypatch.setattr(health, "_warned_of", set())
    for trial in ("_numba_fault", "_stream_fault"):
        monkeypatch.setattr(health, trial, cache(getattr(health, trial).__wrapped__))


def team():
    return [FTRL(2, 0.1, start=[0.7, 0.3]), FTRL(2, 0.1)]


def noisy(engine="auto"):
    env = he.vector_env("siege", 2, noise_std=0.1)
    return he.run_vector(env, team(), 5, seed=0, engine=engine)[0]


def exact_runs():
    return [
        he.run("siege", team(), 10**6, tolerance=100),
        he.run_vector(he.vector_env("siege", 2), team(), 2)[0],
        he.run_batch(["siege"], [team()], 2)[0],
    ]


def move_a_name(monkeypatch):
    monkeypatch.delattr("numba.core.typing.templates.infer_global")
    for name in ("lanes", "self_test"):
        monkeypatch.delattr(compiled, name)
        monkeypatch.delitem(sys.modules, f"{compiled.__name__}.{name}")


def remove_numba(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)


def break_the_compiler(monkeypatch):
    monkeypatch.setattr(jit, "_machine_codes", {})
    monkeypatch.setattr(numba, "njit", lambda **options: {}["no such option"])


def miscompute(monkeypatch):
    monkeypatch.setattr(self_test, "_every_operation", abs)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (move_a_name, "cannot import name 'infer_global'"),
        (remove_numba, "ModuleNotFoundError"),
        (break_the_compiler, "no such option"),
        (miscompute, "computes wrong numbers"),
    ],
)
def test_a_numba_that_fails_us(change, reason, monkeypatch):
    change(monkeypatch)
    with pytest.warns(UserWarning, match=f"the env engine plays.*{reason}") as caught:
        results = [*exact_runs(), noisy()]
    assert len(caught) == 1
    assert {result.engine for result in results} == {"env"}
    with pytest.raises(ValueError, match=f"cannot play this run.*{reason}"):
        noisy("compiled")


def test_whoever_switches_numba_off_needs_no_warning(monkeypatch, recwarn):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    assert {result.engine for result in exact_runs()} == {"env"}
    assert not recwarn
    with pytest.raises(ValueError, match="cannot play this run: NUMBA_DISABLE_JIT"):
        noisy("compiled")


class OtherNormals(np.random.Generator):
    def normal(self, mean, deviation, size):
        return mean + deviation * self.standard_normal(size, dtype=np.float32)


@pytest.mark.parametrize(
    "default_rng",
    [
        lambda seed=None: np.random.Generator(np.random.PCG64DXSM(seed)),
        lambda seed=None: OtherNormals(np.random.PCG64(seed)),
    ],
    ids=["bit generator", "normal sampler"],
)
def test_a_numpy_that_draws_other_numbers(default_rng, monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", default_rng)
    with pytest.warns(UserWarning, match="this NumPy draws other random numbers") as caught:
        results = [noisy(), noisy()]
    assert len(caught) == 1
    close(numbers_of(results[0]), numbers_of(noisy("env")), 0)
    assert {result.engine for result in exact_runs()} == {"compiled"}
