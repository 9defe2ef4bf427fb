from pathlib import Path
from typing import Annotated

from typer import Option

from harmonic_env._files import make_folder
from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.players import Measure, for_each_player, read_measure, read_start
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.registry import parse_regularizer
from harmonic_env.results.run_log import log_orbit
from harmonic_env.theory.flow import flow
from harmonic_env.theory.many_players import are_many

_WORST_SHOWN = 5


def command(
    game: opt.GameName,
    duration: Annotated[float, Option(metavar="T", help="How long to integrate.")] = 100.0,
    regularizer: Annotated[
        list[str] | None,
        Option(metavar="SPEC", help=f"One for all players, or one each: {opt.REGULARIZER_HELP}"),
    ] = None,
    start: opt.Start = None,
    measure: Measure = None,
    seed: opt.Seed = 0,
    return_radius: Annotated[
        float | None,
        Option(metavar="R", help="How near counts as a return. Default: a tenth of the farthest."),
    ] = None,
    log_dir: opt.LogDir = Path("logs"),
    portrait: opt.Portrait = False,
    as_json: opt.Json = False,
) -> None:
    """Integrate continuous-time FTRL, and find its returns."""
    loaded = read_measure(measure, load_game(game, seed=seed))
    first = read_start(start, loaded, seed)
    make_folder(log_dir)
    with output.working("Integrating"):
        texts = for_each_player(regularizer or ["entropic"], loaded, "regularizer")
        regularizers = list(map(parse_regularizer, texts))
        orbit = flow(loaded, first, duration, regularizers, return_radius=return_radius)
    folder = log_orbit(orbit, log_dir)
    if portrait:
        from harmonic_env.plots import log_portrait

        log_portrait(orbit, folder)

    if as_json:
        shown = ("regret_bound", "energy_drift", "return_times", "return_distances")
        output.emit_json(
            {"game": loaded.name, **orbit.config, "nash_gap": orbit.nash_gap[-1]}
            | {"regret": orbit.regret[-1], "energy": orbit.energy[0]}
            | {name: getattr(orbit, name) for name in shown}
            | {"folder": folder, "tensorboard": output.tensorboard_command(log_dir)}
        )
        return
    output.say(f"{loaded.name}: the flow to time {duration:g}, Nash gap {orbit.nash_gap[-1]:.4g}")
    output.say(f"Energy {orbit.energy[0]:.6g}, relative drift {orbit.energy_drift:.2g}")
    highest = orbit.regret.max(axis=0)
    rows = list(
        zip(loaded.player_names, orbit.regret[-1], highest, orbit.regret_bound, strict=True)
    )
    if are_many(len(rows)):
        output.say(
            f"Mean regret of {len(rows):,} players {orbit.regret[-1].mean():.4g}. The highest:"
        )
        rows = [rows[player] for player in highest.argsort()[::-1][:_WORST_SHOWN]]
    output.table(["Player", "Last regret", "Highest regret", "Bound"], rows)
    output.say(f"Returns to within {orbit.config['return_radius']:.3g}: {len(orbit.return_times)}")
    if len(orbit.return_times):
        times = [f"{time:.6f}" for time in orbit.return_times[:5]]
        output.table(["Time", "Distance"], zip(times, orbit.return_distances[:5], strict=True))
    output.say(f"Saved in {folder}")
    output.say(f"Curves: {output.tensorboard_command(log_dir)}")
