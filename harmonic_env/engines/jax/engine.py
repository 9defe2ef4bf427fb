"""The engine that plays a line-up of JAX agents in compiled slices of rounds, all rows at once."""

from collections.abc import Sequence
from time import perf_counter
from typing import NamedTuple

import jax
import numpy as np

from harmonic_env.engines.errors import AgentError
from harmonic_env.engines.interrupts import Interrupt
from harmonic_env.engines.jax.agent import JaxAgent, learner_of, seat_in_rows
from harmonic_env.engines.jax.draws import Drawn, Draws
from harmonic_env.engines.jax.feedback import FeedbackModel, field_tables
from harmonic_env.engines.jax.learner import in_float64
from harmonic_env.engines.jax.played import Played
from harmonic_env.engines.jax.recipe import RuleError
from harmonic_env.engines.jax.rounds import Inputs, Program, States, play_rounds
from harmonic_env.engines.jax.rule import Rule
from harmonic_env.engines.ledger import Ledger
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
from harmonic_env.games.shapes import Array
from harmonic_env.results.records import NEVER, Records

_LONGEST_PIECE, _MOST_PIECES_A_CALL = 256, 16
_SHORTEST_PIECE = 16  # of fewer rounds, NumPy is faster with one at a time
_WEIGHTS_A_PIECE, _WEIGHTS_A_CALL = 100_000, 250_000  # so that they stay in the processor's cache
_WORK_A_PIECE = 20_000_000  # rounds times the entries of payoffs and states: Ctrl-C waits for it


class _Compiled(NamedTuple):
    program: Program
    inputs: Inputs
    piece: int  # rounds are measured so many at a time, so that no digit depends on the clock


class JaxEngine:
    """Plays what `EnvEngine` would, where `eligibility` has found no obstacle.

    The agents have their state back after every compiled call.
    """

    def __init__(self, env: Playable, agents: Sequence[JaxAgent], plan: Plan, seed: Seed) -> None:
        self._env = core = core_of(env)
        self._agents, self._tolerance = agents, plan.tolerance
        self._learners = [learner_of(agent) for agent in agents]
        self._is_batch = isinstance(core.game, GameBatch)
        self._games = core.game if isinstance(core.game, GameBatch) else GameBatch([core.game])
        if self._is_batch:
            for agent in agents:
                seat_in_rows(agent, len(self._games))
        self._last_round = min(plan.rounds, plan.max_queries or plan.rounds)
        self._ledger = Ledger(core.game, plan.schedule, plan.swap_regret, plan.keeps_sums)
        self._is_running = np.ones(len(self._games), bool)

        kinds = tuple(feedback_kinds(core))
        self._model = model = FeedbackModel(kinds, core.noise_std > 0, core.noisy_reward)
        self._draws: Draws | None = None
        if model.draws_actions or model.is_noisy:
            core.reset(seed=seed)
            drawn_actions = len(kinds) if model.draws_actions else 0
            noise = model.noise_sizes(self._games.shape)
            self._draws = Draws(chance_of(core), len(self._games), drawn_actions, noise)
        self._compiled: _Compiled | None = None
        self._pieces_a_call = 1
        self._last_profile: list[Array] = []

    @property
    def rounds_played(self) -> int:
        return self._ledger.rounds

    def advance(self, interrupt: Interrupt) -> str | None:
        deadline = perf_counter() + SLICE_SECONDS
        with in_float64():
            self._compiled = self._compiled or self._prepare()
            while not interrupt.requested:
                self._play_one_call(self._compiled)
                if not self._is_running.any():
                    return "converged"
                if self.rounds_played == self._last_round:
                    return "completed"
                if perf_counter() >= deadline:
                    break
        return None

    def records(self, final: bool) -> Records:
        if final and self._draws and self._last_profile:
            profile = [x.copy("K") for x in self._last_profile]
            leave_as_if_stepped(self._env, self.rounds_played, self.rounds_played, profile)
        return self._ledger.records(final)

    def _prepare(self) -> _Compiled:
        """Tracing may fail, and that is a failure of an agent in its first round."""
        rules = self._traced_rules()
        self._warn_of_undeclared_bandits()
        piece, room = self._rounds_a_piece_and_a_call()
        acts = tuple(rule.act for rule in rules)
        updates = tuple(rule.update for rule in rules if rule.update)
        numbers = tuple(learner.numbers for learner in self._learners)
        inputs = Inputs(field_tables(self._games.stacked), numbers, self._env.noise_std)
        return _Compiled(Program(acts, updates, self._model, room), jax.device_put(inputs), piece)

    def _rounds_a_piece_and_a_call(self) -> tuple[int, int]:
        """Neither depends on the plan, so that runs of any length share one compile."""
        weights = len(self._games) * sum(self._games.shape)
        work = len(self._games) * self._games.stacked[0].size
        work += sum(leaf.size for leaf in jax.tree.leaves(self._states()))
        piece = min(_LONGEST_PIECE, _WEIGHTS_A_PIECE // weights, _WORK_A_PIECE // work)
        if piece < _SHORTEST_PIECE:
            piece = 1
        pieces = min(_MOST_PIECES_A_CALL, _WEIGHTS_A_CALL // (piece * weights))
        return piece, piece * max(1, pieces)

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

    def _play_one_call(self, compiled: _Compiled) -> None:
        """If play turns out to have ended within the call, it is made again up to there."""
        began, room = perf_counter(), compiled.program.room
        left = self._last_round - self.rounds_played
        length = min(self._pieces_a_call * compiled.piece, room, left)
        if self._draws and self._tolerance is not None:
            self._draws.note_position()
        drawn = self._draws.draw(length, room) if self._draws else None
        states, played = self._play(compiled, drawn, length)

        valid_rounds, at_fault = played.first_invalid_action() or (length, None)
        rounds, stops = valid_rounds, None
        if self._tolerance is not None:
            stops = np.where(self._is_running, played.rounds_to(self._tolerance), NEVER)
            rounds = min(valid_rounds, int(stops[self._is_running].max()))
            self._is_running &= stops > rounds
        if rounds < length:
            states, _ = self._play(compiled, drawn, rounds)
        self._keep(states, played, rounds)
        played.enter(self._ledger, rounds, compiled.piece, stops if self._is_batch else None)

        if not self._is_running.any():
            if self._draws:
                self._draws.go_back_and_skip(rounds)
        elif at_fault is not None:
            raise self._invalid_action(at_fault)
        pieces_a_second = self._pieces_a_call / max(perf_counter() - began, 1e-6)
        self._pieces_a_call = max(1, min(_MOST_PIECES_A_CALL, int(pieces_a_second * SLICE_SECONDS)))

    def _play(self, compiled: _Compiled, drawn: Drawn | None, rounds: int) -> tuple[States, Played]:
        # The user may have made JAX stricter for their own functions, which are traced by now.
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            states, vectors = play_rounds(
                compiled.program, compiled.inputs, self._states(), drawn, rounds
            )
        return states, Played.read(np.asarray(vectors)[:rounds], self._games.shape, self._is_batch)

    def _states(self) -> States:
        return tuple(learner.state or () for learner in self._learners)

    def _keep(self, states: States, played: Played, rounds: int) -> None:
        for learner, state in zip(self._learners, states, strict=True):
            learner.state = state
        if rounds:
            self._last_profile = [x[rounds - 1] for x in played.profile]

    def _invalid_action(self, player: int) -> AgentError:
        """In the words of the env engine. The agents stand just before the round that failed."""
        name, shape = list(strategy_shapes(self._env).items())[player]
        weights, agent = self._learners[player].act().T, type(self._agents[player]).__name__
        cause = f"{agent} played a weight that is negative or not finite"
        try:
            mixed_strategy(name, weights if self._is_batch else weights[0], shape)
        except InvalidAction as error:
            cause = error.about(agent)
        return AgentError(name, self.rounds_played + 1, cause)
