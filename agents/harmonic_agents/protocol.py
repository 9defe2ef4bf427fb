"""What an agent is."""

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector: TypeAlias = NDArray[np.float64]
Reals: TypeAlias = float | Vector  # a float for one game, and (B,) for a batch

PAYOFF_VECTOR_FEEDBACK = ("mixed", "sampled")


class Agent(Protocol):
    """Any object with these two methods. No base class is needed.

    An arena also reads these attributes, when they are there:

    - `policy`: the probabilities from which an agent drew the action that it returned, as an
      integer or a one-hot. Set it in `act`. It decides what is measured: with it, the Nash gap and
      regret are the policy's. Without it they are the draw's, whose gap stays high even at an
      equilibrium. An agent that returns a mixed strategy is measured by that, and needs none.
    - `probing`: true when the next action only asks for payoffs and is not a move.
    - `base_strategy`: what to show, instead of acting, while others probe.
    - `usable_feedback`: the feedback models that the agent can learn from.
    - `settings`: a dict of parameters to store with a run.

    A batched agent plays B games at once, with the same two methods and a leading axis. Its class
    says `batched = True` to be given whole batches by `evaluate` and `sweep`.

    Examples:
        >>> class Coin:
        ...     def act(self):
        ...         self.policy = np.array([0.5, 0.5])
        ...         return np.random.default_rng().choice(2, p=self.policy)
        ...     def observe(self, observation, reward):
        ...         pass
        >>> float(he.run("matching-pennies", [Coin(), Coin()], 10).nash_gap[-1])
        0.0
    """

    def act(self) -> ArrayLike:
        """Return the strategy to play: one weight an action. For a batch, (B, A) or (A,).

        An integer, or (B,) of them, is a pure action.
        """

    def observe(self, observation: Any, reward: Any, /) -> None:
        """Learn from the feedback on the last action."""


def settings_of(agent: Agent) -> dict[str, Any]:
    """Its `settings`, or else its public numbers and strings."""
    settings = getattr(agent, "settings", None)
    if isinstance(settings, dict):
        return settings
    return {
        key: value
        for key, value in getattr(agent, "__dict__", {}).items()
        if key[0] != "_" and isinstance(value, int | float | str)
    }
