"""What a run was started with, and what the theory says about it."""

import copy
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harmonic_agents import FTRL, Agent, FTRLPlus
from harmonic_agents.protocol import settings_of
from harmonic_agents.state import shape_of
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.wrapping import PLAIN_ENV
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.checks import is_ours
from harmonic_env.lineups.registry import is_built_in, label_of
from harmonic_env.results.constant_rates import ConstantRatePlay
from harmonic_env.results.provenance import describe_game, versions
from harmonic_env.results.setup import BY_ROW, RowSettings, agents_in_row

# One of our learners with its scores and round count, or the description of any other agent.
Snapshot = tuple[FTRL, Array, int] | dict[str, Any]

_UNSTORED = ("schedule", "keeps_sums")  # of the plan


@dataclass(eq=False)
class RunSetup:
    """All of it is worked out on demand: most results of a large batch are never asked."""

    game: BaseGame
    snapshots: Sequence[Snapshot]  # one a player, or one that fills every seat
    plan: Plan
    engine: str
    env: dict[str, Any]
    seed: Seed = None
    name: str | None = None

    @property
    def has_shared_agent(self) -> bool:
        return len(self.snapshots) < self.game.num_players

    @cached_property
    def config(self) -> dict[str, Any]:
        agents: list[dict[str, Any]] = [
            agent | {"settings": {k: _shared(v) for k, v in agent["settings"].items()}}
            for agent in self._descriptions
        ]
        if self.has_shared_agent:
            rows = range(self.game.num_players)
            agents = [agents_in_row(agents, self.row_settings, row)[0] for row in rows]
        return {
            "name": self.name or " vs ".join(dict.fromkeys(agent["label"] for agent in agents)),
            "game": describe_game(self.game),
            **({"num_envs": len(self.game)} if isinstance(self.game, GameBatch) else {}),
            "agents": agents,
            "env": copy.deepcopy(self.env),
            "engine": self.engine,
            "seed": self.seed,
            **{key: value for key, value in self.plan._asdict().items() if key not in _UNSTORED},
            "versions": dict(versions()),
        }

    @cached_property
    def row_settings(self) -> RowSettings:
        return {
            (player, name): value
            for player, agent in enumerate(self._descriptions)
            for name, value in agent["settings"].items()
            if isinstance(value, np.ndarray)
        }

    @cached_property
    def constant_rates(self) -> ConstantRatePlay | None:
        """The terms of the theory, if the line-up is all FTRL and FTRL+ at constant rates."""
        learners = [
            each
            for each, count in zip(self._agents, self.game.shape, strict=False)
            if isinstance(each, FTRL) and type(each) in (FTRL, FTRLPlus)
            if each.schedule is None and each.action_count == count
        ]
        if len(learners) < len(self._agents):
            return None
        follows_theorem = self.env == PLAIN_ENV and all(
            type(learner) is FTRLPlus
            and learner.rounds == 0
            and abs(sum(learner.weights) - 1) < 1e-12
            for learner in learners
        )
        return ConstantRatePlay(
            self.game,
            [learner.regularizer for learner in learners]
            * (self.game.num_players // len(learners)),
            self._end_to_end([np.expand_dims(own.learning_rate, -1) for own in learners]),
            self._end_to_end([learner.scores for learner in learners]),
            follows_theorem,
        )

    def _end_to_end(self, by_seat: list[Array]) -> Array:
        rows: tuple[int, ...] = (len(self.game),) if isinstance(self.game, GameBatch) else ()
        if self.has_shared_agent:
            return np.broadcast_to(
                by_seat[0], (self.game.num_players, by_seat[0].shape[-1])
            ).ravel()
        return np.hstack([np.broadcast_to(own, (*rows, own.shape[-1])) for own in by_seat])

    @cached_property
    def _agents(self) -> list[FTRL | dict[str, Any]]:
        return [each if isinstance(each, dict) else _rewound(*each) for each in self.snapshots]

    @cached_property
    def _descriptions(self) -> list[dict[str, Any]]:
        return [each if isinstance(each, dict) else _describe(each) for each in self._agents]


def snapshot(agent: Agent) -> Snapshot:
    """Note what play will change about an agent."""
    if isinstance(agent, FTRL) and is_built_in(type(agent)):
        return agent, agent.scores, agent.rounds
    return _describe(agent)


def _rewound(learner: FTRL, scores: Array, rounds: int) -> FTRL:
    twin = copy.copy(learner)
    twin.scores, twin.rounds = scores, rounds
    return twin


def _describe(agent: Agent) -> dict[str, Any]:
    """Settings are plain JSON, but for the arrays in which our learners hold a value a row."""
    settings = settings_of(agent)
    by_row = {}
    if is_ours(agent) and (rows := shape_of(agent)[:-1]):
        by_row = {
            k: v for k, v in settings.items() if type(v) is np.ndarray and v.shape[:1] == rows
        }
    text = json.dumps(settings | dict.fromkeys(by_row), default=repr, skipkeys=True)
    return {
        "class": f"{type(agent).__module__}.{type(agent).__qualname__}",
        "label": label_of(agent),
        "settings": json.loads(text, parse_constant=str) | by_row,
    }


def _shared(setting: object) -> object:
    return BY_ROW if isinstance(setting, np.ndarray) else setting
