"""What a worker does: play some seeds of one cell, together or one by one."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from harmonic_agents import FTRL, AdaptiveFTRLPlus, Agent, Bandit, RestartedFTRLPlus
from harmonic_env.arena.play import play
from harmonic_env.engines.plan import Plan
from harmonic_env.engines.policies import NoPolicyWarning
from harmonic_env.envs.actions import as_array
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.envs.wrapping import as_shared_agent_env
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.loading import load_game
from harmonic_env.lineups.specs import AgentSpec, seat_agents
from harmonic_env.results.records import Counts
from harmonic_env.results.result import Measured
from harmonic_env.studies.sweeps import stacks
from harmonic_env.studies.sweeps.chunks import Runs, failed_runs, joined
from harmonic_env.studies.sweeps.grid import Cell, is_users_batched
from harmonic_env.studies.tables import error_text

# Chaotic play magnifies a game's last digit, so that is only traded for speed in large sweeps.
_SEEDS_DRAWN_SINGLY = 1_024


class JobOutcome(NamedTuple):
    runs: Runs
    warnings: Sequence[Warning] = ()  # for the parent to give, each once


def curve_rounds(rounds: int) -> Counts:
    """Up to 64 rounds, spaced for a log axis."""
    return np.unique(np.geomspace(1, rounds, 64).round().astype(np.int64))


def play_seeds(cell: Cell, seeds: range, schedule: Counts, together: bool) -> JobOutcome:
    """A run that raises gets its message under `error`, and NaN for its numbers."""
    plan, show = Plan(int(schedule[-1]), schedule), warnings.showwarning
    kept: dict[str, Warning] = {}

    def keep_or_show(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, NoPolicyWarning | _BatchWarning):
            kept[str(message)] = message
        else:
            show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", NoPolicyWarning)
        warnings.simplefilter("always", _BatchWarning)
        warnings.showwarning = keep_or_show
        runs = (_salvaged if together else _one_by_one)(cell, seeds, plan)
    return JobOutcome(runs, list(kept.values()))


def failures(cell: Cell, seeds: range, schedule: Counts, error: str) -> Runs:
    return failed_runs(seeds, cell.description["players"], len(schedule), _engine(cell), error)


class _BatchWarning(UserWarning):
    """An agent fails in a batch, though none of its runs fails alone."""


def _salvaged(cell: Cell, seeds: range, plan: Plan) -> Runs:
    """Play together, and if that fails, in smaller groups until the bad rows stand alone."""
    if len(seeds) == 1:
        return _one_by_one(cell, seeds, plan)
    try:
        return _together(cell, seeds, plan)
    except (Exception, SystemExit) as error:
        cause = error_text(error)
    if not any(map(is_users_batched, cell.specs)):
        half = len(seeds) // 2
        return joined([_salvaged(cell, part, plan) for part in (seeds[:half], seeds[half:])])
    # Not by halves: a mistake in broadcasting would pass once there are as many rows as actions.
    runs = _one_by_one(cell, seeds, plan)
    if (runs["error"] == "").all():
        warnings.warn(
            f"{cell.description['agent']} failed in a batch, but not in any of its runs alone, "
            f"which were kept: {cause}",
            _BatchWarning,
            stacklevel=1,
        )
    return runs


def _together(cell: Cell, seeds: range, plan: Plan) -> Runs:
    source, in_stacks = cell.source, seeds[0] >= _SEEDS_DRAWN_SINGLY
    if not isinstance(source, str):
        games = GameBatch([source], len(seeds))
    elif in_stacks:
        games = GameBatch(stacks.draw_games(source, seeds))
    else:
        games = GameBatch([load_game(source, seed=seed) for seed in seeds])
    starts = stacks.random_starts(games.shape, seeds)
    find_rates = stacks.safe_rates if in_stacks else AgentSpec.safe_rates
    specs = {spec.label: spec for spec in cell.specs if spec.safe_rate_argument}
    rates = {label: find_rates(spec, games) for label, spec in specs.items()}
    lineup = [
        spec.build(games, player, seeds[0], start, rates.get(spec.label))
        for player, (start, spec) in enumerate(zip(starts, cycle(cell.specs)))
    ]
    env = HarmonicVectorEnv(games, **cell.env_options)
    results = play(env, lineup, plan, list(seeds), _engine(cell))
    return _numbers(cell, seeds, results, list(map(_rate, lineup)))


def _one_by_one(cell: Cell, seeds: range, plan: Plan) -> Runs:
    parts = []
    for seed in seeds:
        try:
            parts.append(_alone(cell, seed, plan))
        except (Exception, SystemExit) as error:
            parts.append(failures(cell, range(seed, seed + 1), plan.schedule, error_text(error)))
    return joined(parts)


def _alone(cell: Cell, seed: int, plan: Plan) -> Runs:
    """As `harmonic run` plays it."""
    env = HarmonicEnv(load_game(cell.source, seed=seed), **cell.env_options)
    specs = [
        replace(spec, arguments=spec.arguments | {"batch_size": 1})
        if spec.takes_batch_size
        else spec
        for spec in cell.specs
    ]
    agents = seat_agents(env, specs, seed)
    if isinstance(agents, list):
        rates = list(map(_rate, agents))
        lineup = [
            _in_a_batch_of_one(agent) if is_users_batched(spec) else agent
            for agent, spec in zip(agents, cycle(specs))
        ]
        result = play(env, lineup, plan, seed, _engine(cell))
    else:
        rates = list(np.broadcast_to(_rate(agents), env.game.num_players))
        result = play(as_shared_agent_env(env), [agents], plan, seed, _engine(cell))
    return _numbers(cell, range(seed, seed + 1), result, rates)


def _numbers(cell: Cell, seeds: range, result: Measured, rates: Sequence[Any]) -> Runs:
    runs = failures(cell, seeds, result.rounds, "")
    runs["gap_curve"][...], runs["average_gap_curve"][...] = result.nash_gap, result.average_gap
    runs["regret_curve"][...] = result.regret.max(axis=-1)
    runs["queries"][...] = result.queries[..., -1, :].max(axis=-1)
    runs["measured_on_draws"][...] = bool(result.measured_on_draws)
    for player in range(runs["regret"].shape[1]):
        runs["regret"][:, player] = result.regret[..., -1, player]
        runs["rate"][:, player] = rates[player]
    return runs


def _engine(cell: Cell) -> str:
    return "compiled" if cell.is_compiled else "env"


def _rate(agent: Agent) -> Any:
    learner = agent.learner if isinstance(agent, Bandit) else agent
    if isinstance(learner, FTRL) and not isinstance(learner, AdaptiveFTRLPlus | RestartedFTRLPlus):
        return learner.learning_rate
    return np.nan


def _in_a_batch_of_one(agent: Agent) -> Agent:
    # Messages call an agent by the name of its class.
    seated: Agent = type(type(agent).__name__, (_BatchOfOne,), {})(agent)
    return seated


class _BatchOfOne:
    """Seats a batched agent in one game, since it need not know any form but a batch."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def act(self) -> Any:
        return _only_row(self._agent.act())

    def observe(self, observation: Any, reward: Any) -> None:
        self._agent.observe(observation[None], np.array([reward]))

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._agent, name)
        return _only_row(member) if name in ("policy", "base_strategy") else member


def _only_row(values: Any) -> Any:
    array = None if callable(values) else as_array(values)
    return array[0] if array is not None and array.ndim == 2 and len(array) == 1 else values
