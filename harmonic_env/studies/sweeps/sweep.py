"""`sweep`: games × agents × seeds, on all cores or on a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from harmonic_env._arguments import listed, whole_number
from harmonic_env._files import PathLike, write_arrays
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.wrapping import describe_env
from harmonic_env.games.game import Game
from harmonic_env.studies.specs import AgentLike
from harmonic_env.studies.sweeps.chunks import curve_rounds, play_chunk
from harmonic_env.studies.sweeps.grid import build_cells
from harmonic_env.studies.sweeps.report import write_report
from harmonic_env.studies.sweeps.store import Sweep, claim
from harmonic_env.studies.workers import run_jobs


def sweep(
    games: Sequence[Game | PathLike],
    agents: Sequence[AgentLike],
    seeds: int,
    rounds: int,
    out: PathLike,
    *,
    rates: Sequence[float | str] = (),
    extrapolations: Sequence[float | str] = (),
    regularizers: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **env_options: Any,
) -> Sweep:
    """Run each agent in self-play on each game, for seeds 0 to `seeds` − 1, into the folder `out`.

    The same call resumes an unfinished sweep. A run that raises becomes a row with its error.

    Args:
        games: what `load_game` takes. A `random:` game with no seed is drawn anew for each seed.
        agents: specs as on the command line, or classes that take the action count.
        rates, extrapolations, regularizers: further axes, for the agents that take them.
        workers: local processes. By default, one a core.
        scheduler: the address of a Dask scheduler, to run there instead.
        chunk_size: runs a chunk. The numbers do not depend on it.
        progress: called with the runs finished and the runs in all.
        env_options: `feedback`, `noise_std`, `actions` and `dtype`, as for `parallel_env`.
    """
    seeds, rounds = whole_number(seeds, "seeds", 1), whole_number(rounds, "the number of rounds", 1)
    given = {"rate": rates, "lambda": extrapolations, "regularizer": regularizers}
    axes = {
        key: [str(v) for v in listed(values)] for key, values in given.items() if listed(values)
    }
    env = describe_env(HarmonicEnv(**env_options))
    del env["wrappers"]
    cells = build_cells(listed(games), listed(agents), axes, rounds, env)
    size = None if chunk_size is None else whole_number(chunk_size, "chunk_size", 1)
    manifest = {
        "grid": {
            "rounds": rounds,
            "seeds": seeds,
            "env": env,
            "cells": [c.description for c in cells],
        },
        "curve_rounds": curve_rounds(rounds).tolist(),
        "chunk_sizes": [size or cell.chunk_size for cell in cells],
    }
    with claim(Path(out).expanduser(), manifest) as stored:
        schedule = np.array(stored.manifest["curve_rounds"])
        jobs = {
            chunk: partial(play_chunk, cell, range(chunk.first_seed, chunk.stop_seed), schedule)
            for index, cell in enumerate(cells)
            for chunk in stored._chunks(index)
            if not stored._path(chunk).is_file()
        }
        total = len(cells) * seeds
        done = total - sum(chunk.stop_seed - chunk.first_seed for chunk in jobs)
        with run_jobs(jobs, workers, scheduler) as finished:
            for chunk, arrays in finished:
                write_arrays(stored._path(chunk), arrays)
                done += len(arrays["seed"])
                if progress:
                    progress(done, total)
        write_report(stored)
    return stored
