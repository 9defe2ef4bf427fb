"""The trials of `check_agent`. They play the agent in whichever process calls them."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from harmonic_agents import Agent
from harmonic_env.arena.play import play
from harmonic_env.arena.start import start_run
from harmonic_env.engines.match import StepReport
from harmonic_env.engines.plan import make_plan
from harmonic_env.engines.policies import FeedbackWarning
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import Playable
from harmonic_env.games.base import BaseGame
from harmonic_env.games.game import Game
from harmonic_env.games.generators import random_game
from harmonic_env.games.shapes import Array, Shape
from harmonic_env.lineups.randomness import independent_copy
from harmonic_env.lineups.seating import Lineup, Seating
from harmonic_env.lineups.specs import AgentSpec, randomness_of
from harmonic_env.results.records import Counts
from harmonic_env.studies.checks.draws import FALSE_POLICY, draws_belie_policy
from harmonic_env.studies.checks.feedback import (
    SUBTRACTS,
    misreading,
    reads_payoff_vectors,
    subtracts_its_reward,
)
from harmonic_env.studies.tables import error_text
from harmonic_env.theory.guarantees import NoGuaranteeWarning

_ROUNDING = 1e-12
_ROWS = 7  # a mistake in broadcasting would pass with as many rows as actions
# Rows may share their rounding, as through a common maximum, and float32 play magnifies that.
_BATCH_ROUNDS, _BATCH_ROUNDING = 64, 1e-4
_IMPOSSIBLE_CHANCE = 1e-9


@dataclass(frozen=True)
class Trials:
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
        first, other_seed, again = (self._play(self.game, seed) for seed in (0, 1, 0))
        faults = []
        if is_false := self._belies_its_policy(first):
            faults.append(f"{self.spec.label}: {FALSE_POLICY}")
        if not first.agrees_with(again, _ROUNDING):
            return [*faults, self._not_repeated()]
        ignores_seed = first.agrees_with(other_seed, _ROUNDING)
        if ignores_seed and not is_false and self._draws_at_random(first):
            faults.append(
                f"{self.spec.label} draws the same numbers under every seed, so its runs are not "
                "independent. Take a `seed` argument, and make its generator from that"
            )
        return faults + self._misread_feedback() + self._mixed_rows(ignores_seed)

    @property
    def _dense_shape(self) -> Shape:
        """For trials in other games."""
        return self.game.shape if isinstance(self.game, Game) else self.game.shape[:1] * 2

    def _belies_its_policy(self, played: "_Play") -> bool:
        if not played.has_draws:
            return False
        # A potential game leads to a pure policy, beside which any exploration stands out.
        cornered = self._play(random_game(self._dense_shape, 1.0, seed=0), 0)
        return played.belies_its_policy() or cornered.belies_its_policy()

    def _draws_at_random(self, played: "_Play") -> bool:
        """Whether its draws were far from certain, or it plays otherwise with new generators."""
        if played.chance_of_draws() < _IMPOSSIBLE_CHANCE:
            return True
        env = HarmonicEnv(self.game, feedback=self.feedback)
        with suppress(Exception):  # it cannot be copied
            renewed = self._watch(env, 0, 0, self.rounds, renews_generators=True)
            return not played.agrees_with(renewed, _ROUNDING)
        return False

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

        shape, randomness = self.game.shape[:1], randomness_of([self.spec])
        if reads_payoff_vectors(make, shape, self.rounds, randomness):
            return [misreading(self.spec.label)]
        if subtracts_its_reward(make, shape, randomness):
            return [misreading(self.spec.label, SUBTRACTS)]
        return []

    def _mixed_rows(self, ignores_seed: bool) -> list[str]:
        """One game is played among some others, then among different ones, and then alone."""
        games = [random_game(self._dense_shape, 0.5, seed) for seed in range(2 * _ROWS)]
        rounds, seeds = min(self.rounds, _BATCH_ROUNDS), list(range(_ROWS))
        # Rows that share a generator rightly draw other numbers than each would alone.
        draws_as_alone = ignores_seed or (self.spec.takes_seed and not self.spec.is_batched)
        for row in (0, _ROWS - 1):
            plays = []
            for company in (games[:_ROWS], games[_ROWS:]):
                company[row] = games[0]
                batch = HarmonicVectorEnv(company, feedback=self.feedback)
                try:
                    plays.append(self._watch(batch, seeds, seeds, rounds).of_row(row))
                except Exception as error:
                    return [f"{self.spec.label} cannot play a batch: {error_text(error)}"]
            if draws_as_alone:
                env = HarmonicEnv(games[0], feedback=self.feedback)
                plays.append(self._watch(env, seeds[row], seeds[row], rounds))
            if not all(plays[0].agrees_with(other, _BATCH_ROUNDING) for other in plays[1:]):
                return [
                    f"{self.spec.label} mixes the rows of a batch: its play in one game depends on "
                    "the others. Look for a sum, a norm or a maximum without axis=-1, and for "
                    "state that its instances share, as on their class"
                ]
        return []

    def _play(self, game: BaseGame, seed: int) -> "_Play":
        """Only the agents' seed varies, so that nothing else can make their draws differ."""
        return self._watch(HarmonicEnv(game, feedback=self.feedback), seed, 0, self.rounds)

    def _watch(
        self,
        env: Playable,
        agent_seed: Seed,
        env_seed: Seed,
        rounds: int,
        renews_generators: bool = False,
    ) -> "_Play":
        played: list[Array] = []
        measured: list[Array] = []

        def note(step: StepReport) -> None:
            # Whoever does not probe shows the same draw again in the round's move.
            if not step.probers or step.seats[0] in step.probers:
                played.append(step.played[0])
                measured.append(step.profile[0])

        with Seating([self.spec], agent_seed).at(env) as (table, agents, _):
            if renews_generators:
                agents = independent_copy(agents, np.random.SeedSequence(0))
            plan = make_plan(None, rounds, rounds, None)
            play(start_run(Lineup(table, agents, env_seed), plan, "env", on_step=note))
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
        return self.has_draws and draws_belie_policy(drawn, chances, self.played.shape[-1])

    @property
    def has_draws(self) -> bool:
        return not np.array_equal(self.played, self.policies)

    def chance_of_draws(self) -> float:
        _, chances = self._draws()
        return float(chances.prod())

    def _draws(self) -> tuple[Counts, Array]:
        """The actions drawn, and the probability that was shown for each."""
        played, policies = self.played, self.policies
        if played.ndim == 3:  # one agent in every seat of a network
            played, policies = played[:, 0], policies[:, 0]
        is_draw = (played != policies).any(axis=-1)
        return played[is_draw].argmax(axis=-1), (played * policies)[is_draw].sum(axis=-1)
