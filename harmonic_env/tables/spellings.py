"""Labels that spell one action in two ways, such as 1 and 1.0."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal

from harmonic_env.tables.reading import Reading, list_option
from harmonic_env.tables.text import listing, parse_number, shorten

# A comma before three digits may part thousands.
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*|,(?!\d{3}$)\d+)?|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_MAY_BE_NAME = re.compile(r"0\d+|\d+\.[12]0")  # a code such as 01, or a version such as 3.10


def respelt(labels: Iterable[str]) -> dict[str, str]:
    """For each label that is a longer way to write another's number, that other label."""
    by_value = defaultdict(list)
    for label in dict.fromkeys(labels):
        if _NUMBER.fullmatch(label):
            by_value[Decimal(label.replace(",", "."))].append(label)
    spelling: dict[str, str] = {}
    for same in by_value.values():
        shortest, *longer = sorted(same, key=lambda label: (len(label), label))
        spelling |= dict.fromkeys(longer, shortest)
    return spelling


def may_be_name(label: str) -> bool:
    return _MAY_BE_NAME.fullmatch(label) is not None


def with_one_spelling(actions: Sequence[list[str]], reading: Reading) -> Sequence[list[str]]:
    """The columns of actions of a long table, in which one number is one action."""
    options = reading.options
    if options.repeats:
        for own in actions:
            _assume_lookalikes_differ(own, reading)
    spellings = [respelt(label for label in own if label not in options.keep) for own in actions]
    if not any(spellings):
        return actions
    merged = [
        [spelling.get(label, label) for label in own]
        for spelling, own in zip(spellings, actions, strict=True)
    ]
    changes = {label: short for spelling in spellings for label, short in spelling.items()}
    if not options.repeats and _has_repeats(merged) and not _has_repeats(actions):
        _assume_apart(changes, ":repeats=mean", reading)
        return actions
    reading.facts.append(_pairs(changes, "is"))
    names = {label: short for label, short in changes.items() if may_be_name(label)}
    if names and not options.decimal:
        reading.assume(_pairs(names, "is the number"), ":decimal=point", list_option("keep", names))
    return merged


def assume_spellings_differ(labels: Sequence[str] | None, reading: Reading) -> None:
    """A matrix has a row or a column for each spelling, so they stay different actions."""
    if changes := respelt(label for label in labels or () if label not in reading.options.keep):
        _assume_apart(changes, list_option("drop", changes), reading)


def _assume_lookalikes_differ(column: list[str], reading: Reading) -> None:
    """In a log, `Rock` beside `rock` is likely a slip, as is 1/2 beside 0.5."""
    firsts: dict[str, str] = {}
    labels = [label for label in dict.fromkeys(column) if label not in reading.options.keep]
    merged = respelt(labels)
    earlier = {own: firsts.setdefault(_look_of(own), own) for own in labels if own not in merged}
    if changes := {label: first for label, first in earlier.items() if label != first}:
        _assume_apart(changes, list_option("drop", changes), reading)


def _look_of(label: str) -> str:
    """Without case, or the last digits, in which 0.1 + 0.2 differs from 0.3."""
    if "." in label or "/" in label:
        with suppress(ValueError):
            return f"{parse_number(label):.14g}"
    return label.casefold()


def _assume_apart(changes: dict[str, str], alternative: str, reading: Reading) -> None:
    what = _pairs(changes, "is another action than")
    reading.assume(what, list_option("keep", changes), alternative)


def _pairs(changes: dict[str, str], relation: str) -> str:
    (label, short), *others = changes.items()
    text = f"{shorten(label)} {relation} {shorten(short)}"
    return f"{text}, and likewise for {listing([own for own, _ in others])}" if others else text


def _has_repeats(actions: Sequence[list[str]]) -> bool:
    return len(set(zip(*actions, strict=True))) < len(actions[0])
