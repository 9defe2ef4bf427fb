"""`scorecard.npz`: a whole scorecard in one file, so that a crash never leaves half of one.

It has a `header`, which is JSON in bytes, and arrays with an entry for each trial in the header's
order: one for each metric, `uniform_gap`, and `curve_` and each column of the curves. A failed
trial's curve is all zeros.

Format 2 adds `own` and `leaked_rewards` to the header, has `versions` by agent, and has differences
in its `comparisons`.
"""

import json
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from harmonic_env._files import PathLike, atomic_write, check_format_version
from harmonic_env.envs.feedback import BANDIT
from harmonic_env.games.suite_games import Family
from harmonic_env.results.folders import read_arrays
from harmonic_env.studies.evaluation.contents import Contents, agents_in, combined, suite_of
from harmonic_env.studies.evaluation.integrity import check_arrays, check_contents, check_header
from harmonic_env.studies.evaluation.scores import checkpoints
from harmonic_env.studies.evaluation.suites import Rules
from harmonic_env.studies.evaluation.trial import Curve, Scores, Trial, Trials

FORMAT_VERSION = 2
STORED, TABLE = "scorecard.npz", "scorecard.csv"

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
Header: TypeAlias = dict[str, Any]


def is_scorecard(folder: PathLike) -> bool:
    """Also true of one that is too old to open, for which `read_scorecard` has advice."""
    return any((Path(folder) / name).is_file() for name in (STORED, TABLE))


def write_scorecard(card: Contents, path: Path, **more: NDArray[Any]) -> None:
    groups = [(pair, *game) for pair, by_game in card.trials.items() for game in by_game.items()]
    trials = [trial for *_, seeds in groups for trial in seeds]
    header = {
        "format_version": FORMAT_VERSION,
        "versions": card.versions,
        "rules": card.rules._asdict(),
        "leaked_rewards": card.leaked_rewards,
        "specs": card.specs,
        "own": card.own,
        "rows": card.rows,
        "comparisons": card.comparisons,
        "games": [[*pair, *family] for pair, family, _ in groups],
        "notes": [[trial.unmeasured, trial.error] for trial in trials],
    }
    blank = np.zeros_like(checkpoints(card.rules.queries))
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "uniform_gap": [trial.uniform_gap for trial in trials],
        **more,
    }
    for name in Scores._fields:
        arrays[name] = [getattr(trial.scores, name) for trial in trials]
    for name in Curve._fields:
        arrays[f"curve_{name}"] = [getattr(trial.curve, name, blank) for trial in trials]
    with atomic_write(path) as file:
        np.savez_compressed(file, **arrays)


def stored_file(location: PathLike) -> Path:
    """From a scorecard's folder, or any file in it."""
    path = Path(location).expanduser()
    if not (path.is_file() and path.suffix == ".npz"):
        path = (path.parent if path.is_file() else path) / STORED
    if not path.is_file():
        problem = f"{path.parent} holds no scorecard: it has no {STORED}"
        if is_scorecard(path.parent):
            problem += ". Version 0.1 saved only tables: read them with pandas, or evaluate again"
        raise FileNotFoundError(problem)
    return path


def read_scorecard(path: Path) -> Contents:
    return unpacked(read_arrays(path), path)


def unpacked(arrays: Arrays, path: Path) -> Contents:
    """`path` is where they were read, for messages."""
    try:
        header = dict(json.loads(arrays["header"].tobytes()))
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise ValueError(
            f"{path} is damaged, or is no scorecard: its header is unreadable"
        ) from None
    if "format_version" not in header:
        raise ValueError(f"{path} is damaged: its header has no format version")
    check_format_version(header["format_version"], FORMAT_VERSION, path)
    try:
        if header["format_version"] == 1:
            return _from_format_1(header, arrays)
        return _contents(header, arrays)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it has no {error}") from None
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _from_format_1(header: Header, arrays: Arrays) -> Contents:
    rules = Rules(**header["rules"])
    suite = suite_of(rules, header["rows"])
    baselines, compared = set(chain(*suite.baselines())), agents_in(header["comparisons"])
    added = {
        "versions": dict.fromkeys(header["specs"], header["versions"]),
        "own": [name for name in header["specs"] if name in compared or name not in baselines],
        "leaked_rewards": suite.env_options()["noisy_reward"] and rules.feedback != BANDIT,
    }
    card = _contents(header | added, arrays, has_differences=False)
    if not card.trials:
        return card
    return combined([card], card.own)


def _contents(header: Header, arrays: Arrays, has_differences: bool = True) -> Contents:
    check_header(header)
    rules = Rules(**header["rules"])
    check_arrays(arrays, len(header["games"]) * rules.seeds, len(checkpoints(rules.queries)))
    found, trials = _trials(header["notes"], arrays), Trials()
    for agent, opponent, name, group, rung, shape in header["games"]:
        family = Family(name, group, rung, tuple(shape))
        trials.setdefault((agent, opponent), {})[family] = list(islice(found, rules.seeds))
    card = Contents(
        rules,
        header["rows"],
        header["comparisons"],
        trials,
        header["specs"],
        header["versions"],
        tuple(header["own"]),
        header["leaked_rewards"],
    )
    check_contents(card, has_differences)
    return card


def _trials(notes: list[tuple[str | None, str]], arrays: Arrays) -> Iterator[Trial]:
    scores = zip(*(arrays[name].tolist() for name in Scores._fields), strict=True)
    curves = zip(*(arrays[f"curve_{name}"] for name in Curve._fields), strict=True)
    gaps = arrays["uniform_gap"].tolist()
    for own, curve, gap, (unmeasured, error) in zip(scores, curves, gaps, notes, strict=True):
        yield Trial(Scores(*own), None if error else Curve(*curve), gap, unmeasured, error)
