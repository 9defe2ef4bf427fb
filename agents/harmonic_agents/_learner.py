"""What all our learners share: reading their arguments and feedback, for one game or a batch."""

import math

import numpy as np
from numpy.typing import ArrayLike

from harmonic_agents import _checks
from harmonic_agents._rows import Number
from harmonic_agents.protocol import PAYOFF_VECTOR_FEEDBACK, Vector
from harmonic_agents.state import shape_of


class Learner:
    """The first argument or observation with a leading axis fixes the batch's size.

    State is replaced and never changed in place, so it grows to the batch by broadcasting, and a
    shallow copy is a snapshot. Batches are kept in Fortran order, where sums over actions are fast.
    """

    usable_feedback: tuple[str, ...] = PAYOFF_VECTOR_FEEDBACK

    def __init__(self, action_count: int) -> None:
        self.action_count = _checks.count(action_count, "the action count")
        self._shape: tuple[int, ...] = (self.action_count,)  # of a strategy: (A,) or (B, A)

    def _positive(self, values: ArrayLike, name: str, or_zero: bool = False) -> Number:
        checked = _checks.positive_by_row(values, name, or_zero)
        if not isinstance(checked, float):
            self._join_batch(len(checked), name)
        return checked

    def _strategy_or_uniform(self, weights: ArrayLike | None, name: str) -> Vector:
        if weights is None:
            return np.full(self.action_count, 1 / self.action_count)
        checked = _checks.strategy(weights, self.action_count, name)
        if checked.ndim == 2:
            self._join_batch(len(checked), name)
        return checked

    def _for_all_rows(self, vector: Vector) -> Vector:
        if vector.shape == self._shape:
            return vector
        return np.asfortranarray(np.broadcast_to(vector, self._shape))

    def _payoff_differences(self, observation: ArrayLike, reward: ArrayLike) -> Vector:
        """v − max v, from an observation that is a payoff vector."""
        return _checks.payoff_differences(self._observed(observation, "a payoff vector"), reward)

    def _drawn_and_reward(self, observation: ArrayLike, reward: ArrayLike) -> tuple[Vector, Number]:
        """The one-hot of the action drawn, and what it earned, from bandit feedback."""
        drawn = self._observed(observation, "bandit feedback, a one-hot")
        if not _checks.is_one_hot(drawn):
            raise ValueError(
                f"{type(self).__name__} needs bandit feedback, the one-hot of its drawn action, "
                f"but got {drawn.tolist()!r:.200}"
            )
        if drawn.ndim == 1 and type(reward) is float and math.isfinite(reward):
            return drawn, reward
        rewards = np.array(reward, dtype=np.float64)
        if rewards.size != drawn.size // self.action_count:
            raise ValueError(f"expected a reward for each one-hot, got shape {rewards.shape}")
        earned = rewards.item() if drawn.ndim == 1 else rewards.reshape(-1, 1)
        if not math.isfinite(earned if drawn.ndim == 1 else rewards.sum()):
            raise ValueError(
                f"the reward is not finite: {rewards.flat[np.isfinite(rewards).argmin()]}"
            )
        return drawn, earned

    def _observed(self, observation: ArrayLike, what: str) -> Vector:
        vector = np.asarray(observation, np.float64, "F")
        if vector.shape != self._shape:
            if len(self._shape) == 2 or vector.shape[1:] != self._shape or not vector.size:
                rows = f" in each of {self._shape[0]} rows" if len(self._shape) == 2 else ""
                raise ValueError(
                    f"expected {what} of {self.action_count} entries{rows}, "
                    f"got shape {vector.shape}"
                )
            self._shape = vector.shape
        return vector

    def _share_batch_with(self, inner: object) -> None:
        """A wrapper has the batch size of the learner inside, if that has one yet."""
        if isinstance(inner, Learner):
            self._shape = shape_of(inner)

    def _join_batch(self, size: int, name: str) -> None:
        if self._shape[:-1] not in ((), (size,)):
            raise ValueError(f"{name} has {size} rows, but another argument has {self._shape[0]}")
        self._shape = (size, self.action_count)


def setting(strategy: Vector | None) -> list[float] | Vector | None:
    """A strategy as `settings` holds it. An array there is a value for each row."""
    return strategy if strategy is None or strategy.ndim == 2 else strategy.tolist()
