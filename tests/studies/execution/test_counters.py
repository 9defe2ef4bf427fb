"""State outside an agent's instances is named, and the check of the workers does not move it."""

import importlib
import sys

import pytest

import harmonic_env as he
from harmonic_env.lineups.specs import parse_agent
from harmonic_env.studies.execution.same_numbers import FirstRounds, check_repeatable
from helpers import close
from sweep_helpers import skip_pictures

MINE = """
from collections import deque
import numpy as np

STEPS, BUFFER, TABLE, VISITS, CACHE = 0, deque(), {"updates": 0}, np.zeros(1), {}
LOG = []

class Late:
    def __init__(self, actions): pass
    def act(self): return [0.9, 0.1] if self.count() <= 150 else [0.1, 0.9]
    def observe(self, observation, reward): pass

class OnClass(Late):
    steps = 0
    def count(self):
        OnClass.steps += 1
        return OnClass.steps

class Inheriting(OnClass):
    pass

class InModule(Late):
    def count(self):
        global STEPS
        STEPS += 1
        return STEPS

class InDeque(Late):
    def count(self):
        BUFFER.append(None)
        return len(BUFFER)

class InDict(Late):
    def count(self):
        TABLE["updates"] += 1
        return TABLE["updates"]

class InArray(Late):
    def count(self):
        VISITS[0] += 1
        return VISITS[0]

def _with_a_closure(calls=0):
    class InClosure(Late):
        def count(self):
            nonlocal calls
            calls += 1
            return calls
    return InClosure

InClosure = _with_a_closure()

class Resetting(OnClass):
    def __init__(self, actions):
        OnClass.steps = 0

class Logging(Late):
    def count(self):
        LOG.append(None)
        return 1

class Caching(Late):
    missing = float("nan")
    def count(self):
        return CACHE.setdefault("one", 1)
"""
COUNTERS = {
    "OnClass": "steps",
    "Inheriting": "steps",
    "InModule": "STEPS",
    "InDeque": "BUFFER",
    "InDict": "updates",
    "InArray": "VISITS",
    "InClosure": "calls",
}


@pytest.fixture
def mine(project):
    (project / "mine.py").write_text(MINE)
    sys.path.insert(0, str(project))
    return importlib.import_module("mine")


def test_a_counter_that_acts_late_is_named_and_no_trial_moves_it(mine, monkeypatch):
    skip_pictures(monkeypatch)
    agents = {name: getattr(mine, name) for name in COUNTERS if name != "Inheriting"}
    with pytest.warns(UserWarning, match="keeps state outside its instances") as heard:
        frame = he.sweep(
            "siege", agents | {"log": mine.Logging}, 1, 60, "out", workers=1
        ).to_frame()
    assert len(heard) == len(agents)
    # Two seats count to 120, so none of them ever switches.
    close(frame.nash_gap, frame.first_nash_gap)
    assert mine.LOG == []
    assert [agent(2).count() for agent in agents.values()] == [1] * len(agents)


@pytest.mark.parametrize(("name", "counter"), COUNTERS.items())
def test_the_warning_names_the_counter(mine, name, counter):
    with pytest.warns(UserWarning, match=rf"leaves changed: {counter}\. If its play reads"):
        check_repeatable([FirstRounds([parse_agent(f"mine:{name}")], "siege", {}, 5)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["Resetting", "Caching", "Logging"])
def test_a_log_or_state_that_every_run_leaves_alike_gets_no_warning(mine, name):
    check_repeatable([FirstRounds([parse_agent(f"mine:{name}")], "siege", {}, 5)])
