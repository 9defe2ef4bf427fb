"""The check that stored runs are those of today's agents: some are played again, and compared.

No checksum of source sees a notebook's cell, a module's setting, a closure or a data file.
"""

import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from harmonic_env._warnings import warn_caller
from harmonic_env.games.base import largest_payoff
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.registry import Factory
from harmonic_env.results.records import Counts
from harmonic_env.studies.execution.workers import Workers
from harmonic_env.studies.sweeps import legacy
from harmonic_env.studies.sweeps.batches import Batch, play_batch
from harmonic_env.studies.sweeps.chunks import Runs, Span, rows_of, this_platform
from harmonic_env.studies.sweeps.drawn_games import game_of_seed
from harmonic_env.studies.sweeps.grid import Cell
from harmonic_env.studies.sweeps.play import batch_of
from harmonic_env.studies.sweeps.store import Store

# For each of the user's agents, one chunk in so many gives a batch to play again.
_ONE_IN, _FEWEST, _MOST = 20, 2, 32
_GAMES_COVERED = 4  # a small sweep has one for each of so many games

# Differences, as shares of the game's largest payoff.
_SAME, _SAME_ELSEWHERE = 1e-12, 1e-9  # on the platform of the stored run, and on another
_LAST_DIGITS, _SINGLE_ROUNDING = 1e-14, 1e-6


class Mismatch(NamedTuple):
    """A stored run that was not played again as it is stored."""

    description: str
    doubt: str | None = None  # why the agent may be the same all the same
    draws_from_outside: bool = False  # from a generator that is global, or in its module


def check_stored_play(
    store: Store, cells: Sequence[Cell], workers: Workers, left_out: Collection[Span] = ()
) -> None:
    """Refuse an agent that has changed, and warn of one of which that cannot be told."""
    doubts: dict[str, str] = {}
    jobs = {}
    for chunk, stored in _samples(store, cells, left_out).items():
        if doubt := legacy.why_not_comparable(store, chunk):
            doubts[cells[chunk.cell].record.agent] = doubt
            continue
        first = int(stored["seed"][0])
        (span,) = store.batches(Span(chunk.cell, first, first + 1))
        rows = rows_of(stored, stored["seed"] < span.stop_seed)
        jobs[chunk] = partial(_replay, batch_of(store, cells, span), rows)
    if jobs:
        lost = Mismatch("", "its process died when a stored run was played again")
        for chunk, mismatch in workers.run(jobs, lambda _: lost):
            if mismatch is not None:
                cell = cells[chunk.cell]
                doubts[cell.record.agent] = _doubt_or_refusal(store, cell, chunk, mismatch)
    for agent, doubt in doubts.items():
        warn_caller(
            f"cannot tell whether {agent} has changed since its runs in {store.folder} were "
            f"stored: {doubt}. They are kept. If you have changed it, choose another folder"
        )


def _doubt_or_refusal(store: Store, cell: Cell, chunk: Span, mismatch: Mismatch) -> str:
    if mismatch.doubt:
        return mismatch.doubt
    if mismatch.draws_from_outside and (doubt := legacy.why_draws_differ(store, cell, chunk)):
        return doubt
    raise ValueError(
        f"{store.folder} holds a different sweep ({cell.record.label} has changed: on "
        f"{cell.record.game}, {mismatch.description}). Restore its code, its settings and the "
        "files that it reads, or choose another folder"
    )


def _samples(store: Store, cells: Sequence[Cell], left_out: Collection[Span]) -> dict[Span, Runs]:
    """Chunks from all over the grid for each of the user's agents, with their runs that ended."""
    by_agent: dict[Factory, list[Span]] = {}
    for index, cell in enumerate(cells):
        for code in cell.users_code:
            stored = (chunk for chunk in store.chunks(index) if chunk not in left_out)
            by_agent.setdefault(code, []).extend(filter(store.has, stored))
    samples = {}
    for chunks in by_agent.values():
        games = len({cells[chunk.cell].record.game for chunk in chunks})
        wanted = max(_FEWEST, min(games, _GAMES_COVERED), len(chunks) // _ONE_IN)
        for part in _parts(chunks, min(wanted, _MOST, len(chunks))):
            for chunk in part:
                runs = store.read(chunk)
                if (has_ended := runs["error"] == "").any():
                    samples[chunk] = rows_of(runs, has_ended)
                    break
    return samples


def _parts(chunks: list[Span], count: int) -> Iterator[list[Span]]:
    """Every other one runs backward, so that they do not all begin with an axis' first value."""
    for k in range(count):
        part = chunks[k * len(chunks) // count : (k + 1) * len(chunks) // count]
        yield part[::-1] if k % 2 else part


def _replay(batch: Batch, stored: Runs) -> Mismatch | None:
    """In a worker. `stored` has some of the batch's runs."""
    scale = largest_payoff(game_of_seed(batch.cell, batch.seeds[0])) or 1.0
    is_same_platform = stored["platform"] == this_platform()
    limit = _SAME if is_same_platform else _SAME_ELSEWHERE

    def differ(first: Runs, second: Runs) -> bool:
        return bool(_differences(first, second, scale).max() > limit)

    now = _play_again(batch, stored)
    if not differ(stored, now):
        return None
    worst = _differences(stored, now, scale).max(axis=1).argmax(keepdims=True)
    stored, now = rows_of(stored, worst), rows_of(now, worst)
    # It may have played alone: as the sweep's only seed, or after its batch had failed.
    seed = int(stored["seed"][0])
    alone = batch._replace(seeds=range(seed, seed + 1), is_alone=True)
    if not batch.is_alone and not differ(stored, _play_again(alone, stored)):
        return None
    if differ(now, _play_again(batch, stored)):
        return Mismatch("", "it does not repeat a run under the same seed")

    differences = _differences(stored, now, scale)[0]
    first = int((differences > limit).argmax())
    description = _describe(stored, now, first, batch.curve)
    if not is_same_platform and _may_be_rounding(differences, first):
        origin = str(stored["platform"]) or "an older harmonic-env"
        doubt = (
            f"{description}. Chaotic play magnifies rounding so, and the run was stored with "
            f"{origin}, where this is {this_platform()}"
        )
        return Mismatch(description, doubt)
    unseeded = _play_again(batch._replace(seeds_generators=False), stored)
    return Mismatch(description, draws_from_outside=differ(now, unseeded))


def _play_again(batch: Batch, stored: Runs) -> Runs:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the sweep itself gives them
        runs = play_batch(batch)
    return rows_of(runs, np.isin(runs["seed"], stored["seed"]))


def _differences(first: Runs, second: Runs, scale: float) -> Array:
    """(runs, K + 1): in the Nash gap of each record, and then in the mean rewards, which tell one
    equilibrium from another. They are infinite where only one of two runs has failed."""
    gaps = np.abs(first["gap_curve"] - second["gap_curve"]) / scale
    rewards = np.abs(first["mean_reward"] - second["mean_reward"]).max(axis=1) / scale
    rewards[rewards < _SAME_ELSEWHERE] = 0.0  # the order of their sum depends on the batch
    differences: Array = np.nan_to_num(np.column_stack([gaps, rewards]))
    differences[(first["error"] == "") != (second["error"] == "")] = np.inf
    return differences


def _may_be_rounding(differences: Array, first: int) -> bool:
    """Magnified rounding grows from the last digits, where another agent shows as a jump."""
    has_grown = first > 0 and differences[first - 1] > _LAST_DIGITS
    return bool(has_grown or differences[first] <= _SINGLE_ROUNDING)


def _describe(stored: Runs, now: Runs, record: int, curve: Counts) -> str:
    seed = stored["seed"][0]
    if now["error"][0]:
        return f"seed {seed} now fails with {now['error'][0]}"
    if record == len(curve):
        return f"seed {seed} has the same Nash gaps as before, but other rewards"
    before, after = stored["gap_curve"][0, record], now["gap_curve"][0, record]
    digits = next((n for n in range(4, 17) if f"{before:.{n}g}" != f"{after:.{n}g}"), 17)
    return (
        f"seed {seed} had a Nash gap of {before:.{digits}g} in round {curve[record]:,}, and now "
        f"has {after:.{digits}g}"
    )
