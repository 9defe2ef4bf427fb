"""The engine that plays a line-up of JAX agents in compiled slices of rounds, all rows at once."""

from collections.abc import Sequence
from time import perf_counter

import jax
import numpy as np

from harmonic_env.engines.errors import AgentError
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.jax.agent import JaxAgent, learner_of, seat_in_rows
from harmonic_env.engines.jax.book import Book
from harmonic_env.engines.jax.draws import Draws
from harmonic_env.engines.jax.feedback import FeedbackModel, field_tables
from harmonic_env.engines.jax.learner import in_float64
from harmonic_env.engines.jax.recipe import RuleError
from harmonic_env.engines.jax.rounds import Inputs, Position, Program, first_position, play_rounds
from harmonic_env.engines.jax.rule import Rule
from harmonic_env.engines.plan import SLICE_SECONDS, Plan
from harmonic_env.engines.policies import warn_of_bandit_strategies
from harmonic_env.envs.actions import InvalidAction, mixed_strategy
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.envs.repeated_game import (
    chance_of,
    feedback_kinds,
    leave_as_if_stepped,
    observation_sizes,
    strategy_shapes,
)
from harmonic_env.envs.wrapping import Playable, core_of
from harmonic_env.games.batch import GameBatch
from harmonic_env.results.records import Records

_NUMBERS_AHEAD = 2**19  # random ones, in all rows together
_FEWEST_ROUNDS_AHEAD, _MOST_ROUNDS_AHEAD = 16, 4_096
_FIRST_CALL_WORK = 20_000_000  # rounds times the entries of payoffs and states


class JaxEngine:
    """Plays what `EnvEngine` would, where `eligibility` has found no obstacle.

    The agents have their state back after every compiled call.
    """

    def __init__(self, env: Playable, agents: Sequence[JaxAgent], plan: Plan, seed: Seed) -> None:
        self._env = core = core_of(env)
        self._agents, self._plan = agents, plan
        self._learners = [learner_of(agent) for agent in agents]
        self._is_batch = isinstance(core.game, GameBatch)
        self._games = core.game if isinstance(core.game, GameBatch) else GameBatch([core.game])
        if self._is_batch:
            for agent in agents:
                seat_in_rows(agent, len(self._games))
        self._last_round = min(plan.rounds, plan.max_queries or plan.rounds)
        self._book = Book(core.game, plan)

        kinds = tuple(feedback_kinds(core))
        self._model = model = FeedbackModel(kinds, core.noise_std > 0, core.noisy_reward)
        self._draws: Draws | None = None
        self._longest_call = self._last_round
        if model.draws_actions or model.is_noisy:
            core.reset(seed=seed)
            drawn_actions = len(kinds) if model.draws_actions else 0
            noise = model.noise_sizes(self._games.shape)
            self._draws = Draws(chance_of(core), len(self._games), drawn_actions, noise)
            ahead = max(_FEWEST_ROUNDS_AHEAD, _NUMBERS_AHEAD // self._draws.per_round)
            self._longest_call = min(ahead, _MOST_ROUNDS_AHEAD)
        elif self._book.keeps_path:
            self._longest_call = _MOST_ROUNDS_AHEAD
        self._has_begun = False

    @property
    def rounds_played(self) -> int:
        return self._book.rounds

    def advance(self, interrupt: Interrupt) -> str | None:
        deadline = perf_counter() + SLICE_SECONDS
        with in_float64():
            if not self._has_begun:
                self._begin()
            while not interrupt.requested:
                self._play_one_call()
                if self._book.has_converged:
                    return "converged"
                if self.rounds_played == self._last_round:
                    return "completed"
                if perf_counter() >= deadline:
                    break
        return None

    def records(self, final: bool) -> Records:
        if final and self.rounds_played and self._draws:
            strategies = [np.array(seat.strategy).T for seat in self._position.tallies]
            profile = strategies if self._is_batch else [x[0] for x in strategies]
            leave_as_if_stepped(self._env, self.rounds_played, self.rounds_played, profile)
        return self._book.records(final)

    def _begin(self) -> None:
        """Tracing may fail, and that is a failure of an agent in its first round."""
        rules = self._traced_rules()
        self._program = Program(
            tuple(rule.act for rule in rules),
            tuple(rule.update for rule in rules if rule.update),
            self._model,
        )
        numbers = tuple(learner.numbers for learner in self._learners)
        payoffs = field_tables(self._games.stacked)
        self._inputs = jax.device_put(
            Inputs(payoffs, numbers, self._env.noise_std, self._plan.tolerance)
        )
        states = tuple(learner.state or () for learner in self._learners)
        self._position = first_position(
            self._games.shape,
            len(self._games),
            states,
            self._book.record_size,
            self._longest_call if self._book.keeps_path else 0,
            self._plan,
        )
        entries = len(self._games) * self._games.stacked[0].size
        entries += sum(leaf.size for leaf in jax.tree.leaves(states))
        self._call_length = max(1, _FIRST_CALL_WORK // entries)
        self._has_begun = True
        self._warn_of_undeclared_bandits()

    def _warn_of_undeclared_bandits(self) -> None:
        doubted = (
            type(agent).__name__
            for agent, kind in zip(self._agents, self._model.kinds, strict=True)
            if kind == BANDIT and not hasattr(agent, "usable_feedback")
        )
        for name in dict.fromkeys(doubted):
            warn_of_bandit_strategies(name)

    def _traced_rules(self) -> list[Rule]:
        """Seats that are alike share one trace, which takes longer than a short run."""
        rules: list[Rule] = []
        sizes = observation_sizes(self._env)
        for player, (name, size) in enumerate(sizes.items()):
            learner = self._learners[player]
            try:
                for earlier in self._learners[:player]:
                    learner.borrow_rule(earlier, size)
                rules.append(learner.rule_for(size))
            except RuleError as error:
                agent = type(self._agents[player]).__name__
                raise AgentError(name, 1, f"{agent}: {error}") from error
        return rules

    def _play_one_call(self) -> None:
        """An invalid action shows as NaN when the call ends. Shorter calls then find its round."""
        length = min(self._call_length, self._longest_call)
        until = self._book.within_reach(min(self.rounds_played + length, self._last_round))
        length, began = until - self.rounds_played, perf_counter()
        drawn = self._draws.draw(length, self._longest_call) if self._draws else None
        # The user may have made JAX stricter for their own functions, which are traced by now.
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            position, records = play_rounds(
                self._program, self._inputs, self._position, drawn, self._book.next_records(), until
            )
        is_valid = all(np.isfinite(seat.totals).all() for seat in position.tallies)
        played = int(position.round) - self.rounds_played if is_valid else 0
        if self._draws and played < length:
            self._draws.keep_only(played)
        if is_valid:
            self._keep(position, records)
            speed = length / max(perf_counter() - began, 1e-6)
            self._call_length = max(1, min(16 * length, int(speed * SLICE_SECONDS)))
        elif length > 1:
            self._call_length = length // 2
        else:
            raise self._invalid_action(position)

    def _keep(self, position: Position, records: jax.Array) -> None:
        self._book.enter(position, records)
        self._position = position
        for learner, state in zip(self._learners, position.states, strict=True):
            learner.state = state

    def _invalid_action(self, after: Position) -> AgentError:
        """In the words of the env engine. The agents stand just before the round that failed."""
        player = next(i for i, seat in enumerate(after.tallies) if np.isnan(seat.totals).any())
        name, shape = list(strategy_shapes(self._env).items())[player]
        weights, agent = self._learners[player].act().T, type(self._agents[player]).__name__
        cause = f"{agent} played a weight that is negative or not finite"
        try:
            mixed_strategy(name, weights if self._is_batch else weights[0], shape)
        except InvalidAction as error:
            cause = error.about(agent)
        return AgentError(name, self.rounds_played + 1, cause)
