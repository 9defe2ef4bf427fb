import os
import signal
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

os.environ["HARMONIC_CACHE"] = "off"  # no test may read or write the user's cache of baselines

# A shell's background jobs inherit an ignored Ctrl-C, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """Whether one is printed would depend on the machine's speed."""
    monkeypatch.setattr("harmonic_env._progress.FIRST_PAUSE", 3_600)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty working directory, as a user's project. Its modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield tmp_path
    for name, module in list(sys.modules.items()):
        places = [vars(module).get("__file__"), *vars(module).get("__path__", ())] if module else []
        if any(str(place).startswith(str(tmp_path)) for place in places):
            del sys.modules[name]
