"""Stored runs are played again, so that a sweep never has two agents under one name."""

import importlib
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_agents import FTRL, FixedStrategy
from harmonic_env.studies.sweeps import replay
from helpers import close
from sweep_helpers import quick_sweeps, skip_pictures

MINE = """
import itertools
from pathlib import Path
import numpy as np

RATE, FROM_ROUND, NUDGE, SEEDS = 0.1, 0, 0.0, itertools.count()

class Hedge:
    def __init__(self, actions):
        self.scores, self.round = np.zeros(actions), 0
    def rate(self):
        return RATE if self.round >= FROM_ROUND else 0.1
    def act(self):
        weights = np.exp(self.scores - self.scores.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)
    def observe(self, observation, reward):
        self.scores, self.round = self.scores + self.rate() * observation, self.round + 1

class Reader(Hedge):
    def rate(self):
        return float(Path("rate.txt").read_text())

class Chaotic(Hedge):
    def observe(self, observation, reward):
        self.scores = np.sin(5 * self.scores + observation) * (1 + NUDGE)

class Counting(Hedge):
    def __init__(self, actions):
        self.scores, self.round = np.random.default_rng(next(SEEDS)).random(actions), 0

class Sampler(Hedge):
    batched = True
    def __init__(self, actions, batch_size, seed):
        self.scores, self.round = np.random.default_rng(seed).random((batch_size, actions)), 0
        if (Path("full") / str(batch_size)).exists() or (Path("full") / f"seed {seed}").exists():
            raise MemoryError
"""
CELL = """
class Fixed:
    def __init__(self, actions): pass
    def act(self): return [{0}, 1 - {0}]
    def observe(self, observation, reward): pass
"""
CHANGED = r"different sweep \(.* has changed: on .*, seed \d+ .*or choose another folder"


@pytest.fixture
def mine(project):
    (project / "mine.py").write_text(MINE)
    sys.path.insert(0, str(project))
    return importlib.import_module("mine")


@pytest.fixture
def swept(mine, monkeypatch):
    return quick_sweeps(monkeypatch)


def files(project):
    paths = filter(lambda path: path.is_file() and path.name != ".lock", project.glob("out/**/*"))
    return {path: path.read_bytes() for path in paths}


def from_a_cell(share):
    namespace = {"__name__": "__main__"}
    exec(CELL.format(share), namespace)
    return namespace["Fixed"]


def make(share):
    return lambda actions: FixedStrategy(actions, [share, 1 - share])


def with_a_table(share):
    table = np.zeros(5_000)
    table[2_500] = share
    return partial(_from_the_middle, table=table)


def _from_the_middle(actions, table):
    return make(table[2_500])(actions)


@pytest.mark.parametrize("agent", [from_a_cell, make, with_a_table])
def test_an_agent_that_no_source_tells_from_the_stored_one_is_refused(swept, project, agent):
    swept("siege", agent(0.1), 1, 5)
    before = files(project)
    with pytest.raises(ValueError, match=CHANGED):
        swept("siege", agent(0.9), 2, 5)
    assert files(project) == before
    assert swept("siege", agent(0.1), 2, 5).nash_gap.nunique() == 1


def test_a_setting_in_its_module_is_seen_in_a_real_worker(mine, monkeypatch):
    skip_pictures(monkeypatch)
    he.sweep("siege", mine.Hedge, 1, 5, "out", workers=1)
    mine.RATE = 0.9
    with pytest.raises(
        ValueError, match=r"Hedge has changed: .* gap of [\d.]+ in round 2, and now"
    ):
        he.sweep("siege", mine.Hedge, 1, 5, "out", workers=1)


def test_a_file_that_was_edited_before_the_sweep_and_reloaded_after(swept, mine, project):
    (project / "mine.py").write_text(MINE.replace("= 0.1, 0,", "= 0.925, 0,"))
    swept("siege", mine.Hedge, 1, 5)
    with pytest.raises(ValueError, match=CHANGED):
        swept("siege", importlib.reload(mine).Hedge, 2, 5)


def test_a_data_file_that_has_changed_or_gone(swept, mine, project):
    (project / "rate.txt").write_text("0.1")
    swept("siege", [("ftrl", mine.Reader)], 1, 5)
    (project / "rate.txt").write_text("0.1000001")
    with pytest.raises(ValueError, match=CHANGED):
        swept("siege", [("ftrl", mine.Reader), "ftrl", mine.Reader], 2, 5)
    (project / "rate.txt").unlink()
    with pytest.raises(ValueError, match=r"seed 0 now fails with .*FileNotFoundError"):
        swept("siege", [("ftrl", mine.Reader)], 2, 5)


def test_a_change_that_shows_only_in_the_last_round_or_in_one_game(swept, mine):
    games = ["matching-pennies", "rock-paper-scissors", "siege"]  # it rests in the first two
    with pytest.warns(UserWarning, match="began at an equilibrium"):
        swept(games, mine.Hedge, 1, 200)
    mine.RATE, mine.FROM_ROUND = 0.2, 198
    with pytest.raises(ValueError, match=r"on siege, .* in round 200"):
        swept(games, mine.Hedge, 1, 200)


@pytest.mark.filterwarnings("ignore:.*began at an equilibrium")
def test_another_equilibrium_is_told_by_its_rewards(swept):
    game = he.Game([np.diag([1.0, 2.0])] * 2)
    swept([game], make(0), 1, 5)
    with pytest.raises(ValueError, match="the same Nash gaps as before, but other rewards"):
        swept([game], make(1), 1, 5)


def test_an_agent_that_never_repeats_gets_a_warning_and_goes_on(swept, mine):
    swept("siege", mine.Counting, 1, 5)
    with pytest.warns(UserWarning, match="cannot tell whether Counting .* does not repeat a run"):
        assert len(swept("siege", mine.Counting, 2, 5)) == 2


def test_magnified_rounding_passes_only_on_another_platform(swept, mine, monkeypatch):
    first = swept("siege", mine.Chaotic, 1, 300)
    mine.NUDGE = 2e-16
    assert abs(swept("siege", mine.Chaotic, 1, 300, out="new").nash_gap - first.nash_gap)[0] > 1e-3
    with pytest.raises(ValueError, match=CHANGED):
        swept("siege", mine.Chaotic, 2, 300)
    monkeypatch.setattr(replay, "this_platform", lambda: "Python 4")
    with pytest.warns(UserWarning, match=r"Chaotic play .* with Python 3\..* this is Python 4"):
        assert len(swept("siege", mine.Chaotic, 2, 300)) == 2
    mine.NUDGE = 0.01
    with pytest.raises(ValueError, match=CHANGED):
        swept("siege", mine.Chaotic, 2, 300)


def test_a_large_sweep_plays_a_small_share_again(swept):
    made = []

    def counted(actions, rate):
        made.append(rate)
        return FTRL(actions, rate)

    grid, rates = ("siege", counted, 2, 2), list(range(1, 61))
    swept(*grid, rates=rates)
    made.clear()
    swept(*grid, rates=rates)
    assert made == [1, 1, 40, 40, 41, 41]  # both seats, in 3 runs of 120


def test_runs_that_failed_for_a_passing_reason_are_played_again_on_request(swept, mine, project):
    (project / "full").mkdir()
    for size in "14":
        (project / "full" / size).touch()
    advice = "4 of 8 runs failed.*MemoryError.*--retry-failed or retry_failed=True"
    grid, options = ("siege", ["ftrl", mine.Sampler], 4, 5), {"chunk_size": 3}
    with pytest.warns(UserWarning, match=advice):
        swept(*grid, **options)
    for size in "14":
        (project / "full" / size).unlink()
    with pytest.warns(UserWarning, match=advice):
        assert swept(*grid).score.tolist()[4:] == [-2] * 4
    with pytest.warns(UserWarning, match="began at different points"):
        retried, fresh = (swept(*grid, retry_failed=True, out=out) for out in ("out", "fresh"))
    pd.testing.assert_frame_equal(retried, fresh, check_exact=True)


def test_retrying_keeps_the_other_rows_and_those_played_alone_are_known_again(swept, mine, project):
    seen = []

    class Watched(mine.Sampler):
        def __init__(self, actions, batch_size, seed):
            seen.append(seed)
            super().__init__(actions, batch_size, seed)

    he.run("siege", Watched, 1, seed=1)
    (project / "full").mkdir()
    traps = [project / "full" / name for name in ("3", f"seed {seen[0]}")]
    for trap in traps:
        trap.touch()
    with pytest.warns(UserWarning, match="1 of 3 runs failed"):
        first = swept("siege", mine.Sampler, 3, 5)
    for trap in traps:
        trap.unlink()
    retried = swept("siege", mine.Sampler, 3, 5, retry_failed=True)
    close(retried.nash_gap[::2], first.nash_gap[::2], 0)
    alone = [he.run("siege", mine.Sampler, 5, seed=seed).nash_gap[-1] for seed in range(3)]
    close(retried.nash_gap, alone)
    close(swept("siege", mine.Sampler, 3, 5).nash_gap, alone)
