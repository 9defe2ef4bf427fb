"""Finite games in normal form, held as one table of payoffs."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env._arguments import listed
from harmonic_env._display import ShortTable, ShownAsTable, shortened
from harmonic_env.games.base import BaseGame, given_names, names_of, needs_dense_form
from harmonic_env.games.contraction import Product, contraction_plan, payoff_vector, payoff_vectors
from harmonic_env.games.display import LONGEST_NAME, table_of_payoffs
from harmonic_env.games.shapes import Array, checked_shape, largest_magnitude, shape_text
from harmonic_env.games.strategies import Action
from harmonic_env.games.validation import checked_cell, checked_payoffs

if TYPE_CHECKING:
    import pandas as pd


class Game(BaseGame, ShownAsTable):
    """An immutable game.

    Args:
        payoffs: an array of shape (N, A_1, …, A_N), or a list of N arrays of shape (A_1, …, A_N).
        name: a title.
        player_names: by default `player_0`, `player_1`, ….
        action_names: one list a player. By default `0`, `1`, ….

    Examples:
        In matching pennies, the first player wins if the coins match.

        >>> wins = np.array([[1, -1], [-1, 1]])
        >>> game = he.Game([wins, -wins], action_names=[["heads", "tails"]] * 2)
        >>> game.payoffs[:, 0, 1]  # both players' payoffs for heads against tails
        array([-1.,  1.])
        >>> float(game.nash_gap([[0.5, 0.5], [0.5, 0.5]]))
        0.0
    """

    def __init__(
        self,
        payoffs: ArrayLike | Sequence[ArrayLike],
        *,
        name: str = "",
        player_names: Sequence[str] | None = None,
        action_names: Sequence[Sequence[str]] | None = None,
    ) -> None:
        self._fill(checked_payoffs(payoffs), name, player_names, action_names)

    @classmethod
    def from_function(
        cls, shape: Sequence[int], payoffs: Callable[..., ArrayLike], **names: Any
    ) -> "Game":
        """Tabulate `payoffs(a_1, …, a_N)`, which returns each player's payoff at that profile.

        Actions are the integers from 0, and `names` are the keywords of `Game`.
        """
        shape = checked_shape(shape)
        table = np.empty((len(shape), *shape))
        cells = table.reshape(len(shape), -1).T
        for cell, profile in zip(cells, product(*map(range, shape)), strict=True):
            try:
                returned = payoffs(*profile)
            except Exception as error:
                error.add_note(f"The payoff function was called at the profile {profile}.")
                raise
            cell[:] = checked_cell(returned, profile)
        return cls(table, **names)

    @classmethod
    def from_frame(
        cls,
        frame: "pd.DataFrame",
        *,
        actions: Hashable | Sequence[Hashable] = (),
        payoffs: Hashable | Sequence[Hashable] = (),
        repeats: str | None = None,
        matrix: str | None = None,
        diagonal: float | None = None,
        drop: Hashable | Sequence[Hashable] = (),
        name: str = "",
    ) -> "Game":
        """Make a game of a pandas frame. Nothing is guessed: what is unclear is refused.

        With `actions` and `payoffs`, each row is one profile, and other columns are ignored.
        Actions that are all numbers are sorted, and names keep the order in which they first
        appear. Without them, the frame is a matrix A of the row player's payoffs, labelled by its
        index and its columns. If both have the same labels, the columns take the rows' order.
        A pivot table's margins are actions like any other, unless you drop them.

        Args:
            actions: one column a player, in the players' order. A level of the index will do.
            payoffs: one column a player, in the same order. For two players, a single column
                holds the first one's payoffs, the entries of a matrix A.
            repeats: `"mean"` averages the rows of each profile. Every profile must be played.
            matrix: `"zero-sum"` for the game (A, −A) or `"symmetric"` for (A, Aᵀ). It may be left
                out if A + Aᵀ is constant, as for win rates, and then the game is symmetric.
            diagonal: what an action earns against itself. It replaces the diagonal of A.
            drop: labels of rows, columns or actions to leave out.
            name: a title.

        Examples:
            A log of matches, in which rock met paper twice:

            >>> import pandas as pd
            >>> log = pd.DataFrame(
            ...     [("rock", "paper", 0.2), ("rock", "paper", 0.3), ("paper", "rock", 0.75)],
            ...     columns=["agent", "opponent", "won"],
            ... )
            >>> game = he.Game.from_frame(
            ...     log, actions=["agent", "opponent"], payoffs="won", repeats="mean", diagonal=0.5
            ... )
            >>> game.payoffs[0].tolist()
            [[0.5, 0.25], [0.75, 0.5]]

            One matrix:

            >>> scores = pd.DataFrame([[3, -1, 0], [-2, 4, 1]], ["T", "B"], ["L", "M", "R"])
            >>> he.Game.from_frame(scores, matrix="zero-sum").action_names
            (('T', 'B'), ('L', 'M', 'R'))
        """
        from harmonic_env.tables.frames import read_frame

        if isinstance(actions, set | frozenset) or isinstance(payoffs, set | frozenset):
            raise TypeError("actions and payoffs must be lists: a set has no order of the players")
        labels = listed(actions), listed(payoffs), listed(drop)
        parts = read_frame(frame, *labels, repeats=repeats, matrix=matrix, diagonal=diagonal)
        return cls(name=name, **parts)

    def _fill(
        self,
        payoffs: Array,
        name: str,
        player_names: Sequence[str] | None,
        action_names: Sequence[Sequence[str]] | None,
    ) -> None:
        payoffs.flags.writeable = False
        self._payoffs = payoffs.view()  # unlike its base, a view cannot be made writable again
        self._describe(checked_shape(payoffs.shape[1:]), name, player_names, action_names)

    @property
    def payoffs(self) -> Array:
        """u[i, a_1, …, a_N], read-only."""
        return self._payoffs

    def to_dense(self) -> "Game":
        """The game itself."""
        return self

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        contract = payoff_vector if profile[0].ndim == 1 else payoff_vectors
        return [contract(tensor, plan, profile) for tensor, plan in self._contractions]

    def _field_at(self, actions: Sequence[Action]) -> list[Array]:
        if isinstance(actions[0], np.ndarray):
            return super()._field_at(actions)
        u = self._payoffs
        return [u[i, *actions[:i], :, *actions[i + 1 :]].copy() for i in range(len(actions))]

    def _largest_payoff(self) -> float:
        return largest_magnitude(self._payoffs)

    @cached_property
    def _contractions(self) -> list[tuple[Array, Sequence[Product]]]:
        return [(u, contraction_plan(self._shape, i)) for i, u in enumerate(self._payoffs)]

    def __eq__(self, other: object) -> bool:
        """Games are equal when their payoffs are. Names are only labels."""
        return isinstance(other, Game) and np.array_equal(self._payoffs, other._payoffs)

    def __hash__(self) -> int:
        return hash((self._shape, float(self._payoffs.flat[0]), float(self._payoffs.flat[-1])))

    def __reduce__(self) -> tuple[object, ...]:
        return with_names, (self._payoffs, names_of(self)), {"_given_measure": self._given_measure}

    def _short_table(self) -> ShortTable:
        return table_of_payoffs(self, self._payoffs)

    def __repr__(self) -> str:
        title = f" {shortened(self._name, LONGEST_NAME)!r}" if self._name else ""
        return f"<Game{title} {shape_text(self._shape)}>"


def require_game(game: object) -> None:
    if not isinstance(game, BaseGame):
        raise TypeError(f"expected a Game, from Game(payoffs) or load_game(name); got {game!r:.60}")


def require_dense(game: BaseGame, what: str) -> Game:
    require_game(game)
    if not isinstance(game, Game):
        raise needs_dense_form(what, game)
    return game


def with_names(payoffs: ArrayLike, names: Mapping[str, Any], default_name: str = "") -> Game:
    """The inverse of `names_of`. Any of the names may be missing."""
    return Game(
        payoffs,
        name=names.get("name") or default_name,
        player_names=names.get("player_names"),
        action_names=names.get("action_names"),
    )


def variant_of(game: Game, payoffs: Array, label: str) -> Game:
    """Return a game with the names of `game`. It takes `payoffs` over, without a copy."""
    variant = object.__new__(Game)
    name = f"{label} of {game.name}" if game.name else label
    variant._fill(payoffs, name, *given_names(game))
    return variant
