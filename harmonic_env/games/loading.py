"""`load_game`: from whatever names a game to the game."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, TypeGuard, cast

from numpy.typing import ArrayLike

from harmonic_env._arguments import check_options, one_of, parse_real, split_options
from harmonic_env._files import PathLike
from harmonic_env.games.base import BaseGame
from harmonic_env.games.changing import DEFAULT_TURN, ChangingGame, games_in_turn
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.games.sources import fixed_game, is_unseeded_recipe, parse_measure, split_source
from harmonic_env.games.structure.measure import with_measure

__all__ = ["LoadedGame", "is_drawn_by_seed", "load_game", "parse_measure", "split_source"]

LoadedGame: TypeAlias = AnyGame | ChangingGame

_CHANGING = "changing:"
_CHANGING_OPTION = re.compile(r"[:,]\s*(?=(?:every|blend)=)")
_PLUS = re.compile(r"(?<!\de)\+|\+(?!\d)")  # but not the sign in 1e+3
_CHANGING_EXAMPLE = "changing:siege+matching-pennies:every=500,blend=true"


def load_game(
    source: PathLike | BaseGame, *, seed: int = 0, measure: Sequence[ArrayLike] | None = None
) -> LoadedGame:
    """Return the game that `source` names. A game passes through.

    | Source | Such as |
    | --- | --- |
    | A catalog name | `"siege"`, `"siege:cost=2"` |
    | A random game | `"random:3x4x2:seed=7"`, with `measure=` and `potentialness=` too |
    | A network | `"network:ring:players=100"`, with the other arguments of `random_network` |
    | A game like the evaluation's, to tune on | `"suite:steep-10x10:seed=7"` |
    | A file | `"g.csv"`, with options such as `:encoding=` and `:matrix=` where it is ambiguous |
    | A `ChangingGame` | `"changing:siege+g.csv:every=500,blend=true"`: dense games joined by `+` |

    Args:
        seed: for a recipe that has no seed of its own. Of the K games in a changing one, game k
            gets K·seed + k, so that all differ.
        measure: a harmonic measure of the game, one positive array a player. It is checked, and
            then rates, bounds and energy use it in place of the one that a search would find.
            A name or a path takes it as an option too: `"siege:measure=1,5x2,3"`.

    Examples:
        >>> he.load_game("siege").payoffs[0].tolist()
        [[-3.0, 2.0], [0.0, 0.0]]
        >>> he.load_game("random:3x4x2:seed=7").shape
        (3, 4, 2)
    """
    game: LoadedGame
    if isinstance(source, ChangingGame):
        game = source
    elif _names_changing_game(source):
        game = _changing_game(source, seed)
    else:
        game = fixed_game(source, seed)
    return game if measure is None else with_measure(game, measure)


def is_drawn_by_seed(source: PathLike | BaseGame) -> bool:
    """Whether the game depends on the `seed` given to `load_game`."""
    if _names_changing_game(source):
        return any(map(is_unseeded_recipe, _split_changing(source)[0]))
    return isinstance(source, str) and is_unseeded_recipe(source)


def _names_changing_game(source: object) -> TypeGuard[str]:
    if not (isinstance(source, str) and f"{source}:".startswith(_CHANGING)):
        return False
    return "+" in source or not Path(source).is_file()


def _changing_game(spec: str, seed: int) -> ChangingGame:
    sources, options = _split_changing(spec)
    games = games_in_turn(sources, seed)
    every = parse_real(options.get("every", str(DEFAULT_TURN)), "every")
    blend = one_of(options.get("blend", "false").lower(), ("true", "false"), "value of blend")
    return ChangingGame(games, cast(int, every), blend == "true")


def _split_changing(spec: str) -> tuple[list[str], dict[str, str]]:
    """The games' own sources, and the options of the whole, which come last."""
    joined, *rest = _CHANGING_OPTION.split(spec, maxsplit=1)
    sources = [source.strip() for source in _PLUS.split(joined.removeprefix(_CHANGING))]
    if len(sources) < 2 or not all(sources):
        raise ValueError(
            f"cannot read {spec!r}: write two or more games joined by +, and then the options, "
            f"as in {_CHANGING_EXAMPLE}"
        )
    options = split_options(":".join(["", *rest]))[1]
    check_options(options, ("every", "blend"), "changing game")
    return sources, options
