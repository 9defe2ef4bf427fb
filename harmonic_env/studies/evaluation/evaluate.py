"""`evaluate`: how an agent does where interests conflict, beside methods with known behaviour."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from harmonic_env._arguments import listed, non_negative, whole_number
from harmonic_env._files import PathLike
from harmonic_env._progress import reporting
from harmonic_env.engines.jax.agent import optimizer_hint
from harmonic_env.engines.policies import FeedbackWarning, warn_of_draws
from harmonic_env.envs.feedback import ACTIONS, checked_kind
from harmonic_env.lineups.specs import AgentLike, AgentSpec, parse_agent
from harmonic_env.studies.evaluation.audits import audit_feedback
from harmonic_env.studies.evaluation.cache import BaselineCache
from harmonic_env.studies.evaluation.contents import SUITES, Contents
from harmonic_env.studies.evaluation.finished import Finished
from harmonic_env.studies.evaluation.jobs import Complaint, Group, failed_card, play_groups
from harmonic_env.studies.evaluation.report import Report
from harmonic_env.studies.evaluation.scorecard import Scorecard
from harmonic_env.studies.evaluation.suites import MOST_QUERIES, MOST_SEEDS, UNIFORM, Rules, Suite
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.workers import checked_workers, set_up_here

Agents: TypeAlias = AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike]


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
    progress: Callable[[int, int], object] | bool | None = None,
) -> Scorecard:
    """Play a suite of games: in self-play, and against two learners and an adversary.

    A trial in which an agent fails gets the worst score, with a warning, and the rest goes on.
    The baselines' trials are kept in your cache folder. The environment variable `HARMONIC_CACHE`
    names another folder, or is `off`.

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
        out: a folder for the files of `Scorecard.save`. Each of your agents is saved there as it
            finishes, so an interrupt keeps them.
        workers: local processes. By default, one a core.
        setup: a function without arguments, or `"my_file.py:my_function"`, that sets what your
            agent needs, such as JAX's precision. It is called here, and once in each worker.
        progress: by default a bar appears after a few seconds, in a terminal or a notebook. False
            turns it off, and so does a function, which is called with the jobs finished and in all.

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
    workers, setup = checked_workers(workers), set_up_here(setup)
    games, own = kind(rules, usual.track), _named(agents)
    groups = _groups(own, games, baselines)
    folder = None if out is None else Path(out).expanduser()
    finished = Finished(groups, [name for name, _ in own], folder)

    with reporting(progress, "Evaluating") as report:
        try:
            complaints = _audit(dict(own), finished, games, setup)
            complaints += _play(finished, games, workers, setup, report)
            contents = finished.card()
            card = Scorecard(*contents)
            if folder is not None:
                card.save(folder)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(finished.save_unfinished()) from None
    finished.discard_unfinished()
    _warn(contents, complaints)
    return card


def _audit(own: Group, finished: Finished, suite: Suite, setup: Setup | None) -> list[Complaint]:
    """Fail the agents that would learn nothing from the feedback. Return doubts about others."""
    doubts: list[Complaint] = []
    for name, verdict in audit_feedback(own, suite, setup).items():
        if verdict.refusal:
            finished.add(failed_card(name, own[name], verdict.refusal, suite))
        if verdict.doubt:
            doubts.append((verdict.doubt, FeedbackWarning))
    return doubts


def _play(
    finished: Finished,
    suite: Suite,
    workers: int,
    setup: Setup | None,
    report: Callable[[int, int], object],
) -> list[Complaint]:
    """Finish every group, from the cache or by play. Return the warnings that play raised."""
    cache, complaints = BaselineCache(suite), []
    for group in finished.missing():
        if not finished.has_own(group) and (card := cache.read(list(group))):
            finished.add(card)
    # The user's agents first, for an interrupt to keep them. Then the longest jobs.
    groups = sorted(finished.missing(), key=lambda g: (not finished.has_own(g), -len(g)))
    with closing(play_groups(groups, suite, workers, setup, report)) as played:
        for card, raised in played:
            finished.add(card)
            complaints += raised
            if not finished.has_own(card.agents):
                if not raised:  # or the next evaluation would lack their warnings
                    cache.write(card)
            elif finished.missing():  # a job that is killed gets no interrupt
                finished.save_unfinished()
    return complaints


def _warn(card: Contents, complaints: list[Complaint]) -> None:
    for text, category in dict.fromkeys(complaints):
        warnings.warn(text, category, stacklevel=3)
    reasons = {agent: reason for (agent, _), reason in card.unmeasured().items()}
    for agent, reason in reasons.items():
        warn_of_draws(agent, reason)
    for note in Report(card).failure_notes():
        warnings.warn(note, FailedTrialsWarning, stacklevel=3)


def _checked_feedback(feedback: str) -> str:
    if feedback == ACTIONS:
        raise ValueError(
            'evaluate has no track for feedback="actions": no baseline learns from it, and one '
            "round's Nash gap says little of a policy that reacts to the last. Use run or sweep"
        )
    return checked_kind(feedback)


def _named(agents: Agents) -> list[tuple[str, AgentSpec]]:
    if hint := optimizer_hint(agents):  # a tuple of two functions, which would pass for two agents
        raise TypeError(f"expected an agent's class or name{hint}")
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
