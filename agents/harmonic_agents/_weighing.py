"""What the learners share that divide a reward by the probability of its draw."""

from typing import NamedTuple

from harmonic_agents._learner import Learner
from harmonic_agents._rows import Number, anywhere, dot
from harmonic_agents.protocol import Vector

# No generator draws an action this unlikely, and a weight of its inverse could overflow.
_IMPOSSIBLE = 1e-100


class Play(NamedTuple):
    strategy: Vector  # the learner's own
    drawn_from: Vector  # with any exploration


class WeighsDraws(Learner):
    """It weighs feedback by the play that earned it: its last, unless `Delayed` recalls another."""

    _play: Play | None = None

    def _probability_of(self, drawn: Vector, play: Play) -> Number:
        probability = dot(drawn, play.drawn_from)
        if anywhere(probability < _IMPOSSIBLE):
            name = type(self).__name__
            raise ValueError(
                f"{name} was told the reward of an action that its strategy could not have drawn. "
                f"If rewards come late, put Delayed directly around {name}, with nothing between"
            )
        return probability


def last_play(learner: WeighsDraws) -> Play | None:
    return learner._play


def recall(learner: WeighsDraws, play: Play | None) -> None:
    """The next feedback is for this play."""
    learner._play = play
