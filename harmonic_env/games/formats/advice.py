"""The warning or the refusal for a file. Options are tried on the file before they are offered."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from harmonic_env._arguments import split_options
from harmonic_env.games.base import BaseGame
from harmonic_env.games.shapes import shape_text
from harmonic_env.tables.reading import OptionNeeded, Reading
from harmonic_env.tables.text import listing

_MOST_OFFERS = 4
_JOINED = {"drop", "keep"}
_SETTLING = (":layout=matrix", ":layout=bimatrix", ":layout=profiles", ":drop=line1")
_OPTION = re.compile(r":(\w+)=(.*?)(?=:\w+=|$)", re.S)


@dataclass
class Adviser:
    given: Mapping[str, str]
    read: Callable[[Mapping[str, str]], BaseGame] | None  # None if the file is too long to try

    def warning(self, game: BaseGame, reading: Reading) -> str:
        actions = " against ".join(f"({listing(own)})" for own in game.action_names)
        message = (
            f"read as {reading.facts[0]}. The actions are {actions}. "
            f"It was assumed that {'; that '.join(reading.assumptions)}"
        )
        if confirmation := self._confirmation(game, "".join(reading.assumptions.values())):
            message += f". To confirm this, add {self._spelt(confirmation)} to the file's name"
            for key in sorted(self._merged(confirmation).keys() & self.given.keys()):
                message += f", in place of its option {key}"
        if others := self._offers(reading.alternatives, game):
            message += f". For another reading, add {others}"
        return message

    def refusal(self, error: ValueError, reading: Reading) -> str:
        choices = error.choices if isinstance(error, OptionNeeded) else ()
        if self.read:
            offers = self._offers([*choices, *reading.alternatives])
        else:
            offers = " or ".join(choices)
        return f"{error}. It can be read if you add {offers} to its name" if offers else str(error)

    def _confirmation(self, game: BaseGame, choice: str) -> str | None:
        """Options that give this very game. What is left of a table may be taken for another."""
        if self.read is None:
            return choice
        with warnings.catch_warnings(action="ignore"):
            for more in ("", *_SETTLING):
                with suppress(ValueError):
                    if self.read({**self.given, **self._merged(choice + more)}) == game:
                        return choice + more
        return None

    def _offers(self, choices: Iterable[str], *known: BaseGame) -> str:
        """Those choices that give a new game, each with its shape."""
        games, offers = list(known), []
        with warnings.catch_warnings(action="ignore"):  # the first reading has given them
            for choice, game in self._trials(choices):
                if game not in games:
                    games.append(game)
                    offers.append(f"{self._spelt(choice)} ({shape_text(game.shape)})")
                if len(offers) == _MOST_OFFERS:
                    break
        return " or ".join(offers)

    def _trials(self, choices: Iterable[str]) -> Iterator[tuple[str, BaseGame]]:
        """A choice that leaves another matter open is completed, and one that fails is left out."""
        for choice in choices:
            try:
                added = split_options(choice)[1].items()
                if self.read and all(k in _JOINED or self.given.get(k, v) == v for k, v in added):
                    yield choice, self.read({**self.given, **self._merged(choice)})
            except OptionNeeded as error:
                yield from self._trials(choice + more for more in error.choices)
            except ValueError:
                continue

    def _merged(self, choice: str) -> dict[str, str]:
        """What a choice adds. Labels to drop or keep join those that are there already."""
        merged: dict[str, str] = {}
        for key, value in _OPTION.findall(choice):
            if key in _JOINED and (before := merged.get(key, self.given.get(key))):
                merged[key] = f"{before},{value}"
            elif key not in self.given:
                merged[key] = value
        return merged

    def _spelt(self, choice: str) -> str:
        return "".join(f":{key}={value}" for key, value in self._merged(choice).items())
