"""`check_agent`: trial play that finds the faults which would make an agent's numbers wrong."""

import os
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from harmonic_agents import Agent
from harmonic_env._files import PathLike
from harmonic_env._warnings import warn_caller
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.match import StepReport
from harmonic_env.engines.plan import checked_rounds, make_plan
from harmonic_env.engines.policies import FeedbackWarning
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import BANDIT, checked_kind
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import Playable
from harmonic_env.games.base import BaseGame
from harmonic_env.games.game import Game
from harmonic_env.games.generators import random_game
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.members import is_one_agent
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentLike, AgentSpec, parse_agent, randomness_of
from harmonic_env.results.records import Counts
from harmonic_env.studies.checks.draws import FALSE_POLICY, draws_belie_policy
from harmonic_env.studies.checks.feedback import (
    IF_MEANT,
    misreading,
    reads_payoff_vectors,
    subtracted_reward,
    subtracts_its_reward,
)
from harmonic_env.studies.execution.jobs import Setup
from harmonic_env.studies.execution.workers import run_jobs, set_up_here
from harmonic_env.studies.tables import error_text
from harmonic_env.theory.guarantees import NoGuaranteeWarning

DEFAULT_GAME = "random:3x3:seed=1"

_ROUNDING = 1e-12
_ROWS = 7  # a mistake in broadcasting would pass with as many rows as actions
# Rows may share their rounding, as through a common maximum, and float32 play magnifies that.
_BATCH_ROUNDS, _BATCH_ROUNDING = 64, 1e-4
_IMPOSSIBLE_CHANCE = 1e-9


def check_agent(
    agent: AgentLike,
    feedback: str = "exact",
    *,
    game: BaseGame | PathLike = DEFAULT_GAME,
    rounds: int = 1_000,
    setup: Setup | str | None = None,
) -> list[str]:
    """Play an agent on trial, and return a sentence for each fault found: none if all is well.

    It asks whether the agent plays without an error or a warning, repeats under one seed, draws
    otherwise under another, can use this feedback, keeps the rows of a batch apart, and draws from
    the `policy` that it shows. Trials can find a fault, but cannot prove that there is none.

    They are played in another process, so they leave the agent's class and module as they were.

    Args:
        agent: a class or a spec, as in `run`. It takes every seat.
        game: where it plays. Choose another if the agent needs a certain shape.
        rounds: of each trial. What the agent only does later is not seen.
        setup: as in `sweep`.

    Examples:
        >>> he.check_agent("optimistic", feedback="bandit")[0][:34]
        'optimistic cannot play: ValueError'
    """
    if is_one_agent(agent):
        raise TypeError(
            "each trial needs a fresh agent: pass the class, or a function of the action count "
            f"that makes one, and not this instance of {type(agent).__name__}"
        )
    set_up = set_up_here(setup)
    trials = Trials(
        parse_agent(agent), checked_kind(feedback), load_game(game), checked_rounds(rounds)
    )
    crashed = [f"{trials.spec.label} ends its process: it crashes, or runs out of memory"]
    jobs = {"trials": partial(_faults_and_process, trials)}
    with run_jobs(jobs, 1, on_lost=lambda _: (crashed, 0), setup=set_up) as finished:
        faults, process = dict(finished)["trials"]
    if process == os.getpid():
        warn_caller(
            f"{trials.spec.label} could not be sent to another process, so it was tried in this "
            "one. Whatever it keeps on its class or in its module may have changed"
        )
    return faults


def _faults_and_process(trials: "Trials") -> tuple[list[str], int]:
    return trials.faults(), os.getpid()


@dataclass(frozen=True)
class Trials:
    """The checks themselves, which play the agent in whichever process calls them."""

    spec: AgentSpec
    feedback: str
    game: BaseGame
    rounds: int

    def faults(self) -> list[str]:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", FeedbackWarning)  # a doubt, which a trial settles
            warnings.simplefilter("ignore", NoGuaranteeWarning)  # of the games, not of the agent
            try:
                faults = self._faults_in_play()
            except (Exception, SystemExit) as error:
                faults = [f"{self.spec.label} cannot play: {error_text(error)}"]
        said = [str(each.message) for each in heard if issubclass(each.category, UserWarning)]
        return list(dict.fromkeys(faults + said))

    def _faults_in_play(self) -> list[str]:
        first, other_seed, again = self._play(0), self._play(1), self._play(0)
        faults = []
        if is_false := first.belies_its_policy():
            faults.append(f"{self.spec.label}: {FALSE_POLICY}")
        if not first.agrees_with(again, _ROUNDING):
            return [*faults, self._not_repeated()]
        if not is_false and first.has_the_draws_of(other_seed):
            faults.append(
                f"{self.spec.label} draws the same actions under every seed, so its runs are not "
                "independent. Take a `seed` argument, and make its generator from that"
            )
        return faults + self._misread_feedback() + self._mixed_rows()

    def _not_repeated(self) -> str:
        unchecked = "its batches"
        if self.feedback == BANDIT:
            unchecked += " and its use of bandit feedback"
        return (
            f"{self.spec.label} does not repeat a run under the same seed. Either it keeps state "
            "on its class or in its module, so that a run depends on those before it, or it draws "
            "where no seed reaches, as from the clock or a module that it imports inside a "
            "function. Keep all state in the instance, and take a `seed` argument. Until it "
            f"repeats, {unchecked} cannot be checked"
        )

    def _misread_feedback(self) -> list[str]:
        if self.feedback != BANDIT:
            return []
        seating = Seating([self.spec], 0)

        def make() -> Agent:
            return seating.agents(self.game)[0]

        with seating.seeded():
            if hasattr(make(), "usable_feedback"):
                return []
        shape, randomness = self.game.shape[:1], randomness_of([self.spec])
        if reads_payoff_vectors(make, shape, self.rounds, randomness):
            return [misreading(self.spec.label) + IF_MEANT]
        if subtracts_its_reward(make, shape, randomness):
            return [subtracted_reward(self.spec.label)]
        return []

    def _mixed_rows(self) -> list[str]:
        """One game is played among some others, and then among different ones."""
        shape = self.game.shape if isinstance(self.game, Game) else self.game.shape[:1] * 2
        games = [random_game(shape, 0.5, seed) for seed in range(2 * _ROWS)]
        rounds, seeds = min(self.rounds, _BATCH_ROUNDS), list(range(_ROWS))
        for row in (0, _ROWS - 1):
            plays = []
            for company in (games[:_ROWS], games[_ROWS:]):
                company[row] = games[0]
                env = HarmonicVectorEnv(company, feedback=self.feedback)
                try:
                    plays.append(self._watch(env, seeds, seeds, rounds).of_row(row))
                except Exception as error:
                    return [f"{self.spec.label} cannot play a batch: {error_text(error)}"]
            if not plays[0].agrees_with(plays[1], _BATCH_ROUNDING):
                return [
                    f"{self.spec.label} mixes the rows of a batch: it plays a game otherwise when "
                    "the other rows' games change. Look for a sum, a norm or a maximum without "
                    "axis=-1, and for state that its instances share"
                ]
        return []

    def _play(self, seed: int) -> "_Play":
        """Only the agents' seed varies, so that nothing else can make their draws differ."""
        return self._watch(HarmonicEnv(self.game, feedback=self.feedback), seed, 0, self.rounds)

    def _watch(self, env: Playable, agent_seed: Seed, env_seed: Seed, rounds: int) -> "_Play":
        played: list[Array] = []
        measured: list[Array] = []

        def note(step: StepReport) -> None:
            # Whoever does not probe shows the same draw again in the round's move.
            if not step.probers or step.seats[0] in step.probers:
                played.append(step.played[0])
                measured.append(step.profile[0])

        seating = Seating([self.spec], agent_seed)
        with seating.at(env) as lineup:
            plan = make_plan(None, rounds, rounds, None)
            play(start_run(lineup._replace(seed=env_seed), plan, "env", on_step=note))
        return _Play(np.array(played), np.array(measured))


@dataclass(frozen=True)
class _Play:
    """The first seat in each step: what reached the game, and the policy behind that."""

    played: Array
    policies: Array

    def of_row(self, row: int) -> "_Play":
        return _Play(self.played[:, row], self.policies[:, row])

    def agrees_with(self, other: "_Play", tolerance: float) -> bool:
        if self.played.shape != other.played.shape:
            return False
        differences = self.played - other.played, self.policies - other.policies
        return bool(np.abs(differences).max() <= tolerance)

    def belies_its_policy(self) -> bool:
        drawn, chances = self._draws()
        return len(drawn) > 0 and draws_belie_policy(drawn, chances, self.played.shape[-1])

    def has_the_draws_of(self, other: "_Play") -> bool:
        """Equal draws prove nothing where they are nearly certain."""
        _, chances = self._draws()
        return self.agrees_with(other, _ROUNDING) and chances.prod() < _IMPOSSIBLE_CHANCE

    def _draws(self) -> tuple[Counts, Array]:
        """The actions drawn, and the probability that was shown for each."""
        played, policies = self.played, self.policies
        if played.ndim == 3:  # one agent in every seat of a network
            played, policies = played[:, 0], policies[:, 0]
        is_draw = (played != policies).any(axis=-1)
        return played[is_draw].argmax(axis=-1), (played * policies)[is_draw].sum(axis=-1)
