"""Telling one line-up, or one game, under two spellings."""

import re
from functools import lru_cache
from pathlib import PureWindowsPath

from harmonic_env._arguments import parse_real
from harmonic_env.lineups.registry import ALIASES

VERSUS = " vs "

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_OPTION_START = re.compile(r"[:,]\s*(?=[^\W\d][\w.-]*=)")
_TAGS = re.compile(r"( \(as .*\)| #\d+)*$")
_FILE_OF_A_CLASS = re.compile(r"[^=]*[/\\](?=[^/\\]*\.py:)")


def without_addresses(label: str) -> str:
    """The `repr` of a plain object has its place in memory, which differs each time."""
    return _ADDRESS.sub("", label)


@lru_cache(4_096)
def plain_lineup(spec: str) -> str:
    """With its options in order, and with 1 for 1.0. Two that are alike so play the same runs."""
    untagged = _TAGS.sub("", spec)
    seats = [_plain(seat) for seat in without_addresses(untagged).split(VERSUS)]
    return VERSUS.join(seats) + spec.removeprefix(untagged)


def loose_lineup(spec: str) -> str:
    """Also without the names given to its classes, and the folders of their files.

    Two that are alike so may differ in their code, which must be compared too.
    """
    seats = _TAGS.sub("", spec).split(VERSUS)
    return plain_lineup(VERSUS.join(_FILE_OF_A_CLASS.sub("", seat) for seat in seats))


def loose_game(source: str) -> str:
    """Likewise for a game, whose payoffs must be compared too."""
    kind = "changing:" if source.startswith("changing:") else ""
    games = source.removeprefix(kind).split("+") if kind else [source]
    parts = []
    for game in games:
        name, options = _split(game)
        parts.append(",".join([PureWindowsPath(name).name, *options]))  # it knows both slashes
    return kind + "+".join(parts)


def _plain(spec: str) -> str:
    name, options = _split(spec)
    return ",".join([name, *options])


def _split(spec: str) -> tuple[str, list[str]]:
    """The name, and the options in order. What lies within brackets belongs to one value."""
    pieces: list[str] = []
    for piece in _OPTION_START.split(spec):
        if pieces and is_in_brackets(pieces[-1]):
            pieces[-1] += f",{piece}"
        else:
            pieces.append(piece)
    return pieces[0].strip(), sorted(map(_plain_option, pieces[1:]))


def is_in_brackets(text: str) -> bool:
    """Whether it ends with a bracket open."""
    return sum(map(text.count, "([{")) > sum(map(text.count, ")]}"))


def _plain_option(option: str) -> str:
    key, _, value = option.partition("=")
    key = key.replace("-", "_")
    return f"{ALIASES.get(key, key)}={','.join(map(_plain_number, value.strip().split(',')))}"


def _plain_number(text: str) -> str:
    if text.isdecimal():  # it may have more digits than a float
        return text.lstrip("0") or "0"
    try:
        number = parse_real(text, "a value")
    except ValueError:
        return text
    return str(int(number)) if number.is_integer() else repr(number)
