"""Making sure that a step through wrappers reached the game that is measured."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import MethodType
from typing import Any, Protocol

import numpy as np

from harmonic_env.envs.repeated_game import STEPS_TAKEN, RepeatedGame, Step, StepTaken
from harmonic_env.games.base import BaseGame, title


class Steppable(Protocol):
    def step(self, actions: dict[str, Any]) -> Step: ...


def checked_step(
    env: Steppable, core: RepeatedGame, game: BaseGame, actions: dict[str, Any]
) -> Step:
    """`env.step`, for a caller who measures `core.profile` and reports it as play in `game`."""
    is_bare = env is core and env.step == MethodType(RepeatedGame.step, core)
    if is_bare and core.game is game:
        return core.step(actions)

    profile_before = core.profile
    with _noting_steps() as taken:
        step = env.step(actions)
    was_stepped, wrapper = core.profile is not profile_before, type(env).__name__

    if core.game is not game and core.game != game:
        raise _not_played(game, f"the environment's game was replaced by {title(core.game)}")
    other_games = [each.env.game for each in taken if each.env is not core]
    other_games = [other for other in other_games if other != game]
    # A wrapper may try actions in another game for its own ends, if the players hear of ours.
    if other_games and not any(each.env is core and _is_passed_on(each, step) for each in taken):
        raise _not_played(game, f"{wrapper} passed the play on to {title(other_games[0])}")
    if not was_stepped:
        raise _not_played(game, f"{wrapper}.step did not step its `unwrapped` env")
    return step


@contextmanager
def _noting_steps() -> Iterator[list[StepTaken]]:
    """The steps that any environment takes meanwhile. Checks within checks share one list."""
    outer = STEPS_TAKEN.get()
    shared = [] if outer is None else outer
    first, own = len(shared), list[StepTaken]()
    token = STEPS_TAKEN.set(shared)
    try:
        yield own
    finally:
        STEPS_TAKEN.reset(token)
        own += shared[first:]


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
