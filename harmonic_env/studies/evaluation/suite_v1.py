"""The games of suite 1. They are stored, so no library's version can change them."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

from harmonic_env.games.game import Game

CHECKSUM = "548aabdce9f939f483e3f0c174463f2ba4e48472dc3594edfcd982c98c3a502e"


class Entry(NamedTuple):
    game: Game  # scaled so that the largest absolute payoff is 1
    group: str  # "harmonic", "contrast" or "ladder"
    potentialness: float | None  # the rung, on the ladder


@cache
def load_suite() -> tuple[Entry, ...]:
    path = Path(__file__).with_name("suite_v1.json")
    entries = json.loads(path.read_bytes())
    if hashlib.sha256(json.dumps(entries).encode()).hexdigest() != CHECKSUM:
        raise ValueError(f"{path} has been changed, so its scores would compare with no others")
    return tuple(
        Entry(Game(entry["payoffs"], name=entry["name"]), entry["group"], entry["potentialness"])
        for entry in entries
    )
