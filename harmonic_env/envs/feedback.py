"""What players see after a step. Each model maps (game, x, v(x)) to observations and rewards."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from harmonic_env.envs.actions import draw
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot

Feedback: TypeAlias = tuple[list[Array], list[float]]
Model: TypeAlias = Callable[[Game, list[Array], list[Array], np.random.Generator], Feedback]


def mixed(
    game: Game, profile: list[Array], field: list[Array], generator: np.random.Generator
) -> Feedback:
    """v_i(x), and ⟨v_i(x), x_i⟩."""
    observations, rewards = [], []
    for player, payoffs in enumerate(field):
        observations.append(payoffs.copy())
        rewards.append(float(payoffs.dot(profile[player])))
    return observations, rewards


def sampled(
    game: Game, profile: list[Array], field: list[Array], generator: np.random.Generator
) -> Feedback:
    """v_i(α_−i), and u_i(α), for drawn actions α."""
    drawn: list[Any] = [draw(strategy, generator) for strategy in profile]
    vectors = [game.payoffs[i, *drawn[:i], :, *drawn[i + 1 :]].copy() for i in range(len(drawn))]
    return vectors, game.payoffs[:, *drawn].tolist()


def bandit(
    game: Game, profile: list[Array], field: list[Array], generator: np.random.Generator
) -> Feedback:
    """The one-hot of α_i, and u_i(α), for drawn actions α."""
    drawn: list[Any] = [draw(strategy, generator) for strategy in profile]
    return list(map(one_hot, drawn, game.shape)), game.payoffs[:, *drawn].tolist()


MODELS: dict[str, Model] = {"mixed": mixed, "sampled": sampled, "bandit": bandit}
