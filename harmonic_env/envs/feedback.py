"""What players see after a step, in one game or a batch.

| feedback  | observation                         | reward        |
| "mixed"   | the payoff vector v_i(x)            | ⟨v_i(x), x_i⟩ |
| "sampled" | v_i(α_−i), for drawn α ~ x          | u_i(α)        |
| "bandit"  | the one-hot of the drawn α_i        | u_i(α)        |
| "actions" | the one-hots of all α_j, end to end | u_i(α)        |
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from harmonic_env._arguments import one_of
from harmonic_env.envs.chance import Chance, Drawn
from harmonic_env.games.base import BaseGame, field_at
from harmonic_env.games.shapes import Array
from harmonic_env.games.strategies import expected, one_hot, payoff_of

MIXED, SAMPLED, BANDIT, ACTIONS = KINDS = ("mixed", "sampled", "bandit", "actions")
ONE_HOT_KINDS = (BANDIT, ACTIONS)  # the payoff is in the reward alone

FeedbackChoice: TypeAlias = str | Sequence[str] | Mapping[str, str]
Feedback: TypeAlias = tuple[list[Array], list[Any]]  # observations and rewards


def kind_for_each(feedback: FeedbackChoice, agents: Sequence[str]) -> list[str]:
    if isinstance(feedback, Mapping):
        if set(feedback) != set(agents):
            raise ValueError(
                f"expected feedback for {list(agents)!r:.200}, got it for {list(feedback)!r:.200}"
            )
        feedback = [feedback[agent] for agent in agents]
    if not isinstance(feedback, list | tuple):
        return [checked_kind(str(feedback))] * len(agents)
    if len(feedback) != len(agents):
        raise ValueError(
            f"expected one kind of feedback, or one for each of {len(agents)} players, "
            f"got {len(feedback)}"
        )
    return list(map(checked_kind, feedback))


def checked_kind(kind: str) -> str:
    """Exact feedback is stored under its older name, "mixed"."""
    return MIXED if kind == "exact" else one_of(kind, ("exact", *KINDS), "feedback")


def exact_feedback(profile: list[Array], field: list[Array]) -> Feedback:
    observations, rewards = [], []
    for player, payoffs in enumerate(field):
        observations.append(payoffs.copy("K"))
        rewards.append(expected(payoffs, profile[player]))
    return observations, rewards


def drawn_feedback(
    game: BaseGame,
    kinds: Sequence[str],
    profile: list[Array],
    field: list[Array],
    actions: list[Drawn],
) -> Feedback:
    """All but those with exact feedback see the outcome of the `actions` drawn."""
    if ACTIONS in kinds:
        all_drawn = np.concatenate(list(map(one_hot, actions, game.shape)), axis=-1)
    observations, rewards = [], []
    for player, (kind, payoffs) in enumerate(zip(kinds, field_at(game, actions), strict=True)):
        if kind == MIXED:
            observations.append(field[player].copy("K"))
            rewards.append(expected(field[player], profile[player]))
            continue
        if kind == SAMPLED:
            observations.append(payoffs)
        elif kind == BANDIT:
            observations.append(one_hot(actions[player], payoffs.shape[-1]))
        else:
            observations.append(all_drawn.copy("F"))
        rewards.append(payoff_of(actions[player], payoffs))
    return observations, rewards


def add_noise(feedback: Feedback, kinds: Sequence[str], size: float, chance: Chance) -> None:
    """Gaussian noise on each entry of a payoff vector, or on the reward where there is none."""
    observations, rewards = feedback
    for player, (kind, seen) in enumerate(zip(kinds, observations, strict=True)):
        if kind in ONE_HOT_KINDS:
            rewards[player] += chance.normal(0, size, seen.shape[:-1] or None)
        else:
            seen += chance.normal(0, size, seen.shape)


def pay_what_was_shown(
    feedback: Feedback, kinds: Sequence[str], profile: list[Array], actions: list[Drawn]
) -> None:
    """Let rewards follow from the noisy payoff vectors, so that they tell nothing more."""
    observations, rewards = feedback
    for player, (kind, seen) in enumerate(zip(kinds, observations, strict=True)):
        if kind == MIXED:
            rewards[player] = expected(seen, profile[player])
        elif kind == SAMPLED:
            rewards[player] = payoff_of(actions[player], seen)
