"""What a run was started with, and what the theory says about it."""

import copy
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harmonic_agents import FTRL, AdaptiveFTRLPlus, Agent, FTRLPlus
from harmonic_env.engines.compiled.eligibility import OUR_LEARNERS
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.wrapping import PLAIN_ENV
from harmonic_env.games.game import Game
from harmonic_env.games.measure import (
    MeasureSearchTooLarge,
    StrategicCenter,
    center_of,
    harmonic_measure,
)
from harmonic_env.games.shapes import Array, player_slices
from harmonic_env.results.provenance import describe_game, versions
from harmonic_env.results.records import columns
from harmonic_env.theory.guarantees import bound_from_scores, energies, rates_are_safe

# One of our learners with its scores and round count, or the description of any other agent.
Snapshot = tuple[FTRL, Array, int] | dict[str, Any]


@dataclass(eq=False)
class RunContext:
    """All of it is worked out on demand: most results of a large batch are never asked."""

    game: Game
    snapshots: Sequence[Snapshot]
    plan: Plan
    engine: str
    env: dict[str, Any]
    seed: int | None = None
    name: str | None = None

    @cached_property
    def config(self) -> dict[str, Any]:
        agents = [each if isinstance(each, dict) else _describe(each) for each in self._agents]
        return {
            "name": self.name or " vs ".join(dict.fromkeys(agent["label"] for agent in agents)),
            "game": describe_game(self.game),
            "agents": agents,
            "env": copy.deepcopy(self.env),
            "engine": self.engine,
            "seed": self.seed,
            **{key: value for key, value in self.plan._asdict().items() if key != "schedule"},
            "versions": dict(versions()),
        }

    @cached_property
    def regret_bound(self) -> Array | None:
        """The bound of the regret theorem, if all of its conditions hold."""
        learners = self.steady_learners
        follows_theorem = all(
            type(learner) is FTRLPlus and learner.rounds == 0 and sum(learner.weights) > 1 - 1e-12
            for learner in learners
        )
        if not (learners and follows_theorem and self.env == PLAIN_ENV) or self._center is None:
            return None
        terms = (self.game, self._center.masses, [a.regularizer for a in learners], self._rates)
        if not rates_are_safe(*terms):
            return None
        bounds = bound_from_scores(*terms, [learner.scores for learner in learners])
        return bounds if np.isfinite(bounds).all() else None

    def energy(self, table: Array) -> Array | None:
        if not self.steady_learners or self._center is None:
            return None
        scores = table[:, columns(self.game.shape).scores]
        return energies(
            self._center,
            [learner.regularizer for learner in self.steady_learners],
            self._rates,
            [scores[:, own] for own in player_slices(self.game.shape)],
        )

    @cached_property
    def steady_learners(self) -> list[FTRL]:
        """The line-up if it is all FTRL and FTRL+ at constant rates, else nobody."""
        learners = [
            each
            for each, count in zip(self._agents, self.game.shape, strict=True)
            if isinstance(each, FTRL) and type(each) is not AdaptiveFTRLPlus
            if each.schedule is None and each.action_count == count
        ]
        return learners if len(learners) == self.game.num_players else []

    @cached_property
    def _agents(self) -> list[FTRL | dict[str, Any]]:
        return [each if isinstance(each, dict) else _rewound(*each) for each in self.snapshots]

    @property
    def _rates(self) -> Array:
        return np.array([learner.learning_rate for learner in self.steady_learners])

    @cached_property
    def _center(self) -> StrategicCenter | None:
        try:
            measure = harmonic_measure(self.game)
        except MeasureSearchTooLarge:
            return None
        return None if measure is None else center_of(measure)


def snapshot(agent: Agent) -> Snapshot:
    """Note what play will change about an agent."""
    if isinstance(agent, FTRL) and type(agent) in OUR_LEARNERS:
        return agent, agent.scores, agent.rounds
    return _describe(agent)


def _rewound(learner: FTRL, scores: Array, rounds: int) -> FTRL:
    twin = copy.copy(learner)
    twin.scores, twin.rounds = scores, rounds
    return twin


def _describe(agent: Agent) -> dict[str, Any]:
    settings = getattr(agent, "settings", None)
    if not isinstance(settings, dict):
        attributes = getattr(agent, "__dict__", {}).items()
        settings = {
            key: value
            for key, value in attributes
            if key[0] != "_" and isinstance(value, int | float | str)
        }
    text = json.dumps(settings, default=repr, skipkeys=True)
    return {
        "class": f"{type(agent).__module__}.{type(agent).__qualname__}",
        "label": _label(agent),
        "settings": json.loads(text, parse_constant=str),
    }


def _label(agent: Agent) -> str:
    if type(agent) is FTRLPlus:
        return {(0.0, 1.0): "optimistic", (1.0, 0.0): "extra-step"}.get(agent.weights, "FTRL+")
    return "adaptive" if type(agent) is AdaptiveFTRLPlus else type(agent).__name__
