"""Learners for repeated games. None of them sees the game: they act, then observe."""

from harmonic_agents.accelerated import AcceleratedMirrorAscent
from harmonic_agents.adaptive import AdaptiveFTRLPlus
from harmonic_agents.bandit import Bandit
from harmonic_agents.baselines.exp3 import EXP3
from harmonic_agents.baselines.fictitious_play import FictitiousPlay
from harmonic_agents.baselines.fixed import FixedStrategy
from harmonic_agents.baselines.ir_prm import IRPRMPlus
from harmonic_agents.baselines.magnetic import MagneticMirrorDescent
from harmonic_agents.baselines.moving_anchor import MovingAnchor
from harmonic_agents.baselines.policy_gradient import SoftmaxPolicyGradient
from harmonic_agents.baselines.predictive_regret_matching import PredictiveRegretMatchingPlus
from harmonic_agents.baselines.q_learning import BoltzmannQLearning
from harmonic_agents.baselines.regret_matching import RegretMatching
from harmonic_agents.blum_mansour import BlumMansour
from harmonic_agents.damped import DampedFTRLPlus
from harmonic_agents.delayed import Delayed
from harmonic_agents.ftrl import FTRL
from harmonic_agents.ftrl_plus import FTRLPlus
from harmonic_agents.protocol import Agent
from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.regularizers.entropic import Entropic
from harmonic_agents.regularizers.euclidean import Euclidean
from harmonic_agents.regularizers.power import LogBarrier, Tsallis
from harmonic_agents.regularizers.separable import Separable
from harmonic_agents.restarted import RestartedFTRLPlus
from harmonic_agents.schedules import PowerDecay

__all__ = [
    "EXP3",
    "FTRL",
    "AcceleratedMirrorAscent",
    "AdaptiveFTRLPlus",
    "Agent",
    "Bandit",
    "BlumMansour",
    "BoltzmannQLearning",
    "DampedFTRLPlus",
    "Delayed",
    "Entropic",
    "Euclidean",
    "FTRLPlus",
    "FictitiousPlay",
    "FixedStrategy",
    "IRPRMPlus",
    "LogBarrier",
    "MagneticMirrorDescent",
    "MovingAnchor",
    "PowerDecay",
    "PredictiveRegretMatchingPlus",
    "RegretMatching",
    "Regularizer",
    "RestartedFTRLPlus",
    "Separable",
    "SoftmaxPolicyGradient",
    "Tsallis",
]
