"""Increasing-regret predictive regret matching plus (Zhang, Anagnostides and Sandholm, 2025)."""

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import Number, dot, top, total
from harmonic_agents.baselines.regret_matching import RegretMatching
from harmonic_agents.protocol import Vector


class IRPRMPlus(RegretMatching):
    """IR-PRM+: predictive regret matching whose prediction keeps the length of the regrets R.

        r = R + m − γ1,  with γ such that ‖r⁺‖₂ = ‖R‖₂;  play x ∝ r⁺
        R ← (r + (v − m) − ⟨v − m, x⟩1)⁺

    The prediction m is the last payoff vector, and 0 at first. R starts as the unit vector along
    `start`, by default the uniform strategy. Its length never falls, so it acts as an inverse rate.

    The rule is that of Zhang, Anagnostides and Sandholm (2025). Sullins and Kash (arXiv 2610.19016)
    prove that it converges in two-player zero-sum games with exact feedback, and extend this to
    more players under a weighted Minty condition.
    """

    def __init__(self, action_count: int, *, start: ArrayLike | None = None) -> None:
        super().__init__(action_count, start=start)
        self._regrets = self._start / np.sqrt(dot(self._start, self._start))  # r
        self._prediction: Vector = np.zeros(self.action_count)

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        payoffs = self._payoff_differences(observation, reward)
        errors = payoffs - self._prediction
        regrets = np.maximum(self._regrets + errors - dot(errors, self._strategy), 0.0)
        self._regrets = _shifted_to_length(regrets + payoffs, dot(regrets, regrets))
        weights = np.maximum(self._regrets, 0.0)
        self._strategy, self._prediction = weights / total(weights), payoffs


def _shifted_to_length(vector: Vector, squared_length: Number) -> Vector:
    """w − γ1, with γ such that its positive part has this length."""
    vector = vector - top(vector)
    falling = -np.sort(-vector)
    counts = np.arange(1, vector.shape[-1] + 1)
    means = falling.cumsum(-1) / counts
    scatter = (falling**2).cumsum(-1) - counts * means**2
    # The k-th largest entry stays positive if lowering it to 0 would leave the vector too short.
    stays = scatter + counts * (means - falling) ** 2 < squared_length
    last = stays.sum(-1, keepdims=True) - 1
    mean, scatter = np.take_along_axis(means, last, -1), np.take_along_axis(scatter, last, -1)
    shifted: Vector = vector - mean + np.sqrt((squared_length - scatter) / (last + 1))
    return shifted
