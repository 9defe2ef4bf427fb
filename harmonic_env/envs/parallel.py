"""The parallel environment."""

from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.spaces import Space
from numpy.typing import DTypeLike, NDArray
from pettingzoo import ParallelEnv

from harmonic_env._files import PathLike
from harmonic_env.envs.feedback import FeedbackChoice
from harmonic_env.envs.repeated_game import RENDER_MODES, RepeatedGame
from harmonic_env.games.base import BaseGame
from harmonic_env.games.loading import load_game


class HarmonicEnv(RepeatedGame, ParallelEnv[str, NDArray[Any], Any]):
    """A game, played again and again by `player_0`, `player_1`, ….

    An **action** is a `Box(0, 1)` of weights, divided by its sum; all zeros mean uniform. An
    integer plays that action, and negatives down to −1e-7 mean 0. A bad or missing action raises a
    `ValueError` that names the agent, and changes nothing.

    | feedback  | observation                         | reward        |
    | --------- | ----------------------------------- | ------------- |
    | "mixed"   | the payoff vector v_i(x)            | ⟨v_i(x), x_i⟩ |
    | "sampled" | v_i(α_−i), for drawn α ~ x          | u_i(α)        |
    | "bandit"  | the one-hot of the drawn α_i        | u_i(α)        |
    | "actions" | the one-hots of all α_j, end to end | u_i(α)        |

    If anyone's feedback is drawn, all players draw, once; one with "mixed" feedback still sees the
    strategies handed in. Draws and noise come from `np_random`, which follows the seed of `reset`,
    and a copy or pickle continues identically. Without a seed it is made on first use, so copies
    made before then, such as SuperSuit's, each draw their own.

    The first observation is zeros, and infos are empty. `state()` is the last strategies played,
    end to end. An episode is truncated after `max_cycles` steps and never terminates.

    Args:
        game: a `Game`, a `NetworkGame`, a `ChangingGame`, or anything that `load_game` takes.
        feedback: one kind for all, or one a player in a list or in a dict by agent name. `"exact"`
            is another name for `"mixed"`.
        noise_std: Gaussian noise on each entry of a payoff vector, or on the reward of a player
            who sees one-hots.
        noisy_reward: let the reward follow from the noisy vector that was shown, with no further
            draw. By default it is exact, and an agent could read true payoffs from it.
        actions: `"pure"` makes the action space `Discrete`.
        dtype: float64 or float32, for spaces and observations. Play itself is in float64.
        render_mode: `"human"` prints each step, and `"ansi"` returns it from `render()`.

    Attributes:
        profile: the strategies of the last step, x.
        field: their exact payoff vectors v(x), whatever the feedback.
        round: the steps so far, over all episodes. It is a `ChangingGame`'s clock, and `reset`
            leaves it alone: set it to 0 to begin that game again.

    Examples:
        >>> env = he.parallel_env("siege")
        >>> _ = env.reset(seed=0)
        >>> observations, rewards, *_ = env.step({"player_0": [0.25, 0.75], "player_1": 0})
        >>> observations["player_0"].tolist(), rewards["player_0"]
        ([-3.0, 0.0], -0.75)
    """

    metadata: dict[str, Any] = {  # noqa: RUF012 - PettingZoo's own declaration
        "name": "harmonic_v0",
        "render_modes": RENDER_MODES,
        "is_parallelizable": True,
    }

    def __init__(
        self,
        game: BaseGame | PathLike = "matching-pennies",
        max_cycles: int = 1000,
        *,
        feedback: FeedbackChoice = "mixed",
        noise_std: float = 0.0,
        noisy_reward: bool = False,
        actions: str = "mixed",
        dtype: DTypeLike = np.float64,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(
            load_game(game), None, max_cycles, feedback=feedback, noise_std=noise_std,
            noisy_reward=noisy_reward, actions=actions, dtype=dtype, render_mode=render_mode,
        )  # fmt: skip

    # Made on first use: a network of thousands would wait seconds for spaces that nobody reads.
    @cached_property
    def observation_spaces(self) -> dict[str, Space[Any]]:  # type: ignore[override]
        """By agent name."""
        return self._observation_spaces()

    @cached_property
    def action_spaces(self) -> dict[str, Space[Any]]:  # type: ignore[override]
        """By agent name."""
        return self._action_spaces()

    @cached_property
    def state_space(self) -> Space[Any]:
        """That of `state()`."""
        return self._box(0, 1, sum(self.game.shape))

    def observation_space(self, agent: str) -> Space[Any]:
        """A `Box` of the agent's action count, or of all players' with `feedback="actions"`."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space[Any]:
        """A `Box` of weights, or `Discrete` with `actions="pure"`."""
        return self.action_spaces[agent]
