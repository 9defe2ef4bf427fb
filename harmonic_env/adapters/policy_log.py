"""Our metrics under someone else's training loop, from the policies that it reports."""

from collections.abc import Mapping, Sequence
from types import TracebackType
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env._warnings import warn_caller
from harmonic_env.adapters.recording import Recording
from harmonic_env.engines.policies import as_policy
from harmonic_env.envs.actions import as_array, is_index
from harmonic_env.envs.wrapping import PLAIN_ENV, Playable, core_of, describe_env, game_of
from harmonic_env.games.base import BaseGame, field_of, is_changing, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array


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

    Examples:
        >>> with he.PolicyLog("siege", name="mine") as log:
        ...     log.record([[1.0, 0.0], [1.0, 0.0]], held_for=10)
        ...     scanned = np.full((90, 2), 0.5)  # the policies of 90 rounds
        ...     log.record_all([scanned, scanned], held_for=1)
        >>> log.result.nash_gap[[0, -1]].tolist()
        [3.0, 1.25]
    """

    def __init__(
        self,
        env_or_game: Playable | gymnasium.Env[Any, Any] | VectorEnv | BaseGame | PathLike,
        log_dir: PathLike | None = None,
        *,
        rounds: int = 100_000,
        name: str = "external",
    ) -> None:
        # The environments for Gymnasium and JaxMARL each keep one of ours as their `_model`.
        given: Any = getattr(getattr(env_or_game, "unwrapped", env_or_game), "_model", env_or_game)
        self._core = core_of(given) if hasattr(given, "unwrapped") else None
        if self._core is not None:
            game, options = game_of(given), describe_env(given)
        else:  # what the trainer's agents saw is unknown
            game, options = load_game(given), dict.fromkeys(PLAIN_ENV)
        self._game, self._recording = game, Recording(game, options, log_dir, rounds, name)
        self._batch = (len(game),) if isinstance(game, GameBatch) else ()
        self._agents = [f"player_{player}" for player in range(game.num_players)]

    @property
    def result(self) -> Any:
        """The metrics so far: a `Result`, or of a batch the `Results`."""
        return self._recording.result()

    def record(self, policies: Sequence[Any] | Mapping[str, Any], *, held_for: int) -> None:
        """Enter the policies that were played in the rounds since the last call.

        Args:
            policies: each player's probabilities, in player order or by agent name: (A_i,), or in
                a batch also (B, A_i). Tensors may need gradients, be on a GPU or be in half
                precision. Logits, integer actions and sums that miss 1 by over 0.01 are refused.
            held_for: how many rounds these policies played, where a round is one `env.step`. The
                step axis moves on by that many, and regret counts each. If policies changed within
                them, regret is only that of the policies reported.
        """
        rounds = whole_number(held_for, "held_for", 1)
        in_order = self._in_player_order(policies, takes_table=not self._batch)
        given = zip(self._agents, in_order, self._game.shape, strict=True)
        profile = [self._checked(*seat) for seat in given]
        self._begin_entry(rounds)
        if is_changing(self._game):
            self._recording.add_all([x[None] for x in profile], rounds)
        else:
            self._recording.add(profile, field_of(self._game, profile), rounds)

    def record_all(self, policies: Sequence[Any] | Mapping[str, Any], *, held_for: int) -> None:
        """Enter a whole sequence of policies, such as `jax.lax.scan` returns, as `record` would.

        Args:
            policies: each player's T policies, in player order or by agent name: (T, A_i), or in a
                batch also (T, B, A_i). Time comes first, so `vmap` over a scan needs `out_axes=1`.
                Where T equals B, axes in the wrong order cannot be noticed.
            held_for: how many rounds each of the T played.
        """
        rounds = whole_number(held_for, "held_for", 1)
        arrays = list(map(as_array, self._in_player_order(policies, takes_table=False)))
        length = len(arrays[0]) if arrays[0].ndim else 0
        given = zip(self._agents, arrays, self._game.shape, strict=True)
        profiles = [self._checked_sequence(*seat, length) for seat in given]
        if length > 1 and self._batch == (length,) and all(x.ndim == 2 for x in arrays):
            warn_caller(
                f"record_all takes these policies for {length:,} rounds that all rows share. If "
                "they are one round of each row, use record. If not, broadcast them to (T, B, A)"
            )
        if length:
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
        trouble = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
        self._recording.save("completed" if error is None else trouble)

    def _check_measures(self, played: GameBatch) -> None:
        """For a recorder, which knows the games that its policies played."""
        game = self._game
        if not isinstance(game, GameBatch) or _rows(game) != _rows(played):
            raise ValueError(
                f"this PolicyLog measures {game!r}, but the policies play other games, {played!r}: "
                "make it from the vector_env that is trained on"
            )

    def _begin_entry(self, rounds: int) -> None:
        """Refuse to measure a game that the environment, if there is one, did not play."""
        core, game, before = self._core, self._game, self._recording.rounds
        if core is not None and game_of(core) is not game and game_of(core) != game:
            raise ValueError(
                f"this log measures {title(game)}, but the environment's game was replaced by "
                f"{title(core.game)}. For a game that changes during play, use he.ChangingGame"
            )
        if (
            core is not None
            and is_changing(game)
            and core.round not in (0, before, before + rounds)
        ):
            raise ValueError(
                f"the game changes, and these policies would be measured in its rounds "
                f"{before + 1:,} to {before + rounds:,}, but the environment has played "
                f"{core.round:,}. Record every round from the first. To record them later, give "
                "PolicyLog the game itself"
            )
        self._recording.open_folder()

    def _in_player_order(self, policies: Any, takes_table: bool) -> list[Any]:
        if isinstance(policies, Mapping):
            if set(policies) != set(self._agents):
                raise ValueError(
                    f"expected policies for {self._agents!r:.200}, got {list(policies)!r:.200}"
                )
            return [policies[agent] for agent in self._agents]
        # One array with a further axis could have the players on either of two.
        is_table = takes_table and len(getattr(policies, "shape", ())) == 2
        if not (isinstance(policies, list | tuple) or is_table):
            raise TypeError(f"expected a list of policies, one a player, got {policies!r:.80}")
        if len(policies) != len(self._agents):
            raise ValueError(
                f"{title(self._game)} has {len(self._agents)} players, got {len(policies)} policies"
            )
        return list(policies)

    def _checked(self, agent: str, policy: Any, count: int) -> Array:
        given, shape = as_array(policy), (*self._batch, count)
        if is_index(given, shape):
            raise _given_as_actions(agent)
        checked = as_policy(given, shape)
        if not isinstance(checked, str):
            return checked
        is_batch = given.ndim == 2 and not self._batch
        raise ValueError(
            f"{agent} {checked}: got {' '.join(repr(policy).split()):.100} of shape {given.shape}"
            + ". For a batch, give PolicyLog the vector_env" * is_batch
        )

    def _checked_sequence(self, agent: str, given: Array, count: int, length: int) -> Array:
        shape = (length, *self._batch, count)
        if given.shape not in (shape, (length, count)) or given.dtype.kind in "OSUc":
            raise ValueError(self._wrong_shape(agent, given, count, length))
        if not length:
            return given
        if is_index(given[0], shape[1:]):
            raise _given_as_actions(agent)
        by_row = given if given.shape == shape else np.broadcast_to(given[:, None], shape)
        if isinstance(checked := as_policy(by_row, shape), str):
            first = next(t for t, x in enumerate(given) if isinstance(as_policy(x, x.shape), str))
            raise ValueError(
                f"the policy of {agent} at index {first:,} is not probabilities that sum to 1: got "
                f"{given[first].tolist()!r:.100}"
            )
        return checked

    def _wrong_shape(self, agent: str, given: Array, count: int, length: int) -> str:
        wanted, advice = ", ".join(map(str, ("T", *self._batch, count))), ""
        if given.ndim == 1:
            advice = ". For one round's policies, use record"
        elif given.ndim == 3 and not self._batch:
            advice = ". For a batch, give PolicyLog the vector_env"
        elif given.ndim == 3 and given.shape[:1] == self._batch != given.shape[1:2]:
            advice = ". Give vmap out_axes=1, or take swapaxes(0, 1)"
        elif given.ndim and len(given) != length:
            advice = f". Those of player_0 have T = {length:,}"
        return (
            f"expected the policies of {agent} in numbers of shape ({wanted}), with time first; "
            f"got {given.dtype} of shape {given.shape}{advice}"
        )


def _rows(games: GameBatch) -> list[BaseGame]:
    return [games[row] for row in range(len(games))]


def _given_as_actions(agent: str) -> ValueError:
    return ValueError(
        f"the policy of {agent} is given as integers, which are actions: pass the probabilities "
        "that they were drawn from, as floats"
    )
