"""Fresh opponents for each episode, and warnings where they turn out not to be fresh."""

import itertools
import pickle
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from harmonic_agents import Agent
from harmonic_env._warnings import warn_caller
from harmonic_env.engines.policies import Seat
from harmonic_env.envs.chance import Seed
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.randomness import independent_copy, is_generator
from harmonic_env.lineups.reachable import held_by

Opponent: TypeAlias = Agent | Callable[[int], Agent]

_OPPONENT_STREAM = 0x6F70706F  # keeps the opponents' draws independent of the environment's
_ROUNDS_COMPARED = 100
_IMPOSSIBLE_CHANCE = 1e-12
_REMEDY = "Give the opponent as a function that makes it anew: lambda seed: MyAgent(seed)"


class Opponents:
    def __init__(self, opponents: Sequence[Opponent]) -> None:
        self._given: list[Any] = list(opponents)
        self._draws = [_DrawsByEpisode() for _ in self._given]
        self._episodes = 0
        self._outside_state: dict[str, bytes] = {}

    def samples(self) -> list[Agent]:
        """Agents to check the seats with, which must not play."""
        return [each(0) if _is_maker(each) else each for each in self._given]

    def fresh(self, seed: Seed) -> list[Agent]:
        """New agents, whose draws follow from `seed`."""
        self._episodes += 1
        if self._episodes <= 2:
            self._compare_outside_state()
        for draws in self._draws:
            draws.begin(seed)
        seeds = np.random.SeedSequence(seed, spawn_key=[_OPPONENT_STREAM]).spawn(len(self._given))
        return list(map(_fresh, self._given, seeds))

    def note(self, opponent: int, seat: Seat, played: Array) -> None:
        """Take note of what an opponent has just played."""
        if seat.policy is not None and self._draws[opponent].has_just_repeated(seat.policy, played):
            warn_caller(
                f"{seat.name}'s agent {type(seat.agent).__name__} plays the same actions in one "
                "episode as in the last, which draws from its `policy` would not. It may keep its "
                f"randomness where no seed reaches, such as in an integer. {_REMEDY}"
            )

    def _compare_outside_state(self) -> None:
        kinds = [type(each) for each in self._given if not _is_maker(each)]
        before, self._outside_state = self._outside_state, _data_held_by(kinds)
        if changed := [path for path in before if self._outside_state.get(path) != before[path]]:
            index, *names = changed[0].split("/")
            warn_caller(
                f"{kinds[int(index)].__name__} uses `{names[-1]}`, which lies outside the agent, "
                "in its module or class, and has changed since the first episode began. No copy "
                "resets that, so what the opponent has learned there carries over. Keep it on "
                "`self`, or give the opponent as a function of a seed that resets it"
            )


class _DrawsByEpisode:
    """The first draws of one opponent in one row, beside those of the episode before."""

    def __init__(self) -> None:
        self._seed: Seed = None
        self._before: list[int] = []
        self._now: list[int] = []
        self._chance = 1.0  # of the unbroken run of equal draws

    def begin(self, seed: Seed) -> None:
        is_replay = np.ravel(np.array(seed))[0] == np.ravel(np.array(self._seed))[0]
        self._seed, self._before, self._now = seed, [] if is_replay else self._now, []

    def has_just_repeated(self, policy: Array, played: Array) -> bool:
        """True once, when the run of equal draws has become too unlikely."""
        if len(self._now) >= _ROUNDS_COMPARED or self._chance < _IMPOSSIBLE_CHANCE:
            return False
        self._now.append(action := int(np.atleast_2d(played)[0].argmax()))
        if len(self._now) <= len(self._before):
            is_equal = self._before[len(self._now) - 1] == action
            self._chance = self._chance * np.atleast_2d(policy)[0, action] if is_equal else 1.0
        return bool(self._chance < _IMPOSSIBLE_CHANCE)


def _is_maker(opponent: Opponent) -> bool:
    return callable(opponent) and not hasattr(opponent, "act")


def _fresh(opponent: Any, seed: np.random.SeedSequence) -> Any:
    if _is_maker(opponent):
        return opponent(int(seed.generate_state(1)[0]))
    try:
        return independent_copy(opponent, seed)
    except Exception as error:
        name = type(opponent).__name__
        raise TypeError(f"{name} cannot be copied for an episode: {error}. {_REMEDY}") from error


def _data_held_by(kinds: Sequence[type]) -> dict[str, bytes]:
    """What these classes keep in modules, classes and closures, but for random generators."""
    held = list(held_by(kinds))
    generators = [each.path + "/" for each in held if is_generator(each.value)]
    data = {}
    for path, value, *_ in held:
        if not any(each.startswith(path + "/") for each in generators):
            data[path] = _contents(value)
    return data


def _contents(value: object) -> bytes:
    # Python 3.14 cannot pickle these, but they show how far they have come.
    if isinstance(value, itertools.count | itertools.repeat):
        return repr(value).encode()
    try:
        return pickle.dumps(value)
    except Exception:  # what cannot be pickled is not compared
        return b""
