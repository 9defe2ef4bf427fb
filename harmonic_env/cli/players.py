"""Options that are given once for all players, or once for each."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from harmonic_env.games.base import BaseGame, SomeGame, title
from harmonic_env.games.loading import parse_measure
from harmonic_env.games.shapes import Array
from harmonic_env.games.structure.measure import with_measure
from harmonic_env.games.validation import checked_profile
from harmonic_env.lineups.registry import parse_strategy
from harmonic_env.lineups.starts import RANDOM, random_start

Measure = Annotated[
    list[str] | None,
    Option(
        metavar="W,W,..",
        help="Your own harmonic measure: weights or 'uniform', for all players or each, or a .json "
        "file with a list a player. Default: searched for.",
    ),
]


def for_each_player(texts: list[str], game: BaseGame, option: str) -> list[str]:
    if len(texts) not in (1, game.num_players):
        raise ValueError(
            f"{title(game)} has {game.num_players} players: give --{option} once for all or once "
            f"for each, not {len(texts)} times"
        )
    return texts * game.num_players if len(texts) == 1 else texts


def read_start(texts: list[str] | None, game: BaseGame, seed: int) -> list[Array]:
    if not texts or texts == [RANDOM]:
        return random_start(game.shape, seed)
    pairs = zip(for_each_player(texts, game, "start"), game.shape, strict=True)
    strategies = [parse_strategy(text) or [1 / count] * count for text, count in pairs]
    try:
        return checked_profile(strategies, game.shape)
    except ValueError as error:
        raise ValueError(f"bad start: {error}") from None


def read_measure(texts: list[str] | None, game: SomeGame) -> SomeGame:
    """The game, carrying the user's measure if there is one, so that all the theory follows it."""
    if not texts:
        return game
    try:
        if len(texts) == 1 and texts[0].lower().endswith(".json"):
            return with_measure(game, _measure_in(Path(texts[0]).expanduser()))
        return with_measure(game, parse_measure(";".join(texts), game.shape))
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"bad measure: {error}") from None


def _measure_in(path: Path) -> Any:
    """A list a player, alone or under `measure`, as `inspect --json` prints it."""
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    measure = content.get("measure") if isinstance(content, dict) else content
    if not isinstance(measure, list):
        raise ValueError(f"{path} holds no list of weights a player, alone or under 'measure'")
    return measure
