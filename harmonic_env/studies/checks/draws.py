"""Whether an agent's draws follow the policy that it shows."""

import math

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import one_hot
from harmonic_env.results.records import Counts

FALSE_POLICY = (
    "its draws do not follow its `policy`: set self.policy in act() to the probabilities that the "
    "action is drawn from, exploration included"
)
_FALSE_ALARMS = 1e-9
_WINDOWS, _DOUBTS = (10, 100), (0.1, 0.5)


def draws_belie_policy(drawn: Counts, chances: Array, action_count: int) -> bool:
    """Whether recent draws foretell the next far better than the declared policy does.

    A bettor stakes on q = (1 − λ) p + λ f, with p the policy and f the recent frequencies. If the
    draws follow p, the product of q/p is a martingale from any round on, so by Ville's inequality
    an honest agent is accused in under one trial in 10⁹.

    Args:
        drawn, chances: (T,), each round's action and the probability that was declared for it.
    """
    rounds = np.arange(len(drawn))
    before = np.cumsum(np.vstack([np.zeros(action_count), one_hot(drawn, action_count)]), axis=0)
    bets = len(drawn) * len(_WINDOWS) * len(_DOUBTS)
    for window in _WINDOWS:
        first = np.maximum(rounds - window, 0)
        recent = (before[rounds, drawn] - before[first, drawn] + 1 / action_count) / (
            rounds - first + 1
        )
        for doubt in _DOUBTS:
            wealth = np.log(1 - doubt + doubt * recent / np.maximum(chances, 1e-300)).cumsum()
            best_stretch = (wealth - np.minimum.accumulate(np.append(0, wealth))[:-1]).max()
            if best_stretch > math.log(bets / _FALSE_ALARMS):
                return True
    return False
