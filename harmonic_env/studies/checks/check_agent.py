"""`check_agent`: trial play that finds the faults which would make an agent's numbers wrong."""

import os
from functools import partial

from harmonic_env._files import PathLike
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.plan import checked_rounds
from harmonic_env.envs.feedback import checked_kind
from harmonic_env.games.base import BaseGame
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.members import is_one_agent
from harmonic_env.lineups.specs import AgentLike, parse_agent
from harmonic_env.studies.checks.trials import Trials
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.workers import run_jobs, set_up_here

DEFAULT_GAME = "random:3x3:seed=1"


def check_agent(
    agent: AgentLike,
    feedback: str = "exact",
    *,
    game: BaseGame | PathLike = DEFAULT_GAME,
    rounds: int = 1_000,
    setup: Setup | str | None = None,
) -> list[str]:
    """Play an agent on trial, and return a sentence for each fault found: none if all is well.

    It asks whether the agent plays without an error or a warning, repeats under one seed, draws
    otherwise under another, can use this feedback, keeps the rows of a batch apart, and draws from
    the `policy` that it shows. Trials can find a fault, but cannot prove that there is none.

    They are played in another process, so they leave the agent's class and module as they were.

    Args:
        agent: a class or a spec, as in `run`. It takes every seat.
        game: where it plays. Choose another if the agent needs a certain shape.
        rounds: of each trial. What the agent only does later is not seen.
        setup: as in `sweep`.

    Examples:
        >>> he.check_agent("optimistic", feedback="bandit")[0][:34]
        'optimistic cannot play: ValueError'
    """
    if is_one_agent(agent):
        raise TypeError(
            "each trial needs a fresh agent: pass the class, or a function of the action count "
            f"that makes one, and not this instance of {type(agent).__name__}"
        )
    set_up = set_up_here(setup)
    trials = Trials(
        parse_agent(agent), checked_kind(feedback), load_game(game), checked_rounds(rounds)
    )
    crashed = [f"{trials.spec.label} ends its process: it crashes, or runs out of memory"]
    jobs = {"trials": partial(_faults_and_process, trials)}
    with run_jobs(jobs, 1, on_lost=lambda _: (crashed, 0), setup=set_up) as finished:
        faults, process = dict(finished)["trials"]
    if process == os.getpid():
        warn_caller(
            f"{trials.spec.label} could not be sent to another process, so it was tried in this "
            "one. Whatever it keeps on its class or in its module may have changed"
        )
    return faults


def _faults_and_process(trials: Trials) -> tuple[list[str], int]:
    return trials.faults(), os.getpid()
