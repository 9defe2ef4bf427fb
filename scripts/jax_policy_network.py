"""A small policy network trained with optax: tuned by a sweep, then scored on the bandit track.

Copy it, and change the network or the loss. It needs the `jax` extra, writes to `logs/`, and takes
a minute or two.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

import harmonic_env as he

Function = Callable[..., Any]
Weights = dict[str, jax.Array]


class State(NamedTuple):
    weights: Weights
    optimizer: optax.OptState
    baseline: jax.Array  # a running mean of the rewards
    habits: jax.Array  # a running mean of its own actions, which the network sees


@he.jax_agent(usable_feedback="bandit")
def PolicyNetwork(
    action_count: int, rate: float = 0.003, entropy: float = 0.1, hidden: int = 16
) -> tuple[Function, Function, Function]:
    """REINFORCE with a baseline. The bonus for entropy damps the cycles of a harmonic game."""
    optimizer = optax.adam(optax.exponential_decay(rate, transition_steps=1_000, decay_rate=0.3))

    def log_policy(weights: Weights, habits: jax.Array) -> jax.Array:
        features = jnp.tanh(weights["inner"] @ habits)
        return jax.nn.log_softmax(weights["outer"] @ features + weights["bias"])

    def init(key: jax.Array) -> State:
        weights = {
            "inner": jax.random.normal(key, (hidden, action_count)),
            "outer": jnp.zeros((action_count, hidden)),
            "bias": jnp.zeros(action_count),
        }
        evenly = jnp.full(action_count, 1 / action_count)
        return State(weights, optimizer.init(weights), jnp.zeros(()), evenly)

    def act(state: State) -> jax.Array:
        return jnp.exp(log_policy(state.weights, state.habits))  # the environment draws

    def update(state: State, drawn: jax.Array, reward: jax.Array) -> State:
        """Under bandit feedback the observation is the one-hot of the action drawn."""
        advantage = reward - state.baseline

        def loss(weights: Weights) -> jax.Array:
            logs = log_policy(weights, state.habits)
            return -advantage * (drawn @ logs) + entropy * (jnp.exp(logs) @ logs)

        steps, optimizer_state = optimizer.update(jax.grad(loss)(state.weights), state.optimizer)
        return State(
            optax.apply_updates(state.weights, steps),
            optimizer_state,
            state.baseline + 0.05 * advantage,
            state.habits + 0.01 * (drawn - state.habits),
        )

    return init, act, update


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3_000, help="the bandit track has 3,000")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("logs/policy-network"))
    given = parser.parse_args()

    # No evaluation draws these games. For a paper, add the shapes 10x10, 2x3x4 and 2x2x3x3.
    games = [f"suite:{skew}-3x3" for skew in ("mild", "skewed", "steep")]
    grid = {"rate": [0.001, 0.003, 0.01], "entropy": [0.03, 0.1, 0.3]}
    tuning = he.sweep(
        games, [PolicyNetwork], given.seeds, given.rounds, given.out / "tuning",
        axes=grid, feedback="bandit",
    )  # fmt: skip
    scores = tuning.to_frame().groupby(list(grid))["anytime_score"].mean()
    print(scores.unstack().round(2))

    rate, entropy = map(float, scores.idxmax())
    best = {"Policy network": partial(PolicyNetwork, rate=rate, entropy=entropy)}
    out = given.out / "scorecard"
    print(he.evaluate(best, track="bandit", queries=given.rounds, seeds=given.seeds, out=out))


if __name__ == "__main__":
    main()
