"""Trials of one agent against one opponent: one game at a time, or many in a batch."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.repeated_game import RepeatedGame
from harmonic_env.envs.vector import HarmonicVectorEnv
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.specs import AgentSpec, parse_agent
from harmonic_env.results.records import columns
from harmonic_env.studies.evaluation.audits import FALSE_POLICY, check_feedback
from harmonic_env.studies.evaluation.referee import referee
from harmonic_env.studies.evaluation.scores import Trial, measure
from harmonic_env.studies.evaluation.side_by_side import SideBySide, SideBySideSpec
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF, Draw, StoredSuite, Suite
from harmonic_env.studies.tables import error_text

_FAILURES = (Exception, SystemExit)
_BATCH_BYTES = 320_000_000


def plays_batches(spec: AgentSpec, suite: Suite) -> bool:
    return spec.is_batched and not isinstance(suite, StoredSuite)


def largest_batch(shape: Shape, queries: int) -> int:
    """Every round is recorded, so a long budget takes fewer games at once."""
    return max(1, _BATCH_BYTES // (8 * queries * columns(shape).width))


def play_group(
    specs: Sequence[AgentSpec], opponent: str, draws: Sequence[Draw], suite: Suite
) -> list[Trial]:
    """The trials of each agent in turn. Several are baselines, which share a batch."""
    if len(specs) > 1:
        together = SideBySideSpec("baselines", SideBySide, is_batched=True, members=tuple(specs))
        with suppress(*_FAILURES):  # played apart, the one that fails is named
            return _play(together, opponent, [*draws] * len(specs), suite)
    return [trial for spec in specs for trial in play_trials(spec, opponent, draws, suite)]


def play_trials(spec: AgentSpec, opponent: str, draws: Sequence[Draw], suite: Suite) -> list[Trial]:
    """Return a trial for each of `draws`, which have one shape."""
    if not isinstance(suite, StoredSuite):
        try:
            _check_feedback(spec, draws[0], suite)
        except _FAILURES as error:
            return [Trial(error=error_text(error))] * len(draws)
    if not plays_batches(spec, suite) or len(draws) == 1:
        return [_alone(spec, opponent, draw, suite) for draw in draws]
    try:
        return _play(spec, opponent, draws, suite)
    except _FAILURES as error:
        failed = Trial(error=error_text(error))
    # One bad row must cost a batched agent no more than it costs a plain one. But a fault that no
    # game shows alone is not forgiven, or crashing would buy a second try.
    trials = [_alone(spec, opponent, draw, suite) for draw in draws]
    return trials if any(trial.error for trial in trials) else [failed] * len(draws)


def _check_feedback(spec: AgentSpec, draw: Draw, suite: Suite) -> None:
    game, rows = suite.game(draw), (1,) if plays_batches(spec, suite) else ()
    make = partial(spec.build, GameBatch([game]) if rows else game, 0, suite.chance(draw))
    check_feedback(make, suite.rules.feedback, (*rows, game.shape[0]), suite.rules.queries)


def _alone(spec: AgentSpec, opponent: str, draw: Draw, suite: Suite) -> Trial:
    try:
        return _play(spec, opponent, [draw], suite)[0]
    except _FAILURES as error:
        return Trial(error=error_text(error))


def _play(spec: AgentSpec, opponent: str, draws: Sequence[Draw], suite: Suite) -> list[Trial]:
    rules, is_batch = suite.rules, plays_batches(spec, suite)
    games, seeds = [suite.game(draw) for draw in draws], [suite.chance(draw) for draw in draws]
    table = GameBatch(games) if is_batch else games[0]
    players = range(table.num_players)
    seats = list(players) if opponent == SELF else [suite.seat(draws[0])]
    other = (
        spec if opponent == SELF else parse_agent("fixed" if opponent == ADVERSARY else opponent)
    )
    specs = [spec if i in seats else other for i in players]
    needy = {each.label: each for each in specs if each.safe_rate_argument}
    rates = {label: each.safe_rates(table) for label, each in needy.items()}
    agents = [s.build(table, i, seeds[0], None, rates.get(s.label)) for i, s in enumerate(specs)]
    # An opponent that cannot use the agent's feedback gets payoff vectors.
    feedback = [
        rules.feedback
        if i in seats or rules.feedback in getattr(agent, "usable_feedback", ())
        else MIXED
        for i, agent in enumerate(agents)
    ]
    env: RepeatedGame
    if is_batch:
        env = HarmonicVectorEnv(table, feedback=feedback, noise_std=rules.noise_std)
    else:
        env = HarmonicEnv(table, feedback=feedback, noise_std=rules.noise_std)
        if isinstance(suite, StoredSuite):
            suite.play_opening(env, agents, seeds[0])
    prey = seats[0] if opponent == ADVERSARY else None
    records, unmeasured, false_rows = referee(
        env, agents, rules.queries, seeds if is_batch else seeds[0], prey
    )
    return [
        Trial(error=FALSE_POLICY)
        if row in false_rows
        else measure(game, records.of_row(row) if is_batch else records, seats, rules)._replace(
            unmeasured=unmeasured
        )
        for row, game in enumerate(games)
    ]
