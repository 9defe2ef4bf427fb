"""The Nash gaps of all steps of a run, by the count of queries: what its two scores need.

Steps are summed in groups that end where a window of a score does. Where those are is known before
play if agents probe never, always or only at first, as all in the compiled engine do.
"""

import math
from typing import NamedTuple

import numpy as np

from harmonic_env.engines.match import StepReport
from harmonic_env.engines.policies import Seat
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import Counts, Records
from harmonic_env.studies.scoring import window_edges

_MOST_GROUPS, _MOST_SUMS = 200_000, 4_000_000  # for one row, and for all
_WAITING_ENTRIES, _MOST_WAITING = 100_000, 512


class Gaps(NamedTuple):
    """K groups of steps, in one game or in B."""

    means: Array  # (K,) or (B, K)
    queries: Counts  # the most that any seat had made by the group's last step
    counts: Counts  # of steps


class StepGaps(NamedTuple):
    moves: Gaps
    probes: Gaps

    def together(self) -> Gaps:
        return Gaps(*(np.concatenate(parts, axis=-1) for parts in zip(*self, strict=True)))


def rounds_at_edges(rounds: int) -> Counts:
    """The rounds to record, so that `recorded_gaps` has no group on two sides of an edge."""
    never, once, always = map(window_edges, _usual_budgets(rounds))
    # An odd edge lies between a round's probe and its move, so that round is a group of its own.
    return np.concatenate([never, once - 1, always // 2, (always + 1) // 2]).clip(1, rounds)


def recorded_gaps(records: Records) -> StepGaps:
    """Of an engine that takes no steps. One that plays probes sums their gaps in a last column."""
    assert records.sums is not None
    queries, moves = records.queries.max(axis=-1), np.diff(records.rounds, prepend=0)
    probes = np.diff(queries, prepend=0) - moves
    has_probe_sums = records.sums.shape[-1] > 1 + records.queries.shape[-1]
    probe_sums = (
        records.sums[..., -1] if has_probe_sums else np.full_like(records.sums[..., 0], np.nan)
    )
    return StepGaps(
        _averaged(records.sums[..., 0], queries, moves),
        _averaged(probe_sums, queries - 1, probes),
    )


class GapWatcher:
    """Hears the env engine's steps. Since an agent may probe at will, groups are as small as
    memory allows: single steps, but in long runs of large batches.

    Args:
        rows: of a batch of games; None for one game, where a seat's rows would be its players.
    """

    def __init__(self, rounds: int, rows: int | None) -> None:
        groups = min(_MOST_GROUPS, _MOST_SUMS // (rows or 1))
        spread = np.arange(0, 2 * rounds, math.ceil(2 * rounds / groups))
        edges = np.union1d(spread, [window_edges(budget) for budget in _usual_budgets(rounds)])
        self._moves, self._probes = _Sums(edges, rows), _Sums(edges, rows)
        self._probes_by_seat: dict[Seat, int] = {}
        self._most_probes = 0

    def hear(self, step: StepReport) -> None:
        if not step.probers:
            self._moves.add(step, step.round + self._most_probes)
            return
        for seat in step.probers:
            self._probes_by_seat[seat] = self._probes_by_seat.get(seat, 0) + 1
        self._most_probes = max(self._probes_by_seat.values())
        self._probes.add(step, step.round + self._most_probes - 1)

    def gaps(self) -> StepGaps:
        return StepGaps(self._moves.gaps(), self._probes.gaps())


class _Sums:
    """Small steps wait and are measured together, which costs far less than one by one."""

    def __init__(self, edges: Counts, rows: int | None) -> None:
        self._edges, self._rows = edges, rows
        self._sums = np.zeros((len(edges), rows) if rows else len(edges))
        self._queries, self._counts = np.zeros((2, len(edges)), np.int64)
        self._waiting: list[tuple[list[Array], list[Array], int]] = []
        self._room = 0

    def add(self, step: StepReport, queries: int) -> None:
        if not self._room:
            entries = sum(x.size for x in step.profile)
            self._room = min(_MOST_WAITING, math.ceil(_WAITING_ENTRIES / entries))
        self._waiting.append((step.profile, step.field, queries))
        if len(self._waiting) == self._room:
            self._settle()

    def gaps(self) -> Gaps:
        self._settle()
        return _averaged(self._sums.T, self._queries, self._counts)

    def _settle(self) -> None:
        if not self._waiting:
            return
        profiles, fields, queries = zip(*self._waiting, strict=True)
        by_seat = zip(zip(*profiles, strict=True), zip(*fields, strict=True), strict=True)
        gaps = np.sum([_seat_gaps(x, v) for x, v in by_seat], axis=0)
        if not self._rows:
            gaps = gaps.reshape(len(queries), -1).sum(axis=1)
        groups = self._edges.searchsorted(queries)
        np.add.at(self._sums, groups, gaps)
        np.add.at(self._counts, groups, 1)
        np.maximum.at(self._queries, groups, queries)
        self._waiting = []


def _seat_gaps(strategies: tuple[Array, ...], payoffs: tuple[Array, ...]) -> Array:
    """(Q,) or (Q, rows), from Q steps. Any rows go last, where they already are in memory."""
    x, v = np.array([each.T for each in strategies]), np.array([each.T for each in payoffs])
    gaps: Array = np.einsum("qa...,qa...->q...", v.max(axis=1, keepdims=True) - v, x)
    return gaps


def _averaged(sums: Array, queries: Counts, counts: Counts) -> Gaps:
    """Each row lies in one piece of memory, so that it is summed alike in any batch."""
    used = np.flatnonzero(counts)
    return Gaps(np.ascontiguousarray(sums[..., used] / counts[used]), queries[used], counts[used])


def _usual_budgets(rounds: int) -> tuple[int, int, int]:
    """The queries of agents that probe never, only at first, and always."""
    return rounds, rounds + 1, 2 * rounds
