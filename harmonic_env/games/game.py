"""Finite games in normal form.

Players i = 0 … N−1 have A_i actions. u_i(a) is i's payoff at the action profile a, x_i is a mixed
strategy, and v_i(x)[b] = u_i(b; x_−i) is i's payoff vector.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_env.games.contraction import contraction_plan, payoff_vector
from harmonic_env.games.shapes import Array, Shape, checked_shape, shape_text
from harmonic_env.games.validation import checked_names, checked_payoffs, checked_profile

Profile = Sequence[ArrayLike]


class Game:
    """An immutable game.

    Args:
        payoffs: an array of shape (N, A_1, …, A_N), or a list of N arrays of shape (A_1, …, A_N).
        name: a title.
        player_names: by default `player_0`, `player_1`, ….
        action_names: one list a player. By default `0`, `1`, ….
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

    def _fill(
        self,
        payoffs: Array,
        name: str,
        player_names: Sequence[str] | None,
        action_names: Sequence[Sequence[str]] | None,
    ) -> None:
        payoffs.flags.writeable = False
        self._payoffs = payoffs.view()  # unlike its base, a view cannot be made writable again
        self._shape: Shape = checked_shape(payoffs.shape[1:])
        self._name = str(name)
        self._player_names, self._action_names = checked_names(
            self._shape, player_names, action_names
        )
        self._derived: dict[str, Any] = {}

    @property
    def payoffs(self) -> Array:
        """u[i, a_1, …, a_N], read-only."""
        return self._payoffs

    @property
    def shape(self) -> Shape:
        """(A_1, …, A_N)."""
        return self._shape

    @property
    def num_players(self) -> int:
        return len(self._shape)

    @property
    def name(self) -> str:
        return self._name

    @property
    def player_names(self) -> tuple[str, ...]:
        return self._player_names or tuple(f"player_{i}" for i in range(self.num_players))

    @property
    def action_names(self) -> tuple[tuple[str, ...], ...]:
        return self._action_names or tuple(tuple(map(str, range(n))) for n in self._shape)

    def payoff_field(self, profile: Profile) -> list[Array]:
        """v_i(x) for each player."""
        return self._field(checked_profile(profile, self._shape))

    def mixed_payoffs(self, profile: Profile) -> Array:
        """⟨v_i(x), x_i⟩ for each player."""
        x = checked_profile(profile, self._shape)
        return np.array([v_i @ x_i for v_i, x_i in zip(self._field(x), x, strict=True)])

    def nash_gap(self, profile: Profile) -> float:
        """Σ_i (max v_i(x) − ⟨v_i(x), x_i⟩), also called NashConv."""
        x = checked_profile(profile, self._shape)
        return nash_gap(x, self._field(x))

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        return [
            payoff_vector(tensor, contraction_plan(self._shape, player), profile)
            for player, tensor in enumerate(self._payoffs)
        ]

    def __eq__(self, other: object) -> bool:
        """Games are equal when their payoffs are. Names are only labels."""
        return isinstance(other, Game) and np.array_equal(self._payoffs, other._payoffs)

    def __hash__(self) -> int:
        return hash((self._shape, float(self._payoffs.flat[0]), float(self._payoffs.flat[-1])))

    def __reduce__(self) -> tuple[Any, ...]:
        return with_names, (self._payoffs, names_of(self))

    def __repr__(self) -> str:
        title = f" {self._name!r}" if self._name else ""
        return f"<Game{title} {shape_text(self._shape)}>"


def nash_gap(profile: Sequence[Array], field: Sequence[Array]) -> float:
    # A sum of non-negative terms: nothing cancels.
    return float(sum((v[v.argmax()] - v).dot(x) for x, v in zip(profile, field, strict=True)))


def require_game(game: object) -> None:
    if not isinstance(game, Game):
        raise TypeError(f"expected a Game, from Game(payoffs) or load_game(name); got {game!r:.60}")


def title(game: Game) -> str:
    return game.name or f"{shape_text(game.shape)} game"


def names_of(game: Game) -> dict[str, Any]:
    return {
        "name": game.name,
        "player_names": list(game.player_names),
        "action_names": [list(names) for names in game.action_names],
    }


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
    variant._fill(payoffs, name, game._player_names, game._action_names)
    return variant
