"""Many games of one shape, played side by side."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env._display import ShortTable, ShownAsTable, shortened
from harmonic_env.games.base import (
    BaseGame,
    Rounds,
    field_of,
    fixed_games,
    game_in_round,
    given_names,
    has_no_one_table,
    is_changing,
    largest_payoff,
    title,
)
from harmonic_env.games.changing import ChangingGame, blended, position
from harmonic_env.games.contraction import contraction_plan, payoff_vectors
from harmonic_env.games.display import LONGEST_NAME, table_of_rows
from harmonic_env.games.game import Game, require_dense
from harmonic_env.games.shapes import MAX_ENTRIES, Array, largest_magnitude, shape_text


class GameBatch(BaseGame, ShownAsTable):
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
        self._changes = any(is_changing(game) for game in games)
        name = title(first)
        if len(games) > 1:
            _check_stackable(games)
            name = f"{len(games):,} games of {shape_text(first.shape)}"
        self._describe(first.shape, name, *given_names(first))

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
        if self._changes:
            raise has_no_one_table(self)
        tables = self.distinct[0] if len(self.distinct) == 1 else self._side_by_side
        return field_of(tables, for_all_rows(self, profile))

    def _in_round(self, round: Rounds) -> BaseGame:
        """Of a batch that changes, the result takes only (B, A_i) strategies."""
        if not self._changes:
            return self
        if len(self.distinct) == 1:
            return game_in_round(self.distinct[0], round)
        return self._changing_rows.in_round(round)

    def _largest_payoff(self) -> float:
        if len(self.distinct) == 1:
            return largest_payoff(self.distinct[0])
        return largest_magnitude(self._changing_rows.tables if self._changes else self.stacked)

    @cached_property
    def _side_by_side(self) -> "_SideBySide":
        return _SideBySide(np.ascontiguousarray(np.moveaxis(self.stacked, 0, -1)))

    @cached_property
    def _changing_rows(self) -> "_ChangingRows":
        return _ChangingRows(self.distinct)

    def _short_table(self) -> ShortTable:
        return table_of_rows(self, self.distinct, self._size)

    def __repr__(self) -> str:
        copies = f"{self._size:,} copies of " if len(self.distinct) == 1 else ""
        return f"<{copies}{shortened(self._name, LONGEST_NAME)}>"


def for_all_rows(games: GameBatch, profile: Sequence[Array]) -> Sequence[Array]:
    """Strategies (B, A_i), from those or from one profile that all rows play."""
    if profile[0].shape[:-1] == (len(games),):
        return profile
    if profile[0].ndim > 1:
        raise ValueError(f"expected {len(games):,} profiles, got {len(profile[0]):,}")
    return [np.tile(x[:, None], len(games)).T for x in profile]


class _SideBySide(BaseGame):
    """A table for each row, on a last axis: (N, A_1, …, A_N, B)."""

    def __init__(self, tables: Array) -> None:
        self._tables = tables
        self._describe(tables.shape[1:-1], "", None, None)

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        return [
            payoff_vectors(tensor, contraction_plan(self._shape, player), profile)
            for player, tensor in enumerate(self._tables)
        ]

    def _largest_payoff(self) -> float:
        return largest_magnitude(self._tables)


class _ChangingRows:
    """The tables of all rows' games, side by side. Each row takes its turns at its own pace."""

    def __init__(self, rows: Sequence[BaseGame]) -> None:
        games = [row if isinstance(row, ChangingGame) else ChangingGame([row]) for row in rows]
        self.tables = np.stack([each.payoffs for game in games for each in game.games], axis=-1)
        self._counts = np.array([len(game.games) for game in games])
        self._firsts = self._counts.cumsum() - self._counts
        self._every = np.array([game.every for game in games])
        self._blend = np.array([game.blend and len(game.games) > 1 for game in games])
        self._latest: tuple[bytes, Array, Array] | None = None  # turns last for many rounds

    def in_round(self, round: Rounds) -> _SideBySide:
        now, coming, shares = position(round, self._counts, self._every, self._blend)
        if (latest := self._latest) is None or latest[0] != now.tobytes():
            first, second = (self.tables.take(self._firsts + k, axis=-1) for k in (now, coming))
            latest = self._latest = now.tobytes(), first, second
        return _SideBySide(blended(*latest[1:], shares) if shares.any() else latest[1])


def _check_stackable(games: Sequence[BaseGame]) -> None:
    shape = games[0].shape
    for row, game in enumerate(games):
        if not isinstance(game, Game | ChangingGame):
            raise TypeError(
                f"game {row} is not dense: a batch takes copies of one network game, or the "
                "to_dense() of several"
            )
        if game.shape != shape:
            raise ValueError(
                f"the games of a batch need one shape, but game 0 is {shape_text(shape)} and game "
                f"{row} is {shape_text(game.shape)}; run_batch takes any shapes"
            )
    tables = sum(len(fixed_games(game)) for game in games)
    if tables * len(shape) * math.prod(shape) > MAX_ENTRIES:
        raise ValueError(f"the batch is too large: it has over {MAX_ENTRIES:,} payoff entries")
