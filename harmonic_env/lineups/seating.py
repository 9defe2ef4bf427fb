"""The one place where specs become the agents in a game's seats."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from harmonic_agents import Agent, Regularizer
from harmonic_env.envs.wrapping import Playable, as_shared_agent_env, core_of, describe_env
from harmonic_env.games.base import BaseGame, fixed_games, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.networks.network import NetworkGame
from harmonic_env.games.shapes import Array, Shape, player_slices
from harmonic_env.lineups.batching import in_a_batch_of_one, one_a_row, says_batched, unwrapped
from harmonic_env.lineups.registry import chosen_rate
from harmonic_env.lineups.specs import AgentLike, AgentSpec, is_spec, parse_agent
from harmonic_env.theory.guarantees import safe_learning_rates

Member: TypeAlias = Agent | AgentLike | AgentSpec | EllipsisType
Members: TypeAlias = Sequence[Member] | Mapping[str, Member]
Seeds: TypeAlias = int | Sequence[int]  # one, or in a batch one a row
RateFinder: TypeAlias = Callable[[Any, Regularizer | None], Array]

# Where play begins: one of these four, or a strategy for each player.
Start: TypeAlias = str | Sequence[Any]
UNIFORM, RANDOM = STARTS = ("uniform", "random")  # for every agent that takes a start
OURS_AT_RANDOM = "ours at random"  # and a user's agent wherever it likes
UNTOLD = "untold"  # our learners then begin at y = 0

_START_STREAM, _AGENT_STREAM = 0x7374617274, 0x6167656E74


class Lineup(NamedTuple):
    """One agent a seat of `env`, in which a shared agent has the only seat."""

    env: Playable
    agents: list[Agent]

    def rates(self, players: int) -> list[Any]:
        """Each player's `chosen_rate`."""
        rates = [chosen_rate(unwrapped(agent)) for agent in self.agents]
        return rates if len(rates) == players else list(np.broadcast_to(rates[0], players))


def seat(
    env: Playable,
    members: Sequence[AgentSpec | Agent],
    seed: Seeds,
    start: Start = OURS_AT_RANDOM,
    find_rates: RateFinder | None = None,
) -> Lineup:
    """`build_lineup`; or on a network, where that is far faster, one agent for every seat."""
    game, spec = core_of(env).game, members[0]
    if not (isinstance(spec, AgentSpec) and _can_share(env, spec, members)):
        return Lineup(env, build_lineup(game, members, seed, start, find_rates))
    profile = _profile(start, game.shape, seed)
    agent = spec.build(
        game.shape[0],
        _agent_seed(seed, 0),
        np.array(profile) if _is_told(spec, start) else None,
        safe_learning_rates(game, spec.regularizer) if spec.safe_rate_argument else None,
        game.num_players,
    )
    return Lineup(as_shared_agent_env(env), [agent])  # type: ignore[arg-type]


def build_lineup(
    game: BaseGame,
    members: Sequence[AgentSpec | Agent],
    seed: Seeds,
    start: Start = OURS_AT_RANDOM,
    find_rates: RateFinder | None = None,
) -> list[Agent]:
    """An agent for each seat of one game, or of a `GameBatch`.

    Args:
        members: one for all players, or one each. An instance keeps its seat.
        find_rates: a quicker way to the safe rates of a batch.
    """
    profile = _profile(start, game.shape, seed) if _has_specs(members) else []
    needy = {id(m): m for m in members if isinstance(m, AgentSpec) and m.safe_rate_argument}
    rates = {key: (find_rates or _safe_rates)(game, m.regularizer) for key, m in needy.items()}
    adapted: dict[int, Agent] = {}  # so that an instance in two seats is still seen to be one

    def fill(player: int, member: AgentSpec | Agent) -> Agent:
        if isinstance(member, AgentSpec):
            first = profile[player] if _is_told(member, start) else None
            rate = rates[id(member)].T[player] if member.safe_rate_argument else None
            return _build(member, game, player, seed, first, rate)
        if isinstance(game, GameBatch) or not says_batched(type(member)):
            return member
        return adapted.setdefault(id(member), in_a_batch_of_one(member, is_certain=False))

    return list(map(fill, range(game.num_players), cycle(members)))


def split_members(members: Sequence[Any]) -> tuple[list[Any], bool]:
    """The agents, and whether a closing `...` lets the last one take any further seats."""
    fills_up = bool(members) and members[-1] is ...
    agents = [member for member in members if not isinstance(member, EllipsisType)]
    if not agents or len(agents) + fills_up < len(members):
        raise ValueError(
            f"a line-up is one agent a seat, and may end with ...; got {members!r:.200}"
        )
    return agents, fills_up


def in_player_order(members: Members, game: BaseGame) -> list[Any]:
    """One for each seat, from a list that may end with `...`, or from a dict by agent name."""
    if isinstance(members, Mapping):
        names = [f"player_{player}" for player in range(game.num_players)]
        if set(members) != set(names):
            raise ValueError(f"expected agents for {names!r:.200}, got {list(members)!r:.200}")
        return [members[name] for name in names]
    if is_one_agent(members) or is_spec(members) or not hasattr(members, "__iter__"):
        raise TypeError(f"expected a list of agents, one a player, got {members!r}")
    agents, fills_up = split_members(given) if (given := list(members)) else ([], False)
    spare = game.num_players - len(agents)
    if spare < 0 or (spare and not fills_up):
        is_short = spare > 0 and agents and (is_spec(agents[-1]) or type(agents[-1]) is AgentSpec)
        hint = ": end the line-up with ... to let its last agent take the other seats"
        raise ValueError(
            f"{title(game)} has {game.num_players:,} players, got {len(agents):,} agents"
            + hint * bool(is_short)
        )
    return agents + agents[-1:] * spare


def read_members(members: Members | Member, game: BaseGame) -> list[AgentSpec | Agent]:
    """`in_player_order`, with specs and classes read. One of those alone takes every seat."""
    given = in_player_order(cast(Members, [members, ...] if is_spec(members) else members), game)
    read = {each: parse_agent(each) for each in dict.fromkeys(filter(is_spec, given))}
    return [read[each] if is_spec(each) else each for each in given]


def is_one_agent(members: object) -> bool:
    return hasattr(members, "act") and not is_spec(members)


def random_start(shape: Shape, seed: Seeds) -> list[Array]:
    """An interior profile, or one a row: from y = 0 a uniform harmonic game would never move."""
    generators = (np.random.default_rng([each, _START_STREAM]) for each in np.ravel(seed).tolist())
    weights = 0.1 + np.array([generator.random(sum(shape)) for generator in generators])
    by_player = (
        (weights if np.ndim(seed) else weights[0])[..., own] for own in player_slices(shape)
    )
    return [own / own.sum(axis=-1, keepdims=True) for own in by_player]


def _build(
    spec: AgentSpec, game: BaseGame, player: int, seed: Seeds, start: Array | None, rate: Any
) -> Agent:
    count = game.shape[player]
    own_seed = _agent_seed(seed, player) if spec.takes_seed else 0  # it costs, in a network
    rows = len(game) if isinstance(game, GameBatch) else None
    try:
        if not spec.needs_batches and (rows is None or spec.is_batched):
            return spec.build(count, own_seed, start, rate, rows)
        size = rows or 1
        starts = None if start is None else np.broadcast_to(start, (size, count)).copy()
        if spec.is_batched:
            agent = spec.build(count, own_seed, starts, rate, size)
            return agent if rows else in_a_batch_of_one(agent)
        return one_a_row([
            spec.build(
                count,
                _agent_seed(seed[row], player) if isinstance(seed, Sequence)
                else _agent_seed(seed, player, row),
                None if starts is None else starts[row],
                None if rate is None else np.broadcast_to(rate, size)[row],
            )
            for row in range(size)
        ])  # fmt: skip
    except ValueError as error:
        message = str(error).replace(f"{spec.label}:", f"{spec.label} for player_{player}:", 1)
        raise ValueError(message) from error.__cause__


def _can_share(env: Playable, spec: AgentSpec, members: Sequence[AgentSpec | Agent]) -> bool:
    core = core_of(env)
    return (
        isinstance(core.game, NetworkGame)
        and len(set(core.game.shape)) == 1
        and isinstance(core.feedback, str)
        and spec.takes_rows_of_other_rates
        and all(_is_same(each, spec) for each in members)
        and not describe_env(env)["wrappers"]
        and core.render_mode != "human"
    )


def _is_same(member: AgentSpec | Agent, spec: AgentSpec) -> bool:
    if not isinstance(member, AgentSpec):
        return False
    return (member.label, member.factory) == (spec.label, spec.factory)


def _has_specs(members: Sequence[AgentSpec | Agent]) -> bool:
    return any(isinstance(member, AgentSpec) for member in members)


def _is_told(spec: AgentSpec, start: Start) -> bool:
    if isinstance(start, str) and start not in STARTS:
        return spec.takes_start and start == OURS_AT_RANDOM and not spec.is_users
    return spec.takes_start


def _profile(start: Start, shape: Shape, seed: Seeds) -> Sequence[Any]:
    if not isinstance(start, str):
        return start
    if start in (UNIFORM, UNTOLD):
        return [np.full(count, 1 / count) for count in shape]
    return random_start(shape, seed)


def _safe_rates(game: BaseGame, regularizer: Regularizer | None) -> Array:
    """(N,), or (B, N) for a batch of different games. In one that changes, the smallest."""
    games = game.distinct if isinstance(game, GameBatch) else [game]
    rates = np.array([
        np.min([safe_learning_rates(fixed, regularizer) for fixed in fixed_games(each)], axis=0)
        for each in games
    ])  # fmt: skip
    return rates if len(games) > 1 else rates[0]


def _agent_seed(seed: Seeds, player: int, row: int = 0) -> int:
    """A batched agent gets one, that of the first row."""
    entropy = [seed[0] if isinstance(seed, Sequence) else seed, player, _AGENT_STREAM]
    return int(np.random.SeedSequence(entropy + [row] * (row > 0)).generate_state(1)[0])
