import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import EvalCallback, EveryNTimesteps
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecCheckNan, VecMonitor, VecNormalize

import harmonic_env as he
from helpers import close, literal_field

options = pytest.mark.parametrize("actions", ["mixed", "pure"])


class FirstSlot(gymnasium.Env):
    """The library checks single environments only, so this shows it one slot."""

    def __init__(self, seats):
        self.seats = seats
        self.observation_space, self.action_space = seats.observation_space, seats.action_space

    def reset(self, *, seed=None, options=None):
        self.seats.seed(seed)
        return self.seats.reset()[0], {}

    def step(self, action):
        seen, rewards, dones, infos = self.seats.step(np.array([action] * self.seats.num_envs))
        return seen[0], float(rewards[0]), False, bool(dones[0]), infos[0]


@options
@pytest.mark.parametrize("game", ["cube", "random:2x3x4"])
@pytest.mark.filterwarnings("ignore:We recommend", "ignore:Stable-Baselines3 averages")
def test_it_passes_the_librarys_checks_under_its_wrappers(game, actions):
    seats = he.sb3_env(he.vector_env(game, 2, 5, actions=actions, dtype="float32"))
    check_env(FirstSlot(seats))
    wrapped = VecNormalize(VecMonitor(VecCheckNan(seats, raise_exception=True)))
    model = PPO("MlpPolicy", wrapped, n_steps=8, batch_size=48, device="cpu").learn(96)
    _, lengths = evaluate_policy(model, wrapped, 12, return_episode_rewards=True)
    assert lengths == [5] * 12


@options
def test_each_slot_plays_its_own_part_and_resets_in_the_last_step(actions):
    games = [he.load_game(f"random:3x2x3:seed={seed}") for seed in range(4)]
    seats = he.sb3_env(he.vector_env(games, max_cycles=2, actions=actions))
    first = seats.reset()
    close(first, np.hstack([np.zeros((12, 3)), np.eye(3).repeat(4, axis=0)]))
    seats.action_space.seed(0)
    for is_last in (False, True, False):
        given = np.array([seats.action_space.sample() for _ in range(12)])
        seen, rewards, dones, infos = seats.step(given)
        assert dones.tolist() == [info["TimeLimit.truncated"] for info in infos] == [is_last] * 12
        if is_last:
            close(seen, first)
            seen = np.array([info["terminal_observation"] for info in infos])
        for row, game in enumerate(games):
            a, b, c = given[row::4]
            x = [a[2:], b[:2], c[2:]]
            if actions == "pure":
                x = [np.eye(3)[a[1]], np.eye(2)[b[0]], np.eye(3)[c[1]]]
            x = [weights / weights.sum() for weights in x]
            for player, v in enumerate(literal_field(game, x)):
                slot = 4 * player + row
                close(seen[slot], [*v, *[0] * (3 - len(v)), *np.eye(3)[player]])
                close(rewards[slot], v @ x[player], 1e-6)


def test_ppo_finds_the_equilibrium_and_its_policy_is_logged(solvable, tmp_path):
    game, equilibrium = solvable
    env = he.vector_env(game, 16, actions="pure", dtype="float32")
    seats = he.sb3_env(env)
    model = PPO("MlpPolicy", seats, 3e-3, n_steps=8, batch_size=128, gamma=0, seed=0, device="cpu")
    with he.PolicyLog(env, tmp_path) as log:
        model.learn(160 * seats.num_envs, callback=seats.recorder(log))
    results = he.load_result(*tmp_path.iterdir())
    assert results.rounds[-1] == 160
    assert (results.queries[:, -1] == 160 * 16).all()
    uniform = [np.full(count, 1 / count) for count in game.shape]
    close(results.nash_gap[:, 0], game.nash_gap(uniform), 0.02)  # no draw has this gap
    assert results.nash_gap[:, -1].mean() < 0.05
    for policies, action in zip(results.strategies, equilibrium, strict=True):
        assert policies[:, -1, action].mean() > 0.95


def test_the_logged_policy_is_what_each_step_drew_from():
    env = he.vector_env("random:2x3", 4, actions="pure", dtype="float32")
    seats, log = he.sb3_env(env), he.PolicyLog(env)
    model = PPO("MlpPolicy", VecNormalize(seats), n_steps=6, batch_size=48, seed=0, device="cpu")
    model.policy.action_net.weight.data.normal_()
    record, chances = seats.recorder(log), []

    def callback(rollout, names):
        parts = model.policy.get_distribution(rollout["obs_tensor"]).distribution
        chances.append([parts[0].probs[:4].detach(), parts[1].probs[4:].detach()])
        for player, drawn in enumerate(env.profile):
            close(drawn.argmax(axis=1), rollout["actions"][4 * player :][:4, player])
        return record(rollout, names)

    model.learn(48, callback=callback)
    for player, logged in enumerate(log.result.strategies):
        close(logged, np.stack([step[player] for step in chances], axis=1), 1e-6)


def test_a_seed_repeats_the_noise():
    seats = he.sb3_env(he.vector_env("siege", 2, noise_std=1.0))

    def noise(seed):
        seats.seed(seed)
        seats.reset()
        return seats.step(np.ones((4, 2)))[0]

    close(noise(1), noise(1))
    assert not np.allclose(noise(1), noise(2))


def test_a_noisy_reward_follows_from_the_vector_that_was_shown():
    seats = he.sb3_env(he.vector_env("siege", 2, noise_std=1.0, noisy_reward=True))
    seats.reset()
    seen, rewards, *_ = seats.step(np.ones((4, 2)))
    close(rewards, seen[:, :2].mean(axis=1), 1e-6)


def test_closing_it_saves_a_record_metrics_inside(tmp_path):
    seats = he.sb3_env(he.RecordMetrics(he.vector_env("siege", 3), tmp_path))
    seats.set_attr("max_cycles", 1)
    seats.reset()
    assert seats.step(np.array([[1.0, 0.0]] * 6))[2].all()
    seats.close()
    close(he.load_result(*tmp_path.iterdir()).nash_gap, [[3]] * 3)


@pytest.mark.parametrize(("algorithm", "actions"), [(PPO, "mixed"), (DQN, "pure")])
def test_it_refuses_what_it_cannot_do(algorithm, actions):
    env = he.vector_env("siege", 16, actions=actions)
    seats = he.sb3_env(env)
    with pytest.raises(ValueError, match="RecordMetrics logs the actions"):
        algorithm("MlpPolicy", seats).learn(1, callback=seats.recorder(he.PolicyLog(env)))
    with pytest.raises(ValueError, match="cannot leave any out"):
        seats.set_attr("max_cycles", 5, indices=[0])
    with pytest.raises(ValueError, match=r"expected actions of shape \(32,"):
        seats.step(np.zeros(16, int))


def pennies(**options):
    return he.sb3_env(he.vector_env("matching-pennies", 16, 10, actions="pure"), **options)


def always_heads():
    model = PPO("MlpPolicy", pennies(), n_steps=2, batch_size=64, seed=0, device="cpu")
    model.policy.action_net.bias.data = torch.tensor([50.0, 0.0])
    return model


@pytest.mark.filterwarnings(
    "error:Stable-Baselines3", "error:every seat", "ignore:Training and eval"
)
@pytest.mark.parametrize(("player", "earned"), [(0, 10), (1, -10)])
def test_each_seat_can_be_evaluated(player, earned):
    model, scored = always_heads(), VecMonitor(pennies(reward_of=player))
    assert evaluate_policy(model, scored) == (earned, 0)
    model.learn(64, callback=(callback := EvalCallback(scored, eval_freq=1, warn=False)))
    assert callback.last_mean_reward == earned


@pytest.mark.filterwarnings("ignore:Training and eval")
def test_whatever_averages_the_episodes_of_all_seats_warns_once():
    model, seats = always_heads(), pennies()
    with pytest.warns(UserWarning, match="last player's.*reward_of=i") as caught:
        scores = [evaluate_policy(model, seats, episodes, warn=False) for episodes in (10, 32)]
    assert (scores, len(caught)) == ([(-10, 0), (0, 10)], 1)
    with pytest.warns(UserWarning, match="reward_of=i"):
        VecMonitor(pennies())
    with pytest.warns(UserWarning, match="reward_of=i"):
        model.learn(64, callback=EvalCallback(VecCheckNan(pennies()), eval_freq=1, warn=False))
    with pytest.raises(ValueError, match="reward_of"):
        pennies(reward_of=2)


@pytest.mark.parametrize(("algorithm", "policy"), [(PPO, "Mlp"), (RecurrentPPO, "MlpLstm")])
def test_the_recorder_logs_the_chance_of_each_draw_from_a_list_of_callbacks(algorithm, policy):
    def batch():
        return he.vector_env("random:3x3", 2, 3, actions="pure", feedback="actions")

    seats, log = he.sb3_env(env := batch()), he.PolicyLog(env)
    model = algorithm(f"{policy}Policy", seats, n_steps=8, batch_size=32, seed=0, device="cpu")
    model.policy.action_net.weight.data.normal_()
    drawn, chances = [], []
    add = model.rollout_buffer.add

    def noting(seen, actions, rewards, starts, values, log_chances, **memory):
        drawn.append(actions.reshape(2, 2))
        chances.append(log_chances.exp().reshape(2, 2))
        add(seen, actions, rewards, starts, values, log_chances, **memory)

    model.rollout_buffer.add = noting
    evaluation = EvalCallback(he.sb3_env(batch(), reward_of=0), eval_freq=2, warn=False)
    model.learn(64, callback=[evaluation, seats.recorder(log)])
    logged = np.array(log.result.strategies).transpose(2, 0, 1, 3)
    close(np.take_along_axis(logged, np.array(drawn)[..., None], -1)[..., 0], chances, 1e-6)


def test_it_refuses_to_guess_a_memory_or_the_steps_that_it_missed():
    seats = pennies()
    model = RecurrentPPO("MlpLstmPolicy", seats, n_steps=2, batch_size=64, device="cpu")
    with pytest.raises(ValueError, match="depends on its memory"):
        seats.policies(model, seats.reset())
    with pytest.raises(ValueError, match="must see every step"):
        model.learn(64, callback=EveryNTimesteps(64, seats.recorder(he.PolicyLog(seats.env))))


def test_a_slot_can_see_everyones_actions():
    seats = he.sb3_env(
        he.vector_env("random:2x3", 1, actions="pure", feedback=["actions", "bandit"])
    )
    seats.reset()
    seen = seats.step(np.array([[1, 0], [0, 2]]))[0]
    close(seen, [[0, 1, 0, 0, 1, 1, 0], [0, 0, 1, 0, 0, 0, 1]])
    assert seen[0] in seats.observation_space


def test_the_recorder_logs_each_step_once_and_only_for_the_games_played():
    model, siege = always_heads(), he.sb3_env(he.vector_env("siege", 16, actions="pure"))
    with pytest.raises(ValueError, match="play other games"):
        pennies().recorder(he.PolicyLog(siege.env))
    with pytest.raises(ValueError, match="play other games"):
        model.learn(64, callback=siege.recorder(he.PolicyLog(siege.env)))
    recorder = pennies().recorder(log := he.PolicyLog(pennies().env))
    model.learn(64, callback=[recorder, recorder])
    assert log.result.rounds.tolist() == [1, 2]


def test_games_that_could_count_unevenly_give_a_warning():
    games = [he.Game([np.full((2, 2), pay), np.zeros((2, 2))]) for pay in range(4)]
    scored = he.sb3_env(he.vector_env(games, None, 10, actions="pure"), reward_of=0)
    with pytest.warns(UserWarning, match="last games count more.*multiple of 4"):
        assert evaluate_policy(always_heads(), scored, 4, warn=False)[0] == 15


def test_training_on_one_seats_reward_warns():
    with pytest.warns(UserWarning, match="every seat gets player_0's reward"):
        PPO("MlpPolicy", pennies(reward_of=0), n_steps=2, batch_size=64, device="cpu").learn(64)
    seats = pennies(reward_of=1)
    model = PPO("MlpPolicy", VecMonitor(seats), n_steps=2, batch_size=64, device="cpu")
    with pytest.warns(UserWarning, match="every seat gets player_1's reward"):
        model.learn(64, callback=seats.recorder(he.PolicyLog(seats.env)))


def test_the_recorder_changes_no_samples_that_were_given_or_counted():
    seats, even = pennies(), [[0.5, 0.5]] * 2
    log = he.PolicyLog(seats.env, samples=32)
    always_heads().learn(64, callback=seats.recorder(log))
    assert log.result.queries[0, :, 0].tolist() == [32, 64]
    (begun := he.PolicyLog(seats.env)).record(even, held_for=1)
    with pytest.warns(UserWarning, match="samples=16"):
        seats.recorder(begun)


def test_a_reset_of_some_rows_is_refused():
    (seats := pennies()).set_options({"reset_mask": np.arange(16) > 0})
    with pytest.raises(ValueError, match="one clock"):
        seats.reset()
