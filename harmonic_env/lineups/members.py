"""A line-up as the user writes it, read into one member a seat."""

from collections.abc import Iterable, Mapping, Sequence
from types import EllipsisType
from typing import TypeAlias, TypeVar, cast

from harmonic_agents import Agent
from harmonic_env.engines.jax.agent import optimizer_hint
from harmonic_env.games.base import BaseGame, title
from harmonic_env.lineups.specs import AgentLike, AgentSpec, is_spec, parse_agent

Member: TypeAlias = Agent | AgentLike | AgentSpec | EllipsisType
Members: TypeAlias = Sequence[Member] | Mapping[str, Member]

_Entry = TypeVar("_Entry")


def read_members(members: Members | Member, game: BaseGame) -> list[AgentSpec | Agent]:
    """`in_player_order`, with specs and classes read. One of those alone takes every seat."""
    if is_spec(members):
        given = [cast(Member, members)] * game.num_players
    else:
        given = in_player_order(cast(Members, members), game)
    # Seats that are alike share one spec, so a network of thousands reads it once.
    written = dict.fromkeys(filter(is_spec, given))
    specs = {each: parse_agent(cast(AgentLike, each)) for each in written}
    return [specs[each] if is_spec(each) else cast(AgentSpec | Agent, each) for each in given]


def in_player_order(
    members: Iterable[_Entry | EllipsisType] | Mapping[str, _Entry], game: BaseGame
) -> list[_Entry]:
    """One for each seat, from a list that may end with `...`, or from a dict by agent name."""
    if isinstance(members, Mapping):
        names = [f"player_{player}" for player in range(game.num_players)]
        if set(members) != set(names):
            raise ValueError(f"expected agents for {names!r:.200}, got {list(members)!r:.200}")
        return [members[name] for name in names]
    if hint := optimizer_hint(members):  # it is a tuple, of two functions
        raise TypeError(f"expected a list of agents, one a player{hint}")
    if is_one_agent(members) or is_spec(members) or not hasattr(members, "__iter__"):
        raise TypeError(f"expected a list of agents, one a player, got {members!r}")

    given = list(members)
    agents, fills_up = split_members(given) if given else ([], False)
    empty_seats = game.num_players - len(agents)
    if empty_seats == 0:
        return agents
    if empty_seats > 0 and fills_up:
        return agents + [agents[-1]] * empty_seats
    problem = f"{title(game)} has {game.num_players:,} players, got {len(agents):,} agents"
    if empty_seats > 0 and agents and (is_spec(agents[-1]) or isinstance(agents[-1], AgentSpec)):
        problem += ": end the line-up with ... to let its last agent take the other seats"
    raise ValueError(problem)


def split_members(members: Sequence[_Entry | EllipsisType]) -> tuple[list[_Entry], bool]:
    """The agents, and whether a closing `...` lets the last one take any further seats."""
    fills_up = bool(members) and members[-1] is ...
    written = members[:-1] if fills_up else members
    agents = [member for member in written if not isinstance(member, EllipsisType)]
    if not agents or len(agents) < len(written):
        raise ValueError(
            f"a line-up is one agent a seat, and may end with ...; got {members!r:.200}"
        )
    return agents, fills_up


def is_one_agent(members: object) -> bool:
    return hasattr(members, "act") and not is_spec(members)
