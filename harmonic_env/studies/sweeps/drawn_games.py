"""The games of a recipe, drawn once in each process, and not again for every line-up."""

from functools import lru_cache

from harmonic_env.games.loading import LoadedGame, load_game
from harmonic_env.studies.sweeps.grid import Cell

_MOST_KEPT, _MOST_ENTRIES = 2_048, 2_000  # games, and payoffs in each: about 30 MB in all


def game_of_seed(cell: Cell, seed: int) -> LoadedGame:
    if not isinstance(cell.source, str):
        return cell.source
    if cell.entries > _MOST_ENTRIES:
        return load_game(cell.source, seed=seed)
    return _drawn(cell.source, seed, cell.record.payoffs_checksum)


@lru_cache(_MOST_KEPT)
def _drawn(recipe: str, seed: int, payoffs_checksum: str) -> LoadedGame:
    """The checksum is part of the key, since a recipe may name a file, and that may change."""
    return load_game(recipe, seed=seed)
