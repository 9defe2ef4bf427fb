"""Checks of plain arguments, and the `name:key=value,key=value` form of games and agents."""

import inspect
import math
import numbers
import re
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

from harmonic_env._text import unknown

# Only a separator that a `key=` follows counts, so values and paths may hold `:` and `,`.
_OPTION_START = re.compile(r"[:,]\s*(?=[^\W\d][\w.-]*=)")


def split_options(spec: str) -> tuple[str, dict[str, str]]:
    name, *pairs = _OPTION_START.split(spec)
    options: dict[str, str] = {}
    for pair in pairs:
        key, _, value = pair.partition("=")
        key = key.replace("-", "_")
        if key in options:
            raise ValueError(f"the option {key!r} is given twice in {spec!r}")
        options[key] = value.strip()
    return name.strip(), options


def check_options(options: Mapping[str, object], known: Collection[str], owner: str) -> None:
    for key in options:
        if key not in known:
            raise ValueError(unknown(f"{owner} option", key, known))


def parse_real(text: str, name: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{name} must be a number, got {text!r}") from None


def whole_number(value: object, name: str, minimum: int, maximum: int | None = None) -> int:
    """Accept 1e6 too, which is how people write many rounds."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {_brief(int(value))}")
    if maximum is not None and int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, got {_brief(int(value))}")
    return int(value)


def _brief(number: int) -> str:
    if abs(number) < 10**18:
        return str(number)
    sign = "-" if number < 0 else ""
    return f"about {sign}10^{math.log10(abs(number)):.0f}"


def non_negative(value: object, name: str) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if (isinstance(value, int) and value.bit_length() > 1023) or not 0 <= float(value) < math.inf:
        shown = _brief(value) if isinstance(value, int) else value
        raise ValueError(f"{name} must be finite and not negative, got {shown}")
    return float(value)


def one_of(value: str, choices: Collection[str], name: str) -> str:
    if value not in choices:
        raise ValueError(unknown(name, value, choices))
    return value


def signature_of(function: Callable[..., object]) -> inspect.Signature:
    """Python 3.14 would evaluate annotations, which may name what was never imported."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def listed(items: Any) -> list[Any]:
    """One item stands for a list of one."""
    if isinstance(items, str) or not hasattr(type(items), "__iter__"):
        return [items]
    return list(items)
