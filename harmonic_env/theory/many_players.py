"""Players who are alike, taken as one batch, since a call for each of thousands is slow."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from harmonic_agents import Regularizer
from harmonic_agents.regularizers.base import for_batches
from harmonic_env.games.shapes import MAX_PLAYERS


def are_many(players: int) -> bool:
    """Whether there are more players than any dense game has."""
    return players > MAX_PLAYERS


def alike(
    regularizers: Sequence[Regularizer], shape: Sequence[int], most: int = 4_096
) -> Iterator[tuple[Regularizer, list[int]]]:
    """Batches of up to `most` players with equal regularizers and action counts.

    Only a regularizer that takes batches has more than one player.
    """
    batches = defaultdict(list)
    for player, (h, count) in enumerate(zip(regularizers, shape, strict=True)):
        if for_batches(h) is not h:
            yield h, [player]
        else:
            settings = (v if isinstance(v, float | int | str) else id(v) for v in vars(h).values())
            batches[count, type(h), *settings].append(player)
    for players in batches.values():
        for first in range(0, len(players), most):
            yield regularizers[players[0]], players[first : first + most]
