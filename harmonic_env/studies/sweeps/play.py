"""Playing the runs that a sweep's folder lacks, and storing them.

Which seeds play together is fixed by the cell, and which are stored together by the chunk size.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from harmonic_env._files import write_arrays
from harmonic_env._warnings import warn_caller
from harmonic_env.lineups.starts import OURS_AT_RANDOM
from harmonic_env.studies.execution.same_numbers import FirstRounds
from harmonic_env.studies.execution.workers import WORKER_DIED, Workers
from harmonic_env.studies.sweeps.batches import SEEDS_DRAWN_SINGLY, Batch, Played, play_job
from harmonic_env.studies.sweeps.chunks import Runs, Span, joined, rows_of
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.measuring import failures
from harmonic_env.studies.sweeps.pools import Pool, plan_pools
from harmonic_env.studies.sweeps.store import Store


class Backlog:
    """The chunks that lack runs. Each is written as soon as it has them all.

    Attributes:
        saved, total: counts of runs.
    """

    def __init__(self, store: Store, retry_failed: bool) -> None:
        self._store = store
        self._lacking: dict[Span, Sequence[int]] = {}
        self._pieces: dict[Span, list[Runs]] = {}
        for chunk in store.all_chunks():
            if not store.has(chunk):
                self._lacking[chunk] = chunk.seeds
            elif retry_failed:
                runs = store.read(chunk)
                if (has_failed := runs["error"] != "").any():
                    self._lacking[chunk] = runs["seed"][has_failed].tolist()
                    self._pieces[chunk] = [rows_of(runs, ~has_failed)]
        self.total = len(store.grid.cells) * store.grid.seeds
        self._saves = {chunk: len(seeds) for chunk, seeds in self._lacking.items()}
        self.saved = self.total - sum(self._saves.values())

    def batches(self, cells: Sequence[Cell]) -> dict[Span, Batch]:
        batches = {}
        for chunk, seeds in self._lacking.items():
            is_batched = self._store.manifest.layouts[chunk.cell].batch_size > 1
            for span in self._store.batches(chunk) if is_batched else [chunk]:
                batch = batch_of(self._store, cells, span)
                if not self._store.has(chunk) or self._lacks_all_of(span):
                    batches[span] = batch
                else:  # as the rows beside them were played, after their batch had failed
                    batches |= _one_a_seed(span, batch, [s for s in seeds if s in span.seeds])
        return batches

    def enter(self, span: Span, runs: Runs) -> Iterator[Span]:
        """Take those of the runs that are lacking, and yield each chunk that is then saved."""
        for chunk in self._store.chunks(span.cell, span):
            if chunk not in self._lacking:
                continue
            piece = rows_of(runs, np.isin(runs["seed"], self._lacking[chunk]))
            self._pieces.setdefault(chunk, []).append(piece)
            self._lacking[chunk] = np.setdiff1d(self._lacking[chunk], piece["seed"]).tolist()
            if not self._lacking[chunk]:
                whole = joined([piece for piece in self._pieces.pop(chunk) if len(piece["seed"])])
                write_arrays(self._store.path(chunk), rows_of(whole, whole["seed"].argsort()))
                del self._lacking[chunk]
                self.saved += self._saves[chunk]
                yield chunk

    def _lacks_all_of(self, span: Span) -> bool:
        chunks = self._store.chunks(span.cell, span)
        lacking = {seed for chunk in chunks for seed in self._lacking.get(chunk, ())}
        return lacking.issuperset(span.seeds)


def batch_of(store: Store, cells: Sequence[Cell], span: Span) -> Batch:
    """A sweep that has grown plays only its new seeds, but in the way that a fresh one would."""
    size = store.manifest.layouts[span.cell].batch_size
    first = span.first_seed - span.first_seed % size
    return Batch(
        cells[span.cell],
        span.seeds,
        np.array(store.manifest.curve_rounds),
        is_alone=min(size, store.grid.seeds - first) == 1,
        is_late=first >= SEEDS_DRAWN_SINGLY,
    )


def play_backlog(
    backlog: Backlog,
    cells: Sequence[Cell],
    workers: Workers,
    progress: Callable[[int, int], object],
) -> list[Warning]:
    """Return the warnings that the runs gave, which have been passed on."""
    given: dict[str, Warning] = {}
    for pool, played in _play_all(backlog.batches(cells), workers):
        for span, runs in zip(pool, played.runs, strict=True):
            for _ in backlog.enter(span, runs):
                progress(backlog.saved, backlog.total)
        for warning in played.warnings:
            if str(warning) not in given:
                given[str(warning)] = warning
                warn_caller(str(warning), type(warning))
    return list(given.values())


def _play_all(batches: dict[Span, Batch], workers: Workers) -> Iterator[tuple[Pool, Played]]:
    """First what is certain and the trials, and then what their verdicts leave."""
    certain, trials = plan_pools(batches)
    trial_of = {pool: trial for trial in trials for pool in (*trial.witnesses, trial.tried)}
    playing = {span.cell: batch.cell for span, batch in batches.items()}
    checks = [_first_rounds(cell) for cell in playing.values()]
    finished: set[Span] = set()
    for pool, played in _play_pools([*trial_of, *certain], batches, workers, checks):
        if pool in trial_of:
            for kept, runs in trial_of[pool].hear(pool, played):
                finished.update(kept)
                yield kept, runs
        else:
            finished.update(pool)
            yield pool, played
    rest = [pool for trial in trials for pool in trial.verdict() if not finished.issuperset(pool)]
    yield from _play_pools(sorted(rest), batches, workers)


def _play_pools(
    pools: Sequence[Pool],
    batches: dict[Span, Batch],
    workers: Workers,
    checks: Sequence[FirstRounds] = (),
) -> Iterator[tuple[Pool, Played]]:
    """What fails as a pool, or kills its process, is played again in smaller parts."""
    # Without a user's code a death says nothing of the run, so it stops the sweep, to be resumed.
    has_users_code = any(batch.cell.users_code for batch in batches.values())
    on_lost = (lambda _: None) if has_users_code else None
    waiting = {pool: [batches[span] for span in pool] for pool in pools}
    while waiting:
        jobs = {pool: partial(play_job, own) for pool, own in waiting.items()}
        parts: dict[Span, Batch] = {}
        for pool, played in workers.run(jobs, on_lost, checks):
            span, batch = pool[0], waiting[pool][0]
            if played is not None:
                yield pool, played
            elif len(pool) > 1:
                parts |= {own: batches[own] for own in pool if (own,) not in waiting}
            elif len(span.seeds) > 1:
                parts |= _one_a_seed(span, batch, span.seeds)
            else:
                error = f"WorkerLost: {WORKER_DIED}"
                yield pool, Played([failures(batch.cell, span.seeds, batch.curve, error)])
        waiting, checks = {(span,): [batch] for span, batch in parts.items()}, ()


def _one_a_seed(span: Span, batch: Batch, seeds: Sequence[int]) -> dict[Span, Batch]:
    singles = (Span(span.cell, seed, seed + 1) for seed in seeds)
    return {single: batch._replace(seeds=single.seeds, is_alone=True) for single in singles}


def _first_rounds(cell: Cell) -> FirstRounds:
    rounds, env, start, _ = cell.rules
    return FirstRounds(cell.specs, cell.source, env._asdict(), rounds, start or OURS_AT_RANDOM)
