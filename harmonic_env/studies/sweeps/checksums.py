"""Telling whether a user's source has changed."""

import ast
import hashlib
import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress

from harmonic_env.lineups.registry import Factory
from harmonic_env.lineups.user_modules import sources_of
from harmonic_env.studies.sweeps.spelling import without_addresses


def without_partial(factory: Factory) -> Factory:
    return getattr(factory, "func", factory)


def describe_setup(setup: Callable[[], object] | None) -> str | None:
    """It may change the numbers, and so is part of what identifies a sweep."""
    if setup is None:
        return None
    name = getattr(without_partial(setup), "__name__", type(setup).__name__)
    bound = [getattr(setup, key, None) for key in ("args", "keywords")]  # of a functools.partial
    content = syntax_checksum(setup) + without_addresses(repr(bound))
    return f"{name} with the checksum {hashlib.sha256(content.encode()).hexdigest()[:12]}"


def syntax_checksum(factory: Factory) -> str:
    """Of the file that defines it, and of the user's modules that this imports."""
    factory = without_partial(factory)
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
    waiting: list[tuple[str, object]] = [("", tree)]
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


def _does_nothing(node: object) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_docstring or isinstance(node, ast.Pass)
