import logging
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.studies.sweeps.store import CURVES, FIGURE, TABLE
from harmonic_env.studies.sweeps.sweep import sweep


def command(
    game: Annotated[list[str], Option(metavar="SPEC", help=f"Repeatable. {opt.GAME_HELP}")],
    out: Annotated[Path, Option(metavar="DIR", help="The sweep's folder.")],
    agent: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help=f"Repeatable; each plays itself. {opt.AGENT_HELP} Default: optimistic.",
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Seeds 0 to N-1.")] = 10,
    rounds: opt.Rounds = 10_000,
    rate: Annotated[
        list[str] | None, Option(metavar="ETA", help="Repeatable: a number, or 'safe'.")
    ] = None,
    extrapolation: Annotated[
        list[str] | None, Option("--lambda", metavar="L", help="Repeatable: from 0 to 1.")
    ] = None,
    regularizer: Annotated[
        list[str] | None, Option(metavar="SPEC", help=f"Repeatable: {opt.REGULARIZER_HELP}")
    ] = None,
    feedback: opt.Feedback = "mixed",
    noise_std: opt.NoiseStd = 0.0,
    actions: opt.Actions = "mixed",
    dtype: opt.Dtype = "float64",
    workers: opt.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    chunk_size: Annotated[
        int | None, Option(metavar="K", help="Runs saved at a time. It changes no number.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Run games x agents x seeds, on all cores or on Dask.

    The same command resumes a sweep that was stopped or killed.

    \b
    harmonic sweep --game random:3x3x3 --agent optimistic --agent adaptive --seeds 100 --out logs/s
    """
    if scheduler is not None:  # Dask would log its own tracebacks beside our message
        logging.disable(logging.ERROR)
    with output.working("Sweeping") as progress:
        finished = sweep(
            game, agent or ["optimistic"], seeds, rounds, out, rates=rate or (),
            extrapolations=extrapolation or (), regularizers=regularizer or (), workers=workers,
            scheduler=scheduler, chunk_size=chunk_size, progress=progress, feedback=feedback,
            noise_std=noise_std, actions=actions, dtype=dtype,
        )  # fmt: skip
    cells = finished.quartiles()
    rows = [
        (c.game, c.agent, c.runs, c.failures, c.nash_gap[1, -1], c.regret[1, -1]) for c in cells
    ]
    tensorboard = output.tensorboard_command(out / CURVES)
    if as_json:
        keys = ("game", "agent", "runs", "failures", "median_nash_gap", "median_regret")
        configurations = [dict(zip(keys, row, strict=True)) for row in rows]
        files = {"table": out / TABLE, "picture": out / FIGURE, "tensorboard": tensorboard}
        output.emit_json({"configurations": configurations, **files})
    else:
        output.table(["Game", "Agent", "Runs", "Failed", "Median gap", "Median regret"], rows)
        output.say(f"Every run: {out / TABLE}")
        output.say(f"Picture: {out / FIGURE}")
        output.say(f"Curves: {tensorboard}")
    if failures := sum(cell.failures for cell in cells):
        first = next(row["error"] for row in finished.rows() if row["error"])
        output.aside(
            f"error: {failures:,} of {len(cells) * seeds:,} runs failed. The first: {first}"
        )
        raise Exit(1)
