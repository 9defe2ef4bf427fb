"""`sweep`: games × line-ups × axes × seeds, on all cores or on a cluster."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._arguments import one_of, whole_number
from harmonic_env._files import PathLike
from harmonic_env._progress import reporting
from harmonic_env._text import unknown
from harmonic_env.engines.plan import checked_rounds
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.games.loading import LoadedGame, load_game
from harmonic_env.lineups.starts import RANDOM, STARTS, random_start
from harmonic_env.results.provenance import versions
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.workers import Workers, checked_workers, set_up_here
from harmonic_env.studies.sweeps import legacy
from harmonic_env.studies.sweeps.axes import Entry, bounded_list, cross, read_axes, read_entrants
from harmonic_env.studies.sweeps.checksums import describe_setup
from harmonic_env.studies.sweeps.chunks import start_checksum
from harmonic_env.studies.sweeps.grid import Cell, Rules, build_cells
from harmonic_env.studies.sweeps.growth import refuse_twins
from harmonic_env.studies.sweeps.manifest import (
    FORMAT_VERSION,
    MAX_RUNS,
    EnvOptions,
    Grid,
    Layout,
    Manifest,
    check_chunks,
)
from harmonic_env.studies.sweeps.measuring import curve_rounds
from harmonic_env.studies.sweeps.play import Backlog, play_backlog
from harmonic_env.studies.sweeps.replay import check_stored_play
from harmonic_env.studies.sweeps.report import (
    warn_of_failures,
    warn_of_starts,
    warn_of_stored_draws,
    write_report,
)
from harmonic_env.studies.sweeps.result import Sweep, sweep_of
from harmonic_env.studies.sweeps.store import MANIFEST, Store, claim, open_store, save_grid

_IDLE_ENV_OPTIONS = ("max_cycles", "render_mode")  # of `parallel_env`: they change no sweep


def sweep(
    games: Sequence[LoadedGame | PathLike],
    agents: Sequence[Entry] | Mapping[str, Entry],
    seeds: int,
    rounds: int,
    out: PathLike,
    *,
    rates: Sequence[float | str] = (),
    extrapolations: Sequence[float | str] = (),
    regularizers: Sequence[str] = (),
    axes: Mapping[str, Sequence[Any]] | None = None,
    cross_play: bool = False,
    start: str | None = None,
    swap_regret: bool = False,
    setup: Setup | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    retry_failed: bool = False,
    progress: Callable[[int, int], object] | bool | None = None,
    **env_options: Any,
) -> Sweep:
    """Run each agent or line-up on each game, for seeds 0 to `seeds` − 1, into the folder `out`.

    The same call resumes an unfinished sweep. With more seeds, games, agents or axis values, it
    plays only what is new. First it plays a few stored runs of each of your agents again, and
    refuses one that has changed. A run that raises, or kills its process, becomes a row with its
    error, and a warning counts them.
    A sweep may have 100,000 configurations, 100,000,000 runs and 1,000,000 chunks.

    If every agent of a line-up is batched, up to 256 seeds play together, or 1,024 in the compiled
    engine. Your batched agent gets batches of one beside an agent that is not batched, and at the
    safe rate on games drawn by seed. Networks that are drawn by seed, or have over 24 players, play
    one at a time. From seed 1,024 on, small random games and their safe rates are computed
    together, and agree with single ones to rounding.

    Args:
        games: what `load_game` takes. A recipe with no seed is drawn anew for each seed.
        agents: specs as on the command line, or classes that take the action count. Each plays
            itself. A tuple among them is a line-up, with one agent a seat. If it ends with `...`,
            its last agent takes any further seats. A dict gives each a name for tables and figures.
        rates: a further axis, for the agents that take a `rate`, `learning_rate` or `lr`.
        extrapolations: likewise for λ.
        regularizers: likewise.
        axes: likewise for any other options, as in `{"temperature": [0.1, 1]}`. Each gets a column.
            Values are numbers, text and lists of them; for other objects, list `functools.partial`s
            as agents. An axis that no agent takes is refused.
        cross_play: play every ordered pair of the agents. The second fills all seats but the first.
        start: `"uniform"`, or `"random"` for a point drawn from the seed. It is given to every
            agent that takes a `start` and has none of its own. By default our learners start at
            that random point, and yours wherever it likes.
        swap_regret: also measure `swap_regret` and `ce_gap`.
        setup: a function without arguments, or `"my_file.py:my_function"`, that sets what your
            agent needs, such as JAX's precision. It is called here, and once in each worker.
        workers: local processes, up to 1,024. By default, one a core. Your agent plays in another
            process even with one worker, so that its crash costs only its row.
        scheduler: the address of a Dask scheduler, to run there instead. While it has no worker,
            the sweep says so and waits.
        chunk_size: runs a file. The numbers do not depend on it.
        retry_failed: play the stored runs that failed again, as after running out of memory.
        progress: by default a bar appears after a few seconds, in a terminal or a notebook. False
            turns it off, and so does a function, which is called with the runs saved and the
            runs in all.
        env_options: `feedback`, `noise_std`, `noisy_reward`, `actions` and `dtype`, as for
            `parallel_env`.

    Examples:
        >>> agents = {"FTRL": "ftrl", "OMWU": "optimistic"}
        >>> done = he.sweep("random:3x3", agents, 4, 1000, "logs/demo", rates=[0.2], workers=1)
        >>> done.to_frame().groupby("agent").score.mean().idxmax()
        'OMWU'
    """
    env = _read_env_options(env_options)
    seeds, rounds = whole_number(seeds, "seeds", 1, MAX_RUNS), checked_rounds(rounds)
    size = None if chunk_size is None else min(MAX_RUNS, whole_number(chunk_size, "chunk_size", 1))
    workers, folder = checked_workers(workers), Path(out).expanduser()
    start = None if start is None else one_of(start, STARTS, "start")
    setup = set_up_here(setup)
    games, entrants = bounded_list(games, "games"), read_entrants(agents, cross_play)
    if not games or not entrants:
        raise ValueError("a sweep needs at least one game and one agent")
    flags = {"rate": rates, "lambda": extrapolations, "regularizer": regularizers}
    texts = read_axes(flags, {} if axes is None else axes)
    begun = open_store(folder).manifest if (folder / MANIFEST).is_file() else None
    version = begun.begun_in_format if begun else FORMAT_VERSION
    conventions = legacy.conventions_of(version)
    lineups = cross(entrants, texts, len(games), seeds, not conventions.gives_axes_to_users)
    if start == RANDOM and not any(spec.takes_start for each in lineups for spec in each.specs):
        raise ValueError("none of the agents takes a start: yours needs an argument named `start`")
    cells = build_cells(games, lineups, Rules(rounds, env, start, bool(swap_regret)), conventions)
    manifest = _manifest(cells, seeds, list(texts), size, describe_setup(setup), version)
    refuse_twins(manifest.grid.cells, begun.grid.cells if begun else [])

    with reporting(progress, "Sweeping") as report, claim(folder, manifest) as store:
        try:
            with closing(Workers(workers, scheduler, setup)) as own:
                _admit_stored_runs(store, cells, own)
                backlog = Backlog(store, bool(retry_failed))
                if not callable(progress):  # the bar wants its total
                    report(backlog.saved, backlog.total)
                heard = play_backlog(backlog, cells, own, report)
            summaries = write_report(store)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(_what_is_saved(store)) from None
    warn_of_starts(summaries, _given_starts(cells))
    legacy.warn_of_missing_columns(store)
    warn_of_failures(store, summaries)
    if not any(isinstance(warning, NoPolicyWarning) for warning in heard):
        warn_of_stored_draws(store, summaries)
    return sweep_of(store)


def _read_env_options(options: Mapping[str, Any]) -> EnvOptions:
    own = [name for name in inspect.signature(sweep).parameters if name != "env_options"]
    for name in options:
        if name not in (*EnvOptions._fields, *_IDLE_ENV_OPTIONS):
            raise TypeError(f"sweep(): {unknown('argument', name, [*own, *EnvOptions._fields])}")
    return EnvOptions(**{name: options[name] for name in options if name in EnvOptions._fields})


def _admit_stored_runs(store: Store, cells: Sequence[Cell], workers: Workers) -> None:
    """Nothing in the folder changes unless its runs may stand beside today's."""
    outdated = legacy.outdated_chunks(store, cells)
    check_stored_play(store, cells, workers, set(outdated.chunks) if outdated else ())
    save_grid(store)
    if outdated:
        legacy.set_aside(store, outdated)


def _what_is_saved(store: Store) -> str:
    saved = sum(len(chunk.seeds) for chunk in store.all_chunks() if store.has(chunk))
    total = len(store.grid.cells) * store.grid.seeds
    return f"{saved:,} of {total:,} runs are saved in {store.folder}, and the same sweep resumes"


def _manifest(
    cells: Sequence[Cell],
    seeds: int,
    axes: list[str],
    chunk_size: int | None,
    setup: str | None,
    begun_in_format: int,
) -> Manifest:
    rounds, env, start, swap_regret = cells[0].rules
    records = [cell.record for cell in cells]
    layouts = [
        Layout(number, chunk_size or cell.chunk_size, cell.batch_size)
        for number, cell in enumerate(cells)
    ]
    check_chunks(seeds, layouts)
    grid = Grid(rounds, seeds, env, start, swap_regret, setup, axes, records)
    return Manifest(grid, curve_rounds(rounds).tolist(), layouts, begun_in_format, versions())


def _given_starts(cells: Sequence[Cell]) -> dict[str, float]:
    """For each game, the checksum of the start that agents are given under seed 0."""
    checksums = {}
    if start := cells[0].rules.start:
        for name, source in {cell.record.game: cell.source for cell in cells}.items():
            shape = load_game(source).shape
            uniform = [np.full(count, 1 / count) for count in shape]
            profile = random_start(shape, 0) if start == RANDOM else uniform
            checksums[name] = float(start_checksum(np.concatenate(profile)))
    return checksums
