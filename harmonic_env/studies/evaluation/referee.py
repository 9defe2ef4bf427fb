"""Playing out a budget of queries, in one game or a batch, and measuring every step."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from harmonic_agents import Agent, Bandit, DampedFTRLPlus, FTRLPlus
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.ledger import Ledger
from harmonic_env.engines.match import Match
from harmonic_env.engines.plan import Plan, make_plan
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.repeated_game import RepeatedGame, Step, strategy_shapes
from harmonic_env.games.base import field_of
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.games.strategies import one_hot
from harmonic_env.lineups.checks import check_seats
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.records import Counts, Records, columns
from harmonic_env.results.result import records_of
from harmonic_env.studies.evaluation.audits import FALSE_POLICY, draws_belie_policy
from harmonic_env.studies.evaluation.scores import measure, who_probed
from harmonic_env.studies.evaluation.suites import Rules
from harmonic_env.studies.evaluation.trial import Trial


class Refereed(NamedTuple):
    records: Records
    probes: Array  # (P, ΣA_i) or (B, P, ΣA_i): the policies shown in each probe step
    unmeasured: str | None = None  # why draws were measured in place of a policy, if they were
    false_rows: frozenset[int] = frozenset()  # where the draws did not follow the policy

    def trials(self, games: Sequence[Game], seats: list[int], rules: Rules) -> list[Trial]:
        """One for each game that was played, for the agent in `seats`."""
        plays = [(self.records, self.probes)]
        if self.probes.ndim == 3:
            plays = [(self.records.of_row(row), own) for row, own in enumerate(self.probes)]
        return [
            Trial(error=FALSE_POLICY)
            if row in self.false_rows
            else measure(game, *played, seats, rules)._replace(unmeasured=self.unmeasured)
            for row, (game, played) in enumerate(zip(games, plays, strict=True))
        ]


def referee(
    env: RepeatedGame, agents: Sequence[Agent], queries: int, seed: Seed, prey: int | None = None
) -> Refereed:
    """Play until someone would exceed `queries`. The adversary takes all seats but `prey`."""
    plan = make_plan(None, queries, 1, None, queries)
    if prey is None and _may_compile(env, agents) and eligibility.takes_run(env, agents):
        return _compiled(env, agents, plan, seed)

    check_seats(env, agents)
    watched = _Watched(env, prey)
    match, ledger = Match(cast(Any, watched), agents, seed), Ledger(env.game, plan.schedule)
    watched.seats = match.seats
    while match.queries_after_next() <= queries:
        watched.probers = match.probers()
        feedback = match.play()
        ledger.add(match.profile, match.field, [], match.probes)
        match.deliver(feedback)
    records = ledger.records(final=True)
    probes = np.reshape(watched.probes, (len(watched.probes), *records.average.shape))
    return Refereed(
        records,
        np.moveaxis(probes, 0, -2),
        next((seat.unmeasured for seat in match.seats if seat.unmeasured), None),
        frozenset(row for own in watched.draws.values() for row in _false_rows(own)),
    )


def _may_compile(env: RepeatedGame, agents: Sequence[Any]) -> bool:
    """Under noise, the published digits of all but the damped learner are the env engine's. The
    kernels agree with it to rounding, which chaotic play magnifies.
    """
    if env.feedback == MIXED and env.noise_std == 0:
        return True
    # Later probes of a `Bandit` explore, so they do not follow from the records.
    learners = [
        agent.learner if isinstance(agent, Bandit) and not _keeps_probing(agent.learner) else agent
        for agent in agents
    ]
    return all(isinstance(learner, DampedFTRLPlus) for learner in learners)


def _keeps_probing(learner: Agent) -> bool:
    return isinstance(learner, FTRLPlus) and learner.weights[0] > 0


def _compiled(env: RepeatedGame, agents: Sequence[Any], plan: Plan, seed: Seed) -> Refereed:
    """The kernels measure no probe, but they record the scores y_n, and a probe shows Q(y_n)."""
    firsts = [agent.base_strategy if isinstance(agent, Bandit) else None for agent in agents]
    records = records_of(play(start_run(Lineup(env, list(agents), seed), plan, "compiled")))
    probes = records.table[..., who_probed(records).any(axis=1), columns(env.game.shape).scores]
    for agent, first, own in zip(agents, firsts, player_slices(env.game.shape), strict=True):
        y = probes[..., own]
        if first is not None:
            y[...] = first[..., None, :]
        elif y.size:
            y[...] = agent.regularizer.choice(y.reshape(-1, y.shape[-1])).reshape(y.shape)
    return Refereed(records, probes)


class _Watched:
    """Wraps an environment, of one game or a batch, and notes what is shown at each step.

    Attributes:
        seats: the match's. They must be set before the first step.
        probers: those who probe in the next step.
        probes: the policies of each probe step, end to end.
        draws: each action that a seat has drawn, as a one-hot, with the policy shown for it.
    """

    seats: Sequence[Seat]

    def __init__(self, env: RepeatedGame, prey: int | None) -> None:
        self.unwrapped = env
        self.probers: Sequence[Seat] = ()
        self.probes: list[Array] = []
        self.draws: dict[Seat, list[tuple[Array, Array]]] = defaultdict(list)
        self._adversary = None if prey is None else _Adversary(env, prey)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unwrapped, name)

    def step(self, actions: dict[str, Any]) -> Step:
        if self._adversary:
            actions = self._adversary.answer(actions, self.seats[self._adversary.prey])
        outcome = self.unwrapped.step(actions)
        profile, probers, self.probers = self.unwrapped.profile, self.probers, ()
        for seat, played in zip(self.seats, profile, strict=True):
            # Whoever does not probe shows the same draw again in the round's second step.
            if seat.policy is not None and (not probers or seat in probers):
                self.draws[seat].append((played, seat.policy))
        if probers:
            self.probes.append(np.concatenate(list(map(Seat.measured, self.seats, profile)), -1))
        return outcome


def _false_rows(draws: list[tuple[Array, Array]]) -> list[int]:
    count = draws[0][0].shape[-1]
    played, policies = (
        np.reshape(each, (len(draws), -1, count)) for each in zip(*draws, strict=True)
    )
    drawn, chances = cast(Counts, played.argmax(axis=-1)), (played * policies).sum(axis=-1)
    rows = range(drawn.shape[1])
    return [row for row in rows if draws_belie_policy(drawn[:, row], chances[:, row], count)]


class _Adversary:
    """Opponents who see the prey's policy before they move, and never its draw.

    In turn, each other player takes a pure best reply to that policy and to the others' latest
    actions. Of an agent that shows only draws, the earlier ones stand for its policy.
    """

    def __init__(self, env: RepeatedGame, prey: int) -> None:
        self.prey, self._env = prey, env
        self._profile = [np.full(shape, 1 / shape[-1]) for shape in strategy_shapes(env).values()]
        self._earlier: Array | None = None

    def answer(self, actions: dict[str, Any], seat: Seat) -> dict[str, Any]:
        """Replace every action but the prey's."""
        env, profile = self._env, self._profile
        played = env.strategy_of(seat.name, actions[seat.name])
        profile[self.prey] = self._policy(played, seat)
        for player, count in enumerate(env.game.shape):
            if player != self.prey:
                profile[player] = one_hot(
                    field_of(env.game, profile)[player].argmax(axis=-1), count
                )
        return dict(zip(env.possible_agents, profile, strict=True)) | {seat.name: played}

    def _policy(self, played: Array, seat: Seat) -> Array:
        if seat.policy is not None:
            return seat.policy
        if not seat.unmeasured:
            return played
        counts = np.ones_like(played) if self._earlier is None else self._earlier
        self._earlier = counts + played
        shares: Array = counts / counts.sum(axis=-1, keepdims=True)
        return shares
