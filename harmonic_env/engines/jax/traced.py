"""A function as JAX has recorded it, which equals any other that computes the same."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeAlias

import jax
import numpy as np
from numpy.typing import NDArray

from harmonic_env._warnings import warn_caller
from harmonic_env.engines.jax import formulas, jaxprs

Leaves: TypeAlias = Sequence[jax.Array]  # a pytree's arrays


class Traced(ABC):
    """A function from arrays to a list of arrays. Calling it runs none of the user's Python.

    As a static argument of `jax.jit` it shares one compile with its equals. A cache by the user's
    function would miss a setting that has changed in their module, and never hit in a worker.

    Attributes:
        outputs: the shape and dtype of each array that it returns.
        fingerprint: of its operations and constants.
    """

    outputs: list[jax.ShapeDtypeStruct]
    fingerprint: bytes

    @abstractmethod
    def __call__(self, *inputs: Any) -> Leaves: ...

    @abstractmethod
    def formula(self, known: Sequence[NDArray[Any] | None]) -> bytes | None:
        """That of `formulas`, or None if it cannot be told."""

    def in_rows(self, *inputs: Any) -> Leaves:
        """Call it for each row, on the last axis of every array."""
        outputs: Leaves = jax.vmap(self, in_axes=-1, out_axes=-1)(*inputs)
        return outputs


def trace(function: Callable[..., Leaves], *inputs: Any) -> Traced:
    """The inputs are pytrees of shapes."""
    kind = _Readable if can_read_jaxprs() else _Opaque
    return kind(partial(function), *inputs)  # a new function, of which JAX has cached no trace


class _Readable(Traced):
    def __init__(self, function: Callable[..., Leaves], *inputs: Any) -> None:
        self._recorded, self.outputs = jax.make_jaxpr(function, return_shape=True)(*inputs)
        parts = list(jaxprs.parts(self._recorded))
        self._callbacks: list[object] = [part for part in parts if callable(part)]
        self.fingerprint = jaxprs.digest([part for part in parts if not callable(part)])

    def __call__(self, *inputs: Any) -> Leaves:
        return tuple(jaxprs.replay(self._recorded, *inputs))

    def formula(self, known: Sequence[NDArray[Any] | None]) -> bytes | None:
        try:
            formula = formulas.formula(self._recorded, known)
        except (AttributeError, KeyError, TypeError, ValueError):  # JAX has changed an operation
            _warn_of_compiles()
            return None
        # Nothing tells what a new callback computes, or whether it holds on to a traced option.
        return jaxprs.digest(formula, list(map(id, self._callbacks)))

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Readable):
            return False
        return self.fingerprint == other.fingerprint and self._callbacks == other._callbacks


class _Opaque(Traced):
    """Made with JAX's stable functions alone. It equals only itself, so it shares no compile."""

    def __init__(self, function: Callable[..., Leaves], *inputs: Any) -> None:
        shapes, structure = jax.tree.flatten(inputs)
        self._replay, _ = jax.closure_convert(
            lambda *leaves: function(*jax.tree.unflatten(structure, leaves)), *shapes
        )
        self.outputs = jax.eval_shape(self._replay, *shapes)
        self.fingerprint = jaxprs.digest(jax.jit(self._replay).lower(*shapes).as_text())

    def __call__(self, *inputs: Any) -> Leaves:
        return tuple(self._replay(*jax.tree.leaves(inputs)))

    def formula(self, known: Sequence[NDArray[Any] | None]) -> None:
        return None


@cache
def can_read_jaxprs() -> bool:
    """Tried out, since a field that has moved could also hide a constant without any error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)
            if _tells_constants_apart():
                return True
    except Exception:  # whatever a later JAX raises
        pass
    _warn_of_compiles()
    return False


def _tells_constants_apart() -> bool:
    def sample(plain: float, outer: float, inner: float) -> _Readable:
        nested = jax.jit(lambda x: x * np.full(2, inner))
        return _Readable(lambda x: [nested(x * plain + np.full(2, outer))], shape)

    shape = jax.ShapeDtypeStruct((2,), np.float32)
    first, *others = (sample(*each) for each in [(2, 2, 2), (3, 2, 2), (2, 3, 2), (2, 2, 3)])
    replayed = _Readable(lambda x: first(x), shape)
    if first != sample(2, 2, 2) or first in others or first.formula(()) != replayed.formula(()):
        return False
    return all(first.formula(()) != other.formula(()) for other in others)


@cache
def _warn_of_compiles() -> None:
    warn_caller(
        f"harmonic-env cannot read the traces of JAX {jax.__version__}, so a jax_agent is compiled "
        "more often. The numbers are the same. For speed, update harmonic-env or use JAX 0.10"
    )
