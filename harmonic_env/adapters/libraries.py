"""The ways into libraries that are imported only when they are asked for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

from harmonic_env.adapters.record_metrics import RecordMetrics
from harmonic_env.envs.vector import HarmonicVectorEnv

if TYPE_CHECKING:
    from harmonic_env.adapters.sb3 import SB3Env
    from harmonic_env.adapters.torch_rl import TorchRLEnv


def sb3_env(env: HarmonicVectorEnv | RecordMetrics, *, reward_of: int | None = None) -> "SB3Env":
    """Every seat of a `vector_env` as a Stable-Baselines3 `VecEnv`, for one policy in self-play.

    There are N·B slots, and slot i·B + b is player i in game b. An observation is the player's
    own, padded with zeros to the longest, and then the one-hot of its seat.

    No action is padded. Where action counts differ, an action has a part for each distinct count,
    in ascending order, and a player plays the part of its own count. So a 2×3 game has
    `MultiDiscrete([2, 3])`, or with mixed actions a `Box` of 5 weights.

    With pure actions, `model.learn(steps, callback=venv.recorder(log))` enters the policy of PPO,
    A2C or RecurrentPPO into a `PolicyLog` at every step, alone or in a list of callbacks.
    `venv.policies(model, observations)` returns a policy that has no memory.

    **`evaluate_policy` and `EvalCallback` take their episodes from the last slots**, and so may
    score the last seat alone; that gives a warning. Give them `sb3_env(env, reward_of=i)` to score
    player i, and `deterministic=False` to score a mixed policy. All seats of a game then report
    the same episode, so let `env` have at least as many games as you ask for episodes.

    Args:
        env: a `vector_env`, bare or in `RecordMetrics`.
        reward_of: for evaluation, the index of a player whose reward every slot gets.
    """
    batch = _checked(env)
    with _needing("stable-baselines3", "stable_baselines3", "torch"):
        from harmonic_env.adapters.sb3 import SB3Env
    return SB3Env(batch, reward_of)


def torchrl_env(
    env: HarmonicVectorEnv | RecordMetrics,
    group_map: Mapping[str, Sequence[str]] | None = None,
    device: Any = None,
) -> "TorchRLEnv":
    """A `vector_env` as a TorchRL environment of batch size B.

    Under a group of n players are `observation` (B, n, A), `reward` (B, n, 1) and `action`, which
    is (B, n) if pure and else (B, n, A). `done`, `terminated` and `truncated` are (B, 1) at the
    root, and (B, n, 1) under each group, where the multi-agent losses look for them. Floats have
    the environment's `dtype`. Both `set_seed(seed)` and `reset(seed=seed)` seed it.

    `env.by_player({"agents": probabilities})` splits each group's (…, n, A) tensor by agent name,
    for `PolicyLog`. Unlike `unbind`, it is right under any `group_map`.

    Args:
        env: a `vector_env`, bare or in `RecordMetrics`.
        group_map: the players of each group, who need equal spaces. By default all are in
            `"agents"` or, if their spaces differ, each is in a group of its own name.
        device: where the tensors are put. The game itself is played on the CPU.
    """
    batch = _checked(env)
    with _needing("torchrl", "torchrl", "tensordict", "torch"):
        from harmonic_env.adapters.torch_rl import TorchRLEnv
    return TorchRLEnv(batch, group_map, device)


def _checked(env: object) -> HarmonicVectorEnv:
    if not isinstance(getattr(env, "unwrapped", None), HarmonicVectorEnv):
        raise TypeError(f"expected an environment from vector_env(game, num_envs), got {env!r:.80}")
    return cast(HarmonicVectorEnv, env)


@contextmanager
def _needing(package: str, *modules: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in modules:
            raise
        message = f"this adapter needs {package}: pip install {package}"
        raise ModuleNotFoundError(message, name=error.name) from error
