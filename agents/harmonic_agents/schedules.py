"""Rate schedules: functions of the round n = 1, 2, … that multiply the learning rate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from harmonic_agents import _checks

Schedule: TypeAlias = Callable[[int], float]


@dataclass(frozen=True, repr=False)
class PowerDecay:
    """η_n = η (1 + (n − 1)/after)^−power, which is η / n^power when `after` is 1.

    The default, η/√n, keeps FTRL's regret of order √T under noise.

    Args:
        power: in (0, 1].
        after: about how many rounds pass before the rate falls in earnest.

    Examples:
        >>> PowerDecay()(4), PowerDecay(1, after=100)(101)
        (0.5, 0.5)
    """

    power: float = 0.5
    after: float = 1

    def __post_init__(self) -> None:
        if not 0 < _checks.number(self.power, "the decay's power") <= 1:
            raise ValueError(f"the decay's power must be in (0, 1], got {self.power}")
        _checks.positive(self.after, "the decay's `after`")

    def __call__(self, round_number: int) -> float:
        return float((1 + (round_number - 1) / self.after) ** -self.power)

    def __repr__(self) -> str:
        after = "" if self.after == 1 else f", after={self.after!r}"
        return f"{type(self).__qualname__}(power={self.power!r}{after})"
