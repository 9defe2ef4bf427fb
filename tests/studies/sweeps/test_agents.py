import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal  # NaN marks an axis that does not apply

import harmonic_env as he
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.lineups.registry import BUILT_IN
from helpers import close
from sweep_helpers import quick_sweeps, skip_pictures, skip_workers

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(began at different points|began at an equil|runs failed)"
)

AGENTS = """
import os
import numpy as np

def softmax(scores):
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)

class Plain:
    def __init__(self, actions, lr=0.3, error=0.0):
        self.step, self.scores = lr + error, np.zeros(actions)
    def act(self):
        return softmax(self.scores)
    def observe(self, observation, reward):
        self.scores = self.scores + self.step * observation

class Rigid(Plain):
    def __init__(self, actions):
        super().__init__(actions)

class Batched(Plain):
    batched = True
    def __init__(self, actions, batch_size, lr=0.3):
        self.step, self.scores = lr, np.zeros((batch_size, actions))
    def observe(self, observation, reward):
        assert observation.shape == self.scores.shape and reward.shape == self.scores.shape[:1]
        assert np.ndim(self.step) == 0
        super().observe(observation, reward)

class Sampler(Batched):
    def __init__(self, actions, batch_size, seed, shows=True):
        super().__init__(actions, batch_size)
        self.generator, self.shows = np.random.default_rng(seed), shows
    def act(self):
        policy = softmax(self.scores)
        self.policy = policy if self.shows else None
        return (self.scores + self.generator.gumbel(size=policy.shape)).argmax(axis=1)

class Clumsy(Batched):
    def observe(self, observation, reward):
        self.scores = self.scores + reward * observation

class Touchy(Batched):
    def __init__(self, actions, batch_size, poison, kills=False):
        super().__init__(actions, batch_size)
        self.poison, self.kills = poison, kills
    def observe(self, observation, reward):
        if (np.abs(observation[:, 0] - self.poison) < 1e-12).any():
            if self.kills:
                os._exit(0)
            raise ArithmeticError("poisoned")
        super().observe(observation, reward)

class PlainTouchy(Touchy):
    batched = False
    def __init__(self, actions, poison, kills):
        super().__init__(actions, 1, poison, kills)
    def act(self):
        return super().act()[0]
    def observe(self, observation, reward):
        super().observe(observation[None], np.array([reward]))
"""
NUMBERS = ["nash_gap", "regret", "average_gap", "queries"]


@pytest.fixture
def project(project, monkeypatch):
    (project / "mine.py").write_text(AGENTS)
    skip_pictures(monkeypatch)
    return project


@pytest.fixture
def played(project, monkeypatch):
    return quick_sweeps(monkeypatch)


def replayed(game, agents, seed, rounds, **options):
    env = he.parallel_env(he.load_game(game, seed=seed), **options)
    result = he.run(env, [*agents, ...], rounds, seed=seed)
    last = (
        result.nash_gap,
        result.regret.max(axis=1),
        result.average_gap,
        result.queries.max(axis=1),
    )
    return [curve[-1] for curve in last]


@pytest.mark.filterwarnings("ignore:the accelerated learner needs exact feedback")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise_std": 0.1, "actions": "pure"},
        {"feedback": "sampled", "noise_std": 0.1},
        {"feedback": "bandit", "dtype": "float32"},
    ],
)
def test_built_in_agents_play_their_seeds_together_and_each_row_replays(
    played, monkeypatch, options
):
    for_bandits = ["exp3", "q-learning", "bandit-restarted", "bandit-extra-step", "fixed"]
    names = [name for name in BUILT_IN if name not in for_bandits[:2]]
    names = for_bandits if options.get("feedback") == "bandit" else names
    with monkeypatch.context() as patch:
        patch.setattr(HarmonicEnv, "reset", None)  # so that a run that plays alone fails
        frame = played(["random:2x3", "cube"], names, 3, 15, **options)
    for row in frame.itertuples():
        expected = replayed(row.game, [row.agent], row.seed, 15, **options)
        close([getattr(row, key) for key in NUMBERS], expected, 1e-9)
    assert len(frame) == 6 * len(names)


def test_rows_of_a_large_sweep_replay_too(played):
    frame = played("random:2x2x2", "optimistic", 1_030, 20)
    for seed in (1_023, 1_024, 1_029):
        close(frame[NUMBERS].iloc[seed], replayed("random:2x2x2", ["optimistic"], seed, 20), 1e-10)


def test_a_lineup_can_mix_agents_and_kinds_of_feedback(played):
    lineups = [("exp3", "mine.py:Plain", ...), ("exp3", "mine.py:Batched", "mine.py:Plain")]
    lineups.append(("exp3", "mine.py:Batched", ...))
    kinds = ["bandit", "mixed", "sampled"]
    frame = played("cube", lineups, 3, 20, feedback=kinds)
    assert frame.agent[0] == "exp3 vs mine.py:Plain vs ..."
    assert set(frame.feedback) == {"bandit vs mixed vs sampled"}
    seats = ["exp3", "mine.py:Plain", "mine.py:Plain"]
    close(frame[NUMBERS], [replayed("cube", seats, s, 20, feedback=kinds) for s in range(3)] * 3)


def test_any_option_is_an_axis_with_a_column(played):
    agents = ["mine.py:Plain", ("mine.py:Plain:lr=1", "magnetic"), "regret-matching"]
    axes = {"temperature": np.array([0.5, 2]), "error": [0.25]}
    with pytest.warns(UserWarning, match="does not apply to mine.py:Plain") as heard:
        frame = played("siege", agents, 1, 10, rates=[0.1, 0.2], axes=axes)
    heard = [warning for warning in heard if "does not apply" in str(warning.message)]
    assert len(heard) == 3  # temperature for both, and the rate for the one that has its own
    nan = np.nan
    assert_array_equal(frame.rate, [0.1, 0.2, 0.1, 0.1, 0.2, 0.2, nan])
    assert_array_equal(frame.temperature, [nan, nan, 0.5, 2, 0.5, 2, nan])
    assert_array_equal(frame.option_error, [0.25] * 6 + [nan])
    close(frame[NUMBERS].iloc[1], replayed("siege", ["mine.py:Plain:lr=0.45"], 0, 10))
    seats = ["mine.py:Plain:lr=1.25", "magnetic:rate=0.1,temperature=2"]
    close(frame[NUMBERS].iloc[3], replayed("siege", seats, 0, 10))


def test_an_option_of_a_regularizer_is_an_axis_where_there_is_one(played):
    frame = played(
        "siege", "ftrl", 1, 10, regularizers=["entropic", "tsallis"], axes={"q": [0.2, 0.7]}
    )
    assert frame.regularizer.tolist() == ["entropic", "tsallis,q=0.2", "tsallis,q=0.7"]
    assert_array_equal(frame.q, [np.nan, 0.2, 0.7])
    close(frame[NUMBERS].iloc[2], replayed("siege", ["ftrl:regularizer=tsallis,q=0.7"], 0, 10))


@pytest.mark.parametrize(
    ("agents", "options", "message"),
    [
        ([("ftrl", "ftrl")], {}, r"has 3 players, got 2 agents: end the line-up with"),
        ([("ftrl",) * 4], {}, "got 4 agents$"),
        ([(..., "ftrl")], {}, "one agent a seat"),
        ([("exp3", "mine.py:Plain", ...)], {}, "cannot learn from mixed feedback"),
        ("magnetic", {"axes": {"temprature": [1]}}, "Did you mean 'temperature'"),
        ("mine.py:Rigid", {"rates": [1]}, "none of the agents takes --rate"),
        ("mine.py:Plain", {"rates": [1], "axes": {"lr": [2]}}, "are one option"),
        ("mine.py:Plain", {"axes": {"lr": [np.tanh]}}, "functools.partial"),
        ("mine.py:Plain", {"axes": {"lr": []}}, "has no values"),
        ("ftrl", {"feedback": ["mixed", "sampled"]}, "one for each of 3 players"),
    ],
)
def test_a_grid_that_makes_no_sense_is_refused(played, agents, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        played("cube", agents, 1, 5, **options)


def test_a_users_batched_agent_gets_one_safe_rate_at_a_time(played):
    agents = ["mine.py:Batched", "mine.py:Plain"]
    frame = played(["random:3x3", "siege"], agents, 3, 10, rates=["safe"])
    assert set(frame.error) == {""}
    close(*(frame[frame.agent == agent][NUMBERS] for agent in agents))


def test_batches_do_not_depend_on_workers_chunks_or_resuming(project, monkeypatch):
    grid = (["random:9x3", "siege"], ["mine.py:Sampler", "bandit-ftrl"], 300, 10)
    options = {"feedback": "bandit"}
    he.sweep(*grid, "cut", workers=2, chunk_size=70, **options)
    skip_workers(monkeypatch)
    whole = he.sweep(*grid, "whole", **options).curves()
    for chunk in ("0-210", "1-70", "2-280"):
        (project / "cut" / "chunks" / f"{chunk}.npz").unlink()
    resumed = he.sweep(*grid, "cut", workers=1, **options).curves()
    pd.testing.assert_frame_equal(resumed, whole, check_exact=True)
    assert len(whole.dropna(subset="nash_gap")) == 4 * 300 * 10
    assert not whole.measured_on_draws.any()


def test_an_agent_without_a_policy_gets_one_warning_here(project, monkeypatch):
    grid = (["siege", "cube"], ["mine.py:Sampler:shows=False", "ftrl"], 3, 10, "out")
    for message in ("Sampler plays integers and has no `policy`", "stored gap and regret of mine"):
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always")
            frame = he.sweep(*grid, workers=1).to_frame()
        (warning,) = (each for each in heard if each.category is NoPolicyWarning)
        assert message in str(warning.message)
        skip_workers(monkeypatch)
    assert frame.measured_on_draws.equals(frame.agent != "ftrl")


def poison_of(seed):
    return he.load_game("random:2x2", seed=seed).payoffs[0, 0].mean()


def test_a_row_that_raises_costs_no_other(played):
    frame = played("random:2x2", [f"mine.py:Touchy:poison={poison_of(2)}", "mine.py:Plain"], 4, 9)
    assert [bool(error) for error in frame.error[:4]] == [False, False, True, False]
    assert "Touchy.observe() raised ArithmeticError: poisoned" in frame.error[2]
    close(frame[NUMBERS].iloc[[0, 1, 3]], frame[NUMBERS].iloc[[4, 5, 7]])


def test_a_row_that_overflows_costs_no_other(played):
    agent = "ftrl:rate=1.7e308"  # times scores of over 1, which only some games reach so soon
    frame = played("random:2x2", agent, 12, 10)
    assert 0 < (frame.error != "").sum() < 12
    for row in frame.itertuples():
        if row.error:
            with pytest.raises(OverflowError):
                he.run(row.game, [agent, ...], 10, seed=row.seed, engine="compiled")
        else:
            result = he.run(row.game, [agent, ...], 10, seed=row.seed, engine="compiled")
            close(row.nash_gap, result.nash_gap[-1])


def test_a_mistake_that_only_a_batch_shows_is_named(played):
    with pytest.warns(UserWarning, match="Clumsy failed in a batch.*broadcast"):
        assert played("siege", "mine.py:Clumsy", 4, 5).nash_gap.notna().all()


@pytest.mark.parametrize(("kind", "workers"), [("PlainTouchy", 1), ("Touchy", 2)])
def test_an_agent_that_kills_its_process_costs_its_own_row(project, kind, workers):
    agents = [f"mine.py:{kind}:poison={poison_of(1)},kills=True", "mine.py:Plain"]
    frame = he.sweep("random:2x2", agents, 3, 9, "out", workers=workers).to_frame()
    assert frame.error.str[:10].tolist() == ["", "WorkerLost", "", "", "", ""]
    close(frame[NUMBERS].iloc[[0, 2]], frame[NUMBERS].iloc[[3, 5]])


def test_a_rule_in_jax_plays_in_its_engine_and_resumes(played):
    jax = pytest.importorskip("jax")

    @he.jax_agent
    def Hedge(action_count, rate=0.3):
        return (
            lambda key: jax.numpy.zeros(action_count),
            jax.nn.softmax,
            lambda scores, observation, reward: scores + rate * observation,
        )

    frame = played("random:2x3", [Hedge, "mine.py:Batched"], 2, 20, rates=[0.1, 0.2])
    assert frame.engine.tolist() == ["jax"] * 4 + ["env"] * 4
    numbers = frame[[*NUMBERS, "score", "anytime_score", "mean_nash_gap"]]
    close(numbers[:4], numbers[4:], 1e-9)
    resumed = played("random:2x3", [Hedge, "mine.py:Batched"], 2, 20, rates=[0.1, 0.2])
    pd.testing.assert_frame_equal(resumed, frame)


def test_an_optimizer_is_not_taken_for_a_lineup(played):
    optimizer = pytest.importorskip("optax").adam(0.1)
    for agents in (optimizer, [optimizer], {"Adam": optimizer}):
        with pytest.raises(TypeError, match="jax_agent"):
            played("siege", agents, 1, 5)


def test_networks_are_swept_without_a_column_a_player(played):
    large, small = "network:ring:players=40", he.random_network("ring", players=3, seed=1)
    agents = ["restarted", ("mine.py:Plain", "restarted", ...)]
    frame = played([large, small], agents, 2, 10, noise_std=0.1)
    assert [name for name in frame if name.startswith("regret_")][-1] == "regret_player_2"
    assert frame.regret_player_0.isna().tolist() == [True] * 4 + [False] * 4
    for first, game, players in ((0, large, 40), (4, small, 3)):
        close(frame[NUMBERS].iloc[first + 1], replayed(game, agents[:1], 1, 10, noise_std=0.1))
        seats = ["mine.py:Plain", *["restarted"] * (players - 1)]
        close(frame[NUMBERS].iloc[first + 3], replayed(game, seats, 1, 10, noise_std=0.1))


def test_curves_has_a_row_for_each_run_and_record(project):
    curves = he.sweep(
        "siege", "magnetic", 2, 3, "out", axes={"temperature": [1, 2]}, workers=1
    ).curves()
    assert list(curves)[:7] == ["game", "agent", "seed", "round", *NUMBERS[:3]]
    expected = [[t, seed, n] for t in (1, 2) for seed in (0, 1) for n in (1, 2, 3)]
    assert curves[["temperature", "seed", "round"]].values.tolist() == expected
    for row in curves.itertuples():
        numbers = replayed(
            "siege", [f"magnetic:temperature={row.temperature}"], row.seed, row.round
        )
        close([row.nash_gap, row.regret, row.average_gap], numbers[:3])
