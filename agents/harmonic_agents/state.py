"""What arenas and engines may know of our learners, beyond the public interface.

A learner that another engine can play declares its state: all that play changes in it, as a tuple.
"""

from typing import NamedTuple, Protocol, TypeVar

from harmonic_agents._rows import Number
from harmonic_agents.protocol import Vector

State = TypeVar("State")


class FTRLState(NamedTuple):
    """Of any learner of the FTRL family. What one does not have stays at its default."""

    rounds: int
    rate: Number
    scores: Vector
    first_scores: Vector  # from which a change of rate rescales the scores
    probing: bool = False
    signal: Vector | None = None  # s, by which FTRL+ plays ahead
    anchor: Vector | None = None  # ρ, of the damped learner
    surprise: Number = 0.0  # the root of the sum of the signals' squared errors
    peak: Number = 0.0  # the largest of those errors
    restarted_at: int = 0


class BanditState(NamedTuple):
    """Of the wrapper alone. The learner inside has its own."""

    step: int
    baseline: Number


class Declaring(Protocol[State]):
    def _declared_state(self) -> State: ...

    def _restore(self, state: State) -> None: ...


def state_of(learner: Declaring[State]) -> State:
    """Its arrays are the learner's own, which it replaces and never changes in place."""
    return learner._declared_state()


def restore(learner: Declaring[State], state: State) -> None:
    """Make the learner go on from `state`, which may be that of a batch."""
    learner._restore(state)


def shape_of(agent: object) -> tuple[int, ...]:
    """The shape of its strategies: (A,), or (B, A) once it has a batch size.

    It is () for an agent that is not ours, and for a `Delayed` around one.
    """
    shape: tuple[int, ...] = getattr(agent, "_shape", ())
    return shape
