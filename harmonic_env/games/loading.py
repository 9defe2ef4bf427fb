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
from harmonic_env.games.networks.generator import random_network
from harmonic_env.games.networks.network import AnyGame, NetworkGame

_COUNTS = re.compile(r"\d{1,100}([x×X]\d{1,100})*")


def load_game(source: PathLike | AnyGame, *, seed: int = 0) -> AnyGame:
    """Return the game that `source` names.

    Args:
        source: a catalog name (`"siege"`, `"siege:cost=2"`), a recipe (`"random:3x4x2:seed=7"`,
            with `measure=` and `potentialness=` too; `"network:ring:players=100"`, with the
            other arguments of `random_network`), or a file's path (`"g.csv"`, with
            `:encoding=` and `:decimal=` where the file is ambiguous). A `Game` passes through.
        seed: for a recipe that has no seed of its own.
    """
    if isinstance(source, Game | NetworkGame):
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
    if name.partition(":")[0] == "network":
        return _from_network_recipe(name.partition(":")[2], options, seed)
    if Path(name).suffix:
        checked_extension(Path(name))  # raises, naming the extensions that there are
    if name.partition(":")[0] in CATALOG:
        raise ValueError(f"cannot read {spec!r}: options are written as siege:cost=2")
    raise ValueError(f"{unknown('game', name, CATALOG)}; or random:3x3, or a file")


def split_source(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name or path, and its options. A path that ends in an extension has none."""
    return (spec, {}) if Path(spec).suffix.lower() in EXTENSIONS else split_options(spec)


def is_drawn_by_seed(source: PathLike | AnyGame) -> bool:
    """Whether the game depends on the `seed` given to `load_game`."""
    return (
        isinstance(source, str)
        and source.startswith(("random:", "network:"))
        and "seed" not in split_options(source)[1]
    )


def _from_catalog(name: str, options: dict[str, str], spec: str) -> Game:
    check_options(options, inspect.signature(CATALOG[name]).parameters, name)
    game = CATALOG[name](**{key: parse_real(value, key) for key, value in options.items()})
    return with_names(game.payoffs, names_of(game) | {"name": spec})


def _from_recipe(counts: str, options: dict[str, str], seed: int) -> Game:
    check_options(options, ("seed", "measure", "potentialness"), "random game")
    if not _COUNTS.fullmatch(counts):
        raise ValueError(f"a random game needs a shape, as in random:3x4x2:seed=7; got {counts!r}")
    shape = [int(count) for count in re.split("[x×X]", counts)]
    if "seed" in options:
        seed = _whole(options["seed"], "the seed")
    if "potentialness" in options:
        potentialness = parse_real(options["potentialness"], "potentialness")
        return random_game(shape, potentialness, seed, options.get("measure"))
    return random_harmonic(shape, seed, options.get("measure"))


def _from_network_recipe(graph: str, options: dict[str, str], seed: int) -> NetworkGame:
    check_options(options, ("players", "actions", "degree", "seed", "measure"), "network")
    if not graph:
        raise ValueError("a network needs a graph, as in network:ring:players=100")
    actions = options.get("actions", "3")
    if not _COUNTS.fullmatch(actions):
        raise ValueError(f"actions must be one count, or one a player as in 2x3x2; got {actions!r}")
    counts = [int(count) for count in re.split("[x×X]", actions)]
    return random_network(
        graph,
        _whole(options["players"], "the number of players") if "players" in options else None,
        counts if len(counts) > 1 else counts[0],
        _whole(options["seed"], "the seed") if "seed" in options else seed,
        degree=_whole(options["degree"], "the degree") if "degree" in options else None,
        measure=options.get("measure"),
    )


def _whole(text: str, what: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{what} must be a whole number from 0, got {text!r}")
    return int(text)
