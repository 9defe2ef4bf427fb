"""The Nash gap, player by player."""

import numpy as np

from harmonic_env.games.base import BaseGame, flat_field_of
from harmonic_env.games.shapes import Array


def player_gaps(game: BaseGame, profiles: Array) -> Array:
    """(B, N): what each player would gain by a best reply, in B profiles that lie end to end."""
    firsts, payoffs = np.cumsum((0, *game.shape[:-1])), flat_field_of(game, profiles)
    best = np.repeat(np.maximum.reduceat(payoffs, firsts, axis=1), game.shape, axis=1)
    return np.add.reduceat((best - payoffs) * profiles, firsts, axis=1)
