"""Regularizers h on the simplex, and their choice maps Q."""

from harmonic_agents.regularizers.base import Regularizer
from harmonic_agents.regularizers.entropic import Entropic
from harmonic_agents.regularizers.euclidean import Euclidean
from harmonic_agents.regularizers.power import LogBarrier, Tsallis

# Those that a spec can name, and that a stored run can make again from their attributes.
REGULARIZERS: dict[str, type[Regularizer]] = {
    "entropic": Entropic,
    "euclidean": Euclidean,
    "tsallis": Tsallis,
    "log-barrier": LogBarrier,
}
