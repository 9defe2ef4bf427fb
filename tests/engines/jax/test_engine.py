"""The JAX engine plays what the env engine would."""

import signal
from functools import partial

import numpy as np
import pytest

import harmonic_env as he
from harmonic_agents import FTRLPlus
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.jax.eligibility import run_obstacle
from harmonic_env.engines.plan import make_plan
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.result import records_of
from helpers import any_game, any_profile, close, events, literal_field, numbers_of
from jax_rules import Omwu, Sponge, jax, jnp, rule_of

GAME = any_game((2, 3))
GAMES = [any_game((2, 3), seed) for seed in range(3)]


def in_both(play_in):
    results = play_in("jax"), play_in("env")
    assert [each.config["engine"] for each in results] == ["jax", "env"]
    return results


def agree(ours, theirs):
    for one, other in (
        zip(ours, theirs, strict=True) if type(ours) is he.Results else [(ours, theirs)]
    ):
        assert one.status == other.status
        close(numbers_of(one), numbers_of(other), 1e-11)


def test_it_plays_the_rule_as_written_in_float64_and_leaves_jax_as_it_was():
    start = any_profile(GAME.shape)
    with jax.numpy_rank_promotion("raise"):
        result = he.run(GAME, [Omwu(len(x), start=x) for x in start], 40)
    scores, last, regrets = list(map(np.log, start)), [0, 0], [0, 0]
    for _ in range(40):
        weights = [np.exp(y + 0.3 * v) for y, v in zip(scores, last, strict=True)]
        x = [own / own.sum() for own in weights]
        last = literal_field(GAME, x)
        scores = [y + 0.3 * v for y, v in zip(scores, last, strict=True)]
        regrets = [r + v - v @ own for r, v, own in zip(regrets, last, x, strict=True)]
    assert result.config["engine"] == "jax"
    close(result.regret[-1], [own.max() for own in regrets])
    close(result.nash_gap[-1], GAME.nash_gap(x))
    assert jnp.zeros(1).dtype == np.float32


@pytest.mark.parametrize(
    "options",
    [
        {"feedback": ["sampled", "bandit"]},
        {"noise_std": 0.3, "noisy_reward": True},
        {"feedback": ["actions", "sampled"], "noise_std": 0.3, "noisy_reward": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [5, [4, 5, 6]], ids=["one seed", "a seed a row"])
def test_a_batch_gets_the_environments_own_draws_and_the_engines_can_take_turns(options, seed):
    def in_turns(*engines):
        env = he.vector_env(GAMES, **options)
        agents = [Sponge(count, seed=count, batch_size=3) for count in GAME.shape]
        turns = zip(engines, (seed, None, None), strict=True)
        return [he.run_vector(env, agents, 9, seed=own, engine=engine) for engine, own in turns]

    for ours, theirs in zip(in_turns("jax", "env", "jax"), in_turns(*["env"] * 3), strict=True):
        agree(ours, theirs)


@pytest.mark.parametrize(
    ("shape", "options"),
    [((2, 1, 5), {"feedback": ["bandit", "exact", "sampled"], "noise_std": 0.1}), ((3,), {}),
     ((40, 30), {})],
    ids=str,
)  # fmt: skip
def test_one_game_of_any_shape(shape, options):
    env = he.parallel_env(any_game(shape), **options)
    ours, theirs = in_both(lambda name: he.run(env, Sponge, 40, seed=1, engine=name))
    agree(ours, theirs)
    if sum(shape) < 32:
        for own, other in zip(*(records_of(r).trajectory for r in (ours, theirs)), strict=True):
            close(own, other)


def test_records_go_on_from_one_compiled_call_to_the_next():
    agree(*in_both(lambda name: he.run(GAME, [Omwu(2, 0.01), Omwu(3, 0.01)], 600, engine=name)))


def test_a_row_with_a_seed_of_its_own_is_that_seeds_run():
    env = he.vector_env(GAMES, feedback=["sampled", "bandit"])
    batch = he.run_vector(env, Sponge, 30, seed=[7, 8, 9])
    alone = he.parallel_env(GAMES[2], feedback=["sampled", "bandit"])
    agree(batch[2], he.run(alone, Sponge, 30, seed=9, engine="env"))


def test_swap_regret_sums_sparse_records_and_a_budget_of_queries():
    def play_in(engine):
        env = he.vector_env(GAME, 256)  # so many rows have their sums spelled out
        plan = make_plan(env.games, 50, 7, None, 33, True)._replace(keeps_sums=True)
        agents = [Sponge(count, seed=0, batch_size=256) for count in GAME.shape]
        return play(start_run(Lineup(env, agents, 0), plan, engine))

    ours, theirs = in_both(play_in)
    agree(ours[-1], theirs[-1])
    assert ours.rounds.tolist() == [1, 7, 14, 21, 28, 33]
    close(ours.swap_regret, theirs.swap_regret, 1e-11)
    close(records_of(ours).sums, records_of(theirs).sums, 1e-11)


def test_each_row_stops_at_the_tolerance_and_the_generator_where_play_did():
    envs = {name: he.vector_env("siege", 3, noise_std=1e-6) for name in ("jax", "env")}
    spread = partial(Omwu, start=[[0.6, 0.4], [0.5, 0.5], [0.9, 0.1]])
    ours, theirs = in_both(
        lambda name: he.run_vector(
            envs[name], spread, record_every=7, seed=0, tolerance=0.05, engine=name
        )
    )
    agree(ours, theirs)
    assert len({row.rounds[-1] for row in ours}) == 3
    assert {row.status for row in ours} == {"converged"}
    assert envs["jax"].np_random.random() == envs["env"].np_random.random()
    close(envs["jax"].state(), envs["env"].state())


def test_one_game_stops_at_the_tolerance():
    ours, theirs = in_both(lambda name: he.run("siege", Omwu, 2_000, tolerance=1e-3, engine=name))
    agree(ours, theirs)
    assert ours.nash_gap[-1] <= 1e-3 < ours.nash_gap[:-1].min()


def test_ctrl_c_leaves_a_logged_run_and_agents_that_go_on(tmp_path):
    agents = [Omwu(2), Omwu(3)]
    with pytest.raises(he.RunInterrupted) as caught:
        he.run(
            GAME, agents, 10**12, tmp_path, progress=lambda _: signal.raise_signal(signal.SIGINT)
        )
    stored = he.load_result(caught.value.result.folder)
    assert stored.status == "interrupted"
    assert events(stored.folder).Tags()["scalars"]
    whole = [Omwu(2), Omwu(3)]
    assert (
        he.run(GAME, whole, int(stored.rounds[-1])).regret[-1].tolist()
        == stored.regret[-1].tolist()
    )
    close(agents[1].state, whole[1].state, 0)


@pytest.mark.parametrize("bad", [np.nan, -0.5, np.inf])
def test_a_bad_weight_is_named_with_its_row_and_round(bad):
    @he.jax_agent
    def Spoils(action_count, start=None, weight=bad):
        def act(rounds):
            return jnp.where((rounds >= 37) & (start[0] > 0.6), weight, 1.0) * start

        return lambda key: 0, act, lambda rounds, observation, reward: rounds + 1

    def error_in(engine):
        agents = [Omwu(2), Spoils(3, start=[[1, 1, 1], [1, 2, 3], [8, 1, 1]])]
        with pytest.raises(he.AgentError, match="round 38: Spoils in row 2 played") as caught:
            he.run_vector(he.vector_env(GAMES, noise_std=0.3), agents, 100, seed=0, engine=engine)
        assert agents[1].state.tolist() == [37] * 3
        return caught.value

    ours, theirs = in_both(lambda engine: error_in(engine).result)
    agree(ours, theirs)
    assert str(error_in("jax")) == str(error_in("env"))


def test_zeros_are_uniform_and_a_rounding_error_is_zero():
    odd = rule_of(act=lambda rounds: jnp.where(rounds == 0, 0.0, jnp.array([-1e-9, 4.0])))
    assert he.run("siege", odd, 2).strategies[0].tolist() == [[0.5, 0.5], [0, 1]]


class Subclass(Omwu):
    def act(self):
        return super().act()


@pytest.mark.parametrize(
    ("env", "agents", "reason"),
    [
        ("siege", [Omwu, "optimistic"], "player_1's agent FTRLPlus is not from jax_agent"),
        ("siege", Subclass, "has had a method replaced"),
        (he.parallel_env("siege", actions="pure"), Omwu, "actions='mixed'"),
        (he.parallel_env("siege", dtype="float32"), Omwu, "dtype='float64'"),
        (he.ChangingGame([he.load_game("siege")] * 2), Omwu, "one fixed table"),
        (he.random_network("ring", 4, 2, seed=0), Omwu, "dense form"),
    ],
)
def test_what_it_cannot_play_goes_to_the_env_engine(env, agents, reason):
    assert he.run(env, agents, 3, seed=0).config["engine"] == "env"
    with pytest.raises(ValueError, match=f"the JAX engine cannot play this run: .*{reason}"):
        he.run(env, agents, 3, seed=0, engine="jax")


def test_many_rows_of_a_huge_game_are_left_to_the_env_engine():
    env = he.vector_env(any_game((2, 200, 200)), 10_000)
    assert "do not fit" in run_obstacle(env, [Omwu(count) for count in (2, 200, 200)])


def test_it_learns_against_a_numpy_agent():
    agent = Omwu(2)
    result = he.run(GAME, [agent, FTRLPlus(3, 0.3)], 50)
    payoffs = [literal_field(GAME, x)[0] for x in zip(*result.strategies, strict=True)]
    close(agent.state[0], 0.3 * sum(payoffs))


def test_float_options_rounds_and_games_share_one_compile(caplog):
    he.run(GAME, [Omwu(2), Omwu(3)], 5)
    with jax.log_compiles():
        he.run(GAMES[1], [Omwu(2, 0.7), Omwu(3, 0.01)], 3_000, seed=3)
        assert "Compiling" not in caplog.text
        jax.jit(lambda: 0)()
        assert "Compiling" in caplog.text


def test_a_rule_that_has_not_said_it_can_use_bandit_feedback_gets_one_warning():
    undeclared = he.jax_agent(Sponge.__wrapped__)
    env = he.vector_env(GAMES, feedback=["sampled", "bandit"])
    with pytest.warns(UserWarning, match="Sponge returns strategies") as heard:
        he.run_vector(env, undeclared, 3, seed=0, engine="jax")
    assert len(heard) == 1
