"""From a user's three functions to a checked rule, with as many options traced as can be."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from harmonic_env.engines.jax.jaxprs import is_key
from harmonic_env.engines.jax.recipe import SEED, Function, Recipe, RuleError
from harmonic_env.engines.jax.traced import Leaves, Traced, can_read_jaxprs, trace

Functions = tuple[Function, Function, Function]

_BE_PURE = (
    "JAX calls it once and replays that, so keep all that changes in the state that update "
    "returns, and draw with jax.random from the key that init is given"
)
_NEEDS_VALUES = (
    jax.errors.ConcretizationTypeError,
    jax.errors.TracerArrayConversionError,
    jax.errors.TracerIntegerConversionError,
    jax.errors.NonConcreteBooleanIndexError,
)

_MOST_REMEMBERED = 256

_known_to_be_pure: set[object] = set()
_traced_by_plain: dict[object, "Rule"] = {}


class Rule(NamedTuple):
    """Each function takes one row's `Recipe.numbers` first, and knows the state by its leaves.

    Attributes:
        update: None as long as the size of an observation is unknown.
        structure: the state's pytree.
        leaves: the shape and dtype of each array in the state, as `update` leaves it.
        traced: the arguments whose values are not compiled in.
    """

    init: Traced
    act: Traced
    update: Traced | None
    structure: Any
    leaves: list[jax.ShapeDtypeStruct]
    traced: frozenset[str]

    def steps(self) -> dict[str, Traced]:
        steps = {"init": self.init, "act": self.act}
        return steps if self.update is None else steps | {"update": self.update}

    def fingerprints(self) -> dict[str, bytes]:
        return {name: step.fingerprint for name, step in self.steps().items()}

    def formulas(self, recipe: Recipe, known: Collection[str]) -> list[bytes | None] | None:
        """What it computes, given the first row's `known` numbers. None if that cannot be told."""
        values = [
            by_row[..., 0] if name in known else None
            for name, by_row in sorted(recipe.numbers().items())  # as JAX orders a dict
        ]
        formulas = [step.formula(values) for step in self.steps().values()]
        return None if None in formulas else formulas

    def adopt(self, state: Leaves) -> Leaves:
        """A count that began as the integer 0 may turn out to be a sum of floats."""
        return tuple(
            leaf if leaf.dtype == wanted.dtype else np.asarray(leaf, wanted.dtype)
            for leaf, wanted in zip(state, self.leaves, strict=True)
        )


def trace_rule(recipe: Recipe, observation_size: int | None) -> Rule:
    """Call this, and the rule, in float64. It raises a `RuleError` that says what is wrong."""
    can_read_jaxprs()  # its warning is no fault of the rule's
    plain = _with_plain_options(recipe, observation_size)
    rule = _remembered_with_traced_options(recipe, observation_size, plain)
    identity = (recipe.factory.__code__, *rule.fingerprints().values())
    if identity not in _known_to_be_pure:
        _check_purity(recipe, observation_size)
        _known_to_be_pure.add(identity)
    return rule


def _with_plain_options(recipe: Recipe, observation_size: int | None) -> Rule:
    """The rule as it is written. Only its seed and start are traced, if they can be."""
    try:
        rule = _trace(recipe, observation_size, recipe.by_row)
    except RuleError:
        _check_purity(recipe, observation_size)
        rule = _trace(recipe, observation_size, ())
        for name in recipe.by_row:
            with suppress(RuleError):
                rule = _trace(recipe, observation_size, rule.traced | {name})
    for name in recipe.taken_by_row():
        if name in rule.traced and _ignores(recipe, observation_size, rule, name):
            untraced = _trace(recipe, observation_size, rule.traced - {name})
            if untraced.formulas(recipe, ()) != rule.formulas(recipe, ()):  # it asked for its type
                rule = untraced
    for name in recipe.differing(recipe.by_row.keys() - rule.traced):
        instead = "the key that init is given" if name == SEED else "jax.numpy on it"
        raise RuleError(
            f"each row has a `{name}` of its own, which NumPy and Python's `if` cannot read: "
            f"use {instead}"
        )
    return rule


def _remembered_with_traced_options(
    recipe: Recipe, observation_size: int | None, plain: Rule
) -> Rule:
    """A sweep meets each setting in many games. The plain trace shows any change to the rule."""
    floats = tuple((name, value.hex()) for name, value in sorted(recipe.floats().items()))
    key = (recipe.factory.__code__, floats, plain.traced, *plain.steps().values())
    rule = _traced_by_plain.get(key) or _with_traced_options(recipe, observation_size, plain)
    if len(_traced_by_plain) >= _MOST_REMEMBERED:
        _traced_by_plain.clear()
    _traced_by_plain[key] = rule
    return rule._replace(structure=plain.structure)


def _with_traced_options(recipe: Recipe, observation_size: int | None, plain: Rule) -> Rule:
    """An option stays a plain float unless the rule computes just the same with it traced.

    A rule may branch on it, ask for its type, or catch the error of `float(rate)`.
    """
    options = set(recipe.floats())
    wanted = plain.formulas(recipe, options) if options else None
    if wanted is None:
        return plain

    def faithful(traced: Collection[str]) -> Rule | None:
        try:
            rule = _trace(recipe, observation_size, traced)
        except RuleError:
            return None
        return rule if rule.formulas(recipe, options) == wanted else None

    if whole := faithful(plain.traced | options):
        return whole
    rule = plain
    for name in sorted(options):
        rule = faithful(rule.traced | {name}) or rule
    return rule


def _ignores(recipe: Recipe, observation_size: int | None, rule: Rule, name: str) -> bool:
    """Whether the rule computes the same when this argument of the user's function is another."""

    def functions(numbers: dict[str, jax.Array]) -> Functions:
        traced = {each: numbers[each] for each in rule.traced}
        return recipe.functions(traced | {name: numbers[name] + 1})

    other = _Tracing(recipe, functions).rule(observation_size, rule.traced)
    return other.formulas(recipe, ()) == rule.formulas(recipe, ())


def _trace(recipe: Recipe, observation_size: int | None, traced: Collection[str]) -> Rule:
    def functions(numbers: dict[str, jax.Array]) -> Functions:
        return recipe.functions({name: numbers[name] for name in traced})

    return _Tracing(recipe, functions).rule(observation_size, frozenset(traced))


def _check_purity(recipe: Recipe, observation_size: int | None) -> None:
    """Pure functions do the same when they are called again, and when they are made again."""

    def fingerprints(functions: Functions) -> dict[str, bytes]:
        with jax.checking_leaks():
            rule = _Tracing(recipe, lambda _: functions).rule(observation_size, frozenset())
        return rule.fingerprints()

    functions = recipe.functions({})
    first, again = fingerprints(functions), fingerprints(functions)
    made_again = fingerprints(recipe.functions({}))
    for name in first:
        if first[name] != again[name]:
            raise RuleError(
                f"{name} is not pure: it did something else when called again. {_BE_PURE}"
            )
    if first != made_again:
        raise RuleError(
            f"{recipe.factory.__name__} is not pure: called again, it made other functions. Draw "
            "inside init, with jax.random from the key that it is given"
        )


class _Tracing:
    """One pass over the three functions, which checks what each returns."""

    def __init__(
        self, recipe: Recipe, functions: Callable[[dict[str, jax.Array]], Functions]
    ) -> None:
        self._functions, self._action_count = functions, recipe.action_count
        self._numbers = {
            name: jax.ShapeDtypeStruct(each.shape[:-1], each.dtype, weak_type=each.ndim == 1)
            for name, each in recipe.numbers().items()
        }
        self._structure: Any = None

    def rule(self, observation_size: int | None, traced: frozenset[str]) -> Rule:
        with _explained("init"):
            init = trace(self._init, self._numbers)
        leaves, update = init.outputs, None
        if observation_size is not None:
            feedback = [jax.ShapeDtypeStruct(s, np.float64) for s in ((observation_size,), ())]
            while update is None or _dtypes(update.outputs) != _dtypes(leaves):
                leaves = leaves if update is None else update.outputs
                with _explained("update"):
                    update = trace(self._update, self._numbers, leaves, *feedback)
        with _explained("act"):
            act = trace(self._act, self._numbers, leaves)
        return Rule(init, act, update, self._structure, leaves, traced)

    def _init(self, numbers: dict[str, jax.Array]) -> Leaves:
        init, _, _ = self._functions(numbers)
        leaves, self._structure = jax.tree.flatten(init(jax.random.key(numbers[SEED])))
        return list(map(_in_full_precision, leaves))

    def _act(self, numbers: dict[str, jax.Array], leaves: Leaves) -> Leaves:
        _, act, _ = self._functions(numbers)
        state = jax.tree.unflatten(self._structure, leaves)
        returned = act(state)
        if list(map(id, jax.tree.leaves(state))) != list(map(id, leaves)):
            raise RuleError(f"act is not pure: it changes the state that it is given. {_BE_PURE}")
        wanted = f"act must return a strategy, one weight for each of {self._action_count} actions"
        try:
            weights = jnp.asarray(returned)
        except (TypeError, ValueError):
            raise RuleError(f"{wanted}, but returned a {type(returned).__name__}") from None
        if weights.shape != (self._action_count,) or jnp.iscomplexobj(weights):
            raise RuleError(
                f"{wanted}, but returned {weights.dtype} of shape {weights.shape}. It plays one "
                "game, and the environment draws the action"
            )
        return [weights.astype(np.float64)]

    def _update(
        self, numbers: dict[str, jax.Array], leaves: Leaves, observation: Any, reward: Any
    ) -> Leaves:
        _, _, update = self._functions(numbers)
        state = update(jax.tree.unflatten(self._structure, leaves), observation, reward)
        named, structure = jax.tree.flatten_with_path(state)
        if structure != self._structure:
            raise RuleError(
                f"update must return a state like that of init, {self._structure}, but returned "
                f"{'None' if state is None else structure}"
            )
        after = []
        for (path, returned), before in zip(named, leaves, strict=True):
            leaf = _in_full_precision(returned)
            if leaf.shape != before.shape or is_key(leaf) != is_key(before):
                raise RuleError(
                    f"update must keep the state's shapes, but state{jax.tree_util.keystr(path)} "
                    f"went from {before.dtype} of shape {before.shape} to {leaf.dtype} of shape "
                    f"{leaf.shape}"
                )
            after.append(leaf if is_key(leaf) else leaf.astype(jnp.result_type(before, leaf)))
        return after


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except RuleError:
        raise
    except _NEEDS_VALUES as error:
        raise RuleError(
            f"{name} is not pure JAX: it hands an array to NumPy, to Python's `if` or to float(). "
            f"Use jax.numpy and jnp.where. JAX says: {str(error).splitlines()[0]}"
        ) from error
    except Exception as error:
        if isinstance(error, jax.errors.UnexpectedTracerError) or "Leaked trace" in str(error):
            problem = "the rule is not pure: it keeps an array outside its state"
            raise RuleError(f"{problem}. {_BE_PURE}") from error
        raise RuleError(f"{name} raised {type(error).__name__}: {error}") from error


def _in_full_precision(leaf: Any) -> jax.Array:
    if is_key(leaf):
        return leaf
    array = jnp.asarray(leaf)
    return array.astype(np.float64 if jnp.issubdtype(array.dtype, jnp.floating) else array.dtype)


def _dtypes(leaves: list[jax.ShapeDtypeStruct]) -> list[Any]:
    return [leaf.dtype for leaf in leaves]
