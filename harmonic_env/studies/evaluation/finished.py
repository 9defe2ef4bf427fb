"""The agents that an evaluation has finished, kept on disk in case it does not end."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from harmonic_env._files import make_folder
from harmonic_env.studies.evaluation.contents import Contents, combined
from harmonic_env.studies.evaluation.jobs import Group
from harmonic_env.studies.evaluation.store import STORED, is_scorecard, write_scorecard


class Finished:
    """They are kept in `out`, or in a new folder inside it if an earlier scorecard is there."""

    def __init__(self, groups: Sequence[Group], own: Sequence[str], out: Path | None) -> None:
        self._groups, self._own = groups, own
        self._cards: dict[tuple[str, ...], Contents] = {}  # by the names in each group
        self._out = self._folder = out
        if out is not None:
            make_folder(out)
            if is_scorecard(out):
                folders = (out / f"unfinished-{number}" for number in count(1))
                self._folder = next(folder for folder in folders if not folder.exists())

    def has_own(self, names: Iterable[str]) -> bool:
        return any(name in self._own for name in names)

    def missing(self) -> list[Group]:
        return [group for group in self._groups if tuple(group) not in self._cards]

    def add(self, card: Contents) -> None:
        self._cards[tuple(card.agents)] = card

    def card(self) -> Contents:
        """Of the groups finished so far, in their given order."""
        parts = [self._cards[names] for names in map(tuple, self._groups) if names in self._cards]
        return combined(parts, [name for name in self._own if (name,) in self._cards])

    def save_unfinished(self) -> str:
        """Return what was saved and where, in words."""
        if self._folder is None:
            return "nothing was saved: with `out`, the agents that are finished would be"
        if not self._cards:
            return "no agent was finished, so nothing was saved"
        card = self.card()
        make_folder(self._folder)
        write_scorecard(card, self._folder / STORED)
        baselines = len(card.agents) - len(card.own)
        all_baselines = sum(map(len, self._groups)) - len(self._own)
        return (
            f"{len(card.own)} of your {len(self._own)} agents and {baselines} of {all_baselines} "
            f"baselines are saved in {self._folder}. Evaluate the rest into another folder: "
            "load_scorecard and `harmonic plot` join the two"
        )

    def discard_unfinished(self) -> None:
        """Once the whole scorecard is saved."""
        if self._folder is not None and self._folder != self._out:
            with suppress(OSError):  # there may be nothing to remove
                (self._folder / STORED).unlink()
                self._folder.rmdir()
