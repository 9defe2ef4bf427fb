from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Annotated

from typer import Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.games.base import names_of, title
from harmonic_env.games.decomposition import decompose
from harmonic_env.games.formats.files import save_game
from harmonic_env.games.game import Game
from harmonic_env.games.loading import load_game, split_source
from harmonic_env.games.shapes import shape_text
from harmonic_env.theory.inspection import Inspection, inspect_game

_SMALL = 64  # profiles


def command(
    game: opt.GameName,
    save_harmonic: Annotated[
        Path | None, Option(metavar="FILE", help="Save the game's harmonic part.")
    ] = None,
    bare: Annotated[
        bool, Option("--bare", help="Save the form of .nfg that OpenSpiel reads.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Say whether a game is harmonic, and how far off if not."""
    if bare and save_harmonic is None:
        raise ValueError("--bare goes with --save-harmonic")
    loaded = load_game(game)
    source = Path(split_source(game)[0]).expanduser().resolve()
    if save_harmonic and save_harmonic.expanduser().resolve() == source:
        raise ValueError(f"{save_harmonic} is the game itself: save its harmonic part elsewhere")
    found = inspect_game(loaded)
    if save_harmonic:
        save_game(decompose(loaded, found.measure).harmonic, save_harmonic, bare=bare)
    is_small = loaded.payoffs[0].size <= _SMALL
    if as_json:
        facts = {"shape": loaded.shape, "payoffs": loaded.payoffs if is_small else None}
        output.emit_json(names_of(loaded) | facts | asdict(found) | {"saved": save_harmonic})
        return
    output.say(f"{title(loaded)}: {loaded.num_players} players, shape {shape_text(loaded.shape)}")
    if is_small:
        _payoff_table(loaded)
    _findings(loaded, found)
    if save_harmonic:
        output.say(f"Saved the harmonic part in {save_harmonic}")


def _payoff_table(game: Game) -> None:
    players, actions = game.player_names, game.action_names
    if game.num_players == 2 and game.shape[1] <= 6:
        rows = zip(actions[0], game.payoffs.transpose(1, 2, 0), strict=True)
        output.table([" \\ ".join(players), *actions[1]], ([name, *cells] for name, cells in rows))
    else:
        profiles = zip(product(*actions), game.payoffs.reshape(len(players), -1).T, strict=True)
        output.table([*players, "Payoffs"], ([*profile, cells] for profile, cells in profiles))


def _findings(game: Game, found: Inspection) -> None:
    if found.nearly_harmonic:
        output.say(
            f"Harmonic: not exactly, but up to a defect of {found.defect:.2g} of the payoff "
            "differences, as rounding would leave. --save-harmonic repairs it."
        )
    else:
        verdicts = {True: "yes", False: "no", None: "unknown (too many actions to search)"}
        output.say(f"Harmonic: {verdicts[found.harmonic]}")
    own = f"{found.potentialness:.4f} for its own measure, " if found.measure else ""
    output.say(f"Potentialness: {own}{found.uniform_potentialness:.4f} for the uniform measure")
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
    output.table(list(known), zip(*known.values(), strict=True))
    if found.harmonic:
        output.say("Rates and bounds are for entropic FTRL+ from the uniform start.")
    elif found.safe_learning_rates is not None:
        output.say("The rates take masses as equal: no guarantee applies, and no regret bound.")
