"""Environments of other libraries that stand for one of ours without wrapping it."""

from harmonic_env.envs.repeated_game import RepeatedGame


class StandIn:
    """Its `_model` is the environment of ours that holds the game and the options."""

    _model: RepeatedGame


def model_of(env: object) -> RepeatedGame | None:
    """The model of a `StandIn` under any wrappers, or None for anything else."""
    # Gymnasium's wrappers have `unwrapped`, and JaxMARL's pass on every attribute.
    model = getattr(getattr(env, "unwrapped", env), "_model", None)
    return model if isinstance(model, RepeatedGame) else None
