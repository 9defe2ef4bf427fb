"""What a finished sweep leaves for people: the table, TensorBoard curves and a figure."""

import shutil
import warnings
from collections.abc import Sequence

import numpy as np

from harmonic_env._files import make_folder
from harmonic_env._text import slug
from harmonic_env.results.curves import QUARTILES, log10_gap
from harmonic_env.results.event_file import EventFile
from harmonic_env.studies.sweeps.store import CURVES, FIGURE, TABLE, Sweep
from harmonic_env.studies.sweeps.tables import Summary, table_columns
from harmonic_env.studies.tables import write_csv


def write_report(sweep: Sweep) -> list[Summary]:
    from harmonic_env.plots import save_figure
    from harmonic_env.studies.sweeps.figures import draw_sweep

    write_csv(sweep.folder / TABLE, table_columns(sweep.manifest["grid"]), sweep.rows())
    summaries = sweep._summaries()
    for cell in summaries:
        if cell.nash_gap[1, 0] < 1e-15:
            warnings.warn(
                f"{cell.agent} began at an equilibrium of {cell.game}, so a small gap there says "
                "little about it",
                stacklevel=3,
            )
    _write_curves(sweep, summaries)
    save_figure(draw_sweep(summaries), sweep.folder / FIGURE)
    return summaries


def _write_curves(sweep: Sweep, summaries: Sequence[Summary]) -> None:
    # They derive from the chunks, and a second file in a folder would draw backward curves.
    shutil.rmtree(sweep.folder / CURVES, ignore_errors=True)
    for index, cell in enumerate(summaries):
        if cell.failures == cell.runs:
            continue
        folder = sweep.folder / CURVES / f"{index}_{slug(cell.game)}_{slug(cell.agent)}"
        make_folder(folder)
        metrics = {
            "nash_gap": cell.nash_gap,
            "log10_nash_gap": log10_gap(cell.nash_gap, 1.0),
            "regret": cell.regret,
        }
        if not np.isnan(cell.average_gap).any():  # format 1 has none
            metrics["average_gap"] = cell.average_gap
        curves = {
            f"{metric}/{name}": curve
            for metric, three in metrics.items()
            for name, curve in zip(QUARTILES, three, strict=True)
        }
        with EventFile(folder) as events:
            events.scalars(cell.rounds, curves)
