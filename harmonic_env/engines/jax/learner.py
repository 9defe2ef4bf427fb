"""A rule and its state in every row: what a JAX agent is, behind its public face."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from harmonic_env.engines.jax.jaxprs import is_key
from harmonic_env.engines.jax.recipe import Recipe
from harmonic_env.engines.jax.rule import Rule, trace_rule
from harmonic_env.engines.jax.traced import Leaves, Traced
from harmonic_env.games.shapes import Array

in_float64 = partial(jax.enable_x64, True)  # for this thread, and for as long as the `with` lasts


class Learner:
    """Nothing is traced or compiled until it is needed. All arrays have the rows last.

    Attributes:
        numbers: those of the recipe, which the rule's functions take first.
        state: its leaves, once the rule has been traced.
    """

    def __init__(self, recipe: Recipe) -> None:
        with in_float64():
            recipe.functions({})  # the user's own checks of the options
        self.recipe, self.numbers = recipe, recipe.numbers()
        self.state: Leaves | None = None
        self._rule: Rule | None = None
        self._observation_size: int | None = None

    def rule_for(self, observation_size: int | None) -> Rule:
        """With None, any rule that can act will do."""
        if self._rule is None or observation_size not in (None, self._observation_size):
            with in_float64():
                return self._take(trace_rule(self.recipe, observation_size), observation_size)
        return self._rule

    def borrow_rule(self, other: "Learner", observation_size: int) -> None:
        """Take the other's, if tracing would give the same."""
        rule = other._rule
        if self._rule or not rule or other._observation_size != observation_size:
            return
        if self.recipe.is_like(other.recipe) and rule.traced >= self.recipe.by_row.keys():
            self._take(rule, observation_size)

    def _take(self, rule: Rule, observation_size: int | None) -> Rule:
        with in_float64():
            state = _call(rule.init, self.numbers) if self.state is None else self.state
            self.state = rule.adopt(state)
        self._rule, self._observation_size = rule, observation_size
        return rule

    def act(self) -> Array:
        rule = self.rule_for(None)
        with in_float64():
            return np.array(_call(rule.act, self.numbers, self.state)[0])

    def update(self, observations: Array, rewards: Array) -> None:
        rule = self.rule_for(len(observations))
        with in_float64():
            self.state = _call(rule.update, self.numbers, self.state, observations, rewards)

    def copy_to(self, rows: int) -> None:
        """Go on from one row in so many."""
        self.recipe = self.recipe.copied_to(rows)
        self.numbers = self.recipe.numbers()
        if self.state is not None:
            with in_float64():
                self.state = tuple(jnp.repeat(leaf, rows, axis=-1) for leaf in self.state)

    def state_tree(self, has_rows: bool) -> Any:
        """With the rows first, and in NumPy: JAX as the user has set it may refuse float64."""
        structure = self.rule_for(None).structure
        leaves = []
        for leaf in self._portable_state():
            by_row = leaf.transpose(leaf.ndim - 1, *range(leaf.ndim - 1))
            leaves.append(by_row if has_rows else by_row[0])
        return jax.tree.unflatten(structure, leaves)

    def _portable_state(self) -> Leaves:
        return tuple(leaf if is_key(leaf) else np.array(leaf) for leaf in self.state or ())

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds no trace, and would round JAX's own arrays to float32."""
        state = None if self.state is None else self._portable_state()
        return vars(self) | {"state": state, "_rule": None}


_call = jax.jit(Traced.in_rows, static_argnums=0)
