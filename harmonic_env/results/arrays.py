"""A result as the named arrays of `result.npz`, and back."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_agents.regularizers import REGULARIZERS
from harmonic_env.games.base import BaseGame, names_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import require_dense, with_names
from harmonic_env.games.networks import stored
from harmonic_env.games.networks.network import AnyGame, NetworkGame
from harmonic_env.results.constant_rates import ConstantRatePlay
from harmonic_env.results.records import Records, Stops, Trajectory, columns
from harmonic_env.results.result import Result, Results
from harmonic_env.results.setup import KnownSetup

Arrays = dict[str, Any]

_REGULARIZERS = {kind.__name__: kind for kind in REGULARIZERS.values()}
_DERIVED = ("regret_bound", "energy")
_SETTING = "setting"


def game_arrays(game: BaseGame) -> Arrays:
    if isinstance(game, NetworkGame):
        return stored.to_arrays(game)
    if not isinstance(game, GameBatch):
        return {"payoffs": require_dense(game, "saving").payoffs}
    if len(game.distinct) == 1:
        return game_arrays(game[0]) | {"games": _packed([names_of(game[0])])}
    return {"payoffs": game.stacked, "games": _packed(list(map(names_of, game.distinct)))}


def game_from(arrays: Arrays, names: dict[str, Any]) -> AnyGame:
    if stored.is_network(arrays):
        return stored.from_arrays(arrays, names)
    return with_names(arrays["payoffs"], names)


def result_arrays(result: Result | Results) -> Arrays:
    records = result._records
    arrays = game_arrays(result._setup.game) | {
        "status": result.status,
        "rounds": result.rounds,
        "nash_gap": result.nash_gap,
        "average_gap": result.average_gap,
        "regret": result.regret,
        "reward": result.reward,
        "queries": records.queries,
        "strategies": result._column("strategies"),
        "average_strategies": records.average,
        "drawing_players": np.array(records.drawing_players, np.int64),
    }
    if isinstance(result, Results):
        arrays |= _batch_arrays(result)
    else:
        arrays |= {name: getattr(result, name) for name in _DERIVED}
        arrays |= _prefixed("trail", records.trajectory)
    return {name: values for name, values in arrays.items() if values is not None}


def result_from(arrays: Arrays, config: dict[str, Any], folder: Path) -> Result | Results:
    status = str(arrays["status"])
    result: Result | Results
    if "games" in arrays:
        setup = _batch_setup(arrays, config)
        result = Results(setup, _records(arrays, setup), status, folder)
    else:
        setup = KnownSetup(game_from(arrays, config["game"]), config)
        result = Result(setup, _records(arrays, setup), status, folder)
        vars(result).update({name: arrays.get(name) for name in _DERIVED})
    result.average_gap = arrays.get("average_gap")
    return result


def _batch_arrays(results: Results) -> Arrays:
    """A game's energy and bound take a search for its measure, so only their terms are kept."""
    setup = results._setup
    arrays = {"averages_so_far": results._column("averages")}
    arrays |= _prefixed("stop", results._records.stops)
    arrays |= {f"{_SETTING}.{i}.{name}": rows for (i, name), rows in setup.row_settings.items()}
    constant_rates = setup.constant_rates
    if constant_rates and all(
        type(h) in _REGULARIZERS.values() for h in constant_rates.regularizers
    ):
        arrays |= {
            "regularizers": _packed(
                [(type(h).__name__, vars(h)) for h in constant_rates.regularizers]
            ),
            "rates": constant_rates.rates,
            "first_scores": constant_rates.first_scores,
            "follows_theorem": np.array(constant_rates.follows_theorem),
            "scores": results._column("scores"),
        }
    return arrays


def _batch_setup(arrays: Arrays, config: dict[str, Any]) -> KnownSetup:
    names = _unpacked(arrays["games"])
    if len(names) == 1:
        distinct = [game_from(arrays, names[0])]
    else:
        distinct = [with_names(*game) for game in zip(arrays["payoffs"], names, strict=True)]
    games, constant_rates = GameBatch(distinct, config["num_envs"]), None
    if "regularizers" in arrays:
        each = [_REGULARIZERS[kind](**own) for kind, own in _unpacked(arrays["regularizers"])]
        terms = arrays["rates"], arrays["first_scores"], bool(arrays["follows_theorem"])
        constant_rates = ConstantRatePlay(games, each, *terms)
    keys = {key: key.split(".", 2) for key in arrays if key.startswith(f"{_SETTING}.")}
    settings = {(int(player), name): arrays[key] for key, (_, player, name) in keys.items()}
    return KnownSetup(games, config, constant_rates, settings)


def _records(arrays: Arrays, setup: KnownSetup) -> Records:
    game, rounds, where = setup.game, arrays["rounds"], columns(setup.game.shape)
    leading = (len(game), len(rounds)) if isinstance(game, GameBatch) else (len(rounds),)
    parts = {"regret": where.regret, "reward": where.reward, "strategies": where.strategies}
    if isinstance(game, GameBatch):
        parts |= {"averages_so_far": where.averages} | (
            {"scores": where.scores} if setup.constant_rates else {}
        )
    shapes = {name: (*leading, own.stop - own.start) for name, own in parts.items()}
    shapes |= {"nash_gap": leading, "queries": (len(rounds), game.num_players)}
    for name, shape in shapes.items():
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}, not {shape}")
    table = np.zeros((*leading, where.width))
    table[..., 0] = arrays["nash_gap"]
    for name, own in parts.items():
        table[..., own] = arrays.pop(name)
    # Format 1 measured the draws of every player in an environment of pure actions.
    were_drawn = range(game.num_players) if setup.config["env"]["actions"] == "pure" else ()
    return Records(
        rounds,
        table,
        arrays["queries"],
        arrays["average_strategies"],
        _unprefixed("trail", Trajectory, arrays),
        _unprefixed("stop", Stops, arrays),
        tuple(map(int, arrays.get("drawing_players", were_drawn))),
    )


def _prefixed(prefix: str, group: Trajectory | Stops | None) -> Arrays:
    return {f"{prefix}_{name}": values for name, values in group._asdict().items()} if group else {}


def _unprefixed(prefix: str, kind: Any, arrays: Arrays) -> Any:
    names = [f"{prefix}_{name}" for name in kind._fields]
    return kind(*(arrays[name] for name in names)) if names[0] in arrays else None


def _packed(content: Any) -> Any:
    return np.frombuffer(json.dumps(content).encode(), np.uint8)


def _unpacked(packed: Any) -> Any:
    return json.loads(packed.tobytes())
