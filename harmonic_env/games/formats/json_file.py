"""Games as JSON: nested lists of payoffs, alone or in an object with names."""

import json
import re
import warnings
from typing import Any

from harmonic_env._files import check_format_version
from harmonic_env.games.base import names_of
from harmonic_env.games.formats.text import FormatError, parse_number, shorten
from harmonic_env.games.game import Game, with_names
from harmonic_env.games.shapes import MAX_PLAYERS

FORMAT_VERSION = 1

_KEYS = ["payoffs", "name", "player_names", "action_names", "format_version"]
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]|[^\s\[\]{},:"]+')


def parse(text: str, default_name: str) -> Game:
    _check_nesting(text)
    try:
        # Numbers stay text for now, so that one parser checks them and names keep their digits.
        content = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_keys
        )
    except json.JSONDecodeError as error:
        raise FormatError(error.lineno, f"this is not valid JSON: {error.msg}") from None
    if not isinstance(content, dict):
        content = {"payoffs": content}
    version = str(content.get("format_version", FORMAT_VERSION)).removesuffix(".0")
    check_format_version(int(version) if version.isdecimal() else None, FORMAT_VERSION, "the game")
    if "payoffs" not in content:
        raise ValueError(f"there is no 'payoffs' key, only {list(content)!r:.200}")
    if ignored := [key for key in content if key not in _KEYS]:
        warnings.warn(f"ignored the keys {ignored!r:.200}: a game has only {_KEYS}", stacklevel=4)
    return with_names(_numbers(content["payoffs"], text), content, default_name)


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_PLAYERS + 2:
            line = text.count("\n", 0, token.start()) + 1
            raise FormatError(line, f"the nesting is too deep for {MAX_PLAYERS} players")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"the key {shorten(key)} appears twice")
        content[key] = value
    return content


def _numbers(nested: Any, text: str) -> Any:
    if isinstance(nested, list):
        return [_numbers(entry, text) for entry in nested]
    token = nested if isinstance(nested, str) else json.dumps(nested)
    try:
        return parse_number(token.strip())
    except ValueError as error:
        after_key = max(text.find('"payoffs"'), 0)
        places = (m.start() for m in _TOKEN.finditer(text, after_key) if m[0].strip('"') == token)
        raise FormatError(text.count("\n", 0, next(places, after_key)) + 1, str(error)) from None


def dumps(game: Game) -> str:
    fields = {"format_version": FORMAT_VERSION, **names_of(game), "payoffs": game.payoffs.tolist()}
    lines = (f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
