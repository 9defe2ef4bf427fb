import re
import runpy
import sys

import pytest
import torch

import harmonic_env as he
from helpers import ROOT

TORCHRL_WARNINGS = (  # about itself
    "Creating .* which inherits from WeightUpdaterBase",
    "SyncDataCollector has been deprecated",
    "PettingZoo in TorchRL is tested using version",
    "The env passed to Collector is missing transforms",
)


def pytest_configure(config):
    for message in TORCHRL_WARNINGS:
        config.addinivalue_line("filterwarnings", f"ignore:{message}")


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


@pytest.fixture
def run_script(monkeypatch):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")

    return run


@pytest.fixture
def run_manual(project):
    """Runs the examples that need no extra or one of these, and returns the names of the runs."""

    def run(*extras):
        page, names = (ROOT / "docs" / "training.md").read_text(), {}
        blocks = r"(?:<!-- not run: it needs the (\w+) extra[^\n]*\n)?^```python\n(.*?)^```"
        for extra, code in re.findall(blocks, page, re.M | re.S):
            if extra in ("", *extras):
                exec(code, names)
        return {he.load_result(folder).config["name"] for folder in (project / "logs").iterdir()}

    return run
