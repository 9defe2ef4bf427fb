import numpy as np
import pytest
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.collectors import Collector
from torchrl.envs import RewardSum, TransformedEnv
from torchrl.envs.utils import check_env_specs
from torchrl.modules import MultiAgentMLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

import harmonic_env as he
from helpers import close, literal_field


@pytest.mark.parametrize(
    ("shape", "groups", "options"),
    [
        ("2x2x2", None, {"dtype": "float32"}),
        ("2x2x2", None, {"actions": "pure"}),
        ("2x3x4", None, {"actions": "pure", "dtype": "float32"}),
        ("3x2x3", {"odd": ["player_2", "player_0"], "even": ["player_1"]}, {}),
    ],
)
def test_it_passes_the_librarys_check_and_pays_each_seat(shape, groups, options):
    games = [he.load_game(f"random:{shape}:seed={seed}") for seed in range(3)]
    env = he.torchrl_env(he.vector_env(games, max_cycles=3, **options), groups)
    check_env_specs(env)
    rollout = env.rollout(7, break_when_any_done=False)
    ends = [[False, False, True] * 2 + [False]] * 3
    for flag in ("done", "truncated"):
        assert rollout["next", flag][..., 0].tolist() == ends
    assert not rollout["next", "terminated"].any()
    places = sorted((a, g, k) for g, agents in env.group_map.items() for k, a in enumerate(agents))
    for game, step in zip(games, rollout[:, 4], strict=True):
        played = [step[group, "action"][k].numpy() for _, group, k in places]
        x = [
            a / a.sum() if a.ndim else np.eye(n)[a] for a, n in zip(played, game.shape, strict=True)
        ]
        for (_, group, k), own, v in zip(places, x, literal_field(game, x), strict=True):
            close(step["next", group, "observation"][k], v, 1e-6)
            close(step["next", group, "reward"][k], [v @ own], 1e-6)


def test_a_seed_repeats_the_noise():
    env = he.torchrl_env(he.vector_env("siege", 2, noise_std=1.0), device="cpu")
    check_env_specs(env)
    actions = env.full_action_spec.zero()

    def noise(seed):
        env.set_seed(seed)
        return env.step(env.reset().update(actions))["next", "agents", "observation"]

    close(noise(1), noise(1))
    assert not torch.allclose(noise(1), noise(2))


def test_its_transforms_work_and_closing_saves_a_record_metrics_inside(tmp_path):
    env = he.torchrl_env(he.RecordMetrics(he.vector_env("siege", 4, max_cycles=5), tmp_path))
    summed = TransformedEnv(env, RewardSum(env.reward_keys, [("agents", "total")]))
    last = summed.rollout(10, break_when_any_done=False)["next", "agents"][:, -1]
    summed.close()
    close(last["total"][..., 0], he.load_result(*tmp_path.iterdir()).reward[:, 5:].sum(axis=1))


def test_its_actors_and_collector_find_the_equilibrium(solvable):
    game, equilibrium = solvable
    env = he.torchrl_env(he.vector_env(game, 64, max_cycles=10, actions="pure", dtype="float32"))

    def actor(group):
        _, players, count = env.observation_spec[group, "observation"].shape
        network = MultiAgentMLP(
            count, count, players, centralized=False, share_params=False, depth=0
        )
        return ProbabilisticActor(
            TensorDictModule(network, [(group, "observation")], [(group, "logits")]),
            in_keys={"logits": (group, "logits")},
            out_keys=[(group, "action")],
            distribution_class=torch.distributions.Categorical,
        )

    actors = {group: actor(group) for group in env.group_map}
    policy = TensorDictSequential(*actors.values())
    optimizer = torch.optim.Adam(policy.parameters(), 0.2)
    for batch in Collector(env, policy, frames_per_batch=128, total_frames=128 * 60):
        optimizer.zero_grad()
        for group, own in actors.items():
            chances = own.get_dist(batch).log_prob(batch[group, "action"])
            earned = batch["next", group, "reward"][..., 0]
            (-(earned - earned.mean(dim=(0, 1))) * chances).mean().backward()
        optimizer.step()
    by_group = {group: own.get_dist(batch).probs[:, -1] for group, own in actors.items()}
    policies = list(env.by_player(by_group).values())
    assert game.nash_gap(policies).mean() < 0.05
    assert tuple(int(x.mean(dim=0).argmax()) for x in policies) == equilibrium


def test_it_refuses_what_it_cannot_do():
    batch = he.vector_env("random:2x3", 2)
    with pytest.raises(ValueError, match="one action count"):
        he.torchrl_env(batch, {"all": batch.possible_agents})
    with pytest.raises(ValueError, match="once"):
        he.torchrl_env(batch, {"one": ["player_0"]})
    env = he.torchrl_env(batch)
    with pytest.raises(ValueError, match="one clock"):
        env.reset(env.reset().set("_reset", torch.tensor([[True], [False]])))
    with pytest.raises(ValueError, match="one clock"):
        env.reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.parametrize("wrap", [lambda env: env, TransformedEnv], ids=["bare", "transformed"])
@pytest.mark.parametrize("seed", [0, [3, 4]])
def test_the_seed_of_a_reset_gives_the_noise_of_the_vector_env(wrap, seed):
    batch = he.vector_env("siege", 2, noise_std=1.0)
    batch.reset(seed=seed)
    expected = batch.step(dict.fromkeys(batch.agents, (0.5, 0.5)))[0]["player_1"]
    env = wrap(he.torchrl_env(batch))
    step = env.step(env.reset(seed=seed).update(env.full_action_spec.zero()))
    close(step["next", "agents", "observation"][:, 1], expected)


def test_policies_are_logged_in_their_own_seats_under_any_group_map():
    batch = he.vector_env("siege", 2)
    env = TransformedEnv(he.torchrl_env(batch, {"both": ["player_1", "player_0"]}))
    equilibrium = torch.tensor([[0.4, 0.6], [1 / 6, 5 / 6]]).expand(2, 2, 2)
    log = he.PolicyLog(batch)
    log.record(env.by_player({"both": equilibrium}), held_for=1)
    close(log.result.nash_gap, [[0], [0]], 1e-6)
    with pytest.raises(ValueError, match=r"for each of \['both'\]"):
        env.by_player(equilibrium)
    with pytest.raises(ValueError, match=r"expected \(…, 2, A\)"):
        env.by_player({"both": equilibrium[:, :1]})


def test_the_multi_agent_ppo_loss_takes_a_batch_as_it_is_collected():
    env = he.torchrl_env(he.vector_env("cube", 4, max_cycles=3, actions="pure", dtype="float32"))

    def module(outputs, key):
        network = MultiAgentMLP(2, outputs, 3, centralized=False, share_params=False, depth=0)
        return TensorDictModule(network, [("agents", "observation")], [("agents", key)])

    actor = ProbabilisticActor(
        module(2, "logits"),
        in_keys={"logits": ("agents", "logits")},
        out_keys=[env.action_key],
        distribution_class=torch.distributions.Categorical,
        return_log_prob=True,
    )
    loss = ClipPPOLoss(actor, module(1, "value"))
    keys = "reward", "action", "value", "done", "terminated"
    loss.set_keys(**{key: ("agents", key) for key in keys})
    loss.make_value_estimator(ValueEstimators.GAE, gamma=0.0, lmbda=0.9)
    (batch,) = Collector(env, actor, frames_per_batch=24, total_frames=24)
    assert batch["next", "agents", "done"][0, :, 2, 0].tolist() == [False, False, True] * 2
    with torch.no_grad():
        loss.value_estimator(batch)
    close(batch["value_target"], batch["next", "agents", "reward"], 1e-5)
    assert loss(batch.reshape(-1))["loss_objective"].isfinite()


@pytest.mark.parametrize("game", ["cube", "random:2x3"])
@pytest.mark.parametrize("feedback", ["mixed", "actions"])
def test_every_tensor_can_be_viewed(game, feedback):
    env = he.torchrl_env(he.vector_env(game, 4, feedback=feedback))
    check_env_specs(env)
    assert all(each.is_contiguous() for each in env.rand_step(env.reset()).values(True, True))


def test_players_who_see_different_things_are_not_stacked():
    batch = he.vector_env("siege", 2, feedback=["actions", "bandit"], actions="pure")
    step = (env := he.torchrl_env(batch)).rand_step(env.reset())
    drawn = [np.eye(2)[step[player, "action"][:, 0]] for player in batch.possible_agents]
    close(step["next", "player_0", "observation"][:, 0], np.hstack(drawn))
    with pytest.raises(ValueError, match="one observation size"):
        he.torchrl_env(batch, {"all": batch.possible_agents})


def test_a_noisy_reward_follows_from_the_vector_that_was_shown():
    env = he.torchrl_env(
        he.vector_env("siege", 2, actions="pure", noise_std=1.0, noisy_reward=True)
    )
    rollout = env.rollout(3)
    step, drawn = rollout["next", "agents"], rollout["agents", "action"]
    close(step["reward"], step["observation"].gather(-1, drawn[..., None]))
