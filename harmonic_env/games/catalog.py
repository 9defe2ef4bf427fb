"""Named games."""

from collections.abc import Callable

import numpy as np

from harmonic_env.games.game import Game


def matching_pennies() -> Game:
    """One player wins on a match, the other on a mismatch."""
    matcher = np.array([[1, -1], [-1, 1]])
    return Game(
        [matcher, -matcher],
        name="matching-pennies",
        player_names=["Matcher", "Mismatcher"],
        action_names=[["Heads", "Tails"]] * 2,
    )


def rock_paper_scissors() -> Game:
    """Each action beats one and loses to another."""
    row = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    return Game(
        [row, -row], name="rock-paper-scissors", action_names=[["Rock", "Paper", "Scissors"]] * 2
    )


def siege(
    cost: float = 1,
    attack_success: float = 3,
    attack_failure: float = 2,
    defense_success: float = 2,
    defense_failure: float = 4,
) -> Game:
    """An army against a fortress: the paper's example, not zero-sum.

    The parameters are the paper's c, a_s, a_f, d_s and d_f.
    """
    c, a_s, a_f, d_s, d_f = cost, attack_success, attack_failure, defense_success, defense_failure
    if not all(parameter > 0 for parameter in (c, a_s, a_f, d_s, d_f)):
        raise ValueError(f"siege needs positive parameters, got {(c, a_s, a_f, d_s, d_f)}")
    if not c < min(a_s, d_s + d_f):
        raise ValueError(
            f"siege needs a cost below attack_success ({a_s}) and below defense_success + "
            f"defense_failure ({d_s + d_f}), got {c}"
        )
    return Game(
        np.array([[[-a_f - c, a_s - c], [0, 0]], [[d_s - c, -d_f], [-c, 0]]]),
        name="siege",
        player_names=["Army", "Fortress"],
        action_names=[["Attack", "Hold"], ["Defend", "Rest"]],
    )


def cube() -> Game:
    """Three players and a curve of equilibria.

    The payoffs are from Davide Legacci's GameFlow repository.
    """
    payoffs = [
        [7, -29, 1, 24, 2, -6, 7, 0],
        [-15, 23, -10, 0, -3, -9, 2, 4],
        [-8, -8, 1, 0, 4, -6, -6, 5],
    ]
    return Game(np.reshape(payoffs, (3, 2, 2, 2)), name="cube", action_names=[["A", "B"]] * 3)


def coordination() -> Game:
    """Both win on a match: a potential game."""
    return Game([np.eye(2)] * 2, name="coordination", action_names=[["Left", "Right"]] * 2)


def prisoners_dilemma() -> Game:
    """Defecting is dominant: a potential game."""
    row = np.array([[3, 0], [5, 1]])
    return Game([row, row.T], name="prisoners-dilemma", action_names=[["Cooperate", "Defect"]] * 2)


def shapley() -> Game:
    """Neither potential nor harmonic; fictitious play cycles in it."""
    row = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    return Game([row, row.T], name="shapley", action_names=[["A", "B", "C"]] * 2)


CATALOG: dict[str, Callable[..., Game]] = {
    "matching-pennies": matching_pennies,
    "rock-paper-scissors": rock_paper_scissors,
    "siege": siege,
    "cube": cube,
    "coordination": coordination,
    "prisoners-dilemma": prisoners_dilemma,
    "shapley": shapley,
}
