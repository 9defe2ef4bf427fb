"""Seeing through wrappers to the environment that plays the game."""

import math
from typing import Any, TypeAlias

from gymnasium.spaces import Discrete
from pettingzoo import AECEnv, ParallelEnv

from harmonic_env._files import PathLike
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.game import Game

AnyEnv: TypeAlias = ParallelEnv[str, Any, Any]

PLAIN_ENV: dict[str, Any] = {
    "feedback": "mixed",
    "noise_std": 0.0,
    "actions": "mixed",
    "dtype": "float64",
    "wrappers": [],
}


def as_env(env_or_game: AnyEnv | Game | PathLike) -> AnyEnv:
    if isinstance(env_or_game, AECEnv):
        raise TypeError("the arena needs the parallel form: use parallel_env(...), not env(...)")
    return env_or_game if isinstance(env_or_game, ParallelEnv) else HarmonicEnv(env_or_game)


def core_of(env: AnyEnv) -> HarmonicEnv:
    """The environment under any wrappers, which alone knows what was really played."""
    core = env.unwrapped
    if not isinstance(core, HarmonicEnv):
        raise TypeError(f"expected a harmonic parallel_env, wrapped or not, got {core!r}")
    return core


def describe_env(env: AnyEnv) -> dict[str, Any]:
    core, wrappers = core_of(env), []
    layer: Any = env
    while layer is not None and type(layer) is not HarmonicEnv:
        wrappers.append(type(layer).__name__)
        layer = getattr(layer, "env", None) or getattr(layer, "aec_env", None)
    return {
        "feedback": core.feedback,
        "noise_std": core.noise_std,
        "actions": core.actions,
        "dtype": core.dtype.name,
        "wrappers": wrappers,
    }


def action_count(env: AnyEnv, name: str) -> int:
    space = env.action_space(name)
    return int(space.n) if isinstance(space, Discrete) else math.prod(space.shape or ())
