"""Multi-agent learning in harmonic games.

The names here, and those of `harmonic_env.plots`, are the public interface.
"""

from harmonic_env._version import __version__
from harmonic_env.adapters.libraries import benchmarl_task, jaxmarl_env, sb3_env, torchrl_env
from harmonic_env.adapters.policy_log import PolicyLog
from harmonic_env.adapters.record_metrics import RecordMetrics
from harmonic_env.adapters.single_agent import SingleAgentEnv
from harmonic_env.adapters.single_agent_vector import SingleAgentVectorEnv
from harmonic_env.arena.run import run, run_vector
from harmonic_env.arena.run_batch import run_batch
from harmonic_env.engines.errors import AgentError, RunInterrupted
from harmonic_env.engines.jax.agent import jax_agent
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.aec import HarmonicAECEnv as env
from harmonic_env.envs.parallel import HarmonicEnv as parallel_env
from harmonic_env.envs.registry import register_catalog as _register_catalog
from harmonic_env.envs.vector import HarmonicVectorEnv as vector_env
from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.formats.files import save_game
from harmonic_env.games.game import Game
from harmonic_env.games.generators import random_game, random_harmonic
from harmonic_env.games.loading import load_game
from harmonic_env.games.networks.generators import random_network
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.structure.decomposition import Decomposition, decompose
from harmonic_env.games.structure.equivalence import (
    absorb_comeasure,
    preference_equivalent,
    strategically_equivalent,
    zero_sum_equivalent,
)
from harmonic_env.games.structure.measure import harmonic_defect, harmonic_measure, strategic_center
from harmonic_env.results.folders import load_orbit, load_result
from harmonic_env.results.result import Result, Results
from harmonic_env.results.run_log import log_orbit
from harmonic_env.studies.checks.check_agent import check_agent
from harmonic_env.studies.evaluation.evaluate import evaluate
from harmonic_env.studies.evaluation.scorecard import Scorecard, load_scorecard
from harmonic_env.studies.sweeps.result import Sweep, load_sweep
from harmonic_env.studies.sweeps.sweep import sweep
from harmonic_env.theory.flow import Orbit, flow
from harmonic_env.theory.guarantees import (
    NoGuaranteeWarning,
    energy,
    regret_bound,
    safe_learning_rates,
)
from harmonic_env.theory.lipschitz import lipschitz_moduli

__all__ = [
    "AgentError",
    "ChangingGame",
    "Decomposition",
    "Game",
    "NetworkGame",
    "NoGuaranteeWarning",
    "NoPolicyWarning",
    "Orbit",
    "PolicyLog",
    "RecordMetrics",
    "Result",
    "Results",
    "RunInterrupted",
    "Scorecard",
    "SingleAgentEnv",
    "SingleAgentVectorEnv",
    "Sweep",
    "__version__",
    "absorb_comeasure",
    "benchmarl_task",
    "check_agent",
    "decompose",
    "energy",
    "env",
    "evaluate",
    "flow",
    "harmonic_defect",
    "harmonic_measure",
    "jax_agent",
    "jaxmarl_env",
    "lipschitz_moduli",
    "load_game",
    "load_orbit",
    "load_result",
    "load_scorecard",
    "load_sweep",
    "log_orbit",
    "parallel_env",
    "preference_equivalent",
    "random_game",
    "random_harmonic",
    "random_network",
    "regret_bound",
    "run",
    "run_batch",
    "run_vector",
    "safe_learning_rates",
    "save_game",
    "sb3_env",
    "strategic_center",
    "strategically_equivalent",
    "sweep",
    "torchrl_env",
    "vector_env",
    "zero_sum_equivalent",
]

_register_catalog()
