"""A sweep as tidy pandas tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from harmonic_env.lineups.registry import literal
from harmonic_env.studies.sweeps import columns
from harmonic_env.studies.sweeps.chunks import CURVE_ARRAYS, Runs
from harmonic_env.studies.sweeps.manifest import Manifest

Stored = Iterable[tuple[dict[str, Any], Runs]]


def final_frame(manifest: Manifest, stored: Stored) -> pd.DataFrame:
    names = columns.table_columns(manifest["grid"])
    table: dict[str, list[Any]] = {name: [] for name in names}
    for settings, runs in stored:
        own = columns.outcomes(runs)
        for name, values in table.items():
            values += own.get(name) or [settings.get(name, np.nan)] * len(runs["seed"])
    for name in columns.option_columns(manifest["grid"]):
        table[name] = _as_numbers(table[name])
    return pd.DataFrame(table)


def curve_frame(manifest: Manifest, stored: Stored) -> pd.DataFrame:
    chunks, rounds = list(stored), manifest["curve_rounds"]
    labels = [
        "game",
        "agent",
        "seed",
        "measured_on_draws",
        *columns.option_columns(manifest["grid"]),
    ]
    by_run = final_frame(manifest, chunks)[labels]
    frame = by_run.loc[by_run.index.repeat(len(rounds))].reset_index(drop=True)
    frame.insert(3, "round", np.tile(rounds, len(by_run)))
    for place, (name, key) in enumerate(CURVE_ARRAYS.items(), 4):
        frame.insert(place, name, np.concatenate([[], *(runs[key].ravel() for _, runs in chunks)]))
    return frame


def _as_numbers(texts: list[str | None]) -> list[Any]:
    """Numbers if all are, so that they sort and plot as such. Beside `safe` they stay text."""
    read = {text: np.nan if text is None else literal(text) for text in set(texts)}
    if all(isinstance(value, int | float) for value in read.values()):
        return [read[text] for text in texts]
    return texts
