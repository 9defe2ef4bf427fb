import signal
from itertools import cycle

import numpy as np
import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_env as he
from harmonic_agents import (
    EXP3,
    FTRL,
    AdaptiveFTRLPlus,
    Bandit,
    DampedFTRLPlus,
    Entropic,
    FTRLPlus,
    PowerDecay,
    RegretMatching,
    RestartedFTRLPlus,
)
from helpers import BUILT_IN_REGULARIZERS, any_game, any_profile, close, numbers_of, safe_lineup

LEARNERS = [
    lambda n, **k: FTRL(n, 0.1, **k),
    lambda n, **k: FTRLPlus(n, 0.2, **k),
    lambda n, **k: AdaptiveFTRLPlus(n, scale=0.1, **k),
    lambda n, **k: FTRLPlus(n, 0.1, 1, **k),
    lambda n, **k: FTRL(n, 0.3, schedule=PowerDecay(), **k),
    lambda n, **k: FTRLPlus(n, 0.1, (0.3, 0.4), schedule=PowerDecay(0.25, 3), **k),
    lambda n, **k: AdaptiveFTRLPlus(n, scale=0.1, extrapolation=0.5, **k),
    lambda n, **k: FTRLPlus(n, 0.1, (0, 1.5), **k),
    RestartedFTRLPlus,
    lambda n, **k: DampedFTRLPlus(n, extrapolation=0.3, **k),
]
SHAPES = [(2, 2, 2), (3, 3), (4,), (2, 1, 5), (2, 3, 2, 2), (2,) * 6, (50, 45), (4, 3, 4, 5, 4, 2)]
REGULARIZER_LISTS = [*([h] for h in BUILT_IN_REGULARIZERS), BUILT_IN_REGULARIZERS[::-1]]
SIEGE = he.load_game("siege")


def lineup(shape, first, regularizers=BUILT_IN_REGULARIZERS):
    makers = cycle(LEARNERS[first:] + LEARNERS[:first])
    seats = zip(any_profile(shape), makers, cycle(regularizers), strict=False)
    return [make(x.size, regularizer=h, start=x) for x, make, h in seats]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("h", REGULARIZER_LISTS, ids=repr)
def test_the_engines_agree_and_can_take_turns(shape, h):
    game = any_game(shape)
    # A line-up seats the learners in order, so with two players every other start covers them all.
    step = min(len(shape), 2)
    for first in range(REGULARIZER_LISTS.index(h) % step, len(LEARNERS), step):
        plain, mixed = lineup(shape, first, h), lineup(shape, first, h)
        for engine in ("compiled", "env", "compiled"):
            expected, result = (
                he.run(game, plain, 12, engine="env"),
                he.run(game, mixed, 12, engine=engine),
            )
            close(numbers_of(result), numbers_of(expected), 1e-9)
            assert result.engine == engine
        assert [agent.rounds for agent in mixed] == [36] * len(shape)


@pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
def test_the_engines_restart_a_batch_alike(h):
    games = [he.random_harmonic((2, 3), seed) for seed in range(4)]
    games += [he.Game(np.zeros((2, 2, 3))), he.Game(np.indices((2, 3)))]  # no rate; the floor
    plain, mixed = ([RestartedFTRLPlus(n, h) for n in (2, 3)] for _ in range(2))
    # The first turn ends on a restart, and the second just before one.
    for rounds, engine in [(16, "compiled"), (18, "env"), (70, "compiled"), (40, "env")]:
        expected = he.run_vector(he.vector_env(games), plain, rounds, engine="env")
        results = he.run_vector(he.vector_env(games), mixed, rounds, engine=engine)
        for result, reference in zip(results, expected, strict=True):
            close(numbers_of(result), numbers_of(reference), 1e-9)
        assert (results[0].engine, results[0].config["name"]) == (engine, "restarted")


def test_learners_of_different_ages_restart_on_their_own_timetables():
    def aged():
        teams = [[RestartedFTRLPlus(2), RestartedFTRLPlus(2)] for _ in range(6)]
        for age, team in enumerate(teams, 1):
            he.run(SIEGE, team, 5 * age)
        return teams

    for result, team in zip(he.run_batch([SIEGE] * 6, aged(), 60, 1), aged(), strict=True):
        close(numbers_of(result), numbers_of(he.run(SIEGE, team, 60, engine="env")), 1e-9)


@pytest.mark.parametrize("h", BUILT_IN_REGULARIZERS, ids=repr)
@pytest.mark.parametrize("rate", [1e-9, 1, 300, 1e9])
def test_the_choice_maps_agree_at_extreme_scores(h, rate):
    for game in (any_game((2, 2)), any_game((9, 9))):
        teams = ([FTRL(n, rate, regularizer=h) for n in game.shape] for _ in range(2))
        env, compiled = (he.run(game, next(teams), 2, engine=e) for e in ("env", "compiled"))
        np.testing.assert_allclose(compiled.strategies, env.strategies, rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize("tolerance", [None, 0.05])
def test_a_games_result_does_not_depend_on_its_company(tolerance):
    cases = [(shape, first) for shape in SHAPES[:4] for first in (0, 4, 8) for _ in range(5)]
    cases += [((2, 2, 2), 0)] * 35 + [((50, 45), 1)] * 4
    games = [any_game(shape, seed) for seed, (shape, _) in enumerate(cases)]
    teams = [lineup(*case) for case in cases]
    results = he.run_batch(games, teams, 400, 70, tolerance=tolerance)
    for game, case, team, result in zip(games, cases, teams, results, strict=True):
        alone = lineup(*case)
        expected = he.run(game, alone, 400, record_every=70, engine="compiled", tolerance=tolerance)
        np.testing.assert_array_equal(numbers_of(result), numbers_of(expected))
        np.testing.assert_equal([a.act() for a in team], [a.act() for a in alone])
        assert result.status == expected.status
    assert len({result.rounds[-1] for result in results}) > (10 if tolerance else 0)


def test_batch_results_have_their_theory_and_can_be_logged(tmp_path):
    results = he.run_batch(
        ["siege"] * 4, [safe_lineup(SIEGE) for _ in range(4)], 50, log_dir=tmp_path
    )
    expected = he.run(SIEGE, safe_lineup(SIEGE), 50)
    saved = he.load_result(results[3].folder)
    close(saved.energy, expected.energy, 1e-9)
    close(saved.regret_bound, expected.regret_bound)
    assert saved.config["agents"] == expected.config["agents"]
    assert he.run_batch([], []) == []


class Subclass(FTRL):
    pass


class OwnRegularizer(Entropic):
    pass


def patched():
    agent = FTRL(2, 0.1)
    agent.act = lambda: [1, 0]
    return agent


def mid_round():
    agent = FTRLPlus(2, 0.1)
    agent.observe([1, 0])
    return agent


@pytest.mark.parametrize(
    ("env", "make", "reason"),
    [
        (SIEGE, lambda: Subclass(2, 0.1), "subclass"),
        (SIEGE, lambda: RegretMatching(2), "not a built-in FTRL"),
        (SIEGE, lambda: FTRL(2, 0.1, regularizer=OwnRegularizer()), "regularizer OwnRegularizer"),
        (SIEGE, lambda: FTRL(2, 0.1, schedule=lambda n: 1), "schedule"),
        (SIEGE, patched, "method replaced"),
        (SIEGE, mid_round, "middle of a round"),
        (BaseParallelWrapper(he.parallel_env()), lambda: FTRL(2, 0.1), "wrapped"),
        (he.parallel_env(actions="pure"), lambda: FTRL(2, 0.1), "actions"),
        (he.ChangingGame([SIEGE, SIEGE]), lambda: FTRL(2, 0.1), "not a ChangingGame"),
        (he.parallel_env(dtype="float32"), lambda: FTRL(2, 0.1), "dtype"),
    ],
)
def test_what_cannot_be_compiled(env, make, reason):
    with pytest.raises(ValueError, match=reason):
        he.run(env, [FTRL(2, 0.1), make()], 10, engine="compiled")
    assert he.run(env, [FTRL(2, 0.1), make()], 10**7, tolerance=100).engine == "env"


def test_auto_compiles_long_runs_only():
    assert he.run(SIEGE, safe_lineup(SIEGE), 10**6).engine == "compiled"
    assert he.run(SIEGE, safe_lineup(SIEGE), 1_000).engine == "env"


@pytest.mark.parametrize(
    ("lineups", "message"),
    [
        ([safe_lineup(SIEGE), [FTRL(2, 1), Bandit(FTRL(2, 1))]], "cannot learn from mixed"),
        ([safe_lineup(SIEGE)], "2 games but 1 line-ups"),
        ([safe_lineup(SIEGE)] * 2, "several seats"),
        ([safe_lineup(SIEGE), [FTRL(2, 1), FTRL(3, 1)]], "line-up 1: player_1 has 2 actions"),
        ([safe_lineup(SIEGE), [FTRL(2, 1), EXP3(2)]], "line-up 1: .*cannot learn from mixed"),
    ],
)
def test_a_bad_batch_is_named(lineups, message):
    with pytest.raises(ValueError, match=message):
        he.run_batch([SIEGE, SIEGE], lineups, 10)


def test_overflow_is_an_error_and_not_a_number():
    with pytest.raises(OverflowError, match="too large"):
        he.run(
            he.Game(1e300 * SIEGE.payoffs),
            [FTRLPlus(2, 1e300), FTRLPlus(2, 1e300)],
            9,
            engine="compiled",
        )


def test_ctrl_c_keeps_a_compiled_run(tmp_path):
    agents = safe_lineup(SIEGE)
    with pytest.raises(he.RunInterrupted) as caught:
        he.run(
            SIEGE, agents, 10**12, tmp_path, progress=lambda _: signal.raise_signal(signal.SIGINT)
        )
    saved = he.load_result(caught.value.result.folder)
    assert (saved.engine, saved.status, saved.rounds[-1]) == (
        "compiled",
        "interrupted",
        agents[0].rounds,
    )


def test_ctrl_c_keeps_a_batch():
    games = [he.Game(np.zeros((2, 3, 3))), SIEGE]
    teams = [safe_lineup(games[0]), safe_lineup(SIEGE, FTRL)]
    with pytest.raises(he.RunInterrupted) as caught:
        he.run_batch(
            games,
            teams,
            10**12,
            tolerance=0,
            progress=lambda done: done == 1 and signal.raise_signal(signal.SIGINT),
        )
    first, second = caught.value.results
    assert first.status == "converged"
    assert second is None or second.status == "interrupted"
