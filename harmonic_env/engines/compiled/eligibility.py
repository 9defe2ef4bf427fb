"""Which runs the compiled engine can play, and which are worth it.

Everything is allowed by list, so that nothing new can be ignored in silence.
"""

from collections.abc import Sequence

import numpy as np

from harmonic_agents import FTRL, Agent, Bandit, FTRLPlus, PowerDecay
from harmonic_agents.state import shape_of
from harmonic_env.engines.compiled import health
from harmonic_env.engines.compiled.kinds import FEEDBACK, LEARNERS, REGULARIZERS, learner_of
from harmonic_env.engines.plan import Plan
from harmonic_env.envs.feedback import BANDIT, MIXED
from harmonic_env.envs.repeated_game import RepeatedGame, feedback_kinds, generator_if_made
from harmonic_env.envs.shared_agent import SharedAgentEnv
from harmonic_env.envs.wrapping import PLAIN_ENV, Playable, core_of, describe_env, game_of
from harmonic_env.games.base import BaseGame
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.game import Game
from harmonic_env.games.networks.network import NetworkGame

_PLAN_OPTIONS = (
    "rounds", "schedule", "record_every", "tolerance", "max_queries", "swap_regret", "keeps_sums",
)  # fmt: skip
_ENV_OPTIONS = ("feedback", "noise_std", "noisy_reward")

# About as many player-steps as the env engine plays during a cold compile. A fixed figure, not a
# look at the cache, so that the same call always takes the same engine and gives the same digits.
_BREAK_EVEN_STEPS = 200_000


def run_obstacle(env: Playable, agents: Sequence[Agent], plan: Plan | None = None) -> str | None:
    """Why the compiled engine cannot play this, or None if it can."""
    return _obstacle_in_run(env, agents, plan) or health.obstacle(_has_chance(env))


def takes_run(env: Playable, agents: Sequence[Agent], plan: Plan | None = None) -> bool:
    """For `engine="auto"`. If only a fault of Numba or NumPy is in the way, it warns, once."""
    return not _obstacle_in_run(env, agents, plan) and health.works_or_warns(_has_chance(env))


def takes_lineup(game: BaseGame, agents: Sequence[Agent]) -> bool:
    """`takes_run` for exact feedback, with no environment to make."""
    if lineup_obstacle(agents) or game_obstacle(game):
        return False
    return health.works_or_warns(has_chance=False)


def _obstacle_in_run(env: Playable, agents: Sequence[Agent], plan: Plan | None) -> str | None:
    return (
        game_obstacle(game_of(env))
        or env_obstacle(env)
        or _feedback_obstacle(env)
        or lineup_obstacle(agents, feedback_kinds(core_of(env)))
        or (plan_obstacle(plan) if plan else None)
    )


def _has_chance(env: Playable) -> bool:
    core = core_of(env)
    return core.noise_std > 0 or set(feedback_kinds(core)) != {MIXED}


def plan_obstacle(plan: Plan) -> str | None:
    for option, value in plan._asdict().items():
        if option not in _PLAN_OPTIONS and value != Plan._field_defaults[option]:
            return f"it does not offer {option}={value!r}"
    return None


def game_obstacle(game: BaseGame) -> str | None:
    for each in game.distinct if type(game) is GameBatch else [game]:
        if isinstance(each, Game):
            continue
        if isinstance(each, NetworkGame):
            return "it needs the dense form of a network game, from to_dense()"
        return f"it plays one fixed table of payoffs, not a {type(each).__name__}"
    return None


def lineup_obstacle(agents: Sequence[Agent], feedback: Sequence[str] | None = None) -> str | None:
    """`feedback` has each seat's kind. By default all are exact."""
    for player, agent in enumerate(agents):
        if obstacle := _agent_obstacle(agent, feedback[player] if feedback else MIXED):
            return f"player_{player}'s {obstacle}"
    if feedback and len({id(learner_of(agent)) for agent in agents}) < len(agents):
        return "two seats share one learner"
    return None


def repays_compiling(agents: Sequence[Agent], plan: Plan) -> bool:
    learners = map(learner_of, agents)
    has_probes = any(isinstance(own, FTRLPlus) and own.weights[0] for own in learners)
    steps = 2 * plan.rounds if has_probes else plan.rounds
    steps = min(steps, plan.max_queries or steps)
    return steps * len(agents) >= _BREAK_EVEN_STEPS


def env_obstacle(env: Playable) -> str | None:
    """Why no engine can play it without calling its `step`."""
    if isinstance(env, SharedAgentEnv):
        return "it needs an agent for each seat"
    described = describe_env(env)
    if described["wrappers"] or "step" in vars(env):
        return "the environment is wrapped or subclassed, and only env.step can honour that"
    for option, value in described.items():
        if option not in _ENV_OPTIONS and value != PLAIN_ENV.get(option):
            return f"it needs {option}={PLAIN_ENV.get(option)!r}, not {value!r}"
    return "it does not render" if core_of(env).render_mode == "human" else None


def _feedback_obstacle(env: Playable) -> str | None:
    core = core_of(env)
    for kind in feedback_kinds(core):
        if kind not in FEEDBACK:
            return f"it does not offer feedback={kind!r}"
    if _has_chance(env) and not _has_default_generator(core):
        return "it needs an np_random such as default_rng makes, on PCG64"
    return None


def _has_default_generator(env: RepeatedGame) -> bool:
    """That the default is what the kernels copy, `health` checks."""
    generator, default = generator_if_made(env), np.random.default_rng(0)
    return generator is None or (
        type(generator) is type(default)
        and type(generator.bit_generator) is type(default.bit_generator)
    )


def _agent_obstacle(agent: Agent, feedback: str) -> str | None:
    learner = learner_of(agent)
    if type(learner) not in LEARNERS or not isinstance(learner, FTRL):
        is_subclass = isinstance(learner, (Bandit, *LEARNERS)) and type(learner) is not Bandit
        kind = "a subclass" if is_subclass else "not a built-in FTRL learner"
        return f"agent {type(learner).__name__} is {kind}"
    if (learner is agent) == (feedback == BANDIT):
        return f"agent {type(agent).__name__} is not made for {feedback} feedback"
    if _has_method_replaced(agent) or (learner is not agent and _has_method_replaced(learner)):
        return "agent has had a method replaced"
    if shape_of(learner) != shape_of(agent):
        return "Bandit and its learner differ in their numbers of actions or rows"
    if type(learner.regularizer) not in REGULARIZERS:
        return f"regularizer {learner.regularizer!r} is not a built-in one"
    if learner.schedule is not None and type(learner.schedule) is not PowerDecay:
        return "schedule is not a PowerDecay"
    if isinstance(learner, FTRLPlus) and not learner.probing and _probes_this_round(learner):
        return "agent is in the middle of a round: it has probed and not yet played"
    return None


def _has_method_replaced(agent: Agent) -> bool:
    own = type(agent)
    return bool(agent.act != own.act.__get__(agent) or agent.observe != own.observe.__get__(agent))


def _probes_this_round(learner: FTRLPlus) -> bool:
    opens_with_probe = LEARNERS[type(learner)] is None
    return learner.weights[0] > 0 or (opens_with_probe and learner.rounds == 0)
