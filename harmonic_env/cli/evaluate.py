import math
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.studies.evaluation import stored_games as suite
from harmonic_env.studies.evaluation.evaluate import evaluate
from harmonic_env.studies.evaluation.scorecard import FIGURE, TABLE, Scorecard
from harmonic_env.studies.evaluation.trial import SELF, Scores

_FORMATS = dict(zip(Scores._fields, (".1e", ".1e", ".3g", ".2f", ".0f"), strict=True))


def command(
    agent: Annotated[
        list[str] | None, Option(metavar="SPEC", help=f"An agent to score: {opt.AGENT_HELP}")
    ] = None,
    queries: Annotated[int, Option(metavar="Q", help="Each agent's budget in a trial.")] = 1_000,
    seeds: Annotated[int, Option(metavar="N", help="Trials for each game and opponent.")] = 5,
    tolerance: Annotated[float, Option(metavar="GAP", help="The Nash gap to reach.")] = 1e-2,
    baselines: Annotated[bool, Option(help="Score the built-in learners too.")] = True,
    feedback: opt.Feedback = "mixed",
    noise_std: opt.NoiseStd = 0.0,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the CSV and the figure. Default: new, in logs."),
    ] = None,
    workers: opt.Workers = None,
    as_json: opt.Json = False,
) -> None:
    """Score agents on a fixed suite of games, beside baselines."""
    out = out or Path("logs", f"evaluation_{datetime.now():%Y%m%d-%H%M%S}")
    with output.working("Evaluating") as progress:
        card = evaluate(
            agent or [], queries=queries, seeds=seeds, tolerance=tolerance, baselines=baselines,
            feedback=feedback, noise_std=noise_std, out=out, workers=workers, progress=progress,
        )  # fmt: skip
    if as_json:
        files = {"table": out / TABLE, "picture": out / FIGURE}
        output.emit_json({"summary": card.summary, "failures": card.failures, **files})
    else:
        _report(card)
        output.say(f"Every game: {out / TABLE}")
        output.say(f"Picture: {out / FIGURE}")
    played = {row["agent"] for row in card.rows if not row["error"]}
    if never := [row for row in card.failures if row["agent"] not in played]:
        output.aside(f"error: {never[0]['agent']} failed on every game: {never[0]['error']}")
        raise Exit(1)


def _report(card: Scorecard) -> None:
    output.say(f"Suite {suite.VERSION}, harmonic games, {card.rules.queries:,} queries.")
    output.say(f"Each cell: the median over {card.rules.seeds} seeds [lowest,highest].")
    header = [
        "Agent",
        "Last gap",
        "Average's gap",
        "Regret",
        "Exponent",
        f"Queries to {card.rules.tolerance:g}",
    ]
    for opponent in dict.fromkeys(row["opponent"] for row in card.summary):
        output.say()
        output.say("Self-play" if opponent == SELF else f"Against {opponent}")
        rows = (row for row in card.summary if row["opponent"] == opponent)
        output.table(
            header,
            (
                [row["agent"] + " *" * bool(row["error"]), *(_interval(row, m) for m in _FORMATS)]
                for row in rows
            ),
        )
    for agent in dict.fromkeys(row["agent"] for row in card.failures):
        own = [row for row in card.failures if row["agent"] == agent]
        games = ", ".join(dict.fromkeys(row["game"] for row in own))
        output.say(
            f"* {agent} failed on {games}; those trials are left out. First: {own[0]['error']}"
        )


def _interval(row: dict[str, Any], metric: str) -> str:
    if math.isnan(row[metric]):
        return "failed"
    low, median, high = (
        f">{row['queries']}"
        if math.isinf(value)
        else format(value, _FORMATS[metric]).replace("e-0", "e-")
        for value in (row[f"{metric}_low"], row[metric], row[f"{metric}_high"])
    )
    return median if low == high else f"{median} [{low},{high}]"
