import copy

import numpy as np
import pytest

import harmonic_env as he
from helpers import any_game, any_profile, close

SHAPE, NAMES = (2, 3, 4), ["player_0", "player_1", "player_2"]
GAMES = [any_game(SHAPE, seed) for seed in range(5)]
BATCH = [np.array(x) for x in zip(*(any_profile(SHAPE, seed) for seed in range(5)), strict=True)]
INDICES = [x.argmax(axis=1) for x in BATCH]


def started(games=GAMES, seed=0, **options):
    env = he.vector_env(games, 5, **options)
    env.reset(seed=seed)
    return env


@pytest.mark.parametrize("games", [GAMES, GAMES[:1]], ids=["distinct", "copies"])
@pytest.mark.parametrize("feedback", ["mixed", "sampled", "bandit", ["bandit", "mixed", "sampled"]])
@pytest.mark.parametrize(
    "options", [{}, {"noise_std": 0.3}, {"actions": "pure", "dtype": "float32"}], ids=str
)
def test_with_a_seed_a_row_each_row_is_the_parallel_env(games, feedback, options):
    options = options | {"feedback": feedback, "max_cycles": 6}
    actions = INDICES if "actions" in options else BATCH
    env = started(games, seed=range(10, 15), **options)
    steps = [env.step(dict(zip(NAMES, actions, strict=True))) for _ in range(6)]
    for b in range(5):
        alone = he.parallel_env(games[b % len(games)], **options)
        alone.reset(seed=10 + b)
        for step in steps:
            expected = alone.step({name: own[b] for name, own in zip(NAMES, actions, strict=True)})
            for name in NAMES:
                for part, one in zip(step[:4], expected[:4], strict=True):
                    close(part[name][b], one[name])
                assert step[0][name] in env.observation_space(name)
                assert env.single_action_space(name) == alone.action_space(name)
        close(env.state()[b], alone.state())
    assert env.agents == []


def test_with_one_seed_rows_draw_independently_and_repeatably():
    env = he.vector_env("siege", 4_000, feedback=["bandit", "mixed"], noise_std=0.5)
    actions = {"player_0": [0.25, 0.75], "player_1": [0.5, 0.5]}
    env.reset(seed=1)
    seen = env.step(actions)[0]
    close(seen["player_0"].mean(axis=0), [0.25, 0.75], 0.03)
    close(seen["player_1"].mean(axis=0), [-0.5, -1], 0.03)
    close(np.cov(seen["player_1"].T), np.eye(2) / 4, 0.03)
    env.reset(seed=1)
    np.testing.assert_equal(env.step(actions)[0], seen)


def test_each_game_has_its_own_gap():
    close(
        started().nash_gap(BATCH), [g.nash_gap([x[b] for x in BATCH]) for b, g in enumerate(GAMES)]
    )
    close(started().nash_gap(any_profile(SHAPE)), [g.nash_gap(any_profile(SHAPE)) for g in GAMES])


def test_weights_are_read_row_by_row_and_integers_are_actions():
    env = he.vector_env("siege", 3)
    env.reset()
    env.step({"player_0": [[1, 3], [0, 0], [-1e-12, 2]], "player_1": [1, 0, 1]})
    close(env.state(), [[0.25, 0.75, 0, 1], [0.5, 0.5, 1, 0], [0, 1, 0, 1]])
    env.step({"player_0": [[1, 3], [0, 0], [0, 2]], "player_1": 0})
    close(env.state(), [[0.25, 0.75, 1, 0], [0.5, 0.5, 1, 0], [0, 1, 1, 0]])


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.where(np.arange(5)[:, None] == 3, np.nan, BATCH[1]), r" in row 3 played \[nan"),
        (np.where(np.arange(5)[:, None] == 2, -1, BATCH[1]), r" in row 2 played \[-1"),
        (np.where(np.arange(5)[:, None] == 1, np.inf, BATCH[1]), r" in row 1 played \[inf"),
        (np.where(np.arange(5)[:, None] == 4, 1e308, BATCH[1]), r" in row 4 played \[1e"),
        ([0, 1, 2, 0, 3], " in row 4 played 3, but .* from 0 to 2"),
        (BATCH[1][:4], r" played .* of shape \(5, 3\)"),
        (BATCH[1].T, r" played .* of shape \(5, 3\)"),
        ([1, 0, 0], " played .* write weights as floats"),
        (None, " played None"),
    ],
)
def test_a_bad_action_names_the_agent_and_the_row_and_changes_nothing(bad, message):
    env, actions = started(feedback="sampled"), dict(zip(NAMES, BATCH, strict=True))
    untouched = copy.deepcopy(env)
    with pytest.raises(ValueError, match=f"player_1{message}"):
        env.step(actions | {"player_1": bad})
    close(env.state(), 0)
    np.testing.assert_equal(env.step(actions), untouched.step(actions))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: he.vector_env([]), "at least one game"),
        (lambda: he.vector_env(["siege", "cube"]), "game 1 is 2x2x2"),
        (lambda: he.vector_env(GAMES, 4), "5 games, but num_envs is 4"),
        (lambda: he.vector_env("siege", 0), "num_envs must be at least 1"),
        (lambda: he.vector_env("siege", 10**30), "num_envs must be at most 50,000,000"),
        (lambda: he.vector_env("siege", 2, feedback=["mixed"]), "each of 2 players"),
        (lambda: he.vector_env("siege", 2, feedback={"x": "mixed"}), "expected feedback for"),
        (lambda: started(seed=[1, 2]), "each of 5 rows"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_partial_reset_is_refused_and_changes_nothing():
    env = he.vector_env("siege", 2)
    env.reset(options={"reset_mask": np.array([True, True])})
    env.step({"player_0": 0, "player_1": 1})
    with pytest.raises(ValueError, match="reset_mask cannot leave any out"):
        env.reset(options={"reset_mask": np.array([True, False])})
    assert env.state().tolist() == [[1, 0, 0, 1]] * 2


@pytest.mark.parametrize("mask", [[True] * 2, [], [1, 2, 1], {"player_0": [True, False, True]}])
def test_a_reset_mask_of_another_form_is_refused(mask):
    with pytest.raises(ValueError, match="reset_mask must be 3 truth values"):
        he.vector_env("siege", 3).reset(options={"reset_mask": mask})
