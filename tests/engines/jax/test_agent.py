"""`jax_agent` makes an ordinary agent class, and says what is wrong with a rule."""

import copy
import inspect
import pickle
import subprocess
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import harmonic_env as he
from helpers import close
from jax_rules import Omwu, Sponge, jax, jnp, rule_of

SETTINGS = {"lean": 1.0}
CELL = """
import jax, harmonic_env as he

@he.jax_agent
def Hedge(action_count, rate=0.1):
    init = lambda key: jax.random.uniform(key, (action_count,))
    return init, jax.nn.softmax, lambda scores, payoffs, reward: scores + rate * payoffs
"""


def test_it_is_a_batched_class_with_the_functions_name_and_options():
    assert (Omwu.__name__, Omwu.__module__, Omwu.batched) == ("Omwu", "jax_rules", True)
    assert list(inspect.signature(Omwu).parameters) == [
        "action_count", "rate", "start", "seed", "batch_size",
    ]  # fmt: skip
    assert Omwu(3).act().shape == (3,)
    assert Omwu(3, batch_size=4).act().shape == (4, 3)
    close(Omwu(2, start=[[1, 3], [1, 1]]).act(), [[0.25, 0.75], [0.5, 0.5]])
    config = he.run("siege", "jax_rules:Omwu:rate=0.1", 2).config
    assert config["agents"][0]["settings"] == {"rate": 0.1}


def test_the_seed_makes_the_key_and_rows_differ():
    with jax.enable_x64(True):
        close(Sponge(3, seed=5).state, jax.random.uniform(jax.random.key(5), (3,)), 0)
    rows = Sponge(3, seed=5, batch_size=2).state
    close(rows[0], Sponge(3, seed=5).state, 0)
    assert len({*rows[:, 0], Sponge(3, seed=6).state[0], Sponge(3).state[0]}) == 4
    close(Sponge(3, seed=[4, 5]).state[1], rows[0], 0)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_a_copy_goes_on_with_every_digit(duplicate):
    agent = Omwu(3)
    agent.observe([0.1, 0.2, 0.7], 0.0)
    twin = duplicate(agent)
    close(twin.act(), agent.act(), 0)
    twin.observe([1, 0, 0], 0.0)
    assert twin.act()[0] > agent.act()[0]


def test_an_agent_for_one_game_goes_on_in_every_row_of_a_batch():
    agent = Omwu(2, rate=1.0)
    agent.observe([1, 0], 0.0)
    agent.observe([[0, 1], [0, 2]], [0, 0])
    close(agent.state[0], [[1, 1], [1, 2]])
    with pytest.raises(ValueError, match="for each of 2 rows"):
        agent.observe([1, 0], 0.0)


@he.jax_agent
def Branching(action_count, lean=0.0, rate=1.0):
    weight = 3.0 if lean > 0.5 else 1.0
    return lambda key: (), lambda _: jnp.array([weight, rate]), lambda state, *_: state


@he.jax_agent
def AsksForAType(action_count, lean=None):
    weight = lean if isinstance(lean, float) else 1.0
    return lambda key: (), lambda _: jnp.array([weight, 1.0]), lambda state, *_: state


def test_a_rule_may_branch_on_a_float():
    result = he.run("siege", [Branching(2, lean=0.9), Branching(2, lean=0.1, rate=3.0)], 1)
    close(np.vstack(result.strategies), [[0.75, 0.25], [0.25, 0.75]])
    close(AsksForAType(2, lean=3.0).act(), [3, 1])


@pytest.mark.parametrize("wrap", [lambda act: act, jax.jit])
def test_a_changed_setting_is_never_played_from_an_old_compile(wrap, monkeypatch):
    @he.jax_agent
    def Leaning(action_count):
        weights = np.array([SETTINGS["lean"], 1.0])
        return lambda key: (), wrap(lambda _: jnp.abs(weights)), lambda state, *_: state

    close(Leaning(2).act(), [1, 1])
    monkeypatch.setitem(SETTINGS, "lean", 3.0)
    close(Leaning(2).act(), [3, 1])


@pytest.mark.parametrize("engine", ["jax", "env"])
def test_a_state_may_hold_keys_and_whole_numbers_that_become_floats(engine):
    def update(state, observation, reward):
        return {"key": jax.random.split(state["key"])[0], "paid": state["paid"] + reward}

    kind = rule_of(init=lambda key: {"key": key, "paid": 0}, update=update)
    agents = [kind(2, seed=0), kind(2, seed=1)]
    result = he.run("siege", agents, 3, engine=engine)
    close(agents[0].state["paid"], result.reward[:, 0].sum())
    assert agents[0].state["paid"] % 1
    key = jax.random.key(1)
    for _ in range(3):
        key = jax.random.split(key)[0]
    assert copy.deepcopy(agents[1]).state["key"] == key


def test_a_state_may_hold_its_optimizer_as_flaxs_train_state_does():
    optax = pytest.importorskip("optax")

    @partial(jax.tree_util.register_dataclass, data_fields=["logits"], meta_fields=["optimizer"])
    @dataclass
    class State:
        logits: object
        optimizer: object

    @he.jax_agent
    def Trained(action_count, rate=0.5):
        def update(state, observation, reward):
            steps, _ = state.optimizer.update(-observation, state.optimizer.init(observation))
            return State(state.logits + steps, state.optimizer)

        first = State(jnp.zeros(action_count), optax.sgd(rate))
        return lambda key: first, lambda state: jax.nn.softmax(state.logits), update

    for rate in (0.5, 0.25):
        agent = Trained(2, rate)
        agent.observe([1, 2], 0.0)
        close(agent.state.logits, [rate, 2 * rate])


def counting():
    calls = []
    return lambda state: (calls.append(0), jnp.array([1.0, len(calls)]))[1]


def keeping():
    seen = []
    return lambda state, observation, reward: (seen.append(observation), state)[1]


def remembering():
    last = [0.0]

    def update(state, observation, reward):
        before, last[0] = last[0], reward
        return state + before

    return update


def changing(state):
    state["rounds"] += 1
    return jnp.ones(2)


@pytest.mark.parametrize("engine", ["jax", "env"])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rule_of(act=lambda state: jnp.ones(3)), r"each of 2 actions.* shape \(3,\)"),
        (lambda: rule_of(act=lambda state: state), "the environment draws the action"),
        (lambda: rule_of(act=lambda state: None), "returned a NoneType"),
        (lambda: rule_of(update=lambda *_: None), "a state like that of init.* returned None"),
        (lambda: rule_of(update=lambda state, seen, _: seen), r"shape \(\) to .* shape \(2,\)"),
        (lambda: rule_of(update=lambda state, seen: state), "update raised TypeError"),
        (lambda: rule_of(act=lambda _: np.random.default_rng().random(2)), "act is not pure"),
        (lambda: rule_of(act=counting()), "act is not pure"),
        (lambda: rule_of(update=remembering()), "not pure: it keeps an array outside its state"),
        (lambda: rule_of(update=keeping()), "not pure: it keeps an array outside its state"),
        (
            lambda: rule_of(lambda key: {"rounds": 0}, changing, lambda s, *_: s),
            "changes the state",
        ),
        (lambda: rule_of(update=lambda s, _, paid: s if paid > 0 else 0), "update is not pure JAX"),
    ],
)
def test_a_faulty_rule_is_told_its_fault(make, message, engine):
    with pytest.raises(he.AgentError, match=f"player_1 failed in round 1: Mine.*{message}"):
        he.run("siege", [Omwu, make()], 5, engine=engine)


def test_draws_outside_init_and_numpy_on_each_rows_start_are_refused():
    @he.jax_agent
    def Drawing(action_count):
        weights = np.random.default_rng().random(action_count)
        return lambda key: weights, lambda state: state, lambda state, *_: state

    @he.jax_agent
    def Starting(action_count, start=None):
        return lambda key: np.sqrt(start), lambda state: state**2, lambda state, *_: state

    with pytest.raises(he.AgentError, match="Drawing is not pure: called again"):
        he.run("siege", Drawing, 1)
    close(Starting(2, start=[1, 3]).act(), [0.25, 0.75])
    with pytest.raises(ValueError, match="each row has a `start` of its own"):
        Starting(2, start=[[1, 3], [1, 1]]).act()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: he.jax_agent(Omwu), "goes above a function"),
        (lambda: he.jax_agent(lambda: None), "must take the action count"),
        (lambda: he.jax_agent(lambda count, batch_size: None), "rename its option"),
        (lambda: he.jax_agent(lambda count: (len, len))(2), "must return three functions"),
        (lambda: he.jax_agent(usable_feedback="bandits")(lambda count: None), "bandits"),
        (lambda: Omwu(2, rat=0.1), "rat.*rate"),
        (lambda: Sponge(2, start=[0.5, 0.5]), "give its function a parameter `start=None`"),
        (lambda: Omwu(2, start=[1, 1, 1]), "each of 2 actions"),
        (lambda: Omwu(2, start=[-1, 2]), "not negative"),
        (lambda: Omwu(2, seed=[1, 2], batch_size=3), "one for each of 3 rows"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_the_package_imports_no_jax_and_says_when_it_is_missing():
    code = (
        "import sys, harmonic_env as he; assert 'jax' not in sys.modules; "
        "sys.modules['jax'] = None; he.jax_agent(lambda count: None)"
    )
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "jax_agent needs JAX: pip install jax" in ended.stderr


def test_an_optimizer_or_a_bare_function_in_place_of_an_agent_is_pointed_here():
    optax = pytest.importorskip("optax")
    adam = optax.adam(0.1)
    for agents in (adam, [adam, adam], [adam, "optimistic"], optax.adam, Omwu.__wrapped__):
        with pytest.raises(TypeError, match=r"@he\.jax_agent"):
            he.run("siege", agents, 1)


def test_a_rule_may_print_and_call_back_and_its_own_callback_is_called(capsys):
    def calling(weight):
        def act(rounds):
            jax.debug.print("round {}", rounds)
            shape = jax.ShapeDtypeStruct((2,), np.float32)
            given = jax.pure_callback(
                lambda: np.array([weight, 1], np.float32), shape, vmap_method="broadcast_all"
            )
            return jax.nn.relu(given)

        return rule_of(act=act)

    for weight in (2, 3):
        close(calling(weight)(2).act(), [weight, 1])
    jax.effects_barrier()
    assert capsys.readouterr().out == "round 0\n" * 2


def test_a_rule_from_a_notebook_cell_plays_alike_in_a_worker(tmp_path):
    cell = {"__name__": "__main__"}
    exec(CELL, cell)
    runs = he.sweep(["siege"], [cell["Hedge"]], 2, 20, tmp_path, workers=1).to_frame()
    here = he.run("siege", cell["Hedge"], 20, seed=1, engine="env")
    close(runs["nash_gap"][1], here.nash_gap[-1])
    assert runs["nash_gap"][0] != runs["nash_gap"][1]


def test_the_scripts_network_beats_uniform_play_from_bandit_feedback():
    pytest.importorskip("optax")
    from jax_policy_network import PolicyNetwork

    games = [he.load_game("suite:steep-3x3", seed=seed) for seed in range(8)]
    env = he.vector_env(games, feedback="bandit")
    gaps = he.run_vector(env, PolicyNetwork, 3_000, record_every=100, seed=0).nash_gap
    assert gaps[:, -10:].mean() < gaps[:, 0].mean() / 2  # it begins at uniform play
