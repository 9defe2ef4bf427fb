"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harmonic_agents.regularizers import REGULARIZERS
from harmonic_env.lineups.registry import BUILT_IN, WRAPPERS

GAME_HELP = (
    "A name from 'harmonic games', a recipe such as random:3x4x2:seed=7 or suite:steep-10x10, a "
    "file, or games in turn, as in changing:siege+g.csv:every=500."
)
FEEDBACK_HELP = "exact (the default), sampled, bandit or actions."
AGENT_HELP = (
    f"{', '.join(BUILT_IN)}, my_file.py:MyAgent or my.module:MyAgent. Options follow a colon, as "
    "in optimistic:rate=0.1,lambda=0.5,regularizer=tsallis,q=0.3. "
    f"A prefix wraps any of them: {', '.join(WRAPPERS)}."
)
REGULARIZER_HELP = f"{', '.join(REGULARIZERS)} or my_file.py:MyClass; tsallis:q=0.3 sets an option."

GameName = Annotated[str, Argument(metavar="GAME", help=GAME_HELP)]
Json = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
LogDir = Annotated[Path, Option(metavar="DIR", help="Each run gets a new folder in here.")]
Rounds = Annotated[int, Option(metavar="T", help="The number of rounds.")]
Seed = Annotated[
    int, Option(min=0, metavar="N", help="For the start, noise, and a random game without a seed.")
]
Start = Annotated[
    list[str] | None,
    Option(
        metavar="P,P,..",
        help="A first strategy or 'uniform', for all players or each, or 'random'. It reaches "
        "every agent that takes a start. Default: ours at random, and yours where it likes.",
    ),
]
Portrait = Annotated[
    bool, Option("--portrait", help="Put the portrait in TensorBoard's image tab.")
]
Feedback = Annotated[str, Option(metavar="KIND", help=FEEDBACK_HELP)]
SwapRegret = Annotated[
    bool, Option("--swap-regret", help="Also measure swap regret and the correlated gap, ce_gap.")
]
NoiseStd = Annotated[float, Option(metavar="S", help="Gaussian noise on observed payoffs.")]
NoisyReward = Annotated[
    bool, Option("--noisy-reward", help="The reward follows from the noisy vector. Default: exact.")
]
Actions = Annotated[
    str, Option(metavar="KIND", help="mixed, or pure: an action is drawn and played.")
]
Dtype = Annotated[str, Option(metavar="TYPE", help="Of observations: float64 or float32.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. Default: one a core.")]
Setup = Annotated[
    str | None,
    Option(
        metavar="FILE.py:NAME", help="A function that sets what your agent needs, in each worker."
    ),
]
