"""Trials of one agent against one opponent: one game at a time, or many in a batch."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from harmonic_agents import Agent
from harmonic_env.envs.feedback import BANDIT, MIXED, SAMPLED
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.lineups.seating import Lineup, Seating
from harmonic_env.lineups.specs import AgentSpec, parse_agent
from harmonic_env.lineups.starts import UNTOLD
from harmonic_env.results.records import columns
from harmonic_env.studies.evaluation.audits import check_declared_feedback
from harmonic_env.studies.evaluation.referee import referee
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF, Draw, Suite
from harmonic_env.studies.evaluation.trial import Trial
from harmonic_env.studies.tables import error_text

_FAILURES = (Exception, SystemExit)
_BATCH_BYTES = 320_000_000


def plays_batches(spec: AgentSpec, suite: Suite) -> bool:
    return spec.is_batched and suite.allows_batches


def largest_batch(shape: Shape, queries: int) -> int:
    """Every round is recorded, so a long budget takes fewer games at once."""
    return max(1, _BATCH_BYTES // (8 * queries * columns(shape).width))


def play_group(
    specs: Sequence[AgentSpec], opponent: str, draws: Sequence[Draw], suite: Suite
) -> list[Trial]:
    """The trials of each agent in turn. Several are baselines, which share a batch."""
    if len(specs) > 1:
        with suppress(*_FAILURES):  # played apart, the one that fails is named
            return _play(specs, opponent, [*draws] * len(specs), suite)
    return [trial for spec in specs for trial in play_trials(spec, opponent, draws, suite)]


def play_trials(spec: AgentSpec, opponent: str, draws: Sequence[Draw], suite: Suite) -> list[Trial]:
    """Return a trial for each of `draws`, which have one shape."""
    if not plays_batches(spec, suite) or len(draws) == 1:
        return [_alone(spec, opponent, draw, suite) for draw in draws]
    try:
        return _play([spec], opponent, draws, suite)
    except _FAILURES as error:
        failed = Trial(error=error_text(error))
    # One bad row must cost a batched agent no more than it costs a plain one. But a fault that no
    # game shows alone is not forgiven, or crashing would buy a second try.
    trials = [_alone(spec, opponent, draw, suite) for draw in draws]
    return trials if any(trial.error for trial in trials) else [failed] * len(draws)


def _alone(spec: AgentSpec, opponent: str, draw: Draw, suite: Suite) -> Trial:
    try:
        return _play([spec], opponent, [draw], suite)[0]
    except _FAILURES as error:
        return Trial(error=error_text(error))


def _play(
    specs: Sequence[AgentSpec], opponent: str, draws: Sequence[Draw], suite: Suite
) -> list[Trial]:
    is_batch = plays_batches(specs[0], suite)
    games, seeds = [suite.game(draw) for draw in draws], [suite.chance(draw) for draw in draws]
    table = GameBatch(games) if is_batch else games[0]
    seats = list(range(table.num_players)) if opponent == SELF else [suite.seat(draws[0])]
    seating = Seating(_members(specs, opponent, games, seats, seeds[0]), seeds[0], UNTOLD)
    with seating.seeded():
        agents = seating.agents(table)
        if suite.audits_feedback:
            check_declared_feedback(agents[seats[0]], suite.rules.feedback)
        options = suite.env_options()
        options["feedback"] = _feedback(agents, seats, suite.rules.feedback)
        env = HarmonicVectorEnv(table, **options) if is_batch else HarmonicEnv(table, **options)
        suite.play_opening(env, agents, seeds[0])
        lineup = Lineup(env, agents, seeds if is_batch else seeds[0])
        refereed = referee(lineup, suite.rules.queries, seats[0] if opponent == ADVERSARY else None)
    return refereed.trials(games, seats, suite.rules)


def _members(
    specs: Sequence[AgentSpec], opponent: str, games: list[Game], seats: list[int], seed: int
) -> list[AgentSpec | Agent]:
    """With several `specs`, `games` holds the same games once for each."""
    shape = games[0].shape
    own: list[AgentSpec | Agent] = [specs[0]] * len(shape)
    if len(specs) > 1:
        batch = GameBatch(games[: len(games) // len(specs)])
        by_spec = [Seating([spec], seed, UNTOLD).agents(batch) for spec in specs]
        own = [
            SideBySide([agents[player] for agents in by_spec], len(batch), count)
            for player, count in enumerate(shape)
        ]
    other = parse_agent("fixed" if opponent in (SELF, ADVERSARY) else opponent)
    return [member if player in seats else other for player, member in enumerate(own)]


def _feedback(agents: list[Agent], seats: list[int], kind: str) -> list[str]:
    """An opponent that cannot use the agent's feedback gets payoff vectors."""
    return [
        kind if player in seats or kind in getattr(agent, "usable_feedback", ()) else MIXED
        for player, agent in enumerate(agents)
    ]


class SideBySide:
    """Each agent plays `rows` rows. They must probe in the same rounds."""

    usable_feedback = (MIXED, SAMPLED, BANDIT)  # each track's baselines suit it

    def __init__(self, agents: list[Agent], rows: int, action_count: int) -> None:
        self._parts = [(agent, slice(k * rows, (k + 1) * rows)) for k, agent in enumerate(agents)]
        self._shape = len(agents) * rows, action_count

    @property
    def probing(self) -> bool:
        return getattr(self._parts[0][0], "probing", False)

    def act(self) -> Array:
        strategies = np.empty(self._shape, order="F")
        for agent, rows in self._parts:
            strategies[rows] = agent.act()
        return strategies

    def observe(self, observation: Array, reward: Array) -> None:
        for agent, rows in self._parts:
            agent.observe(observation[rows], reward[rows])
