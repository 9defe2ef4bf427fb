"""Under noisy, sampled and bandit feedback, the compiled engine plays what the env engine does."""

from itertools import cycle

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import (
    FTRL,
    AdaptiveFTRLPlus,
    Bandit,
    DampedFTRLPlus,
    FTRLPlus,
    PowerDecay,
    RestartedFTRLPlus,
)
from helpers import BUILT_IN_REGULARIZERS, any_game, any_profile, close, numbers_of

LEARNERS = [
    lambda n, **k: FTRLPlus(n, 0.05, **k),
    lambda n, **k: FTRL(n, 0.1, schedule=PowerDecay(0.6, after=7), **k),
    lambda n, **k: DampedFTRLPlus(n, 0.1, 1, **k),
    RestartedFTRLPlus,
    lambda n, **k: AdaptiveFTRLPlus(n, scale=0.1, extrapolation=0.5, **k),
    lambda n, **k: DampedFTRLPlus(n, 0.1, schedule=None, pull=20, follow=5, **k),
]
FEEDBACK = [
    (["mixed"], 0.1),
    (["sampled"], 0),
    (["bandit"], 0),
    (["bandit"], 0.1),
    (["bandit", "mixed", "sampled"], 0),
    (["sampled", "mixed", "bandit"], 0.3),
]
ROWS = 37  # a full block and part of another


def kinds_for(shape, kinds):
    return [kind for _, kind in zip(shape, cycle(kinds))]


def lineup(shape, kinds, first=0):
    makers = cycle(LEARNERS[first:] + LEARNERS[:first])
    regularizers = cycle(BUILT_IN_REGULARIZERS[first % 5 :])
    seats = zip(any_profile(shape), makers, regularizers, strict=False)
    learners = [make(x.size, regularizer=h, start=x) for x, make, h in seats]
    return [Bandit(own) if k == "bandit" else own for own, k in zip(learners, cycle(kinds))]


def assert_alike(results, expected):
    for result, reference in zip(results, expected, strict=True):
        close(numbers_of(result), numbers_of(reference), 1e-9)


def next_feedback(env):
    """It tells where the environment's generators stand."""
    env.reset()
    uniform = dict(zip(env.agents, (np.ones(n) for n in env.game.shape), strict=True))
    steps = [env.step(uniform) for _ in range(4)]
    return [step[:2] for step in steps]


@pytest.mark.parametrize("shape", [(3, 3), (2, 1, 4), (4,), (13, 12, 9)], ids=str)
@pytest.mark.parametrize(("kinds", "noise"), FEEDBACK, ids=str)
def test_the_engines_agree_and_can_take_turns(shape, kinds, noise):
    options = {"feedback": kinds_for(shape, kinds), "noise_std": noise}
    for first in range(len(LEARNERS)):
        envs = [he.parallel_env(any_game(shape), **options) for _ in range(2)]
        plain, mixed = lineup(shape, kinds, first), lineup(shape, kinds, first)
        for engine, seed in (("compiled", first), ("env", None), ("compiled", None)):
            expected = he.run(envs[0], plain, 7, seed=seed, engine="env")
            result = he.run(envs[1], mixed, 7, seed=seed, engine=engine)
            assert_alike([result], [expected])
        assert envs[0].np_random.bit_generator.state == envs[1].np_random.bit_generator.state


@pytest.mark.parametrize("rows", [3, ROWS])
@pytest.mark.parametrize("seed_a_row", [False, True])
@pytest.mark.parametrize(("kinds", "noise"), FEEDBACK, ids=str)
def test_the_engines_agree_on_a_batch_and_can_take_turns(kinds, noise, seed_a_row, rows):
    shape, first = (2, 3, 2), len(kinds) + seed_a_row
    games = [any_game(shape, seed) for seed in range(rows)]
    options = {"feedback": kinds_for(shape, kinds), "noise_std": noise}
    envs = [he.vector_env(games, **options) for _ in range(2)]
    plain, mixed = lineup(shape, kinds, first), lineup(shape, kinds, first)
    first_seed = list(range(rows)) if seed_a_row else 5
    for engine, seed in (("auto", first_seed), ("env", None), ("auto", None)):
        expected = he.run_vector(envs[0], plain, 7, seed=seed, engine="env")
        results = he.run_vector(envs[1], mixed, 7, seed=seed, engine=engine, threads=2)
        assert_alike(results, expected)
    assert results[0].engine == "compiled"
    np.testing.assert_equal(*map(next_feedback, envs))


@pytest.mark.parametrize("seed", [3, list(range(ROWS))], ids=["one seed", "a seed a row"])
@pytest.mark.parametrize(("kind", "noise"), [("mixed", 0.1), ("bandit", 0), ("bandit", 0.1)])
def test_long_runs_keep_their_draws(kind, noise, seed):
    """Longer than either engine draws ahead, so what one has left over runs out in the other."""
    games = [he.random_harmonic((5, 4), seed) for seed in range(ROWS)]
    envs = [he.vector_env(games, feedback=kind, noise_std=noise) for _ in range(2)]
    teams = [[DampedFTRLPlus(5, 0.05, 1), DampedFTRLPlus(4, 0.05)] for _ in range(2)]
    if kind == "bandit":
        teams = [list(map(Bandit, team)) for team in teams]
    rounds = 1_100 if isinstance(seed, list) and not noise else 300
    for env, team in zip(envs, teams, strict=True):
        he.run_vector(env, team, 2, seed=seed, engine="env")
    expected = he.run_vector(envs[0], teams[0], rounds, record_every=50, engine="env")
    assert_alike(he.run_vector(envs[1], teams[1], rounds, record_every=50), expected)
    np.testing.assert_equal(*map(next_feedback, envs))


@pytest.mark.parametrize("seed", [3, list(range(ROWS))], ids=["one seed", "a seed a row"])
@pytest.mark.parametrize("limit", [{"tolerance": 0.5}, {"max_queries": 41}], ids=str)
def test_a_run_that_ends_early_uses_up_no_more_numbers(limit, seed):
    envs = [he.vector_env("siege", ROWS, feedback="sampled", noise_std=0.5) for _ in range(2)]
    teams = [[DampedFTRLPlus(2, 0.1, 1), DampedFTRLPlus(2, 0.1)] for _ in range(2)]
    expected = he.run_vector(
        envs[0], teams[0], 500, record_every=100, seed=seed, engine="env", **limit
    )
    results = he.run_vector(envs[1], teams[1], 500, record_every=100, seed=seed, **limit)
    assert_alike(results, expected)
    assert teams[0][0].rounds == teams[1][0].rounds < 500
    np.testing.assert_equal(*map(next_feedback, envs))


@pytest.mark.parametrize("extrapolation", [0, 0.3])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_bandits_play_the_same_strategies_to_rounding(extrapolation, noise):
    def play(engine):
        starts = np.random.default_rng(0).dirichlet([3, 3, 3], (2, 5))
        team = [FTRLPlus(3, 0.3, extrapolation, start=x) for x in starts]
        games = [he.random_harmonic((3, 3), seed) for seed in range(5)]
        env = he.vector_env(games, feedback="bandit", noise_std=noise)
        return np.array(
            he.run_vector(env, list(map(Bandit, team)), 200, None, 50, 0, engine).strategies
        )

    close(play("compiled"), play("env"), 1e-9)


def test_a_row_with_its_own_seed_has_the_digits_of_its_game_alone():
    shape, kinds = (2, 3, 2), ["sampled", "bandit", "mixed"]
    games, options = [any_game(shape, s) for s in range(ROWS)], {"feedback": kinds, "noise_std": 1}
    env = he.vector_env(games, **options)
    results = he.run_vector(env, lineup(shape, kinds, 1), 3_000, None, 500, list(range(ROWS)))
    for row in (0, 31, ROWS - 1):
        env = he.parallel_env(games[row], **options)
        alone = he.run(env, lineup(shape, kinds, 1), 3_000, None, 500, row, "compiled")
        np.testing.assert_array_equal(numbers_of(results[row]), numbers_of(alone))


@pytest.mark.parametrize("rows", [None, ROWS])
@pytest.mark.parametrize("max_cycles", [7, 20, 60])
def test_the_environment_is_left_as_if_it_had_been_stepped(max_cycles, rows):
    def left_by(engine):
        options = {"max_cycles": max_cycles, "feedback": "sampled", "render_mode": "ansi"}
        env = he.vector_env("siege", rows, **options) if rows else he.parallel_env(**options)
        play = he.run_vector if rows else he.run
        play(env, [FTRLPlus(2, 0.05, 1), FTRL(2, 0.05)], 10, seed=1, engine=engine)
        state, text, clock = env.state(), env.render(), [env.round]
        while env.agents:
            env.step(dict.fromkeys(env.agents, 0))
            clock.append(env.round)
        return state, text, clock

    (state, *rest), (expected, *expected_rest) = left_by("compiled"), left_by("env")
    close(state, expected)
    assert rest == expected_rest


def test_damping_may_differ_by_row():
    def team():
        pulls, rates = [0, 0.1, 30, 0, 1], np.linspace(0.05, 0.3, 5)
        return [DampedFTRLPlus(2, rates, pull=pulls, follow=[0, 0, 9, 1, 1]), DampedFTRLPlus(2)]

    env = he.vector_env("siege", 5)
    assert_alike(he.run_vector(env, team(), 30), he.run_vector(env, team(), 30, engine="env"))


def test_the_noise_is_numpys_far_into_the_tails():
    """With no payoffs and a rate of 1, scores are sums of noise. 4σ is past the ziggurat's end."""
    rounds, env = 100_000, he.parallel_env(he.Game(np.zeros((2, 2, 2))), noise_std=1)
    team, generator = [FTRL(2, 1), FTRL(2, 1)], np.random.default_rng(8)
    he.run(env, team, rounds, seed=8, engine="compiled")
    noise = generator.standard_normal((rounds, 2, 2))
    assert min(noise.max(), -noise.min()) > 4
    close([np.diff(own.scores) for own in team], np.diff(noise.sum(axis=0)), 1e-9)
    assert env.np_random.bit_generator.state == generator.bit_generator.state


class OwnBandit(Bandit):
    pass


def patched_inside():
    agent = Bandit(FTRL(2, 0.1))
    agent.learner.act = lambda: [1.0, 0.0]
    return [agent, Bandit(FTRL(2, 0.1))]


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: [OwnBandit(FTRL(2, 0.1)), Bandit(FTRL(2, 0.1))], "OwnBandit is a subclass"),
        (lambda: list(map(Bandit, [FTRL(2, 0.1)] * 2)), "share one learner"),
        (patched_inside, "method replaced"),
    ],
)
def test_bandits_that_cannot_be_compiled(make, reason):
    env = he.parallel_env(feedback="bandit")
    with pytest.raises(ValueError, match=reason):
        he.run(env, make(), 10, engine="compiled")
    assert he.run(env, make(), 10**7, tolerance=100).engine == "env"


def test_feedback_that_the_kernels_do_not_know_is_refused():
    team = [FTRL(2, 0.1), FTRL(2, 0.1)]
    team[1].usable_feedback = ("actions",)
    with pytest.raises(ValueError, match="does not offer feedback='actions'"):
        he.run(he.parallel_env(feedback=["mixed", "actions"]), team, 5, engine="compiled")


def test_another_bit_generator_is_left_to_the_env_engine():
    env = he.vector_env("siege", 2, noise_std=0.1)
    env.np_random = np.random.Generator(np.random.Philox(0))
    with pytest.raises(ValueError, match="PCG64"):
        he.run_vector(env, [FTRL(2, 0.1), FTRL(2, 0.1)], 5, engine="compiled")
    assert he.run_vector(env, [FTRL(2, 0.1), FTRL(2, 0.1)], 5)[0].engine == "env"
