"""The harmonic condition on a network.

It holds when m_i Ā_ij + m_j Ā_jiᵀ = 0 on every edge and q is a fully mixed equilibrium. The first
does not depend on q, so the masses come first, and then the center of each connected part.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from harmonic_env.games.networks.blocks import Blocks, Indices, groups_of
from harmonic_env.games.networks.centering import masses_and_center, split_at
from harmonic_env.games.networks.measure.centers import SMALL_PART, Part
from harmonic_env.games.networks.measure.interior_point import follow_central_path
from harmonic_env.games.networks.measure.masses import connected_groups, log_stakes
from harmonic_env.games.networks.network import NetworkGame, blocks_of, likely_center, payoff_sizes
from harmonic_env.games.networks.potential import PairwiseFunction, largest_value
from harmonic_env.games.networks.spreads import largest_gains
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.tolerances import (
    EPSILON,
    MeasureSearchTooLarge,
    beyond_rounding,
    default_tolerance,
    rounding_noise,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_WIDEST_LOG_RATIO = 600  # of two masses, within float64's 709


class NetworkCondition:
    """Each player's payoffs count in units of their own spread s_i, so scale plays no part."""

    def __init__(self, game: NetworkGame) -> None:
        self._game, self._blocks = game, blocks_of(game)
        self._spreads = beyond_rounding(largest_gains(self._blocks), payoff_sizes(game))
        self._noise = rounding_noise(self._spreads, payoff_sizes(game))
        self._tolerance = default_tolerance(self._noise)
        self._divisors = np.where(self._spreads > 0, self._spreads, np.inf)

    def defect(self, measure: Sequence[Array]) -> float:
        return self._defects(np.concatenate(measure))[0]

    def holds_for(self, measure: Sequence[Array]) -> bool:
        return max(self._defects(np.concatenate(measure))) <= self._tolerance

    def search(self, tolerance: float | None) -> list[Array] | None:
        tolerance = self._tolerance if tolerance is None else tolerance
        weights: Array | None = np.ones(self._blocks.owners.size)
        if max(self._defects(np.ones(self._blocks.owners.size))) > tolerance:
            weights = self._uneven_weights(tolerance)
        return None if weights is None else np.split(weights, self._blocks.starts[1:-1])

    def dimension(self) -> int | None:
        """One for each free scale of the masses, and one for each direction of the equilibria."""
        total = int(log_stakes(self._at_uniform[1], self._noises, self._tolerance)[1].max()) + 1
        is_alone = np.bincount(self._part_labels)[self._part_labels] == 1
        total += int((self._blocks.counts[is_alone] - 1).sum())
        for _, part in self._parts(np.flatnonzero(~is_alone), np.ones(is_alone.size)):
            if part.size > SMALL_PART:
                return None
            total += part.freedom(self._tolerance)
        return total

    def _uneven_weights(self, tolerance: float) -> Array | None:
        blocks, interactions = self._blocks, self._at_uniform[1]
        logs, groups = log_stakes(interactions, self._noises, tolerance)
        stakes = self._even_stakes(logs, groups)
        if _edge_misfit(interactions, stakes)[1] > tolerance:
            return None
        center = self._center(stakes, tolerance)
        if center is None:
            return None
        units = np.where(self._spreads > 0, self._spreads, self._spreads.max())
        weights = (stakes / (units / units.max()))[blocks.owners] * center
        weights /= weights.min()
        return weights if self._defects(weights)[0] <= tolerance else None

    def _even_stakes(self, logs: Array, groups: Indices) -> Array:
        """m_i s_i, with a mean of 1 an action in each group, as Σ (log w − w) would have it."""
        highest = np.full(groups.max() + 1, -np.inf)
        np.maximum.at(highest, groups, logs)
        if (highest[groups] - logs).max() > _WIDEST_LOG_RATIO:
            raise MeasureSearchTooLarge(
                "the masses that this network's edges call for differ by more than float64 holds"
            )
        stakes: Array = np.exp(logs - highest[groups])
        stakes *= (np.bincount(groups, self._blocks.counts) / np.bincount(groups, stakes))[groups]
        return stakes

    def _center(self, stakes: Array, tolerance: float) -> Array | None:
        blocks, labels = self._blocks, self._part_labels
        center = 1 / blocks.counts[blocks.owners]
        tempted = blocks.per_player(np.maximum, np.abs(self._at_uniform[0])) > tolerance / 4
        if (tempted & (np.bincount(labels)[labels] == 1)).any():
            return None  # a player prefers an action whatever the others do
        undecided = None
        for actions, part in self._parts(np.flatnonzero(np.isin(labels, labels[tempted])), stakes):
            try:
                found = self._center_of(part, actions, tolerance)
            except MeasureSearchTooLarge as error:  # another part may still settle it
                undecided = error
                continue
            if found is None:
                return None
            center[actions] = found
        if undecided:
            raise undecided
        return center

    def _center_of(self, part: Part, actions: Indices, tolerance: float) -> Array | None:
        hint = likely_center(self._game)
        if part.size <= SMALL_PART and (found := part.most_even_center(tolerance)) is not None:
            return found
        if hint is not None and part.is_center(hint[actions], tolerance):
            return part.normalised(hint[actions])
        return follow_central_path(part, tolerance)

    def _parts(self, players: Indices, stakes: Array) -> Iterator[tuple[Indices, Part]]:
        """The connected parts that `players` make up, and where their actions lie."""
        if players.size == 0:
            return
        blocks, (gains, interactions) = self._blocks, self._at_uniform
        matrix = interactions.sparse()
        for group in sorted(groups_of(self._part_labels[players]), key=len):
            members = players[group]
            counts = blocks.counts[members]
            shifts = blocks.starts[members] - (np.cumsum(counts) - counts)
            actions = np.repeat(shifts, counts) + np.arange(counts.sum())
            rows = matrix[actions]
            yield (
                actions,
                Part(counts, _columns(rows, actions), gains[actions], stakes[members], self._noise),
            )

    @cached_property
    def _part_labels(self) -> Indices:
        interactions = self._at_uniform[1]
        i, j = interactions.pairs.T
        matters = interactions.per_pair(np.maximum, np.abs(interactions.entries)) > self._noises[i]
        return connected_groups(interactions.counts.size, i[matters], j[matters])

    @cached_property
    def _noises(self) -> Array:
        return np.minimum(4 * EPSILON * (1 + payoff_sizes(self._game) / self._divisors), 1e-5)

    @cached_property
    def _at_uniform(self) -> tuple[Array, Blocks]:
        return self._in_units(1 / self._blocks.counts[self._blocks.owners])

    def _in_units(self, center: Array) -> tuple[Array, Blocks]:
        gains, centred = split_at(self._blocks, center)
        divisors = centred.per_entry(self._divisors[centred.pairs[:, 0]])
        return gains / self._divisors[centred.owners], centred.holding(centred.entries / divisors)

    def _defects(self, weights: Array) -> tuple[float, float]:
        """The game's defect, and that of the worst player or edge, which many others would hide."""
        masses, center = masses_and_center(self._blocks, weights)
        gains, interactions = self._in_units(center)
        stakes = masses / masses.max() * self._spreads
        misfits, worst_edge = _edge_misfit(interactions, stakes)
        violation = PairwiseFunction(stakes[interactions.owners] * gains, misfits)
        whole = largest_value(violation) / (stakes.sum() or 1.0)
        return min(float(whole), 1.0), max(worst_edge, float(np.abs(gains).max()))


def _edge_misfit(interactions: Blocks, stakes: Array) -> tuple[Blocks, float]:
    """m_i Ā_ij + m_j Ā_jiᵀ, and its largest entry relative to the two players' stakes."""
    own, other = (interactions.per_entry(stakes[side]) for side in interactions.pairs.T)
    misfits = own * interactions.entries + other * interactions.mirrored()
    relative = np.abs(misfits) / np.where(own + other > 0, own + other, 1.0)
    return interactions.holding(misfits), float(relative.max(initial=0.0))


def _columns(rows: "csr_array", kept: Indices) -> "csr_array":
    """`rows[:, kept]` for sorted `kept`, in a time that does not grow with the other columns."""
    from scipy.sparse import csr_array

    places = np.searchsorted(kept, rows.indices).clip(max=kept.size - 1)
    entries = np.where(kept[places] == rows.indices, rows.data, 0.0)
    return csr_array((entries, places.astype(np.int32), rows.indptr), shape=(kept.size,) * 2)
