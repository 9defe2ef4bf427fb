"""`evaluate`: how an agent does where interests conflict, beside methods with known behaviour."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from harmonic_env._arguments import listed, non_negative, whole_number
from harmonic_env._files import PathLike, make_folder
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.studies.evaluation.scorecard import Outcomes, Scorecard, tabulate
from harmonic_env.studies.evaluation.stored_games import load_suite
from harmonic_env.studies.evaluation.trial import ADVERSARY, SELF, Rules, play_trials
from harmonic_env.studies.specs import AgentLike, parse_agent
from harmonic_env.studies.workers import run_jobs

_BASELINES = (
    "ftrl",
    "optimistic",
    "extra-step",
    "adaptive",
    "regret-matching",
    "predictive-regret-matching",
    "fictitious-play",
)


def evaluate(
    agents: AgentLike | Sequence[AgentLike] = (),
    *,
    queries: int = 1_000,
    seeds: int = 5,
    tolerance: float = 1e-2,
    baselines: bool = True,
    feedback: str = "mixed",
    noise_std: float = 0.0,
    out: PathLike | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Scorecard:
    """Play a fixed suite of games: in self-play, and against FTRL, FTRL+ and an adversary.

    An agent that fails on a game is marked so, and the rest goes on.

    Args:
        agents: specs as on the command line, or classes that take the action count.
        queries: each agent's budget of payoff observations in a trial. Probes count.
        tolerance: the Nash gap for `queries_to_tolerance`.
        baselines: whether to score the built-in learners too.
        feedback, noise_std: as for `parallel_env`. Under bandit feedback EXP3 is the baseline and
            the learning opponent.
        out: a folder for `scorecard.csv` and `scorecard.png`.
        workers: local processes. By default, one a core.
        progress: called with the jobs finished and the jobs in all.
    """
    env = HarmonicEnv(feedback=feedback, noise_std=noise_std)
    rules = Rules(
        whole_number(queries, "queries", 20),
        whole_number(seeds, "seeds", 1),
        non_negative(tolerance, "the tolerance"),
        feedback,
        env.noise_std,
    )
    is_bandit = feedback == "bandit"
    opponents = [SELF, *(["exp3"] if is_bandit else ["ftrl", "optimistic"]), ADVERSARY]
    chosen = listed(agents)
    if baselines:
        chosen += [name for name in (["exp3"] if is_bandit else _BASELINES) if name not in chosen]
    specs = [parse_agent(agent) for agent in chosen]
    labels = [spec.label for spec in specs]
    if not specs or len(set(labels)) < len(labels):
        raise ValueError(f"expected one or more agents with different names, got {labels}")
    for spec in specs:
        spec.ship_code()
    if out is not None:
        make_folder(Path(out).expanduser())

    jobs = {
        (spec.label, opponent, entry.game.name): partial(
            play_trials, spec, opponent, entry.game, rules
        )
        for spec in specs
        for opponent in opponents
        for entry in load_suite()
    }
    outcomes: Outcomes = {}
    with run_jobs(jobs, workers) as finished:
        for key, outcome in finished:
            outcomes[key] = outcome
            if progress:
                progress(len(outcomes), len(jobs))
    scorecard = Scorecard(rules, list(tabulate(outcomes, labels, opponents, rules)))
    if out is not None:
        scorecard.save(out)
    return scorecard
