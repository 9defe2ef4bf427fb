"""A function as JAX has recorded it, which equals any other that computes the same."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

Leaves: TypeAlias = Sequence[jax.Array]  # a pytree's arrays

# They carry functions for taking derivatives, which nobody takes of a finished trace.
_WITH_DERIVATIVES = ("custom_jvp_call", "custom_vjp_call")


class Traced:
    """A function from arrays to a list of arrays. Calling it runs none of the user's Python.

    As a static argument of `jax.jit` it shares one compile with its equals. A cache by the user's
    function would miss a setting that has changed in their module, and never hit in a worker.

    Attributes:
        outputs: the shape and dtype of each array that it returns.
        fingerprint: of its operations and constants.
    """

    def __init__(self, function: Callable[..., Leaves], *inputs: Any) -> None:
        self._recorded, self.outputs = jax.make_jaxpr(function, return_shape=True)(*inputs)
        parts = list(_parts(self._recorded))
        self._callbacks: list[object] = [part for part in parts if callable(part)]
        text = repr([part for part in parts if not callable(part)])
        self.fingerprint = hashlib.sha256(text.encode()).digest()

    def __call__(self, *inputs: Any) -> Leaves:
        return tuple(jaxpr_as_fun(self._recorded)(*jax.tree.leaves(inputs)))

    def in_rows(self, *inputs: Any) -> Leaves:
        """Call it for each row, on the last axis of every array."""
        outputs: Leaves = jax.vmap(self, in_axes=-1, out_axes=-1)(*inputs)
        return outputs

    def uses_input(self, index: int) -> bool:
        program = self._recorded.jaxpr
        used = [*program.outvars, *(each for step in program.eqns for each in step.invars)]
        return any(each is program.invars[index] for each in used)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Traced):
            return False
        return self.fingerprint == other.fingerprint and self._callbacks == other._callbacks


def is_key(array: Any) -> bool:
    return hasattr(array, "dtype") and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)


def _parts(program: Any) -> Iterator[object]:
    """All that a jaxpr is made of. Its printed form leaves out the constants, and is slow."""
    yield from map(_checksum, getattr(program, "consts", ()))
    jaxpr = getattr(program, "jaxpr", program)
    places: dict[int, int] = {}

    def defined(variables: Sequence[Any]) -> list[str]:
        for each in variables:
            places.setdefault(id(each), len(places))
        return [f"{each.aval.dtype}{each.aval.shape}" for each in variables]

    def read(variables: Sequence[Any]) -> list[object]:
        return [_checksum(v.val) if hasattr(v, "val") else places[id(v)] for v in variables]

    yield defined(jaxpr.constvars), defined(jaxpr.invars)
    for step in jaxpr.eqns:
        yield step.primitive.name, read(step.invars), defined(step.outvars)
        for name, value in step.params.items():
            if not (callable(value) and step.primitive.name in _WITH_DERIVATIVES):
                yield name
                yield from _parts_of_parameter(value)
    yield read(jaxpr.outvars)


def _parts_of_parameter(value: object) -> Iterator[object]:
    if hasattr(value, "eqns"):
        yield from _parts(value)
    elif isinstance(value, tuple | list):
        yield len(value)
        for each in value:
            yield from _parts_of_parameter(each)
    elif isinstance(value, np.ndarray | jax.Array):
        yield _checksum(value)
    else:
        yield value


def _checksum(array: Any) -> tuple[str, bytes]:
    try:
        numbers = np.asarray(jax.random.key_data(array) if is_key(array) else array)
    except jax.errors.TracerArrayConversionError:
        problem = "an array has outlived the call that was given it"
        raise jax.errors.UnexpectedTracerError(problem) from None
    return numbers.dtype.str, hashlib.sha256(numbers.tobytes()).digest()
