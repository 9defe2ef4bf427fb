"""Reading and replaying a jaxpr, JAX's record of a function. JAX does not promise how that is done.

So this module and `formulas` are used only where `traced.can_read_jaxprs` has seen them work.
"""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

# They carry functions for taking derivatives, which nobody takes of a finished trace.
_WITH_DERIVATIVES = ("custom_jvp_call", "custom_vjp_call")


def replay(program: Any, *inputs: Any) -> Sequence[jax.Array]:
    from jax.extend.core import jaxpr_as_fun

    outputs: Sequence[jax.Array] = jaxpr_as_fun(program)(*jax.tree.leaves(inputs))
    return outputs


def parts(program: Any) -> Iterator[object]:
    """All that a jaxpr is made of. Its printed form leaves out the constants, and is slow."""
    yield from map(checksum, getattr(program, "consts", ()))
    jaxpr = getattr(program, "jaxpr", program)
    places: dict[int, int] = {}

    def defined(variables: Sequence[Any]) -> list[str]:
        for each in variables:
            places.setdefault(id(each), len(places))
        return [f"{each.aval.dtype}{each.aval.shape}" for each in variables]

    def read(variables: Sequence[Any]) -> list[object]:
        return [checksum(v.val) if hasattr(v, "val") else places[id(v)] for v in variables]

    yield defined(jaxpr.constvars), defined(jaxpr.invars)
    for step in jaxpr.eqns:
        yield step.primitive.name, read(step.invars), defined(step.outvars)
        yield from parameters(step)
    yield read(jaxpr.outvars)


def parameters(step: Any) -> Iterator[object]:
    """Those of one operation, which may be Python functions that it calls."""
    for name, value in step.params.items():
        if not (callable(value) and step.primitive.name in _WITH_DERIVATIVES):
            yield name
            yield from _parts_of_parameter(value)


def _parts_of_parameter(value: object) -> Iterator[object]:
    if hasattr(value, "eqns"):
        yield from parts(value)
    elif isinstance(value, tuple | list):
        yield len(value)
        for each in value:
            yield from _parts_of_parameter(each)
    elif isinstance(value, np.ndarray | jax.Array):
        yield checksum(value)
    else:
        yield value


def checksum(array: Any) -> tuple[str, tuple[int, ...], bytes]:
    try:
        numbers = np.asarray(jax.random.key_data(array) if is_key(array) else array)
    except jax.errors.TracerArrayConversionError:
        problem = "an array has outlived the call that was given it"
        raise jax.errors.UnexpectedTracerError(problem) from None
    return numbers.dtype.str, numbers.shape, hashlib.sha256(numbers.tobytes()).digest()


def digest(*things: object) -> bytes:
    return hashlib.sha256(repr(things).encode()).digest()


def is_key(array: Any) -> bool:
    return hasattr(array, "dtype") and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key)
