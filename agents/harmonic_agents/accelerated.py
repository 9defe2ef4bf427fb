"""Optimistic mirror ascent in a metric that it learns, with now and then a jump."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harmonic_agents._anderson import ALL_JUMPS, epoch_after, jump
from harmonic_agents._learner import Learner, setting
from harmonic_agents._prox import prox
from harmonic_agents.protocol import Vector

MOST_ACTIONS = 300

_METRICS = ("euclidean", "entropic")
_FLOOR = 1e-10
_UNIFORM_SHARE = 0.05
_STIFFENING, _MOST_STIFFENINGS = 1.25, 4


class _State(NamedTuple):
    """Each array has a row for each game. G is held as W² · `errors`, which cannot overflow."""

    strategy: Vector  # x, (B, A)
    base: Vector  # b, (B, A)
    signal: Vector  # s, (B, A)
    surprise: Vector  # W = √(tr G), (B, 1)
    errors: Vector  # G / tr G, (B, A, A)
    usage: Vector | None  # w, (B, A), once the entropic metric has seen an epoch
    allowance: Vector  # the distance left for jumps, (B,)
    stiffenings: NDArray[np.int64]  # how often `_stiffen` has raised H, (B,)


class AcceleratedMirrorAscent(Learner):
    """For exact feedback in small and medium games. It needs no rate and no payoff scale.

    It is optimistic mirror ascent in the metric of full-matrix AdaGrad. It keeps a base strategy b,
    at first the start; the last payoff vector s, at first 0; and a matrix G, at first 0. After it
    observes v, less its mean:

        G += (v − s)(v − s)ᵀ        H = (A/3) (G + 1e-10 · tr G · I)^½
        prox(b) = argmax over the simplex of ⟨v, x⟩ − ½ (x − b)ᵀ H (x − b)
        b = prox(b)        next, play prox(b)        s = v

    While tr G = 0, nothing moves. An epoch that begins after n rounds has 30 + ⌊n/10⌋. At its end b
    jumps toward the combination of the epoch's strategies whose payoff vectors cancel, by at most
    0.1, and by at most 10 in all. The next round plays b, and changes neither G nor b.

    Two guards keep play at an equilibrium. A jump ignores the actions that its epoch never used.
    If rounding errors grew a hundredfold in the epoch, H rises by a quarter, four times at most.

    By an argument of ours, which nobody has refereed, its regret is O(√T) against any opponent, and
    in a harmonic game that all play with it the Nash gap goes to 0. It does not settle under noise,
    under delay, or against opponents who draw their actions.

    Having no scale, it takes the rounding errors at a start such as (1/6, 5/6) for a game. So from
    an equilibrium that floats cannot hold exactly, play leaves and comes back.

    Args:
        action_count: A, at most 300, since a round costs O(A³), or O(A⁴) inside `BlumMansour`.
        start: the first strategy, or (B, A) of them. By default the uniform one.
        jumps: whether to jump.
        metric: `"entropic"` takes shorter steps in rare actions, as entropy does, and is far
            quicker where the equilibrium is near the boundary. The argument does not cover it.
            With w the last epoch's mean play, mixed with 5% of uniform play, R = diag √(Aw) and
            P = R (I − 1wᵀ), it uses H = (A/3) R⁻¹ (P G Pᵀ + 1e-10 · tr G · I)^½ R⁻¹.

    Examples:
        >>> result = he.run("random:10x10", AcceleratedMirrorAscent, tolerance=1e-8, seed=0)
        >>> result.status, bool(result.rounds[-1] < 400)
        ('converged', True)
    """

    def __init__(
        self,
        action_count: int,
        start: ArrayLike | None = None,
        jumps: bool = True,
        *,
        metric: str = "euclidean",
    ) -> None:
        super().__init__(action_count)
        if self.action_count > MOST_ACTIONS:
            raise ValueError(
                f"the accelerated learner takes at most {MOST_ACTIONS} actions, got "
                f"{self.action_count:,}: a round costs the cube of that number. Use restarted"
            )
        if not isinstance(jumps, bool | np.bool_):
            raise TypeError(f"jumps must be True or False, got {jumps!r}")
        if metric not in _METRICS:
            raise ValueError(f"the metric must be {' or '.join(_METRICS)}, got {metric!r}")
        self._start = self._strategy_or_uniform(start, "the start")
        self._jumps, self._metric = bool(jumps), metric
        self._state = _first_state(self._start)
        self._rounds = 0
        self._epoch = epoch_after(0)
        self._kept: tuple[tuple[Vector, Vector], ...] = ()  # x and v, in the rounds of `_epoch`
        self._has_just_jumped = False

    @property
    def settings(self) -> dict[str, object]:
        """What is stored with a run."""
        return {
            "start": setting(self._start),
            "jumps": self._jumps,
            "metric": self._metric,
            "rounds_played_before": self._rounds,
        }

    def act(self) -> Vector:
        """Return the strategy to play."""
        strategy = self._state.strategy
        return strategy[0].copy() if len(self._shape) == 1 else strategy.copy("F")

    def observe(self, observation: ArrayLike, reward: ArrayLike = 0.0) -> None:
        """Learn from the payoff vector."""
        # In C order a row's sums have the same digits in any batch, which a jump would magnify.
        payoffs = np.array(self._payoff_differences(observation, reward), order="C", ndmin=2)
        payoffs -= payoffs.mean(axis=1, keepdims=True)
        if len(payoffs) > len(self._state.base):
            self._grow_to(len(payoffs))
        self._rounds += 1
        if self._rounds in self._epoch:
            self._kept = (*self._kept, (self._state.strategy, payoffs))
        self._state = _ascend(self._state, payoffs, self._has_just_jumped)
        self._has_just_jumped = False
        if self._rounds == self._epoch[-1]:
            self._end_epoch()

    def _end_epoch(self) -> None:
        played = np.stack([strategy for strategy, _ in self._kept], axis=1)
        observed = np.stack([payoffs for _, payoffs in self._kept], axis=1)
        if self._metric == "entropic":
            usage = (1 - _UNIFORM_SHARE) * played.mean(axis=1) + _UNIFORM_SHARE / self.action_count
            self._state = self._state._replace(usage=usage)
        if self._jumps:
            self._state = _jump(_stiffen(self._state, observed), played, observed)
            self._has_just_jumped = True
        self._epoch, self._kept = epoch_after(self._rounds), ()

    def _grow_to(self, rows: int) -> None:
        """The first observation of a batch gives each row what has been learnt so far."""
        grown = partial(np.repeat, repeats=rows, axis=0)
        self._state = _State._make(None if each is None else grown(each) for each in self._state)
        self._kept = tuple((grown(strategy), grown(payoffs)) for strategy, payoffs in self._kept)


def _first_state(start: Vector) -> _State:
    start = np.array(start, order="C", ndmin=2)
    rows, count = start.shape
    return _State(
        strategy=start,
        base=start,
        signal=np.zeros((rows, count)),
        surprise=np.zeros((rows, 1)),
        errors=np.zeros((rows, count, count)),
        usage=None,
        allowance=np.full(rows, ALL_JUMPS),
        stiffenings=np.zeros(rows, np.int64),
    )


def _ascend(state: _State, payoffs: Vector, has_just_jumped: bool) -> _State:
    # A row with G = 0 has not jumped. If it rested, it might miss the only surprise to come.
    rests = has_just_jumped & (state.surprise > 0)
    error = np.where(rests, 0.0, payoffs - state.signal)
    surprise = np.hypot(state.surprise, np.hypot.reduce(error, axis=1, keepdims=True))
    moves = surprise > 0

    # From here on payoffs are in units of W.
    unit = np.where(moves, surprise, 1.0)
    error, slope = error / unit, payoffs / unit
    errors = (state.surprise / unit)[:, :, None] ** 2 * state.errors
    errors += error[:, :, None] * error[:, None, :]
    metric = _euclidean(errors) if state.usage is None else _entropic(errors, state.usage)
    base = np.where(moves & ~rests, prox(state.base, slope, metric), state.base)
    strategy = np.where(moves, prox(base, slope, metric), base)
    return state._replace(
        strategy=strategy, base=base, signal=payoffs, surprise=surprise, errors=errors
    )


def _euclidean(errors: Vector) -> Vector:
    """H = (A/3) (G + 1e-10 I)^½."""
    eigenvalues, axes = np.linalg.eigh(errors)
    weights = errors.shape[-1] / 3 * np.sqrt(np.maximum(eigenvalues, 0.0) + _FLOOR)
    metric: Vector = (axes * weights[:, None, :]) @ axes.swapaxes(1, 2)
    return metric


def _entropic(errors: Vector, usage: Vector) -> Vector:
    """The Euclidean H, taken in the coordinates x / √(Aw), in which entropy is round at w."""
    count = usage.shape[1]
    scales = np.sqrt(count * usage)[:, :, None]  # R's diagonal
    change = scales * (np.eye(count) - usage[:, None, :])  # P
    inner = _euclidean(change @ errors @ change.swapaxes(1, 2))
    metric: Vector = inner / (scales * scales.swapaxes(1, 2))
    return metric


def _jump(state: _State, played: Vector, payoffs: Vector) -> _State:
    """`played` and `payoffs` are the epoch's, (B, K, A)."""
    base, allowance = state.base.copy(), state.allowance.copy()
    for row in range(len(base)):
        base[row], distance = jump(base[row], played[row], payoffs[row], allowance[row])
        allowance[row] -= distance
    return state._replace(strategy=base, base=base, allowance=allowance)


def _stiffen(state: _State, payoffs: Vector) -> _State:
    """Raise H where rounding errors have grown a hundredfold in the epoch.

    Jumps can reach an equilibrium at which the steps are still too long to be stable. Each jump
    then undoes the wobble before G can learn from it, until the epochs are long enough for bursts.
    """
    changes = np.abs(np.diff(payoffs, axis=1)).max(axis=2)
    quarter, surprise = changes.shape[1] // 4, state.surprise[:, 0]
    early = np.maximum(changes[:, :quarter].max(axis=1), 1e-15 * surprise)
    late = changes[:, -quarter:].max(axis=1)
    wobbles = (late > 100 * early) & (late < 1e-6 * surprise)
    stiffens = wobbles & (state.stiffenings < _MOST_STIFFENINGS)
    return state._replace(
        surprise=np.where(stiffens, _STIFFENING * surprise, surprise)[:, None],
        stiffenings=state.stiffenings + stiffens,
    )
