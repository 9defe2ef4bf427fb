import copy
import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pettingzoo
import pytest
from pettingzoo import test as checks
from pettingzoo.test.state_test import state_test

import harmonic_env as he

VARIANTS = [
    {"game": "siege"},
    {"game": "random:2x3x4:seed=1"},
    {"game": he.Game(np.zeros((2, 1, 3)))},
    {"game": he.Game(np.full((3, 3, 3, 3), 0.1)), "dtype": np.float32},
    {"game": "random:2x3x4", "feedback": "sampled", "noise_std": 0.1},
    {"game": "random:2x3", "feedback": "bandit", "noise_std": 0.1, "dtype": "float32"},
    {"game": "random:2x3", "actions": "pure"},
]
variants = pytest.mark.parametrize("options", VARIANTS)


@variants
@pytest.mark.filterwarnings("ignore::UserWarning")  # advice, such as to normalise observations
def test_pettingzoos_own_tests(options):
    parallel, aec = partial(he.parallel_env, **options), partial(he.env, **options)
    checks.parallel_api_test(parallel(max_cycles=20), num_cycles=50)
    checks.api_test(aec(max_cycles=20), num_cycles=50)
    checks.parallel_seed_test(partial(parallel, max_cycles=20))
    checks.seed_test(partial(aec, max_cycles=20))
    state_test(aec(), parallel())
    checks.max_cycles_test(SimpleNamespace(parallel_env=parallel, env=aec))
    checks.render_test(aec)


@pytest.mark.parametrize("kind", ["parallel", "aec"])
@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_the_registry(kind):
    env = pettingzoo.make(kind, "harmonic/siege-v0", max_cycles=7)
    assert (env.unwrapped.game.name, env.max_cycles) == ("siege", 7)


@variants
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically(options, clone):
    env, turns = he.parallel_env(max_cycles=4, **options), he.env(max_cycles=4, **options)
    actions = {name: env.action_space(name).sample() for name in env.possible_agents}
    env.reset(seed=3)
    env.step(actions)
    twin = clone(env)
    while env.agents:
        np.testing.assert_equal(twin.step(actions), env.step(actions))
    assert not twin.agents

    turns.reset(seed=3)
    turns.step(actions["player_0"])
    twin = clone(turns)
    for name in turns.agent_iter():
        np.testing.assert_equal(twin.last(), turns.last())
        for each in (turns, twin):
            each.step(None if each.truncations[name] else actions[name])


def test_supersuit_pads_and_vectorises_an_unequal_game():
    supersuit = pytest.importorskip("supersuit")
    env = he.parallel_env("random:2x3", max_cycles=3, dtype="float32")
    padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(env))
    vector = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(padded), 2)
    vector.reset(seed=0)
    for _ in range(7):
        _, rewards, *_ = vector.step(np.ones((4, 3), np.float32))
    expected = env.game.mixed_payoffs([[1 / 2] * 2, [1 / 3] * 3])
    np.testing.assert_allclose(rewards, np.tile(expected, 2), rtol=1e-6)
