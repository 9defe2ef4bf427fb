import sys

import pytest

import harmonic_env as he


@pytest.mark.parametrize(
    ("adapter", "module", "package"),
    [(he.sb3_env, "sb3", "stable-baselines3"), (he.torchrl_env, "torch_rl", "torchrl")],
)
def test_an_adapter_names_what_it_needs(adapter, module, package, monkeypatch):
    with pytest.raises(TypeError, match="vector_env"):
        adapter(he.parallel_env("siege"))
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, f"harmonic_env.adapters.{module}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {package}"):
        adapter(he.vector_env("siege", 2))


@pytest.mark.parametrize(
    ("adapter", "module", "package"),
    [(he.jaxmarl_env, "jax_marl", "jaxmarl"), (he.benchmarl_task, "bench_marl", "benchmarl")],
)
def test_so_does_one_that_takes_a_game(adapter, module, package, monkeypatch):
    for library in ("jax", "benchmarl", "benchmarl.environments.common"):
        monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"harmonic_env.adapters.{module}", raising=False)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {package}"):
        adapter("siege")
