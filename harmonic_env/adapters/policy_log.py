"""Our metrics under someone else's training loop, from the policies that it reports."""

from types import TracebackType
from typing import Any, Self

import gymnasium
from gymnasium.vector import VectorEnv

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.adapters.recording import Recording, status_after
from harmonic_env.adapters.reported_policies import Policies, checked_profile, checked_profiles
from harmonic_env.adapters.stand_in import model_of
from harmonic_env.envs.wrapping import PLAIN_ENV, Playable, core_of, describe_env, game_of
from harmonic_env.games.base import BaseGame, field_of, is_changing, title
from harmonic_env.games.loading import load_game
from harmonic_env.results.result import Result, Results

_MOST_ROUNDS_AT_ONCE = 10**9


class PolicyLog:
    """Logs the Nash gap and regret of the policies that you report, under the tags of `run`.

    The numbers are those that `run` gives for agents who play these policies for these rounds. The
    result is saved on leaving the block, by `close()`, or when the program ends.

    In a `ChangingGame`, the log's round n is measured in the game's round n, so report every round
    from the first.

    Args:
        env_or_game: a game, anything that `load_game` takes, or an environment, which is never
            stepped. A `vector_env` makes it a batch: one folder, with mean and quartile curves.
            If all its copies share their policies, give the one game instead.
        log_dir: where to make the run's folder, at the first `record`.
        rounds: about how many rounds to expect. The records thin out beyond that, and those of a
            batch stay within 250 MB.
        name: the run's label.
        samples: how many payoffs a policy observes in a round: the number of copies of the game
            that it learns from. The result's `queries` count them, so that learners can be compared
            at equal samples. By default it is 1, or what `sb3_env`'s recorder finds.

    Examples:
        >>> with he.PolicyLog("siege", name="mine", samples=256) as log:
        ...     log.record([[1.0, 0.0], [1.0, 0.0]], held_for=10)
        ...     scanned = np.full((90, 2), 0.5)  # the policies of 90 rounds
        ...     log.record_all([scanned, scanned], held_for=1)
        >>> log.result.nash_gap[[0, -1]].tolist(), log.result.queries[-1].tolist()
        ([3.0, 1.25], [25600, 25600])
    """

    def __init__(
        self,
        env_or_game: Playable | gymnasium.Env[Any, Any] | VectorEnv | BaseGame | PathLike,
        log_dir: PathLike | None = None,
        *,
        rounds: int = 100_000,
        name: str = "external",
        samples: int | None = None,
    ) -> None:
        given: Any = model_of(env_or_game) or env_or_game
        self._core = core_of(given) if hasattr(given, "unwrapped") else None
        if self._core is not None:
            game, options = game_of(given), describe_env(given)
        else:  # what the trainer's agents saw is unknown
            game, options = load_game(given), dict.fromkeys(PLAIN_ENV)
        self._game = game
        self._recording = Recording(game, options, log_dir, rounds, name, samples)

    @property
    def result(self) -> Result | Results:
        """The metrics so far: a `Result`, or of a batch the `Results`."""
        return self._recording.result()

    def record(self, policies: Policies, *, held_for: int) -> None:
        """Enter the policies that were played in the rounds since the last call.

        Args:
            policies: each player's probabilities, in player order or by agent name: (A_i,), or in
                a batch also (B, A_i). Tensors may need gradients, be on a GPU or be in half
                precision. Logits, integer actions and sums that miss 1 by over 0.01 are refused.
            held_for: how many rounds these policies played, where a round is one `env.step`. The
                step axis moves on by that many, and regret counts each. If policies changed within
                them, regret is only that of the policies reported. One call takes at most 10⁹.
        """
        rounds = whole_number(held_for, "held_for", 1)
        profile = checked_profile(self._game, policies)
        self._begin_entry(rounds)
        if is_changing(self._game):
            self._recording.add_all([x[None] for x in profile], rounds)
        else:
            self._recording.add(profile, field_of(self._game, profile), rounds)

    def record_all(self, policies: Policies, *, held_for: int) -> None:
        """Enter a whole sequence of policies, such as `jax.lax.scan` returns, as `record` would.

        Args:
            policies: each player's T policies, in player order or by agent name: (T, A_i), or in a
                batch also (T, B, A_i). Time comes first, so `vmap` over a scan needs `out_axes=1`.
                Where T equals B, axes in the wrong order cannot be noticed.
            held_for: how many rounds each of the T played.
        """
        rounds = whole_number(held_for, "held_for", 1)
        profiles = checked_profiles(self._game, policies)
        if length := len(profiles[0]):
            self._begin_entry(length * rounds)
            self._recording.add_all(profiles, rounds)

    def close(self) -> None:
        """Save the result."""
        self._recording.save()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._recording.save(status_after(error))

    def _begin_entry(self, rounds: int) -> None:
        if rounds > _MOST_ROUNDS_AT_ONCE:
            raise ValueError(
                f"held_for makes this entry {rounds:,} rounds long, but every round is measured, "
                f"so one call takes at most {_MOST_ROUNDS_AT_ONCE:,}. A round is one env.step, "
                "however many copies of the game it plays"
            )
        self._check_environment_played(rounds)
        self._recording.open_folder()

    def _check_environment_played(self, rounds: int) -> None:
        """Refuse to measure a game that the environment, if there is one, did not play."""
        core, game, before = self._core, self._game, self._recording.rounds
        if core is None:
            return
        if game_of(core) is not game and game_of(core) != game:
            raise ValueError(
                f"this log measures {title(game)}, but the environment's game was replaced by "
                f"{title(core.game)}. For a game that changes during play, use he.ChangingGame"
            )
        if is_changing(game) and core.round not in (0, before, before + rounds):
            raise ValueError(
                f"the game changes, and these policies would be measured in its rounds "
                f"{before + 1:,} to {before + rounds:,}, but the environment has played "
                f"{core.round:,}. Record every round from the first. To record them later, give "
                "PolicyLog the game itself"
            )


def recording_of(log: PolicyLog) -> Recording:
    """For our recorders, which know more of the training than the log was told."""
    return log._recording
