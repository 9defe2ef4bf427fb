"""A run in a few numbers."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from harmonic_agents import FTRLPlus
from harmonic_agents.accelerated import MOST_ACTIONS
from harmonic_env.cli import output
from harmonic_env.games.base import BaseGame, game_in_round, is_changing, title
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.lineups.specs import AgentSpec
from harmonic_env.results.result import BEGAN_AT_EQUILIBRIUM, Result, began_at_equilibrium
from harmonic_env.theory.many_players import are_many

_FAR = 1e-6  # of the first gap
_WORST_SHOWN = 5


def summarise(result: Result, log_dir: Path) -> dict[str, Any]:
    return {
        "game": title(result.game),
        "name": result.config["name"],
        "status": result.status,
        "engine": result.engine,
        "seed": result.config["seed"],
        "rounds": result.rounds[-1],
        "nash_gap": result.nash_gap[-1],
        "average_gap": _average_gap(result),
        "measured_on_draws": result.measured_on_draws,
        "cce_gap": result.cce_gap[-1],
        "regret": result.regret[-1],
        "swap_regret": None if result.swap_regret is None else result.swap_regret[-1],
        "ce_gap": None if result.ce_gap is None else result.ce_gap[-1],
        "regret_bound": result.regret_bound,
        "queries": result.queries[-1],
        "strategies": [strategy[-1] for strategy in result.strategies],
        "agents": result.config["agents"],
        "folder": result.folder,
        "tensorboard": output.tensorboard_command(log_dir),
    }


def report(result: Result, specs: Sequence[AgentSpec], notes: list[str], log_dir: Path) -> None:
    game, bounds = result.game, result.regret_bound
    output.say(
        f"{game.name}: {result.status} at round {result.rounds[-1]:,} ({result.engine} engine)"
    )
    output.say(
        f"Nash gap {result.nash_gap[-1]:.4g} (at first {result.nash_gap[0]:.4g}); "
        f"of the average strategies {_average_gap(result):.4g}"
    )
    swaps = result.swap_regret
    swap_heading = [] if swaps is None else ["Swap regret"]
    if result.ce_gap is not None:
        output.say(
            f"Largest swap regret a round (ce_gap) {result.ce_gap[-1]:.4g}; "
            f"largest regret a round (cce_gap) {result.cce_gap[-1]:.4g}"
        )
    names, regrets, strategies = game.player_names, result.regret[-1], result.strategies
    shown = list(range(game.num_players))
    if are_many(len(shown)):
        shown = regrets.argsort()[::-1][:_WORST_SHOWN].tolist()
        output.say(f"Mean regret of {len(names):,} players {regrets.mean():.4g}. The highest:")
    output.table(
        ["Player", "Agent", "Rate", "Regret", *swap_heading, "Bound", "Queries", "Last strategy"],
        (
            [
                names[i],
                specs[i].label,
                result.config["agents"][i]["settings"].get("learning_rate"),
                regrets[i],
                *([] if swaps is None else [swaps[-1, i]]),
                None if bounds is None else bounds[i],
                result.queries[-1, i],
                strategies[i][-1],
            ]
            for i in shown
        ),
    )
    for note in notes:
        output.say(f"Note: {note}")
    output.say(f"Saved in {result.folder}")
    output.say(f"Curves: {output.tensorboard_command(log_dir)}")


def notes_on(result: Result, specs: Sequence[AgentSpec]) -> Iterator[str]:
    first, last = result.nash_gap[0], result.nash_gap[-1]
    if began_at_equilibrium(result):
        yield BEGAN_AT_EQUILIBRIUM
    if result.measured_on_draws:
        yield (
            f"{', '.join(result.measured_on_draws[:3])} showed no policy, so the Nash gap is that "
            "of draws: read the gap of the average strategies."
        )
    if is_changing(result.game):
        yield "the game changes, so both gaps are measured in the game of the last round."
        if any(spec.safe_rate_argument for spec in specs):
            yield "no rate is known to be safe in it. The default is the smallest of its games'."
        return
    is_cautious = all(spec.factory is FTRLPlus and spec.safe_rate_argument for spec in specs)
    is_exact = result.config["env"]["feedback"] == "mixed" and not result.config["env"]["noise_std"]
    if is_cautious and is_exact and result.status == "completed" and last > _FAR * first:
        quicker = _quickest_learner(result.game)
        yield f"still far from equilibrium. The safe rate is slow; try --agent {quicker}."


def _quickest_learner(game: BaseGame) -> str:
    """Under exact feedback."""
    if isinstance(game, NetworkGame) or max(game.shape) > MOST_ACTIONS:
        return "restarted"
    return "accelerated"


def _average_gap(result: Result) -> float:
    return float(
        game_in_round(result.game, int(result.rounds[-1])).nash_gap(result.average_strategies)
    )
