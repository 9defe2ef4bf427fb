"""Telling whether a user's code has changed. A folder keeps the rule that it was begun with."""

import ast
import hashlib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from harmonic_env.lineups import plugins
from harmonic_env.lineups.specs import AgentSpec
from harmonic_env.lineups.user_modules import sources_of
from harmonic_env.studies.sweeps import format_1


def code_checksum(spec: AgentSpec, version: int) -> str:
    """By the rule of a format version: 1 and 2 read the files' bytes, and 3 their syntax."""
    rules: dict[int, Callable[[Any], str]] = {
        1: format_1.code_checksum,
        2: plugins.code_checksum,
        3: _syntax_checksum,
    }
    return "".join(map(rules[version], spec.users_code))


def describe_setup(setup: Callable[[], object] | None) -> str | None:
    """It may change the numbers, and so is part of what identifies a sweep."""
    if setup is None:
        return None
    name = getattr(getattr(setup, "func", setup), "__name__", type(setup).__name__)
    bound = [getattr(setup, key, None) for key in ("args", "keywords")]  # of a functools.partial
    content = _syntax_checksum(setup) + re.sub(r" at 0x\w+", "", repr(bound))
    return f"{name} with the checksum {hashlib.sha256(content.encode()).hexdigest()[:12]}"


def _syntax_checksum(factory: Any) -> str:
    factory = getattr(factory, "func", factory)  # sees through functools.partial
    found = sources_of([str(getattr(factory, "__module__", ""))])
    sources = [source.code for source in found.values() if source.file]
    if not sources:  # as for a class in the running script
        with suppress(OSError, TypeError):  # typed at a prompt, or built in
            sources = [textwrap.dedent(inspect.getsource(factory)).encode()]
    return hashlib.sha256(b"\0".join(sorted(map(_syntax, sources)))).hexdigest()


def _syntax(source: bytes) -> bytes:
    """The code without its comments, docstrings and layout."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # such as the line of a lambda within a longer statement
        return source
    return "\n".join(_nodes(tree)).encode(errors="backslashreplace")


def _nodes(tree: ast.AST) -> Iterator[str]:
    """Unlike `ast.dump`, it leaves out empty fields, which each release of Python adds to."""
    waiting: list[tuple[str, Any]] = [("", tree)]
    while waiting:
        field, node = waiting.pop()
        if isinstance(node, ast.AST):
            children = [
                (name, child)
                for name, value in ast.iter_fields(node)
                if value is not None and name != "kind"  # which is the u of u"text"
                for child in (value if isinstance(value, list) else [value])
                if not _does_nothing(child)
            ]
            yield f"{field} {type(node).__name__} {len(children)}"
            waiting += children
        else:
            yield f"{field} {node!a}"


def _does_nothing(node: Any) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Pass)
