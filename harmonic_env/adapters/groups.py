"""Players whose arrays can be stacked, as TorchRL, BenchMARL and JaxMARL group them."""

from collections.abc import Mapping, Sequence
from typing import Any

from harmonic_env.envs.repeated_game import RepeatedGame, observation_sizes


def checked_groups(
    env: RepeatedGame, given: Mapping[str, Sequence[str]] | None = None
) -> dict[str, list[str]]:
    """By default all players are in `"agents"` or, if their spaces differ, each is alone."""
    players = env.possible_agents
    counts, sizes = dict(zip(players, env.game.shape, strict=True)), observation_sizes(env)
    if given is None:
        are_alike = len({(counts[agent], sizes[agent]) for agent in players}) == 1
        return {"agents": list(players)} if are_alike else {agent: [agent] for agent in players}
    groups = {group: list(agents) for group, agents in given.items()}
    if sorted(agent for agents in groups.values() for agent in agents) != sorted(players):
        raise ValueError(f"the groups must hold each of {players!r:.200} once, got {given!r:.200}")
    for group, agents in groups.items():
        for what, numbers in (("action count", counts), ("observation size", sizes)):
            if len(found := {numbers[agent] for agent in agents}) != 1:
                raise ValueError(
                    f"the group {group!r} needs players of one {what}, got {sorted(found)}"
                )
    return groups


def split_by_player(
    groups: Mapping[str, Sequence[str]], by_group: Mapping[str, Any]
) -> dict[str, Any]:
    """Each player's (…, A) part of its group's (…, n, A) array."""
    if not isinstance(by_group, Mapping) or set(by_group) != set(groups):
        raise ValueError(f"expected a dict with a tensor for each of {list(groups)!r:.200}")
    split: dict[str, Any] = {}
    for group, agents in groups.items():
        shape = tuple(by_group[group].shape)
        if shape[-2:-1] != (len(agents),):
            raise ValueError(f"expected (…, {len(agents)}, A) for {group!r}, got {shape}")
        split |= {agent: by_group[group][..., k, :] for k, agent in enumerate(agents)}
    return split
