"""Rate schedules: functions of the round n = 1, 2, … that multiply the learning rate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from harmonic_agents import _checks

Schedule: TypeAlias = Callable[[int], float]


@dataclass(frozen=True)
class PowerDecay:
    """η_n = η / n^power. The default, η/√n, keeps regret of order √T under noise."""

    power: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < _checks.number(self.power, "the decay's power") <= 1:
            raise ValueError(f"the decay's power must be in (0, 1], got {self.power}")

    def __call__(self, round_number: int) -> float:
        return float(round_number**-self.power)
