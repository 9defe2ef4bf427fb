from typing import Annotated

from typer import Argument, Exit, Option

from harmonic_env.cli import options as opt
from harmonic_env.cli import output
from harmonic_env.studies.checks.check_agent import DEFAULT_GAME, check_agent


def command(
    agent: Annotated[str, Argument(metavar="SPEC", help=opt.AGENT_HELP)],
    feedback: opt.Feedback = "exact",
    game: Annotated[
        str, Option("--game", metavar="GAME", help="Where it plays, if it needs a certain shape.")
    ] = DEFAULT_GAME,
    rounds: opt.Rounds = 1_000,
    setup: opt.Setup = None,
    as_json: opt.Json = False,
) -> None:
    """Try an agent for faults that would make its numbers wrong.

    The exit status is 1 if one is found.

    \b
    harmonic check mine.py:MyAgent --feedback bandit
    """
    with output.working("Checking"):
        faults = check_agent(agent, feedback, game=game, rounds=rounds, setup=setup)
    if as_json:
        output.emit_json({"agent": agent, "faults": faults})
    elif not faults:
        output.say(f"No fault found in {agent}, under {feedback} feedback, up to round {rounds:,}.")
    else:
        for fault in faults:
            output.say(f"{fault}.")
    if faults:
        raise Exit(1)
