"""A sweep's grid. A cell is one game and one line-up, run once a seed."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from harmonic_agents import Entropic
from harmonic_env._files import PathLike
from harmonic_env.engines.compiled import eligibility
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.envs.wrapping import describe_env
from harmonic_env.games.base import title
from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.loading import LoadedGame, is_drawn_by_seed, load_game
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.lineups.checks import check_seats
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentSpec, parse_agent
from harmonic_env.results.stored_games import game_arrays
from harmonic_env.studies.sweeps.axes import LineupSpec
from harmonic_env.studies.sweeps.checksums import code_checksum
from harmonic_env.theory.many_players import are_many

_COMPILED_WORK = 2e9  # rounds times payoff entries: about a second of compiled play
_BATCH_ENTRIES = 2_000_000  # beyond these, a larger batch saves no more time than it costs memory
_LARGEST_COMPILED_BATCH, _LARGEST_BATCH = 1_024, 256
_CHUNK_ROUNDS, _LARGEST_CHUNK = 20_000, 64  # of runs that play alone


class Rules(NamedTuple):
    """What holds in all cells."""

    rounds: int
    env_options: dict[str, Any]
    start: str | None
    swap_regret: bool
    setup: str | None  # the name and the checksum of the user's function
    begun_in_format: int


@dataclass(frozen=True)
class Cell:
    source: LoadedGame | str  # a string is a recipe that each seed draws anew
    specs: tuple[AgentSpec, ...]  # one for all seats, or one for each
    rules: Rules
    description: dict[str, Any]  # what identifies the cell in the sweep's folder
    is_compiled: bool
    batch_size: int  # how many seeds play together
    chunk_size: int

    @property
    def engine(self) -> str:
        return "compiled" if self.is_compiled else "env"


def build_cells(
    games: Sequence[LoadedGame | PathLike], lineups: Sequence[LineupSpec], rules: Rules
) -> list[Cell]:
    """Cross games with line-ups."""
    codes = {spec.users_code: spec for lineup in lineups for spec in lineup.specs}
    checksums = {code: code_checksum(spec, rules.begun_in_format) for code, spec in codes.items()}
    cells = []
    for source in games:
        game = load_game(source)
        try:
            env = HarmonicEnv(game, **rules.env_options)
        except ValueError as error:
            raise ValueError(f"{title(game)}: {error}") from None
        options = {key: value for key, value in describe_env(env).items() if key != "wrappers"}
        recipe, about = str(source) if is_drawn_by_seed(source) else game, _describe(source, game)
        own_rules = rules._replace(env_options=options)
        for lineup in lineups:
            description = about | {
                "agent": lineup.name,
                "label": lineup.label,
                "spec": lineup.identity,
                "options": lineup.options,
                "code_checksum": "".join(checksums[spec.users_code] for spec in lineup.specs),
                **({"pair": list(lineup.entrant.pair)} if lineup.entrant.pair else {}),
            }
            specs = lineup.seats(game)
            is_compiled = _try_built_in_agents(env, specs) and _may_compile(own_rules, specs)
            batch = _batch_size(game, recipe is not game, specs, rules.rounds, is_compiled)
            chunk = min(_LARGEST_CHUNK, max(1, _CHUNK_ROUNDS // rules.rounds))
            chunk = batch if is_compiled or batch > 1 else chunk
            cells.append(Cell(recipe, specs, own_rules, description, is_compiled, batch, chunk))
    for key in ("label", "spec"):
        found = Counter((cell.description["game"], cell.description[key]) for cell in cells)
        (game_name, label), count = found.most_common(1)[0]
        if count > 1:
            raise ValueError(f"the grid has {label} on {game_name} twice, or two of one name")
    return cells


def _describe(source: LoadedGame | PathLike, game: LoadedGame) -> dict[str, Any]:
    turns = {"every": game.every, "blend": game.blend} if isinstance(game, ChangingGame) else {}
    checksum = hashlib.sha256(f"{game.shape}{turns or ''}".encode())
    for array in game_arrays(game).values():
        checksum.update(array.tobytes())
    return {
        "game": title(game) if source is game else str(source),
        "players": game.num_players,
        "payoffs_checksum": checksum.hexdigest(),
        **({"turns": turns} if turns else {}),
    }


def _try_built_in_agents(env: HarmonicEnv, specs: Sequence[AgentSpec]) -> bool:
    """Let a mistake in their options stop the sweep now, and say whether it can be compiled."""
    stand_in = parse_agent("fixed")
    lineup = Seating([stand_in if s.is_users else s for s in specs], 0).agents(env.game)
    check_seats(env, lineup)
    return not eligibility.run_obstacle(env, lineup)


def _may_compile(rules: Rules, specs: Sequence[AgentSpec]) -> bool:
    """Releases before format 3 compiled only exact feedback, and seeded sweeps keep their numbers.

    Play on draws magnifies rounding, and only the entropic kernels round as NumPy does.
    """
    if rules.env_options["feedback"] == "mixed" and not rules.env_options["noise_std"]:
        return True
    is_entropic = all(isinstance(spec.regularizer, Entropic | None) for spec in specs)
    return is_entropic and rules.begun_in_format >= 3


def _batch_size(
    game: LoadedGame, is_drawn: bool, specs: Sequence[AgentSpec], rounds: int, is_compiled: bool
) -> int:
    """It follows from the cell alone, so that no number depends on workers or on chunks."""
    if not all(spec.is_batched for spec in specs):
        return 1
    if is_drawn and not all(spec.takes_rows_of_other_rates for spec in specs):
        return 1
    if isinstance(game, NetworkGame) and (is_drawn or are_many(game.num_players)):
        return 1
    entries = sum(array.size for array in game_arrays(game).values())
    room = _BATCH_ENTRIES // max(entries, 20 * sum(game.shape))  # for payoffs, and for records
    if not is_compiled:
        return max(1, min(_LARGEST_BATCH, room))
    fit = math.floor(_COMPILED_WORK / (rounds * entries))
    return max(1, min(_LARGEST_COMPILED_BATCH, room, max(32, fit - fit % 32) if fit >= 4 else fit))
