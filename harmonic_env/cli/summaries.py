"""A run in a few numbers."""

from pathlib import Path
from typing import Any

from harmonic_env.cli.output import tensorboard_command
from harmonic_env.games.base import title
from harmonic_env.results.result import Result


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
