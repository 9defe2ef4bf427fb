"""`jaxmarl_env` is held to `vector_env`, and to JaxMARL's own wrappers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jaxmarl.environments.multi_agent_env import MultiAgentEnv
from jaxmarl.wrappers.baselines import CTRolloutManager, LogWrapper

import harmonic_env as he
from harmonic_agents import FTRL
from helpers import close, literal_field

KEY = jax.random.key(0)
KINDS = ["mixed", "sampled", "bandit", "actions"]
EQUILIBRIUM = [1 / 6, 5 / 6], [0.4, 0.6]  # of Siege


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


def step_all(env, actions):
    """The first step of a game for each row of the actions."""
    keys = jax.random.split(KEY, len(actions["player_0"]))
    return jax.jit(jax.vmap(env.step))(keys, jax.vmap(env.reset)(keys)[1], actions)


def by_agent(values):
    return {f"player_{player}": value for player, value in enumerate(values)}


def random_profile(shape, *rows):
    generator = np.random.default_rng(0)
    return [generator.dirichlet([1] * count, rows) for count in shape]


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize(
    ("shape", "feedback", "actions"),
    [
        *(((2, 3, 4), kind, "pure") for kind in KINDS),
        ((2, 3, 4), "mixed", "mixed"),
        ((3, 1, 2, 2), KINDS, "pure"),
        ((20, 9, 3), "mixed", "mixed"),
        ((3,), "mixed", "mixed"),
        ((2,) * 11, "mixed", "mixed"),
    ],
    ids=str,
)
def test_it_steps_as_the_vector_env(shape, feedback, actions):
    game = he.Game(np.random.default_rng(1).normal(size=(len(shape), *shape)))
    options = {"feedback": feedback, "actions": actions}
    ours, theirs = he.jaxmarl_env(game, **options), he.vector_env(game, 6, **options)
    played = [3 * x for x in random_profile(shape, 6)]
    played[0][0], played[0][1, 0] = 0, -1e-9  # all zeros are uniform, and rounding is forgiven
    played = by_agent(x.argmax(axis=1) if actions == "pure" else x for x in played)
    first, _ = theirs.reset(seed=0)
    expected = theirs.step(played)
    seen, state, rewards, *_ = step_all(ours, played)
    for agent in ours.agents:
        close(ours.reset(KEY)[0][agent], first[agent][0])
        close(seen[agent], expected[0][agent])
        close(ours.get_obs(state)[agent], expected[0][agent])
        close(rewards[agent], expected[1][agent])
        assert ours.observation_space(agent).shape == theirs.single_observation_space(agent).shape
        assert ours.observation_space(agent).contains(seen[agent])
    close(ours.nash_gap(theirs.profile), theirs.nash_gap(theirs.profile))


@pytest.mark.usefixtures("float64")
def test_all_see_one_outcome_that_is_drawn_independently_from_their_strategies():
    game, rows = he.load_game("random:3x2x2x2"), 40_000
    profile = [np.array(x) for x in ([0.2, 0, 0.8], [0.5, 0.5], [0.9, 0.1], [0.3, 0.7])]
    env = he.jaxmarl_env(game, feedback=KINDS)
    seen, _, rewards, *_ = step_all(env, by_agent(np.tile(x, (rows, 1)) for x in profile))
    drawn = [x.argmax(axis=1) for x in np.split(np.array(seen["player_3"]), [3, 5, 7], axis=1)]
    (theirs := he.vector_env(game, rows, feedback=KINDS)).reset(seed=0)
    expected = theirs.step(by_agent(drawn))
    for agent in env.agents[1:]:
        close(seen[agent], expected[0][agent])
        close(rewards[agent], expected[1][agent])
    close(seen["player_0"][0], literal_field(game, profile)[0])
    chances = np.einsum("a,b,c,d->abcd", *profile).ravel()
    shares = np.bincount(np.ravel_multi_index(drawn, game.shape), minlength=24) / rows
    assert (abs(shares - chances) <= 4 * np.sqrt(chances / rows)).all()


@pytest.mark.parametrize("noisy_reward", [False, True])
def test_noise_is_independent_and_lands_where_the_vector_envs_does(noisy_reward):
    rows, options = 20_000, {"feedback": KINDS, "noise_std": 0.5, "actions": "pure"}
    options["noisy_reward"] = noisy_reward
    played = by_agent([np.zeros(rows, int)] * 4)
    (theirs := he.vector_env("random:2x2x2x2", rows, **options)).reset(seed=0)
    seen, _, rewards, *_ = step_all(he.jaxmarl_env("random:2x2x2x2", **options), played)
    ours = np.column_stack([*seen.values(), *rewards.values()])
    expected = np.column_stack([x for part in theirs.step(played)[:2] for x in part.values()])
    # Four standard errors of a difference of means, and of variances.
    close(ours.mean(axis=0, dtype=float), expected.mean(axis=0), 4 * 0.5 * np.sqrt(2 / rows))
    close(np.cov(ours.T), np.cov(expected.T), 4 * 0.25 * np.sqrt(4 / rows))


@pytest.mark.usefixtures("float64")
def test_a_scanned_learner_is_logged_as_run_logs_ftrl():
    env = he.jaxmarl_env("random:2x3", 1_000)

    def one_round(carry, key):
        state, scores = carry
        policies = jax.tree.map(jax.nn.softmax, scores)
        seen, state, *_ = env.step(key, state, policies)
        return (state, jax.tree.map(lambda y, v: y + 0.1 * v, scores, seen)), policies

    zeros, state = env.reset(KEY)
    _, policies = jax.lax.scan(one_round, (state, zeros), jax.random.split(KEY, 200))
    (log := he.PolicyLog(env)).record_all(policies, held_for=1)
    expected = he.run(env.game, [FTRL(2, 0.1), FTRL(3, 0.1)], 200)
    close(log.result.regret, expected.regret, 1e-10)
    close(jax.jit(env.nash_gap)(policies), expected.nash_gap, 1e-10)


@pytest.mark.usefixtures("float64")
def test_the_gradient_of_the_gap_is_that_of_finite_differences():
    env = he.jaxmarl_env("random:2x3x2")
    profile, other = zip(*random_profile(env.game.shape, 2), strict=True)
    gradient = jax.jit(jax.grad(env.nash_gap))(profile)
    slope = sum(g @ (y - x) for g, x, y in zip(gradient, profile, other, strict=True))
    ahead, behind = (
        env.game.nash_gap([x + h * (y - x) for x, y in zip(profile, other, strict=True)])
        for h in (1e-5, -1e-5)
    )
    close(slope, (ahead - behind) / 2e-5, 1e-8)


def test_a_large_common_payoff_costs_the_gap_no_digits_in_float32():
    env = he.jaxmarl_env(he.Game(he.load_game("siege").payoffs + 1e9))
    gaps = jax.vmap(env.nash_gap)([jnp.array([x, [0.5, 0.5]]) for x in EQUILIBRIUM])
    assert gaps.dtype == np.float32
    close(gaps, [0, 1.25], 1e-6)


def test_its_episodes_are_summed_by_the_librarys_log_wrapper():
    env = LogWrapper(he.jaxmarl_env("siege", 3, actions="pure"))
    assert isinstance(env._env, MultiAgentEnv)

    def one_round(state, key):
        seen, state, _, dones, info = env.step(key, state, by_agent([0, 0]))
        return state, (seen["player_0"], dones["__all__"], info["returned_episode_returns"])

    _, (seen, dones, returns) = jax.lax.scan(one_round, env.reset(KEY)[1], jax.random.split(KEY, 7))
    assert dones.tolist() == [False, False, True] * 2 + [False]
    close(seen[1:4], [[-3, 0], [0, 0], [-3, 0]])
    close(returns[-1], [-9, 3])
    assert he.PolicyLog(env).result.config["env"]["actions"] == "pure"


def test_the_librarys_rollout_manager_pads_unequal_players():
    bare = he.jaxmarl_env("random:2x3", feedback="bandit", actions="pure")
    env = CTRolloutManager(bare, 4)
    _, states = env.batch_reset(KEY)
    seen, _, rewards, *_ = env.batch_step(KEY, states, by_agent([jnp.full(4, 1), jnp.full(4, 2)]))
    close(seen["player_0"], [[0, 1, 0, 1, 0]] * 4)
    close(rewards["__all__"], [bare.game.payoffs[:, 1, 2].sum()] * 4, 1e-6)
    assert bare.agent_classes == {"player_0": ["player_0"], "player_1": ["player_1"]}
    assert bare.get_avail_actions(states)["player_1"].tolist() == [True] * 3


@pytest.mark.parametrize("feedback", ["mixed", "bandit"])
def test_a_bad_action_gives_nan_and_no_number(feedback):
    env = he.jaxmarl_env("siege", feedback=feedback)
    weights = np.array([[1, 1], [-0.5, 1], [np.nan, 1], [np.inf, 1], [3e38, 3e38]])
    for own in (weights, np.array([1, 2, -1, 7, -3])):
        seen, _, rewards, *_ = step_all(env, by_agent([own, np.ones((5, 2))]))
        for values in (*rewards.values(), seen["player_1"][:, 0]):
            assert np.isnan(values).tolist() == [False] + [True] * 4


def test_it_refuses_what_it_cannot_do():
    env = he.jaxmarl_env("siege", actions="pure")
    assert np.isnan(env.nash_gap([[[2.0, -1.0], [0.3, 0.3]], [0.5, 0.5]])).all()
    with pytest.raises(ValueError, match=r"player_1 has 2 actions, got a policy of shape \(\)"):
        env.nash_gap([[0.5, 0.5], 1])
    with pytest.raises(ValueError, match=r"player_0 played float32 of shape \(2,\).*vmap"):
        env.step(KEY, env.reset(KEY)[1], by_agent([jnp.ones(2), 0]))
    with pytest.raises(ValueError, match="expected a dict of actions"):
        env.step(KEY, env.reset(KEY)[1], {"agent_0": 0, "agent_1": 0})
    with pytest.raises(ValueError, match="jax_enable_x64"):
        he.jaxmarl_env("siege", dtype="float64")
    with pytest.raises(TypeError, match="dense form"):
        he.jaxmarl_env(he.random_network("ring", 3))
    with pytest.raises(TypeError, match="tracer"):
        jax.jit(lambda x: he.PolicyLog(env).record_all([x, x], held_for=1))(jnp.ones((3, 2)) / 2)


def test_gradients_are_nan_for_invalid_input_alone():
    env, even = he.jaxmarl_env("siege"), jnp.array([0.5, 0.5])

    def reward(weights):
        return env.step(KEY, env.reset(KEY)[1], by_agent([weights, even]))[2]["player_0"]

    # The payoffs are (−0.5, 0), so the reward is −0.5 w₀ / (w₀ + w₁).
    close(jax.grad(reward)(jnp.array([1.0, 3.0])), [-1.5 / 16, 0.5 / 16], 1e-7)
    close(jax.grad(reward)(jnp.array([0.0, 1.0])), [-0.5, 0], 1e-7)
    close(jax.grad(reward)(jnp.zeros(2)), [0, 0])
    for function in (reward, lambda x: env.nash_gap([x, even])):
        assert np.isnan(jax.grad(function)(jnp.array([-1.0, 2.0]))).all()


@pytest.mark.usefixtures("float64")
def test_a_noisy_reward_follows_from_what_was_shown_with_no_further_draw():
    options = {"feedback": KINDS, "noise_std": 0.5}
    played = by_agent(random_profile((3, 2, 2, 2), 5))
    exact, (seen, _, rewards, *_) = (
        step_all(he.jaxmarl_env("random:3x2x2x2", noisy_reward=is_noisy, **options), played)
        for is_noisy in (False, True)
    )
    close(np.hstack([*seen.values()]), np.hstack([*exact[0].values()]))
    close(rewards["player_0"], (seen["player_0"] * played["player_0"]).sum(axis=1))
    close(rewards["player_1"], (seen["player_1"] * seen["player_3"][:, 3:5]).sum(axis=1))
    for agent in ("player_2", "player_3"):
        close(rewards[agent], exact[2][agent])


def test_the_infos_keep_the_last_observation_in_a_shape_that_the_baselines_take():
    env = LogWrapper(he.jaxmarl_env("random:2x3", 2, actions="pure"))
    keys, played = jax.random.split(KEY, 4), by_agent([jnp.full(4, 1), jnp.full(4, 2)])
    _, state = jax.vmap(env.reset)(keys)
    u, w = env.game.payoffs
    for is_last in (False, True, False):
        seen, state, *_, infos = jax.vmap(env.step)(keys, state, played)
        assert (infos["truncated"] == is_last).all()
        assert seen["player_1"].any() != is_last
        close(jnp.stack(infos["final_observation"], axis=-1), [[[*u[:, 2], 0], w[1]]] * 4, 1e-6)
        assert {leaf.shape for leaf in jax.tree.leaves(infos)} == {(4, 2)}


def test_a_state_is_replaced_as_the_librarys_own_are():
    env = he.jaxmarl_env("siege", 5, actions="pure")
    state = env.reset(KEY)[1]
    assert env.step(KEY, state.replace(step=jnp.int32(4)), by_agent([0, 0]))[3]["__all__"]
    assert state.step == 0


@pytest.mark.parametrize("noise_std", [0.0, 0.1])
def test_an_observation_space_holds_its_samples(noise_std):
    space = he.jaxmarl_env("siege", noise_std=noise_std).observation_space("player_0")
    sample = space.sample(KEY)
    assert space.contains(sample)
    assert (sample.shape, sample.dtype) == (space.shape, space.dtype)


@pytest.mark.parametrize("feedback", ["mixed", "bandit"])
def test_debug_nans_stops_at_an_invalid_action_and_nowhere_else(feedback):
    env, even = he.jaxmarl_env("siege", feedback=feedback), jnp.array([0.5, 0.5])
    state = env.reset(KEY)[1]
    with jax.debug_nans(True), jax.disable_jit():
        assert env.step(KEY, state, by_agent([jnp.array([1.0, 0.0]), 1]))[2]["player_0"] == 2
        assert env.nash_gap([even, even]) == 1.25
        for invalid in (7, jnp.array([-1.0, 2.0])):
            with pytest.raises(FloatingPointError):
                env.step(KEY, state, by_agent([invalid, even]))


def test_its_options_are_fixed_and_a_bool_is_an_action():
    env = he.jaxmarl_env("siege", 5)
    assert (env.max_cycles, env.noise_std) == (5, 0)
    with pytest.raises(AttributeError):
        env.noise_std = 5.0
    assert env.step(KEY, env.reset(KEY)[1], by_agent([False, True]))[2]["player_0"] == 2
