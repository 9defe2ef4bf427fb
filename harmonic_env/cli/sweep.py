import logging
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.studies.sweeps.axes import VERSUS, Entry
from harmonic_env.studies.sweeps.store import CURVES, FIGURE, TABLE, Sweep
from harmonic_env.studies.sweeps.sweep import sweep

_COLUMNS = {
    "game": "Game",
    "agent": "Agent",
    "runs": "Runs",
    "failures": "Failed",
    "median_nash_gap": "Median gap",
    "median_regret": "Median regret",
    "median_average_gap": "Median gap of the average",
    "measured_on_draws": "Measured on draws",
}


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
    lineup: Annotated[
        list[str] | None,
        Option(
            metavar="'A vs B'",
            help="Repeatable: an agent for each seat. In 'A vs B vs ...', B takes the rest.",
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
    axis: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=V,V,..", help="Repeatable: values for any other option of the agents."
        ),
    ] = None,
    feedback: Annotated[
        list[str] | None,
        Option(metavar="KIND", help="mixed (the default), sampled or bandit: for all or for each."),
    ] = None,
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
    harmonic sweep --game siege --lineup 'mine.py:Mine vs magnetic' --axis rate=0.1,1 --out logs/m
    """
    if scheduler is not None:  # Dask would log its own tracebacks beside our message
        logging.disable(logging.ERROR)
    entries = [*(agent or []), *map(_read_lineup, lineup or [])] or ["optimistic"]
    kinds = feedback or ["mixed"]
    with output.working("Sweeping") as progress:
        finished = sweep(
            game, entries, seeds, rounds, out, rates=rate or (), extrapolations=extrapolation or (),
            regularizers=regularizer or (), axes=_read_axes(axis or []), workers=workers,
            scheduler=scheduler, chunk_size=chunk_size, progress=progress,
            feedback=kinds if len(kinds) > 1 else kinds[0], noise_std=noise_std, actions=actions,
            dtype=dtype,
        )  # fmt: skip
    _report(finished, out, as_json)


def _read_lineup(text: str) -> Entry:
    seats = [seat.strip() for seat in text.split(VERSUS)]
    if len(seats) < 2:
        raise ValueError(f"a line-up is written as 'mine.py:Mine vs optimistic', got {text!r}")
    return [... if seat in ("...", "…") else seat for seat in seats]


def _read_axes(texts: list[str]) -> dict[str, list[str]]:
    axes: dict[str, list[str]] = {}
    for text in texts:
        name, _, written = text.partition("=")
        values = [""]
        for piece in written.split(","):
            last = values[-1]
            is_open = sum(map(last.count, "([{")) > sum(map(last.count, ")]}"))
            is_option = "=" in piece and ":" not in piece.partition("=")[0]
            if last and (is_open or is_option):
                values[-1] += f",{piece}"
            else:
                values.append(piece)
        values = [value.strip() for value in values[1:]]
        if not name.strip() or not all(values):
            raise ValueError(f"an axis is written as temperature=0.1,0.3; got {text!r}")
        axes.setdefault(name.strip(), []).extend(values)
    return axes


def _report(finished: Sweep, out: Path, as_json: bool) -> None:
    cells = finished._summaries(at_the_end=True)
    rows = [
        (c.game, c.agent, c.runs, c.failures, c.nash_gap[1, -1], c.regret[1, -1],
         c.average_gap[1, -1], c.measured_on_draws)
        for c in cells
    ]  # fmt: skip
    tensorboard = output.tensorboard_command(out / CURVES)
    if as_json:
        configurations = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        files = {"table": out / TABLE, "picture": out / FIGURE, "tensorboard": tensorboard}
        output.emit_json({"configurations": configurations, **files})
    else:
        shown = None if any(cell.measured_on_draws for cell in cells) else -2
        output.table(list(_COLUMNS.values())[:shown], [row[:shown] for row in rows])
        output.say(f"Every run: {out / TABLE}")
        output.say(f"Picture: {out / FIGURE}")
        output.say(f"Curves: {tensorboard}")
    if failures := sum(cell.failures for cell in cells):
        first = next(row["error"] for row in finished.rows() if row["error"])
        runs = sum(cell.runs for cell in cells)
        output.aside(f"error: {failures:,} of {runs:,} runs failed. The first: {first}")
        raise Exit(1)
