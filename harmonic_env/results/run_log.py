"""What goes into a run's folder and onto TensorBoard's page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._files import PathLike
from harmonic_env._text import printable, slug
from harmonic_env.games.base import title
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, largest_magnitude
from harmonic_env.results.event_file import EventFile
from harmonic_env.results.folders import create_folder, write_orbit, write_result
from harmonic_env.results.provenance import describe_game, versions
from harmonic_env.results.records import DEFAULT_RECORDS, Records, record_schedule
from harmonic_env.results.result import Context, Result
from harmonic_env.theory.flow import Orbit

_MOST_STEPS = 10_000  # events are slow to write, and the page samples 1,000 of them anyway
_STRATEGY_CURVES = 12  # more would bury the other charts
_STEPS_PER_UNIT_TIME = 1_000  # TensorBoard's steps are whole numbers


class RunLog:
    """A run's folder. Curves are appended as play goes on, for at most `records` rounds."""

    def __init__(self, log_dir: PathLike, context: Context, records: int) -> None:
        self._context, self._written = context, 0
        self._shown = record_schedule(records, None) - 1 if records > _MOST_STEPS else None
        self.folder = create_folder(log_dir, context.game, "run", context.config)
        self._events = EventFile(self.folder)
        self._events.config(context.config, _hparams(context.game, context.config))

    def append(self, records: Records, final: bool = False) -> None:
        new = np.arange(self._written, len(records.rounds))
        if self._shown is not None:
            new = new[np.isin(new, self._shown) | (final & (new == len(records.rounds) - 1))]
        if new.size:
            rounds, table, queries = records.rounds[new], records.table[new], records.queries[new]
            part = Result(self._context, Records(rounds, table, queries, records.average), "")
            curves = _curves(part) | {"cce_gap": part.cce_gap} | _by_player("reward", part.reward)
            self._written = int(new[-1]) + 1
            self._events.scalars(rounds, curves)

    def finish(self, result: Result) -> None:
        with self._events:
            write_result(result, self.folder)  # first, as it holds the exact numbers
            result.folder = self.folder
            self.append(result._records, final=True)


def log_orbit(orbit: Orbit, log_dir: PathLike) -> Path:
    """Save a flow in a new folder under `log_dir`, and return it. A step is 0.001 of time."""
    config = {"name": "flow", "game": describe_game(orbit.game), "versions": versions()}
    config |= orbit.config
    folder = create_folder(log_dir, orbit.game, "flow", config)
    write_orbit(orbit, folder)
    thinned = np.linspace(0, len(orbit.times) - 1, DEFAULT_RECORDS).round().astype(int)
    all_steps = (orbit.times[thinned] * _STEPS_PER_UNIT_TIME).round().astype(np.int64)
    steps, firsts = np.unique(all_steps, return_index=True)
    curves = _curves(orbit) | {"distance_to_start": orbit.distance}
    with EventFile(folder) as events:
        events.config(config, _hparams(orbit.game, config))
        events.scalars(steps, {tag: curve[thinned[firsts]] for tag, curve in curves.items()})
    return folder


def log10_gap(gaps: Array, payoff_size: float) -> Array:
    """An exact 0 is shown just below what float64 can resolve."""
    return np.log10(np.where(gaps == 0, 1e-17 * (payoff_size or 1.0), gaps))


def _curves(played: Result | Orbit) -> dict[str, Array]:
    game, gaps = played.game, played.nash_gap
    payoff_size = 1.0 if gaps.all() else largest_magnitude(game.payoffs)
    curves = {"nash_gap": gaps, "log10_nash_gap": log10_gap(gaps, payoff_size)}
    curves |= _by_player("regret", played.regret)
    if played.regret_bound is not None and np.isfinite(played.regret_bound).all():
        curves |= _by_player("regret_bound", np.tile(played.regret_bound, (len(gaps), 1)))
    if played.energy is not None:
        curves["energy"] = played.energy
    if sum(game.shape) <= _STRATEGY_CURVES:
        for player, strategy in enumerate(played.strategies):
            for action, name in enumerate(game.action_names[player]):
                label = name if name == str(action) else f"{action}_{slug(name)}"
                curves[f"strategy/player_{player}/{label}"] = strategy[:, action]
    return curves


def _by_player(tag: str, values: Array) -> dict[str, Array]:
    return {f"{tag}/player_{player}": curve for player, curve in enumerate(values.T)}


def _hparams(game: Game, config: Mapping[str, Any]) -> dict[str, Any]:
    hparams = {**config, **config.get("env", {}), "game": title(game)}
    for player, agent in enumerate(config.get("agents", [])):
        settings = {"agent": agent["label"], **agent["settings"]}
        hparams |= {f"player_{player}/{key}": value for key, value in settings.items()}
    return {
        key: printable(value) if isinstance(value, str) else value
        for key, value in hparams.items()
        if isinstance(value, str | int | float)
    }
