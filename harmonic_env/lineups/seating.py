"""From members, a seed and a start to agents in their seats, with draws of their own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from harmonic_agents import Agent, Regularizer
from harmonic_env.envs.chance import Seed
from harmonic_env.envs.wrapping import Playable, as_shared_agent_env, core_of, describe_env
from harmonic_env.games.base import BaseGame, fixed_games
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Array
from harmonic_env.lineups.batching import in_a_batch_of_one, one_a_row, says_batched, unwrapped
from harmonic_env.lineups.registry import chosen_rate
from harmonic_env.lineups.specs import AgentSpec, randomness_of
from harmonic_env.lineups.starts import OURS_AT_RANDOM, Seeds, Start, is_told, start_profile
from harmonic_env.theory.guarantees import safe_learning_rates

RateFinder: TypeAlias = Callable[..., Array]  # of a game and a regularizer

_AGENT_STREAM = 0x6167656E74


class Lineup(NamedTuple):
    """One agent for each seat of `env`, and the seed of its draws and noise."""

    env: Playable
    agents: list[Agent]
    seed: Seed = None

    def rates(self, players: int) -> list[float | Array]:
        """Each player's `chosen_rate`."""
        rates = [chosen_rate(unwrapped(agent)) for agent in self.agents]
        return rates if len(rates) == players else list(np.broadcast_to(rates[0], players))


@dataclass(frozen=True)
class Seating:
    """The one way from specs to agents, for every entry point.

        with Seating(members, seed).at(env) as lineup:
            result = play(start_run(lineup, plan))

    Attributes:
        members: one for each player, or one for all. An instance keeps its seat, and if it stands
            alone it fills every seat.
        seed: one, or in a batch one a row. Only a line-up of instances may go without.
        find_rates: a quicker way to the safe rates of a batch.
        seeds_generators: whether the generators of the user's code follow the seed.
    """

    members: Sequence[AgentSpec | Agent]
    seed: Seed
    start: Start = OURS_AT_RANDOM
    find_rates: RateFinder | None = None
    seeds_generators: bool = True

    @cached_property
    def specs(self) -> list[AgentSpec]:
        return [member for member in self.members if isinstance(member, AgentSpec)]

    @contextmanager
    def at(self, env: Playable) -> Iterator[Lineup]:
        """Seat the agents. Play belongs inside the context, where their draws follow the seed."""
        with self.seeded():
            if self._shares_one_agent(env):
                agent = self._agent_for_every_seat(core_of(env).game)
                yield Lineup(as_shared_agent_env(env), [agent], self.seed)
            else:
                yield Lineup(env, self.agents(core_of(env).game), self.seed)

    def seeded(self) -> AbstractContextManager[None]:
        """The context of `at` alone, for a caller who makes the environment after the agents."""
        if not self.seeds_generators:
            return nullcontext()
        return randomness_of(self.specs).seeded(_first(self._seeds))

    def agents(self, game: BaseGame) -> list[Agent]:
        """An agent for each seat of one game, or of a `GameBatch`."""
        members = list(self.members)
        if len(members) == 1:
            members *= game.num_players
        profile = start_profile(self.start, game.shape, self._seeds) if self.specs else []
        safe_rates = self._safe_rates_by_spec(game)
        adapted: dict[int, Agent] = {}  # so that an instance in two seats is still seen to be one

        agents = []
        for player, member in enumerate(members):
            if isinstance(member, AgentSpec):
                start = profile[player] if is_told(member, self.start) else None
                rate = safe_rates[id(member)].T[player] if member.safe_rate_argument else None
                agents.append(self._build(member, game, player, start, rate))
            elif says_batched(type(member)) and not isinstance(game, GameBatch):
                adapter = in_a_batch_of_one(member, is_certain=False)
                agents.append(adapted.setdefault(id(member), adapter))
            else:
                agents.append(member)
        return agents

    @property
    def _seeds(self) -> Seeds:
        return 0 if self.seed is None else self.seed

    def _safe_rates_by_spec(self, game: BaseGame) -> dict[int, Array]:
        find_rates = self.find_rates or _safe_rates
        needy = {id(spec): spec for spec in self.specs if spec.safe_rate_argument}
        return {key: find_rates(game, spec.regularizer) for key, spec in needy.items()}

    def _build(
        self, spec: AgentSpec, game: BaseGame, player: int, start: Array | None, rate: Array | None
    ) -> Agent:
        """The agent of one seat, in an adapter if the game has rows and it has none, or it has
        and the game has none."""
        count = game.shape[player]
        rows = len(game) if isinstance(game, GameBatch) else None
        try:
            if rows is not None and not spec.is_batched:
                return one_a_row(self._one_for_each_row(spec, player, count, rows, start, rate))
            seed = self._seed_for(spec, player)
            if not spec.needs_batches:
                return spec.build(count, seed, start, rate, rows)
            if rows is not None:
                return spec.build(count, seed, _in_rows(start, rows), rate, rows)
            return in_a_batch_of_one(spec.build(count, seed, _in_rows(start, 1), rate, 1))
        except ValueError as error:
            message = str(error).replace(f"{spec.label}:", f"{spec.label} for player_{player}:", 1)
            raise ValueError(message) from error.__cause__

    def _seed_for(self, spec: AgentSpec, player: int) -> int | list[int]:
        if not spec.takes_seed:  # deriving one for each seat would slow a large network
            return 0
        if spec.takes_a_seed_a_row and isinstance(self.seed, Sequence):
            return [_agent_seed(own, player) for own in self.seed]
        return _agent_seed(self._seeds, player)

    def _one_for_each_row(
        self,
        spec: AgentSpec,
        player: int,
        count: int,
        rows: int,
        start: Array | None,
        rate: Array | None,
    ) -> list[Agent]:
        seeds, starts = self._seeds, _in_rows(start, rows)
        agents = []
        for row in range(rows):
            if isinstance(seeds, Sequence):
                seed = _agent_seed(seeds[row], player)
            else:
                seed = _agent_seed(seeds, player, row)
            own_start = None if starts is None else starts[row]
            own_rate = None if rate is None else np.broadcast_to(rate, rows)[row]
            agents.append(spec.build(count, seed, own_start, own_rate))
        return agents

    def _shares_one_agent(self, env: Playable) -> bool:
        """An instance that stands alone does. So does one spec on a network, which is far faster
        than an agent a seat."""
        core, first = core_of(env), self.members[0]
        if not isinstance(first, AgentSpec):
            return len(self.members) < core.game.num_players
        return (
            isinstance(core.game, NetworkGame)
            and len(set(core.game.shape)) == 1
            and isinstance(core.feedback, str)
            and first.takes_rows_of_other_rates
            and all(_is_same(each, first) for each in self.members)
            and not describe_env(env)["wrappers"]
            and core.render_mode != "human"
        )

    def _agent_for_every_seat(self, game: BaseGame) -> Agent:
        """Row i is player i."""
        member = self.members[0]
        if not isinstance(member, AgentSpec):
            return member
        starts = rates = None
        if is_told(member, self.start):
            starts = np.array(start_profile(self.start, game.shape, self._seeds))
        if member.safe_rate_argument:
            rates = safe_learning_rates(game, member.regularizer)
        seed = _agent_seed(self._seeds, 0)
        return member.build(game.shape[0], seed, starts, rates, game.num_players)


def _is_same(member: AgentSpec | Agent, spec: AgentSpec) -> bool:
    if not isinstance(member, AgentSpec):
        return False
    return (member.label, member.factory) == (spec.label, spec.factory)


def _in_rows(start: Array | None, rows: int) -> Array | None:
    return None if start is None else np.broadcast_to(start, (rows, start.shape[-1])).copy()


def _safe_rates(game: BaseGame, regularizer: Regularizer | None) -> Array:
    """(N,), or (B, N) for a batch of different games. In one that changes, the smallest."""
    games = game.distinct if isinstance(game, GameBatch) else [game]
    rates: Array = np.array([
        np.min([safe_learning_rates(fixed, regularizer) for fixed in fixed_games(each)], axis=0)
        for each in games
    ])  # fmt: skip
    return rates if len(games) > 1 else rates[0]


def _first(seeds: Seeds) -> int:
    return seeds[0] if isinstance(seeds, Sequence) else seeds


def _agent_seed(seeds: Seeds, player: int, row: int = 0) -> int:
    """A batched agent gets one, that of the first row."""
    entropy = [_first(seeds), player, _AGENT_STREAM]
    if row > 0:  # row 0 draws what its game alone would
        entropy.append(row)
    return int(np.random.SeedSequence(entropy).generate_state(1)[0])
