"""Playing out a budget of queries, in one game or a batch, and measuring every step."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from harmonic_agents import FTRL, Agent, Bandit, DampedFTRLPlus, FTRLPlus
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.compiled import health
from harmonic_env.engines.compiled.eligibility import takes_run
from harmonic_env.engines.jax.eligibility import run_obstacle as jax_obstacle
from harmonic_env.engines.match import StepReport
from harmonic_env.engines.plan import Plan, make_plan
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.envs.wrapping import core_of, game_of
from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.lineups.batching import unwrapped
from harmonic_env.lineups.seating import Lineup
from harmonic_env.results.records import Records, columns
from harmonic_env.results.result import records_of
from harmonic_env.studies.checks.draws import FALSE_POLICY, draws_belie_policy
from harmonic_env.studies.evaluation.adversary import BestReplies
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


def referee(lineup: Lineup, queries: int, prey: int | None = None) -> Refereed:
    """Play until someone would exceed `queries`. The adversary takes all seats but `prey`."""
    env, plan = core_of(lineup.env), make_plan(None, queries, 1, None, queries)
    if prey is None and _may_compile(env, lineup.agents) and takes_run(env, lineup.agents):
        try:
            return _compiled(lineup, plan)
        except health.KernelError as error:  # no agent has moved yet
            health.give_up(error)

    notes = _Notes()
    adversary = None if prey is None else BestReplies(env, prey)
    # The JAX engine reports no steps, but its agents neither probe nor draw.
    is_jax = not jax_obstacle(env, [unwrapped(agent) for agent in lineup.agents], plan)
    run = start_run(
        lineup, plan, "jax" if is_jax else "env", on_step=notes.add, adversary=adversary
    )
    records = records_of(play(run))
    probes = np.reshape(notes.probes, (len(notes.probes), *records.average.shape))
    return Refereed(
        records,
        np.moveaxis(probes, 0, -2),
        next((seat.unmeasured for seat in notes.seats if seat.unmeasured), None),
        frozenset(row for own in notes.draws.values() for row in _false_rows(own)),
    )


def _may_compile(env: RepeatedGame, agents: Sequence[Agent]) -> bool:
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


def _compiled(lineup: Lineup, plan: Plan) -> Refereed:
    """The kernels measure no probe, but they record the scores y_n, and a probe shows Q(y_n)."""
    agents, shape = lineup.agents, game_of(lineup.env).shape
    firsts = [agent.base_strategy if isinstance(agent, Bandit) else None for agent in agents]
    records = records_of(play(start_run(lineup, plan, "compiled")))
    probes = records.table[..., who_probed(records).any(axis=1), columns(shape).scores]
    for agent, first, own in zip(agents, firsts, player_slices(shape), strict=True):
        y = probes[..., own]
        if first is not None:
            y[...] = first[..., None, :]
        elif y.size:
            choice = cast(FTRL, agent).regularizer.choice
            y[...] = choice(y.reshape(-1, y.shape[-1])).reshape(y.shape)
    return Refereed(records, probes)


class _Notes:
    """What the seats show in a match's steps, and its records do not hold.

    Attributes:
        probes: the policies of each probe step, end to end.
        draws: each action that a seat has drawn, as a one-hot, with the policy shown for it.
    """

    def __init__(self) -> None:
        self.seats: Sequence[Seat] = ()
        self.probes: list[Array] = []
        self.draws: dict[Seat, list[tuple[Array, Array]]] = defaultdict(list)

    def add(self, step: StepReport) -> None:
        self.seats = step.seats
        for seat, played in zip(step.seats, step.played, strict=True):
            # Whoever does not probe shows the same draw again in the round's second step.
            if seat.policy is not None and (not step.probers or seat in step.probers):
                self.draws[seat].append((played, seat.policy))
        if step.probers:
            self.probes.append(np.concatenate(step.profile, axis=-1))


def _false_rows(draws: list[tuple[Array, Array]]) -> list[int]:
    count = draws[0][0].shape[-1]
    played, policies = (
        np.reshape(each, (len(draws), -1, count)) for each in zip(*draws, strict=True)
    )
    drawn, chances = played.argmax(axis=-1).astype(np.int64), (played * policies).sum(axis=-1)
    rows = range(drawn.shape[1])
    return [row for row in rows if draws_belie_policy(drawn[:, row], chances[:, row], count)]
