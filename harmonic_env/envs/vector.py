"""The vector environment."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from gymnasium.spaces import Space
from gymnasium.vector.utils import batch_space
from numpy.typing import DTypeLike

from harmonic_env._arguments import listed
from harmonic_env._files import PathLike
from harmonic_env.envs.feedback import FeedbackChoice
from harmonic_env.envs.repeated_game import RENDER_MODES, RepeatedGame
from harmonic_env.games.base import BaseGame, Profile, field_of
from harmonic_env.games.batch import GameBatch, for_all_rows
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import nash_gap
from harmonic_env.games.validation import checked_profile


class HarmonicVectorEnv(RepeatedGame):
    """B games of one shape on one clock: `parallel_env`, name for name, with a leading axis.

    An agent's **action** is (B, A) weights, or (B,) integers; one vector of floats, or one integer,
    is played in all rows. A bad action raises a `ValueError` that names the agent and the row, and
    changes nothing. Observations are (B, A), and rewards and flags (B,).

    `reset(seed=...)` takes one seed for the batch, or B of them. Then row b draws exactly what
    `parallel_env` would with seed b. That is slower, most of all with both draws and noise.

    Observations have the batch axis last in memory, where sums over a few actions are fastest. A
    batch holds at most 2·10⁸ payoff entries, and as many strategy entries.

    Args:
        games: one game, to be copied `num_envs` times, or a sequence of games of one shape.

    The other arguments are those of `parallel_env`.

    Attributes:
        num_envs: B.
        games: the game of each row.

    Examples:
        >>> env = he.vector_env(["siege", "matching-pennies"])
        >>> _ = env.reset(seed=0)
        >>> _, rewards, *_ = env.step({"player_0": [0, 1], "player_1": 0})
        >>> rewards["player_0"].tolist()
        [-3.0, -1.0]
    """

    metadata: dict[str, Any] = {"name": "harmonic_v0", "render_modes": RENDER_MODES}  # noqa: RUF012

    def __init__(
        self,
        games: BaseGame | PathLike | Sequence[BaseGame | PathLike],
        num_envs: int | None = None,
        max_cycles: int = 1000,
        *,
        feedback: FeedbackChoice = "mixed",
        noise_std: float = 0.0,
        noisy_reward: bool = False,
        actions: str = "mixed",
        dtype: DTypeLike = np.float64,
        render_mode: str | None = None,
    ) -> None:
        if not isinstance(games, GameBatch):
            games = GameBatch([load_game(game) for game in listed(games)], num_envs)
        self.games, self.num_envs = games, len(games)
        super().__init__(
            games, len(games), max_cycles, feedback=feedback, noise_std=noise_std,
            noisy_reward=noisy_reward, actions=actions, dtype=dtype, render_mode=render_mode,
        )  # fmt: skip

    @property
    def unwrapped(self) -> Self:
        """The environment itself."""
        return self

    def nash_gap(self, profile: Profile) -> Array:
        """(B,): each game's Nash gap, at one (B, A_i) or (A_i,) array a player.

        Games that change are taken as they were in the last step, or will be in the first.
        """
        checked = checked_profile(profile, self.games.shape, batch=True)
        strategies = for_all_rows(self.games, checked)
        gaps: Array = nash_gap(strategies, field_of(self._round_game, strategies))
        return gaps

    def single_observation_space(self, agent: str) -> Space[Any]:
        """The agent's observation space in one game."""
        return self._single_spaces[0][agent]

    def single_action_space(self, agent: str) -> Space[Any]:
        """The agent's action space in one game."""
        return self._single_spaces[1][agent]

    def observation_space(self, agent: str) -> Space[Any]:
        """The agent's observation space in the whole batch."""
        return self._batched_spaces[0][agent]

    def action_space(self, agent: str) -> Space[Any]:
        """The agent's action space in the whole batch."""
        return self._batched_spaces[1][agent]

    def close(self) -> None:
        """There is nothing to release."""

    @cached_property
    def _single_spaces(self) -> Sequence[dict[str, Space[Any]]]:
        return self._observation_spaces(), self._action_spaces()

    @cached_property
    def _batched_spaces(self) -> Sequence[dict[str, Space[Any]]]:
        return [
            {agent: batch_space(space, self.num_envs) for agent, space in spaces.items()}
            for spaces in self._single_spaces
        ]
