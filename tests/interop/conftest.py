import pytest
import torch

import harmonic_env as he


@pytest.fixture(autouse=True)
def _one_seeded_thread():
    torch.set_num_threads(1)
    torch.manual_seed(0)


@pytest.fixture(params=[(3, 3), (2, 4, 3)], ids=str)
def solvable(request):
    """A game and its one equilibrium. Player 0's last action dominates, and every other player
    does best one action below that of the player before, so it must learn after that one."""
    shape = request.param

    def payoffs(*actions):
        wanted = [shape[0] - 1, *((a - 1) % n for a, n in zip(actions, shape[1:], strict=False))]
        return [float(a == best) for a, best in zip(actions, wanted, strict=True)]

    return he.Game.from_function(shape, payoffs), {(3, 3): (2, 1), (2, 4, 3): (1, 0, 2)}[shape]
