"""Runs that formats 1 and 2 stored, and that must not be pooled with new ones unnoticed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harmonic_env._files import make_folder
from harmonic_env._warnings import warn_caller
from harmonic_env.lineups.specs import randomness_of
from harmonic_env.results.folders import read_arrays
from harmonic_env.studies.sweeps.chunks import is_before_format_3, is_of_format_1
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.store import Sweep

ON_DRAWS, NOT_INDEPENDENT = "chunks_on_draws", "chunks_not_independent"


def set_aside(sweep: Sweep, cells: Sequence[Cell]) -> None:
    """Move the runs that today's would not be comparable with, so that they are played again."""
    if (
        sweep.manifest["begun_in_format"] == 1
        and sweep.manifest["grid"]["env"]["actions"] == "pure"
    ):
        _set_draws_aside(sweep)
    if sweep.manifest["begun_in_format"] < 3:
        _set_copied_generators_aside(sweep, cells)


def warn_of_missing_columns(sweep: Sweep) -> None:
    if sweep.manifest["begun_in_format"] >= 3:
        return
    means = (runs["mean_nash_gap"][runs["error"] == ""] for _, runs in sweep._all_stored())
    if len({bool(np.isnan(own[0])) for own in means if own.size}) > 1:
        warn_caller(
            f"the runs that an older harmonic-env stored in {sweep.folder} have no score and no "
            "means over all rounds, so a mean of those columns covers only the new runs"
        )


def _set_draws_aside(sweep: Sweep) -> None:
    paths = list(map(sweep._path, sweep._all_chunks()))
    old = [path for path in paths if path.is_file() and is_of_format_1(read_arrays(path))]
    if 0 < len(old) < len(paths):
        warn_caller(
            f"an older harmonic-env measured the runs in {sweep.folder} on their draws, and new "
            f"ones are measured on policies. So all are played again, and the old ones are kept in "
            f"{ON_DRAWS}"
        )
        _move(old, sweep.folder / ON_DRAWS)


def _set_copied_generators_aside(sweep: Sweep, cells: Sequence[Cell]) -> None:
    """Each job got a copy of a generator in the user's module, so its seeds repeated draws."""
    old, agents = list[Path](), dict[str, None]()
    for index, cell in enumerate(cells):
        if randomness_of(cell.specs).holds_a_generator:
            for path in map(sweep._path, sweep._chunks(index)):
                if path.is_file() and is_before_format_3(read_arrays(path)):
                    old.append(path)
                    agents[cell.description["agent"]] = None
    if old:
        warn_caller(
            f"the code of {', '.join(agents):.200} holds a random generator, whose draws an older "
            f"harmonic-env did not make independent for each seed. So its runs in {sweep.folder} "
            f"are played again, and the old ones are kept in {NOT_INDEPENDENT}"
        )
        _move(old, sweep.folder / NOT_INDEPENDENT)


def _move(paths: Sequence[Path], folder: Path) -> None:
    make_folder(folder)
    for path in paths:
        path.replace(folder / path.name)
