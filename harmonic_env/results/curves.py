"""Which curves TensorBoard gets, by tag."""

from collections.abc import Callable

import numpy as np

from harmonic_env._text import slug
from harmonic_env.games.base import largest_payoff
from harmonic_env.games.shapes import Array
from harmonic_env.results.result import Result, Results, recorded_player_gaps
from harmonic_env.theory.flow import Orbit
from harmonic_env.theory.many_players import are_many

QUARTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}

_STRATEGY_CURVES = 12  # more would bury the other charts

Curves = dict[str, Array]


def curves_of(played: Result | Results | Orbit) -> Curves:
    """Of a batch: the means under a single game's tags, and quartiles beneath them."""
    game = played.games if isinstance(played, Results) else played.game
    payoff_size = largest_payoff(game)
    curves = {"nash_gap": played.nash_gap, "regret": played.regret.max(axis=-1)}
    curves |= _by_player("regret", played.regret, np.max)
    if not isinstance(played, Orbit):
        curves |= {"cce_gap": played.cce_gap} | _by_player("reward", played.reward, np.min)
        if played.average_gap is not None:
            curves["average_gap"] = played.average_gap
        if played.swap_regret is not None and played.ce_gap is not None:
            curves["ce_gap"] = played.ce_gap
            curves |= _by_player("swap_regret", played.swap_regret, np.max)
    if isinstance(played, Results):
        curves = _over_games(curves, payoff_size)
    else:
        curves |= _of_one_game(played)
    curves["log10_nash_gap"] = log10_gap(curves["nash_gap"], payoff_size)
    # TensorBoard sorts its groups by name, and opens on the first.
    curves["at_a_glance/1_nash_gap"] = curves["nash_gap"]
    curves["at_a_glance/3_log10_nash_gap"] = curves["log10_nash_gap"]
    curves["at_a_glance/2_regret"] = curves.pop("regret")
    return curves


def spreads_of(played: Result | Results) -> Curves:
    """What is (K, N) with too many players for a curve each, and so gets histograms."""
    if isinstance(played, Results) or not are_many(played.game.num_players):
        return {}
    return {"player_gap": recorded_player_gaps(played), "regret": played.regret}


def gap_floor(payoff_size: float) -> float:
    """Just below what float64 can resolve. On a log scale, smaller gaps and 0 are shown there."""
    return 1e-17 * (payoff_size or 1.0)


def log10_gap(gaps: Array, payoff_size: float) -> Array:
    return np.log10(np.maximum(gaps, gap_floor(payoff_size)))


def _of_one_game(played: Result | Orbit) -> Curves:
    game = played.game
    curves: Curves = {}
    if played.regret_bound is not None and np.isfinite(played.regret_bound).all():
        bounds = np.broadcast_to(played.regret_bound, played.regret.shape)
        curves |= _by_player("regret_bound", bounds, np.max)
    if played.energy is not None:
        curves["energy"] = played.energy
    if isinstance(played, Result) and (spreads := spreads_of(played)):
        curves |= _by_player("player_gap", spreads["player_gap"], np.max)
    if sum(game.shape) <= _STRATEGY_CURVES:
        for player, strategy in enumerate(played.strategies):
            for action, name in enumerate(game.action_names[player]):
                label = name if name == str(action) else f"{action}_{slug(name, most_bytes=192)}"
                curves[f"strategy/player_{player}/{label}"] = strategy[:, action]
    return curves


def _over_games(curves: Curves, payoff_size: float) -> Curves:
    summary = {tag: values.mean(axis=0) for tag, values in curves.items()}
    for tag in ("nash_gap", "average_gap", "regret"):
        quartiles = np.quantile(curves[tag], list(QUARTILES.values()), axis=0)
        summary |= {f"{tag}/{name}": row for name, row in zip(QUARTILES, quartiles, strict=True)}
    for name in QUARTILES:
        summary[f"log10_nash_gap/{name}"] = log10_gap(summary[f"nash_gap/{name}"], payoff_size)
    return summary


def _by_player(tag: str, values: Array, worst: Callable[..., Array]) -> Curves:
    if are_many(values.shape[-1]):
        return {f"{tag}/mean": values.mean(axis=-1), f"{tag}/worst": worst(values, axis=-1)}
    return {f"{tag}/player_{i}": values[..., i] for i in range(values.shape[-1])}
