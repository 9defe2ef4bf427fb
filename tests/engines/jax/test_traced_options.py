"""Tracing an option never changes what a rule computes, whatever becomes of JAX's traces."""

from functools import cache

import numpy as np
import pytest

import harmonic_env as he
from harmonic_env.engines.jax.agent import learner_of
from helpers import close
from jax_rules import Omwu, jax, jnp, rule_of

from harmonic_env.engines.jax import formulas, jaxprs, traced  # isort: skip

ONES = np.ones(2)


def adding(step):
    """An agent class that adds `step(rate, observation, round)` to its weights."""

    @he.jax_agent
    def Adding(action_count, rate=0.25, scale=1.0):
        def update(state, observation, reward):
            weights, rounds = state
            return weights + scale * step(rate, observation, rounds), rounds + 1

        return lambda key: (jnp.zeros(action_count), 0), lambda state: state[0], update

    return Adding


def traced_options(agent):
    return learner_of(agent).rule_for(2).traced - {"seed"}


def or_else(convert, rate):
    try:
        return convert(rate)
    except TypeError:
        return 3 * rate


def asking(rate):
    return rate if isinstance(rate, float) else 3 * rate


def calling_back(rate, seen):
    shape = jax.ShapeDtypeStruct((2,), np.float32)
    return seen * jax.pure_callback(
        lambda: np.full(2, rate, np.float32), shape, vmap_method="broadcast_all"
    )


@pytest.mark.parametrize(
    "step",
    [
        lambda rate, seen, _: asking(rate) * seen,
        lambda rate, seen, _: asking(2 * rate) / 2 * seen,
        lambda rate, seen, _: (rate if type(rate) is float else -rate) * seen,
        lambda rate, seen, _: rate * seen if np.isscalar(rate) else rate + seen,
        lambda rate, seen, _: or_else(float, rate) * seen,
        lambda rate, seen, t: jnp.where(t < 10**6, rate, asking(rate)) * seen,
        lambda rate, seen, t: jax.lax.cond(t < 9, lambda: asking(rate) * seen, lambda: seen),
        lambda rate, seen, _: jax.lax.fori_loop(0, 1, lambda _, x: asking(rate) * x, seen),
        lambda rate, seen, t: jax.lax.fori_loop(0, t + 1, lambda _, x: asking(rate) * x, seen),
    ],
)
def test_an_option_whose_type_matters_stays_a_float_and_the_others_are_traced(step):
    agent = adding(step)(2)
    agent.observe([1, 2], 0.0)
    close(agent.state[0], [0.25, 0.5])
    assert traced_options(agent) == {"scale"}


def test_each_value_of_an_option_is_held_to_the_plain_rule():
    kind = adding(
        lambda rate, seen, _: seen * (1 if isinstance(rate, float) and rate > 1 else rate)
    )
    agents = [kind(2, 0.5), kind(2, 4.0)]
    result = he.run("siege", agents, 1, engine="jax")
    payoffs = he.load_game("siege").payoff_field([x[0] for x in result.strategies])
    close([agent.state[0] for agent in agents], [0.5 * payoffs[0], payoffs[1]])


def test_a_callback_may_hold_on_to_an_option():
    agent = adding(lambda rate, seen, _: calling_back(rate, seen) + rate)(2)
    agent.observe([1, 2], 0.0)
    close(agent.state[0], [0.5, 0.75])


@pytest.mark.parametrize(
    "step",
    [
        lambda rate, seen, _: (1 - rate) / (2 + abs(-rate)) ** 3 * rate**0.5 * seen,
        lambda rate, seen, _: rate * ONES + ONES / rate + jnp.full(2, rate) * jnp.sqrt(rate),
        lambda rate, seen, t: jnp.where(rate > 0.1, rate**t, rate < seen) * seen.astype("float32"),
        lambda rate, seen, _: jax.grad(lambda x: rate * jax.nn.relu(rate * x).sum())(seen),
        lambda rate, seen, t: jax.lax.cond(t < 9, lambda: (1 - rate) * seen, lambda: seen),
        lambda rate, seen, _: jax.lax.fori_loop(0, 3, lambda _, x: (1 - rate) * x, seen),
        lambda rate, seen, _: jax.lax.while_loop(lambda x: x[0] > rate, lambda x: rate * x, seen),
    ],
)
def test_arithmetic_loops_and_branches_in_jax_leave_an_option_traced(step):
    assert traced_options(adding(step)(2, 0.3)) == {"rate", "scale"}


def test_an_optimizers_options_are_traced():
    optax = pytest.importorskip("optax")

    @he.jax_agent
    def Adam(action_count, rate=0.1, b1=0.9, decay=0.01):
        optimizer = optax.adamw(rate, b1, weight_decay=decay)

        def update(state, observation, reward):
            return optimizer.update(observation, state[1], state[0])

        return lambda key: (ONES, optimizer.init(ONES)), lambda state: state[0], update

    assert traced_options(Adam(2)) == {"rate", "b1", "decay"}


def test_a_start_that_is_asked_for_its_type_is_played_or_refused():
    @he.jax_agent
    def Asking(action_count, start=None):
        first = start if isinstance(start, np.ndarray) else ONES
        return lambda key: first, lambda state: state, lambda state, *_: state

    close(Asking(2, start=[1, 3]).act(), [0.25, 0.75])
    with pytest.raises(ValueError, match="each row has a `start` of its own"):
        Asking(2, start=[[1, 3], [1, 1]]).act()


def test_a_seed_that_is_asked_for_its_type_is_played_or_refused():
    @he.jax_agent
    def Asking(action_count, seed=None):
        first = np.array([seed if isinstance(seed, int) else 0, 1])
        return lambda key: first + jax.random.uniform(key), jnp.floor, lambda state, *_: state

    close(Asking(2, seed=3).act(), [3, 1])
    with pytest.raises(ValueError, match="each row has a `seed` of its own"):
        Asking(2, seed=[3, 4]).act()


def lose_the_replay(monkeypatch):
    monkeypatch.delattr("jax.extend.core.jaxpr_as_fun")


def hide_the_constants(monkeypatch):
    monkeypatch.setattr(jaxprs, "checksum", lambda array: None)


def rename_a_setting(monkeypatch):
    monkeypatch.setitem(formulas._CALLS, "custom_jvp_call", "renamed")


@pytest.fixture
def unchecked_jax(monkeypatch):
    traced.can_read_jaxprs.cache_clear()
    monkeypatch.setattr(traced, "_warn_of_compiles", cache(traced._warn_of_compiles.__wrapped__))
    yield
    traced.can_read_jaxprs.cache_clear()


@pytest.mark.parametrize("move", [lose_the_replay, hide_the_constants, rename_a_setting])
def test_play_goes_on_with_one_warning_when_jaxs_insides_move(move, monkeypatch, unchecked_jax):
    kind = adding(lambda rate, seen, _: asking(rate) * jax.nn.relu(seen))

    def learnt(rate):
        agent = kind(2, rate)
        agent.observe([1, 2], 0.0)
        return agent.state[0]

    move(monkeypatch)
    with pytest.warns(UserWarning, match="cannot read the traces of JAX") as heard:
        close([learnt(0.25), learnt(0.5)], [[0.25, 0.5], [0.5, 1]])
    assert len(heard) == 1


def test_without_readable_traces_the_engine_plays_alike_and_sees_impurity(monkeypatch):
    def gaps():
        return he.run("siege", [Omwu(2, 0.1, start=[1, 3]), Omwu(2)], 20, engine="jax").nash_gap

    usual = gaps()
    monkeypatch.setattr(traced, "can_read_jaxprs", lambda: False)
    close(gaps(), usual)
    calling = adding(lambda rate, seen, _: calling_back(rate, seen))(2)
    calling.observe([1, 2], 0.0)
    close(calling.state[0], [0.25, 0.5])
    generator = np.random.default_rng(0)
    with pytest.raises(ValueError, match="act is not pure"):
        rule_of(act=lambda state: generator.random(2))(2).act()
