"""Results as tidy pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from harmonic_env.games.base import title
from harmonic_env.results.result import Measured, Results
from harmonic_env.theory.many_players import are_many


def frame_of(result: Measured, by_player: bool) -> pd.DataFrame:
    """A row for each game and record. A game that has stopped gets no more rows."""
    rounds = np.broadcast_to(result._rounds_played, result.nash_gap.shape)
    seed = result.config["seed"]
    columns: dict[str, Any] = {"game": title(result._setup.game), "agent": result.config["name"]}
    if isinstance(result, Results):
        columns["game"] = np.array(list(map(title, result.games.distinct)), object)[:, None]
        columns["seed"] = np.array(seed, object).reshape(-1, 1)
        columns["row"] = np.arange(len(result))[:, None]
    else:
        columns["seed"] = np.array(seed, object)
    columns |= {
        "round": rounds,
        "nash_gap": result.nash_gap,
        "regret": result.regret.max(axis=-1),
        "average_gap": np.nan if result.average_gap is None else result.average_gap,
    }
    if by_player:
        columns |= {"cce_gap": result.cce_gap, "queries": result.queries.max(axis=-1)}
        columns["measured_on_draws"] = bool(result.measured_on_draws)
        count = result.regret.shape[-1]
        players = range(0 if are_many(count) else count)
        for name, values in (("regret", result.regret), ("reward", result.reward)):
            columns |= {f"{name}_player_{i}": values[..., i] for i in players}
    is_new = np.diff(rounds, axis=-1, prepend=0) > 0
    for name in ("game", "agent"):
        columns[name] = np.asarray(columns[name], object)
    table = {
        name: np.broadcast_to(values, rounds.shape)[is_new] for name, values in columns.items()
    }
    return pd.DataFrame(table).infer_objects()
