"""Random draws of its own for each run of a user's code, and for each copy of an agent."""

import copy
import pickle
import random
import sys
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from harmonic_env._warnings import warn_caller
from harmonic_env.lineups.reachable import Held, held_by

_Thing = TypeVar("_Thing")

_RUN_STREAM = 0x72756E73
_ONE_RUN_AT_A_TIME = threading.RLock()  # threads share the generators


class UsersRandomness:
    """The generators that some classes and functions hold, and the global ones of libraries.

    Args:
        keeps_keys: leave JAX's keys as they are. Code that is given a seed may fold it into one.
    """

    def __init__(self, code: Iterable[object], keeps_keys: bool = False) -> None:
        code = list(dict.fromkeys(code))
        shared = global_generators() if code else {}
        self._global = [Held(name, generator) for name, generator in shared.items()]
        self._held = [
            each
            for each in held_by(code)
            if is_generator(each.value) and not any(each.value is g for g in shared.values())
            if not _is_key(each.value) or (each.replace and not keeps_keys)
        ]

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """Each gets a stream that follows from `seed` alone, and its own back afterwards."""
        with ExitStack() as undo:
            if self._global:
                undo.enter_context(_ONE_RUN_AT_A_TIME)
                undo.enter_context(_entropy_from(seed))
            for path, source, replace in (*self._global, *self._held):
                stream = np.random.SeedSequence([seed, _RUN_STREAM, zlib.crc32(path.encode())])
                if replace and _is_key(source):
                    undo.callback(replace, source)
                    replace(_renewed(source, stream))
                else:
                    undo.callback(_set_state, source, _state(source))
                    _set_state(source, _state(_renewed(source, stream)))
            torch = sys.modules.get("torch")
            if self._global and torch:
                torch.cuda.manual_seed_all(seed % 2**64)
            yield
        if self._global and not torch and "torch" in sys.modules:
            warn_caller(
                "PyTorch was first imported during this run, too late for its global generator to "
                "follow the run's seed. Import it at the top of your file"
            )

    @property
    def holds_a_generator(self) -> bool:
        """Whether the code holds one of its own, beside the global ones."""
        return bool(self._held)

    @property
    def holds_a_seeded_one(self) -> bool:
        """Whether the code holds a generator that it has certainly given a seed."""
        return any(_entropy_is_the_systems(each.value) is False for each in self._held)

    def may_be_seeded_by_hand(self, states_before_import: bytes) -> bool:
        """False only if the code has left every generator to the system's entropy."""
        torch = sys.modules.get("torch")
        return bool(self._global) and (
            states_before_import != global_states()
            or bool(torch and torch.initial_seed() < 2**32)
            or not all(_entropy_is_the_systems(each.value) for each in self._held)
        )


@contextmanager
def _entropy_from(seed: int) -> Iterator[None]:
    """What NumPy asks the system for in this thread, as in `default_rng()`, follows from `seed`."""
    with _randbits_from(lambda count: 1):
        is_heeded = np.random.default_rng().random() == np.random.default_rng(1).random()
    if not is_heeded:
        warn_caller(
            f"with NumPy {np.__version__}, a default_rng() without a seed does not follow the "
            "run's seed. If your agent makes one, let it take a `seed` argument, and use that"
        )
    with _randbits_from(random.Random(f"entropy {seed}").getrandbits):
        yield


@contextmanager
def _randbits_from(source: Callable[[int], int]) -> Iterator[None]:
    """NumPy has no public way to do this, so the caller checks that it works."""
    members = getattr(sys.modules.get("numpy.random.bit_generator"), "__dict__", {})
    system, thread = members.get("randbits"), threading.get_ident()
    if system is None:
        yield
        return

    def randbits(count: int) -> int:
        return source(count) if threading.get_ident() == thread else int(system(count))

    members["randbits"] = randbits
    try:
        yield
    finally:
        members["randbits"] = system


def global_generators() -> dict[str, Any]:
    # The functions of both modules are methods of one hidden instance each.
    methods: dict[str, Any] = {"random": random.random, "numpy": np.random.rand}
    generators = {name: method.__self__ for name, method in methods.items()}
    if torch := sys.modules.get("torch"):
        generators["torch"] = torch.default_generator
    return generators


def global_states() -> bytes:
    return repr(random.getstate()).encode() + pickle.dumps(np.random.get_state())  # noqa: NPY002


def is_generator(thing: object) -> bool:
    if isinstance(thing, random.Random):
        return not isinstance(thing, random.SystemRandom)  # which has no state
    if isinstance(thing, np.random.RandomState):
        return _bit_generator_of(thing) is not None
    if isinstance(thing, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return True
    torch = sys.modules.get("torch")
    return bool(torch and isinstance(thing, torch.Generator)) or _is_key(thing)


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
        kind = _bit_generator_of(thing)
        return kind and type(thing)(kind(seed.spawn(1)[0]))
    if isinstance(thing, random.Random):
        generator = copy.copy(thing)
        generator.seed(_next_number(seed))
        return generator
    if torch and isinstance(thing, torch.Generator):
        return torch.Generator(thing.device).manual_seed(_next_number(seed))
    if not (jax and _is_key(thing)):
        return None
    if thing.dtype == np.uint32:
        return jax.numpy.asarray(_key_words(thing.shape, seed))
    words = _key_words(jax.random.key_data(thing).shape, seed)
    return jax.random.wrap_key_data(words, impl=jax.random.key_impl(thing))


def _bit_generator_of(state: np.random.RandomState) -> type[np.random.BitGenerator] | None:
    """Its class, if that is one of NumPy's own."""
    return getattr(np.random, state.get_state(legacy=False)["bit_generator"], None)


def _is_key(thing: Any) -> bool:
    """One of JAX's: typed, or a pair of words as `PRNGKey` makes them."""
    if not ((jax := sys.modules.get("jax")) and isinstance(thing, jax.Array)):
        return False
    is_typed = jax.dtypes.issubdtype(thing.dtype, jax.dtypes.prng_key)
    return bool(is_typed or (thing.dtype == np.uint32 and thing.shape[-1:] == (2,)))


def _state(source: Any) -> Any:
    source = getattr(source, "bit_generator", source)
    if isinstance(source, np.random.BitGenerator):
        return source.seed_seq, source.state  # `spawn` draws on the first
    if isinstance(source, np.random.SeedSequence):
        return source.state
    if isinstance(source, np.random.RandomState):
        return source.get_state(legacy=False)
    return source.getstate() if isinstance(source, random.Random) else source.get_state()


def _set_state(source: Any, state: Any) -> None:
    """In place, since the user's code may know it by many names."""
    source = getattr(source, "bit_generator", source)
    if isinstance(source, np.random.BitGenerator):
        type(source).__init__(source, state[0])
        source.state = state[1]
    elif isinstance(source, np.random.SeedSequence):
        type(source).__init__(source, **state)
    elif isinstance(source, random.Random):
        source.setstate(state)
    else:
        source.set_state(state)


def _entropy_is_the_systems(source: Any) -> bool | None:
    """NumPy takes 128 bits where it is given no seed. Of other generators it is not known."""
    sequence = getattr(getattr(source, "bit_generator", source), "seed_seq", source)
    entropy = getattr(sequence, "entropy", None)
    return None if entropy is None else isinstance(entropy, int) and entropy >= 2**64


def _next_number(seed: np.random.SeedSequence) -> int:
    return int(seed.spawn(1)[0].generate_state(1, np.uint64)[0])


def _key_words(
    shape: tuple[int, ...], seed: np.random.SeedSequence
) -> NDArray[np.unsignedinteger[Any]]:
    return seed.spawn(1)[0].generate_state(int(np.prod(shape))).reshape(shape)
