"""What a result shows as the last value of a notebook's cell."""

from collections.abc import Iterator

import numpy as np

from harmonic_env._display import ShortTable, cell_text, short_table, shortened
from harmonic_env.games.base import title
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import NEVER
from harmonic_env.results.result import (
    Measured,
    Result,
    Results,
    copies_remark,
    last_average_gap,
    records_of,
    setup_of,
)

_QUANTILES = {
    "Lowest": 0,
    "Lower quartile": 0.25,
    "Median": 0.5,
    "Upper quartile": 0.75,
    "Highest": 1,
}
_MOST_ACTIONS = 4
_LONGEST_NAME, _LONGEST_ACTION = 60, 12


def table_of(result: Result | Results) -> ShortTable:
    if not result.rounds.size:
        return short_table(_heading(result), [], [], 0)
    if isinstance(result, Results):
        return _table_of_batch(result)
    return _table_of_players(result)


def outcome(result: Measured) -> str:
    """Such as `completed after 1,000 rounds, Nash gap 0.003`."""
    if not result.rounds.size:
        return f"{result.status} after 0 rounds"
    name = "median Nash gap" if isinstance(result, Results) else "Nash gap"
    gap = np.median(result.nash_gap[..., -1])
    return f"{result.status} after {result.rounds[-1]:,} rounds, {name} {gap:.3g}"


def _heading(result: Measured) -> str:
    agents = shortened(str(result.config["name"]), _LONGEST_NAME)
    game = shortened(title(setup_of(result).game), _LONGEST_NAME)
    if isinstance(result, Results) and len(result.games.distinct) < len(result):
        game = f"{len(result):,} copies of {game}"
    return f"{agents} in {game}: {outcome(result)}"


def _table_of_players(result: Result) -> ShortTable:
    game = result.game
    numbers = {"Regret": result.regret[-1]}
    if result.swap_regret is not None:
        numbers["Swap regret"] = result.swap_regret[-1]
    numbers["Last reward"] = result.reward[-1]
    header = ["Player", "Agent", *numbers, "Queries", "Last strategy"]
    rows = (
        [
            game.player_names[player],
            result.config["agents"][player]["label"],
            *(values[player] for values in numbers.values()),
            result.queries[-1, player],
            _strategy_text(strategy[-1], game.action_names[player]),
        ]
        for player, strategy in enumerate(result.strategies)
    )
    gaps = f"Nash gap in round {result.rounds[0]:,}: {result.nash_gap[0]:.3g}."
    if (average_gap := last_average_gap(result)) is not None:
        gaps += f" Gap of the average strategies: {average_gap:.3g}."
    gaps += f" Largest regret: {cell_text(result.regret[-1].max())}."
    return short_table(_heading(result), header, rows, game.num_players, [gaps, *_notes(result)])


def _strategy_text(strategy: Array, action_names: tuple[str, ...]) -> str:
    """Of many actions, the likeliest."""
    shown = sorted(np.argsort(-strategy, kind="stable")[:_MOST_ACTIONS].tolist())
    parts = [f"{shortened(action_names[a], _LONGEST_ACTION)}: {strategy[a]:.3f}" for a in shown]
    if len(strategy) > len(shown):
        parts.append("...")
    return ", ".join(parts)


def _table_of_batch(results: Results) -> ShortTable:
    metrics = {"Nash gap": results.nash_gap[:, -1]}
    if (average_gaps := last_average_gap(results)) is not None:
        metrics["Gap of the average strategies"] = average_gaps
    metrics["Largest regret"] = results.regret[:, -1].max(axis=-1)
    if results.swap_regret is not None:
        metrics["Largest swap regret"] = results.swap_regret[:, -1].max(axis=-1)
    rows = [
        [name, *np.quantile(values, list(_QUANTILES.values())), values.mean()]
        for name, values in metrics.items()
    ]
    notes = []
    if (stops := records_of(results).stops) is not None:
        reached = np.count_nonzero(stops.rounds != NEVER)
        notes.append(f"{reached:,} of {len(results):,} games reached the tolerance.")
    if remark := copies_remark(results):
        notes.append(remark[0].upper() + remark[1:])
    header = ["At the end", *_QUANTILES, "Mean"]
    return short_table(_heading(results), header, rows, len(rows), [*notes, *_notes(results)])


def _notes(result: Measured) -> Iterator[str]:
    if drawing := result.measured_on_draws:
        yield (
            f"Measured on the draws of {cell_text(drawing)}, for want of a policy: read the gap of "
            "the average strategies."
        )
    if result.folder is not None:
        yield f"Saved in {result.folder}"
