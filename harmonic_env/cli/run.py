from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from harmonic_agents import FTRLPlus
from harmonic_env.arena.run import run
from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.players import for_each_player, read_start
from harmonic_env.cli.summaries import summarise
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.loading import load_game
from harmonic_env.results.result import Result
from harmonic_env.studies.specs import AgentSpec, build_lineup, check_shared_options, parse_agent

_EACH = "One for all players or one each; a spec's own option wins."
_FAR = 1e-6  # of the first gap


def command(
    game: opt.GameName,
    agent: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help=f"One for all players, or one each: {opt.AGENT_HELP} Default: optimistic.",
        ),
    ] = None,
    rounds: opt.Rounds = 10_000,
    rate: Annotated[
        list[str] | None, Option(metavar="ETA", help=f"{_EACH} Default: the safe rate.")
    ] = None,
    extrapolation: Annotated[
        list[str] | None, Option("--lambda", metavar="L", help=f"{_EACH} From 0 to 1, for FTRL+.")
    ] = None,
    regularizer: Annotated[
        list[str] | None, Option(metavar="SPEC", help=f"{_EACH} {opt.REGULARIZER_HELP}")
    ] = None,
    start: opt.Start = None,
    seed: opt.Seed = 0,
    tolerance: Annotated[float | None, Option(metavar="GAP", help="Stop at this Nash gap.")] = None,
    feedback: opt.Feedback = "mixed",
    noise_std: opt.NoiseStd = 0.0,
    actions: opt.Actions = "mixed",
    dtype: opt.Dtype = "float64",
    engine: Annotated[str, Option(metavar="NAME", help="auto, env or compiled.")] = "auto",
    record_every: Annotated[
        int | None, Option(metavar="K", help="Default: about 2,000 records in all.")
    ] = None,
    log_dir: opt.LogDir = Path("logs"),
    portrait: opt.Portrait = False,
    as_json: opt.Json = False,
) -> None:
    """Play agents in a game, and log regret and Nash gap.

    \b
    harmonic run siege
    harmonic run cube --agent ftrl --agent optimistic --agent extra-step:rate=0.005
    harmonic run random:3x3x3 --agent adaptive --tolerance 1e-8
    """
    loaded = load_game(game, seed=seed)
    env = HarmonicEnv(loaded, feedback=feedback, noise_std=noise_std, actions=actions, dtype=dtype)
    flags = {"rate": rate, "lambda": extrapolation, "regularizer": regularizer}
    shared = {key: for_each_player(texts, loaded, key) for key, texts in flags.items() if texts}
    with output.working("Playing", rounds) as progress:
        specs = [
            parse_agent(text, {key: texts[player] for key, texts in shared.items()})
            for player, text in enumerate(for_each_player(agent or ["optimistic"], loaded, "agent"))
        ]
        check_shared_options(specs, shared)
        if start and not any(spec.takes_start for spec in specs):
            raise ValueError("none of the agents takes --start, or each sets its own")
        agents = build_lineup(loaded, specs, seed, read_start(start, loaded, seed))
        result = run(
            env, agents, rounds, log_dir, record_every, seed, engine, tolerance=tolerance,
            name=" vs ".join(dict.fromkeys(spec.label for spec in specs)), progress=progress,
        )  # fmt: skip
    if portrait:
        from harmonic_env.plots import log_portrait

        log_portrait(result)
    notes = list(_notes(result, specs))
    if as_json:
        output.emit_json(summarise(result, log_dir) | {"notes": notes})
    else:
        _report(result, specs, notes, log_dir)


def _report(result: Result, specs: Sequence[AgentSpec], notes: list[str], log_dir: Path) -> None:
    game, bounds = result.game, result.regret_bound
    output.say(
        f"{game.name}: {result.status} at round {result.rounds[-1]:,} ({result.engine} engine)"
    )
    output.say(f"Nash gap {result.nash_gap[-1]:.4g} (at first {result.nash_gap[0]:.4g})")
    output.table(
        ["Player", "Agent", "Rate", "Regret", "Bound", "Queries", "Last strategy"],
        (
            [
                name,
                specs[i].label,
                result.config["agents"][i]["settings"].get("learning_rate"),
                result.regret[-1, i],
                None if bounds is None else bounds[i],
                result.queries[-1, i],
                result.strategies[i][-1],
            ]
            for i, name in enumerate(game.player_names)
        ),
    )
    for note in notes:
        output.say(f"Note: {note}")
    output.say(f"Saved in {result.folder}")
    output.say(f"Curves: {output.tensorboard_command(log_dir)}")


def _notes(result: Result, specs: Sequence[AgentSpec]) -> Iterator[str]:
    first, last = result.nash_gap[0], result.nash_gap[-1]
    if first <= 1e-15 * result.game._largest_payoff():
        yield "play began at an equilibrium, so a small gap says little about the agents."
    is_cautious = all(spec.factory is FTRLPlus and spec.safe_rate_argument for spec in specs)
    is_exact = result.config["env"]["feedback"] == "mixed" and not result.config["env"]["noise_std"]
    if is_cautious and is_exact and result.status == "completed" and last > _FAR * first:
        yield "still far from equilibrium. The safe rate is slow; try --agent adaptive."
