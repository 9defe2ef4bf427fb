"""What the text formats share: decoding, numbers, names and errors."""

import codecs
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from harmonic_env._warnings import warn_caller

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d+) ?/ ?(\d+)", re.ASCII)
_PLAIN_ROW = {
    mark: re.compile(rf"(?:[-+0-9{mark}\0]++|[eE][-+]?[0-3]?[0-9]{{1,2}}+(?![0-9]))*+")
    for mark in ".,"
}
_LONGEST_NUMBER = 1_200  # more digits than any float64 has
_LARGEST_EXPONENT = 400


class FormatError(ValueError):
    """A fault at a line of a file, or at line 0 if it lies in none."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def decode(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding}: {error}") from None
        # Numbers are the same in every code page; only names can come out wrong.
        warn_caller(
            f"{path} is not UTF-8, so its names were read as Windows-1252. "
            f"For another code page write {path.name}:encoding=cp1251, say",
        )
        text = data.decode("cp1252", errors="backslashreplace")
    # Ctrl-Z is the end mark that some Windows tools still append.
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if not text.strip():
        raise ValueError("the file is empty")
    if "\0" in text:
        raise FormatError(text.count("\n", 0, text.index("\0")) + 1, "this is not a text file")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:256]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None


def parse_number(token: str, written: str | None = None) -> float:
    """Read a decimal or a fraction. Errors quote `written`, if the file spells it otherwise."""
    text, token = token.replace("\N{MINUS SIGN}", "-"), written or token
    if len(text) > _LONGEST_NUMBER:
        raise ValueError(f"the number {shorten(token)} has too many digits")
    if decimal := _DECIMAL.fullmatch(text):
        if decimal[1] and abs(int(decimal[1])) > _LARGEST_EXPONENT:
            raise ValueError(f"the exponent of {shorten(token)} is out of range")
        value = float(text)
    elif fraction := _FRACTION.fullmatch(text):
        try:
            value = int(fraction[1]) / int(fraction[2])
        except ZeroDivisionError:
            raise ValueError(f"the fraction {shorten(token)} has a zero denominator") from None
        except OverflowError:
            value = math.inf
    else:
        raise ValueError(f"the payoff {shorten(token)} is not a finite number")
    if math.isinf(value):
        raise ValueError(f"the number {shorten(token)} is too large")
    return value


def plain_numbers(tokens: Sequence[str], mark: str = ".") -> list[float] | None:
    """Read a row of ordinary decimals at once. None if any needs `parse_number`'s care."""
    joined = "\0".join(tokens)
    if not _PLAIN_ROW[mark].fullmatch(joined):
        return None
    try:
        numbers = list(map(float, tokens if mark == "." else joined.replace(mark, ".").split("\0")))
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def format_number(value: float) -> str:
    """The shortest text that reads back exactly. Gambit refuses a `+` in the exponent."""
    return repr(value).removesuffix(".0").replace("e+", "e")


def shorten(token: str) -> str:
    return repr(token if len(token) <= 40 else f"{token[:40]}…")


def listing(tokens: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(map(shorten, tokens[:most]))
    return f"{shown} and {len(tokens) - most:,} more" if len(tokens) > most else shown


def distinct_names(labels: Iterable[str], prefix: str = "") -> list[str]:
    """Number blank labels and mark repeated ones, which files may have and games may not."""
    names: dict[str, None] = {}
    for index, label in enumerate(labels):
        name = label.strip() or f"{prefix}{index}"
        while name in names:
            name = f"{name}_{index}"
        names[name] = None
    return list(names)
