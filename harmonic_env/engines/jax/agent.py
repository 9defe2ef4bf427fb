"""`jax_agent`: three pure functions as an agent class."""

import inspect
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env._arguments import check_options, listed, signature_of, whole_number
from harmonic_env.engines.jax.recipe import SEED, START, Factory, Recipe
from harmonic_env.envs.feedback import checked_kind
from harmonic_env.games.shapes import Array
from harmonic_env.games.validation import plain_array

if TYPE_CHECKING:
    from harmonic_env.engines.jax.learner import Learner

_BATCH_SIZE = "batch_size"
_KEYWORD_ONLY = inspect.Parameter.KEYWORD_ONLY


class JaxAgent:
    """What every class from `jax_agent` is made of."""

    batched = True
    _signature: ClassVar[inspect.Signature]  # of the user's function

    def __init__(
        self,
        action_count: int,
        *arguments: Any,
        seed: int | Sequence[int] | None = None,
        batch_size: int | None = None,
        **keywords: Any,
    ) -> None:
        from harmonic_env.engines.jax.learner import Learner

        action_count = whole_number(action_count, "the action count", 1)
        options = _options(type(self), self._signature, arguments, keywords)
        start = None if options.get(START) is None else plain_array(options.pop(START))
        rows = _row_count(batch_size, seed, start)
        by_row: dict[str, NDArray[Any]] = {SEED: _seeds(seed, rows or 1)}
        if start is not None:
            by_row[START] = _starts(start, rows or 1, action_count)
        takes_seed = SEED in self._signature.parameters
        self._has_rows = rows is not None
        self._learner = Learner(Recipe(type(self), action_count, options, by_row, takes_seed))

    @property
    def settings(self) -> dict[str, Any]:
        """Its options, which are stored with a run."""
        return {name: each for name, each in self._learner.recipe.options.items() if name != START}

    @property
    def state(self) -> Any:
        """The rule's state as play has left it, in NumPy arrays. A batch has the rows first."""
        return self._learner.state_tree(self._has_rows)

    def act(self) -> Array:
        weights = self._learner.act().T
        return weights if self._has_rows else weights[0]

    def observe(self, observation: ArrayLike, reward: ArrayLike) -> None:
        seen, earned = np.array(observation, np.float64), np.array(reward, np.float64)
        if seen.ndim == 2:
            seat_in_rows(self, len(seen))
        rows = self._learner.recipe.rows
        if seen.shape[:-1] != earned.shape or earned.size != rows or seen.ndim not in (1, 2):
            raise ValueError(
                f"expected an observation and a reward for each of {rows:,} rows, got shapes "
                f"{seen.shape} and {earned.shape}"
            )
        self._learner.update(seen.reshape(rows, -1).T, earned.reshape(rows))


@overload
def jax_agent(factory: Factory, /) -> type[JaxAgent]: ...
@overload
def jax_agent(*, usable_feedback: str | Sequence[str]) -> Callable[[Factory], type[JaxAgent]]: ...
def jax_agent(
    factory: Factory | None = None, /, *, usable_feedback: str | Sequence[str] | None = None
) -> type[JaxAgent] | Callable[[Factory], type[JaxAgent]]:
    """Make an agent class of a function that returns three pure JAX functions, for one game.

        init(key) → state                           any pytree
        act(state) → strategy                       one weight an action
        update(state, observation, reward) → state

    The class is batched, and plays wherever one does. When every seat of a dense game has such an
    agent, `engine="auto"` compiles whole rounds. The functions run in float64, whatever JAX's own
    setting.

    It is called as the function is, action count first, and also takes:

    - `seed`: one, or one a row. `init` gets `jax.random.key(seed)`, and other rows other keys.
    - `batch_size`: the number of rows. An agent made without one plays one game, and in a batch
      each row goes on from a copy of its state.

    A function that takes `start` gets its row's first strategy, or None. Options that are floats
    are traced, so that all their values share one compile. One stays a plain float if tracing would
    change what the rule computes. An agent's `state` is the pytree as play has left it.

    Args:
        factory: takes the action count and any options, and returns `init, act, update`.
        usable_feedback: the kinds of feedback that the rule can learn from. Others are refused.
    """
    if factory is None:
        return partial(_agent_class, usable_feedback=usable_feedback)
    return _agent_class(factory, usable_feedback)


def _agent_class(factory: Factory, usable_feedback: str | Sequence[str] | None) -> type[JaxAgent]:
    if not inspect.isfunction(factory):
        raise TypeError(
            "jax_agent goes above a function that takes the action count and returns init, act, "
            f"update; got {type(factory).__name__}{optimizer_hint(factory)}"
        )
    if find_spec("jax") is None:
        raise ModuleNotFoundError("jax_agent needs JAX: pip install jax", name="jax")
    signature = _plain_signature(factory)
    members: dict[str, object] = {
        "__module__": factory.__module__,
        "__qualname__": factory.__qualname__,
        "__doc__": factory.__doc__,
        "__signature__": _class_signature(signature),
        "__wrapped__": factory,
        "_signature": signature,
    }
    if usable_feedback is not None:
        members["usable_feedback"] = tuple(map(checked_kind, listed(usable_feedback)))
    return type(factory.__name__, (JaxAgent,), members)


def _plain_signature(factory: Factory) -> inspect.Signature:
    """Without the annotations, which need not survive a pickle."""
    parameters = [
        each.replace(annotation=each.empty) for each in signature_of(factory).parameters.values()
    ]
    name = factory.__name__
    if not parameters or parameters[0].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
        raise TypeError(f"{name} must take the action count as its first argument")
    for each in parameters[1:]:
        if each.kind in (each.POSITIONAL_ONLY, each.VAR_POSITIONAL):
            raise TypeError(f"{name}'s options need names, which {each} does not give them")
        if each.name == _BATCH_SIZE:
            raise TypeError(
                f"{name} plays one game, and batch_size is the number of games: rename its option"
            )
    return inspect.Signature(parameters)


def _class_signature(signature: inspect.Signature) -> inspect.Signature:
    """Line-ups give an agent those of their arguments that its signature names."""
    own = [each for each in signature.parameters.values() if each.name != SEED]
    ours = [inspect.Parameter(name, _KEYWORD_ONLY, default=None) for name in (SEED, _BATCH_SIZE)]
    return inspect.Signature(sorted(own + ours, key=lambda each: each.kind))


def _options(
    kind: type, signature: inspect.Signature, arguments: Sequence[Any], keywords: dict[str, Any]
) -> dict[str, Any]:
    """All that the factory takes but the action count and the seed, by name, with the defaults."""
    _, *parameters = (each for each in signature.parameters.values() if each.name != SEED)
    rest = next((each.name for each in parameters if each.kind is each.VAR_KEYWORD), None)
    if rest is None:
        if START in keywords and START not in signature.parameters:
            raise TypeError(
                f"{kind.__name__} takes no start: give its function a parameter `start=None`, "
                "from which init makes the first state"
            )
        check_options(keywords, [each.name for each in parameters], kind.__name__)
    bound = inspect.Signature(parameters).bind(*arguments, **keywords)
    bound.apply_defaults()
    options = dict(bound.arguments)
    if rest is not None:
        options |= options.pop(rest)
    return options


def _row_count(batch_size: int | None, seed: Any, start: Array | None) -> int | None:
    if batch_size is not None:
        return whole_number(batch_size, "batch_size", 1)
    if np.ndim(seed):
        return whole_number(len(seed), "the number of seeds", 1)
    return len(start) if start is not None and start.ndim == 2 else None


def _seeds(seed: Any, rows: int) -> NDArray[np.int64]:
    if seed is None:
        seed = np.random.default_rng().integers(2**32)
    if isinstance(seed, numbers.Number) or not np.ndim(seed):
        # A key has two words, of which a seed of 32 bits fills one. The other tells the rows apart.
        return whole_number(seed, "the seed", 0) % 2**62 + (np.arange(rows, dtype=np.int64) << 32)
    if len(seed) != rows:
        raise ValueError(f"expected one seed, or one for each of {rows:,} rows, got {len(seed):,}")
    return np.array([whole_number(each, "a seed", 0) % 2**62 for each in seed], np.int64)


def _starts(start: Array, rows: int, action_count: int) -> Array:
    if start.shape not in ((action_count,), (rows, action_count)):
        raise ValueError(
            f"a start has one weight for each of {action_count} actions, got shape {start.shape}"
        )
    starts = np.array(np.broadcast_to(start, (rows, action_count)).T, np.float64)
    totals = starts.sum(axis=0)
    if not (starts.min() >= 0 and totals.min() > 0 and np.isfinite(totals).all()):
        raise ValueError(f"a start has finite weights that are not negative, got {start!r:.80}")
    normalised: Array = starts / totals
    return normalised


# The contract with the engine and with line-ups.


def is_jax_agent(agent: object) -> bool:
    """Whether it is a class from `jax_agent`, a `functools.partial` of one, or an instance."""
    agent = agent.func if isinstance(agent, partial) else agent
    return issubclass(agent if isinstance(agent, type) else type(agent), JaxAgent)


def learner_of(agent: JaxAgent) -> "Learner":
    return agent._learner


def rows_of(agent: JaxAgent) -> int | None:
    """None if it was made for one game, and has been in no batch."""
    return agent._learner.recipe.rows if agent._has_rows else None


def seat_in_rows(agent: JaxAgent, rows: int) -> None:
    """An agent that was made for one game goes on in each row."""
    if not agent._has_rows:
        agent._learner.copy_to(rows)
        agent._has_rows = True


def optimizer_hint(thing: object) -> str:
    """What to add to the error for something that is no agent, if `jax_agent` could make it one."""
    if all(callable(getattr(thing, name, None)) for name in ("init", "update")):
        return (
            ". An optax optimizer is not yet an agent: it has no parameters, and plays no "
            "strategy. @he.jax_agent makes one of it in a few lines: see docs/jax.md"
        )
    names = [getattr(each, "__name__", "") for each in thing] if isinstance(thing, tuple) else []
    if names == ["init", "act", "update"]:
        return ". Write @he.jax_agent above the function that returns init, act and update"
    return ""
