"""Gambit's .nfg format.

    NFG 1 R "title" { "player" … }
    { count … }  or  { { "action" … } … }
    "an optional comment"
    payoff …     or  { { "outcome" payoff, … } … } index …

Profiles run with the first player's action fastest, and outcome 0 pays nothing.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from harmonic_env.games.game import Game
from harmonic_env.games.shapes import Array, Shape, checked_shape
from harmonic_env.tables.text import (
    FormatError,
    distinct_names,
    format_number,
    parse_number,
    shorten,
)

T = TypeVar("T")

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{},"]|[^\s{},"]+', re.DOTALL)
# Gambit takes only printable ASCII with single spaces in a label, and garbles backslashes.
# We write anything else as `&#233;`, and read that back.
_NOT_FOR_GAMBIT = re.compile(r"[^ -~]|\\|(?<= ) |&(?=#)")


class _Tokens:
    """The file's tokens, one at a time. `current` is empty at the end."""

    def __init__(self, text: str) -> None:
        self._text, self._matches = text, _TOKEN.finditer(text)
        self.current, self._position, self._taken_position = "", 0, 0
        self.take()

    @property
    def line(self) -> int:
        """The line of the token taken last."""
        return self._text.count("\n", 0, self._taken_position) + 1

    def take(self) -> str:
        token, self._taken_position = self.current, self._position
        match = next(self._matches, None)
        self.current, self._position = (match[0], match.start()) if match else ("", self._position)
        return token

    def expect(self, pattern: str, what: str) -> str:
        token = self.take()
        if token == '"':
            raise ValueError("a quote is never closed")
        if not re.fullmatch(pattern, token, re.DOTALL | re.ASCII):
            found = shorten(token) if token else "the end of the file"
            raise ValueError(f"expected {what}, found {found}")
        return token

    def string(self) -> str:
        text = re.sub(r'\\(["\\])', r"\1", self.expect('".*"', "text in quotes")[1:-1])
        return re.sub(r"&#([0-9]{1,6});", lambda found: chr(int(found[1])), text)

    def whole_number(self, what: str) -> int:
        return int(self.expect(r"\d{1,100}", what))

    def payoff(self) -> float:
        if self.current in ("", ",", "{", "}"):
            self.expect(r"\d", "a payoff")
        return parse_number(self.take())

    def braced(self, read_item: Callable[[], T]) -> list[T]:
        self.expect("{", "'{'")
        items = []
        while self.current != "}":
            items.append(read_item())
        self.take()
        return items


def parse(text: str, default_name: str) -> Game:
    tokens = _Tokens(text)
    try:
        for pattern in ("NFG", "1", "[RD]"):
            tokens.expect(pattern, "the header 'NFG 1 R'")
        name = tokens.string()
        players = distinct_names(tokens.braced(tokens.string), "player_")
        shape, actions = _read_actions(tokens, len(players))
        if tokens.current.startswith('"'):
            tokens.string()
        read_table = _read_outcome_table if tokens.current == "{" else _read_flat_table
        table = read_table(tokens, shape)
    except ValueError as error:
        raise FormatError(tokens.line, str(error)) from None
    payoffs = table.reshape(*shape[::-1], len(shape)).T
    return Game(payoffs, name=name or default_name, player_names=players, action_names=actions)


def _read_actions(tokens: _Tokens, players: int) -> tuple[Shape, list[list[str]] | None]:
    def read_one() -> int | list[str]:
        if tokens.current == "{":
            return distinct_names(tokens.braced(tokens.string))
        return tokens.whole_number("a number of actions")

    entries = tokens.braced(read_one)
    if len(entries) != players:
        raise ValueError(f"there are {players} players, but actions for {len(entries)}")
    labels = [entry for entry in entries if isinstance(entry, list)]
    if 0 < len(labels) < players:
        raise ValueError("some players have action names and some only a count")
    shape = checked_shape(entry if isinstance(entry, int) else len(entry) for entry in entries)
    return shape, labels or None


def _read_flat_table(tokens: _Tokens, shape: Shape) -> Array:
    return np.array(_read_rest(tokens, tokens.payoff, len(shape) * math.prod(shape), "payoffs"))


def _read_outcome_table(tokens: _Tokens, shape: Shape) -> Array:
    def read_outcome() -> list[float]:
        tokens.expect("{", "an outcome in braces")
        tokens.string()
        payoffs = []
        while tokens.current != "}":
            payoffs.append(tokens.payoff())
            if tokens.current == ",":
                tokens.take()
        tokens.take()
        if len(payoffs) != len(shape):
            raise ValueError(f"expected {len(shape)} payoffs in an outcome, found {len(payoffs)}")
        return payoffs

    def read_index() -> int:
        index = tokens.whole_number("an outcome's number")
        if index >= len(outcomes):
            raise ValueError(f"there is no outcome {index}: the last is {len(outcomes) - 1}")
        return index

    outcomes = np.array([[0.0] * len(shape), *tokens.braced(read_outcome)])
    return outcomes[_read_rest(tokens, read_index, math.prod(shape), "outcome numbers")]


def _read_rest(tokens: _Tokens, read_item: Callable[[], T], count: int, what: str) -> list[T]:
    items = []
    while tokens.current:
        items.append(read_item())
    if len(items) != count:
        fault = "few" if len(items) < count else "many"
        raise ValueError(f"too {fault} {what}: expected {count}, found {len(items)}")
    return items


def lines(game: Game, bare: bool) -> Iterator[str]:
    def quote(text: str) -> str:
        safe = _NOT_FOR_GAMBIT.sub(lambda found: f"&#{ord(found[0])};", text)
        return '"' + safe.replace('"', "&#34;" if bare else '\\"') + '"'  # OpenSpiel has no escapes

    def group(names: tuple[str, ...]) -> str:
        return f"{{ {' '.join(map(quote, names))} }}"

    yield f"NFG 1 R {quote(game.name)} {group(game.player_names)}"
    if bare:
        yield f" {{ {' '.join(map(str, game.shape))} }}\n\n"
    else:
        yield f'\n{{ {" ".join(map(group, game.action_names))} }}\n""\n\n'
    for payoffs in game.payoffs.T.reshape(-1, game.num_players):
        yield " ".join(map(format_number, payoffs.tolist())) + "\n"
