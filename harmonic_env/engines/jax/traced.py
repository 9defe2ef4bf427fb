"""A function as JAX has recorded it, which equals any other that computes the same."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import jax
import numpy as np

Leaves: TypeAlias = Sequence[jax.Array]  # a pytree's arrays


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
        checksum = hashlib.sha256(str(self._recorded).encode())
        for constant in _constants(self._recorded):
            checksum.update(as_numbers(constant).tobytes())
        self.fingerprint = checksum.digest()

    def __call__(self, *inputs: Any) -> Leaves:
        program, constants = self._recorded.jaxpr, self._recorded.consts
        return tuple(jax.core.eval_jaxpr(program, constants, *jax.tree.leaves(inputs)))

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
        return isinstance(other, Traced) and self.fingerprint == other.fingerprint


def is_key(array: Any) -> bool:
    return hasattr(array, "dtype") and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)


def as_numbers(array: Any) -> np.ndarray[Any, Any]:
    if isinstance(array, jax.core.Tracer):  # kept from an earlier call
        raise jax.errors.UnexpectedTracerError("an array has outlived the call that was given it")
    return np.asarray(jax.random.key_data(array) if is_key(array) else array)


def _constants(program: Any) -> Iterator[Any]:
    """The arrays that a jaxpr's text leaves out, also those of the jaxprs inside it."""
    yield from getattr(program, "consts", ())
    for step in program.eqns:
        yield from (each.val for each in step.invars if np.ndim(getattr(each, "val", 0)))
        for parameter in step.params.values():
            for inner in parameter if isinstance(parameter, tuple) else [parameter]:
                if hasattr(inner, "eqns"):
                    yield from _constants(inner)
