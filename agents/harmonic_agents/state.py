"""What arenas and engines may know of our learners, beyond the public interface."""


def shape_of(agent: object) -> tuple[int, ...]:
    """The shape of its strategies: (A,), or (B, A) once it has a batch size.

    It is () for an agent that is not ours, and for a `Delayed` around one.
    """
    shape: tuple[int, ...] = getattr(agent, "_shape", ())
    return shape
