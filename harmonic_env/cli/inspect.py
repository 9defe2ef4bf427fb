import math
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.players import Measure, read_measure
from harmonic_env.games.base import BaseGame, names_of, title
from harmonic_env.games.formats.files import how_read, save_game
from harmonic_env.games.game import Game
from harmonic_env.games.loading import load_game, split_source
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import shape_text
from harmonic_env.games.structure.decomposition import decompose
from harmonic_env.theory.inspection import Inspection, inspect_game
from harmonic_env.theory.many_players import are_many

_SMALL = 64  # profiles


def command(
    game: opt.GameName,
    save_harmonic: Annotated[
        Path | None, Option(metavar="FILE", help="Save the game's harmonic part.")
    ] = None,
    bare: Annotated[
        bool, Option("--bare", help="Save the form of .nfg that OpenSpiel reads.")
    ] = False,
    measure: Measure = None,
    as_json: opt.Json = False,
) -> None:
    """Say whether a game is harmonic, and how far off if not."""
    if bare and save_harmonic is None:
        raise ValueError("--bare goes with --save-harmonic")
    loaded = read_measure(measure, load_game(game))
    source = Path(split_source(game)[0]).expanduser().resolve()
    if save_harmonic and save_harmonic.expanduser().resolve() == source:
        raise ValueError(f"{save_harmonic} is the game itself: save its harmonic part elsewhere")
    found = inspect_game(loaded)
    if save_harmonic:
        save_game(decompose(loaded, found.measure).harmonic, save_harmonic, bare=bare)
    is_small = not are_many(loaded.num_players) and math.prod(loaded.shape) <= _SMALL
    table, reading = loaded.to_dense() if is_small else None, how_read(loaded)
    edges = len(loaded.edges) if isinstance(loaded, NetworkGame) else None
    if as_json:
        facts = {
            "shape": loaded.shape,
            "payoffs": table and table.payoffs,
            "edges": edges,
            "read": reading,
        }
        output.emit_json({**names_of(loaded), **facts, **vars(found), "saved": save_harmonic})
        return
    output.say(
        f"{title(loaded)}: {_size(loaded)}" + ("" if edges is None else f", {edges:,} edges")
    )
    if reading:
        output.say(reading[0].upper() + reading[1:])
    if table:
        _payoff_table(table)
    _findings(loaded, found)
    if save_harmonic:
        output.say(f"Saved the harmonic part in {save_harmonic}")


def _size(game: BaseGame) -> str:
    if not are_many(game.num_players):
        return f"{game.num_players} players, shape {shape_text(game.shape)}"
    counts = " to ".join(map(str, sorted({min(game.shape), max(game.shape)})))
    return f"{game.num_players:,} players with {counts} actions"


def _payoff_table(game: Game) -> None:
    players, actions = game.player_names, game.action_names
    if game.num_players == 2 and game.shape[1] <= 6:
        rows = zip(actions[0], game.payoffs.transpose(1, 2, 0), strict=True)
        output.table([" \\ ".join(players), *actions[1]], ([name, *cells] for name, cells in rows))
    else:
        profiles = zip(product(*actions), game.payoffs.reshape(len(players), -1).T, strict=True)
        output.table([*players, "Payoffs"], ([*profile, cells] for profile, cells in profiles))


def _findings(game: BaseGame, found: Inspection) -> None:
    if found.nearly_harmonic:
        output.say(
            f"Harmonic: not exactly, but up to a defect of {found.defect:.2g} of the payoff "
            "differences, as rounding would leave. --save-harmonic repairs it."
        )
    else:
        verdicts = {True: "yes", False: "no", None: f"unknown, as {found.undecided}"}
        output.say(f"Harmonic: {verdicts[found.harmonic]}")
    if found.harmonic:
        output.say(f"Measure: {_family(found)}")
    whose = "your" if found.measure_is_given else "its own"
    own = f"{found.potentialness:.4f} for {whose} measure, " if found.measure else ""
    output.say(f"Potentialness: {own}{found.uniform_potentialness:.4f} for the uniform measure")
    if len(set(game.shape)) > 1:
        output.say("Its norm weighs each player by their mass: if uniform, their action count.")
    columns = {
        "Player": game.player_names,
        "Measure": found.measure,
        "Mass": found.masses,
        "Center": found.center,
        "Lipschitz": found.lipschitz_moduli,
        "Safe rate": found.safe_learning_rates,
        "Regret bound": found.regret_bounds,
    }
    known = {name: list(column) for name, column in columns.items() if column is not None}
    if are_many(game.num_players):
        del known["Player"]
        output.table(["Of all players", "Lowest", "Median", "Highest"], map(_range, known.items()))
        output.say("--json lists every player.")
    else:
        output.table(list(known), zip(*known.values(), strict=True))
    if found.harmonic:
        output.say("Rates and bounds are for entropic FTRL+ from the uniform start.")
    elif found.safe_learning_rates is not None:
        output.say("The rates take masses as equal: no guarantee applies, and no regret bound.")


def _family(found: Inspection) -> str:
    if found.family_dimension == 0:
        only = "the only one, up to scale."
        return f"yours, and {only}" if found.measure_is_given else only
    family = f"one of a family of dimension {found.family_dimension}, not counting scale"
    if found.family_dimension is None:
        family = "perhaps one of a family, in a game too large to count its dimension"
    if found.measure_is_given:
        return f"yours, {family}."
    return f"{family}. Another source may give another; --measure takes yours."


def _range(column: tuple[str, list[Any]]) -> list[Any]:
    name, values = column
    return [name, *np.quantile(np.hstack(values), [0, 0.5, 1])]
