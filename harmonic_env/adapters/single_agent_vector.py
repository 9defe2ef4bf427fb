"""One seat of a batch of games as a Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv
from numpy.typing import ArrayLike, NDArray

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.adapters.one_seat import ENDLESS, OneSeat, episode_seed
from harmonic_env.adapters.opponents import Opponent
from harmonic_env.adapters.stand_in import StandIn
from harmonic_env.envs.chance import Seed, checked_seed
from harmonic_env.envs.repeated_game import RENDER_MODES, check_reset_mask
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.base import BaseGame
from harmonic_env.games.shapes import Array

Infos = dict[str, NDArray[Any]]
Step = tuple[NDArray[Any], Array, NDArray[np.bool_], NDArray[np.bool_], Infos]

_BEFORE_1_0 = gymnasium.__version__.startswith("0.")


class SingleAgentVectorEnv(StandIn, VectorEnv):
    """`SingleAgentEnv` for B games at once, against batched learners.

    All rows end together, and reset as the installed Gymnasium's own vector environments do: from
    1.0 on, the step after the last ignores its actions and plays no round; in 0.29 the last step
    resets, and leaves `"final_observation"` and `"final_info"`.

    `info["nash_gap"]` is (B,). If you play integers there is no such key, since your policy is
    unknown, but `"nash_gap_of_draws"`. `profile_with` leads to the policy's gap.

    `reset(seed=...)` takes one seed for the batch, or B of them. Then row b plays exactly as
    `SingleAgentEnv` would with seed b, unless an opponent makes random draws of its own.

    Args:
        games: one game, to be copied `num_envs` times, or a sequence of games of one shape.
        opponents: the other seats' batched agents, in player order.

    The other arguments are those of `SingleAgentEnv`.
    """

    def __init__(
        self,
        games: BaseGame | PathLike | Sequence[BaseGame | PathLike],
        opponents: Sequence[Opponent],
        seat: int = 0,
        max_cycles: int = 1000,
        *,
        num_envs: int | None = None,
        **options: Any,
    ) -> None:
        self.max_cycles = whole_number(max_cycles, "max_cycles", 1)
        self._model = env = HarmonicVectorEnv(games, num_envs, ENDLESS, **options)
        self._seat = OneSeat(env, opponents, seat)
        self._row_generators: list[np.random.Generator] = []
        name = self._seat.name
        spaces = env.single_observation_space(name), env.single_action_space(name)
        arguments = (env.num_envs, *spaces) if _BEFORE_1_0 else ()
        super().__init__(*arguments)
        self.num_envs, self.render_mode = env.num_envs, env.render_mode
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space = env.observation_space(name)
        self.action_space = env.action_space(name)
        self.metadata = {"render_modes": RENDER_MODES, "render_fps": 10}
        if modes := getattr(gymnasium.vector, "AutoresetMode", None):
            self.metadata["autoreset_mode"] = modes.NEXT_STEP

    def reset(
        self, *, seed: Seed = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[Any], Infos]:
        check_reset_mask(options, self.num_envs)
        seed = checked_seed(seed, self.num_envs)
        if seed is not None:
            self._model.round = 0
        if isinstance(seed, list):
            self._row_generators = list(map(np.random.default_rng, seed))
        elif seed is not None:
            self._row_generators = []
            seeds_itself: Any = gymnasium.Env if _BEFORE_1_0 else VectorEnv
            seeds_itself.reset(self, seed=seed)
        return self._begin(), {}

    def step(self, actions: ArrayLike) -> Step:
        never = np.zeros(self.num_envs, bool)
        if self._seat.rounds >= self.max_cycles:
            return self._begin(), np.zeros(self.num_envs), never, never.copy(), {}
        observations, rewards, info = self._seat.play(actions)
        observations = np.ascontiguousarray(observations)  # as PyTorch's view() needs
        is_over = self._seat.rounds >= self.max_cycles
        if is_over and _BEFORE_1_0:
            observations, info = self._begin(within_step=True), _final(observations, info)
        masks = {f"_{key}": ~never for key in info}
        return observations, rewards, never, np.full(self.num_envs, is_over), info | masks

    def profile_with(self, policy: ArrayLike) -> list[ArrayLike]:
        """The opponents' policies in the last round, with `policy` in your seat.

        It is what `PolicyLog.record` and `Game.nash_gap` take.
        """
        return self._seat.profile_with(policy)

    def render(self) -> Any:
        return self._model.render()

    if _BEFORE_1_0:  # its wrappers call these halves

        def reset_wait(self, **arguments: Any) -> tuple[NDArray[Any], Infos]:
            return self.reset(**arguments)

        def step_async(self, actions: ArrayLike) -> None:
            self._actions = actions

        def step_wait(self) -> Step:
            return self.step(self._actions)

    def _begin(self, within_step: bool = False) -> NDArray[Any]:
        by_row = list(map(episode_seed, self._row_generators))
        return self._seat.begin(by_row or episode_seed(self.np_random), within_step)


def _final(observations: NDArray[Any], info: Infos) -> Infos:
    """An episode's last step as Gymnasium 0.29 hands it on: an object for each row."""
    rows = range(len(observations))
    infos = ({key: values[row] for key, values in info.items()} for row in rows)
    return {
        "final_observation": np.fromiter(observations, object),
        "final_info": np.fromiter(infos, object),
    }
