"""What the heading of a column says: that it holds payoffs, and whose."""

import os
import re
from collections.abc import Sequence

from harmonic_env.tables.cells import is_number
from harmonic_env.tables.labels import (
    unescape,
)

_WORD = re.compile(r"[^\W\d_]+|\d+")
_PAYOFF = re.compile(
    r"(payoff|payout|pay|reward|return|profit|score|gain|point|util)s?|utility|utilities|pts|π"
)
_SPREAD = re.compile(
    r"std|stdev|stddev|stderr|sd|se|sem|var|variance|dev|deviation|err|error|ci|iqr|sigma|σ|spread"
    r"|range|min|max|lower|upper|quantile|percentile|count|rank"
)
_MEANS = {"mean", "avg", "average", "expected", "median", "value"}
_WINNERS, _OUTCOMES = {"winner", "victor", "loser", "winning"}, {"result", "outcome", "won", "win"}
_LOSSES = {"loss", "losses", "lost"}
_FILLERS = {"of", "for", "to", "s", "player", "p", "agent", "action", "strategy", "move", "choice"}


def words_of(name: str) -> list[str]:
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def payoff_owner(name: str) -> list[str] | None:
    """The words that say whose payoff a column is. None if its name speaks of no payoff."""
    words = words_of(re.sub(r"(?i)pay-off", "payoff", name))
    marks = [word for word in words if _PAYOFF.fullmatch(word)]
    if {"total", "sum", "joint", "social"} & set(words) and len(words) == len(marks) + 1:
        return None  # nobody's own
    if not marks and "u" in words and name != "U":  # alone, a capital is Up
        marks = ["u"]
    return [w for w in words if w not in marks and w not in _FILLERS] if marks else None


def names_payoffs(names: list[str]) -> bool:
    return any(payoff_owner(name) is not None for name in names)


def names_spread(heading: str, players: Sequence[str]) -> bool:
    """Whether a column holds a statistic such as a deviation. A player may be called Max."""
    return any(map(_SPREAD.fullmatch, _other_words(heading, players)))


def names_a_players_mean(heading: str, players: Sequence[str]) -> bool:
    """`ann_mean`."""
    others = _other_words(heading, players)
    is_owned = others != set(words_of(heading))
    return is_owned and bool(others & _MEANS) and not names_spread(heading, players)


def names_only_payoff_of(heading: str, player: str) -> bool:
    """`ann_mean_score`, and not `ann_score_p90` or `ann_score_last_year`."""
    others = set(payoff_owner(heading) or ()) - {player.casefold()}
    return player.casefold() in words_of(heading) and others <= _MEANS | {"total", "final"}


def names_id(heading: str) -> bool:
    return heading == "#" or words_of(heading)[-1:] in (["id"], ["index"], ["idx"], ["seed"])


def names_winner(heading: str, column: Sequence[str], header: Sequence[str]) -> bool:
    """Whether a column gives the number of who won or lost, perhaps 0 for a draw."""
    words = set(words_of(heading))
    says_who = bool(words & _WINNERS) or {"won", "by"} <= words
    if not (says_who or words & _OUTCOMES) or payoff_owner(heading) is not None:
        return False
    numbers = {cell.removesuffix(".0") for cell in set(column) if is_number(cell)}
    if not says_who:
        outcomes = [name for name in header if set(words_of(name)) & (_OUTCOMES | _LOSSES)]
        return numbers == {"1", "2"} and len(outcomes) == 1  # `result1,result2` are one each
    if numbers and words <= _WINNERS | _FILLERS | {"id"} and all(map(str.isdecimal, numbers)):
        return True  # a third player's number, or an action's
    is_signed_payoff = "-1" in numbers and numbers <= {"-1", "0", "1"}
    return bool(numbers) and numbers <= {"-1", "0", "1", "2"} and not is_signed_payoff


def names_losses(heading: str) -> bool:
    words = set(words_of(heading))
    return bool(words & _LOSSES) and not words & _OUTCOMES and payoff_owner(heading) is None


def names_second_player(heading: str, first: str, second: str) -> bool:
    """`away_win_rate` beside `home` and `away`, but not `win_rate_vs_away`."""
    words, firsts, seconds = (set(words_of(name)) for name in (heading, first, second))
    if words & (firsts - seconds) or words & {"vs", "v", "versus", "against", "over", "beat"}:
        return False
    return bool(seconds - firsts) and seconds <= words


def _other_words(heading: str, players: Sequence[str]) -> set[str]:
    return set(words_of(heading)).difference(*map(words_of, players))


def actor_of(owner: list[str], headings: dict[int, str]) -> int | None:
    """The one action column with the owner's name, or else with a longer form of it."""
    actors = {k: [w for w in words_of(own) if w not in _FILLERS] for k, own in headings.items()}
    name = " ".join(owner)
    same = [k for k, words in actors.items() if words == owner]
    longer = [
        k
        for k, words in actors.items()
        if set(owner) < set(words) or (name.isalpha() and " ".join(words).startswith(name))
    ]
    found = same or longer
    return found[0] if owner and len(found) == 1 else None


def in_order_of(actions: list[int], payoffs: list[int], names: list[str]) -> list[int]:
    """Follow the header where it names the same players twice: `x_row,x_col,y_col,y_row`."""
    actors, earners = _stems([names[k] for k in actions]), _stems([names[k] for k in payoffs])
    if len(set(actors)) == len(payoffs) == len(actions) and set(actors) == set(earners):
        return [payoffs[earners.index(actor)] for actor in actors]
    return payoffs


def _stems(names: Sequence[str]) -> list[str]:
    """The names without the beginning and the end that they share."""
    stems = [unescape(name).casefold() for name in names]
    for _ in range(2):
        shared = len(os.path.commonprefix(stems))  # noqa: RUF071 - these are not paths
        stems = [stem[shared:][::-1] for stem in stems]
    return stems
