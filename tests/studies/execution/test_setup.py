"""What a program has set reaches its workers, or the study stops and says so."""

import os
import sys

import numpy as np
import pytest

import harmonic_env as he
from helpers import close

AGENT = """
import itertools
import numpy as np

SEEDS = itertools.count()

class Late:
    def __init__(self, actions):
        import settings
        self.rate, self.scores = settings.RATE, np.zeros(actions)
    def act(self):
        return np.exp(self.scores - self.scores.max())
    def observe(self, payoffs, reward):
        self.scores = self.scores + self.rate * payoffs

class Unseeded(Late):
    def __init__(self, actions):
        super().__init__(actions)
        self.scores = np.random.default_rng().random(actions)

class Counting(Late):
    def __init__(self, actions):
        self.rate, self.scores = 0.1, np.random.default_rng(next(SEEDS)).random(actions)
"""
PREPARE = """
import os
import settings

def prepare():
    settings.RATE = 0.5
    with open("calls.txt", "a") as file:
        print(os.getpid(), file=file)
"""


@pytest.fixture
def project(project):
    files = {"mine.py": AGENT, "settings.py": "RATE = 0.1", "prepare.py": PREPARE}
    for name, text in files.items():
        (project / name).write_text(text)
    sys.path.insert(0, str(project))
    return project


@pytest.mark.parametrize(("rate", "message"), [(0.5, "plays otherwise"), (None, "fails only here")])
def test_a_setting_that_does_not_arrive_stops_a_sweep(project, rate, message):
    import settings

    settings.RATE = rate
    with pytest.raises(ValueError, match=f"mine.py:Late {message}.*setup="):
        he.sweep("siege", "mine.py:Late", 2, 20, "out", workers=1)
    assert not list(he.load_sweep("out").rows())


def test_and_an_evaluation(project):
    import settings

    settings.RATE = 0.5
    with pytest.raises(ValueError, match="plays otherwise in a worker"):
        he.evaluate("mine.py:Unseeded", queries=20, seeds=1, baselines=False, workers=2)


def test_setup_is_called_once_in_each_process_and_mends_that(project):
    options = {"workers": 2, "chunk_size": 1, "setup": "prepare.py:prepare"}
    frame = he.sweep("siege", "mine.py:Late", 4, 20, "out", **options).to_frame()
    expected = he.run("siege", "ftrl:rate=0.5,start=uniform", 20).nash_gap[-1]
    close(frame.nash_gap, np.full(4, expected))
    calls = (project / "calls.txt").read_text().split()
    assert len(set(calls)) == len(calls) == 3
    assert calls[0] == str(os.getpid())


@pytest.mark.filterwarnings("ignore:Pickle, copy, and deepcopy support")  # of itertools, in 3.12-13
def test_state_that_outlives_a_run_is_named(project):
    with pytest.warns(UserWarning, match="mine.py:Counting does not repeat a run"):
        he.sweep("siege", "mine.py:Counting", 2, 5, "out", workers=1)
    with pytest.warns(UserWarning, match="mine.py:Counting does not repeat a run"):
        he.evaluate("mine.py:Counting", queries=20, seeds=1, baselines=False, workers=1)


def test_a_setup_that_is_no_function_is_refused(project):
    with pytest.raises(TypeError, match="setup must be a function"):
        he.evaluate("ftrl", setup="prepare")
