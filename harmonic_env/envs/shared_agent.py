"""One game in which a single batched agent fills every seat: row i is player i."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harmonic_env.envs.feedback import ACTIONS, Feedback
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.base import (
    BaseGame,
    Rounds,
    flat_field_of,
    game_in_round,
    is_changing,
    largest_payoff,
    title,
)
from harmonic_env.games.shapes import Array


class SharedAgentEnv(RepeatedGame):
    """To its agent this is a batch of N games with one seat, so no work is done for each player."""

    def __init__(self, game: BaseGame, **options: Any) -> None:
        if len(counts := set(game.shape)) > 1:
            raise ValueError(
                f"one agent can fill every seat only where action counts are equal, and "
                f"{title(game)} has {sorted(counts)}: pass a list of agents, one a player"
            )
        if not isinstance(options.get("feedback", ""), str):
            raise ValueError("one agent that fills every seat needs one kind of feedback for all")
        self.whole_game = game
        super().__init__(_PlayersAsRows(game), game.num_players, 2**62, **options)
        if self.feedback == ACTIONS:
            self._observation_sizes = dict.fromkeys(self.possible_agents, sum(game.shape))

    def _feedback(self) -> Feedback:
        observations, rewards = super()._feedback()
        if self.feedback == ACTIONS:  # so far each row holds its own draw alone
            observations = [np.tile(own.reshape(-1, 1), len(own)).T for own in observations]
        return observations, rewards


class _PlayersAsRows(BaseGame):
    def __init__(self, game: BaseGame) -> None:
        self._game = game
        self._describe(game.shape[:1], game.name, None, None)

    def _in_round(self, round: Rounds) -> BaseGame:
        return _PlayersAsRows(game_in_round(self._game, round)) if is_changing(self._game) else self

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        (strategies,) = profile
        payoffs = flat_field_of(self._game, strategies.ravel())
        return [np.asfortranarray(payoffs.reshape(strategies.shape))]

    def _largest_payoff(self) -> float:
        return largest_payoff(self._game)
