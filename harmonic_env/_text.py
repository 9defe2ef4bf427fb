"""Keeping users' text harmless where we print or store it."""

import difflib
import re
from collections.abc import Iterable

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def slug(text: str, most_bytes: int = 96) -> str:
    """Return a short name that is safe in a TensorBoard tag, and two of which fit a file's name.

    File systems count that name's 255 in bytes, of which a character takes up to four.
    """
    short = re.sub(r"\W+", "-", text)[:48].encode()[:most_bytes]
    return short.decode(errors="ignore").strip("-") or "unnamed"


def spreadsheet_text(text: str) -> str:
    """Prefix an apostrophe where a spreadsheet would run the cell as a formula."""
    risky = text.startswith(("=", "+", "-", "@", "\t", "\r", "'"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """Return the message for a misspelt name."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""
    listing = f"Choose from: {', '.join(known)}" if known else "There are none"
    return f"unknown {kind} {name!r}.{hint} {listing}"
