"""Cutting an evaluation into jobs, and gathering their trials."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, product
from typing import NamedTuple, TypeAlias

from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.specs import AgentSpec
from harmonic_env.studies.evaluation.play import largest_batch, play_group, plays_batches
from harmonic_env.studies.evaluation.rows import Trials
from harmonic_env.studies.evaluation.scores import Trial
from harmonic_env.studies.evaluation.suites import Draw, Suite
from harmonic_env.studies.execution.workers import checked_workers, run_jobs

Complaint: TypeAlias = tuple[str, type[Warning]]
Outcome: TypeAlias = tuple[list[Trial], list[Complaint]]


class Job(NamedTuple):
    agents: tuple[str, ...]
    opponent: str
    draws: tuple[Draw, ...]


def play_all(
    groups: Sequence[Sequence[AgentSpec]],
    suite: Suite,
    workers: int | None,
    progress: Callable[[int, int], object] | None,
) -> tuple[Trials, list[Complaint]]:
    """Return the trials, and each warning that they raised, once."""
    jobs = {
        Job(tuple(spec.label for spec in specs), opponent, draws): partial(
            _play_quietly, specs, opponent, draws, suite
        )
        for specs in sorted(groups, key=len, reverse=True)  # the longest jobs first
        for opponent in suite.opponents()
        for draws in _portions(specs, opponent, suite)
    }
    found: dict[tuple[str, str, Draw], Trial] = {}
    complaints: list[Complaint] = []
    # One worker stays in this process, where a debugger reaches the agent.
    on_lost = _lost if checked_workers(workers) > 1 else None
    with run_jobs(jobs, workers, on_lost=on_lost) as finished:
        for count, (job, (trials, raised)) in enumerate(finished, 1):
            for (agent, draw), trial in zip(product(job.agents, job.draws), trials, strict=True):
                found[agent, job.opponent, draw] = trial
            complaints += raised
            if progress:
                progress(count, len(jobs))
    seeds = range(suite.rules.seeds)
    return {
        (spec.label, opponent): {
            family: [found[spec.label, opponent, Draw(family.name, seed)] for seed in seeds]
            for family in suite.families(opponent)
        }
        for spec in chain(*groups)
        for opponent in suite.opponents()
    }, list(dict.fromkeys(complaints))


def _lost(job: Job) -> Outcome:
    error = "the agent ended its process, crashed it, or ran out of memory"
    return [Trial(error=error)] * len(job.agents) * len(job.draws), []


def _portions(
    specs: Sequence[AgentSpec], opponent: str, suite: Suite
) -> Iterator[tuple[Draw, ...]]:
    """A batched agent gets all games of a shape at once, and any other one game's seeds."""
    groups: dict[tuple[Shape, str], list[Draw]] = {}
    for family in suite.families(opponent):
        key = family.shape, "" if plays_batches(specs[0], suite) else family.name
        groups.setdefault(key, []).extend(Draw(family.name, n) for n in range(suite.rules.seeds))
    for (shape, _), draws in groups.items():
        size = max(1, largest_batch(shape, suite.rules.queries) // len(specs))
        yield from (tuple(draws[first : first + size]) for first in range(0, len(draws), size))


def _play_quietly(
    specs: Sequence[AgentSpec], opponent: str, draws: Sequence[Draw], suite: Suite
) -> Outcome:
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("ignore", NoPolicyWarning)  # the trials say so themselves
        trials = play_group(specs, opponent, draws, suite)
    return trials, list(dict.fromkeys((str(each.message), each.category) for each in raised))
