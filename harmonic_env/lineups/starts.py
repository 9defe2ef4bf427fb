"""Where play begins."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.lineups.specs import AgentSpec

Seeds: TypeAlias = int | Sequence[int]  # one, or in a batch one a row

# One of the four names below, or a strategy for each player.
Start: TypeAlias = str | Sequence[ArrayLike]
UNIFORM, RANDOM = STARTS = ("uniform", "random")  # for every agent that takes a start
OURS_AT_RANDOM = "ours at random"  # and a user's agent wherever it likes
UNTOLD = "untold"  # our learners then begin at y = 0

_START_STREAM = 0x7374617274


def is_told(spec: AgentSpec, start: Start) -> bool:
    """Whether this agent is given its part of the `start_profile`."""
    if not spec.takes_start:
        return False
    if not isinstance(start, str) or start in STARTS:
        return True
    return start == OURS_AT_RANDOM and not spec.is_users


def start_profile(start: Start, shape: Shape, seed: Seeds) -> list[Array]:
    if not isinstance(start, str):
        return [np.asarray(strategy, np.float64) for strategy in start]
    if start in (UNIFORM, UNTOLD):
        return [np.full(count, 1 / count) for count in shape]
    return random_start(shape, seed)


def random_start(shape: Shape, seed: Seeds) -> list[Array]:
    """An interior profile, or one a row: from y = 0 a uniform harmonic game would never move."""
    generators = (np.random.default_rng([each, _START_STREAM]) for each in np.ravel(seed).tolist())
    weights = 0.1 + np.array([generator.random(sum(shape)) for generator in generators])
    if np.ndim(seed) == 0:
        weights = weights[0]
    by_player = (weights[..., own] for own in player_slices(shape))
    return [own / own.sum(axis=-1, keepdims=True) for own in by_player]
