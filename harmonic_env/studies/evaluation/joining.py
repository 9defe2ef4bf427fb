"""Several scorecards as one."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harmonic_env._warnings import warn_caller
from harmonic_env.studies.evaluation.contents import Contents, combined, renamed

_ROUNDING = 1e-9


class _Entry(NamedTuple):
    """One agent of one card."""

    place: str
    card: Contents
    is_own: bool


def joined(cards: Mapping[Path, Contents]) -> Contents:
    """`cards` are by their files. The user's agents come first, and are compared with all."""
    places = dict(zip(_short_names(list(cards)), cards.values(), strict=True))
    _check_rules(places)
    by_name: dict[str, list[_Entry]] = defaultdict(list)
    for place, card in places.items():
        for agent in card.agents:
            by_name[agent].append(_Entry(place, renamed(card, {agent: agent}), agent in card.own))

    entries = [each for name, same in by_name.items() for each in _told_apart(name, same)]
    entries.sort(key=lambda entry: not entry.is_own)
    names = [entry.card.agents[0] for entry in entries]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"cannot join these scorecards: {twice[0]!r} would name two rows")
    own = [entry.card.agents[0] for entry in entries if entry.is_own]
    return combined([entry.card for entry in entries], own)


def _short_names(files: list[Path]) -> list[str]:
    """Their folders' names, or as much of the paths as tells them apart."""
    for names in ([file.resolve().parent.name for file in files], [str(f.parent) for f in files]):
        if len(set(names)) == len(files):
            return names
    return [str(file) for file in files]


def _rules(card: Contents) -> dict[str, object]:
    reward = "exact, as in release 0.2" if card.leaked_rewards else "as noisy as the vector"
    suite = card.suite
    return {"suite": suite.version, "track": suite.track, **card.rules._asdict(), "reward": reward}


def _check_rules(cards: Mapping[str, Contents]) -> None:
    first = next(iter(cards))
    for place, card in cards.items():
        if not card.trials:
            raise ValueError(f"cannot join {place}: it was saved without its trials")
        for key, expected in _rules(cards[first]).items():
            if (found := _rules(card)[key]) != expected:
                raise ValueError(
                    f"cannot join scorecards whose rules differ: {first} has {key} {expected}, "
                    f"but {place} has {key} {found}"
                )


def _told_apart(name: str, entries: list[_Entry]) -> list[_Entry]:
    """Of the entries under one name: each of the user's agents once, and one baseline."""
    own: list[_Entry] = []
    for entry in entries:
        if entry.is_own and not any(_is_same(entry, each) for each in own):
            own.append(entry)
    baselines = [e for e in entries if not e.is_own and not any(_is_same(e, each) for each in own)]
    if others := [each for each in baselines if not _is_same(each, baselines[0])]:
        warn_caller(
            f"the baseline {name} has other numbers in {others[0].place} than in "
            f"{baselines[0].place}, whose row is kept. Chaotic play repeats only on one Python "
            "and processor"
        )
    baselines = baselines[:1]
    if len(own) + len(baselines) > 1:
        warn_caller(f"{name} stands for different agents, so yours get their folders' names")
        own = [e._replace(card=renamed(e.card, {name: f"{name} ({e.place})"})) for e in own]
    return own + baselines


def _is_same(first: _Entry, second: _Entry) -> bool:
    """By their play, since one spec may stand for a file that has been edited."""
    ours, theirs = (
        [
            trial.scores
            for by_game in entry.card.trials.values()
            for seeds in by_game.values()
            for trial in seeds
        ]
        for entry in (first, second)
    )
    return np.allclose(ours, theirs, rtol=_ROUNDING, atol=_ROUNDING)
