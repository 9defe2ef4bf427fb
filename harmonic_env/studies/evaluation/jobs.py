"""An evaluation as jobs for the workers, and their trials gathered again by agent."""

import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple, TypeAlias

from harmonic_env.engines.policies import FeedbackWarning, NoPolicyWarning
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.specs import AgentSpec
from harmonic_env.studies.evaluation.contents import Contents, just_played
from harmonic_env.studies.evaluation.play import largest_batch, play_group, plays_batches
from harmonic_env.studies.evaluation.suites import Draw, Suite
from harmonic_env.studies.evaluation.trial import Trial, Trials
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.same_numbers import FirstRounds
from harmonic_env.studies.execution.workers import checked_workers, run_jobs

Group: TypeAlias = dict[str, AgentSpec]  # by name; several are baselines that share a batch
Complaint: TypeAlias = tuple[str, type[Warning]]
Outcome: TypeAlias = tuple[list[Trial], list[Complaint]]


class Job(NamedTuple):
    group: int
    opponent: str
    draws: tuple[Draw, ...]


def play_groups(
    groups: Sequence[Group],
    suite: Suite,
    workers: int | None,
    setup: Setup | None,
    progress: Callable[[int, int], object],
) -> Generator[tuple[Contents, list[Complaint]], None, None]:
    """Yield each group's card as soon as it is whole, with the warnings that its trials raised."""
    jobs = {
        Job(index, opponent, draws): partial(
            _play_quietly, [*group.values()], opponent, draws, suite
        )
        for index, group in enumerate(groups)
        for opponent in suite.opponents()
        for draws in _portions([*group.values()], opponent, suite)
    }
    jobs_left = Counter(job.group for job in jobs)
    found: dict[tuple[str, str, Draw], Trial] = {}
    complaints: list[list[Complaint]] = [[] for _ in groups]

    def lost(job: Job) -> Outcome:
        error = "the agent ended its process, crashed it, or ran out of memory"
        return [Trial(error=error)] * len(groups[job.group]) * len(job.draws), []

    # One worker stays in this process, where a debugger reaches the agent.
    on_lost = lost if checked_workers(workers) > 1 else None
    with run_jobs(jobs, workers, None, on_lost, setup, _first_rounds(groups, suite)) as finished:
        for count, (job, (trials, raised)) in enumerate(finished, 1):
            group = groups[job.group]
            for (agent, draw), trial in zip(product(group, job.draws), trials, strict=True):
                found[agent, job.opponent, draw] = trial
            complaints[job.group] += raised
            jobs_left[job.group] -= 1
            if not jobs_left[job.group]:
                specs = {name: spec.label for name, spec in group.items()}
                card = just_played(_by_game(found, group, suite), specs, suite)
                yield card, complaints[job.group]
            progress(count, len(jobs))


def failed_card(name: str, spec: AgentSpec, error: str, suite: Suite) -> Contents:
    """That of an agent which is refused, without play."""
    seeds = [Trial(error=error)] * suite.rules.seeds
    trials = {
        (name, opponent): dict.fromkeys(suite.families(opponent), seeds)
        for opponent in suite.opponents()
    }
    return just_played(trials, {name: spec.label}, suite)


def _first_rounds(groups: Sequence[Group], suite: Suite) -> list[FirstRounds]:
    return [
        FirstRounds([spec], suite.first_game(), suite.env_options(), suite.rules.queries // 2)
        for group in groups
        for spec in group.values()
    ]


def _by_game(found: dict[tuple[str, str, Draw], Trial], group: Group, suite: Suite) -> Trials:
    seeds = range(suite.rules.seeds)
    return {
        (agent, opponent): {
            family: [found[agent, opponent, Draw(family.name, seed)] for seed in seeds]
            for family in suite.families(opponent)
        }
        for agent, opponent in product(group, suite.opponents())
    }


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
        warnings.simplefilter("always", FeedbackWarning)  # a doubt of ours fails no trial
        trials = play_group(specs, opponent, draws, suite)
    return trials, list(dict.fromkeys((str(each.message), each.category) for each in raised))
