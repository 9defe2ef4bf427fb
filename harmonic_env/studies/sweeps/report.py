"""What a finished sweep leaves for people: the table, TensorBoard curves and figures."""

import shutil
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from harmonic_env._files import make_folder
from harmonic_env._text import slug
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.results.curves import QUARTILES, log10_gap
from harmonic_env.results.event_file import EventFile
from harmonic_env.studies.sweeps import legacy
from harmonic_env.studies.sweeps.store import CROSS_PLAY, CURVES, FIGURE, HEAT_MAP, TABLE, Store
from harmonic_env.studies.sweeps.summaries import SAME_START, Summary, begun_apart, summarise
from harmonic_env.studies.sweeps.tables import Row, Table
from harmonic_env.studies.tables import write_csv


class FailedRunsWarning(UserWarning):
    """Some runs of a sweep are rows with an error, which a mean of its numbers would skip."""


def write_report(store: Store) -> list[Summary]:
    summaries = _write_table(store)
    _write_curves(store, summaries)
    _write_figures(store, summaries)
    return summaries


def describe_failures(store: Store, summaries: Sequence[Summary]) -> str | None:
    if not (failures := sum(cell.failures for cell in summaries)):
        return None
    first = next(error for _, runs in store.all_runs() for error in runs["error"] if error)
    return (
        f"{failures:,} of {sum(cell.runs for cell in summaries):,} runs failed. The first: "
        f"{first.rstrip('.')}. If the cause has passed, --retry-failed or retry_failed=True plays "
        "them again"
    )


def warn_of_failures(store: Store, summaries: Sequence[Summary]) -> None:
    if message := describe_failures(store, summaries):
        warn_caller(message, FailedRunsWarning)


def warn_of_stored_draws(store: Store, summaries: Sequence[Summary]) -> None:
    drawing = ", ".join(dict.fromkeys(cell.agent for cell in summaries if cell.measured_on_draws))
    if drawing:
        advice = "Set `self.policy` in act(). Meanwhile, read `average_gap`"
        warn_caller(
            f"the stored gap and regret of {drawing:.200} are those of draws, not of policies: see "
            f"the column `measured_on_draws`. {legacy.advice_on_draws(store) or advice}",
            NoPolicyWarning,
        )


def warn_of_starts(summaries: Sequence[Summary], given: Mapping[str, float]) -> None:
    """Where play began may say more about the gaps than the agents do.

    Args:
        given: by game, the checksum of the start that agents were given under seed 0, if any.
    """
    for cell in summaries:
        if cell.curves["nash_gap"][1, 0] < 1e-15:
            warn_caller(
                f"{cell.agent} began at an equilibrium of {cell.game}, so a small gap there says "
                "little about it"
            )
    if not (pair := begun_apart(summaries)):
        return
    advice = (
        "--start, or start=, gives 'uniform' or one 'random' point to every agent that has a "
        "`start` argument"
    )
    if (expected := given.get(pair[0].game)) is not None:
        strays = [c.agent for c in pair if abs(c.starts.get(0, expected) - expected) > SAME_START]
        advice = (
            f"{' and '.join(strays) or 'One'} did not begin at the sweep's start: an agent may "
            "have no `start` argument, ignore it, set its own, or explore from the first round"
        )
    warn_caller(
        f"{pair[0].agent} and {pair[1].agent} began at different points of {pair[0].game}, which "
        f"alone can make one look better. {advice}"
    )


def _write_table(store: Store) -> list[Summary]:
    """The cells are summarised on the way, so that each chunk is read once."""
    table, summaries = Table(store.grid), []

    def rows() -> Iterator[Row]:
        for index, cell in enumerate(store.grid.cells):
            chunks = list(store.runs_of(index))
            for runs in chunks:
                yield from table.rows(cell, runs)
            summaries.append(summarise(store.grid, cell, store.manifest.curve_rounds, chunks))

    write_csv(store.folder / TABLE, table.columns, rows())
    return summaries


def _write_curves(store: Store, summaries: Sequence[Summary]) -> None:
    # They derive from the chunks, and a second file in a folder would draw backward curves.
    shutil.rmtree(store.folder / CURVES, ignore_errors=True)
    for index, cell in enumerate(summaries):
        if not cell.has_numbers:
            continue
        folder = store.folder / CURVES / f"{index}_{slug(cell.game)}_{slug(cell.agent)}"
        make_folder(folder)
        gaps = cell.curves["nash_gap"]
        size = min(1.0, float(cell.worst_gap.max()))
        metrics = {**cell.curves, "log10_nash_gap": log10_gap(gaps, size)}
        curves = {
            f"{metric}/{name}": curve
            for metric, three in metrics.items()
            if not np.isnan(three).all()
            for name, curve in zip(QUARTILES, three, strict=True)
        }
        curves["nash_gap/worst"] = cell.worst_gap
        curves["log10_nash_gap/worst"] = log10_gap(cell.worst_gap, size)
        with EventFile(folder) as events:
            events.scalars(cell.rounds, curves)


def _write_figures(store: Store, summaries: Sequence[Summary]) -> None:
    from harmonic_env.plots import save_figure
    from harmonic_env.studies.sweeps.figures import draw_sweep
    from harmonic_env.studies.sweeps.heat_maps import draw_cross_play, draw_heat_maps

    drawings = {FIGURE: draw_sweep, HEAT_MAP: draw_heat_maps, CROSS_PLAY: draw_cross_play}
    for name, draw in drawings.items():
        if figure := draw(summaries):
            save_figure(figure, store.folder / name)
