"""A PyTorch agent's dtype and draws, in a sweep as in `run`."""

import pytest
import torch

import harmonic_env as he

AGENT = """
import torch

def double_precision():
    torch.set_default_dtype(torch.float64)

class Hedge:
    def __init__(self, actions):
        self.scores = torch.randn(actions)
    def act(self):
        return torch.softmax(self.scores, 0)
    def observe(self, payoffs, reward):
        self.scores = self.scores + 0.1 * torch.tensor(payoffs, dtype=self.scores.dtype)
"""


def test_a_default_dtype_stops_a_sweep_until_setup_carries_it(project, request):
    request.addfinalizer(lambda: torch.set_default_dtype(torch.float32))
    (project / "mine.py").write_text(AGENT)
    torch.set_default_dtype(torch.float64)
    grid = ("siege", "mine.py:Hedge", 3, 20, "out")
    with pytest.raises(ValueError, match="plays otherwise in a worker"):
        he.sweep(*grid, workers=1)
    gaps = he.sweep(*grid, workers=1, setup="mine.py:double_precision").to_frame().nash_gap
    replayed = [he.run(*grid[:2], 20, seed=seed).nash_gap[-1] for seed in range(3)]
    assert gaps.tolist() == replayed
    assert len(set(replayed)) == 3
