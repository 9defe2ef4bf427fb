"""`scorecard.npz`: a whole scorecard in one file, so that a crash never leaves half of one.

Format 1 has a `header`, which is JSON in bytes, and arrays with an entry for each trial in the
header's order: one for each metric, `uniform_gap`, and `curve_` and each column of the curves.
A failed trial's curve is all zeros.
"""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonic_env._files import PathLike, atomic_write, check_format_version
from harmonic_env.games.suite_games import Family
from harmonic_env.results.folders import read_arrays
from harmonic_env.results.provenance import versions
from harmonic_env.studies.evaluation.scores import checkpoints
from harmonic_env.studies.evaluation.suites import Row, Rules
from harmonic_env.studies.evaluation.trial import Curve, Scores, Trial, Trials

FORMAT_VERSION = 1
STORED, TABLE = "scorecard.npz", "scorecard.csv"


class Stored(NamedTuple):
    rules: Rules
    rows: list[Row]
    comparisons: list[Row]
    trials: Trials
    specs: dict[str, str]


def is_scorecard(folder: PathLike) -> bool:
    """Also true of one that is too old to open, for which `read_scorecard` has advice."""
    return any((Path(folder) / name).is_file() for name in (STORED, TABLE))


def write_scorecard(card: Stored, folder: Path) -> None:
    groups = [(pair, *game) for pair, by_game in card.trials.items() for game in by_game.items()]
    trials = [trial for *_, seeds in groups for trial in seeds]
    header = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "rules": card.rules._asdict(),
        "specs": card.specs,
        "rows": card.rows,
        "comparisons": card.comparisons,
        "games": [[*pair, *family] for pair, family, _ in groups],
        "notes": [[trial.unmeasured, trial.error] for trial in trials],
    }
    blank = np.zeros_like(checkpoints(card.rules.queries))
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "uniform_gap": [trial.uniform_gap for trial in trials],
    }
    for name in Scores._fields:
        arrays[name] = [getattr(trial.scores, name) for trial in trials]
    for name in Curve._fields:
        arrays[f"curve_{name}"] = [getattr(trial.curve, name, blank) for trial in trials]
    with atomic_write(folder / STORED) as file:
        np.savez_compressed(file, **arrays)


def read_scorecard(location: PathLike) -> Stored:
    path = Path(location).expanduser()
    if not (path.is_file() and path.suffix == ".npz"):
        path = (path.parent if path.is_file() else path) / STORED
    if not path.is_file():
        advice = ". Version 0.1 saved only tables: read them with pandas, or evaluate again"
        raise FileNotFoundError(
            f"{path.parent} holds no scorecard: it has no {STORED}"
            + advice * is_scorecard(path.parent)
        )
    arrays = read_arrays(path)
    try:
        header = dict(json.loads(arrays["header"].tobytes()))
    except (KeyError, TypeError, ValueError, RecursionError):
        raise ValueError(
            f"{path} is damaged, or is no scorecard: its header is unreadable"
        ) from None
    check_format_version(header.get("format_version"), FORMAT_VERSION, path)
    try:
        return _stored(header, arrays)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {type(error).__name__}: {error}") from None


def _stored(header: dict[str, Any], arrays: dict[str, Any]) -> Stored:
    rules, games = Rules(**header["rules"]), header["games"]
    found, trials = iter(list(_trials(header["notes"], arrays, rules))), Trials()
    if len(header["notes"]) != len(games) * rules.seeds:
        raise ValueError(f"it has {len(header['notes'])} trials, not {len(games) * rules.seeds}")
    for agent, opponent, name, group, rung, shape in games:
        family = Family(name, group, rung, tuple(shape))
        trials.setdefault((agent, opponent), {})[family] = list(islice(found, rules.seeds))
    return Stored(rules, header["rows"], header["comparisons"], trials, header["specs"])


def _trials(notes: list[Any], arrays: dict[str, Any], rules: Rules) -> Iterator[Trial]:
    scores = zip(*(arrays[name].tolist() for name in Scores._fields), strict=True)
    columns = [arrays[f"curve_{name}"] for name in Curve._fields]
    if notes and any(each.shape[1:] != checkpoints(rules.queries).shape for each in columns):
        raise ValueError("its curves have the wrong length")
    curves, gaps = zip(*columns, strict=True), arrays["uniform_gap"].tolist()
    for own, curve, gap, (unmeasured, error) in zip(scores, curves, gaps, notes, strict=True):
        yield Trial(Scores(*own), None if error else Curve(*curve), gap, unmeasured, error)
