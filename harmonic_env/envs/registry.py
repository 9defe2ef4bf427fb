"""Our entries in PettingZoo's registry."""

import pettingzoo

from harmonic_env.envs.aec import HarmonicAECEnv
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.catalog import CATALOG


def register_catalog() -> None:
    """Make `harmonic/<game>-v0` known in both forms, if this PettingZoo has a registry."""
    if not hasattr(pettingzoo, "register"):
        return
    for name in CATALOG:
        pettingzoo.register("parallel", f"harmonic/{name}-v0", HarmonicEnv, kwargs={"game": name})
        pettingzoo.register("aec", f"harmonic/{name}-v0", HarmonicAECEnv, kwargs={"game": name})
