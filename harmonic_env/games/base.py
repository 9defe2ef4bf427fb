"""What every kind of game offers, whether its payoffs are one table or lie on a network.

Players i = 0 … N−1 have A_i actions. u_i(a) is i's payoff at the action profile a, x_i is a mixed
strategy, and v_i(x)[b] = u_i(b; x_−i) is i's payoff vector. Strategies and payoff vectors have
shape (A_i,), or (B, A_i) for a batch of B profiles.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env.games.shapes import Array, Shape, player_slices, shape_text
from harmonic_env.games.strategies import Action, expected, nash_gap, one_hot
from harmonic_env.games.validation import Names, checked_names, checked_profile

Profile = Sequence[ArrayLike] | Array
Rounds = int | NDArray[np.int64]
SomeGame = TypeVar("SomeGame", bound="BaseGame")


class NeedsDenseForm(TypeError, AttributeError):
    """Something was asked of a network or a changing game that only one table of payoffs has."""


class GameNames(TypedDict):
    name: str
    player_names: list[str]
    action_names: list[list[str]]


@dataclass
class Findings:
    """What other modules have found out about a game, kept with it to spare a second search."""

    how_read: str | None = None
    lipschitz_moduli: Array | None = None
    has_searched_for_measure: bool = False
    measure: list[Array] | None = None
    why_undecided: str | None = None  # if the search gave up


class BaseGame(ABC):
    """An immutable game. The rest of the package knows it by this, and by the functions below."""

    _given_measure: list[Array] | None = None  # the user's, which stands in for the search
    _changes = False

    def _describe(
        self,
        shape: Shape,
        name: str,
        player_names: Sequence[str] | None,
        action_names: Sequence[Sequence[str]] | None,
    ) -> None:
        self._shape, self._name = shape, str(name)
        self._player_names, self._action_names = checked_names(shape, player_names, action_names)
        self._findings = Findings()

    @property
    def shape(self) -> Shape:
        """(A_1, …, A_N)."""
        return self._shape

    @property
    def num_players(self) -> int:
        """N."""
        return len(self._shape)

    @property
    def name(self) -> str:
        """The title, which may be empty."""
        return self._name

    @property
    def player_names(self) -> tuple[str, ...]:
        """By default `player_0`, `player_1`, …."""
        return self._player_names or self._numbered_players

    @property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        """One tuple a player. By default `0`, `1`, …."""
        return self._action_names or self._numbered_actions

    @cached_property
    def _numbered_players(self) -> tuple[str, ...]:
        return tuple(f"player_{i}" for i in range(self.num_players))

    @cached_property
    def _numbered_actions(self) -> tuple[tuple[str, ...], ...]:
        numbered = {count: tuple(map(str, range(count))) for count in set(self._shape)}
        return tuple(numbered[count] for count in self._shape)

    @cached_property
    def _slices(self) -> list[slice]:
        return player_slices(self._shape)

    def payoff_field(self, profile: Profile) -> list[Array]:
        """v_i(x) for each player: (A_i,), or (B, A_i) if any strategy is a batch (B, A_i)."""
        return self._field(checked_profile(profile, self._shape, batch=True))

    def mixed_payoffs(self, profile: Profile) -> Array:
        """⟨v_i(x), x_i⟩ for each player: (N,), or (B, N) for a batch."""
        x = checked_profile(profile, self._shape, batch=True)
        return np.array(list(map(expected, self._field(x), x))).T

    def nash_gap(self, profile: Profile) -> float | Array:
        """Σ_i (max v_i(x) − ⟨v_i(x), x_i⟩), also called NashConv: a float, or (B,) for a batch."""
        x = checked_profile(profile, self._shape, batch=True)
        gap: float | Array = nash_gap(x, self._field(x))
        return gap

    @abstractmethod
    def _field(self, profile: Sequence[Array]) -> list[Array]:
        """See `field_of`."""

    @abstractmethod
    def _largest_payoff(self) -> float:
        """See `largest_payoff`."""

    def _in_round(self, round: Rounds) -> "BaseGame":
        return self

    def _fixed_games(self) -> Sequence["BaseGame"]:
        return [self]

    def _flat_field(self, strategies: Array) -> Array:
        profile = [strategies[..., own] for own in self._slices]
        return np.concatenate(self._field(profile), axis=-1)

    def _field_at(self, actions: Sequence[Action]) -> list[Array]:
        return self._field(list(map(one_hot, actions, self._shape)))


def title(game: BaseGame) -> str:
    return game.name or f"{shape_text(game.shape)} game"


def needs_dense_form(what: str, game: BaseGame) -> NeedsDenseForm:
    if is_changing(game):
        return has_no_one_table(game)
    return NeedsDenseForm(
        f"{what} needs the dense form, but {title(game)} is on a network: to_dense() gives that "
        "form, if the game is small enough"
    )


def has_no_one_table(game: BaseGame) -> NeedsDenseForm:
    return NeedsDenseForm(
        f"{title(game)} changes from round to round, so it has no one table of payoffs, and no "
        "Nash gap, measure, decomposition, flow, safe rate or file of its own. Take one of the "
        "games in it, or its at(round). Our learners' default rate in it is the smallest safe rate "
        "of those games"
    )


def names_of(game: BaseGame) -> GameNames:
    return {
        "name": game.name,
        "player_names": list(game.player_names),
        "action_names": [list(names) for names in game.action_names],
    }


# The contract between a game and the rest of the package. These are functions, since every method
# of a game without an underscore is public for ever. None of them checks its arguments.


def field_of(game: BaseGame, profile: Sequence[Array]) -> list[Array]:
    """v(x) in new arrays, for strategies that are all single or all of one batch."""
    return game._field(profile)


def flat_field_of(game: BaseGame, strategies: Array) -> Array:
    """v(x) with all players' actions end to end: (ΣA_i,) or (B, ΣA_i), in and out."""
    return game._flat_field(strategies)


def field_at(game: BaseGame, actions: Sequence[Action]) -> list[Array]:
    """v(a) at a pure profile: an integer, or (B,) of them, for each player."""
    return game._field_at(actions)


def largest_payoff(game: BaseGame) -> float:
    """An upper bound on |u_i(a)|."""
    return game._largest_payoff()


def is_changing(game: BaseGame) -> bool:
    """If it is, only its `game_in_round` has a payoff field."""
    return game._changes


def game_in_round(game: BaseGame, round: Rounds) -> BaseGame:
    """The game of a round, from 1. Given (B,) rounds, its field takes a profile for each."""
    return game._in_round(round)


def fixed_games(game: BaseGame) -> Sequence[BaseGame]:
    """The games that take turns in this one, or else itself."""
    return game._fixed_games()


def given_names(game: BaseGame) -> tuple[Names | None, tuple[Names, ...] | None]:
    """The names of the players and of their actions. None where they are only numbered."""
    return game._player_names, game._action_names


def given_measure(game: BaseGame) -> list[Array] | None:
    """The harmonic measure that the user gave, if any."""
    return game._given_measure


def with_given_measure(game: SomeGame, measure: list[Array] | None) -> SomeGame:
    """A game that shares all else with this one."""
    twin = object.__new__(type(game))
    vars(twin).update(vars(game), _given_measure=measure)
    return twin


def findings_of(game: BaseGame) -> Findings:
    return game._findings
