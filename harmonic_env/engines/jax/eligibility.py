"""Which runs the JAX engine can play. All is allowed by list, so nothing is ignored in silence."""

import math
from collections.abc import Sequence

from harmonic_env.engines.compiled.eligibility import env_obstacle, game_obstacle, plan_obstacle
from harmonic_env.engines.jax.agent import JaxAgent, learner_of, rows_of
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.wrapping import Playable, game_of
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import MAX_ENTRIES

_HEEDED_ONLY_IN_STEPS = ("probing", "base_strategy", "policy")


def run_obstacle(env: Playable, agents: Sequence[object], plan: Plan | None = None) -> str | None:
    """Why the JAX engine cannot play this, or None if it can. The agents are out of any adapter."""
    return (
        game_obstacle(game_of(env))
        or env_obstacle(env)
        or _size_obstacle(game_of(env))
        or _lineup_obstacle(agents, game_of(env))
        or (plan_obstacle(plan) if plan else None)
    )


def _size_obstacle(game: BaseGame) -> str | None:
    """The env engine takes a batch through a large game in pieces, and this one all at once."""
    if not isinstance(game, GameBatch):
        return None
    partial_sums = len(game) * math.prod(game.shape) // min(game.shape[:2])
    return "so many rows of so large a game do not fit" if partial_sums > MAX_ENTRIES else None


def _lineup_obstacle(agents: Sequence[object], game: BaseGame) -> str | None:
    rows = len(game) if isinstance(game, GameBatch) else 1
    for player, (agent, count) in enumerate(zip(agents, game.shape, strict=True)):
        if obstacle := _agent_obstacle(agent, rows, count):
            return f"player_{player}'s agent {type(agent).__name__} {obstacle}"
    return "two seats share one agent" if len(set(map(id, agents))) < len(agents) else None


def _agent_obstacle(agent: object, rows: int, action_count: int) -> str | None:
    if not isinstance(agent, JaxAgent):
        return "is not from jax_agent"
    if agent.act != JaxAgent.act.__get__(agent) or agent.observe != JaxAgent.observe.__get__(agent):
        return "has had a method replaced"
    for name in _HEEDED_ONLY_IN_STEPS:
        if hasattr(agent, name):
            return f"has a `{name}`"
    if learner_of(agent).recipe.action_count != action_count or rows_of(agent) not in (None, rows):
        return "was made for another number of actions or rows"
    return None
