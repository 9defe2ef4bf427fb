import warnings
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.cli.names import NAME_HELP, read_names
from harmonic_env.studies.evaluation import scorecard as files
from harmonic_env.studies.evaluation import store
from harmonic_env.studies.evaluation.evaluate import FailedTrialsWarning, evaluate
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.suite_v2 import TRACKS
from harmonic_env.studies.evaluation.suites import MOST_QUERIES, MOST_SEEDS

_BUDGETS = ", ".join(f"{track.queries:,} {name}" for name, track in TRACKS.items())
_QUERIES_HELP = f"Each agent's budget in a trial, 20 to {MOST_QUERIES:,}. Default: {_BUDGETS}."
_SEEDS_HELP = f"Trials for each game and opponent, up to {MOST_SEEDS:,}. Default: 10; 5 in suite 1."
_AGENT_HELP = f"An agent to score: {opt.AGENT_HELP} {NAME_HELP}"
_FILES = {  # by their keys in JSON
    "table": ("Every game", store.TABLE),
    "trials": ("Every seed", files.TRIALS),
    "picture": ("Picture", files.FIGURE),
    "scorecard": ("For `harmonic plot` and load_scorecard", store.STORED),
}
_SCORE_FILES = {"curves": ("Learning curves", files.CURVES), "latex": ("LaTeX", files.LATEX)}


def command(
    agent: Annotated[list[str] | None, Option(metavar="SPEC", help=_AGENT_HELP)] = None,
    track: Annotated[
        str | None, Option(metavar="NAME", help="exact (the default), noisy or bandit.")
    ] = None,
    suite: Annotated[int, Option(metavar="N", help="2, or 1 for the first suite's scores.")] = 2,
    queries: Annotated[int | None, Option(metavar="Q", help=_QUERIES_HELP)] = None,
    seeds: Annotated[int | None, Option(metavar="N", help=_SEEDS_HELP)] = None,
    tolerance: Annotated[float, Option(metavar="GAP", help="The Nash gap to reach.")] = 1e-2,
    baselines: Annotated[bool, Option(help="Score the built-in learners too.")] = True,
    feedback: Annotated[
        str | None, Option(metavar="KIND", help="exact, sampled or bandit. Default: the track's.")
    ] = None,
    noise_std: Annotated[
        float | None, Option(metavar="S", help="Gaussian noise on payoffs. Default: the track's.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the tables and figures. Default: new, in logs."),
    ] = None,
    all_rows: Annotated[
        bool, Option("--all-rows", help="Print every setting of each baseline, not only the best.")
    ] = False,
    workers: opt.Workers = None,
    setup: opt.Setup = None,
    as_json: opt.Json = False,
) -> None:
    """Score agents on a suite of games, beside baselines."""
    out = out or Path("logs", f"evaluation_{datetime.now():%Y%m%d-%H%M%S}")
    warnings.simplefilter("ignore", FailedTrialsWarning)  # the report says it
    with output.working("Evaluating") as progress:
        card = evaluate(
            read_names(agent or []), suite=suite, track=track, queries=queries, seeds=seeds,
            tolerance=tolerance, baselines=baselines, feedback=feedback, noise_std=noise_std,
            out=out, workers=workers, setup=setup, progress=progress,
        )  # fmt: skip
    report = Report(files.contents_of(card), all_rows)
    written = _FILES | (_SCORE_FILES if report.suite.has_ranking else {})
    if as_json:
        rows = {
            "summary": card.summary,
            "failures": card.failures,
            "comparisons": card.comparisons,
            "by_shape": card.by_shape,
        }
        output.emit_json(rows | {key: out / name for key, (_, name) in written.items()})
    else:
        _show(report)
        for what, name in written.values():
            output.say(f"{what}: {out / name}")
    played = {
        row["agent"]
        for row in card.rows
        if not row["error"]
        or (row["group"] != "summary" and row.get("failed_trials", row["seeds"]) < row["seeds"])
    }
    if never := [row for row in card.failures if row["agent"] not in played]:
        output.aside(f"error: {never[0]['agent']} failed on every game: {never[0]['error']}")
        raise Exit(1)


def _show(report: Report) -> None:
    output.say(f"{report.heading()}.")
    output.say(f"Shown: {report.suite.method()}.")
    for title, header, rows in report.tables():
        output.say()
        output.say(title)
        output.table(header, rows)
    for note in report.notes("--all-rows"):
        output.say(note)
