"""Independent policy gradient (REINFORCE) in plain PyTorch.

Each player has a softmax policy and an optimizer of its own, draws pure actions in many copies of
the game, and learns from its own rewards alone. A round is one step of all copies, and one update.

In a harmonic game the policies cycle. With --damping, each player keeps a slow copy of its
parameters, and after each update the two move toward each other. Then they converge.
"""

import argparse
from typing import cast

import torch

import harmonic_env as he

PULL, FOLLOW = 0.08, 0.04  # how fast the parameters and their slow copy move toward each other


def damp(parameters: torch.Tensor, slow_copy: torch.Tensor, pace: float) -> None:
    """`pace` is the learning rate times the size of the advantages, which sets a cycle's speed."""
    with torch.no_grad():
        step = min(pace, 1 / (PULL + FOLLOW)) * (parameters - slow_copy)
        parameters -= PULL * step
        slow_copy += FOLLOW * step


def train(
    game: str,
    rounds: int,
    seed: int,
    log_dir: str | None,
    envs: int = 256,
    learning_rate: float = 0.1,
    damping: bool = False,
) -> he.Result:
    torch.set_num_threads(1)  # the tensors are too small to gain from more
    torch.manual_seed(seed)
    env = he.vector_env(game, envs, max_cycles=rounds, feedback="bandit", actions="pure")
    env.reset(seed=seed)

    # Not zeros: in many harmonic games, uniform play is the equilibrium already.
    logits = {
        name: torch.randn(count, requires_grad=True)
        for name, count in zip(env.agents, env.games.shape, strict=True)
    }
    optimizers = {name: torch.optim.SGD([logits[name]], learning_rate) for name in logits}
    slow_copies = {name: logits[name].detach().clone() for name in logits}

    # All copies play the same policies, so the log is that of one game.
    label = "damped policy gradient" if damping else "policy gradient"
    with he.PolicyLog(game, log_dir, rounds=rounds, name=label, samples=envs) as log:
        while env.agents:
            policies = {
                name: torch.distributions.Categorical(logits=logits[name]) for name in logits
            }
            actions = {name: policy.sample((envs,)) for name, policy in policies.items()}
            _, rewards, *_ = env.step(actions)
            log.record([policy.probs for policy in policies.values()], held_for=1)

            for name, policy in policies.items():
                earned = torch.as_tensor(rewards[name])
                baseline = (earned.sum() - earned) / max(envs - 1, 1)  # the other copies' mean
                loss = -((earned - baseline) * policy.log_prob(actions[name])).mean()
                optimizers[name].zero_grad()
                loss.backward()
                optimizers[name].step()
                if damping:
                    size = float((earned - baseline).square().mean().sqrt())
                    damp(logits[name], slow_copies[name], learning_rate * size)
    return cast(he.Result, log.result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--rounds", type=int, default=2_000)
    parser.add_argument("--envs", type=int, default=256)
    parser.add_argument("--learning-rate", type=float, default=0.1)
    parser.add_argument("--damping", action="store_true", help="mix with a slow copy")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log-dir", default="logs")
    options = parser.parse_args()
    print(train(**vars(options)))
    print(f"Curves: tensorboard --logdir {options.log_dir} --host 127.0.0.1")


if __name__ == "__main__":
    main()
