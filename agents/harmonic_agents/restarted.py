"""FTRL+ that finds its own rate, leans on an anchor, and now and then starts again."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents._rows import Number, half_spread, hypot, larger, quotient, total
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Vector
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.state import FTRLState

DECAY = 0.7
FIRST_EPOCH, EPOCH_DIVISOR = 16, 5
CAUTION = 1.05


class RestartedFTRLPlus(FTRLPlus):
    """Optimistic FTRL+ with nothing to tune, for exact and for noisy payoff vectors.

    It plays in epochs. With v_1, …, v_t the payoff vectors of this epoch, and s the latest of all:

        x = Q(y + η s),        y = ∇h(r) + η Σ_k k v_k / (t + 1)
        η = 2 (D/W)^1.4 / D,   W² += d²,   D = max(D, d),   d = ‖v − s‖

    The norm is half the spread. Near an equilibrium FTRL circles it, and the weights k / (t + 1)
    make y the average of that circle, which is close to its middle. So a restart, after n rounds,
    takes Q(y) as the new anchor r, with each entry raised to at least 1 / (A n²), and adds 5% to W
    if d > ‖v‖/2 just then. The next restart comes 16 + ⌊n/5⌋ rounds later.

    With exact feedback W all but stops growing, and η holds. Under noise the power 1.4 makes η fall
    as n^−0.7, where n^−0.5 would not let play settle. With the entropic or the Euclidean
    regularizer, the floor on r lets play follow a changed opponent within an epoch.

    With two players, the rounds that it needs grow with κ, the speed of the game's fastest circle
    over that of its slowest. With more, play may approach a curve of equilibria without circling,
    which averaging only delays.

    Play ignores the payoffs' scale and offset. No theorem covers this rule: its behaviour is
    measured, not proved.

    Args:
        action_count: the number of actions.
        regularizer: the h whose choice map is Q. Entropic by default.
        start: the first strategy and anchor, or (B, A) of them. By default y = 0.

    Examples:
        >>> result = he.run("siege", [RestartedFTRLPlus(2), RestartedFTRLPlus(2)], tolerance=1e-8)
        >>> result.status, bool(result.rounds[-1] < 500)
        ('converged', True)
    """

    def __init__(
        self,
        action_count: int,
        regularizer: Regularizer | None = None,
        start: ArrayLike | None = None,
    ) -> None:
        self._surprise: Number = 0.0  # W
        self._peak: Number = 0.0  # D
        super().__init__(action_count, 2.0, regularizer=regularizer, start=start)
        self.probing = False
        self._restarted_at = 0

    @property
    def settings(self) -> dict[str, Any]:
        """What is stored with a run."""
        settings = super().settings
        return {key: settings[key] for key in ("regularizer", "start", "rounds_played_before")}

    def _step(self, payoffs: Vector) -> None:
        error = half_spread(payoffs - self._signal)
        self._surprise, self._peak = hypot(self._surprise, error), larger(self._peak, error)
        self.rounds += 1
        rate, age = self._rate(), self.rounds - self._restarted_at
        travelled = quotient(rate, self.current_rate, 1.0) * (self.scores - self._first_scores)
        self.scores = self._first_scores + age / (age + 1) * (travelled + rate * payoffs)
        self.current_rate = rate
        if age == FIRST_EPOCH + self._restarted_at // EPOCH_DIVISOR:
            # The anchor keeps the wobble of too high a rate so small that W all but stops growing,
            # and the rate would creep towards the edge of stability for ever.
            wobbles = error > half_spread(payoffs) / 2
            self._surprise = self._surprise * CAUTION**wobbles
            self._restart()

    def _restart(self) -> None:
        # The floor keeps an action that was bad for long within reach, should the others change.
        anchor = np.maximum(self.base_strategy, 1 / (self.action_count * self.rounds**2))
        self.scores = self._first_scores = self._h.scores_of(anchor / total(anchor))
        self._restarted_at = self.rounds

    def _rate(self) -> Number:
        shrinkage = quotient(self._peak, self._surprise, 0.0) ** (2 * DECAY)
        return quotient(self._learning_rate * shrinkage, self._peak, 0.0)

    def _declared_state(self) -> FTRLState:
        state = super()._declared_state()
        return state._replace(
            surprise=self._surprise, peak=self._peak, restarted_at=self._restarted_at
        )

    def _restore(self, state: FTRLState) -> None:
        super()._restore(state)
        self._surprise, self._peak = state.surprise, state.peak
        self._restarted_at = state.restarted_at
