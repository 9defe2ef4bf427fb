"""With `noisy_reward`, a reward tells nothing that the noisy observation does not."""

import numpy as np
import pytest

import harmonic_env as he
from helpers import close

PLAY = {"player_0": [0.25, 0.75], "player_1": [0.6, 0.4]}


def steps(make, **options):
    env = make("siege", noise_std=0.3, **options)
    env.reset(seed=5)
    return [env.step(PLAY)[:2] for _ in range(6)]


def three_copies(game, **options):
    return he.vector_env(game, 3, **options)


makers = pytest.mark.parametrize("make", [he.parallel_env, three_copies])


@makers
@pytest.mark.parametrize("feedback", ["exact", "sampled", "bandit", "actions"])
def test_it_takes_no_further_draw(make, feedback):
    plain, noisy = (steps(make, feedback=feedback, noisy_reward=flag) for flag in (False, True))
    for (seen, earned), (seen_too, earned_too) in zip(plain, noisy, strict=True):
        for agent in PLAY:
            assert np.array_equal(seen[agent], seen_too[agent])
            is_same = np.array_equal(earned[agent], earned_too[agent])
            assert is_same == (feedback in ("bandit", "actions"))


@makers
def test_the_reward_is_the_mean_of_the_vector_shown(make):
    for seen, earned in steps(make, noisy_reward=True):
        for agent, strategy in PLAY.items():
            close(earned[agent], seen[agent] @ strategy)


def test_a_sampled_reward_is_the_entry_of_the_action_drawn():
    env = he.parallel_env("siege", feedback="sampled", noise_std=0.3, noisy_reward=True)
    env.reset(seed=0)
    seen, earned, *_ = env.step({"player_0": 1, "player_1": 0})
    assert earned == {"player_0": seen["player_0"][1], "player_1": seen["player_1"][0]}


def test_a_run_records_it_and_measures_the_true_payoffs():
    plain, noisy = (
        he.run(he.parallel_env("siege", noise_std=0.3, noisy_reward=flag), "damped", 20, seed=0)
        for flag in (False, True)
    )
    assert noisy.config["env"] == plain.config["env"] | {"noisy_reward": True}
    close(noisy.reward, plain.reward)


def test_it_is_no_size():
    with pytest.raises(TypeError, match="noisy_reward must be True or False"):
        he.parallel_env("siege", noisy_reward=0.1)
