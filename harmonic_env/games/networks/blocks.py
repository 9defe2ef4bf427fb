"""A network's matrices in one flat array, and in groups of one size that NumPy takes whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Array, Shape

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Indices: TypeAlias = NDArray[np.int64]

MAX_NETWORK_PLAYERS = 1_000_000
MAX_NETWORK_ACTIONS = 10_000_000
MAX_NETWORK_ENTRIES = 50_000_000


class EdgeGroup(NamedTuple):
    """The E matrices that have one size, A × B."""

    which: Indices  # (E,), among all pairs
    players: Indices  # (E,), who is paid
    others: Indices  # (E,)
    rows: Indices  # (E, A), where the player's actions lie among all actions
    columns: Indices  # (E, B)
    matrices: Array  # (E, A, B)


@dataclass(frozen=True, eq=False)
class Blocks:
    counts: Indices  # (N,), of actions
    pairs: Indices  # (P, 2), distinct and sorted
    entries: Array  # the pairs' matrices end to end, each row by row

    @cached_property
    def starts(self) -> Indices:
        """(N + 1,): where each player's actions begin among all actions."""
        return starts_of(self.counts)

    @cached_property
    def offsets(self) -> Indices:
        """(P + 1,): where each matrix begins among the entries."""
        return starts_of(self.counts[self.pairs].prod(axis=1))

    @cached_property
    def owners(self) -> Indices:
        """(ΣA,): whose each action is."""
        return np.repeat(np.arange(self.counts.size), self.counts)

    def groups(self) -> Iterator[EdgeGroup]:
        heights, widths = self.counts[self.pairs].T
        for index in groups_of(heights * MAX_NETWORK_ACTIONS + widths):
            height, width = heights[index[0]], widths[index[0]]
            players, others = self.pairs[index].T
            rows = self.starts[players, None] + np.arange(height)
            columns = self.starts[others, None] + np.arange(width)
            matrices = self.entries[self._places(index, height * width)]
            yield EdgeGroup(
                index, players, others, rows, columns, matrices.reshape(-1, height, width)
            )

    def put(self, index: Indices, matrices: Array) -> None:
        """Write a group of matrices to the pairs at `index`."""
        self.entries[self._places(index, matrices[0].size)] = matrices.reshape(len(index), -1)

    def matrix_at(self, index: int) -> Array:
        entries = self.entries[self.offsets[index] : self.offsets[index + 1]]
        return entries.reshape(self.counts[self.pairs[index]])

    def find(self, players: Indices, others: Indices) -> Indices:
        """The index of pairs that are known to be there."""
        return np.searchsorted(self._keys, players * self.counts.size + others)

    def per_player(self, reduction: np.ufunc, values: Array) -> Array:
        """Reduce (ΣA,) to (N,)."""
        reduced: Array = reduction.reduceat(values, self.starts[:-1])
        return reduced

    def per_pair(self, reduction: np.ufunc, entries: Array) -> Array:
        """Reduce an array like `entries` to (P,)."""
        reduced: Array = reduction.reduceat(entries, self.offsets[:-1])
        return reduced

    def per_entry(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat (P,) to the size of `entries`."""
        return np.repeat(values, np.diff(self.offsets))

    def holding(self, entries: Array) -> "Blocks":
        """Other matrices for the same pairs."""
        return Blocks(self.counts, self.pairs, entries)

    def mirrored(self) -> Array:
        """The entries of A_jiᵀ in place of those of A_ij, if every pair is there both ways."""
        mirror = self.holding(np.empty_like(self.entries))
        for group in self.groups():
            mirror.put(self.find(group.others, group.players), group.matrices.swapaxes(1, 2))
        return mirror.entries

    def sparse(self) -> "csr_array":
        """The (ΣA, ΣA) CSR array M with v(x) = M x."""
        from scipy.sparse import csr_array

        rows, columns = np.empty((2, self.entries.size), np.int32)
        for group in self.groups():
            places = self._places(group.which, group.matrices[0].size).reshape(group.matrices.shape)
            rows[places], columns[places] = group.rows[:, :, None], group.columns[:, None, :]
        return csr_array((self.entries, (rows, columns)), shape=(int(self.starts[-1]),) * 2)

    @cached_property
    def _keys(self) -> Indices:
        return self.pairs[:, 0] * self.counts.size + self.pairs[:, 1]

    def _places(self, index: Indices, size: int) -> Indices:
        return self.offsets[index, None] + np.arange(size)


def zero_blocks(counts: Indices, pairs: Indices) -> Blocks:
    return Blocks(counts, pairs, np.zeros(checked_entry_count(counts, pairs)))


def both_ways(edges: Indices, players: int) -> Indices:
    """(i, j) and (j, i) for every edge, distinct and sorted."""
    first, second = edges.T
    return _pairs_of(np.concatenate([first * players + second, second * players + first]), players)


def one_way(pairs: Indices, players: int) -> Indices:
    """Every edge once, as (i, j) with i < j, sorted."""
    return _pairs_of(pairs.min(axis=1) * players + pairs.max(axis=1), players)


def _pairs_of(keys: Indices, players: int) -> Indices:
    keys = np.sort(keys)
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], players))


def starts_of(sizes: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def groups_of(keys: Indices) -> list[Indices]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else []


def check_player_count(players: int) -> None:
    if players < 1:
        raise ValueError("a game needs at least one player")
    whole_number(players, "the number of players in a network", 1, MAX_NETWORK_PLAYERS)


def checked_counts(action_counts: Iterable[int]) -> Shape:
    if isinstance(action_counts, str) or not isinstance(action_counts, Iterable):
        raise TypeError(f"expected one action count a player, got {action_counts!r:.60}")
    counts = action_counts if isinstance(action_counts, Sequence) else list(action_counts)
    check_player_count(len(counts))
    shape = tuple(
        count if type(count) is int and count > 0 else whole_number(count, "an action count", 1)
        for count in counts
    )
    whole_number(sum(shape), "the number of actions in a network", 1, MAX_NETWORK_ACTIONS)
    return shape


def checked_entry_count(counts: Indices, pairs: Indices) -> int:
    return check_entries(int(counts[pairs].prod(axis=1).sum(dtype=np.float64)))


def check_entries(entries: int) -> int:
    """Refuse a network that is too large, before anything is allocated for it."""
    if entries > MAX_NETWORK_ENTRIES:
        raise ValueError(
            f"the network is too large: its matrices need {entries:,} entries; the limit is "
            f"{MAX_NETWORK_ENTRIES:,}"
        )
    return entries


def check_pairs(pairs: Indices, players: int) -> None:
    outside, loops = ((pairs < 0) | (pairs >= players)).any(axis=1), pairs[:, 0] == pairs[:, 1]
    if outside.any():
        raise ValueError(
            f"the pair {tuple(pairs[outside.argmax()].tolist())} has a player out of range: "
            f"players are numbered from 0 to {players - 1:,}"
        )
    if loops.any():
        raise ValueError(
            f"the pair {tuple(pairs[loops.argmax()].tolist())} is a self-loop: an edge joins two "
            "different players"
        )


def check_finite(blocks: Blocks) -> None:
    is_finite = np.isfinite(blocks.entries)
    if not is_finite.all():
        place = int(is_finite.argmin())
        index = int(np.searchsorted(blocks.offsets, place, side="right")) - 1
        row, column = divmod(place - blocks.offsets[index], blocks.matrix_at(index).shape[1])
        raise ValueError(
            f"the payoffs must be finite, but the matrix of {tuple(blocks.pairs[index].tolist())} "
            f"has {blocks.entries[place]} in row {row}, column {column}"
        )
