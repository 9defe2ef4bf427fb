"""What goes into a run's folder and onto TensorBoard's page."""

from pathlib import Path

import numpy as np

from harmonic_env._files import PathLike
from harmonic_env._text import printable
from harmonic_env.games.base import BaseGame, title
from harmonic_env.results.curves import curves_of, spreads_of
from harmonic_env.results.event_file import EventFile
from harmonic_env.results.folders import create_folder, write_orbit, write_result
from harmonic_env.results.provenance import describe_game, versions
from harmonic_env.results.records import DEFAULT_RECORDS, Records, record_schedule
from harmonic_env.results.result import Result, Results, measured, records_of
from harmonic_env.results.setup import Config, Setup
from harmonic_env.theory.flow import Orbit
from harmonic_env.theory.many_players import are_many

_MOST_STEPS = 10_000  # events are slow to write, and the page samples 1,000 of them anyway
_HISTOGRAMS = 50
_STEPS_PER_UNIT_TIME = 1_000  # TensorBoard's steps are whole numbers


class RunLog:
    """A run's folder. Curves are appended as play goes on, for at most `records` rounds.

    Of more than 10,000 records, TensorBoard gets about 2,000.
    """

    def __init__(self, log_dir: PathLike, setup: Setup, records: int) -> None:
        self._setup, self._written = setup, 0
        self._shown = record_schedule(records, None) - 1 if records > _MOST_STEPS else None
        self._histogram_stride = max(1, min(records, DEFAULT_RECORDS) // _HISTOGRAMS)
        self.folder = create_folder(log_dir, setup.game, setup.config)
        self._events = EventFile(self.folder)
        _write_config(self._events, setup.game, setup.config)

    def append(self, records: Records, final: bool = False) -> None:
        new = np.arange(self._written, len(records.rounds))
        if self._shown is not None:
            new = new[np.isin(new, self._shown) | (final & (new == len(records.rounds) - 1))]
        if not new.size:
            return
        picked = slice(new[0], None) if self._shown is None else new
        part = measured(self._setup, records.picked(picked), "")
        self._written = int(new[-1]) + 1
        self._events.scalars(part.rounds, curves_of(part))
        spaced = new[(new % self._histogram_stride == 0) | (final & (new == new[-1]))]
        part = measured(self._setup, records.picked(spaced), "")
        for tag, values in spreads_of(part).items():
            self._events.histograms(f"{tag}/all_players", part.rounds, values)

    def finish(self, result: Result | Results) -> None:
        with self._events:
            write_result(result, self.folder)  # first, as it holds the exact numbers
            result.folder = self.folder
            self.append(records_of(result), final=True)


def log_orbit(orbit: Orbit, log_dir: PathLike) -> Path:
    """Save a flow in a new folder under `log_dir`, and return it. A step is 0.001 of time."""
    config = {"name": "flow", "game": describe_game(orbit.game), "versions": versions()}
    config |= orbit.config
    folder = create_folder(log_dir, orbit.game, config, "flow")
    write_orbit(orbit, folder)
    thinned = np.linspace(0, len(orbit.times) - 1, DEFAULT_RECORDS).round().astype(int)
    all_steps = (orbit.times[thinned] * _STEPS_PER_UNIT_TIME).round().astype(np.int64)
    steps, firsts = np.unique(all_steps, return_index=True)
    curves = curves_of(orbit) | {"distance_to_start": orbit.distance}
    with EventFile(folder) as events:
        _write_config(events, orbit.game, config)
        events.scalars(steps, {tag: curve[thinned[firsts]] for tag, curve in curves.items()})
    return folder


def _write_config(events: EventFile, game: BaseGame, config: Config) -> None:
    """What there is one of for each of many players or games stays in `config.json` alone."""
    if are_many(game.num_players):
        config = config | {"game": title(game), "agents": config.get("agents", [])[:1]}
        config = {
            key: value for key, value in config.items() if key not in ("start", "regularizers")
        }
    if isinstance(config.get("seed"), list):
        config = config | {"seed": "one a row"}
    events.config(config, _hparams(game, config))


def _hparams(game: BaseGame, config: Config) -> dict[str, str | float]:
    hparams = {**config, **config.get("env", {}), "game": title(game)}
    if isinstance(hparams.get("feedback"), list):
        hparams["feedback"] = ",".join(dict.fromkeys(hparams["feedback"]))
    for player, agent in enumerate(config.get("agents", [])):
        settings = {"agent": agent["label"], **agent["settings"]}
        hparams |= {f"player_{player}/{key}": value for key, value in settings.items()}
    return {
        key: printable(value) if isinstance(value, str) else value
        for key, value in hparams.items()
        if isinstance(value, str | int | float)
    }
