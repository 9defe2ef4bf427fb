"""A complete agent. Score it with: harmonic evaluate --agent scripts/custom_agent.py:Hedge"""

import numpy as np
from numpy.typing import NDArray

import harmonic_env as he


class Hedge:
    """Exponential weights that count the last payoffs twice."""

    def __init__(self, action_count: int, rate: float = 0.3) -> None:
        self.rate = rate
        self.total = self.last = np.zeros(action_count)

    def act(self) -> NDArray[np.float64]:
        scores = self.rate * (self.total + self.last)
        weights = np.exp(scores - scores.max())
        return np.asarray(weights / weights.sum())

    def observe(self, observation: NDArray[np.float64], reward: float) -> None:
        self.total, self.last = self.total + observation, observation


if __name__ == "__main__":
    print(he.run("siege", [Hedge(2), Hedge(2)], rounds=2_000, log_dir="logs"))
