"""A result as the named arrays of `result.npz`, and back."""

from pathlib import Path

import numpy as np

from harmonic_agents.regularizers import REGULARIZERS
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.results.constant_rates import ConstantRatePlay
from harmonic_env.results.integrity import check_arrays, check_game, length_of, required
from harmonic_env.results.records import Records, Stops, Trajectory, columns
from harmonic_env.results.result import Result, Results, recorded, records_of, setup_of
from harmonic_env.results.setup import BY_ROW, Config, KnownSetup, RowSettings
from harmonic_env.results.stored_games import (
    Arrays,
    batch_from,
    game_arrays,
    game_from,
    packed,
    unpacked,
)

_REGULARIZERS = {kind.__name__: kind for kind in REGULARIZERS.values()}
_RATE_TERMS = ("regularizers", "rates", "first_scores", "follows_theorem", "scores")
_STATUSES = ("completed", "converged", "interrupted", "failed")
_SETTING = "setting"


def result_arrays(result: Result | Results) -> Arrays:
    records = records_of(result)
    arrays = game_arrays(setup_of(result).game) | {
        "status": result.status,
        "rounds": result.rounds,
        "nash_gap": result.nash_gap,
        "average_gap": result.average_gap,
        "regret": result.regret,
        "swap_regret": result.swap_regret,
        "reward": result.reward,
        "queries": records.queries,
        "strategies": recorded(result, "strategies"),
        "average_strategies": records.average,
        "drawing_players": np.array(records.drawing_players, np.int64),
    }
    if isinstance(result, Results):
        arrays |= _batch_arrays(result)
    else:
        arrays |= {"regret_bound": result.regret_bound, "energy": result.energy}
        arrays |= _prefixed("trail", records.trajectory)
    return {name: values for name, values in arrays.items() if values is not None}


def result_from(arrays: Arrays, config: Config, folder: Path, version: int) -> Result | Results:
    check_arrays(arrays, {"status": ()}, "U")
    if (status := str(arrays["status"])) not in _STATUSES:
        raise ValueError(f"the status is {status!r:.40}")
    result: Result | Results
    if "games" in arrays or "num_envs" in config:
        setup = _batch_setup(arrays, config)
        result = Results(setup, _records(arrays, setup, version), status, folder)
    else:
        setup = KnownSetup(game_from(arrays, config["game"]), config)
        result = Result(setup, _records(arrays, setup, version), status, folder)
        derived = {"regret_bound": (setup.game.num_players,), "energy": result.rounds.shape}
        check_arrays(arrays, {name: shape for name, shape in derived.items() if name in arrays})
        vars(result).update({name: arrays.get(name) for name in derived})
    if version > 1:
        check_arrays(arrays, {"average_gap": result.nash_gap.shape})
    result.average_gap = arrays.get("average_gap")
    return result


def _batch_arrays(results: Results) -> Arrays:
    """A game's energy and bound take a search for its measure, so only their terms are kept."""
    setup = setup_of(results)
    arrays: Arrays = {"averages_so_far": recorded(results, "averages")}
    arrays |= _prefixed("stop", records_of(results).stops)
    arrays |= {f"{_SETTING}.{i}.{name}": rows for (i, name), rows in setup.row_settings.items()}
    constant_rates = setup.constant_rates
    if constant_rates and all(
        type(h) in _REGULARIZERS.values() for h in constant_rates.regularizers
    ):
        arrays |= {
            "regularizers": packed(
                [(type(h).__name__, vars(h)) for h in constant_rates.regularizers]
            ),
            "rates": constant_rates.rates,
            "first_scores": constant_rates.first_scores,
            "follows_theorem": np.array(constant_rates.follows_theorem),
            "scores": recorded(results, "scores"),
        }
    return arrays


def _batch_setup(arrays: Arrays, config: Config) -> KnownSetup:
    if not isinstance(config.get("num_envs"), int):
        raise ValueError("config.json has no 'num_envs'")
    games, constant_rates = batch_from(arrays, config["num_envs"]), None
    if isinstance(config["seed"], list) and len(config["seed"]) != len(games):
        raise ValueError("config.json does not have one seed a row")
    if any(name in arrays for name in _RATE_TERMS):
        constant_rates = _constant_rates(arrays, games)
    return KnownSetup(games, config, constant_rates, _row_settings(arrays, config, games))


def _constant_rates(arrays: Arrays, games: GameBatch) -> ConstantRatePlay:
    rows, players = len(games), games.num_players
    check_arrays(arrays, {"rates": (rows, players), "first_scores": (rows, sum(games.shape))})
    check_arrays(arrays, {"follows_theorem": ()}, "b")
    described = unpacked(arrays, "regularizers")
    if len(described) != players:
        raise ValueError("there is not one regularizer a player")
    each = [_REGULARIZERS[kind](**own) for kind, own in described]
    terms = arrays["rates"], arrays["first_scores"], bool(arrays["follows_theorem"])
    return ConstantRatePlay(games, each, *terms)


def _row_settings(arrays: Arrays, config: Config, games: GameBatch) -> RowSettings:
    settings = {}
    for player, agent in enumerate(config["agents"]):
        for name in (name for name, value in agent["settings"].items() if value == BY_ROW):
            rows = settings[player, name] = required(arrays, key := f"{_SETTING}.{player}.{name}")
            if rows.shape[:1] != (len(games),) or rows.shape[1:] not in (
                (),
                (games.shape[player],),
            ):
                raise ValueError(f"{key} has shape {rows.shape}, not a value for each row")
    if sum(key.startswith(f"{_SETTING}.") for key in arrays) > len(settings):
        raise ValueError("config.json lacks a setting that result.npz has for each row")
    return settings


def _records(arrays: Arrays, setup: KnownSetup, version: int) -> Records:
    game, where = setup.game, columns(setup.game.shape)
    check_game(game, setup.config)
    count = length_of(arrays, "rounds")
    check_arrays(arrays, {"rounds": (count,), "queries": (count, game.num_players)}, "i")
    if (np.diff(arrays["rounds"], prepend=0) <= 0).any():
        raise ValueError("the rounds do not count upward from 1")
    rows = (len(game),) if isinstance(game, GameBatch) else ()
    parts = {"regret": where.regret, "reward": where.reward, "strategies": where.strategies}
    parts |= {"averages_so_far": where.averages} if rows else {}
    parts |= {"scores": where.scores} if setup.constant_rates else {}
    parts |= {"swap_regret": where.swap_regret} if setup.config.get("swap_regret") else {}
    shapes = {name: (*rows, count, own.stop - own.start) for name, own in parts.items()}
    shapes |= {"nash_gap": (*rows, count), "average_strategies": (*rows, sum(game.shape))}
    check_arrays(arrays, shapes)
    width = where.swap_regret.stop if "swap_regret" in parts else where.width
    table = np.zeros((*rows, count, width))
    table[..., 0] = arrays["nash_gap"]
    for name, own in parts.items():
        table[..., own] = arrays.pop(name)
    return Records(
        arrays["rounds"],
        table,
        arrays["queries"],
        arrays["average_strategies"],
        _trajectory(arrays, game),
        _stops(arrays, game, width) if isinstance(game, GameBatch) else None,
        _drawing_players(arrays, setup, version),
    )


def _trajectory(arrays: Arrays, game: BaseGame) -> Trajectory | None:
    if not any(name.startswith("trail_") for name in arrays):
        return None
    count = length_of(arrays, "trail_rounds")
    check_arrays(arrays, {"trail_rounds": (count,)}, "i")
    check_arrays(arrays, {"trail_strategies": (count, sum(game.shape))})
    return Trajectory(arrays["trail_rounds"], arrays["trail_strategies"]) if count else None


def _stops(arrays: Arrays, games: GameBatch, width: int) -> Stops | None:
    if not any(name.startswith("stop_") for name in arrays):
        return None
    rows = len(games)
    check_arrays(arrays, {"stop_rounds": (rows,), "stop_queries": (rows, games.num_players)}, "i")
    check_arrays(arrays, {"stop_table": (rows, width)})
    return Stops(arrays["stop_rounds"], arrays["stop_queries"], arrays["stop_table"])


def _drawing_players(arrays: Arrays, setup: KnownSetup, version: int) -> tuple[int, ...]:
    everyone = range(setup.game.num_players)
    if version == 1:  # it measured the draws of every player in an environment of pure actions
        return tuple(everyone) if setup.config["env"]["actions"] == "pure" else ()
    check_arrays(arrays, {"drawing_players": (length_of(arrays, "drawing_players"),)}, "i")
    players = tuple(arrays["drawing_players"].tolist())
    if not all(player in everyone for player in players):
        raise ValueError("drawing_players names a player that the game does not have")
    return players


def _prefixed(prefix: str, group: Trajectory | Stops | None) -> Arrays:
    return {f"{prefix}_{name}": values for name, values in group._asdict().items()} if group else {}
