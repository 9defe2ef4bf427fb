import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import harmonic_env as he
from harmonic_agents import FTRL, FixedStrategy, FTRLPlus
from harmonic_env.engines.policies import NoPolicyWarning
from helpers import close

EQUILIBRIUM = [1 / 6, 5 / 6], [0.4, 0.6]  # of Siege


@pytest.mark.filterwarnings("ignore::UserWarning")  # advice, such as to centre the action space
@pytest.mark.parametrize(
    "options",
    [{}, {"actions": "pure", "dtype": "float32"}, {"feedback": "sampled", "noise_std": 0.1}],
)
def test_the_single_agent_env_passes_gymnasiums_check(options):
    opponents = [FTRLPlus(2, 0.1, 1), FTRL(4, 0.1)]
    check_env(
        he.SingleAgentEnv("random:2x3x4", opponents, seat=1, **options), skip_render_check=True
    )


def test_each_episode_is_a_run_against_fresh_opponents():
    env = he.SingleAgentEnv("siege", [FTRLPlus(2, 0.1, 0.5)], seat=1, max_cycles=20)
    expected = he.run("siege", [FTRLPlus(2, 0.1, 0.5), FixedStrategy(2, [0.9, 0.1])], 20)
    for _ in range(2):
        env.reset()
        steps = [env.step(np.array([0.9, 0.1])) for _ in range(20)]
        close([step[1] for step in steps], expected.reward[:, 1])
        close([step[4]["nash_gap"] for step in steps], expected.nash_gap)
        assert [step[3] for step in steps] == [False] * 19 + [True]


def test_the_gap_of_a_draw_is_not_taken_for_a_policys():
    env = he.SingleAgentEnv("siege", [FixedStrategy(2, EQUILIBRIUM[1])])
    env.reset()
    with pytest.warns(NoPolicyWarning, match="gap of its draws") as caught:
        infos = [env.step(action)[4] for action in (0, 0, EQUILIBRIUM[0])]
    assert len(caught) == 1
    # Against action 0 the opponent earns 1 or −4, and loses 5 with probability 0.6.
    assert infos[0] == pytest.approx({"nash_gap": 3, "nash_gap_of_draws": 3})
    assert infos[2] == pytest.approx({"nash_gap": 0})


def test_a_batch_of_draws_has_no_nash_gap_but_leads_to_the_policys():
    opponents = [FixedStrategy(2, EQUILIBRIUM[1])]
    env = he.SingleAgentVectorEnv("siege", opponents, num_envs=2, actions="pure")
    env.reset(seed=0)
    with pytest.raises(RuntimeError, match="no round has been played"):
        env.profile_with(EQUILIBRIUM[0])
    info = env.step(np.array([0, 1]))[4]
    assert "nash_gap" not in info
    close(info["nash_gap_of_draws"], [3, 0.4])
    close(he.load_game("siege").nash_gap(env.profile_with(EQUILIBRIUM[0])), [0, 0])


def test_a_step_that_only_resets_cannot_be_logged_as_a_round():
    env = he.SingleAgentVectorEnv("siege", [FTRL(2, 0.1)], max_cycles=2, num_envs=2)
    env.reset()
    opponents = []
    while len(opponents) < 4:
        if env.step([0.5, 0.5])[4]:
            opponents.append(env.profile_with(None)[1][0])
        else:
            with pytest.raises(RuntimeError, match="only resets"):
                env.profile_with(None)
    second = 1 / (1 + np.exp([-0.2, 0.2]))  # its payoffs are 0 and −2
    close(opponents, [[0.5, 0.5], second] * 2)


def test_an_opponents_draws_are_not_taken_for_its_policy():
    class Secretive:
        def act(self):
            return 1

        def observe(self, observation, reward):
            pass

    env = he.SingleAgentVectorEnv("siege", [Secretive()], num_envs=3)
    env.reset()
    assert "nash_gap" not in env.step([0.5, 0.5])[4]
    with pytest.raises(ValueError, match="player_1's policy is unknown: Secretive"):
        env.profile_with([0.5, 0.5])


def assert_same(ours, theirs):
    if isinstance(ours, dict):  # `theirs` also keeps the gap of draws under its old name
        assert set(ours) <= set(theirs) <= {*ours, "nash_gap", "_nash_gap"}
        assert bool(ours) == bool(theirs)
        ours, theirs = list(ours.values()), [theirs[key] for key in ours]
    if isinstance(ours, tuple | list) or np.asarray(ours).dtype == object:
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        assert ours.dtype == theirs.dtype
        assert ours.shape == theirs.shape
        close(ours.astype(float), theirs.astype(float))


@pytest.mark.parametrize(
    "options",
    [{}, {"actions": "pure", "dtype": "float32"}, {"feedback": "sampled", "noise_std": 0.1}],
)
def test_the_vector_env_steps_and_resets_as_gymnasiums_own(options):
    games = [he.load_game(f"random:2x3x4:seed={seed}") for seed in range(3)]
    table = [FTRLPlus(2, 0.1, 1), FTRL(4, 0.1)], 1, 4
    ours = he.SingleAgentVectorEnv(games, *table, **options)
    if "noise_std" not in options:  # Gymnasium wants equal bounds, and these follow the payoffs
        games = [games[0]] * 3
        ours = he.SingleAgentVectorEnv(games[0], *table, num_envs=3, **options)
    theirs = gymnasium.vector.SyncVectorEnv(
        [lambda game=game: he.SingleAgentEnv(game, *table, **options) for game in games]
    )
    for name in ("observation_space", "action_space"):
        assert getattr(ours, name) == getattr(theirs, name)
        assert getattr(ours, f"single_{name}") == getattr(theirs, f"single_{name}")
    assert ours.metadata.get("autoreset_mode") == theirs.metadata.get("autoreset_mode")
    assert_same(ours.reset(seed=[5, 6, 9]), theirs.reset(seed=[5, 6, 9]))
    ours.action_space.seed(0)
    with warnings.catch_warnings(action="ignore", category=NoPolicyWarning):
        for _ in range(12):
            step = ours.step(actions := ours.action_space.sample())
            assert_same(step, theirs.step(actions))
            assert step[0] in ours.observation_space


def test_one_seed_repeats_a_batch_whose_rows_and_episodes_differ():
    env = he.SingleAgentVectorEnv("siege", [FTRL(2, 0.1)], num_envs=2, noise_std=1.0)

    def first_step(seed):
        env.reset(seed=seed)
        return env.step([0.5, 0.5])

    first, second = first_step(3), first_step(None)
    first_step([1, 2])
    assert data_equivalence(first, first_step(3))
    assert len({*first[0][:, 0], *second[0][:, 0]}) == 4


def test_gymnasiums_wrapper_sums_each_episodes_rewards():
    wrappers = getattr(gymnasium.wrappers, "vector", gymnasium.wrappers)
    opponents = [FixedStrategy(2, [1, 0])]
    env = wrappers.RecordEpisodeStatistics(
        he.SingleAgentVectorEnv("siege", opponents, 0, 3, num_envs=2)
    )
    env.reset(seed=0)
    infos = [env.step(np.array([0, 1]))[4] for _ in range(7)]
    close([info["episode"]["r"] for info in infos if "episode" in info], [[-9, 0]] * 2)
    env.close()


def test_the_vector_env_refuses_what_it_cannot_do():
    with pytest.raises(ValueError, match="batch of 2 rows, but there are 3"):
        he.SingleAgentVectorEnv("siege", [FTRL(2, [0.1, 0.2])], num_envs=3)
    env = he.SingleAgentVectorEnv("siege", [FTRL(2, 0.1)], num_envs=3)
    with pytest.raises(RuntimeError, match=r"call reset"):
        env.step([0.5, 0.5])
    with pytest.raises(ValueError, match="one clock"):
        env.reset(options={"reset_mask": np.array([True, False, True])})
    env.reset()
    with pytest.raises(ValueError, match="player_0 in row 1 played 2"):
        env.step(np.array([0, 2, 1]))


@pytest.mark.parametrize("feedback", ["mixed", "sampled", "bandit", "actions"])
def test_a_batch_of_observations_is_contiguous_and_in_its_space(feedback):
    kinds = [feedback, "mixed"]
    env = he.SingleAgentVectorEnv("random:3x2", [FTRL(2, 0.1)], 0, 2, num_envs=4, feedback=kinds)
    for seen in [env.reset(seed=0)[0], *(env.step([1.0, 2.0, 3.0])[0] for _ in range(4))]:
        assert seen.flags.c_contiguous
        assert seen in env.observation_space


@pytest.mark.parametrize("rows", [{}, {"num_envs": 3}], ids=str)
def test_a_noisy_reward_follows_from_the_vector_that_was_shown(rows):
    kind = he.SingleAgentVectorEnv if rows else he.SingleAgentEnv
    env = kind("siege", [FixedStrategy(2, [1, 0])], noise_std=1.0, noisy_reward=True, **rows)
    env.reset(seed=0)
    seen, reward, *_ = env.step([0.25, 0.75])
    close(reward, seen @ [0.25, 0.75])
    assert np.all(reward != -0.75)  # the exact one


def test_one_seat_can_see_everyones_actions():
    opponents, kinds = [FixedStrategy(3, [0, 0, 1])], ["actions", "mixed"]
    env = he.SingleAgentEnv("random:2x3", opponents, feedback=kinds)
    close(env.reset(seed=0)[0], np.zeros(5))
    seen, reward, *_ = env.step([0.0, 1.0])
    close(seen, [0, 1, 0, 0, 1])
    close(reward, he.load_game("random:2x3").payoffs[0, 1, 2])
