"""Many games of one shape, played side by side."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.contraction import contraction_plan, payoff_vectors
from harmonic_env.games.game import Game, require_dense
from harmonic_env.games.shapes import MAX_ENTRIES, Array, largest_magnitude, shape_text


class GameBatch(BaseGame):
    """Row b of a batch of profiles is played in game b. Players have the first game's names.

    Attributes:
        distinct: the B games, or the one game that all rows share.
    """

    def __init__(self, games: Sequence[BaseGame], size: int | None = None) -> None:
        if not games:
            raise ValueError("a batch needs at least one game")
        first = games[0]
        self.distinct = list(games)
        most = MAX_ENTRIES // sum(first.shape)
        self._size = len(games) if size is None else whole_number(size, "num_envs", 1, most)
        if len(games) not in (1, self._size):
            raise ValueError(f"there are {len(games):,} games, but num_envs is {size:,}")
        name = title(first)
        if len(games) > 1:
            _check_stackable(games)
            name = f"{len(games):,} games of {shape_text(first.shape)}"
        self._describe(first.shape, name, first._player_names, first._action_names)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, row: int) -> BaseGame:
        row = range(self._size)[row]
        return self.distinct[row % len(self.distinct)]

    def to_dense(self) -> Game:
        raise TypeError("a batch of games has no one table: take a row of it")

    @cached_property
    def stacked(self) -> Array:
        """The payoffs of the distinct games, read-only: (B or 1, N, A_1, …, A_N)."""
        tables = [require_dense(game, "a stack of tables").payoffs for game in self.distinct]
        stack = tables[0][None] if len(tables) == 1 else np.array(tables)
        stack.flags.writeable = False
        return stack

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        if profile[0].shape[:-1] != (self._size,):
            if profile[0].ndim > 1:
                raise ValueError(f"expected {self._size:,} profiles, got {len(profile[0]):,}")
            profile = [np.tile(x[:, None], self._size).T for x in profile]
        if len(self.distinct) == 1:
            return self.distinct[0]._field(profile)
        return [
            payoff_vectors(tensor, contraction_plan(self._shape, player), profile)
            for player, tensor in enumerate(self._side_by_side)
        ]

    def _largest_payoff(self) -> float:
        if len(self.distinct) == 1:
            return self.distinct[0]._largest_payoff()
        return largest_magnitude(self.stacked)

    @cached_property
    def _side_by_side(self) -> Array:
        return np.ascontiguousarray(np.moveaxis(self.stacked, 0, -1))

    def __repr__(self) -> str:
        copies = f"{self._size:,} copies of " if len(self.distinct) == 1 else ""
        return f"<{copies}{self._name}>"


def _check_stackable(games: Sequence[BaseGame]) -> None:
    shape = games[0].shape
    for row, game in enumerate(games):
        if not isinstance(game, Game):
            raise TypeError(
                f"game {row} is not dense: a batch takes copies of one network game, or the "
                "to_dense() of several"
            )
        if game.shape != shape:
            raise ValueError(
                f"the games of a batch need one shape, but game 0 is {shape_text(shape)} and game "
                f"{row} is {shape_text(game.shape)}; run_batch takes any shapes"
            )
    if len(games) * len(shape) * math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"the batch is too large: it has over {MAX_ENTRIES:,} payoff entries")
