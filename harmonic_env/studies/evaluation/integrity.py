"""Checks that a stored scorecard is whole. A missing key is a `KeyError`, else a `ValueError`."""

from collections.abc import Mapping
from itertools import product
from types import UnionType
from typing import Any

import numpy as np

from harmonic_env._arguments import whole_number
from harmonic_env.games.shapes import Shape
from harmonic_env.studies.evaluation.contents import Contents
from harmonic_env.studies.evaluation.rows import blank_rows
from harmonic_env.studies.evaluation.suites import MOST_QUERIES, Row
from harmonic_env.studies.evaluation.trial import Curve, Scores

_HEADER: dict[str, type] = {
    **dict.fromkeys(("versions", "rules", "specs"), dict),
    **dict.fromkeys(("own", "rows", "comparisons", "games", "notes"), list),
    "leaked_rewards": bool,
}


def check_header(header: Mapping[str, Any]) -> None:
    for key, kind in _HEADER.items():
        _check_kind(key, header[key], kind)
    whole_number(header["rules"]["queries"], "its queries", 1, MOST_QUERIES)
    trials = len(header["games"]) * header["rules"]["seeds"]
    if len(header["notes"]) != trials:
        raise ValueError(f"it has notes on {len(header['notes'])} trials, not {trials}")
    for unmeasured, error in header["notes"]:
        _check_kind("a note", unmeasured, str | None)
        _check_kind("an error", error, str)
    for agent, spec in header["specs"].items():
        _check_kind("a spec", spec, str)
        _check_kind("versions", header["versions"][agent], dict)


def check_arrays(arrays: Mapping[str, Any], trials: int, points: int) -> None:
    """Each of the `trials` has a curve of so many `points`."""
    shapes: dict[str, Shape] = {"header": (np.size(arrays["header"]),)}
    shapes |= dict.fromkeys((*Scores._fields, "uniform_gap"), (trials,))
    shapes |= {f"curve_{name}": (trials, points) if trials else (0,) for name in Curve._fields}
    for name, shape in shapes.items():
        array = np.asarray(arrays[name])
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        if array.dtype.kind not in "fiu":
            raise ValueError(f"{name} holds {array.dtype}, not numbers")


def check_contents(card: Contents, has_differences: bool) -> None:
    """Its agents have all the trials, rows and columns that its suite gives them."""
    suite = card.suite
    if not card.trials and not card.specs:  # it was made from rows alone
        return
    games = {
        (agent, opponent): suite.families(opponent)
        for agent, opponent in product(card.specs, suite.opponents())
    }
    if {pair: list(by_game) for pair, by_game in card.trials.items()} != games:
        raise ValueError("its trials are not those of its agents")
    _check_rows("rows", card.rows, list(blank_rows(games, suite)))

    numbers = [f"{prefix}probability" for prefix in suite.comparisons]
    if has_differences:
        numbers += [f"{prefix}difference" for prefix in suite.comparisons]
    blank = {name + end: np.nan for name in numbers for end in ("", "_low", "_high")}
    comparisons = [
        {"agent": agent, "baseline": rival} | blank
        for agent, rival in product(card.own, card.specs)
        if agent != rival and suite.comparisons
    ]
    _check_rows("comparisons", card.comparisons, comparisons)


def _check_rows(name: str, rows: list[Row], blanks: list[Row]) -> None:
    if len(rows) != len(blanks):
        raise ValueError(f"it has {len(rows)} {name}, not {len(blanks)}")
    for row, blank in zip(rows, blanks, strict=True):
        for key, expected in blank.items():
            if key == "error":
                _check_kind(key, row[key], str)
            elif expected is np.nan:
                _check_kind(key, row[key], int | float)
            elif row[key] != expected:
                raise ValueError(f"one of its {name} has {key} {row[key]!r:.40}, not {expected!r}")


def _check_kind(name: str, value: object, kind: type | UnionType) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{name} cannot be {value!r:.40}")
