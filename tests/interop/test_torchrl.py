import numpy as np
import pytest
import torch
from tensordict.nn import TensorDictModule, TensorDictSequential
from torchrl.collectors import Collector
from torchrl.envs import RewardSum, TransformedEnv
from torchrl.envs.utils import check_env_specs
from torchrl.modules import MultiAgentMLP, ProbabilisticActor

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
    policies = [x for own in actors.values() for x in own.get_dist(batch).probs[:, -1].unbind(1)]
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
