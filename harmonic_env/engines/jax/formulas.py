"""What a jaxpr computes, in a form that is the same whether a number was traced or a plain float.

Equal formulas prove that two jaxprs agree on every input, which trial rounds cannot: an option may
first matter in round 10,000. Unequal formulas prove nothing.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env.engines.jax.jaxprs import checksum, digest, is_key, parameters

Term: TypeAlias = NDArray[Any] | bytes  # a known value, or a digest of how it is computed

# What Python works out by itself for a plain float, and JAX records for a traced one.
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.abs,
    "pow": np.float_power,
    "integer_pow": np.float_power,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}
_MIRRORED = {"gt": "lt", "ge": "le"}  # Python turns `0.5 < array` into `array > 0.5`
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr", "custom_vjp_call": "call_jaxpr"}


def formula(program: Any, known: Sequence[NDArray[Any] | None]) -> bytes:
    """With those of the first inputs that are `known` put in. It leaves out callbacks."""
    inputs = _unknowns(len(program.jaxpr.invars), depth=0)
    for place, value in enumerate(known):
        if value is not None:
            inputs[place] = value
    with np.errstate(all="ignore"):
        return _joined(_outputs(program, inputs, depth=0))


def _outputs(program: Any, inputs: Sequence[Term], depth: int) -> list[Term]:
    """`depth` counts the loops around it, so that each loop's variables have names of their own."""
    jaxpr = program.jaxpr
    given = [*map(_constant, program.consts), *inputs]
    terms = dict(zip(map(id, [*jaxpr.constvars, *jaxpr.invars]), given, strict=True))

    def read(variables: Sequence[Any]) -> list[Term]:
        return [
            np.asarray(each.val, each.aval.dtype) if hasattr(each, "val") else terms[id(each)]
            for each in variables
        ]

    for step in jaxpr.eqns:
        results = _results(step, read(step.invars), depth)
        terms.update(zip(map(id, step.outvars), results, strict=True))
    return read(jaxpr.outvars)


def _results(step: Any, operands: list[Term], depth: int) -> list[Term]:
    name = step.primitive.name
    if name in _CALLS:
        return _outputs(step.params[_CALLS[name]], operands, depth)
    if name in _MIRRORED:
        name, operands = _MIRRORED[name], operands[::-1]
    if (value := _worked_out(name, step, operands)) is not None:
        return [value]
    if name in _CONTROL_FLOW:
        how = _CONTROL_FLOW[name](step.params, operands, depth)
    else:
        settings = [each for each in parameters(step) if not callable(each)]
        how = digest(settings, _joined(operands))
    return [
        digest(name, how, place, each.aval.dtype, each.aval.shape)
        for place, each in enumerate(step.outvars)
    ]


def _worked_out(name: str, step: Any, operands: list[Term]) -> Term | None:
    values = [each for each in operands if isinstance(each, np.ndarray)]
    if name == "convert_element_type":
        dtype = step.outvars[0].aval.dtype
        if dtype == step.invars[0].aval.dtype:
            return operands[0]
        return values[0].astype(dtype) if values else None
    if name not in _ARITHMETIC or len(values) < len(operands) or values[0].dtype != np.float64:
        return None
    if name == "integer_pow":
        values.append(step.params["y"])
    return np.asarray(_ARITHMETIC[name](*values), step.outvars[0].aval.dtype)


# A loop or a branch takes a traced option as one more operand, and has a plain one written inside.


def _cond(settings: dict[str, Any], operands: list[Term], depth: int) -> bytes:
    index, *shared = operands
    branches = [_joined(_outputs(branch, shared, depth)) for branch in settings["branches"]]
    return _joined([index, *branches])


def _scan(settings: dict[str, Any], operands: list[Term], depth: int) -> bytes:
    if "ft_in" in settings:  # as in JAX 0.12
        constants, carried, _ = map(len, settings["ft_in"].unpack())
    else:
        constants, carried = settings["num_consts"], settings["num_carry"]
    fixed, moving = operands[:constants], operands[constants:]
    body = _loop_body(settings["jaxpr"], fixed, len(moving), depth)
    order = [settings["length"], settings["reverse"], carried]
    return digest(order, body, _joined(moving))


def _while(settings: dict[str, Any], operands: list[Term], depth: int) -> bytes:
    middle = settings["cond_nconsts"]
    end = middle + settings["body_nconsts"]
    moving = operands[end:]
    test = _loop_body(settings["cond_jaxpr"], operands[:middle], len(moving), depth)
    body = _loop_body(settings["body_jaxpr"], operands[middle:end], len(moving), depth)
    return digest(test, body, _joined(moving))


_CONTROL_FLOW = {"cond": _cond, "scan": _scan, "while": _while}


def _loop_body(program: Any, fixed: list[Term], moving: int, depth: int) -> bytes:
    return _joined(_outputs(program, fixed + _unknowns(moving, depth + 1), depth + 1))


def _unknowns(count: int, depth: int) -> list[Term]:
    return [digest("unknown", depth, place) for place in range(count)]


def _constant(array: Any) -> Term:
    return digest(checksum(array)) if is_key(array) else np.asarray(array)


def _joined(terms: Sequence[Term]) -> bytes:
    return digest([each if isinstance(each, bytes) else checksum(each) for each in terms])
