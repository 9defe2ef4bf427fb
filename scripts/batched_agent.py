"""A complete batched agent: the lines of `custom_agent.py`, with `axis=-1`.

Score it with: harmonic evaluate --agent scripts/batched_agent.py:Hedge
"""

import numpy as np
from numpy.typing import NDArray

import harmonic_env as he


class Hedge:
    """Exponential weights that count the last payoffs twice, in any number of games at once."""

    batched = True  # lets `evaluate` and `sweep` hand it whole batches

    def __init__(self, action_count: int, rate: float = 0.3) -> None:
        self.rate = rate
        self.total = self.last = np.zeros(action_count)  # (B, A) after the first observation

    def act(self) -> NDArray[np.float64]:
        scores = self.rate * (self.total + self.last)
        weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def observe(self, observation: NDArray[np.float64], reward: NDArray[np.float64]) -> None:
        self.total, self.last = self.total + observation, observation


if __name__ == "__main__":
    env = he.vector_env([he.random_harmonic((2, 2), seed) for seed in range(256)])
    print(he.run_vector(env, [Hedge(2, 1.0), Hedge(2, 1.0)], rounds=5_000, log_dir="logs"))
