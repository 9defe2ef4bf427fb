"""From a sweep's missing chunks to jobs, and from their outcomes back to chunks.

Which seeds play together is fixed by the cell, and which are stored together by the chunk size.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from functools import partial

import numpy as np

from harmonic_env._files import write_arrays
from harmonic_env.studies.execution.workers import WORKER_DIED, run_jobs
from harmonic_env.studies.sweeps.chunks import Runs, Span, cut, joined, within
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.playing import JobOutcome, failures, play_seeds
from harmonic_env.studies.sweeps.store import Sweep


def play_missing(
    sweep: Sweep,
    cells: Sequence[Cell],
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], object] | None,
) -> list[Warning]:
    """Return the warnings that the runs gave, which have been passed on."""
    missing = {chunk for chunk in sweep._all_chunks() if not sweep._path(chunk).is_file()}
    total = len(cells) * sweep.manifest["grid"]["seeds"]
    done = total - sum(len(chunk.seeds) for chunk in missing)
    pieces: dict[Span, list[Runs]] = defaultdict(list)
    given: dict[str, Warning] = {}
    outcomes = _outcomes(sweep, cells, sorted(missing), workers, scheduler)
    try:
        for span, played in outcomes:
            for chunk in filter(missing.__contains__, sweep._chunks(span.cell, span)):
                pieces[chunk].append(within(played.runs, chunk))
                if sum(len(piece["seed"]) for piece in pieces[chunk]) == len(chunk.seeds):
                    in_order = sorted(pieces.pop(chunk), key=lambda piece: piece["seed"][0])
                    write_arrays(sweep._path(chunk), joined(in_order))
                    done += len(chunk.seeds)
                    if progress:
                        progress(done, total)
            for warning in played.warnings:
                if given.setdefault(str(warning), warning) is warning:
                    warnings.warn(warning, stacklevel=3)
    finally:
        outcomes.close()
    return list(given.values())


def _outcomes(
    sweep: Sweep,
    cells: Sequence[Cell],
    missing: Sequence[Span],
    workers: int | None,
    scheduler: str | None,
) -> Generator[tuple[Span, JobOutcome], None, None]:
    manifest, schedule = sweep.manifest, np.array(sweep.manifest["curve_rounds"])
    # Format 1 played nothing together but compiled runs.
    sizes = manifest.get("batch_sizes") or [c.batch_size if c.is_compiled else 1 for c in cells]
    spans: dict[Span, None] = {}
    for chunk in missing:
        batches = cut(chunk.cell, manifest["grid"]["seeds"], sizes[chunk.cell], chunk)
        spans |= dict.fromkeys(batches if sizes[chunk.cell] > 1 else [chunk])

    def lose(span: Span) -> JobOutcome | None:
        if len(span.seeds) > 1:
            apart.extend(Span(span.cell, seed, seed + 1) for seed in span.seeds)
            return None
        return JobOutcome(
            failures(cells[span.cell], span.seeds, schedule, f"WorkerLost: {WORKER_DIED}")
        )

    # Without a user's code a death says nothing of the run, so it stops the sweep, to be resumed.
    has_users_code = any(spec.users_code for cell in cells for spec in cell.specs)
    waiting = list(spans)
    while waiting:
        apart: list[Span] = []
        jobs: dict[Span, Callable[[], JobOutcome | None]] = {
            span: partial(play_seeds, cells[span.cell], span.seeds, schedule, sizes[span.cell] > 1)
            for span in waiting
        }
        with run_jobs(jobs, workers, scheduler, lose if has_users_code else None) as finished:
            yield from ((span, played) for span, played in finished if played)
        waiting = apart
