"""Games that do not change: by name, by recipe and from files."""

import inspect
import os
import re
from pathlib import Path

from harmonic_env._arguments import check_options, parse_real, split_options
from harmonic_env._files import PathLike
from harmonic_env._text import unknown
from harmonic_env.games.base import BaseGame, names_of
from harmonic_env.games.catalog import CATALOG
from harmonic_env.games.formats.files import EXTENSIONS, checked_extension, read_game
from harmonic_env.games.game import Game, with_names
from harmonic_env.games.generators import random_game, random_harmonic
from harmonic_env.games.networks.generators import random_network
from harmonic_env.games.networks.network import AnyGame, NetworkGame
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.games.structure.measure import with_measure
from harmonic_env.games.suite_games import tuning_game
from harmonic_env.games.validation import checked_measure

_COUNTS = re.compile(r"\d{1,100}([x×X]\d{1,100})*")


def fixed_game(source: PathLike | BaseGame, seed: int) -> AnyGame:
    if isinstance(source, Game | NetworkGame):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_spec(os.fspath(source), seed)
    raise TypeError(f"expected a Game, a game's name or a path, got {type(source).__name__}")


def parse_measure(text: str, shape: Shape) -> list[Array]:
    """Read `1,5x2,3`: a list of weights, or `uniform`, for each player or for all alike."""
    lists = [part.strip(" []()") for part in re.split("[x×;]", text)]
    if len(lists) not in (1, len(shape)):
        raise ValueError(
            f"expected weights once for all players or once for each of {len(shape):,}, got "
            f"{len(lists)} lists"
        )
    weights = [
        [1.0] * count
        if own == "uniform"
        else [parse_real(entry, "a weight") for entry in own.replace(",", " ").split()]
        for own, count in zip(lists * (len(shape) // len(lists)), shape, strict=True)
    ]
    return checked_measure(weights, shape)


def _from_spec(spec: str, seed: int) -> AnyGame:
    name, options = split_source(spec)
    kind, _, detail = name.partition(":")
    is_file = Path(name).suffix.lower() in EXTENSIONS
    if kind == "random" and not is_file:
        return _from_recipe(detail, options, seed)
    if kind == "network" and not is_file:
        return _from_network_recipe(detail, options, seed)
    if kind == "suite" and not is_file:
        check_options(options, ("seed",), "suite game")
        return tuning_game(detail, _seed(options, seed))
    if is_file or name in CATALOG:
        weights = options.pop("measure", None)
        game = read_game(Path(name), options) if is_file else _from_catalog(name, options, spec)
        return game if weights is None else with_measure(game, parse_measure(weights, game.shape))
    if Path(name).suffix:
        checked_extension(Path(name))  # raises, naming the extensions that there are
    if kind in CATALOG:
        raise ValueError(f"cannot read {spec!r}: options are written as siege:cost=2")
    raise ValueError(f"{unknown('game', name, CATALOG)}; or random:3x3, or a file")


def split_source(spec: str) -> tuple[str, dict[str, str]]:
    """Return the name or path, and its options. A path that ends in an extension has none."""
    return (spec, {}) if Path(spec).suffix.lower() in EXTENSIONS else split_options(spec)


def is_unseeded_recipe(spec: str) -> bool:
    is_recipe = spec.startswith(("random:", "network:", "suite:"))
    return is_recipe and "seed" not in split_options(spec)[1]


def _from_catalog(name: str, options: dict[str, str], spec: str) -> Game:
    check_options(options, [*inspect.signature(CATALOG[name]).parameters, "measure"], name)
    game = CATALOG[name](**{key: parse_real(value, key) for key, value in options.items()})
    return with_names(game.payoffs, names_of(game) | {"name": spec})


def _from_recipe(counts: str, options: dict[str, str], seed: int) -> Game:
    check_options(options, ("seed", "measure", "potentialness"), "random game")
    if not _COUNTS.fullmatch(counts):
        raise ValueError(f"a random game needs a shape, as in random:3x4x2:seed=7; got {counts!r}")
    shape = [int(count) for count in re.split("[x×X]", counts)]
    seed = _seed(options, seed)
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
        _seed(options, seed),
        degree=_whole(options["degree"], "the degree") if "degree" in options else None,
        measure=options.get("measure"),
    )


def _seed(options: dict[str, str], default: int) -> int:
    return _whole(options["seed"], "the seed") if "seed" in options else default


def _whole(text: str, what: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{what} must be a whole number from 0, got {text!r}")
    return int(text)
