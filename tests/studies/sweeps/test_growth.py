import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harmonic_env as he
from harmonic_agents import FTRL
from helpers import close
from sweep_helpers import quick_sweeps

pytestmark = pytest.mark.filterwarnings("ignore:.*began at different points")

AGENTS = '''"""My agents."""
import numpy as np

class Plain:
    def __init__(self, actions, rate=0.3):
        self.rate, self.scores = rate, np.zeros(actions)
    def act(self):
        weights = np.exp(self.scores)
        return weights / weights.sum(axis=-1, keepdims=True)
    def observe(self, observation, reward):
        self.scores = self.scores + self.rate * observation

class Noisy(Plain):
    batched = True
    def __init__(self, actions, batch_size, seed):
        self.rate, self.scores = 0.3, np.random.default_rng(seed).random((batch_size, actions))
'''


@pytest.fixture
def swept(project, monkeypatch):
    (project / "mine.py").write_text(AGENTS)
    return quick_sweeps(monkeypatch)


def chunks(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("chunks/*.npz")}


@pytest.mark.parametrize("chunk_size", [None, 2])
def test_a_grown_sweep_plays_only_what_is_new_and_is_a_fresh_one(swept, project, chunk_size):
    games, agents = ["siege", "random:2x3"], ["optimistic", "magnetic", "mine.py:Plain"]
    steps = [
        (games[1:], agents[1:], 3, [0.2]),
        (games[1:], agents[1:], 5, [0.2]),
        (games[1:], agents, 5, [0.1, 0.2]),
        (games, agents, 8, [0.1, 0.2]),
    ]
    runs_before, kept = 0, {}
    for *grid, seeds, rates in steps:
        frame = swept(*grid, seeds, 20, rates=rates, chunk_size=chunk_size)
        now = chunks(project / "out")
        assert kept.items() <= now.items()
        played = sum(len(np.load(path)["seed"]) for path in now.keys() - kept.keys())
        assert played == len(frame) - runs_before
        runs_before, kept = len(frame), now
    fresh = swept(games, agents, 8, 20, rates=[0.1, 0.2], out="fresh")
    pd.testing.assert_frame_equal(frame, fresh, check_exact=True)
    assert len(pd.read_csv("out/results.csv")) == len(fresh) == 96


def test_one_more_seed_is_played_as_in_a_fresh_batch(swept):
    swept("random:2x3", "optimistic", 4, 300)
    grown = swept("random:2x3", "optimistic", 5, 300)
    fresh = swept("random:2x3", "optimistic", 5, 300, out="fresh")
    played = ["first_nash_gap", "nash_gap", "regret", "score"]
    close(grown[played], fresh[played], 0)


def test_a_batched_agents_new_seeds_get_draws_of_their_own_and_resume(swept, project):
    first = swept("siege", "mine.py:Noisy", 3, 5, chunk_size=2)
    grown = swept("siege", "mine.py:Noisy", 6, 5)
    pd.testing.assert_frame_equal(grown[:3], first, check_exact=True)
    assert grown.first_nash_gap.nunique() == 6
    for name in ("0-2", "0-4"):
        (project / "out" / "chunks" / f"{name}.npz").unlink()
    pd.testing.assert_frame_equal(swept("siege", "mine.py:Noisy", 6, 5), grown, check_exact=True)


def test_only_the_new_seeds_and_one_stored_run_reach_the_agent(swept):
    made = []

    def counted(actions):
        made.append(actions)
        return FTRL(actions, 0.1)

    for seeds in (3, 5):
        swept("siege", counted, seeds, 5)
    assert len(made) == 2 * (5 + 1)


def test_renaming_and_cross_play_reuse_the_stored_runs(swept, project):
    plain = swept("siege", ["ftrl", "magnetic"], 2, 10)
    kept = chunks(project / "out")
    named = swept("siege", {"MMD": "magnetic", "MWU": "ftrl"}, 2, 10)
    assert chunks(project / "out") == kept
    assert named.agent.tolist() == ["MMD", "MMD", "MWU", "MWU"]
    close(named.nash_gap, plain.nash_gap[[2, 3, 0, 1]], 0)
    swept("siege", ["ftrl", "magnetic"], 2, 10, cross_play=True)
    assert len(chunks(project / "out").items() - kept.items()) == 2


def test_a_number_is_the_same_however_it_is_written(swept, project):
    first = swept("siege", "magnetic", 2, 5, rates=[1, "0.10"])
    kept = chunks(project / "out")
    grown = swept("siege", "magnetic", 2, 5, rates=[0.1, 1.0, 10])
    close(grown.nash_gap[:4], first.nash_gap[[2, 3, 0, 1]], 0)
    assert len(chunks(project / "out").items() - kept.items()) == 1


@pytest.mark.parametrize("rates", [[0.1, 0.1], [1, 1.0], [0.5, "1/2"], ["1e-2", 0.01]])
def test_one_number_twice_is_refused(swept, project, rates):
    with pytest.raises(ValueError, match=r"the grid has magnetic:rate=.* on siege twice"):
        swept("siege", "magnetic", 2, 5, rates=rates)
    assert not (project / "out").exists()


class Settings:
    def __init__(self, rate):
        self.rate = rate


def configured(actions, settings, unused=None):
    return FTRL(actions, settings.rate)


def test_a_partial_with_a_plain_object_resumes_and_two_such_are_numbered(swept):
    kept = [Settings(rate) for rate in (0.1, 0.5, 0.1, 0.5)]  # so that no address is used again
    agents = [partial(configured, settings=settings) for settings in kept]
    first = swept("siege", agents[:2], 1, 10)
    grown = swept("siege", agents[2:], 2, 10)
    close(grown.nash_gap[::2], first.nash_gap, 0)
    name = f"configured:settings=<{__name__}.Settings object>"
    assert grown.agent.unique().tolist() == [name, f"{name} #2"]
    with pytest.raises(ValueError, match="has changed"):
        swept("siege", agents[:1:-1], 2, 10)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            {"agents": "magnetic:rate=1,temperature=2"},
            {"agents": "magnetic:temperature=2.0,rate=1"},
        ),
        ({"agents": "optimistic:lambda=0.5"}, {"agents": "optimistic:extrapolation=1/2"}),
        (
            {"axes": {"rate": [1, 2], "temperature": [3]}},
            {"axes": {"temperature": [3], "rate": [2, 1]}},
        ),
        (
            {"agents": "magnetic:rate=1", "axes": {"temperature": [3]}},
            {"agents": "magnetic:temperature=3", "rates": [1]},
        ),
        (
            {"agents": partial(configured, settings=Settings(1), unused={"a": 1})},
            {"agents": partial(configured, unused={"a": 1}, settings=Settings(1))},
        ),
        ({"agents": "mine.py:Plain"}, {"agents": "./mine.py:Plain"}),
        (
            {"agents": {"Old": partial(FTRL, learning_rate=1)}},
            {"agents": {"New": partial(FTRL, learning_rate=1)}},
        ),
        (
            {"agents": partial(FTRL, learning_rate=1)},
            {"agents": {"New": partial(FTRL, learning_rate=1)}},
        ),
        ({"games": "g.csv"}, {"games": "./g.csv"}),
        ({"games": "g.csv"}, {"games": Path("moved/g.csv")}),
        (
            {"games": "changing:g.csv+siege:every=2"},
            {"games": "changing:moved/g.csv+siege:every=2"},
        ),
        (
            {"games": "random:2x2:seed=1,potentialness=0.5"},
            {"games": "random:2x2:potentialness=.5,seed=1"},
        ),
    ],
)
def test_the_same_sweep_resumes_however_it_is_spelled(swept, project, first, second):
    (project / "moved").mkdir()
    for path in ("g.csv", "moved/g.csv"):
        he.save_game(he.load_game("siege"), path)
    grid = {"games": "siege", "agents": "magnetic", "seeds": 1, "rounds": 5, "out": "out"}
    before = he.sweep(**grid | first).to_frame()
    kept = chunks(project / "out")
    after = he.sweep(**grid | second).to_frame()
    assert chunks(project / "out") == kept
    close(sorted(after.nash_gap), sorted(before.nash_gap), 0)
    pd.testing.assert_frame_equal(after, he.sweep(**grid | second | {"out": "new"}).to_frame())


@pytest.mark.parametrize(
    ("first", "second"),
    [("random:2x2", "random:2x2:seed=0"), ("matching-pennies", "matching-pennies:measure=2,2")],
)
def test_games_that_only_begin_with_the_same_payoffs_are_told_apart(swept, first, second):
    swept(first, "magnetic", 2, 5)
    with pytest.raises(ValueError, match="A sweep can only grow"):
        swept(second, "magnetic", 2, 5)


def test_an_unknown_argument_is_named_as_the_sweeps(swept):
    with pytest.raises(TypeError, match=r"^sweep\(\): unknown argument 'tolerance'"):
        swept("siege", "ftrl", 1, 5, tolerance=1e-8)
    with pytest.raises(TypeError, match="Did you mean 'rates'"):
        swept("siege", "ftrl", 1, 5, rate=[1])


def test_functions_of_one_name_are_told_apart_by_the_names_given(swept):
    slow, fast = (lambda n: FTRL(n, 0.01)), (lambda n: FTRL(n, 1.0))
    first = swept("siege", {"slow": slow}, 1, 10)
    both = swept("siege", {"fast": fast, "slow": slow}, 1, 10)
    assert both.nash_gap[1] == first.nash_gap[0] != both.nash_gap[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seeds": 1}, r"seeds 2, not 1\). A sweep can only grow"),
        ({"agents": "magnetic"}, r"it has ftrl on siege\). A sweep can only grow"),
        ({"rounds": 6}, "rounds 5, not 6"),
        ({"start": "uniform"}, "start None, not uniform"),
        ({"swap_regret": True}, "swap_regret False, not True"),
        ({"setup": sys.getrecursionlimit}, "setup None, not getrecursionlimit"),
        ({"noise_std": 0.1}, "noise_std"),
    ],
)
def test_what_is_no_growth_is_refused_and_nothing_is_lost(swept, project, change, message):
    grid = {"games": "siege", "agents": "ftrl", "seeds": 2, "rounds": 5, "out": "out"}
    he.sweep(**grid)
    manifest = (project / "out" / "sweep.json").read_bytes()
    with pytest.raises(ValueError, match=message):
        he.sweep(**grid | change)
    assert (project / "out" / "sweep.json").read_bytes() == manifest


def test_a_folder_without_any_run_takes_another_grid(swept, project):
    def stop(done, total):
        for path in chunks(project / "out"):
            path.unlink()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        swept("siege", "ftrl", 2, 5, progress=stop)
    assert swept("cube", "ftrl", 1, 7).rounds.tolist() == [7]


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("import numpy as np", "import numpy as np  # arrays\n\n", True),
        ("My agents.", "Our agents, described at length.", True),
        ("class Plain:", 'class Plain:\n    """Hedge."""', True),
        ("np.zeros(actions)", "np.zeros(\n actions,\n )", True),
        ("rate=0.3", "rate=0.31", False),
        ("axis=-1", "axis=0", False),
        ("self.scores + self.rate", "self.scores - self.rate", False),
        ("self.scores + self.rate * observation", "(self.scores + self.rate) * observation", False),
    ],
)
def test_comments_docstrings_and_layout_are_not_code(swept, project, old, new, is_same):
    swept("siege", "mine.py:Plain", 1, 3)
    (project / "mine.py").write_text(AGENTS.replace(old, new))
    if is_same:
        assert len(swept("siege", "mine.py:Plain", 2, 3)) == 2
    else:
        with pytest.raises(ValueError, match=r"the code of mine\.py:Plain has changed"):
            swept("siege", "mine.py:Plain", 2, 3)
