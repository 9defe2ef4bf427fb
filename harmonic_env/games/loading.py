"""Games by name, by recipe and from files."""

import inspect
import os
import re
from pathlib import Path

from harmonic_env._arguments import check_options, parse_real, split_options
from harmonic_env._files import PathLike
from harmonic_env._text import unknown
from harmonic_env.games.base import names_of
from harmonic_env.games.catalog import CATALOG
from harmonic_env.games.formats.files import EXTENSIONS, checked_extension, read_game
from harmonic_env.games.game import Game, with_names
from harmonic_env.games.generators import random_game, random_harmonic


def load_game(source: PathLike | Game, *, seed: int = 0) -> Game:
    """Return the game that `source` names.

    Args:
        source: a catalog name (`"siege"`, `"siege:cost=2"`), a recipe (`"random:3x4x2:seed=7"`,
            with `measure=` and `potentialness=` too), or a file's path (`"g.csv"`, with
            `:encoding=` and `:decimal=` where the file is ambiguous). A `Game` passes through.
        seed: for a recipe that has no seed of its own.
    """
    if isinstance(source, Game):
        return source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a Game, a game's name or a path, got {type(source).__name__}")
    spec = os.fspath(source)
    name, options = split_source(spec)
    if Path(name).suffix.lower() in EXTENSIONS:
        return read_game(Path(name), options)
    if name in CATALOG:
        return _from_catalog(name, options, spec)
    if name.partition(":")[0] == "random":
        return _from_recipe(name.partition(":")[2], options, seed)
    if Path(name).suffix:
        checked_extension(Path(name))  # raises, naming the extensions that there are
    if name.partition(":")[0] in CATALOG:
        raise ValueError(f"cannot read {spec!r}: options are written as siege:cost=2")
    raise ValueError(f"{unknown('game', name, CATALOG)}; or random:3x3, or a file")


def split_source(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name or path, and its options. A path that ends in an extension has none."""
    return (spec, {}) if Path(spec).suffix.lower() in EXTENSIONS else split_options(spec)


def is_drawn_by_seed(source: PathLike | Game) -> bool:
    """Whether the game depends on the `seed` given to `load_game`."""
    return (
        isinstance(source, str)
        and source.startswith("random:")
        and "seed" not in split_options(source)[1]
    )


def _from_catalog(name: str, options: dict[str, str], spec: str) -> Game:
    check_options(options, inspect.signature(CATALOG[name]).parameters, name)
    game = CATALOG[name](**{key: parse_real(value, key) for key, value in options.items()})
    return with_names(game.payoffs, names_of(game) | {"name": spec})


def _from_recipe(counts: str, options: dict[str, str], seed: int) -> Game:
    check_options(options, ("seed", "measure", "potentialness"), "random game")
    if not re.fullmatch(r"\d{1,100}([x×X]\d{1,100})*", counts):
        raise ValueError(f"a random game needs a shape, as in random:3x4x2:seed=7; got {counts!r}")
    shape = [int(count) for count in re.split("[x×X]", counts)]
    if "seed" in options:
        if not options["seed"].isdecimal():
            raise ValueError(f"the seed must be a whole number from 0, got {options['seed']!r}")
        seed = int(options["seed"])
    if "potentialness" in options:
        potentialness = parse_real(options["potentialness"], "potentialness")
        return random_game(shape, potentialness, seed, options.get("measure"))
    return random_harmonic(shape, seed, options.get("measure"))
