"""A JAX agent's precision and keys, in a sweep as in `run`."""

import jax
import pytest

import harmonic_env as he

AGENT = """
import jax

KEY = jax.random.PRNGKey(0)

def double_precision():
    jax.config.update("jax_enable_x64", True)

class Hedge:
    def __init__(self, actions):
        global KEY
        KEY, own = jax.random.split(KEY)
        self.scores = jax.random.normal(own, (actions,))
    def act(self):
        return jax.nn.softmax(self.scores)
    def observe(self, payoffs, reward):
        self.scores = self.scores + 0.1 * payoffs
"""


def test_double_precision_stops_a_sweep_until_setup_carries_it(project, request):
    request.addfinalizer(lambda: jax.config.update("jax_enable_x64", False))
    (project / "mine.py").write_text(AGENT)
    jax.config.update("jax_enable_x64", True)
    grid = ("siege", "mine.py:Hedge", 3, 20, "out")
    with pytest.raises(ValueError, match="plays otherwise in a worker"):
        he.sweep(*grid, workers=1)
    gaps = he.sweep(*grid, workers=1, setup="mine.py:double_precision").to_frame().nash_gap
    replayed = [he.run(*grid[:2], 20, seed=seed).nash_gap[-1] for seed in range(3)]
    assert gaps.tolist() == replayed
    assert len(set(replayed)) == 3
