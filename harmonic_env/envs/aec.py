"""The turn-by-turn form of the environment."""

import copy
from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from harmonic_env._arguments import whole_number
from harmonic_env.envs.parallel import HarmonicEnv


class HarmonicAECEnv(parallel_to_aec_wrapper[str, Any, Any]):
    """Players hand in actions in turn, unseen by each other; the game is played after the last.

    It takes the arguments of `HarmonicEnv`.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._parallel = HarmonicEnv(*args, **kwargs)
        super().__init__(self._parallel)
        self.agents = []

    @property
    def max_cycles(self) -> int:
        return self._parallel.max_cycles

    @max_cycles.setter
    def max_cycles(self, cycles: int) -> None:
        self._parallel.max_cycles = whole_number(cycles, "max_cycles", 1)

    def step(self, action: Any) -> None:
        if not self.agents:
            raise RuntimeError("there is no episode under way: call reset() first")
        if not self.truncations[self.agent_selection]:
            # Refuse a bad action on its own player's turn, not on the last player's.
            self._parallel.strategy_of(self.agent_selection, action)
        super().step(copy.copy(action))  # the caller may reuse its array before the cycle ends
