"""NumPy code says where to go when JAX traces it."""

import pytest

import harmonic_env as he

jax = pytest.importorskip("jax")


def stepped(env, action):
    env.reset()
    return env.step({"player_0": action, "player_1": action})


@pytest.mark.parametrize(
    "call",
    [
        lambda x: stepped(he.parallel_env("siege"), x),
        lambda x: stepped(he.parallel_env("siege"), [x[0], x[1]]),
        lambda x: stepped(he.parallel_env("siege", actions="pure"), x.argmax()),
        lambda x: stepped(he.vector_env("siege", 3), x),
        lambda x: he.parallel_env("siege").reset(jax.random.key(x.argmax())),
        lambda x: he.load_game("siege").nash_gap([x, x]),
        lambda x: he.PolicyLog("siege").record([x, x], held_for=1),
    ],
)
def test_a_tracer_gets_a_message_that_points_to_the_jax_env(call):
    with pytest.raises(TypeError, match=r"JAX tracer.*he\.jaxmarl_env"):
        jax.make_jaxpr(call)(jax.numpy.array([0.5, 0.5]))
