"""Rows and columns that only sum up the others, as the margins of a pivot table do."""

import re
from collections.abc import Collection

import numpy as np

from harmonic_env.tables.cells import is_value, is_word
from harmonic_env.tables.labels import TOTAL, Labels, label_keys
from harmonic_env.tables.shapes import Array

_ROUNDING = 0.01
_EVERY_ACTION = re.compile(r"\ball\b|^(\*|null|na|nan)$", re.I)


def without_totals(
    matrix: Array, own: list[str] | None, others: list[str] | None, keep: Collection[str]
) -> list[int]:
    """The rows that are not totals or averages."""
    everything = list(range(len(matrix)))
    kept = [k for k, label in enumerate(own or []) if label in keep or not TOTAL.search(label)]
    if not own or not 2 <= len(kept) < len(own):
        return everything
    if others and set(label_keys([own[k] for k in kept])) == set(label_keys(others)):
        return kept
    return kept if kept == everything[:-1] and adds_up(matrix, 2 * _ROUNDING) else everything


def adds_up(matrix: Array, tolerance: float = _ROUNDING) -> bool:
    """Whether the last row is the sum or the mean of the others."""
    if np.isnan(matrix[-1]).all():
        return False
    known = ~np.isnan(matrix[:-1])
    sums = np.where(known, matrix[:-1], 0).sum(axis=0)
    return any(
        (np.isclose(matrix[-1], summary, rtol=tolerance) | np.isnan(matrix[-1])).all()
        for summary in (sums, sums / np.maximum(known.sum(axis=0), 1))
    )


def totals_in(labels: Labels) -> list[str]:
    """The labels that sound like totals, whatever their numbers."""
    return [label for own in labels if own and own[2:] for label in own if TOTAL.search(label)]


def margins_in(payoffs: Array, labels: Labels) -> list[str]:
    """The labels that sound like totals, and whose payoffs could be such."""
    return [
        label
        for player, own in enumerate(labels)
        if own and own[1:]
        for action, label in enumerate(own)
        if TOTAL.search(label) and _could_sum_up(_row_an_action(payoffs, player), action)
    ]


def unnamed_margins(payoffs: Array, labels: Labels) -> list[str]:
    """A last action that all players have and that adds up the others, such as `Gesamt`."""
    lasts = {own[-1] if own and own[2:] else "" for own in labels}
    if len(labels) == 1 or len(lasts) > 1 or not is_word(last := lasts.pop()):
        return []
    are_sums = all(adds_up(_row_an_action(payoffs, player)) for player in range(len(labels)))
    return [last] if are_sums and payoffs.min() < payoffs.max() else []


def margins_of_one_player(payoffs: Array, labels: Labels, may_be_saved_game: bool) -> list[str]:
    """A last action that adds up one player's others, and is no copy of any of them.

    In a game that we saved, it must also be named as R, SQL or a spreadsheet would name a margin.
    """
    found = []
    for player, own in enumerate(labels):
        if not own or len(own) < 3 or is_value(own[-1]):
            continue
        if may_be_saved_game and not _EVERY_ACTION.search(own[-1]):
            continue
        rows = _row_an_action(payoffs, player)
        is_copy = np.isclose(rows[:-1], rows[-1], rtol=2 * _ROUNDING, atol=0).all(axis=1).any()
        if rows.shape[1] > 2 and not is_copy and adds_up(rows):
            found.append(own[-1])
    return found


def _row_an_action(payoffs: Array, player: int) -> Array:
    return np.moveaxis(payoffs, 1 + player, 0).reshape(payoffs.shape[1 + player], -1)


def _could_sum_up(matrix: Array, row: int) -> bool:
    """Whether a row is the sum of the others, or lies between them as any mean does."""
    own, others = matrix[row], np.delete(matrix, row, axis=0)
    slack = _ROUNDING * np.abs(matrix).max()
    is_between = (others.min(axis=0) - slack <= own) & (own <= others.max(axis=0) + slack)
    return bool(is_between.all()) or adds_up(np.vstack([others, own]))
