"""A kernel that Numba cannot compile costs speed, and no run."""

import pytest

import harmonic_env as he
from harmonic_env.engines.compiled import health
from harmonic_env.engines.compiled.engine import CompiledEngine
from helpers import close, numbers_of, safe_lineup

SIEGE = he.load_game("siege")


@pytest.fixture(autouse=True)
def failing_compiler(monkeypatch):
    def fail(*arguments, **options):
        raise health.KernelError(AttributeError("moved"))

    monkeypatch.setattr(health, "_later_faults", [])
    monkeypatch.setattr(health, "_warned_of", set())
    monkeypatch.setattr(CompiledEngine, "__init__", fail)


@pytest.mark.parametrize(
    "play",
    [
        lambda team: he.run_vector(he.vector_env(SIEGE, 1), team, 5)[0],
        lambda team: he.run_batch([SIEGE], [team], 5)[0],
    ],
)
def test_the_env_engine_takes_over_with_one_warning(play):
    with pytest.warns(UserWarning, match="env engine plays in place") as heard:
        results = [play(safe_lineup(SIEGE)) for _ in range(2)]
    assert len(heard) == 1
    for result in results:
        assert result.config["engine"] == "env"
        close(numbers_of(result), numbers_of(he.run(SIEGE, safe_lineup(SIEGE), 5)))


def test_whoever_asks_for_the_compiled_engine_gets_the_error():
    with pytest.raises(RuntimeError, match="AttributeError: moved"):
        he.run(SIEGE, safe_lineup(SIEGE), 5, engine="compiled")
