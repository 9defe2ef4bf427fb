"""`sweep`: games × line-ups × axes × seeds, on all cores or on a cluster."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.engines.plan import checked_rounds
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.lineups.specs import AgentSpec
from harmonic_env.studies.execution.workers import checked_workers
from harmonic_env.studies.sweeps import format_1
from harmonic_env.studies.sweeps.axes import Entry, bounded_list, cross, read_axes
from harmonic_env.studies.sweeps.grid import build_cells
from harmonic_env.studies.sweeps.manifest import MAX_RUNS, check_chunks, is_format_1
from harmonic_env.studies.sweeps.play import curve_rounds, play_missing
from harmonic_env.studies.sweeps.report import write_report
from harmonic_env.studies.sweeps.store import MANIFEST, Sweep, claim, load_sweep


def sweep(
    games: Sequence[AnyGame | PathLike],
    agents: Sequence[Entry],
    seeds: int,
    rounds: int,
    out: PathLike,
    *,
    rates: Sequence[float | str] = (),
    extrapolations: Sequence[float | str] = (),
    regularizers: Sequence[str] = (),
    axes: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **env_options: Any,
) -> Sweep:
    """Run each agent or line-up on each game, for seeds 0 to `seeds` − 1, into the folder `out`.

    The same call resumes an unfinished sweep. A run that raises, or kills its process, becomes a
    row with its error.

    Args:
        games: what `load_game` takes. A recipe with no seed is drawn anew for each seed.
        agents: specs as on the command line, or classes that take the action count. Each plays
            itself. A tuple among them is a line-up, with one agent a seat. If it ends with `...`,
            its last agent takes any further seats.
        rates: a further axis, for the agents that take a rate.
        extrapolations: likewise for λ.
        regularizers: likewise.
        axes: likewise for any other options, as in `{"temperature": [0.1, 1]}`. Each gets a column.
        workers: local processes. By default, one a core.
        scheduler: the address of a Dask scheduler, to run there instead.
        chunk_size: runs a file. The numbers do not depend on it.
        progress: called with the runs finished and the runs in all.
        env_options: `feedback`, `noise_std`, `actions` and `dtype`, as for `parallel_env`.
    """
    seeds, rounds = whole_number(seeds, "seeds", 1, MAX_RUNS), checked_rounds(rounds)
    size = None if chunk_size is None else min(seeds, whole_number(chunk_size, "chunk_size", 1))
    workers, folder = checked_workers(workers), Path(out).expanduser()
    games, agents = bounded_list(games, "games"), bounded_list(agents, "agents")
    if not games or not agents:
        raise ValueError("a sweep needs at least one game and one agent")
    flags = {"rate": rates, "lambda": extrapolations, "regularizer": regularizers}
    texts = read_axes(flags, {} if axes is None else axes)
    is_old = (folder / MANIFEST).is_file() and is_format_1(load_sweep(folder).manifest)
    if is_old and axes:
        raise ValueError(f"{folder} holds a different sweep (without axes): choose another folder")
    lineups = cross(agents, texts, len(games), seeds, skips_users=is_old)
    checksum = format_1.code_checksum if is_old else AgentSpec.code_checksum
    cells = build_cells(games, lineups, rounds, env_options, checksum)
    manifest: dict[str, Any] = {
        "grid": {
            "rounds": rounds,
            "seeds": seeds,
            "env": cells[0].env_options,
            "axes": list(texts),
            "cells": [cell.description for cell in cells],
        },
        "curve_rounds": curve_rounds(rounds).tolist(),
        "chunk_sizes": [size or cell.chunk_size for cell in cells],
        "batch_sizes": [cell.batch_size for cell in cells],
    }
    check_chunks(seeds, manifest["chunk_sizes"])
    with claim(folder, manifest) as stored:
        if is_old:
            format_1.keep_draws_apart(stored)
        heard = play_missing(stored, cells, workers, scheduler, progress)
        summaries = write_report(stored)
    drawing = list(dict.fromkeys(cell.agent for cell in summaries if cell.measured_on_draws))
    if drawing and not any(isinstance(warning, NoPolicyWarning) for warning in heard):
        warnings.warn(
            f"the stored gap and regret of {', '.join(drawing):.200} are those of draws, not of "
            "policies: see the column `measured_on_draws`. " + _advice(stored, is_old),
            NoPolicyWarning,
            stacklevel=2,
        )
    return stored


def _advice(stored: Sweep, is_old: bool) -> str:
    if is_old and stored.manifest["grid"]["env"]["actions"] == "pure":
        return "An older harmonic-env made them, and a new folder would measure policies"
    return "Set `self.policy` in act(). Meanwhile, read `average_gap`"
