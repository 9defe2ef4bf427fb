"""Trials of one agent against one opponent: one game at a time, or many in a batch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from harmonic_agents import Agent
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.lineups.specs import AgentSpec, parse_agent
from harmonic_env.results.records import columns
from harmonic_env.studies.evaluation.audits import check_feedback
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
        together = SideBySideSpec("baselines", SideBySide, is_batched=True, members=tuple(specs))
        with suppress(*_FAILURES):  # played apart, the one that fails is named
            return _play(together, opponent, [*draws] * len(specs), suite)
    return [trial for spec in specs for trial in play_trials(spec, opponent, draws, suite)]


def play_trials(spec: AgentSpec, opponent: str, draws: Sequence[Draw], suite: Suite) -> list[Trial]:
    """Return a trial for each of `draws`, which have one shape."""
    if suite.audits_feedback:
        try:
            _check_feedback(spec, draws[0], suite)
        except _FAILURES as error:
            return [Trial(error=error_text(error))] * len(draws)
    if not plays_batches(spec, suite) or len(draws) == 1:
        return [_alone(spec, opponent, draw, suite) for draw in draws]
    try:
        return _play(spec, opponent, draws, suite)
    except _FAILURES as error:
        failed = Trial(error=error_text(error))
    # One bad row must cost a batched agent no more than it costs a plain one. But a fault that no
    # game shows alone is not forgiven, or crashing would buy a second try.
    trials = [_alone(spec, opponent, draw, suite) for draw in draws]
    return trials if any(trial.error for trial in trials) else [failed] * len(draws)


def _check_feedback(spec: AgentSpec, draw: Draw, suite: Suite) -> None:
    game, rows = suite.game(draw), (1,) if plays_batches(spec, suite) else ()
    make = partial(spec.build, GameBatch([game]) if rows else game, 0, suite.chance(draw))
    check_feedback(make, suite.rules.feedback, (*rows, game.shape[0]), suite.rules.queries)


def _alone(spec: AgentSpec, opponent: str, draw: Draw, suite: Suite) -> Trial:
    try:
        return _play(spec, opponent, [draw], suite)[0]
    except _FAILURES as error:
        return Trial(error=error_text(error))


def _play(spec: AgentSpec, opponent: str, draws: Sequence[Draw], suite: Suite) -> list[Trial]:
    rules, is_batch = suite.rules, plays_batches(spec, suite)
    games, seeds = [suite.game(draw) for draw in draws], [suite.chance(draw) for draw in draws]
    table = GameBatch(games) if is_batch else games[0]
    players = range(table.num_players)
    seats = list(players) if opponent == SELF else [suite.seat(draws[0])]
    other = (
        spec if opponent == SELF else parse_agent("fixed" if opponent == ADVERSARY else opponent)
    )
    specs = [spec if i in seats else other for i in players]
    needy = {each.label: each for each in specs if each.safe_rate_argument}
    rates = {label: each.safe_rates(table) for label, each in needy.items()}
    agents = [s.build(table, i, seeds[0], None, rates.get(s.label)) for i, s in enumerate(specs)]
    # An opponent that cannot use the agent's feedback gets payoff vectors.
    feedback = [
        rules.feedback
        if i in seats or rules.feedback in getattr(agent, "usable_feedback", ())
        else MIXED
        for i, agent in enumerate(agents)
    ]
    env: RepeatedGame
    if is_batch:
        env = HarmonicVectorEnv(table, feedback=feedback, noise_std=rules.noise_std)
    else:
        env = HarmonicEnv(table, feedback=feedback, noise_std=rules.noise_std)
    suite.play_opening(env, agents, seeds[0])
    prey = seats[0] if opponent == ADVERSARY else None
    refereed = referee(env, agents, rules.queries, seeds if is_batch else seeds[0], prey)
    return refereed.trials(games, seats, rules)


class SideBySide:
    """Each agent plays `rows` rows. They must probe in the same rounds."""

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


@dataclass(frozen=True)
class SideBySideSpec(AgentSpec):
    """For a batch that holds the same games once for each of `members`."""

    members: tuple[AgentSpec, ...] = ()

    def build(self, game: BaseGame, player: int, seed: int, *_: Any, **__: Any) -> Agent:
        games = cast(GameBatch, game).distinct
        own = GameBatch(games[: len(games) // len(self.members)])
        agents = [member.build(own, player, seed) for member in self.members]
        return SideBySide(agents, len(own), game.shape[player])
