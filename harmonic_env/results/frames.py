"""A result as tidy pandas tables."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from harmonic_env.games.base import title
from harmonic_env.results.result import Measured, Results, rounds_played, setup_of
from harmonic_env.theory.many_players import are_many

Columns = dict[str, ArrayLike]  # each broadcasts against `round`, which is (K,) or (B, K)


def curve_frame(result: Measured) -> pd.DataFrame:
    return _tidy_frame(_curve_columns(result))


def full_frame(result: Measured) -> pd.DataFrame:
    columns = _curve_columns(result)
    columns["cce_gap"] = result.cce_gap
    columns["queries"] = result.queries.max(axis=-1)
    columns["measured_on_draws"] = bool(result.measured_on_draws)
    players = setup_of(result).game.num_players
    if not are_many(players):
        by_player = {
            "regret": result.regret,
            "reward": result.reward,
            "swap_regret": result.swap_regret,
        }
        for name, values in by_player.items():
            if values is not None:
                columns |= {f"{name}_player_{i}": values[..., i] for i in range(players)}
    return _tidy_frame(columns)


def _curve_columns(result: Measured) -> Columns:
    columns = _label_columns(result)
    columns["round"] = np.broadcast_to(rounds_played(result), result.nash_gap.shape)
    columns["nash_gap"] = result.nash_gap
    columns["regret"] = result.regret.max(axis=-1)
    columns["average_gap"] = np.nan if result.average_gap is None else result.average_gap
    if result.swap_regret is not None and result.ce_gap is not None:
        columns["swap_regret"] = result.swap_regret.max(axis=-1)
        columns["ce_gap"] = result.ce_gap
    return columns


def _label_columns(result: Measured) -> Columns:
    agent, seed = np.array(result.config["name"], object), np.array(result.config["seed"], object)
    if not isinstance(result, Results):
        game = np.array(title(setup_of(result).game), object)
        return {"game": game, "agent": agent, "seed": seed}
    return {
        "game": np.array(list(map(title, result.games.distinct)), object)[:, None],
        "agent": agent,
        "seed": seed.reshape(-1, 1),
        "row": np.arange(len(result))[:, None],
    }


def _tidy_frame(columns: Columns) -> pd.DataFrame:
    """A row for each game and record. A game that has stopped gets no more rows."""
    is_new = np.diff(columns["round"], axis=-1, prepend=0) > 0
    table = {
        name: np.broadcast_to(values, is_new.shape)[is_new] for name, values in columns.items()
    }
    return pd.DataFrame(table).infer_objects()
