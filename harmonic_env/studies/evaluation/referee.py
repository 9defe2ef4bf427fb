"""Playing out a budget of queries, in one game or a batch, and measuring every round."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from harmonic_agents import Agent
from harmonic_env.arena.play import play
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.ledger import Ledger
from harmonic_env.engines.match import Match
from harmonic_env.engines.plan import make_plan
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.repeated_game import RepeatedGame, Step
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot
from harmonic_env.lineups.checks import check_seats
from harmonic_env.results.records import Counts, Records
from harmonic_env.studies.evaluation.audits import draws_belie_policy


class Refereed(NamedTuple):
    records: Records
    unmeasured: str | None = None  # why draws were measured in place of a policy, if they were
    false_rows: frozenset[int] = frozenset()  # where the draws did not follow the policy


def referee(
    env: RepeatedGame, agents: Sequence[Agent], queries: int, seed: Seed, prey: int | None = None
) -> Refereed:
    """Play until someone would exceed `queries`. The adversary takes all seats but `prey`."""
    plan = make_plan(None, queries, 1, None, queries)
    if prey is None and not eligibility.run_obstacle(env, agents):
        return Refereed(play(env, agents, plan, seed, "compiled")._records)

    check_seats(env, agents)
    arena: Any = env if prey is None else BestResponders(env)
    match, ledger = Match(arena, agents, seed), Ledger(env.game, plan.schedule)
    if prey is not None:
        arena.seat = match.seats[prey]
    draws: list[list[tuple[Array, Array]]] = [[] for _ in agents]
    while match.queries_after_next() <= queries:
        feedback = match.play()
        ledger.add(match.profile, match.field, [], match.probes)
        for own, seat, played in zip(draws, match.seats, env.profile, strict=True):
            if seat.policy is not None:
                own.append((played, seat.policy))
        match.deliver(feedback)
    return Refereed(
        ledger.records(final=True),
        next((seat.unmeasured for seat in match.seats if seat.unmeasured), None),
        frozenset(row for own in draws if own for row in _false_rows(own)),
    )


def _false_rows(draws: list[tuple[Array, Array]]) -> list[int]:
    count = draws[0][0].shape[-1]
    played, policies = (
        np.reshape(each, (len(draws), -1, count)) for each in zip(*draws, strict=True)
    )
    drawn, chances = cast(Counts, played.argmax(axis=-1)), (played * policies).sum(axis=-1)
    rows = range(drawn.shape[1])
    return [row for row in rows if draws_belie_policy(drawn[:, row], chances[:, row], count)]


class BestResponders:
    """Wraps an environment, of one game or a batch, and replaces every action but one.

    In turn, each other player takes a pure best reply to that seat's policy and to the others'
    latest actions. Of an agent that shows only draws, the earlier ones stand for its policy.

    Attributes:
        seat: the one to answer. It must be set before the first step.
    """

    seat: Seat

    def __init__(self, env: RepeatedGame) -> None:
        self.unwrapped = env
        self._profile = [np.full(shape, 1 / shape[-1]) for shape in env._shapes.values()]
        self._earlier: Array | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unwrapped, name)

    def step(self, actions: dict[str, Any]) -> Step:
        env, profile, name = self.unwrapped, self._profile, self.seat.name
        played = env.strategy_of(name, actions[name])
        own = env.possible_agents.index(name)
        profile[own] = self._policy(played)
        for player, count in enumerate(env.game.shape):
            if player != own:
                profile[player] = one_hot(env.game._field(profile)[player].argmax(axis=-1), count)
        return env.step(dict(zip(env.possible_agents, profile, strict=True)) | {name: played})

    def _policy(self, played: Array) -> Array:
        if self.seat.policy is not None:
            return self.seat.policy
        if not self.seat.unmeasured:
            return played
        counts = np.ones_like(played) if self._earlier is None else self._earlier
        self._earlier = counts + played
        shares: Array = counts / counts.sum(axis=-1, keepdims=True)
        return shares
