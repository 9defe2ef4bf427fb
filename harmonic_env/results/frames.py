"""Columns of results as tidy pandas tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def tidy_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each game and record. A game that has stopped gets no more rows.

    Every column broadcasts against `round`, which is (K,) or (B, K).
    """
    rounds = columns["round"]
    is_new = np.diff(rounds, axis=-1, prepend=0) > 0
    table = {
        name: np.broadcast_to(values, rounds.shape)[is_new] for name, values in columns.items()
    }
    return pd.DataFrame(table).infer_objects()
