"""One clock for a line-up in which some agents probe and some do not."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.errors import AgentError
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.actions import InvalidAction
from harmonic_env.envs.chance import Chance, RowGenerators, Seed
from harmonic_env.envs.checked_step import checked_step
from harmonic_env.envs.repeated_game import current_game
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import Playable, core_of, seat_of
from harmonic_env.games.base import field_of
from harmonic_env.games.shapes import Array

Feedback = tuple[dict[str, Any], dict[str, Any]]

_DRAW_STREAM = 0x64726177  # keeps the draws independent of the environment's


class Match:
    """Plays rounds through `env.step`, in one game or a batch: `play()`, then `deliver()`.

    If anyone probes, a round has a first step in which learners show their base strategies, other
    agents show the action that they will play, and only those who probed observe.

    Attributes:
        round: the round under way, from 1.
        probes: how often each seat has probed.
        profile: the policies of the last round, x.
        field: their exact payoff vectors, v(x).
    """

    def __init__(
        self, env: Playable, agents: Sequence[Agent], seed: Seed, rounds_before: int = 0
    ) -> None:
        """A game that changes is taken up after `rounds_before` rounds."""
        self.round, self._rounds_before = 0, rounds_before
        self.probes: Sequence[int] = [0] * len(agents)
        self.profile: list[Array] = []
        self.field: list[Array] = []
        self._env = cast(Any, env)
        self._core, chance = core_of(env), _chance_of(seed)
        self._game = self._core.game
        self._has_warned_of_probes = False
        self.seats = [
            Seat(name, agent, *seat_of(env, name), chance)
            for name, agent in zip(env.possible_agents, agents, strict=True)
        ]
        self.first_observations, _ = self._env.reset(seed=seed)

    def probers(self) -> list[Seat]:
        return [seat for seat in self.seats if getattr(seat.agent, "probing", False)]

    def queries_after_next(self) -> int:
        """The most payoffs that any seat will have observed after one more round."""
        probers = set(self.probers())
        probes = (n + (seat in probers) for seat, n in zip(self.seats, self.probes, strict=True))
        return self.round + 1 + max(probes)

    def play(self) -> Feedback:
        self.round += 1
        probers = self.probers()
        actions = self._probe(probers) if probers else {}
        has_draws = False
        for seat in self.seats:
            if seat.name not in actions:
                actions[seat.name] = self._ask(seat)
            has_draws = has_draws or seat.policy is not None
        feedback = self._step(actions)
        self.profile, self.field = self._core.profile, self._core.field
        if has_draws:
            self.profile = list(map(Seat.measured, self.seats, self.profile))
            self.field = field_of(current_game(self._core), self.profile)
        return feedback

    def deliver(self, feedback: Feedback, seats: Sequence[Seat] | None = None) -> None:
        observations, rewards = feedback
        for seat in seats or self.seats:
            try:
                seat.agent.observe(observations[seat.name], rewards[seat.name])
            except Exception as error:
                raise self._blame(seat, "observe()", error) from error

    def _probe(self, probers: list[Seat]) -> dict[str, Any]:
        """Play the probe step, and return the actions that are held for the real one."""
        shown, held, probing = {}, {}, set(probers)
        for seat in self.seats:
            if seat in probing:
                shown[seat.name] = self._ask(seat)
            elif (base := self._ask_base(seat)) is not None:
                shown[seat.name] = self._hand_in(seat, base)
            else:
                shown[seat.name] = held[seat.name] = self._ask(seat)
        self.deliver(self._step(shown), probers)
        if not self._has_warned_of_probes and (still := self.probers()):
            self._has_warned_of_probes = True
            warn_caller(
                f"{type(still[0].agent).__name__} is still probing after a probe. A round has at "
                "most one, so its next action is played, and counts toward its gap and regret"
            )
        self.probes = [
            n + (seat in probing) for seat, n in zip(self.seats, self.probes, strict=True)
        ]
        return held

    def _ask(self, seat: Seat) -> Any:
        try:
            action = seat.agent.act()
        except Exception as error:
            raise self._blame(seat, "act()", error) from error
        return self._hand_in(seat, action)

    def _ask_base(self, seat: Seat) -> Any:
        try:
            return getattr(seat.agent, "base_strategy", None)
        except Exception as error:
            raise self._blame(seat, "base_strategy", error) from error

    def _hand_in(self, seat: Seat, action: Any) -> Any:
        try:
            return seat.hand_in(action)
        except InvalidAction as error:
            raise self._reject(error) from None
        except Warning:
            raise
        except Exception as error:
            raise self._blame(seat, "policy", error) from error

    def _step(self, actions: dict[str, Any]) -> Feedback:
        self._core._held_round = self._rounds_before + self.round
        try:
            observations, rewards, *_ = checked_step(self._env, self._core, self._game, actions)
        except InvalidAction as error:
            raise self._reject(error) from None
        finally:
            self._core._held_round = None
        if not (self._core.agents and self._env.agents):  # an older wrapper's list may be stale
            self._env.reset()
        return observations, rewards

    def _blame(self, seat: Seat, member: str, error: Exception) -> AgentError:
        cause = f"{type(seat.agent).__name__}.{member} raised {type(error).__name__}: {error}"
        is_everyone = isinstance(self._core, SharedAgentEnv)
        return AgentError("every player" if is_everyone else seat.name, self.round, cause)

    def _reject(self, error: InvalidAction) -> AgentError:
        agent = next((seat.agent for seat in self.seats if seat.name == error.agent), None)
        player = error.agent
        if isinstance(self._core, SharedAgentEnv):
            player = "every player" if error.row is None else f"player_{error.row}"
        return AgentError(player, self.round, error.about(type(agent).__name__))


def _chance_of(seed: Seed) -> Chance:
    if isinstance(seed, Sequence):
        return RowGenerators([[each, _DRAW_STREAM] for each in seed], reads_ahead=True)
    return np.random.default_rng(None if seed is None else [seed, _DRAW_STREAM])
