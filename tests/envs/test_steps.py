import numpy as np
import pytest

import harmonic_env as he
from helpers import close

ACTIONS = {"player_0": [0.25, 0.75], "player_1": [0.5, 0.5]}


def started(**options):
    env = he.parallel_env("siege", **options)
    env.reset(seed=0)
    return env


def test_a_step_by_hand():
    env = he.parallel_env("siege", max_cycles=1)
    close(env.reset(options={"unknown": 1})[0]["player_0"], [0, 0])
    observations, rewards, terminations, truncations, _ = env.step(
        {"player_0": [1, 3], "player_1": [0, 0]}
    )
    close([*observations.values()], [[-0.5, 0], [-0.5, -1]])
    close([*rewards.values()], [-0.125, -0.75])
    close(env.state(), [0.25, 0.75, 0.5, 0.5])
    assert (terminations["player_1"], truncations["player_1"], env.agents) == (False, True, [])
    with pytest.raises(RuntimeError, match="reset"):
        env.step(ACTIONS)


def test_rounding_sized_negatives_mean_zero():
    env = started()
    env.step(ACTIONS | {"player_0": [-1e-12, 2]})
    assert env.state()[:2].tolist() == [0, 1]


@pytest.mark.parametrize(
    "bad",
    [[np.nan, 1], [1, np.nan], [-0.1, 1], [np.inf, 1], [1, 0, 0], [[1, 0]], 2, 1.0, None, "up"],
)
def test_a_bad_action_names_its_agent_and_changes_nothing(bad):
    env, untouched = started(feedback="sampled"), started(feedback="sampled")
    with pytest.raises(ValueError, match="player_1 played"):
        env.step(ACTIONS | {"player_1": bad})
    close(env.state(), 0)
    np.testing.assert_equal(*([each.step(ACTIONS) for _ in range(9)] for each in (env, untouched)))


def test_missing_and_unknown_agents_are_named():
    with pytest.raises(ValueError, match="player_1 is missing"):
        started().step({"player_0": [1, 0]})
    with pytest.raises(ValueError, match="ghost is not one"):
        started().step(ACTIONS | {"ghost": [1, 0]})


def test_the_aec_form_refuses_a_bad_action_on_its_own_turn():
    env = he.env("siege")
    env.reset()
    with pytest.raises(ValueError, match="player_0"):
        env.step([np.nan, 1])
    assert env.agent_selection == "player_0"


def test_pure_actions():
    env = started(actions="pure")
    assert env.step({"player_0": np.int64(0), "player_1": np.array(1)})[1] == {
        "player_0": 2,
        "player_1": -4,
    }
    for bad in (2, -1, 0.5, [1, 0]):
        with pytest.raises(ValueError, match=r"player_0.*from 0 to 1"):
            env.step({"player_0": bad, "player_1": 0})


def test_sampled_feedback_is_unbiased_and_consistent():
    env = started(feedback="sampled", max_cycles=4_000)
    steps = [env.step(ACTIONS) for _ in range(4_000)]
    close(np.mean([step[0]["player_1"] for step in steps], axis=0), [-0.5, -1], 0.1)
    assert all(step[1]["player_1"] in step[0]["player_1"] for step in steps)


def test_bandit_feedback_shows_the_drawn_action_and_its_payoff():
    env = started(feedback="bandit", max_cycles=2_000)
    steps = [env.step(ACTIONS) for _ in range(2_000)]
    close(np.mean([step[0]["player_0"] for step in steps], axis=0), [0.25, 0.75], 0.04)
    for observations, rewards, *_ in steps:
        close(env.game.mixed_payoffs([*observations.values()]), [*rewards.values()])


@pytest.mark.parametrize("feedback", ["mixed", "bandit"])
def test_noise_has_the_size_asked_for(feedback):
    env = started(feedback=feedback, noise_std=0.5, max_cycles=2_000)
    steps = [env.step({"player_0": [0, 1], "player_1": [1, 0]}) for _ in range(2_000)]
    seen = [
        step[1]["player_1"] if feedback == "bandit" else step[0]["player_1"][0] for step in steps
    ]
    close([np.mean(seen), np.std(seen)], [-1, 0.5], 0.04)


@pytest.mark.parametrize(
    "options",
    [
        {"feedback": "full"},
        {"noise_std": -1},
        {"actions": "soft"},
        {"dtype": int},
        {"max_cycles": 0},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        he.parallel_env("siege", **options)


def test_exact_feedback_may_be_called_exact():
    assert he.parallel_env("siege", feedback="exact").feedback == "mixed"
    assert he.vector_env("siege", 2, feedback=["bandit", "exact"]).feedback == ["bandit", "mixed"]
