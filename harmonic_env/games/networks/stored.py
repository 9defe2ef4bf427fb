"""Network games as plain arrays and as JSON content, exactly and without pickle."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_env.games.networks.blocks import (
    Blocks,
    check_pairs,
    checked_counts,
    checked_entry_count,
)
from harmonic_env.games.networks.network import NetworkGame, blocks_of, likely_center, network_of
from harmonic_env.games.networks.pairs import numbered_pairs, read_pairs

ARRAY_KEYS = ("network_shape", "network_pairs", "network_entries", "network_center")


def is_network(stored: Collection[str]) -> bool:
    """Whether arrays, or a JSON object, with these keys are meant as a network game."""
    return "payoffs" not in stored and any(key in stored for key in (*ARRAY_KEYS, "matrices"))


def to_arrays(game: NetworkGame) -> dict[str, NDArray[Any]]:
    """The action counts (N,), the sorted pairs (P, 2), and their matrices end to end.

    The last array is a drawn game's center, which spares a search, and is otherwise empty.
    """
    blocks, center = blocks_of(game), likely_center(game)
    if center is None:
        center = np.zeros(0)
    return dict(zip(ARRAY_KEYS, (blocks.counts, blocks.pairs, blocks.entries, center), strict=True))


def from_arrays(
    arrays: Mapping[str, Any], names: Mapping[str, Any], default_name: str = ""
) -> NetworkGame:
    """The inverse of `to_arrays` and `names_of`. Any of the names may be missing."""
    counts = np.array(checked_counts(_array(arrays, "network_shape", 1, "iu").tolist()), np.int64)
    pairs = _array(arrays, "network_pairs", 2, "iu")
    if pairs.shape[1] != 2:
        raise ValueError(f"'network_pairs' must have two columns, got shape {pairs.shape}")
    check_pairs(pairs, counts.size)
    pairs = pairs.astype(np.int64)
    if (np.diff(pairs[:, 0] * counts.size + pairs[:, 1]) <= 0).any():
        raise ValueError("'network_pairs' must be sorted, with no pair twice")
    needed, entries = (
        checked_entry_count(counts, pairs),
        _array(arrays, "network_entries", 1, "iuf"),
    )
    if entries.size != needed:
        raise ValueError(
            f"'network_entries' has {entries.size:,} numbers, but the pairs need {needed:,}"
        )
    center = _array(arrays, "network_center", 1, "iuf") if "network_center" in arrays else ()
    return _named(Blocks(counts, pairs, entries.astype(np.float64)), center, names, default_name)


def to_content(game: NetworkGame) -> dict[str, Any]:
    """`{"shape": [A_0, …], "matrices": [{"pair": [i, j], "payoffs": [[…], …]}, …]}`."""
    matrices = [{"pair": list(pair), "payoffs": A.tolist()} for pair, A in game.matrices.items()]
    content = {"shape": list(game.shape), "matrices": matrices}
    if (center := likely_center(game)) is not None:
        content["center"] = center.tolist()
    return content


def from_content(content: Mapping[str, Any], default_name: str = "") -> NetworkGame:
    """The inverse of `to_content`, with any names beside it. Numbers may still be text."""
    listed, shape = content.get("matrices"), content.get("shape")
    if not isinstance(listed, list) or not isinstance(shape, list | None):
        raise ValueError("a network's 'matrices', and its 'shape' if it has one, must be lists")
    matrices: dict[tuple[int, ...], Any] = {}
    for item in listed:
        if not isinstance(item, dict) or set(item) != {"pair", "payoffs"}:
            raise ValueError(f"each of 'matrices' has a 'pair' and 'payoffs', got {item!r:.80}")
        pair = tuple(numbered_pairs([_whole_numbers(item["pair"], "a pair")])[0].tolist())
        if pair in matrices:
            raise ValueError(f"the pair {pair} appears twice")
        matrices[pair] = _real_rows(item["payoffs"], f"the matrix of {pair}")
    counts = None if shape is None else _whole_numbers(shape, "the shape")
    (center,) = _real_rows([content.get("center", [])], "the center")
    return _named(read_pairs(matrices, counts), center, content, default_name)


def _array(arrays: Mapping[str, Any], key: str, axes: int, kinds: str) -> NDArray[Any]:
    if key not in arrays:
        raise ValueError(f"the network has no array named {key!r}")
    array = np.asarray(arrays[key])
    if array.ndim != axes or array.dtype.kind not in kinds:
        raise ValueError(
            f"{key!r} must be a {axes}-D array of {'real' if 'f' in kinds else 'whole'} numbers, "
            f"got shape {array.shape} of {array.dtype}"
        )
    return array


def _whole_numbers(items: object, what: str) -> list[int]:
    if isinstance(items, list):
        texts = [str(item).removesuffix(".0") for item in items]
        if all(text.removeprefix("-").isdecimal() and len(text) < 19 for text in texts):
            return list(map(int, texts))
    raise ValueError(f"{what} must be a list of whole numbers, got {items!r:.80}")


def _real_rows(rows: object, what: str) -> list[list[float]]:
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        raise ValueError(f"{what} must be numbers in lists, got {rows!r:.80}")
    return [[_real(entry, what) for entry in row] for row in rows]


def _real(entry: object, what: str) -> float:
    try:
        return float(str(entry))
    except ValueError:
        raise ValueError(f"{what} has {entry!r:.40}, which is no number") from None


def _named(
    blocks: Blocks, center: ArrayLike, names: Mapping[str, Any], default_name: str
) -> NetworkGame:
    """An empty `center` is none."""
    x, actions = np.array(center, np.float64), int(blocks.counts.sum())
    if x.size and (x.size != actions or not ((x > 0) & (x <= 1)).all()):
        raise ValueError(f"the center must be {actions:,} positive probabilities")
    return network_of(
        blocks,
        names.get("name") or default_name,
        names.get("player_names"),
        names.get("action_names"),
        likely_center=x if x.size else None,
    )
