"""Ways in which a run ends early. Each carries what was played."""

from harmonic_env._text import printable
from harmonic_env.results.result import Result, Results


class AgentError(RuntimeError):
    """An agent raised an exception or played an invalid action.

    Attributes:
        player: the agent's name, such as `player_1`.
        round: the round in which it failed.
        result: the rounds played until then.
        results: from `run_batch`, one entry a game, or None for a game that had not begun.
    """

    result: Result | Results | None = None
    results: list[Result | None] | None = None

    def __init__(self, player: str, round: int, cause: str) -> None:
        super().__init__(player, round, cause)
        self.player, self.round = player, round

    def __str__(self) -> str:
        return f"{self.player} failed in round {self.round}: {self.args[2]}"


class RunInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a run.

    Attributes:
        results: one entry a game. For `run_batch` it is None for a game that had not begun.
        result: what `run` or `run_vector` would have returned; for `run_batch`, the first entry.
    """

    def __init__(self, results: list[Result | None] | Results) -> None:
        super().__init__()
        self.results = results
        self.result = results if isinstance(results, Results) else results[0]

    def __str__(self) -> str:
        if isinstance(self.results, Results) or len(self.results) == 1:
            return what_was_kept(self.result) or "nothing had been played"
        begun = [result for result in self.results if result is not None]
        games = f"the {len(begun):,} of {len(self.results):,} games that had begun"
        if begun and begun[0].folder:
            return f"{games} are saved in {begun[0].folder.parent}"
        return f"{games} are this error's `results`. With a log_dir they would be saved too"


def what_was_kept(result: Result | Results | None) -> str | None:
    if result is None or len(result.rounds) == 0:
        return None
    play = f"play up to round {result.rounds[-1]:,}"
    if result.folder:
        return f"{play} is saved in {printable(str(result.folder))}"
    return f"{play} is this error's `result`. With a log_dir it would be saved too"
