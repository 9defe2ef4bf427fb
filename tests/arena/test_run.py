import json
import signal
import tracemalloc

import numpy as np
import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_env as he
from harmonic_agents import (
    EXP3,
    FTRL,
    AdaptiveFTRLPlus,
    Entropic,
    Euclidean,
    FixedStrategy,
    FTRLPlus,
    LogBarrier,
    PowerDecay,
    Tsallis,
)
from helpers import CUBE_START, DATA, close, numbers_of, safe_lineup

GOLDEN = json.loads((DATA / "golden.json").read_text())["cases"]
REGULARIZERS = {"entropic": Entropic(), "euclidean": Euclidean(), "tsallis": Tsallis()}
SIEGE = he.load_game("siege")
engines = pytest.mark.parametrize("engine", ["env", "compiled"])


class Scripted:
    """Plays (0.3, 0.7), and calls `event` in round 5."""

    def __init__(self, event=lambda: None):
        self.event, self.acts, self.seen = event, 0, []

    def act(self):
        self.acts += 1
        return (self.event() if self.acts == 5 else None) or [0.3, 0.7]

    def observe(self, observation, reward):
        self.seen.append(observation.copy())
        observation[:] = 99  # must not reach the metrics


class Spy(BaseParallelWrapper):
    def __init__(self, env, override=None):
        super().__init__(env)
        self.steps, self.override = [], override or {}

    def step(self, actions):
        self.steps.append(actions)
        observations, *rest = self.env.step(actions | self.override)
        return {name: 2 * seen for name, seen in observations.items()}, *rest


@engines
@pytest.mark.parametrize("case", GOLDEN, ids=lambda case: case["name"])
def test_golden_runs(case, engine):
    agents = []
    columns = (case[key] for key in ("regularizers", "learning_rates", "extrapolation", "start"))
    for h, rate, lam, start in zip(*columns, strict=True):
        kind, extra = (FTRL, ()) if lam is None else (FTRLPlus, (lam,))
        agents.append(kind(len(start), rate, *extra, regularizer=REGULARIZERS[h], start=start))
    result = he.run(he.Game(case["payoffs"]), agents, 200, engine=engine)
    for number, expected in case["at_round"].items():
        row = int(number) - 1
        close(np.hstack(result.strategies)[row], np.concatenate(expected["played"]), 1e-9)
        close(result.regret[row], expected["regret"], 1e-9)
        close(result.nash_gap[row], expected["nash_gap"], 1e-9)


def test_a_mixed_line_up_keeps_one_clock():
    env, plain = Spy(he.parallel_env("cube", max_cycles=3)), Scripted()
    optimistic, extra = FTRLPlus(2, 0.01, 0, start=CUBE_START[1]), FTRLPlus(2, 0.01, 1)
    result = he.run(env, [plain, optimistic, extra], 9)
    base = optimistic.base_strategy
    he.run(env, [plain, optimistic, extra], 1)
    assert (len(env.steps), plain.acts, len(plain.seen)) == (20, 10, 10)
    assert result.queries[-1].tolist() == [9, 10, 18]
    close(env.steps[-2]["player_1"], base)
    assert np.abs(env.steps[-1]["player_1"] - base).max() > 1e-4


@pytest.mark.parametrize(
    "make_env",
    [
        lambda: he.parallel_env(SIEGE),
        lambda: he.parallel_env(SIEGE, feedback="sampled", noise_std=1.0, dtype="float32"),
        lambda: he.parallel_env(SIEGE, actions="pure"),
        lambda: Spy(he.parallel_env(SIEGE), override={"player_0": [1, 1]}),
    ],
)
def test_metrics_come_from_the_strategies_behind_the_play(make_env):
    result = he.run(make_env(), [Scripted(), FTRLPlus(2, 0.1, 0.5)], 700, seed=0)
    played = list(zip(*result.strategies, strict=True))
    fields, rewards = (
        np.array([*map(f, played)]) for f in (SIEGE.payoff_field, SIEGE.mixed_payoffs)
    )
    close(result.nash_gap, [*map(SIEGE.nash_gap, played)])
    close(result.reward, rewards)
    close(result.regret, (fields - rewards[..., None]).cumsum(axis=0).max(axis=2), 1e-10)
    close(result.cce_gap, np.maximum(result.regret.max(axis=1), 0) / result.rounds)
    close(result.average_strategies, np.mean(played, axis=0))
    again = he.run(make_env(), [Scripted(), FTRLPlus(2, 0.1, 0.5)], 700, seed=0)
    np.testing.assert_array_equal(numbers_of(again), numbers_of(result))


@engines
def test_thinned_records_are_rows_of_the_full_run(engine):
    full, thin, default = (
        he.run(SIEGE, safe_lineup(SIEGE), 5_003, record_every=every, engine=engine)
        for every in (1, 1_000, None)
    )
    assert thin.rounds.tolist() == [1, 1000, 2000, 3000, 4000, 5000, 5003]
    assert default.rounds[:200].tolist() == list(range(1, 201))
    assert 1_500 < len(default.rounds) <= 2_000
    assert np.diff(default.rounds).max() <= 5
    for result in (thin, default):
        close(result.regret, full.regret[result.rounds - 1])
        close(result.energy, full.energy[result.rounds - 1])


def test_memory_does_not_grow_with_the_rounds():
    def peak(rounds):
        tracemalloc.start()
        he.run(SIEGE, [FixedStrategy(2), FixedStrategy(2)], rounds, record_every=rounds // 100)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(6_000) < 1.2 * peak(1_200)


def test_precision_does_not_decay_over_a_million_rounds():
    result = he.run(he.Game(SIEGE.payoffs + 3), safe_lineup(SIEGE), 10**6)
    assert result.nash_gap[result.rounds > 20_000].max() < 2e-14


@engines
def test_tolerance_and_query_budget(engine):
    full = he.run(SIEGE, safe_lineup(SIEGE), 2_000, engine=engine)
    agents = safe_lineup(SIEGE)
    stopped = he.run(SIEGE, agents, 2_000, record_every=500, engine=engine, tolerance=0.05)
    first = full.rounds[full.nash_gap <= 0.05][0]
    assert (stopped.status, stopped.rounds[-1], agents[0].rounds) == ("converged", first, first)
    close(stopped.energy[-1], full.energy[first - 1])
    for lam, rounds in ((0, 100), (1, 50)):
        lineup = safe_lineup(SIEGE, extrapolation=lam)
        assert he.run(SIEGE, lineup, 999, engine=engine, max_queries=101).rounds[-1] == rounds


def test_the_energy_and_the_bound_are_those_of_the_theory():
    agents, rates = safe_lineup(SIEGE, start=CUBE_START[:2]), he.safe_learning_rates(SIEGE)
    result = he.run(SIEGE, {"player_1": agents[1], "player_0": agents[0]}, 10)
    close(result.energy[0], he.energy(SIEGE, np.log(CUBE_START[:2]), rates))
    close(result.regret_bound, he.regret_bound(SIEGE, start=CUBE_START[:2]))
    assert he.run(SIEGE, agents, 10).regret_bound is None  # they are no longer fresh


@pytest.mark.parametrize(
    ("env", "odd_one"),
    [
        ("siege", FTRL(2, 0.01)),
        ("siege", FTRLPlus(2, 0.11)),
        ("siege", FTRLPlus(2, 0.01, (0.2, 0.2))),
        ("siege", FTRLPlus(2, 0.01, schedule=PowerDecay())),
        ("siege", FTRLPlus(2, 0.01, regularizer=LogBarrier())),
        ("siege", AdaptiveFTRLPlus(2, scale=0.01)),
        ("coordination", FTRLPlus(2, 0.01)),
        (he.parallel_env("siege", noise_std=0.1), FTRLPlus(2, 0.01)),
        (Spy(he.parallel_env("siege")), FTRLPlus(2, 0.01)),
    ],
)
def test_no_bound_is_claimed_outside_the_theorem(env, odd_one):
    assert he.run(env, [odd_one, FTRLPlus(2, 0.01)], 3).regret_bound is None


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (lambda: 1 / 0, r"Scripted.act\(\) raised ZeroDivisionError"),
        (lambda: [1, 2, 3], r"played \[1, 2, 3\], but .* 2 finite"),
    ],
)
def test_a_failing_agent_is_named_and_the_play_is_kept(tmp_path, event, message):
    with pytest.raises(he.AgentError, match=f"player_1 failed in round 5: .*{message}") as caught:
        he.run(SIEGE, [FTRLPlus(2, 0.1, 1), Scripted(event)], 100, tmp_path, record_every=50)
    saved = he.load_result(caught.value.result.folder)
    assert (saved.status, saved.rounds.tolist(), saved.queries[-1, 0]) == ("failed", [1, 4], 8)


def test_a_failure_in_the_first_round_leaves_an_empty_result(tmp_path):
    agent = Scripted(lambda: 1 / 0)
    agent.acts = 4
    with pytest.raises(he.AgentError, match="round 1") as caught:
        he.run(SIEGE, [agent, Scripted()], 10, tmp_path)
    assert he.load_result(caught.value.result.folder).regret.shape == (0, 2)


def test_ctrl_c_ends_the_round_and_keeps_the_play(tmp_path):
    agents = [Scripted(lambda: signal.raise_signal(signal.SIGINT)), FTRL(2, 0.1)]
    with pytest.raises(KeyboardInterrupt) as caught:
        he.run(SIEGE, agents, 10**9, tmp_path)
    saved = he.load_result(caught.value.result.folder)
    assert (saved.status, saved.rounds[-1], agents[1].rounds) == ("interrupted", 5, 5)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("env", "agents", "message"),
    [
        ("siege", [FTRL(2, 0.1)], "2 players, got 1 agents"),
        ("siege", {"player_0": FTRL(2, 0.1), "x": FTRL(2, 0.1)}, "expected agents for"),
        ("siege", [FTRL(2, 0.1), FTRL(3, 0.1)], "player_1 has 2 actions"),
        ("siege", [FTRL(2, 0.1)] * 2, "another seat"),
        ("siege", [FTRL(2, 0.1), FTRL], "cannot make FTRL for player_1: .*learning_rate"),
        ("siege", [FTRL(2, 0.1), object()], "no act"),
        ("siege", [FTRL(2, 0.1), EXP3(2)], "cannot learn from mixed"),
        (he.parallel_env(feedback="bandit"), [EXP3(2), FTRL(2, 0.1)], "cannot learn from bandit"),
        (he.env(), [FTRL(2, 0.1), FTRL(2, 0.1)], "parallel form"),
    ],
)
def test_a_line_up_that_does_not_fit_is_refused_before_any_folder(tmp_path, env, agents, message):
    with pytest.raises((ValueError, TypeError), match=message):
        he.run(env, agents, 10, tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rounds": 10**400}, r"rounds must be at most 9,007,199,254,740,992, got about 10\^400"),
        ({"rounds": -(10**5000)}, r"at least 1, got about -10\^5000"),
        ({"rounds": 10**12, "record_every": 1}, "over the limit of 50,000,000"),
        ({"rounds": 10**6, "record_every": 1}, "would take .* GB, and the limit is 256 GB"),
        ({"tolerance": 10**400}, "tolerance must be finite"),
        ({"threads": 10**9}, "threads must be at most 4,096"),
    ],
)
def test_every_count_has_a_limit(arguments, message):
    with pytest.raises(ValueError, match=message):
        he.run_vector(he.vector_env(SIEGE, 10_000), safe_lineup(SIEGE), **arguments)


def test_counts_beyond_the_run_do_no_harm():
    huge = 10**400
    result = he.run(SIEGE, safe_lineup(SIEGE), 5, record_every=huge, seed=huge, max_queries=huge)
    assert result.rounds.tolist() == [1, 5]
