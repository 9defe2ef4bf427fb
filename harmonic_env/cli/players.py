"""Options that are given once for all players, or once for each."""

from harmonic_env.games.base import title
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array
from harmonic_env.games.validation import checked_profile
from harmonic_env.studies.built_in import parse_strategy
from harmonic_env.studies.specs import random_start


def for_each_player(texts: list[str], game: Game, option: str) -> list[str]:
    if len(texts) not in (1, game.num_players):
        raise ValueError(
            f"{title(game)} has {game.num_players} players: give --{option} once for all or once "
            f"for each, not {len(texts)} times"
        )
    return texts * game.num_players if len(texts) == 1 else texts


def read_start(texts: list[str] | None, game: Game, seed: int) -> list[Array]:
    if not texts:
        return random_start(game.shape, seed)
    pairs = zip(for_each_player(texts, game, "start"), game.shape, strict=True)
    strategies = [parse_strategy(text) or [1 / count] * count for text, count in pairs]
    try:
        return checked_profile(strategies, game.shape)
    except ValueError as error:
        raise ValueError(f"bad start: {error}") from None
