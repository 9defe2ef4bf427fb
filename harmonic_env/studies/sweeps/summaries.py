"""A cell over its seeds: a middle line with a band around it, the worst run, and some means."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from harmonic_env.games.shapes import Array
from harmonic_env.studies.sweeps.chunks import SCORES, Runs, curve_arrays, rewarded_players
from harmonic_env.studies.sweeps.manifest import CellRecord, Grid

_STARTS_COMPARED = 64  # seeds
SAME_START = 1e-5  # lets float32 through


class Summary(NamedTuple):
    """Over a cell's runs that did not fail, but for the scores, in which a failure counts."""

    game: str
    agent: str  # with the axes' values
    cell: CellRecord
    axes: dict[str, str]  # its value on each axis that it takes
    rounds: list[int]
    curves: dict[str, Array]  # each is (3, K): low, middle and high
    worst_gap: Array  # (K,)
    score: float  # the mean
    anytime_score: float
    seed_scores: dict[str, Array]  # each kind of score, by seed; NaN where a seed is not stored
    queries: Array  # (K,), the mean; NaN if a run was stored without them
    mean_nash_gap: float  # over all rounds
    mean_rewards: Array  # one a seat
    starts: dict[int, float]  # the checksum of the first strategies, for the first few seeds
    runs: int
    failures: int
    measured_on_draws: bool

    @property
    def has_numbers(self) -> bool:
        return self.failures < self.runs


def summarise(
    grid: Grid, cell: CellRecord, rounds: list[int], chunks: Iterable[Runs], of_means: bool = False
) -> Summary:
    """`rounds` are the last so many of those recorded."""
    arrays = curve_arrays(grid.swap_regret)
    parts: dict[str, list[Array]] = {name: [] for name in arrays}
    seed_scores = {key: np.full(grid.seeds, np.nan) for key in SCORES}
    runs, fine_runs, has_draws, gaps = 0, 0, False, 0.0
    rewards, starts = np.zeros(rewarded_players(cell.players)), dict[int, float]()
    queries, scores = np.zeros(len(rounds)), dict.fromkeys(SCORES, 0.0)
    for chunk in chunks:
        is_fine = chunk["error"] == ""
        for name, key in arrays.items():
            parts[name].append(chunk[key][is_fine, -len(rounds) :].T)
        for key, by_seed in seed_scores.items():
            by_seed[chunk["seed"]] = chunk[key]
            scores[key] += float(chunk[key].sum())
        runs, fine_runs = runs + len(is_fine), fine_runs + int(is_fine.sum())
        has_draws = has_draws or bool(chunk["measured_on_draws"][is_fine].any())
        gaps += float(chunk["mean_nash_gap"][is_fine].sum())
        rewards += chunk["mean_reward"][is_fine].sum(axis=0)
        queries += chunk["queries_curve"][is_fine, -len(rounds) :].sum(axis=0, dtype=np.float64)
        compared = (chunk["seed"] < _STARTS_COMPARED) & ~np.isnan(chunk["start_checksum"])
        starts |= dict(zip(chunk["seed"][compared], chunk["start_checksum"][compared], strict=True))
    if fine_runs:
        band = mean_and_interval if of_means else _median_and_quartiles
        worst_by_part = [part.max(axis=1) for part in parts["nash_gap"] if part.size]
        worst: Array = np.array(worst_by_part, np.float64).max(axis=0)
        curves = {name: band(np.hstack(own)) for name, own in parts.items()}
    else:
        worst = np.full(len(rounds), np.nan)
        curves = dict.fromkeys(arrays, np.full((3, len(rounds)), np.nan))
    return Summary(
        game=cell.game,
        agent=cell.label,
        cell=cell,
        axes=_on_axes(cell.options, grid.axes),
        rounds=rounds,
        curves=curves,
        worst_gap=worst,
        score=scores["score"] / (runs or np.nan),
        anytime_score=scores["anytime_score"] / (runs or np.nan),
        seed_scores=seed_scores,
        queries=queries / (fine_runs or np.nan),
        mean_nash_gap=gaps / (fine_runs or np.nan),
        mean_rewards=rewards / (fine_runs or np.nan),
        starts=starts,
        runs=runs,
        failures=runs - fine_runs,
        measured_on_draws=has_draws,
    )


def _on_axes(options: Mapping[str, str], axes: Sequence[str]) -> dict[str, str]:
    values = {key: options[key] for key in axes if key in options}
    if "regularizer" in values:  # whose own options may be axes too, as in tsallis,q=0.2
        nested = {f"{key.removeprefix('regularizer.')}={text}" for key, text in values.items()}
        parts = values["regularizer"].split(",")
        values["regularizer"] = ",".join(part for part in parts if part not in nested)
    return values


def scored_games(summaries: Sequence[Summary], kind: str = "score") -> set[str]:
    """A failure may have the worst score even in a game that has none, so the other runs decide."""
    has_ended = {cell.game for cell in summaries if cell.has_numbers}
    deciding = (cell for cell in summaries if cell.has_numbers or cell.game not in has_ended)
    return {cell.game for cell in deciding if not np.isnan(getattr(cell, kind))}


def mean_scores(summaries: Sequence[Summary], kind: str = "score") -> dict[str, float]:
    """Each line-up's mean score of one of the `SCORES`, over the games that have one."""
    scored = scored_games(summaries, kind)
    scores: dict[str, list[float]] = {}
    for cell in summaries:
        if cell.game in scored:
            scores.setdefault(cell.agent, []).append(getattr(cell, kind))
    return {agent: float(np.mean(own)) for agent, own in scores.items()}


def best_first(summaries: Sequence[Summary]) -> list[str]:
    """The line-ups by their mean `anytime_score`, as in a scorecard, and then by `score`."""
    rankings = [mean_scores(summaries, kind) for kind in ("anytime_score", "score")]

    def rank(agent: str) -> list[float]:
        means = [ranking.get(agent, np.nan) for ranking in rankings]
        return [np.inf if np.isnan(mean) else -mean for mean in means]

    return sorted(dict.fromkeys(cell.agent for cell in summaries), key=rank)


def begun_apart(summaries: Sequence[Summary]) -> tuple[Summary, Summary] | None:
    """Two line-ups whose first strategies differ in one game, under one seed."""
    first: dict[tuple[str, int], Summary] = {}
    for cell in summaries:
        for seed, start in cell.starts.items():
            other = first.setdefault((cell.game, seed), cell)
            if abs(other.starts[seed] - start) > SAME_START:
                return other, cell
    return None


def _median_and_quartiles(curves: Array) -> Array:
    """Of (K, runs) values, which it may reorder."""
    curves = np.ascontiguousarray(curves)
    curves.sort(axis=1)  # far quicker than the partitions that `quantile` would make unaided
    return np.quantile(curves, [0.25, 0.5, 0.75], axis=1, overwrite_input=True)


def mean_and_interval(curves: Array) -> Array:
    """The mean of (K, runs) values, within Student's 95% interval. One run has no interval."""
    from scipy.special import stdtrit

    runs, mean = curves.shape[1], curves.mean(axis=1)
    margin = (
        stdtrit(runs - 1, 0.975) * curves.std(axis=1, ddof=1) / runs**0.5 if runs > 1 else np.nan
    )
    return np.array([mean - margin, mean, mean + margin])
