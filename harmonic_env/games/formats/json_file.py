"""Games as JSON: nested lists of payoffs, alone or in an object with names."""

import json
import math
import re
from typing import Any

from harmonic_env._files import check_format_version
from harmonic_env._warnings import warn_caller
from harmonic_env.games.base import names_of
from harmonic_env.games.formats import arrays, network_file
from harmonic_env.games.formats.json_text import json_lines
from harmonic_env.games.game import Game
from harmonic_env.games.networks import stored
from harmonic_env.games.networks.network import AnyGame
from harmonic_env.games.shapes import MAX_PLAYERS
from harmonic_env.tables.reading import Reading
from harmonic_env.tables.text import (
    FormatError,
    parse_number,
    plain_numbers,
    shorten,
)

FORMAT_VERSION = 1

_KEYS = ["payoffs", "name", "player_names", "action_names", "player_axis", "format_version"]
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]|[^\s\[\]{},:"]+')


def parse(text: str, default_name: str, reading: Reading) -> AnyGame:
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
    is_network = stored.is_network(content)
    newest = network_file.FORMAT_VERSION if is_network else FORMAT_VERSION
    check_format_version(int(version) if version.isdecimal() else None, newest, "the game")
    if is_network:
        return stored.from_content(content, default_name)
    if "payoffs" not in content:
        content = _with_payoffs(content)
    if ignored := [key for key in content if key not in _KEYS]:
        warn_caller(f"ignored the keys {ignored!r:.200}: a game has only {_KEYS}")
    payoffs = _numbers(content["payoffs"], text, _is_square(content["payoffs"]))
    return arrays.read(payoffs, content, default_name, reading)


def _with_payoffs(content: dict[str, Any]) -> dict[str, Any]:
    """Find the payoffs under the other keys that people give them."""
    known = {key: value for key, value in content.items() if key in _KEYS}
    others = [key for key in content if key not in _KEYS]
    if sorted(others) == ["columns", "data", "index"]:  # pandas' orient="split"
        labels = [content["index"], content["columns"]]
        return known | {"payoffs": content["data"], "action_names": labels}
    order = arrays.player_order(others)
    if order and all(isinstance(content[key], list) for key in order):
        return known | {"payoffs": [content[key] for key in order], "player_axis": "first"}
    if others in (["A"], ["matrix"]):
        return known | {"payoffs": content[others[0]]}
    raise ValueError(
        f"there is no 'payoffs' key, only {list(content)!r:.200}. Name the nested lists 'payoffs', "
        "or two players' matrices 'A' and 'B'; from pandas, use to_json(orient='split')"
    )


def _is_square(nested: object) -> bool:
    return (
        isinstance(nested, list)
        and len(nested) > 1
        and all(isinstance(row, list) and len(row) == len(nested) for row in nested)
        and not any(isinstance(row[0], list) for row in nested)
    )


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        if token[0] in "[{":
            depth += 1
        elif token[0] in "]}":
            depth -= 1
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


def _numbers(nested: object, text: str, gaps: bool) -> Any:
    """With `gaps`, null is NaN: a square matrix may leave its diagonal blank."""
    if isinstance(nested, list):
        numbers = plain_numbers(nested) if set(map(type, nested)) == {str} else None
        return numbers or [_numbers(entry, text, gaps) for entry in nested]
    if gaps and nested in (None, "NaN"):
        return math.nan
    token = nested if isinstance(nested, str) else json.dumps(nested)
    try:
        return parse_number(token.strip())
    except ValueError as error:
        after_key = max(text.find('"payoffs"'), 0)
        places = (m.start() for m in _TOKEN.finditer(text, after_key) if m[0].strip('"') == token)
        raise FormatError(text.count("\n", 0, next(places, after_key)) + 1, str(error)) from None


def dumps(game: Game) -> str:
    fields = {
        "format_version": FORMAT_VERSION,
        **names_of(game),
        **arrays.axis_field(game),
        "payoffs": game.payoffs.tolist(),
    }
    return json_lines(fields)
