"""Independent PPO wholly in JAX, with many seeds at once. Needs the `jaxmarl` extra.

Each player has an actor and a critic of its own. It sees everyone's last actions, draws pure
actions in many copies of the game, and learns from its own rewards. A round is one step of all
copies. Each round is a whole game, so an advantage is the reward less the critic's value.
The log has a row for each seed, with the policies of that seed's first copy.

In a harmonic game the policies cycle. With --damping, each player keeps a slow copy of its actor,
and after each update the two move toward each other. Then they converge.
"""

import argparse
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import optax

import harmonic_env as he

ENV_OPTIONS: dict[str, Any] = {"feedback": "actions", "actions": "pure"}
ROUNDS_PER_UPDATE = 2  # training goes on to the next multiple of it
EPOCHS, CLIP, HIDDEN = 2, 0.2, 16
PULL, FOLLOW = 0.03, 0.01  # the shares of their distance that actor and slow copy move


def new_network(key: jax.Array, inputs: int, outputs: int) -> dict[str, jax.Array]:
    first, second = jax.random.split(key)
    return {
        "hidden": jax.random.normal(first, (inputs, HIDDEN)) / inputs**0.5,
        "hidden_bias": jnp.zeros(HIDDEN),
        "output": jnp.zeros((HIDDEN, outputs)),
        # Not zeros: in many harmonic games, uniform play is the equilibrium already.
        "output_bias": jax.random.normal(second, (outputs,)),
    }


def forward(network: Any, seen: jax.Array) -> jax.Array:
    hidden = jnp.tanh(seen @ network["hidden"] + network["hidden_bias"])
    return hidden @ network["output"] + network["output_bias"]


def log_chance(actor: Any, seen: jax.Array, action: jax.Array) -> jax.Array:
    log_policy = jax.nn.log_softmax(forward(actor, seen))
    return (log_policy * jax.nn.one_hot(action, log_policy.shape[-1])).sum(axis=-1)


def ppo_loss(new: Any, old: Any, seen: Any, action: Any, reward: Any) -> jax.Array:
    advantage = reward - forward(old["critic"], seen)[..., 0]
    advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
    ratio = jnp.exp(log_chance(new["actor"], seen, action) - log_chance(old["actor"], seen, action))
    gain = jnp.minimum(ratio * advantage, jnp.clip(ratio, 1 - CLIP, 1 + CLIP) * advantage)
    error = forward(new["critic"], seen)[..., 0] - reward
    return (error**2 / 2 - gain).mean()


def damp(actor: Any, slow_copy: Any) -> tuple[Any, Any]:
    return (
        optax.incremental_update(slow_copy, actor, PULL),
        optax.incremental_update(actor, slow_copy, FOLLOW),
    )


def train_one_seed(
    env: Any, updates: int, envs: int, learning_rate: float, damping: bool, key: jax.Array
) -> dict[str, jax.Array]:
    """Return each player's policy in every round of the first copy: (rounds, A_i)."""
    # A falling rate quiets the noise. Momentum would be a delay, which widens a cycle.
    optimizer = optax.adam(optax.linear_schedule(learning_rate, 0.0, updates * EPOCHS), b1=0.0)

    def new_player(key: jax.Array, name: str) -> dict[str, Any]:
        (inputs,), (first, second) = env.observation_space(name).shape, jax.random.split(key)
        actor = new_network(first, inputs, env.action_space(name).n)
        networks = {"actor": actor, "critic": new_network(second, inputs, 1)}
        return {"networks": networks, "optimizer": optimizer.init(networks), "slow_copy": actor}

    def play_round(players: Any, game: Any, key: jax.Array) -> Any:
        seen, state = game
        env_key, *keys = jax.random.split(key, 1 + env.num_agents)
        logits = {n: forward(players[n]["networks"]["actor"], seen[n]) for n in env.agents}
        actions = dict(zip(logits, map(jax.random.categorical, keys, logits.values()), strict=True))
        step = jax.vmap(env.step)(jax.random.split(env_key, envs), state, actions)
        policies = {name: jax.nn.softmax(logits[name][0]) for name in env.agents}
        return step[:2], ((seen, actions, step[2]), policies)

    def learn(player: Any, *experience: jax.Array) -> dict[str, Any]:
        networks, state, slow_copy = player["networks"], player["optimizer"], player["slow_copy"]
        for _ in range(EPOCHS):
            gradient = jax.grad(ppo_loss)(networks, player["networks"], *experience)
            change, state = optimizer.update(gradient, state)
            networks = optax.apply_updates(networks, change)
        if damping:
            networks["actor"], slow_copy = damp(networks["actor"], slow_copy)
        return {"networks": networks, "optimizer": state, "slow_copy": slow_copy}

    def update(carry: Any, key: jax.Array) -> Any:
        players, game = carry
        keys = jax.random.split(key, ROUNDS_PER_UPDATE)
        game, (experience, policies) = jax.lax.scan(partial(play_round, players), game, keys)
        players = {n: learn(players[n], *(part[n] for part in experience)) for n in env.agents}
        return (players, game), policies

    env_key, train_key, *keys = jax.random.split(key, 2 + env.num_agents)
    players = dict(zip(env.agents, map(new_player, keys, env.agents), strict=True))
    game = jax.vmap(env.reset)(jax.random.split(env_key, envs))
    _, policies = jax.lax.scan(update, (players, game), jax.random.split(train_key, updates))
    return {name: x.reshape(-1, x.shape[-1]) for name, x in policies.items()}


def train(
    game: str,
    rounds: int,
    seed: int,
    log_dir: str | None,
    seeds: int = 5,
    envs: int = 256,
    learning_rate: float = 2e-3,
    damping: bool = False,
) -> he.Results:
    """Row k of the results is the run of seed `seed + k`."""
    updates = -(-rounds // ROUNDS_PER_UPDATE)
    env = he.jaxmarl_env(game, max_cycles=rounds, **ENV_OPTIONS)
    one_seed = partial(train_one_seed, env, updates, envs, learning_rate, damping)
    keys = jax.vmap(jax.random.key)(seed + jnp.arange(seeds))
    policies = jax.jit(jax.vmap(one_seed, out_axes=1))(keys)  # (rounds, seeds, A_i)

    batch, label = he.vector_env(game, seeds, **ENV_OPTIONS), "damped IPPO" if damping else "IPPO"
    with he.PolicyLog(batch, log_dir, rounds=rounds, name=label, samples=envs) as log:
        log.record_all(policies, held_for=1)
    return cast(he.Results, log.result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--game", default="siege")
    parser.add_argument("--rounds", type=int, default=4_000)
    parser.add_argument("--envs", type=int, default=256)
    parser.add_argument("--learning-rate", type=float, default=2e-3)
    parser.add_argument("--damping", action="store_true", help="mix with a slow copy")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=5, help="how many to train at once")
    parser.add_argument("--log-dir", default="logs")
    options = parser.parse_args()
    print(train(**vars(options)))
    print(f"Curves: tensorboard --logdir {options.log_dir} --host 127.0.0.1")


if __name__ == "__main__":
    main()
