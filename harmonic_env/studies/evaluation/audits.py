"""The checks behind a score that the agent can use its feedback."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from harmonic_agents import Agent
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.games.batch import GameBatch
from harmonic_env.lineups.registry import class_name
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentSpec, randomness_of
from harmonic_env.lineups.starts import UNTOLD
from harmonic_env.studies.checks.feedback import (
    WRAP_IT,
    misreading,
    reads_payoff_vectors,
    subtracted_reward,
    subtracts_its_reward,
)
from harmonic_env.studies.evaluation.suites import Suite
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.workers import run_jobs
from harmonic_env.studies.tables import error_text


class Verdict(NamedTuple):
    refusal: str = ""  # the error of all its trials
    doubt: str = ""  # a warning


def check_declared_feedback(agent: Agent, feedback: str) -> None:
    usable = getattr(agent, "usable_feedback", None)
    if usable is None or feedback in usable:
        return
    problem = f"{class_name(agent)} cannot learn from {feedback} feedback: "
    problem += f"it needs {' or '.join(usable)}"
    if feedback == BANDIT:
        problem += f". {WRAP_IT}"
    elif BANDIT in usable:
        problem += ". Try the bandit track"
    raise ValueError(problem)


def audit_feedback(
    specs: Mapping[str, AgentSpec], suite: Suite, setup: Setup | None
) -> dict[str, Verdict]:
    """Try out the user's agents that do not say whether they can learn from bandit feedback.

    Trial play would change an agent with state on its class, so it takes a process apart.
    """
    if not suite.audits_feedback or suite.rules.feedback != BANDIT:
        return {}
    jobs = {
        name: partial(_verdict, spec, suite, os.getpid())
        for name, spec in specs.items()
        if spec.is_users and not _declares_feedback(spec)
    }
    with run_jobs(jobs, 1, on_lost=lambda name: Verdict(), setup=setup) as verdicts:
        return dict(verdicts)


def _declares_feedback(spec: AgentSpec) -> bool:
    return hasattr(spec.factory, "usable_feedback") or "bandit-" in dict(spec.wrappers)


def _verdict(spec: AgentSpec, suite: Suite, evaluating_process: int) -> Verdict:
    if os.getpid() == evaluating_process:  # it could not be sent: the engine's warning must do
        return Verdict()
    game, seating = suite.first_game(), Seating([spec], 0, UNTOLD)
    table = GameBatch([game]) if spec.is_batched else game
    shape = (1, game.shape[0]) if spec.is_batched else game.shape[:1]

    def make() -> Agent:
        return seating.agents(table)[0]

    with suppress(Exception, SystemExit):  # its trials report an agent that fails
        with seating.seeded():
            agent = make()
        if hasattr(agent, "usable_feedback"):
            return Verdict()
        name, randomness = class_name(agent), randomness_of([spec])
        if reads_payoff_vectors(make, shape, suite.rules.queries, randomness):
            return Verdict(refusal=error_text(ValueError(misreading(name))))
        if subtracts_its_reward(make, shape, randomness):
            return Verdict(doubt=subtracted_reward(name))
    return Verdict()
