"""Rules in JAX that several tests play. Importing this skips a test file if JAX is missing."""

import pytest

import harmonic_env as he

jax = pytest.importorskip("jax")
jnp = jax.numpy

EVERY_KIND = ("mixed", "sampled", "bandit", "actions")


@he.jax_agent
def Omwu(action_count, rate=0.3, start=None):
    def init(key):
        zeros = jnp.zeros(action_count)
        return zeros if start is None else jnp.log(start), zeros

    def act(state):
        return jax.nn.softmax(state[0] + rate * state[1])

    def update(state, observation, reward):
        return state[0] + rate * observation, observation

    return init, act, update


@he.jax_agent(usable_feedback=EVERY_KIND)
def Sponge(action_count, rate=0.1):
    """Its play depends on its key, on every entry of an observation, and on every reward."""

    def init(key):
        return jax.random.uniform(key, (action_count,))

    def act(scores):
        return jnp.exp(scores)

    def update(scores, observation, reward):
        places = jnp.arange(action_count)[:, None] + jnp.arange(len(observation)) ** 2
        return 0.9 * scores + rate * (jnp.sin(places) @ observation + reward * jnp.cos(scores))

    return init, act, update


def rule_of(init=None, act=None, update=None):
    """An agent class for two actions, whose other functions count the rounds and play evenly."""

    @he.jax_agent
    def Mine(action_count):
        return (
            init or (lambda key: 0),
            act or (lambda state: jnp.ones(action_count)),
            update or (lambda state, observation, reward: state + 1),
        )

    return Mine
