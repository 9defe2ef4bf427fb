"""What a stored result says of its origin."""

import platform
from functools import cache

from harmonic_env._version import __version__
from harmonic_env.games.base import BaseGame, names_of
from harmonic_env.games.changing import ChangingGame
from harmonic_env.results.setup import Config


def describe_game(game: BaseGame) -> Config:
    described = {**names_of(game), "shape": list(game.shape)}
    if isinstance(game, ChangingGame):
        games = list(map(names_of, game.games))
        described["changes"] = {"every": game.every, "blend": game.blend, "games": games}
    return described


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "pettingzoo")}
    return {"harmonic-env": __version__, "python": platform.python_version(), **libraries}
