"""One seat of a game as a Gymnasium environment."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium
from numpy.typing import ArrayLike, NDArray

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.adapters.one_seat import ENDLESS, GAP, GAP_OF_DRAWS, OneSeat, episode_seed
from harmonic_env.adapters.opponents import Opponent
from harmonic_env.adapters.stand_in import StandIn
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.base import BaseGame


class SingleAgentEnv(StandIn, gymnasium.Env[NDArray[Any], Any]):
    """You play one seat, and learners play the others.

    A step is a round: the opponents' probes happen within it. Every episode meets fresh copies of
    the opponents. Each generator of NumPy, Python or PyTorch and each JAX key that an opponent
    holds is replaced by a new one, from the seed of `reset`. (Any JAX array of uint32 pairs counts
    as a key.) Global and module-level generators run on, unseeded, since your trainer shares them.

    No copy renews other randomness, such as a seed in an integer, or resets state in a module.
    Where we see that, there is a warning. Give such an opponent as a function, which is called for
    each episode: `lambda seed: MyAgent(seed)`.

    A `ChangingGame` goes on from episode to episode, but a reset with a seed returns to round 1,
    since Gymnasium wants a seed to repeat an episode. Give a `PolicyLog` this environment in place
    of the game, and it refuses policies that it would measure in the wrong round.

    `info["nash_gap"]` is the gap of the round's profile. If you play an integer, that profile
    holds your draw, whose gap says nothing of your policy. The info then has the same number as
    `"nash_gap_of_draws"`, and the first such step warns. `profile_with` leads to the policy's gap.

    Args:
        opponents: the other seats' agents in player order, or functions that make one from a seed.
        seat: your player's index.
        max_cycles: the rounds in an episode, which is then truncated.
        options: `feedback`, `noise_std`, `noisy_reward`, `actions`, `dtype` and `render_mode`, as
            for `parallel_env`.

    Examples:
        >>> from harmonic_agents import FixedStrategy
        >>> env = he.SingleAgentEnv("siege", [FixedStrategy(2, [1, 0])], seat=0)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step([0.5, 0.5])
        >>> observation, reward, info
        (array([-3.,  0.]), -1.5, {'nash_gap': 1.5})
    """

    metadata = {"render_modes": ["human", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        game: BaseGame | PathLike,
        opponents: Sequence[Opponent],
        seat: int = 0,
        max_cycles: int = 1000,
        **options: Any,
    ) -> None:
        self.max_cycles = whole_number(max_cycles, "max_cycles", 1)
        self._model = env = HarmonicEnv(game, ENDLESS, **options)
        self._seat, self._has_warned = OneSeat(env, opponents, seat), False
        self.observation_space = env.observation_space(self._seat.name)
        self.action_space = env.action_space(self._seat.name)
        self.render_mode = env.render_mode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[Any], dict[str, float]]:
        super().reset(seed=seed)
        if seed is not None:
            self._model.round = 0
        return self._seat.begin(episode_seed(self.np_random)), {}

    def step(self, action: ArrayLike) -> tuple[NDArray[Any], float, bool, bool, dict[str, float]]:
        observation, reward, info = self._seat.play(action)
        if GAP_OF_DRAWS in info:
            info[GAP] = info[GAP_OF_DRAWS]  # programs rely on this key
            self._warn_once()
        return observation, reward, False, self._seat.rounds >= self.max_cycles, info

    def profile_with(self, policy: ArrayLike) -> list[ArrayLike]:
        """The opponents' policies in the last round, with `policy` in your seat.

        It is what `PolicyLog.record` and `Game.nash_gap` take.
        """
        return self._seat.profile_with(policy)

    def render(self) -> Any:
        return self._model.render()

    def _warn_once(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                'a seat plays integers, so info["nash_gap"] is the gap of its draws, which stays '
                "high even at an equilibrium. The gap of your policy is "
                "game.nash_gap(env.unwrapped.profile_with(probabilities))",
                NoPolicyWarning,
                stacklevel=3,
            )
