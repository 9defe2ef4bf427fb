"""`load_game`: from whatever names a game to the game."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from harmonic_env._files import PathLike
from harmonic_env.games.base import BaseGame
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.games.sources import fixed_game, is_drawn_by_seed, parse_measure, split_source
from harmonic_env.games.structure.measure import with_measure

__all__ = ["is_drawn_by_seed", "load_game", "parse_measure", "split_source"]


def load_game(
    source: PathLike | BaseGame, *, seed: int = 0, measure: Sequence[ArrayLike] | None = None
) -> AnyGame:
    """Return the game that `source` names.

    Args:
        source: a catalog name (`"siege"`, `"siege:cost=2"`), a recipe (`"random:3x4x2:seed=7"`,
            with `measure=` and `potentialness=` too; `"network:ring:players=100"`, with the
            other arguments of `random_network`; `"suite:steep-10x10:seed=7"`, a game like the
            evaluation's, to tune on), or a file's path (`"g.csv"`, with options such as
            `:encoding=` and `:matrix=` where the file is ambiguous). A game passes through.
        seed: for a recipe that has no seed of its own.
        measure: a harmonic measure of the game, one positive array a player. It is checked, and
            then rates, bounds and energy use it in place of the one that a search would find.
            A name or a path takes it as an option too: `"siege:measure=1,5x2,3"`.
    """
    game = fixed_game(source, seed)
    return game if measure is None else with_measure(game, measure)
