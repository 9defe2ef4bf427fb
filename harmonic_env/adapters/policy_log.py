"""Our metrics under someone else's training loop, from the policies that it reports."""

from collections.abc import Mapping, Sequence
from types import TracebackType
from typing import Any, Self

from harmonic_env._arguments import whole_number
from harmonic_env._files import PathLike
from harmonic_env.adapters.recording import Recording
from harmonic_env.engines.policies import as_policy
from harmonic_env.envs.actions import as_array, is_index
from harmonic_env.envs.wrapping import PLAIN_ENV, Playable, describe_env, game_of
from harmonic_env.games.base import BaseGame, title
from harmonic_env.games.batch import GameBatch
from harmonic_env.games.loading import load_game
from harmonic_env.games.shapes import Array


class PolicyLog:
    """Logs the Nash gap and regret of the policies that you report, under the tags of `run`.

        with PolicyLog("siege", "logs", name="mine") as log:
            ...
            log.record([x0, x1], held_for=64)

    The numbers are those that `run` gives for agents who play these policies for these rounds. The
    result is saved on leaving the block, by `close()`, or when the program ends.

    Args:
        env_or_game: a game, anything that `load_game` takes, or an environment, which is never
            stepped. A `vector_env` makes it a batch: one folder, with mean and quartile curves.
        log_dir: where to make the run's folder, at the first `record`.
        rounds: about how many rounds to expect. The records thin out beyond that.
        name: the run's label.
    """

    def __init__(
        self,
        env_or_game: Playable | BaseGame | PathLike,
        log_dir: PathLike | None = None,
        *,
        rounds: int = 100_000,
        name: str = "external",
    ) -> None:
        given: Any = env_or_game
        if hasattr(given, "unwrapped"):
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
                a batch also (B, A_i). Tensors may need gradients or be on a GPU.
            held_for: how many rounds these policies played, where a round is one `env.step`. The
                step axis moves on by that many, and regret counts each. If policies changed within
                them, regret is only that of the policies reported.
        """
        rounds = whole_number(held_for, "held_for", 1)
        given = zip(self._agents, self._in_player_order(policies), self._game.shape, strict=True)
        profile = [self._checked(*seat) for seat in given]
        self._recording.open_folder()
        self._recording.add(profile, self._game._field(profile), rounds)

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

    def _in_player_order(self, policies: Any) -> list[Any]:
        if isinstance(policies, Mapping):
            if set(policies) != set(self._agents):
                raise ValueError(
                    f"expected policies for {self._agents!r:.200}, got {list(policies)!r:.200}"
                )
            return [policies[agent] for agent in self._agents]
        # One array for a batch could have the players on either of two axes.
        is_table = not self._batch and len(getattr(policies, "shape", ())) == 2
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
            raise ValueError(
                f"the policy of {agent} is given as integers, which are actions: pass the "
                "probabilities that they were drawn from, as floats"
            )
        checked = as_policy(given, shape)
        if not isinstance(checked, str):
            return checked
        is_batch = given.ndim == 2 and not self._batch
        raise ValueError(
            f"{agent} {checked}: got {' '.join(repr(policy).split()):.100} of shape {given.shape}"
            + ". For a batch, give PolicyLog the vector_env" * is_batch
        )
