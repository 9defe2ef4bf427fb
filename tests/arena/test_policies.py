"""Agents that draw are measured by what they draw from."""

import pickle

import numpy as np
import pytest
from pettingzoo.utils.wrappers import BaseParallelWrapper

import harmonic_env as he
from harmonic_agents import EXP3, FixedStrategy, FTRLPlus
from helpers import close, events, safe_lineup

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIEGE, EQUILIBRIUM = he.load_game("siege"), [[1 / 6, 5 / 6], [2 / 5, 3 / 5]]
either_env = pytest.mark.parametrize("actions", ["mixed", "pure"])


class Tensor:
    """As PyTorch's, when it needs gradients."""

    def __init__(self, values, needs_gradients=True):
        self.values, self.needs_gradients = np.asarray(values), needs_gradients
        self.shape = self.values.shape

    def __array__(self, dtype=None, copy=None):
        if self.needs_gradients:
            raise RuntimeError("detach me first")
        return self.values

    def detach(self):
        return Tensor(self.values, False)

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    cpu = double = detach


class Sampler:
    def __init__(self, strategy, policy=np.array, action=lambda drawn: drawn, size=None):
        self._strategy, self._policy, self._action, self._size = strategy, policy, action, size
        self._generator, self.rewards = np.random.default_rng(int(100 * strategy[0])), []

    def act(self):
        if self._policy:
            self.policy = self._policy(self._strategy)
        return self._action(self._generator.choice(2, self._size, p=self._strategy))

    def observe(self, observation, reward):
        self.rewards.append(reward)
        if isinstance(getattr(self, "policy", None), np.ndarray):
            self.policy[...] = 0.5  # learning in place must not reach the metrics


def is_at_equilibrium(result):
    close(result.nash_gap, 0)
    close(result.average_gap, 0)
    close(result.regret, 0)
    close(result.reward - [0, -2 / 3], 0)
    return result.measured_on_draws == []


def test_a_strategy_that_the_arena_draws_from_is_what_is_measured():
    agents = [FixedStrategy(2, x) for x in EQUILIBRIUM]
    assert is_at_equilibrium(he.run(he.parallel_env(SIEGE, actions="pure"), agents, 100, seed=0))
    assert is_at_equilibrium(he.run_vector(he.vector_env(SIEGE, 3, actions="pure"), agents, 100))


@either_env
@pytest.mark.parametrize(
    "forms",
    [
        {},
        {"policy": list, "action": int},
        {"policy": Tensor, "action": Tensor},
        {"action": np.eye(2).__getitem__},
    ],
)
def test_a_draw_is_paid_and_its_policy_is_measured(actions, forms):
    agents = [Sampler(x, **forms) for x in EQUILIBRIUM]
    assert is_at_equilibrium(he.run(he.parallel_env(SIEGE, actions=actions), agents, 200))
    assert set(agents[0].rewards) == {-3, 2, 0}


@either_env
def test_so_is_a_batch_of_draws(actions):
    agents = [Sampler(x, lambda x: np.tile(x, (2, 1)), size=2) for x in EQUILIBRIUM]
    assert is_at_equilibrium(he.run_vector(he.vector_env(SIEGE, 2, actions=actions), agents, 50))


def test_a_held_draw_keeps_its_policy_through_a_probe():
    result = he.run(SIEGE, [Sampler([0.3, 0.7]), FTRLPlus(2, 0.1, 1)], 20)
    close(result.strategies[0], [[0.3, 0.7]] * 20)


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        (None, "has no `policy`"),
        (lambda x: print, "not an array"),
        (lambda x: np.eye(2), r"no array of shape \(2,\)"),
        (lambda x: 3 * np.array(x), "not probabilities"),
    ],
)
def test_without_a_policy_it_warns_once_and_the_result_says_so(tmp_path, policy, reason):
    agents = [FixedStrategy(2, EQUILIBRIUM[0]), Sampler(EQUILIBRIUM[1], policy)]
    with pytest.warns(UserWarning, match=f"{reason}.*self.policy.*average_gap") as caught:
        result = he.run(SIEGE, agents, 4_000, tmp_path, record_every=100)
    assert len(caught) == 1
    assert (
        result.measured_on_draws == he.load_result(result.folder).measured_on_draws == ["player_1"]
    )
    assert result.average_gap[-1] < 0.05 < result.nash_gap.min()


def test_a_mixed_strategy_outranks_another_policy_but_not_silently():
    agent = Sampler([0.5, 0.5], action=lambda drawn: [0.1, 0.9])
    with pytest.warns(UserWarning, match="not its `policy`"):
        close(he.run(SIEGE, [agent, FixedStrategy(2)], 3).strategies[0], [[0.1, 0.9]] * 3)
    agent = Sampler([0.5, 0.5], lambda x: print, lambda drawn: Tensor([0.1, 0.9]))
    close(he.run(SIEGE, [agent, FixedStrategy(2)], 3).strategies[0], [[0.1, 0.9]] * 3)


def test_a_policy_that_a_wrapper_overrules_is_not_believed():
    class Stubborn(BaseParallelWrapper):
        def step(self, actions):
            return self.env.step(actions | {"player_0": 0})

    with pytest.warns(UserWarning, match="changed by a wrapper"):
        result = he.run(Stubborn(he.parallel_env(SIEGE)), list(map(Sampler, EQUILIBRIUM)), 50)
    close(result.strategies[0][-1], [1, 0])
    assert result.measured_on_draws == ["player_0"]


@pytest.mark.parametrize("engine", ["env", "compiled"])
def test_the_average_gap_is_that_of_the_mean_strategies_so_far(tmp_path, engine):
    game = he.load_game("random:2x3x2")
    full = he.run(game, safe_lineup(game), 600, engine=engine)
    result = he.run(game, safe_lineup(game), 600, tmp_path, record_every=250, engine=engine)
    expected = [game.nash_gap([x[:n].mean(axis=0) for x in full.strategies]) for n in result.rounds]
    close(result.average_gap, expected)
    close(he.load_result(result.folder).average_gap, expected)
    close([event.value for event in events(result.folder).Scalars("average_gap")], expected, 1e-7)


@pytest.mark.parametrize(
    "feedback", [["bandit", "mixed"], {"player_1": "mixed", "player_0": "bandit"}]
)
def test_a_reward_only_agent_can_meet_ftrl_plus(tmp_path, feedback):
    env = he.parallel_env(SIEGE, feedback=feedback)
    result = he.run(env, [EXP3(2), FTRLPlus(2, 0.1)], 50, tmp_path, seed=0)
    seen = [SIEGE.payoff_field([x, [1, 0]])[1] for x in result.strategies[0]]
    scores = 0.1 * (np.sum(seen[:-1], axis=0) + seen[-2])
    close(result.strategies[1][-1], np.exp(scores) / np.exp(scores).sum())
    assert he.load_result(result.folder).config["env"]["feedback"] == ["bandit", "mixed"]
    with pytest.raises(ValueError, match="player_0's agent FTRLPlus cannot learn from bandit"):
        he.run(env, [FTRLPlus(2, 0.1), EXP3(2)])


def test_copies_of_an_unseeded_env_draw_their_own_noise():
    env = he.parallel_env(SIEGE, noise_std=1.0)
    env.reset()
    copies = [pickle.loads(pickle.dumps(env)) for _ in range(2)]
    first, second = (each.step({"player_0": 0, "player_1": 1})[0]["player_0"] for each in copies)
    assert (first != second).all()


@pytest.mark.filterwarnings("ignore")
def test_supersuit_finds_the_generator():
    supersuit = pytest.importorskip("supersuit")
    env = supersuit.frame_skip_v0(he.parallel_env(SIEGE), (2, 2))
    env.reset(seed=0)
    assert env.step({"player_0": 0, "player_1": 1})[1] == {"player_0": 4, "player_1": -8}


def test_a_second_probe_in_a_row_is_played_with_a_warning():
    restless = type("Restless", (FixedStrategy,), {"probing": True})
    with pytest.warns(UserWarning, match="Restless is still probing.*at most one") as heard:
        result = he.run("siege", [restless(2), FixedStrategy(2)], 3)
    assert (len(heard), result.queries[-1].tolist()) == (1, [6, 3])
