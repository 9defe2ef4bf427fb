"""Predictive regret matching plus (Farina, Kroer and Sandholm, 2021)."""

import numpy as np

from harmonic_agents.baselines.regret_matching import RegretMatching
from harmonic_agents.protocol import Vector


class PredictiveRegretMatchingPlus(RegretMatching):
    """Set R_{n+1} = (R_n + r_n)⁺ and play x_{n+1} ∝ (R_{n+1} + r_n)⁺, with r_n = v − ⟨v, x_n⟩.

    The last payoff vector serves as the prediction of the next.
    """

    def _accumulate(self, regrets: Vector) -> Vector:
        self._regrets = np.maximum(self._regrets + regrets, 0.0)
        return self._regrets + regrets
