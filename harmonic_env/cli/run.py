from pathlib import Path
from typing import Annotated, cast

from typer import Option

from harmonic_env._arguments import one_of
from harmonic_env.arena.play import play
from harmonic_env.arena.start import ENGINES, start_run
from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.players import Measure, for_each_player, read_measure, read_start
from harmonic_env.cli.summaries import notes_on, report, summarise
from harmonic_env.engines.plan import make_plan
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.formats.files import how_read
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.randomness import global_states
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import (
    AgentSpec,
    check_shared_options,
    lineup_label,
    parse_agent,
    randomness_of,
)
from harmonic_env.lineups.starts import OURS_AT_RANDOM
from harmonic_env.results.result import Result

_EACH = "One for all players or one each; a spec's own option wins."
_SEEDED_BY_HAND = (
    "your code keeps a generator that it may have seeded, and --seed leaves that alone. A sweep "
    "seeds it anew for each run, as does run() in Python when it is given the spec."
)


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
    measure: Measure = None,
    given_seed: Annotated[
        int | None,
        Option(
            "--seed",
            min=0,
            metavar="N",
            help="For the start, noise, a random game without a seed, and your agent's draws. "
            "Default: 0, and your agent's own generators are left alone.",
        ),
    ] = None,
    tolerance: Annotated[float | None, Option(metavar="GAP", help="Stop at this Nash gap.")] = None,
    feedback: Annotated[
        list[str] | None,
        Option(metavar="KIND", help=f"For all, or one each: {opt.FEEDBACK_HELP}"),
    ] = None,
    noise_std: opt.NoiseStd = 0.0,
    noisy_reward: opt.NoisyReward = False,
    actions: opt.Actions = "mixed",
    dtype: opt.Dtype = "float64",
    engine: Annotated[str, Option(metavar="NAME", help="auto, env, compiled or jax.")] = "auto",
    record_every: Annotated[
        int | None, Option(metavar="K", help="Default: about 2,000 records in all.")
    ] = None,
    swap_regret: opt.SwapRegret = False,
    log_dir: opt.LogDir = Path("logs"),
    portrait: opt.Portrait = False,
    as_json: opt.Json = False,
) -> None:
    """Play agents in a game, and log regret and Nash gap.

    \b
    harmonic run siege
    harmonic run cube --agent ftrl --agent optimistic --agent extra-step:rate=0.005
    harmonic run random:3x3x3 --agent accelerated --tolerance 1e-8
    harmonic run siege --agent exp3 --agent optimistic --feedback bandit --feedback exact
    harmonic run changing:siege+matching-pennies:every=2000 --agent restarted
    """
    seed = given_seed or 0
    loaded = read_measure(measure, load_game(game, seed=seed))
    if not as_json and (reading := how_read(loaded)):
        output.say(reading[0].upper() + reading[1:])
    kinds = for_each_player(feedback or ["mixed"], loaded, "feedback")
    env = HarmonicEnv(
        loaded,
        feedback=kinds,
        noise_std=noise_std,
        noisy_reward=noisy_reward,
        actions=actions,
        dtype=dtype,
    )
    flags = {"rate": rate, "lambda": extrapolation, "regularizer": regularizer}
    shared = {key: for_each_player(texts, loaded, key) for key, texts in flags.items() if texts}
    plan = make_plan(loaded, rounds, record_every, tolerance, None, swap_regret)
    engine = one_of(engine, ENGINES, "engine")
    with output.working("Playing", rounds) as progress:
        before_import = global_states()
        specs = _specs(for_each_player(agent or ["optimistic"], loaded, "agent"), shared)
        check_shared_options(specs, shared)
        if start and not any(spec.takes_start for spec in specs):
            raise ValueError("none of the agents takes --start, or each sets its own")
        randomness = randomness_of(specs)
        is_by_hand = given_seed is not None and randomness.may_be_seeded_by_hand(before_import)
        seating = Seating(
            specs,
            seed,
            read_start(start, loaded, seed) if start else OURS_AT_RANDOM,
            seeds_generators=given_seed is not None and not is_by_hand,
        )
        with seating.at(env) as lineup:
            started = start_run(lineup, plan, engine, name=lineup_label(specs))
            result = cast(Result, play(started, log_dir, progress))
    if portrait:
        from harmonic_env.plots import log_portrait

        log_portrait(result)
    notes = list(notes_on(result, specs))
    if is_by_hand:
        notes.append(_SEEDED_BY_HAND)
    if as_json:
        output.emit_json(summarise(result, log_dir) | {"notes": notes, "read": how_read(loaded)})
    else:
        report(result, specs, notes, log_dir)


def _specs(texts: list[str], shared: dict[str, list[str]]) -> list[AgentSpec]:
    """Seats that are alike share one spec, so a network of thousands reads it once."""
    seats = list(zip(texts, *shared.values(), strict=True))
    read = {
        seat: parse_agent(seat[0], dict(zip(shared, seat[1:], strict=True)))
        for seat in dict.fromkeys(seats)
    }
    return [read[seat] for seat in seats]
