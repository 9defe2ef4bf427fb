"""One seat against learners, in one game or a batch: what both Gymnasium environments share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_agents import Agent
from harmonic_env._arguments import whole_number
from harmonic_env.adapters.opponents import Opponent, Opponents
from harmonic_env.engines.match import Match
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.games.base import title
from harmonic_env.games.strategies import nash_gap
from harmonic_env.lineups.checks import check_seats

ENDLESS = 2**62  # an episode is counted in rounds, and the game's own clock counts probes too
GAP, GAP_OF_DRAWS = "nash_gap", "nash_gap_of_draws"


class OneSeat:
    def __init__(self, env: RepeatedGame, opponents: Sequence[Opponent], seat: int) -> None:
        players, self._index = env.game.num_players, whole_number(seat, "the seat", 0)
        if self._index >= players or len(opponents) != players - 1:
            raise ValueError(
                f"{title(env.game)} needs a seat from 0 to {players - 1} and {players - 1} "
                f"opponents, got seat {seat} and {len(opponents)}"
            )
        self.name, self._env, self._you = env.possible_agents[self._index], env, _HeldAction()
        self._opponents = Opponents(opponents)
        check_seats(env, self._seated(self._opponents.samples()))
        self._match: Match | None = None
        self._last_played: Match | None = None

    @property
    def rounds(self) -> int:
        """In this episode."""
        return self._match.round if self._match else 0

    def begin(self, seed: Seed, within_step: bool = False) -> NDArray[Any]:
        """Seat fresh opponents with draws of their own, and return the first observation."""
        lineup = self._seated(self._opponents.fresh(seed))
        self._match = Match(self._env, lineup, seed, rounds_before=self._env.round)
        if not within_step:  # or else a log would count the last round twice
            self._last_played = None
        first: NDArray[Any] = self._match.first_observations[self.name]
        return first

    def play(self, action: ArrayLike) -> tuple[NDArray[Any], Any, dict[str, Any]]:
        """Play a round, and return the observation, the reward, and the gap under its true name."""
        if (match := self._match) is None:
            raise RuntimeError("there is no episode under way: call reset() first")
        self._env.strategy_of(self.name, action)  # refuse a bad action before anyone moves
        self._you.action, match.seats[self._index].unmeasured = action, None
        observations, rewards = feedback = match.play()
        match.deliver(feedback)
        self._last_played = match
        others = [player for player in range(len(match.seats)) if player != self._index]
        for opponent, player in enumerate(others):
            self._opponents.note(opponent, match.seats[player], self._env.profile[player])
        key = GAP_OF_DRAWS if any(seat.unmeasured for seat in match.seats) else GAP
        info = {key: nash_gap(match.profile, match.field)}
        return observations[self.name], rewards[self.name], info

    def profile_with(self, policy: ArrayLike) -> list[ArrayLike]:
        if (match := self._last_played) is None:
            raise RuntimeError(
                "no round has been played in this episode: a step with an empty info only resets"
            )
        for seat in match.seats:
            if seat.unmeasured and seat.name != self.name:
                kind = type(seat.agent).__name__
                raise ValueError(f"{seat.name}'s policy is unknown: {kind} {seat.unmeasured}")
        return [policy if i == self._index else x.copy() for i, x in enumerate(match.profile)]

    def _seated(self, opponents: list[Agent]) -> list[Agent]:
        return [*opponents[: self._index], self._you, *opponents[self._index :]]


def episode_seed(generator: np.random.Generator) -> int:
    return int(generator.integers(2**63))


class _HeldAction:
    action: Any = None

    def act(self) -> Any:
        return self.action

    def observe(self, observation: Any, reward: float) -> None:
        pass
