"""A sweep's grid. A cell is one game and one line-up, run once a seed."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from harmonic_agents import Entropic
from harmonic_env._files import PathLike
from harmonic_env.engines.compiled import eligibility
from harmonic_env.engines.jax.agent import is_jax_agent
from harmonic_env.envs.feedback import MIXED
from harmonic_env.envs.parallel import HarmonicEnv
from harmonic_env.games.base import title
from harmonic_env.games.changing import ChangingGame
from harmonic_env.games.game import Game
from harmonic_env.games.loading import LoadedGame, is_drawn_by_seed, load_game
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Shape
from harmonic_env.lineups.checks import check_seats
from harmonic_env.lineups.registry import Factory
from harmonic_env.lineups.seating import Seating
from harmonic_env.lineups.specs import AgentSpec, parse_agent
from harmonic_env.results.stored_games import game_arrays
from harmonic_env.studies.sweeps.axes import LineupSpec
from harmonic_env.studies.sweeps.legacy import Conventions
from harmonic_env.studies.sweeps.manifest import CellRecord, EnvOptions, Turns
from harmonic_env.theory.many_players import are_many

_COMPILED_WORK = 2e9  # rounds times payoff entries: about a second of compiled play
_BATCH_ENTRIES = 2_000_000  # beyond these, a larger batch saves no more time than it costs memory
_LARGEST_COMPILED_BATCH, _LARGEST_BATCH = 1_024, 256
_CHUNK_ROUNDS, _LARGEST_CHUNK = 20_000, 64  # of runs that play alone


class Rules(NamedTuple):
    """What holds in all cells."""

    rounds: int
    env: EnvOptions
    start: str | None
    swap_regret: bool


@dataclass(frozen=True)
class Cell:
    source: LoadedGame | str  # a string is a recipe that each seed draws anew
    specs: tuple[AgentSpec, ...]  # one for all seats, or one for each
    rules: Rules
    record: CellRecord
    shape: Shape
    entries: int  # of the game's payoffs
    has_one_table: bool  # it is no network, and does not change
    engine: str  # for `start_run`
    batch_size: int  # how many seeds play together

    @property
    def users_code(self) -> list[Factory]:
        return list(dict.fromkeys(code for spec in self.specs for code in spec.users_code))

    @property
    def chunk_size(self) -> int:
        if self.engine == "compiled" or self.batch_size > 1:
            return self.batch_size
        return min(_LARGEST_CHUNK, max(1, _CHUNK_ROUNDS // self.rules.rounds))


def build_cells(
    games: Sequence[LoadedGame | PathLike],
    lineups: Sequence[LineupSpec],
    rules: Rules,
    conventions: Conventions,
) -> list[Cell]:
    """Cross games with line-ups. The cells' rules name the feedback as an environment does."""
    checksum_of = cache(conventions.code_checksum)
    cells = []
    for source in games:
        game = load_game(source)
        env = _env_of(game, rules.env)
        own_rules = rules._replace(env=_options_of(env))
        is_drawn, payoffs_checksum = is_drawn_by_seed(source), _payoffs_checksum(game)
        for lineup in lineups:
            codes = [code for spec in lineup.specs for code in spec.users_code]
            record = CellRecord(
                game=title(game) if source is game else str(source),
                players=game.num_players,
                payoffs_checksum=payoffs_checksum,
                agent=lineup.name,
                label=lineup.label,
                spec=lineup.identity,
                options=lineup.options,
                code_checksum="".join(map(checksum_of, codes)),
                pair=lineup.entrant.pair,
                turns=_turns(game),
            )
            specs = lineup.seats(game)
            engine = _choose_engine(env, specs, conventions)
            batch_size = _batch_size(game, is_drawn, specs, rules.rounds, engine == "compiled")
            cell = Cell(
                source=str(source) if is_drawn else game,
                specs=specs,
                rules=own_rules,
                record=record,
                shape=game.shape,
                entries=_entries(game),
                has_one_table=isinstance(game, Game),
                engine=engine,
                batch_size=batch_size,
            )
            cells.append(cell)
    return cells


def _env_of(game: LoadedGame, options: EnvOptions) -> HarmonicEnv:
    try:
        return HarmonicEnv(game, **options._asdict())
    except ValueError as error:
        raise ValueError(f"{title(game)}: {error}") from None


def _options_of(env: HarmonicEnv) -> EnvOptions:
    has_noisy_reward = env.noisy_reward and env.noise_std > 0
    return EnvOptions(env.feedback, env.noise_std, env.actions, env.dtype.name, has_noisy_reward)


def _turns(game: LoadedGame) -> Turns | None:
    return Turns(game.every, game.blend) if isinstance(game, ChangingGame) else None


def _entries(game: LoadedGame) -> int:
    return sum(array.size for array in game_arrays(game).values())


def _payoffs_checksum(game: LoadedGame) -> str:
    turns = _turns(game)
    checksum = hashlib.sha256(f"{game.shape}{turns._asdict() if turns else ''}".encode())
    for array in game_arrays(game).values():
        checksum.update(array.tobytes())
    return checksum.hexdigest()


def _choose_engine(env: HarmonicEnv, specs: Sequence[AgentSpec], conventions: Conventions) -> str:
    """Our learners are made here, so that a mistake in their options stops the sweep at once."""
    stand_in = parse_agent("fixed")
    agents = Seating([stand_in if s.is_users else s for s in specs], 0).agents(env.game)
    check_seats(env, agents)
    if all(is_jax_agent(spec.factory) for spec in specs):
        return "auto"  # whether the JAX engine takes them shows once they are made
    if env.feedback != MIXED or env.noise_std > 0:
        # Play on draws magnifies rounding, so a cell stays in the engine that it has always had.
        is_entropic = all(isinstance(spec.regularizer, Entropic | None) for spec in specs)
        if not (is_entropic and conventions.compiles_chance):
            return "env"
    return "compiled" if eligibility.takes_run(env, agents) else "env"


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
    entries = _entries(game)
    room = _BATCH_ENTRIES // max(entries, 20 * sum(game.shape))  # for payoffs, and for records
    if not is_compiled:
        return max(1, min(_LARGEST_BATCH, room))
    fit = math.floor(_COMPILED_WORK / (rounds * entries))
    return max(1, min(_LARGEST_COMPILED_BATCH, room, max(32, fit - fit % 32) if fit >= 4 else fit))
