"""A run in a few numbers."""

from pathlib import Path
from typing import Any

from harmonic_env.arena.result import Result
from harmonic_env.cli.output import tensorboard_command
from harmonic_env.games.game import Game, title
from harmonic_env.games.shapes import Array
from harmonic_env.games.validation import checked_profile
from harmonic_env.studies.specs import parse_strategy, random_start


def summarise(result: Result, log_dir: Path) -> dict[str, Any]:
    return {
        "game": title(result.game),
        "name": result.config["name"],
        "status": result.status,
        "engine": result.engine,
        "seed": result.config["seed"],
        "rounds": result.rounds[-1],
        "nash_gap": result.nash_gap[-1],
        "cce_gap": result.cce_gap[-1],
        "regret": result.regret[-1],
        "regret_bound": result.regret_bound,
        "queries": result.queries[-1],
        "strategies": [strategy[-1] for strategy in result.strategies],
        "agents": result.config["agents"],
        "folder": result.folder,
        "tensorboard": tensorboard_command(log_dir),
    }


def read_start(texts: list[str] | None, game: Game, seed: int) -> list[Array]:
    if not texts:
        return random_start(game.shape, seed)
    if texts == ["uniform"]:
        texts = texts * game.num_players
    if len(texts) != game.num_players:
        raise ValueError(
            f"give --start once for each of {game.num_players} players, not {len(texts)}"
        )
    strategies = [parse_strategy(t) or [1 / n] * n for t, n in zip(texts, game.shape, strict=True)]
    try:
        return checked_profile(strategies, game.shape)
    except ValueError as error:
        raise ValueError(f"bad start: {error}") from None
