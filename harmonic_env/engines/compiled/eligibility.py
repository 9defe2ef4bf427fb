"""Which runs the compiled engine can play, and which are worth it."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from harmonic_agents import (
    FTRL,
    AdaptiveFTRLPlus,
    Entropic,
    Euclidean,
    FTRLPlus,
    LogBarrier,
    PowerDecay,
    RestartedFTRLPlus,
    Tsallis,
)
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import PLAIN_ENV, Playable, core_of, describe_env, game_of
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import Game
from harmonic_env.games.networks.network import NetworkGame

OUR_LEARNERS = (FTRL, FTRLPlus, AdaptiveFTRLPlus, RestartedFTRLPlus)
_REGULARIZERS = (Entropic, Euclidean, Tsallis, LogBarrier)
_PLAN_OPTIONS = ("rounds", "schedule", "record_every", "tolerance", "max_queries")

# About as many player-steps as the env engine plays during a cold compile. A fixed figure, not a
# look at the cache, so that the same call always takes the same engine and gives the same digits.
_BREAK_EVEN_STEPS = 200_000


def run_obstacle(env: Playable, agents: Sequence[Any], plan: Plan | None = None) -> str | None:
    """Why the compiled engine cannot play this, or None if it can."""
    obstacle = game_obstacle(game_of(env)) or _env_obstacle(env) or lineup_obstacle(agents)
    return obstacle or (plan_obstacle(plan) if plan else None) or compiler_obstacle()


def plan_obstacle(plan: Plan) -> str | None:
    for option, value in plan._asdict().items():
        if option not in _PLAN_OPTIONS and value != Plan._field_defaults[option]:
            return f"it does not offer {option}={value!r}"
    return None


@cache
def compiler_obstacle() -> str | None:
    try:
        import numba
    except ImportError as error:  # as beside a NumPy that is newer than Numba
        return f"Numba cannot be imported: {error}"
    return "NUMBA_DISABLE_JIT has switched Numba off" if numba.config.DISABLE_JIT else None


def game_obstacle(game: BaseGame) -> str | None:
    for kind in set(map(type, game.distinct if isinstance(game, GameBatch) else [game])):
        if issubclass(kind, NetworkGame):
            return "it needs the dense form of a network game, from to_dense()"
        if not issubclass(kind, Game):
            return f"it plays one fixed table of payoffs, not a {kind.__name__}"
    return None


def _env_obstacle(env: Playable) -> str | None:
    if isinstance(env, SharedAgentEnv):
        return "it needs an agent for each seat"
    described = describe_env(env)
    if described["wrappers"] or "step" in vars(env):
        return "the environment is wrapped or subclassed, and only env.step can honour that"
    for option, plain in PLAIN_ENV.items():
        if described[option] != plain:
            return f"it needs {option}={plain!r}, not {described[option]!r}"
    return "it does not render" if core_of(env).render_mode == "human" else None


def lineup_obstacle(agents: Sequence[Any]) -> str | None:
    for player, agent in enumerate(agents):
        if obstacle := _agent_obstacle(agent):
            return f"player_{player}'s {obstacle}"
    return None


def repays_compiling(agents: Sequence[Any], plan: Plan) -> bool:
    steps_a_round = (
        2 if any(isinstance(agent, FTRLPlus) and agent.weights[0] for agent in agents) else 1
    )
    steps = min(plan.rounds * steps_a_round, plan.max_queries or 2 * plan.rounds)
    return steps * len(agents) >= _BREAK_EVEN_STEPS


def _agent_obstacle(agent: Any) -> str | None:
    if type(agent) not in OUR_LEARNERS:
        kind = "a subclass" if isinstance(agent, OUR_LEARNERS) else "not a built-in FTRL learner"
        return f"agent {type(agent).__name__} is {kind}"
    own = type(agent)
    if agent.act != own.act.__get__(agent) or agent.observe != own.observe.__get__(agent):
        return "agent has had a method replaced"
    if type(agent.regularizer) not in _REGULARIZERS:
        return f"regularizer {agent.regularizer!r} is not a built-in one"
    if agent.schedule is not None and type(agent.schedule) is not PowerDecay:
        return "schedule is not a PowerDecay"
    if type(agent) is not FTRL and not agent.probing and _probes_this_round(agent):
        return "agent is in the middle of a round: it has probed and not yet played"
    return None


def _probes_this_round(learner: FTRLPlus) -> bool:
    return learner.weights[0] > 0 or (type(learner) is FTRLPlus and learner.rounds == 0)
