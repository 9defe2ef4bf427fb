"""What `harmonic sweep` prints when it has finished."""

from collections.abc import Sequence
from typing import Any

from typer import Exit

from harmonic_env.cli import output
from harmonic_env.studies.sweeps.report import describe_failures
from harmonic_env.studies.sweeps.result import Sweep, store_of
from harmonic_env.studies.sweeps.store import CROSS_PLAY, CURVES, FIGURE, HEAT_MAP, TABLE
from harmonic_env.studies.sweeps.summaries import Summary, best_first, mean_scores, scored_games

_HEADERS = {
    "agent": "Agent",
    "runs": "Runs",
    "failures": "Failed",
    "lower_quartile_nash_gap": "Lower quartile",
    "median_nash_gap": "Median gap",
    "upper_quartile_nash_gap": "Upper quartile",
    "worst_nash_gap": "Worst gap",
    "mean_nash_gap": "Mean gap of all rounds",
    "median_regret": "Median regret",
    "median_swap_regret": "Median swap regret",
    "median_average_gap": "Median gap of the average",
    "measured_on_draws": "Measured on draws",
}
_MORE_PICTURES = {"heat_map": ("Heat map", HEAT_MAP), "cross_play": ("Cross-play", CROSS_PLAY)}


def report(sweep: Sweep, as_json: bool) -> None:
    store = store_of(sweep)
    cells, out = store.summaries(at_the_end=True), sweep.folder
    scores, tensorboard = mean_scores(cells), output.tensorboard_command(out / CURVES)
    anytime_scores = mean_scores(cells, "anytime_score")
    pictures = {key: own for key, own in _MORE_PICTURES.items() if (out / own[1]).is_file()}
    if as_json:
        files = {"table": out / TABLE, "picture": out / FIGURE, "tensorboard": tensorboard}
        more = {key: out / name for key, (_, name) in pictures.items()}
        numbers: dict[str, object] = {
            "configurations": list(map(_numbers, cells)),
            "mean_scores": scores,
        }
        numbers["mean_anytime_scores"] = anytime_scores
        output.emit_json(numbers | files | more)
    else:
        _print_tables(cells)
        _print_scores(cells, scores, anytime_scores)
        output.say(f"Every run: {out / TABLE}")
        for label, name in [("Picture", FIGURE), *pictures.values()]:
            output.say(f"{label}: {out / name}")
        output.say(f"Curves: {tensorboard}")
    if message := describe_failures(store, cells):
        output.aside(f"error: {message}")
        raise Exit(1)


def _numbers(cell: Summary) -> dict[str, Any]:
    lower, _, upper = cell.curves["nash_gap"][:, -1]
    return {
        "game": cell.game,
        "agent": cell.agent,
        "runs": cell.runs,
        "failures": cell.failures,
        **{f"median_{name}": curve[1, -1] for name, curve in cell.curves.items()},
        "lower_quartile_nash_gap": lower,
        "upper_quartile_nash_gap": upper,
        "worst_nash_gap": cell.worst_gap[-1],
        "mean_score": cell.score,
        "mean_anytime_score": cell.anytime_score,
        "mean_nash_gap": cell.mean_nash_gap,
        "mean_rewards": cell.mean_rewards,
        "measured_on_draws": cell.measured_on_draws,
    }


def _print_tables(cells: Sequence[Summary]) -> None:
    """A table for each game, which leaves a terminal's width to the agents' names."""
    has_draws = any(cell.measured_on_draws for cell in cells)
    is_needed = {
        "failures": any(cell.failures for cell in cells),
        "mean_nash_gap": any(cell.cell.turns for cell in cells),
        "median_swap_regret": "swap_regret" in cells[0].curves,
        "median_average_gap": has_draws,
        "measured_on_draws": has_draws,
    }
    keys = [key for key in _HEADERS if is_needed.get(key, True)]
    games: dict[str, list[dict[str, Any]]] = {}
    for cell in cells:
        games.setdefault(cell.game, []).append(_numbers(cell))
    for game, rows in games.items():
        output.say(game)
        output.table([_HEADERS[key] for key in keys], ([row[key] for key in keys] for row in rows))
        if cells[0].cell.pair:
            rewards = ([row["agent"], row["mean_rewards"]] for row in rows)
            output.table(["Agent", "Mean reward of each seat"], rewards)


def _print_scores(
    cells: Sequence[Summary], scores: dict[str, float], anytime_scores: dict[str, float]
) -> None:
    if not scores:
        return
    count = len(scored_games(cells))
    games = "1 game" if count == 1 else f"{count:,} games"
    output.say(f"Digits gained over uniform play, in {games}")
    rows = ([agent, anytime_scores.get(agent), scores.get(agent)] for agent in best_first(cells))
    output.table(["Agent", "Mean anytime score", "Mean score"], rows)
