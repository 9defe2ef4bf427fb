"""Plain PyTorch learns in our environments, and the scripts and the manual's examples work."""

import numpy as np
import pytest
import torch

import harmonic_env as he
import train_policy_gradient
from harmonic_agents import FixedStrategy
from helpers import close, events


def test_one_seat_of_a_batch_learns_each_rows_best_reply():
    rocky_papery_sharp = FixedStrategy(3, 0.1 + 0.7 * np.eye(3).repeat(32, axis=0))
    env = he.SingleAgentVectorEnv(
        "rock-paper-scissors", [rocky_papery_sharp], 0, 20, num_envs=96, actions="pure"
    )
    network = torch.nn.Linear(3, 3, dtype=torch.float64)
    optimizer = torch.optim.Adam(network.parameters(), 0.1)
    observations, _ = env.reset(seed=0)
    for _ in range(150):
        policy = torch.distributions.Categorical(logits=network(torch.tensor(observations)))
        observations, rewards, *_ = env.step(actions := policy.sample())
        optimizer.zero_grad()
        (-torch.tensor(rewards) * policy.log_prob(actions)).mean().backward()
        optimizer.step()
    # An opponent's last draw is its likeliest next one, so what would have won then is best.
    best_replies = np.eye(3)[observations.argmax(axis=1)]
    assert best_replies.any(axis=0).all()
    close(network(torch.tensor(observations)).softmax(-1).detach(), best_replies, 0.05)


def test_the_policy_gradient_script_finds_the_equilibrium(solvable):
    game, equilibrium = solvable
    result = train_policy_gradient.train(game, 300, 0, None, learning_rate=1.0)
    assert result.nash_gap[-1] < 0.05 < 1 < result.nash_gap[0]
    assert tuple(x[-1].argmax() for x in result.strategies) == equilibrium


@pytest.mark.parametrize("game", ["siege", "random:2x3"])
@pytest.mark.parametrize(
    ("script", "names"),
    [("train_ppo.py", ["PPO", "optimistic"]), ("train_policy_gradient.py", ["policy gradient"])],
)
def test_the_scripts_log_under_our_tags(script, names, game, tmp_path, run_script):
    flags = "--game", game, "--rounds", 24, "--seed", 1, "--log-dir", tmp_path
    run_script(script, *flags)
    results = list(map(he.load_result, tmp_path.iterdir()))
    assert sorted(result.config["name"] for result in results) == names
    for result in results:
        assert not result.measured_on_draws
        if result.config["name"] != "optimistic":
            assert (result.queries[..., -1, :] == 24 * 256).all()
        for tag in ("nash_gap", "regret/player_1"):
            assert events(result.folder).Scalars(tag)[-1].step == 24


def test_the_manuals_examples_run(run_manual):
    assert {"PPO", "REINFORCE"} <= run_manual("interop")


@pytest.mark.parametrize("game", ["siege", "random:3x3"])
def test_damping_makes_policy_gradient_converge(game):
    result = train_policy_gradient.train(game, 2_000, 0, None, damping=True)
    assert result.nash_gap[result.rounds > 1_500].mean() < 0.1


def test_policy_gradient_keeps_its_released_numbers():
    close(train_policy_gradient.train("siege", 50, 3, None).nash_gap[-1], 0.6389272411498463, 1e-6)
