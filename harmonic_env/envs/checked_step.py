"""Making sure that a step through wrappers reached the game that is measured."""

from types import MethodType
from typing import Any

import numpy as np

from harmonic_env.envs.repeated_game import STEPS_TAKEN, RepeatedGame, Step, StepTaken
from harmonic_env.games.base import BaseGame, title


def checked_step(env: Any, core: RepeatedGame, game: BaseGame, actions: dict[str, Any]) -> Step:
    """`env.step`, for a caller who measures `core.profile` and reports it as play in `game`."""
    if env is core and core.game is game and env.step == MethodType(RepeatedGame.step, core):
        return RepeatedGame.step(core, actions)
    before, outer = core.profile, STEPS_TAKEN.get()
    taken: list[StepTaken] = []
    token = STEPS_TAKEN.set(taken)
    try:
        step: Step = env.step(actions)
    finally:
        STEPS_TAKEN.reset(token)
        if outer is not None:
            outer += taken
    if core.game is not game and core.game != game:
        raise _not_played(game, f"the environment's game was replaced by {title(core.game)}")
    was_stepped = core.profile is not before
    if was_stepped and len(taken) <= 1:
        return step
    others = [each.env.game for each in taken if each.env is not core and each.env.game != game]
    # A wrapper may try actions in another game for its own ends, if the players hear of ours.
    if others and not any(each.env is core and _is_passed_on(each, step) for each in taken):
        raise _not_played(game, f"{type(env).__name__} passed the play on to {title(others[0])}")
    if not was_stepped:
        raise _not_played(game, f"{type(env).__name__}.step did not step its `unwrapped` env")
    return step


def _is_passed_on(taken: StepTaken, step: Step) -> bool:
    observations, rewards, *_ = step
    return all(
        np.array_equal(observations.get(agent, ()), seen)
        and np.array_equal(rewards.get(agent, ()), earned)
        for agent, seen, earned in zip(taken.env.possible_agents, *taken.feedback, strict=True)
    )


def _not_played(game: BaseGame, cause: str) -> ValueError:
    return ValueError(
        f"{cause}, so the Nash gap and regret would be those of {title(game)}, which was not "
        "played. For a game that changes during play, use he.ChangingGame([first, second], every)"
    )
