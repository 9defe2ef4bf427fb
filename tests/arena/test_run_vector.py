import signal

import numpy as np
import pytest

import harmonic_agents as ha
import harmonic_env as he
from batched_agent import Hedge
from helpers import any_game, any_profile, close, events, numbers_of

SIEGE = he.load_game("siege")
engines = pytest.mark.parametrize("engine", ["env", "compiled"])

LEARNERS = {
    "ftrl": lambda n, rate, x: ha.FTRL(n, rate, start=x, schedule=ha.PowerDecay()),
    "optimistic": lambda n, rate, x: ha.FTRLPlus(n, rate, start=x),
    "extra-step": lambda n, rate, x: ha.FTRLPlus(n, rate, 1, regularizer=ha.Euclidean()),
    "adaptive": lambda n, rate, x: ha.AdaptiveFTRLPlus(n, start=x, regularizer=ha.Tsallis()),
    "restarted": lambda n, rate, x: ha.RestartedFTRLPlus(n, start=x),
    "regret-matching": lambda n, rate, x: ha.RegretMatching(n, start=x),
    "predictive": lambda n, rate, x: ha.PredictiveRegretMatchingPlus(n, start=x),
    "fictitious": lambda n, rate, x: ha.FictitiousPlay(n),
    "fixed": lambda n, rate, x: ha.FixedStrategy(n, x),
    "hedge": lambda n, rate, x: Hedge(n),
}
COMPILED = list(LEARNERS)[:4]


def team(kinds, shape, size, row=slice(None)):
    """Batched agents, or those of one row."""
    rates = np.linspace(0.05, 0.3, size)
    starts = map(np.array, zip(*(any_profile(shape, seed) for seed in range(size)), strict=True))
    return [
        LEARNERS[kinds[i % len(kinds)]](x.shape[1], rates[row], x[row])
        for i, x in enumerate(starts)
    ]


def everything(result):
    return np.concatenate([numbers_of(result), result.average_gap, result.cce_gap])


@pytest.mark.parametrize(
    ("kinds", "engine"),
    [
        *(([kind], "env") for kind in LEARNERS),
        *(([kind], "compiled") for kind in COMPILED),
        (["extra-step", "hedge", "optimistic"], "env"),
        (COMPILED[1:], "compiled"),
    ],
    ids=str,
)
def test_each_row_is_its_game_played_alone_and_can_go_on(kinds, engine):
    shape = (2, 3, 2)
    games, agents = [any_game(shape, seed) for seed in range(4)], team(kinds, shape, 4)
    env = he.vector_env(games, max_cycles=7)
    legs = [he.run_vector(env, agents, 20, engine=e) for e in (engine, "env", engine)]
    for b, game in enumerate(games):
        alone = team(kinds, shape, 4, b)
        for results in legs:
            expected = he.run(game, alone, 20)
            close(everything(results[b]), everything(expected), 1e-9)
            close(results.regret[b], expected.regret, 1e-9)
        assert results[b].config["agents"][0]["class"] == expected.config["agents"][0]["class"]


@engines
@pytest.mark.parametrize(
    ("shape", "size", "distinct"),
    [
        ((3, 3), 1, 1),
        ((3, 3), 3, 3),
        ((2, 2), 70, 1),
        ((4,), 5, 5),
        ((50, 45), 4, 4),
        ((50, 45), 3, 1),
        ((3, 3), 2_500, 2_500),
    ],
)
def test_any_size_and_shape(engine, shape, size, distinct):
    games = [any_game(shape, seed) for seed in range(distinct)]
    agents = team(["optimistic"], shape, size)
    results = he.run_vector(he.vector_env(games, size), agents, 30, record_every=7, engine=engine)
    expected = he.run(games[-1], team(["optimistic"], shape, size, -1), 30, record_every=7)
    close(everything(results[-1]), everything(expected), 1e-9)
    assert results.nash_gap.shape == results.average_gap.shape == (size, 6) == (len(results), 6)


@pytest.mark.parametrize(
    ("options", "make"),
    [
        ({"feedback": "bandit", "noise_std": 0.1}, lambda: [ha.EXP3(2), ha.EXP3(2)]),
        ({"feedback": ["bandit", "sampled"]}, lambda: [ha.EXP3(2), ha.FTRLPlus(2, 0.1, 1)]),
        ({"actions": "pure"}, lambda: [Hedge(2), ha.FTRLPlus(2, 0.1, 0.5)]),
    ],
)
def test_with_a_seed_a_row_each_row_replays_that_seed(options, make):
    results = he.run_vector(he.vector_env(SIEGE, 3, 9, **options), make(), 40, seed=[5, 6, 7])
    for result, seed in zip(results, (5, 6, 7), strict=True):
        expected = he.run(he.parallel_env(SIEGE, 9, **options), make(), 40, seed=seed)
        close(everything(result), everything(expected), 1e-9)
        assert result.config["seed"] == seed


@engines
@pytest.mark.parametrize("rounds", [150, 5_000])
def test_each_game_ends_at_its_own_tolerance_and_the_agents_keep_one_clock(
    tmp_path, engine, rounds
):
    agents, env = team(["optimistic"], (2, 2), 40), he.vector_env(SIEGE, 40)
    results = he.run_vector(env, agents, rounds, tmp_path, 50, engine=engine, tolerance=0.01)
    saved = he.load_result(results.folder)
    for b in range(0, 40, 3):
        alone = team(["optimistic"], (2, 2), 40, b)
        expected = he.run(SIEGE, alone, rounds, record_every=50, tolerance=0.01)
        for each in (results, saved):
            close(everything(each[b]), everything(expected), 1e-9)
            assert each[b].status == expected.status
            for name in ("nash_gap", "regret", "queries", "cce_gap", "average_gap"):
                close(getattr(each, name)[b, -1], getattr(expected, name)[-1], 1e-9)
    assert results.status == ("completed" if rounds == 150 else "converged")
    assert results.rounds[-1] == max(result.rounds[-1] for result in results) == agents[0].rounds
    unstopped = team(["optimistic"], (2, 2), 40)
    he.run_vector(env, unstopped, agents[0].rounds)
    close(agents[1].act(), unstopped[1].act(), 1e-9)


def test_our_learners_go_to_the_compiled_engine_and_threads_change_nothing():
    env = he.vector_env([any_game((2, 2), seed) for seed in range(100)])
    one, two = (he.run_vector(env, team(["adaptive"], (2, 2), 100), 50, threads=n) for n in (1, 3))
    assert one.engine == "compiled"
    np.testing.assert_array_equal(one.regret, two.regret)
    assert he.run_vector(env, [Hedge(2), ha.FTRL(2, 0.1)], 1).engine == "env"


@engines
def test_a_batch_is_one_folder_with_mean_and_quartile_curves(tmp_path, engine):
    games = [he.load_game(f"siege:cost={cost}") for cost in (0.5, 1, 1.5, 2, 2.5)]
    rates = np.array([he.safe_learning_rates(game) for game in games])
    agents = [ha.FTRLPlus(2, own) for own in rates.T]
    results = he.run_vector(he.vector_env(games), agents, 60, tmp_path, engine=engine)
    (folder,) = tmp_path.iterdir()
    for tag, expected in {
        "nash_gap": results.nash_gap.mean(axis=0),
        "nash_gap/lower_quartile": np.sort(results.nash_gap, axis=0)[1],
        "average_gap/median": np.sort(results.average_gap, axis=0)[2],
        "regret/upper_quartile": np.sort(results.regret.max(axis=2), axis=0)[3],
        "regret/player_1": results.regret[..., 1].mean(axis=0),
    }.items():
        np.testing.assert_allclose([e.value for e in events(folder).Scalars(tag)], expected, 1e-6)
    alone = he.run(games[3], [ha.FTRLPlus(2, rate) for rate in rates[3]], 60)
    saved = he.load_result(folder)[3]
    np.testing.assert_array_equal(everything(saved), everything(results[3]))
    for row in (saved, results[3]):
        close(row.energy, alone.energy, 1e-9)
        close(row.regret_bound, alone.regret_bound)
        assert (row.game, row.game.name) == (games[3], "siege:cost=2")
        assert row.config["agents"] == alone.config["agents"]


@pytest.mark.parametrize("size", [4_096, 40_960, 400_000])
def test_default_records_stay_under_250_megabytes(size):
    with pytest.raises(he.RunInterrupted) as caught:
        he.run_vector(
            he.vector_env("cube", size),
            [ha.FTRL(2, 0.1) for _ in range(3)],
            10**9,
            progress=lambda _: signal.raise_signal(signal.SIGINT),
        )
    table = caught.value.result._records.table
    while table.base is not None:
        table = table.base
    assert 150e6 < table.nbytes < 250e6


@engines
def test_ctrl_c_keeps_the_batch(tmp_path, engine):
    agents = team(["optimistic"], (2, 2), 40)
    with pytest.raises(he.RunInterrupted) as caught:
        he.run_vector(
            he.vector_env(SIEGE, 40), agents, 10**12, tmp_path, engine=engine,
            progress=lambda _: signal.raise_signal(signal.SIGINT),
        )  # fmt: skip
    saved = he.load_result(caught.value.result.folder)
    assert (saved.status, len(saved), saved.rounds[-1]) == ("interrupted", 40, agents[0].rounds)


def test_a_failure_names_the_row_and_keeps_the_play():
    class Spoilt(Hedge):
        def act(self):
            strategies = super().act()
            if strategies.ndim == 2:
                strategies[2] = np.nan
            return strategies

    with pytest.raises(
        he.AgentError, match="player_1 failed in round 2: Spoilt in row 2"
    ) as caught:
        he.run_vector(he.vector_env(SIEGE, 4), [Hedge(2), Spoilt(2)], 10)
    assert caught.value.result.nash_gap.shape == (4, 1)


@pytest.mark.parametrize(
    ("play", "message"),
    [
        (lambda a: he.run(SIEGE, a), "batch of 3 rows, but this is one game"),
        (lambda a: he.run_batch([SIEGE], [a]), "line-up 0: .* batch of 3 rows"),
        (lambda a: he.run_vector(he.vector_env(SIEGE, 4), a), "batch of 3 rows, but there are 4"),
        (lambda a: he.run(he.vector_env(SIEGE, 3), a), "goes to run_vector"),
        (lambda a: he.run(he.RecordMetrics(he.vector_env(SIEGE, 3)), a), "goes to run_vector"),
        (lambda a: he.run_vector(SIEGE, a), "from vector_env"),
    ],
)
def test_a_batch_that_does_not_fit_is_refused(play, message):
    with pytest.raises((ValueError, TypeError), match=message):
        play(team(["optimistic"], (2, 2), 3))


def test_run_batch_takes_any_agent_and_keeps_what_finished(tmp_path):
    def lineups():
        return [[Hedge(2), ha.FTRL(2, 0.1)], [ha.FTRL(2, 0.1), ha.FTRL(2, 0.2)]]

    results = he.run_batch([SIEGE] * 2, lineups(), 30)
    assert [result.engine for result in results] == ["env", "compiled"]
    for result, lineup in zip(results, lineups(), strict=True):
        close(everything(result), everything(he.run(SIEGE, lineup, 30)), 1e-9)
    with pytest.raises(he.AgentError, match=r"line-up 2: Hedge played") as caught:
        he.run_batch([SIEGE] * 3, [*lineups(), [Hedge(2), Hedge(3)]], 30, log_dir=tmp_path)
    statuses = [he.load_result(result.folder).status for result in caught.value.results]
    assert statuses == ["completed", "completed", "failed"]
