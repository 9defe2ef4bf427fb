"""Games that are pairwise on a graph, also called polymatrix games."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env._display import ShortTable, ShownAsTable, shortened
from harmonic_env.games.base import BaseGame, needs_dense_form, title, with_given_measure
from harmonic_env.games.display import LONGEST_NAME, table_of_players
from harmonic_env.games.game import Game
from harmonic_env.games.networks.blocks import Blocks, Indices, check_finite, one_way
from harmonic_env.games.networks.pairs import read_pairs
from harmonic_env.games.shapes import Array, checked_shape

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class NetworkGame(BaseGame, ShownAsTable):
    """An immutable game in which each player earns a sum over their neighbours.

        u_i(x) = Σ_j x_i · A_ij x_j

    Storage and a round cost time and memory in proportion to the edges.

    Args:
        matrices: A_ij by the pair (i, j), with a row for each action of i and a column for each
            action of j. Players are numbered from 0, and a missing pair is zero.
        shape: (A_0, A_1, …). Needed only if some player has no edge.
        name: a title.
        player_names: by default `player_0`, `player_1`, ….
        action_names: one list a player. By default `0`, `1`, ….

    Examples:
        >>> A = np.array([[1, -1], [-1, 1]])
        >>> chain = he.NetworkGame({(0, 1): A, (1, 0): -A.T, (1, 2): A})
        >>> chain.shape, chain.nash_gap([(0.5, 0.5)] * 3)
        ((2, 2, 2), 0.0)
    """

    _likely_center: Array | None = None

    def __init__(
        self,
        matrices: Mapping[tuple[int, int], ArrayLike],
        shape: Sequence[int] | None = None,
        *,
        name: str = "",
        player_names: Sequence[str] | None = None,
        action_names: Sequence[Sequence[str]] | None = None,
    ) -> None:
        self._fill(read_pairs(matrices, shape), name, player_names, action_names)

    def _fill(
        self,
        blocks: Blocks,
        name: str,
        player_names: Sequence[str] | None,
        action_names: Sequence[Sequence[str]] | None,
    ) -> None:
        check_finite(blocks)
        self._blocks = Blocks(*map(_read_only, (blocks.counts, blocks.pairs, blocks.entries)))
        self._describe(tuple(blocks.counts.tolist()), name, player_names, action_names)

    @property
    def matrices(self) -> Mapping[tuple[int, int], Array]:
        """A_ij by the pair (i, j), read-only."""
        return MappingProxyType(self._matrices)

    @property
    def edges(self) -> Indices:
        """(E, 2), read-only: each two players with a matrix either way, once, as i < j, sorted."""
        return self._edges

    @property
    def payoffs(self) -> Array:
        """Raises an error: a network has no table of payoffs, but `to_dense()` has."""
        raise needs_dense_form("`payoffs`", self)

    def to_dense(self) -> Game:
        """The same game as one table of payoffs, if that is within the limit on entries."""
        try:
            payoffs = np.zeros((self.num_players, *checked_shape(self._shape)))
        except ValueError as error:
            raise ValueError(f"{title(self)} has no dense form: {error}") from None
        for (i, j), matrix in self._matrices.items():
            payoffs[i] += on_axes(matrix, (i, j), self.num_players)
        dense = Game(
            payoffs,
            name=self._name,
            player_names=self._player_names,
            action_names=self._action_names,
        )
        return with_given_measure(dense, self._given_measure)

    def _flat_field(self, strategies: Array) -> Array:
        field: Array = (self._sparse @ strategies.T).T
        return field

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        field = self._flat_field(np.concatenate(profile, axis=-1))
        return [field[..., own] for own in self._slices]

    def _largest_payoff(self) -> float:
        return float(self._payoff_sizes.max())

    @cached_property
    def _payoff_sizes(self) -> Array:
        """Given a_i, each neighbour's term is at its own extreme."""
        highest, lowest = np.zeros((2, sum(self._shape)))
        for group in self._blocks.groups():
            np.add.at(highest, group.rows, group.matrices.max(axis=2))
            np.add.at(lowest, group.rows, group.matrices.min(axis=2))
        return self._blocks.per_player(np.maximum, np.maximum(highest, -lowest))

    @cached_property
    def _sparse(self) -> "csr_array":
        return self._blocks.sparse()

    @cached_property
    def _edges(self) -> Indices:
        edges: Indices = _read_only(one_way(self._blocks.pairs, self.num_players))
        return edges

    @cached_property
    def _matrices(self) -> dict[tuple[int, int], Array]:
        pairs = self._blocks.pairs.tolist()
        return {(i, j): self._blocks.matrix_at(index) for index, (i, j) in enumerate(pairs)}

    def __eq__(self, other: object) -> bool:
        """Networks are equal when their matrices are. Names are only labels."""
        return (
            isinstance(other, NetworkGame)
            and self._shape == other._shape
            and not (self._sparse - other._sparse).count_nonzero()
        )

    def __hash__(self) -> int:
        return hash((self._shape, float(self._blocks.entries.max(initial=0.0))))

    def __reduce__(self) -> tuple[object, ...]:
        blocks = self._blocks.holding(self._blocks.entries)  # without its caches
        known = {"_given_measure": self._given_measure, "_likely_center": self._likely_center}
        return network_of, (blocks, self._name, self._player_names, self._action_names), known

    def _short_table(self) -> ShortTable:
        return table_of_players(self, self.edges)

    def __repr__(self) -> str:
        name = f" {shortened(self._name, LONGEST_NAME)!r}" if self._name else ""
        return f"<NetworkGame{name} players={self.num_players} edges={len(self.edges)}>"


AnyGame: TypeAlias = Game | NetworkGame


def network_of(
    blocks: Blocks,
    name: str = "",
    player_names: Sequence[str] | None = None,
    action_names: Sequence[Sequence[str]] | None = None,
    likely_center: Array | None = None,
) -> NetworkGame:
    """The game takes `blocks` over, without a copy."""
    game = object.__new__(NetworkGame)
    game._fill(blocks, name, player_names, action_names)
    game._likely_center = likely_center
    return game


def blocks_of(game: NetworkGame) -> Blocks:
    """All matrices in one flat array, read-only."""
    return game._blocks


def payoff_sizes(game: NetworkGame) -> Array:
    """max |u_i(a)| for each player."""
    return game._payoff_sizes


def likely_center(game: NetworkGame) -> Array | None:
    """All players' strategies, end to end. The search for a measure checks it to spare a solve."""
    return game._likely_center


def on_axes(table: Array, axes: Sequence[int], players: int) -> Array:
    """View a table of some players' actions so that it broadcasts over all profiles."""
    others = [axis for axis in range(players) if axis not in axes]
    return np.expand_dims(table.transpose(np.argsort(axes)), tuple(others))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    owner = array if array.base is None else array.copy()
    owner.flags.writeable = False
    return owner.view()  # unlike its base, a view cannot be made writable again
