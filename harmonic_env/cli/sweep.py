import logging
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.names import NAME_HELP, read_names
from harmonic_env.cli.sweep_summary import report
from harmonic_env.studies.sweeps.axes import Entry
from harmonic_env.studies.sweeps.report import FailedRunsWarning
from harmonic_env.studies.sweeps.spelling import VERSUS, is_in_brackets
from harmonic_env.studies.sweeps.sweep import sweep


def command(
    game: Annotated[list[str], Option(metavar="SPEC", help=f"Repeatable. {opt.GAME_HELP}")],
    out: Annotated[Path, Option(metavar="DIR", help="The sweep's folder.")],
    agent: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC",
            help=f"Repeatable; each plays itself. {opt.AGENT_HELP} {NAME_HELP} "
            "Default: optimistic.",
        ),
    ] = None,
    lineup: Annotated[
        list[str] | None,
        Option(
            metavar="'A vs B'",
            help="Repeatable: an agent for each seat. In 'A vs B vs ...', B takes the rest.",
        ),
    ] = None,
    cross_play: Annotated[
        bool,
        Option("--cross-play", help="Play every ordered pair; the second fills the other seats."),
    ] = False,
    start: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="uniform or random, for every agent that takes a start. Default: ours start at "
            "random, and yours where it likes.",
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
        Option(
            metavar="KIND",
            help="exact (the default), sampled, bandit or actions: for all or for each.",
        ),
    ] = None,
    noise_std: opt.NoiseStd = 0.0,
    noisy_reward: opt.NoisyReward = False,
    actions: opt.Actions = "mixed",
    dtype: opt.Dtype = "float64",
    swap_regret: Annotated[
        bool, Option("--swap-regret", help="Also measure swap regret and the CE gap.")
    ] = False,
    setup: opt.Setup = None,
    workers: opt.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    chunk_size: Annotated[
        int | None, Option(metavar="K", help="Runs saved at a time. It changes no number.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Play the stored runs that failed again.")
    ] = False,
    as_json: opt.Json = False,
) -> None:
    """Run games x agents x seeds, on all cores or on Dask.

    The same command resumes a sweep that was stopped or killed. With more seeds, games, agents or
    axis values, it plays only what is new.

    \b
    harmonic sweep --game random:3x3x3 --agent optimistic --agent adaptive --seeds 100 --out logs/s
    harmonic sweep --game siege --lineup 'mine.py:Mine vs magnetic' --axis rate=0.1,1 --out logs/m
    """
    if scheduler is not None:  # Dask would log its own tracebacks beside our message
        logging.disable(logging.ERROR)
    warnings.simplefilter("ignore", FailedRunsWarning)  # they end the report, as an error
    entries = _read_entries(agent or [], lineup or [])
    kinds = feedback or ["mixed"]
    with output.working("Sweeping") as progress:
        finished = sweep(
            game, entries, seeds, rounds, out, rates=rate or (), extrapolations=extrapolation or (),
            regularizers=regularizer or (), axes=_read_axes(axis or []), cross_play=cross_play,
            start=start, swap_regret=swap_regret, setup=setup, workers=workers,
            scheduler=scheduler, chunk_size=chunk_size, retry_failed=retry_failed,
            progress=progress,
            feedback=kinds if len(kinds) > 1 else kinds[0], noise_std=noise_std, actions=actions,
            dtype=dtype, noisy_reward=noisy_reward,
        )  # fmt: skip
    report(finished, as_json)


def _read_entries(agents: list[str], lineups: list[str]) -> list[Entry] | dict[str, Entry]:
    named = read_names([*agents, *lineups] or ["optimistic"])
    texts = list(named.values() if isinstance(named, dict) else named)
    count = len(texts) - len(lineups)
    entries = [*texts[:count], *map(_read_lineup, texts[count:])]
    return dict(zip(named, entries, strict=True)) if isinstance(named, dict) else entries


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
            is_option = "=" in piece and ":" not in piece.partition("=")[0]
            if last and (is_in_brackets(last) or is_option):
                values[-1] += f",{piece}"
            else:
                values.append(piece)
        values = [value.strip() for value in values[1:]]
        if not name.strip() or not all(values):
            raise ValueError(f"an axis is written as temperature=0.1,0.3; got {text!r}")
        axes.setdefault(name.strip(), []).extend(values)
    return axes
