"""`evaluate`: how an agent does where interests conflict, beside methods with known behaviour."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple, TypeAlias

from harmonic_env._arguments import listed, non_negative, whole_number
from harmonic_env._files import PathLike, make_folder
from harmonic_env.engines.policies import NoPolicyWarning, warn_of_draws
from harmonic_env.envs.feedback import ACTIONS, checked_kind
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.specs import AgentLike, AgentSpec, parse_agent
from harmonic_env.studies.evaluation.play import largest_batch, play_group, plays_batches
from harmonic_env.studies.evaluation.rows import comparison_rows, game_rows
from harmonic_env.studies.evaluation.scorecard import SUITES, Scorecard
from harmonic_env.studies.evaluation.suites import SELF, UNIFORM, Draw, Rules, Suite
from harmonic_env.studies.evaluation.trial import Trial, Trials
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.same_numbers import FirstRounds
from harmonic_env.studies.execution.workers import checked_workers, run_jobs, set_up_here

MOST_QUERIES, MOST_SEEDS = 1_000_000, 1_000

Agents: TypeAlias = AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike]
Group: TypeAlias = dict[str, AgentSpec]  # by name; several are baselines that share a batch
Complaint: TypeAlias = tuple[str, type[Warning]]
Outcome: TypeAlias = tuple[list[Trial], list[Complaint]]


class FailedTrialsWarning(UserWarning):
    """An agent's score is low because it failed, which its summary alone would not show."""


def evaluate(
    agents: Agents = (),
    *,
    suite: int = 2,
    track: str | None = None,
    queries: int | None = None,
    seeds: int | None = None,
    tolerance: float = 1e-2,
    baselines: bool = True,
    feedback: str | None = None,
    noise_std: float | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    setup: Setup | str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Scorecard:
    """Play a suite of games: in self-play, and against two learners and an adversary.

    A trial in which an agent fails gets the worst score, with a warning, and the rest goes on.

    Args:
        agents: specs as on the command line, or classes that take the action count. A dict names
            them for tables and figures: `{"Ours": "mine.py:A:rate=1", "OMWU": "optimistic"}`.
        suite: 2, or 1 for the first suite's fixed games, medians and rules.
        track: `"exact"`, `"noisy"` or `"bandit"`. It sets the feedback, the budget and the
            baselines. By default it follows `feedback` and `noise_std`, and is else exact.
        queries: each agent's budget of payoff observations in a trial, from 20 to 1,000,000.
            Probes count. By default the track's, and 1,000 in suite 1.
        seeds: the trials for each game and opponent, at most 1,000. By default 10; 5 in suite 1.
        tolerance: the Nash gap for `queries_to_tolerance`.
        baselines: whether to score the built-in learners too. Suite 2 always scores `uniform`.
        feedback: `"exact"`, `"sampled"` or `"bandit"`, in place of the track's.
        noise_std: in place of the track's. A `track` that is given keeps its budget and baselines.
        out: a folder for the files of `Scorecard.save`.
        workers: local processes. By default, one a core.
        setup: a function without arguments, or `"my_file.py:my_function"`, that sets what your
            agent needs, such as JAX's precision. It is called here, and once in each worker.
        progress: called with the jobs finished and the jobs in all.

    Examples:
        >>> agents = {"IR-PRM+": "ir-prm"}
        >>> card = he.evaluate(agents, queries=50, seeds=1, baselines=False, workers=1)
        >>> first = card.summary[0]
        >>> first["agent"], first["opponent"], first["anytime_score"] > 0
        ('IR-PRM+', 'self-play', True)
    """
    kind = SUITES[whole_number(suite, "the suite", 1, max(SUITES))]
    usual = kind.defaults(
        track,
        None if feedback is None else _checked_feedback(feedback),
        None if noise_std is None else non_negative(noise_std, "noise_std"),
    )
    rules = Rules(
        whole_number(usual.queries if queries is None else queries, "queries", 20, MOST_QUERIES),
        whole_number(usual.seeds if seeds is None else seeds, "seeds", 1, MOST_SEEDS),
        non_negative(tolerance, "the tolerance"),
        usual.feedback,
        usual.noise_std,
    )
    setup = set_up_here(setup)
    games, own = kind(rules, usual.track), _named(agents)
    groups = _groups(own, games, baselines)
    if out is not None:
        make_folder(Path(out).expanduser())

    trials, complaints = play_all(groups, games, workers, setup, progress)
    card = Scorecard(
        rules,
        list(game_rows(trials, games)),
        list(comparison_rows(trials, [name for name, _ in own], games)),
        trials,
        {name: spec.label for group in groups for name, spec in group.items()},
    )
    if out is not None:
        card.save(out)
    for text, category in complaints:
        warnings.warn(text, category, stacklevel=2)
    for agent, reason in card._unmeasured().items():
        warn_of_draws(agent, reason)
    for note in card._report().failure_notes():
        warnings.warn(note, FailedTrialsWarning, stacklevel=2)
    return card


def _checked_feedback(feedback: str) -> str:
    if feedback == ACTIONS:
        raise ValueError(
            'evaluate has no track for feedback="actions": no baseline learns from it, and one '
            "round's Nash gap says little of a policy that reacts to the last. Use run or sweep"
        )
    return checked_kind(feedback)


def _named(agents: Agents) -> list[tuple[str, AgentSpec]]:
    if not isinstance(agents, Mapping):
        return [(spec.label, spec) for spec in map(_spec, listed(agents))]
    for name in agents:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f'expected names as keys, as in {{"Ours": MyAgent}}, got {name!r}')
    return [(name, _spec(agent)) for name, agent in agents.items()]


def _groups(own: list[tuple[str, AgentSpec]], suite: Suite, baselines: bool) -> list[Group]:
    """Each of the user's agents alone, then the baselines that are not among them."""
    groups = [{name: spec} for name, spec in own]
    given = {spec.label for _, spec in own if not spec.users_code}
    for names in suite.baselines():
        wanted = [name for name in names if baselines or (name == UNIFORM and own)]
        if group := {name: _spec(name) for name in wanted if name not in given}:
            groups.append(group)
    names = list(chain(*groups))
    if not names:
        raise ValueError("expected one or more agents, or the baselines")
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"expected agents with different names, but {twice[0]!r} would name two rows, "
            'baselines included. A dict gives names: {"Ours": MyAgent}'
        )
    return groups


def _spec(agent: AgentLike) -> AgentSpec:
    return replace(parse_agent("fixed"), label=UNIFORM) if agent == UNIFORM else parse_agent(agent)


class Job(NamedTuple):
    agents: tuple[str, ...]
    opponent: str
    draws: tuple[Draw, ...]


def play_all(
    groups: Sequence[Group],
    suite: Suite,
    workers: int | None,
    setup: Setup | None,
    progress: Callable[[int, int], object] | None,
) -> tuple[Trials, list[Complaint]]:
    """Return the trials, and each warning that they raised, once."""
    jobs = {
        Job(tuple(group), opponent, draws): partial(
            _play_quietly, [*group.values()], opponent, draws, suite
        )
        for group in sorted(groups, key=len, reverse=True)  # the longest jobs first
        for opponent in suite.opponents()
        for draws in _portions([*group.values()], opponent, suite)
    }
    found: dict[tuple[str, str, Draw], Trial] = {}
    complaints: list[Complaint] = []
    # One worker stays in this process, where a debugger reaches the agent.
    on_lost = _lost if checked_workers(workers) > 1 else None
    rules, game = suite.rules, suite.game(Draw(suite.families(SELF)[0].name, 0))
    options = suite.env_options()
    specs = (spec for group in groups for spec in group.values())
    lineups = [FirstRounds([spec], game, options, rules.queries // 2) for spec in specs]
    with run_jobs(jobs, workers, None, on_lost, setup, lineups) as finished:
        for count, (job, (trials, raised)) in enumerate(finished, 1):
            for (agent, draw), trial in zip(product(job.agents, job.draws), trials, strict=True):
                found[agent, job.opponent, draw] = trial
            complaints += raised
            if progress:
                progress(count, len(jobs))
    seeds = range(suite.rules.seeds)
    return {
        (name, opponent): {
            family: [found[name, opponent, Draw(family.name, seed)] for seed in seeds]
            for family in suite.families(opponent)
        }
        for name in chain(*groups)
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
