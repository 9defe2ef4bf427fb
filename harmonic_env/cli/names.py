"""Display names of agents, written on the command line as `Ours=mine.py:A:rate=1`."""

from collections.abc import Sequence
from pathlib import Path

NAME_HELP = "'Ours=mine.py:MyAgent' gives it a name for tables and figures."


def read_names(texts: Sequence[str]) -> list[str] | dict[str, str]:
    """The specs by name, or as they are if none has one. A spec without a name is its own."""
    pairs = [_name_and_spec(text) for text in texts]
    if all(name is None for name, _ in pairs):
        return list(texts)
    named: dict[str, str] = {}
    for name, spec in pairs:
        if (key := name or spec) in named:
            raise ValueError(f"two agents are named {key!r}")
        named[key] = spec
    return named


def _name_and_spec(text: str) -> tuple[str | None, str]:
    """The name ends at the last `=` before any colon, since a spec's own options follow one."""
    head = text.partition(":")[0]
    if "=" not in head or _is_python_file(head):
        return None, text
    # The spec's own path may hold an `=`, as in Ours=runs/lr=0.1/mine.py:A.
    signs = [place for place, char in enumerate(head) if char == "="]
    before_files = [place for place in signs if _is_python_file(head[place + 1 :])]
    end = before_files[0] if before_files else signs[-1]
    name, spec = text[:end].strip(), text[end + 1 :].strip()
    if not name or not spec:
        raise ValueError(f"a named agent is written as 'Ours=mine.py:MyAgent', got {text!r}")
    return name, spec


def _is_python_file(text: str) -> bool:
    return text.endswith(".py") and Path(text.strip()).expanduser().is_file()
