"""Copies of an agent that draw independently of it, and of each other."""

import copy
import random
import sys
from typing import Any, TypeVar

import numpy as np

_Thing = TypeVar("_Thing")


def independent_copy(agent: _Thing, seed: np.random.SeedSequence) -> _Thing:
    """A deep copy in which every generator, however deep it lies, is a new one from `seed`."""
    memo: dict[int, Any] = {}
    twin = copy.deepcopy(agent, memo)
    originals = memo.get(id(memo), [])  # deepcopy keeps alive there all that it has copied
    renewed = {id(each): new for each in originals if (new := _renewed(each, seed)) is not None}
    return copy.deepcopy(agent, renewed) if renewed else twin


def _renewed(thing: Any, seed: np.random.SeedSequence) -> Any:
    """A source of randomness of the same kind from the next child of `seed`, or else None."""
    torch, jax = sys.modules.get("torch"), sys.modules.get("jax")
    if isinstance(thing, np.random.Generator):
        return type(thing)(_renewed(thing.bit_generator, seed))
    if isinstance(thing, np.random.BitGenerator):
        return type(thing)(seed.spawn(1)[0])
    if isinstance(thing, np.random.SeedSequence):
        return seed.spawn(1)[0]
    if isinstance(thing, np.random.RandomState):
        return type(thing)(np.random.MT19937(seed.spawn(1)[0]))
    if isinstance(thing, random.Random):
        generator = copy.copy(thing)
        generator.seed(_next_number(seed))
        return generator
    if torch and isinstance(thing, torch.Generator):
        return torch.Generator(thing.device).manual_seed(_next_number(seed))
    if jax and isinstance(thing, jax.Array):
        if jax.dtypes.issubdtype(thing.dtype, jax.dtypes.prng_key):
            words = _key_words(jax.random.key_data(thing).shape, seed)
            return jax.random.wrap_key_data(words, impl=jax.random.key_impl(thing))
        if thing.dtype == np.uint32 and thing.shape[-1:] == (2,):  # as PRNGKey makes them
            return jax.numpy.asarray(_key_words(thing.shape, seed))
    return None


def _next_number(seed: np.random.SeedSequence) -> int:
    return int(seed.spawn(1)[0].generate_state(1, np.uint64)[0])


def _key_words(shape: tuple[int, ...], seed: np.random.SeedSequence) -> Any:
    return seed.spawn(1)[0].generate_state(int(np.prod(shape))).reshape(shape)
