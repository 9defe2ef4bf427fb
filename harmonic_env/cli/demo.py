from pathlib import Path

from harmonic_env.arena.run import run
from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.summaries import summarise
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import parse_agent

_START = [(0.7, 0.3), (0.4, 0.6), (0.2, 0.8)]
_ROUNDS = 16_000


def command(log_dir: opt.LogDir = Path("logs"), as_json: opt.Json = False) -> None:
    """See FTRL spiral out and FTRL+ converge, in a few seconds."""
    from harmonic_env.plots.figures import draw_overview, save_figure

    game, results = load_game("cube"), []
    for name in ("ftrl", "optimistic", "extra-step"):
        with output.working(name, _ROUNDS) as progress:
            agents = Seating([parse_agent(name)], 0, _START).agents(game)
            results.append(run(game, agents, _ROUNDS, log_dir, name=name, progress=progress))
    picture = log_dir / "demo.png"
    save_figure(draw_overview(results), picture)

    if as_json:
        output.emit_json({"runs": [summarise(r, log_dir) for r in results], "picture": picture})
        return
    output.say(f"cube: three players, one start, the safe rate, {_ROUNDS:,} rounds")
    output.table(
        ["Agent", "Nash gap", "Regrets", "Bounds", "Queries"],
        (
            [r.config["name"], r.nash_gap[-1], r.regret[-1], r.regret_bound, r.queries[-1, 0]]
            for r in results
        ),
    )
    output.say(f"Picture: {picture}")
    output.say(f"Curves: {output.tensorboard_command(log_dir)}")
