"""Seeing through wrappers to the environment that plays the game."""

import math
from typing import Any, TypeAlias

from gymnasium.spaces import Discrete
from pettingzoo import AECEnv, ParallelEnv

from harmonic_env._files import PathLike
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import RepeatedGame, strategy_shapes
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import BaseGame
from harmonic_env.games.shapes import Shape

AnyEnv: TypeAlias = ParallelEnv[str, Any, Any]
Playable: TypeAlias = AnyEnv | RepeatedGame

PLAIN_ENV: dict[str, Any] = {
    "feedback": "mixed",
    "noise_std": 0.0,
    "actions": "mixed",
    "dtype": "float64",
    "wrappers": [],
}


def as_env(env_or_game: AnyEnv | BaseGame | PathLike) -> AnyEnv:
    if isinstance(env_or_game, AECEnv):
        raise TypeError("the arena needs the parallel form: use parallel_env(...), not env(...)")
    if isinstance(getattr(env_or_game, "unwrapped", None), HarmonicVectorEnv):
        raise TypeError("this takes one game, and a vector_env goes to run_vector")
    return env_or_game if isinstance(env_or_game, ParallelEnv) else HarmonicEnv(env_or_game)


def as_shared_agent_env(env: Playable) -> SharedAgentEnv:
    options = describe_env(env)
    if options.pop("wrappers") or "step" in vars(env) or core_of(env).render_mode == "human":
        raise ValueError(
            "one agent that fills every seat does not go through env.step, so it can honour no "
            "wrapper and no rendering: pass a list of agents, one a player"
        )
    return SharedAgentEnv(game_of(env), **options)


def core_of(env: Playable) -> RepeatedGame:
    """The environment under any wrappers, which alone knows what was really played."""
    core = getattr(env, "unwrapped", env)
    if not isinstance(core, RepeatedGame):
        raise TypeError(f"expected a harmonic parallel_env, wrapped or not, got {core!r}")
    return core


def game_of(env: Playable) -> BaseGame:
    core = core_of(env)
    return core.whole_game if isinstance(core, SharedAgentEnv) else core.game


def describe_env(env: Playable) -> dict[str, Any]:
    core, wrappers = core_of(env), []
    layer: Any = env
    while layer is not None and type(layer) not in (HarmonicEnv, HarmonicVectorEnv, SharedAgentEnv):
        wrappers.append(type(layer).__name__)
        layer = getattr(layer, "env", None) or getattr(layer, "aec_env", None)
    described = {
        "feedback": core.feedback,
        "noise_std": core.noise_std,
        "actions": core.actions,
        "dtype": core.dtype.name,
        "wrappers": wrappers,
    }
    if core.noisy_reward and core.noise_std > 0:
        described["noisy_reward"] = True
    return described


def seat_of(env: Playable, name: str) -> tuple[Shape, bool]:
    """The shape of an agent's strategies, and whether `env` wants whole numbers in their place."""
    if not isinstance(env, ParallelEnv):
        return strategy_shapes(core_of(env))[name], core_of(env).actions == "pure"
    space = env.action_space(name)  # a wrapper may have changed it
    if isinstance(space, Discrete):
        return (int(space.n),), True
    return (math.prod(space.shape or ()),), False
