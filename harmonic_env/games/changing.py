"""Games that change from round to round."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harmonic_env._arguments import listed, whole_number
from harmonic_env._display import ShortTable, ShownAsTable, shortened
from harmonic_env._files import PathLike
from harmonic_env._warnings import warn_caller
from harmonic_env.games.base import (
    BaseGame,
    Rounds,
    field_of,
    given_names,
    has_no_one_table,
    is_changing,
    largest_payoff,
    names_of,
    title,
)
from harmonic_env.games.display import LONGEST_NAME, table_of_turns
from harmonic_env.games.game import Game, with_names
from harmonic_env.games.shapes import Array, shape_text
from harmonic_env.games.sources import fixed_game, is_unseeded_recipe, split_source

DEFAULT_TURN = 1_000
_LONGEST_TURN = 2**53
_MOST_GAMES_NAMED = 4


class ChangingGame(BaseGame, ShownAsTable):
    """Dense games of one shape, played in turn for ever: after the last comes the first again.

        k, r = divmod(n − 1, every)
        u_n  = (1 − t) u_k + t u_{k+1}      with t = r / every if they blend, and else t = 0

    Every metric of round n is that of the game u_n, and a probe sees the game of its round. What
    needs one table of payoffs, such as a measure, a safe rate or `nash_gap`, raises an error: ask
    it of `at(n)`, or of one of the `games`.

    Every `run` starts at round 1, also with agents that have played before, and a `tolerance` ends
    it at the first small gap, whatever comes next. In a plain loop every step is a round, a probe
    too, and `env.unwrapped.round = 0` begins the game again.

    Args:
        games: each a `Game`, or anything that `load_game` reads as one. Players and actions are
            matched by position, and take their names from the first.
        every: the rounds from one game to the next.
        blend: move linearly from each game to the next, in place of switching.
        name: a title. By default it is spelled as `load_game` reads it. A sweep needs different
            titles, so give one where the games in it have none.

    Examples:
        >>> game = he.ChangingGame(["siege", "matching-pennies"], every=10)
        >>> [game.at(n).name for n in (10, 11, 21)]
        ['siege', 'matching-pennies', 'siege']
        >>> he.ChangingGame(game.games, every=10, blend=True).at(6).payoffs[0].tolist()
        [[-1.0, 0.5], [-0.5, 0.5]]
    """

    _changes = True

    def __init__(
        self,
        games: Sequence[BaseGame | PathLike],
        every: int = DEFAULT_TURN,
        blend: bool = False,
        *,
        name: str = "",
    ) -> None:
        self._games = games_in_turn(listed(games), seed=0)
        _warn_of_moved_names(self._games)
        self._every = whole_number(every, "every", 1, _LONGEST_TURN)
        if not isinstance(blend, bool | np.bool_):
            raise TypeError(f"blend must be True or False, got {blend!r}")
        self._blend, first = bool(blend), self._games[0]
        self._describe(first.shape, name or self._spelling(), *given_names(first))

    @property
    def games(self) -> tuple[Game, ...]:
        """The games that take turns."""
        return self._games

    @property
    def every(self) -> int:
        """The rounds from one game to the next."""
        return self._every

    @property
    def blend(self) -> bool:
        """Whether each game moves linearly into the next."""
        return self._blend

    def at(self, round: int) -> Game:
        """The game of a round, counted from 1."""
        round, games = whole_number(round, "the round", 1), self._games
        now, coming, share = position(round, len(games), self._every, self._blend)
        if not share:
            return games[int(now)]
        payoffs = blended(games[now].payoffs, games[coming].payoffs, share)
        return with_names(payoffs, names_of(self) | {"name": f"round {round} of {self._name}"})

    @property
    def payoffs(self) -> Array:
        """Raises an error: only `at(round)` has a table of payoffs."""
        raise has_no_one_table(self)

    def to_dense(self) -> Game:
        """Raises an error: only `at(round)` has a table of payoffs."""
        raise has_no_one_table(self)

    def _in_round(self, round: Rounds) -> BaseGame:
        games = self._games
        now, coming, share = position(round, len(games), self._every, self._blend)
        if not isinstance(round, np.ndarray):
            return _Blend(games[now], games[coming], share) if share else games[now]
        if not share.any():
            return _GameByRow(games, now)
        return _Blend(_GameByRow(games, now), _GameByRow(games, coming), share[:, None])

    def _fixed_games(self) -> Sequence[BaseGame]:
        return self._games

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        raise has_no_one_table(self)

    def _largest_payoff(self) -> float:
        return max(largest_payoff(game) for game in self._games)

    def _spelling(self) -> str:
        names = [title(game) for game in self._games]
        joined = "+".join(names) if len(names) <= _MOST_GAMES_NAMED else f"{len(names):,} games"
        spelling = f"changing:{joined}:every={self._every}"
        return f"{spelling},blend=true" if self._blend else spelling

    def __eq__(self, other: object) -> bool:
        """Equal games that take the same turns. Names are only labels."""
        return isinstance(other, ChangingGame) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[tuple[Game, ...], int, bool]:
        return self._games, self._every, self._blend

    def _short_table(self) -> ShortTable:
        return table_of_turns(self, self._games, self._every, self._blend)

    def __repr__(self) -> str:
        return f"<ChangingGame {shortened(self._name, LONGEST_NAME)!r} {shape_text(self._shape)}>"


def position(round: Any, count: Any, every: Any, blend: Any) -> tuple[Any, Any, Any]:
    """Which of `count` games has its turn, which comes next, and that one's share of the payoffs.

    Any argument may be an array.
    """
    turn, since = divmod(round - 1, every)
    return turn % count, (turn + 1) % count, blend * since / every


def blended(now: Array, coming: Array, share: Array | float) -> Array:
    return (1 - share) * now + share * coming


class _Blend(BaseGame):
    """Payoff vectors are linear in the payoffs, so play needs no blended table."""

    def __init__(self, now: BaseGame, coming: BaseGame, share: Array | float) -> None:
        self._now, self._coming, self._share = now, coming, share
        self._describe(now.shape, "", None, None)

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        pairs = zip(field_of(self._now, profile), field_of(self._coming, profile), strict=True)
        return [blended(now, coming, self._share) for now, coming in pairs]

    def _largest_payoff(self) -> float:
        return max(largest_payoff(self._now), largest_payoff(self._coming))


class _GameByRow(BaseGame):
    """Row b of a batch of profiles is played in `games[turns[b]]`."""

    def __init__(self, games: Sequence[Game], turns: NDArray[np.int64]) -> None:
        self._games, self._turns = games, turns
        self._describe(games[0].shape, "", None, None)

    def _field(self, profile: Sequence[Array]) -> list[Array]:
        field = [np.empty(x.shape, order="F") for x in profile]
        for turn in np.unique(self._turns).tolist():
            rows = self._turns == turn
            part = field_of(self._games[turn], [x[rows] for x in profile])
            for whole, own in zip(field, part, strict=True):
                whole[rows] = own
        return field

    def _largest_payoff(self) -> float:
        return max(largest_payoff(game) for game in self._games)


def games_in_turn(sources: Sequence[BaseGame | PathLike], seed: int) -> tuple[Game, ...]:
    if not sources:
        raise ValueError("a changing game needs at least one game")
    _check_seeds([source for source in sources if isinstance(source, str)])
    games: list[Game] = []
    for k, source in enumerate(sources):
        game = (
            source if isinstance(source, BaseGame) else fixed_game(source, len(sources) * seed + k)
        )
        if not isinstance(game, Game):
            cause = f"a changing game is made of dense games, and game {k} is {game!r:.80}"
            raise TypeError(cause if is_changing(game) else f"{cause}: take its to_dense()")
        if games and game.shape != games[0].shape:
            raise ValueError(
                f"the games of a changing game need one shape, but game 0 is "
                f"{shape_text(games[0].shape)} and game {k} is {shape_text(game.shape)}"
            )
        games.append(game)
    return tuple(games)


def _check_seeds(specs: Sequence[str]) -> None:
    """A seed that is left open could equal a given one, and then the game would never change."""
    left_open = {split_source(spec)[0] for spec in specs if is_unseeded_recipe(spec)}
    for spec in specs:
        if (recipe := split_source(spec)[0]) in left_open and not is_unseeded_recipe(spec):
            raise ValueError(
                f"the seed in {spec} is that game's alone, and another {recipe} has none: give "
                "each a seed, or none of them"
            )


def _warn_of_moved_names(games: Sequence[Game]) -> None:
    firsts = (games[0].player_names, *games[0].action_names)
    for k, game in enumerate(games[1:], 1):
        for first, own in zip(firsts, (game.player_names, *game.action_names), strict=True):
            if any(name != there and name in first for name, there in zip(own, first, strict=True)):
                warn_caller(
                    f"game {k} has {list(own)!r:.80} where game 0 has {list(first)!r:.80}. Players "
                    "and actions are matched by position, not by name: put them in one order, or "
                    "drop the names with Game(game.payoffs)"
                )
                return
