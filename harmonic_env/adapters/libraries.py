"""The ways into libraries that are imported only when they are asked for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import DTypeLike

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.adapters.record_metrics import RecordMetrics
from harmonic_env.envs.feedback import FeedbackChoice
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import BaseGame, is_changing, title
from harmonic_env.games.game import require_dense
from harmonic_env.games.loading import load_game

if TYPE_CHECKING:
    import torch

    from harmonic_env.adapters.bench_marl import HarmonicTask
    from harmonic_env.adapters.jax_marl import JaxMARLEnv
    from harmonic_env.adapters.sb3 import SB3Env
    from harmonic_env.adapters.torch_rl import TorchRLEnv


def sb3_env(env: HarmonicVectorEnv | RecordMetrics, *, reward_of: int | None = None) -> "SB3Env":
    """Every seat of a `vector_env` as a Stable-Baselines3 `VecEnv`, for one policy in self-play.

    There are N·B slots, and slot i·B + b is player i in game b. An observation is the player's
    own, padded with zeros to the longest, and then the one-hot of its seat.

    No action is padded. Where action counts differ, an action has a part for each distinct count,
    in ascending order, and a player plays the part of its own count. So a 2×3 game has
    `MultiDiscrete([2, 3])`, or with mixed actions a `Box` of 5 weights. DQN takes only
    `Discrete`, and so only equal counts.

    With pure actions, `model.learn(steps, callback=venv.recorder(log))` enters the policy of PPO,
    A2C or RecurrentPPO into a `PolicyLog` at every step, alone or in a list of callbacks.
    `venv.policies(model, observations)` returns a policy that has no memory.

    **`evaluate_policy`, `EvalCallback` and `VecMonitor`'s mean take their episodes from the last
    slots**, and so may score the last seat alone; each gives a warning. Give them
    `sb3_env(env, reward_of=i)` to score player i, and `deterministic=False` to score a mixed
    policy. All seats of a game then report the same episode, so ask for as many episodes as `env`
    has games.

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
    device: "torch.device | str | None" = None,
) -> "TorchRLEnv":
    """A `vector_env` as a TorchRL environment of batch size B.

    Under a group of n players are `observation` (B, n, A), `reward` (B, n, 1) and `action`, which
    is (B, n) if pure and else (B, n, A). `done`, `terminated` and `truncated` are (B, 1) at the
    root, and (B, n, 1) under each group, for a loss's `set_keys(done=(group, "done"), …)`.
    Floats have the environment's `dtype`. Both `set_seed(seed)` and `reset(seed=seed)` seed it.

    `env.by_player({"agents": probabilities})` splits each group's (…, n, A) tensor by agent name,
    for `PolicyLog`. Unlike `unbind`, it is right under any `group_map`.

    TorchRL's own `PettingZooWrapper` takes a `parallel_env` too. It needs a group for each player
    if action counts differ, and `categorical_actions=False` for mixed actions.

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


def jaxmarl_env(
    game: BaseGame | PathLike = "matching-pennies",
    max_cycles: int = 1000,
    *,
    feedback: FeedbackChoice = "mixed",
    noise_std: float = 0.0,
    noisy_reward: bool = False,
    actions: str = "mixed",
    dtype: DTypeLike | None = None,
) -> "JaxMARLEnv":
    """A dense game as a JaxMARL `MultiAgentEnv` of pure functions, for `jit`, `vmap` and `scan`.

    `reset(key)` gives (observations, state), and `step(key, state, actions)` gives (observations,
    state, rewards, dones, infos), in dicts by `player_0`, `player_1`, …. Actions, observations and
    rewards are those of `parallel_env`. **JaxMARL's own IPPO, MAPPO and IQL need
    `actions="pure"`**, which makes the action spaces `Discrete`.

    As everywhere in JaxMARL, the last step of an episode resets, and so returns observations of
    zeros; `step_env` never resets. Episodes end only by time, which `infos["truncated"]` flags for
    each of the N players. To bootstrap there, `jnp.stack(infos["final_observation"], axis=-1)` is
    what each step showed before any reset: a row a player, padded with zeros to the longest. It
    comes in columns because JaxMARL's baselines need every info to be of shape (N,).

    `env.nash_gap(policies)` takes each player's (…, A_i) probabilities. It divides each by its sum,
    so its gradient is that along the simplex. `step` has a gradient only with exact feedback and
    mixed actions, since a draw has none.

    Compiled code cannot raise. So a negative weight or an index out of range makes that step's
    rewards NaN, and the observations that depend on it, as logits do the Nash gap. A wrong shape
    raises, and `jax.debug_nans` finds the rest. In float32, the largest of an action's weights
    should lie between 1e-30 and 1e30.

    Args:
        game: a `Game`, or anything that `load_game` makes one of.
        dtype: that of all arithmetic. By default it is JAX's own: float32, in which gaps under
            about 1e-7 of the payoffs are rounding, or float64 with `jax_enable_x64`.

    The other arguments are those of `parallel_env`.
    """
    if is_changing(loaded := load_game(game)):
        raise TypeError(
            f"{title(loaded)} changes from round to round, and jaxmarl_env plays one fixed game: "
            "use vector_env, or give it the game's at(round)"
        )
    dense = require_dense(loaded, "jaxmarl_env")
    with _needing("jaxmarl", "jaxmarl", "jax"):
        import jax

        from harmonic_env.adapters.jax_marl import JaxMARLEnv
    widest = jax.dtypes.canonicalize_dtype(np.float64)
    model = HarmonicEnv(
        dense,
        whole_number(max_cycles, "max_cycles", 1, 2**31 - 1),
        feedback=feedback,
        noise_std=noise_std,
        noisy_reward=noisy_reward,
        actions=actions,
        dtype=widest if dtype is None else dtype,
    )
    if model.dtype.itemsize > widest.itemsize:
        raise ValueError('float64 needs jax.config.update("jax_enable_x64", True) first')
    return JaxMARLEnv(model)


def benchmarl_task(
    game: BaseGame | PathLike = "matching-pennies",
    max_cycles: int = 100,
    *,
    feedback: FeedbackChoice = "mixed",
    noise_std: float = 0.0,
    noisy_reward: bool = False,
    actions: str = "pure",
) -> "HarmonicTask":
    """A game as a BenchMARL task, to pass to an `Experiment`.

    Its environments are `torchrl_env`s in float32. Unlike `parallel_env` it has pure actions by
    default, whatever `prefer_continuous_actions` says: only then is there a policy to measure.

    `task.recorder(log_dir)` is a callback that logs the Nash gap and regret of the probabilities
    that each collected step was drawn from, as a `PolicyLog` does. It needs an algorithm whose
    policy has logits: IPPO, MAPPO, ISAC or MASAC. Its `result` is a `Results`, whose rows are the
    copies of the game in this one run, and not seeds; its `queries` count all copies. An experiment
    that stops early is saved as `failed` or `interrupted`. One that is resumed gives a warning and
    logs a new run, whose regret starts from zero, with `resumed_after_round` in its settings.

    BenchMARL logs online by default: set `loggers = ["csv"]` in the experiment's config. Its own
    evaluation plays the likeliest action, unless `evaluation_deterministic_actions = False`. QMIX
    and VDN learn from the mean of a group's rewards, which is 0 in a zero-sum game.

    Args:
        actions: `"mixed"` gives continuous actions, as MADDPG and IDDPG need.

    The other arguments are those of `parallel_env`. In a `ChangingGame`, BenchMARL's own
    evaluation has a clock of its own, and a resumed experiment begins at round 1 again.
    """
    model = HarmonicEnv(
        game,
        max_cycles,
        feedback=feedback,
        noise_std=noise_std,
        noisy_reward=noisy_reward,
        actions=actions,
        dtype="float32",
    )
    with _needing("benchmarl", "benchmarl", "torchrl", "tensordict", "torch"):
        from harmonic_env.adapters.bench_marl import HarmonicTask
    return HarmonicTask(model)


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
