"""One clock for a line-up in which some agents probe and some do not."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.errors import AgentError
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.actions import InvalidAction
from harmonic_env.envs.chance import Chance, RowGenerators, Seed
from harmonic_env.envs.checked_step import checked_step
from harmonic_env.envs.repeated_game import Observations, RepeatedGame, current_game
from harmonic_env.envs.wrapping import Playable, core_of, seat_of
from harmonic_env.games.base import field_of
from harmonic_env.games.shapes import Array

Actions: TypeAlias = dict[str, ArrayLike]  # by agent name, in whatever form the environment takes
Feedback: TypeAlias = tuple[Observations, dict[str, Any]]  # and rewards

_DRAW_STREAM = 0x64726177  # keeps the draws independent of the environment's


class StepReport(NamedTuple):
    """One step of a match: a round's probe, or its move. Each list has an item for each seat.

    Attributes:
        probers: those who probe in this step. In a round's move there are none.
        seats: as they are now: a seat's `policy` is that behind this step's draw, if it drew.
        played: the strategies that reached the game, with draws as one-hots.
        profile: the strategies that are measured, with policies in place of draws.
        field: their exact payoff vectors.
    """

    round: int
    probers: Sequence[Seat]
    seats: Sequence[Seat]
    played: list[Array]
    profile: list[Array]
    field: list[Array]


StepListener: TypeAlias = Callable[[StepReport], object]
Adversary: TypeAlias = Callable[[Actions, Sequence[Seat]], Actions]


class Match:
    """Plays rounds through `env.step`, in one game or a batch: `play()`, then `deliver()`.

    If anyone probes, a round has a first step in which learners show their base strategies, other
    agents show the action that they will play, and only those who probed observe.

    Args:
        rounds_before: a game that changes is taken up after so many rounds.
        on_step: hears of each step, probes included, before any agent does.
        adversary: gets the actions of each step and the seats, and returns those to be played.

    Attributes:
        round: the round under way, from 1.
        probes: how often each seat has probed.
        profile: the policies of the last round, x.
        field: their exact payoff vectors, v(x).
    """

    def __init__(
        self,
        env: Playable,
        agents: Sequence[Agent],
        seed: Seed,
        rounds_before: int = 0,
        on_step: StepListener | None = None,
        adversary: Adversary | None = None,
    ) -> None:
        self.round, self._rounds_before = 0, rounds_before
        self.probes: Sequence[int] = [0] * len(agents)
        self.profile: list[Array] = []
        self.field: list[Array] = []
        self._env = cast(RepeatedGame, env)  # or a wrapper, with the same methods
        self._on_step, self._adversary = on_step, adversary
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
        return self.round + 1 + max(self._probes_after(self.probers()))

    def play(self) -> Feedback:
        self.round += 1
        probers = self.probers()
        actions = self._probe(probers) if probers else {}
        for seat in self.seats:
            if seat.name not in actions:
                actions[seat.name] = self._ask(seat)
        feedback = self._step(actions)
        self.profile, self.field = self._measured()
        if self._on_step:
            played = self._core.profile
            self._on_step(StepReport(self.round, (), self.seats, played, self.profile, self.field))
        return feedback

    def deliver(self, feedback: Feedback, seats: Sequence[Seat] | None = None) -> None:
        observations, rewards = feedback
        for seat in seats or self.seats:
            try:
                seat.agent.observe(observations[seat.name], rewards[seat.name])
            except Exception as error:
                raise self._blame(seat, "observe()", error) from error

    def _probe(self, probers: list[Seat]) -> Actions:
        """Play the probe step, and return the actions that are held for the real one."""
        shown, held, probing = {}, {}, set(probers)
        for seat in self.seats:
            if seat in probing:
                shown[seat.name] = self._ask(seat)
            elif (base := self._ask_base(seat)) is not None:
                shown[seat.name] = self._hand_in(seat, base)
            else:
                shown[seat.name] = held[seat.name] = self._ask(seat)
        feedback = self._step(shown)
        if self._on_step:
            played = self._core.profile
            self._on_step(StepReport(self.round, probers, self.seats, played, *self._measured()))
        self.deliver(feedback, probers)
        if not self._has_warned_of_probes and (still := self.probers()):
            self._has_warned_of_probes = True
            warn_caller(
                f"{type(still[0].agent).__name__} is still probing after a probe. A round has at "
                "most one, so its next action is played, and counts toward its gap and regret"
            )
        self.probes = self._probes_after(probers)
        return held

    def _probes_after(self, probers: Sequence[Seat]) -> Sequence[int]:
        if not probers:
            return self.probes
        probing, counts = set(probers), zip(self.seats, self.probes, strict=True)
        return [count + 1 if seat in probing else count for seat, count in counts]

    def _ask(self, seat: Seat) -> ArrayLike:
        try:
            action = seat.agent.act()
        except Exception as error:
            raise self._blame(seat, "act()", error) from error
        return self._hand_in(seat, action)

    def _ask_base(self, seat: Seat) -> ArrayLike | None:
        try:
            return getattr(seat.agent, "base_strategy", None)
        except Exception as error:
            raise self._blame(seat, "base_strategy", error) from error

    def _hand_in(self, seat: Seat, action: ArrayLike) -> ArrayLike:
        try:
            return seat.hand_in(action)
        except InvalidAction as error:
            raise self._reject(error) from None
        except Warning:
            raise
        except Exception as error:
            raise self._blame(seat, "policy", error) from error

    def _measured(self) -> tuple[list[Array], list[Array]]:
        """The profile and the field of the last step, with policies in place of draws."""
        core = self._core
        for seat in self.seats:
            if seat.policy is not None:
                profile = list(map(Seat.measured, self.seats, core.profile))
                return profile, field_of(current_game(core), profile)
        return core.profile, core.field

    def _step(self, actions: Actions) -> Feedback:
        # The environment counts steps, but a probe and its move belong to one round of the game.
        self._core.round = self._rounds_before + self.round - 1
        try:
            if self._adversary:
                actions = self._adversary(actions, self.seats)
            observations, rewards, *_ = checked_step(self._env, self._core, self._game, actions)
        except InvalidAction as error:
            raise self._reject(error) from None
        self._core.round = self._rounds_before + self.round
        if not (self._core.agents and self._env.agents):  # an older wrapper's list may be stale
            self._env.reset()
        return observations, rewards

    def _blame(self, seat: Seat, member: str, error: Exception) -> AgentError:
        cause = f"{type(seat.agent).__name__}.{member} raised {type(error).__name__}: {error}"
        return AgentError(self._culprit(seat.name, None), self.round, cause)

    def _reject(self, error: InvalidAction) -> AgentError:
        agent = next((seat.agent for seat in self.seats if seat.name == error.agent), None)
        cause = error.about(type(agent).__name__)
        return AgentError(self._culprit(error.agent, error.row), self.round, cause)

    def _culprit(self, seat_name: str, row: int | None) -> str:
        return seat_name


def _chance_of(seed: Seed) -> Chance:
    if isinstance(seed, Sequence):
        return RowGenerators([[each, _DRAW_STREAM] for each in seed], reads_ahead=True)
    return np.random.default_rng(None if seed is None else [seed, _DRAW_STREAM])
