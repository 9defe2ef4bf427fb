"""A sweep's grid. A cell is one game and one agent, run once a seed."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from harmonic_env._files import PathLike
from harmonic_env.arena.lineups import check_seats
from harmonic_env.engines.compiled import eligibility
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.base import title
from harmonic_env.games.game import Game
from harmonic_env.games.loading import is_drawn_by_seed, load_game
from harmonic_env.studies.specs import (
    AgentLike,
    AgentSpec,
    build_lineup,
    check_shared_options,
    parse_agent,
)
from harmonic_env.studies.sweeps import format_1

_CHUNK_WORK = 2e9  # rounds times payoff entries: about a second of compiled play
_CHUNK_ENV_ROUNDS = 20_000


@dataclass(frozen=True)
class Cell:
    source: Game | str  # a string is a recipe that each seed draws anew
    agent: AgentSpec
    env_options: dict[str, Any]
    description: dict[str, Any]  # what identifies the cell in the sweep's folder
    is_compiled: bool
    chunk_size: int


def build_cells(
    games: Sequence[Game | PathLike],
    agents: Sequence[AgentLike],
    axes: Mapping[str, Sequence[str]],
    rounds: int,
    env_options: dict[str, Any],
) -> list[Cell]:
    """Cross games with agents, and each agent with the axes that apply to it."""
    if not games or not agents:
        raise ValueError("a sweep needs at least one game and one agent")
    plain = [parse_agent(agent) for agent in agents]
    check_shared_options(plain, axes)
    variants = []
    for agent, spec in zip(agents, plain, strict=True):
        own = {key: values for key, values in axes.items() if key in spec.settable}
        for values in product(*own.values()):
            variants.append((spec.label, parse_agent(agent, dict(zip(own, values, strict=True)))))
    cells = []
    for source in games:
        game = load_game(source)
        cells += [_cell(source, game, *variant, rounds, env_options) for variant in variants]
    labels = [(cell.description["game"], cell.description["label"]) for cell in cells]
    if len(set(labels)) < len(labels):
        game_name, label = next(pair for pair in labels if labels.count(pair) > 1)
        raise ValueError(f"the grid has {label} on {game_name} twice, or two of one name")
    return cells


def _cell(
    source: Game | PathLike,
    game: Game,
    agent_name: str,
    spec: AgentSpec,
    rounds: int,
    env_options: dict[str, Any],
) -> Cell:
    env = HarmonicEnv(game, **env_options)
    is_compiled = False
    if spec.factory not in spec.users_code:
        # A mistake in a built-in agent's options stops the sweep now, not once a row.
        lineup = build_lineup(game, [spec], seed=0)
        check_seats(env, lineup)
        is_compiled = not eligibility.run_obstacle(env, lineup)
    chunk_size = min(64, max(1, _CHUNK_ENV_ROUNDS // rounds))
    if is_compiled:
        fit = int(_CHUNK_WORK / (rounds * game.payoffs.size))
        chunk_size = min(256, max(32, fit - fit % 32)) if fit >= 4 else max(1, fit)
    description = {
        "game": title(game) if isinstance(source, Game) else str(source),
        "players": game.num_players,
        "payoffs_checksum": hashlib.sha256(
            str(game.shape).encode() + game.payoffs.tobytes()
        ).hexdigest(),
        "agent": agent_name,
        "label": spec.label,
        "options": spec.options,
        "code_checksum": format_1.code_checksum(spec),
    }
    recipe = str(source) if is_drawn_by_seed(source) else game
    return Cell(recipe, spec, env_options, description, is_compiled, chunk_size)
