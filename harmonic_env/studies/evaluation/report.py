"""The scorecard in words and cells, for the terminal, LaTeX and the figures."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harmonic_env._text import printable
from harmonic_env.envs.feedback import SAMPLED
from harmonic_env.studies.evaluation.contents import Contents
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES, shape_row
from harmonic_env.studies.evaluation.suites import ADVERSARY, MOST_COMPARED, SELF, Column, Row

FAILED, DRAWS, OWN = "*", "†", "(yours)"
NO_RESULT = "no policy"
PYTHON_WAY_TO_ALL_ROWS = "card.to_text(list(card.specs))"
_MOST_GAMES_NAMED = 6


class Cell(NamedTuple):
    value: str = ""
    interval: tuple[str, ...] = ()  # empty if its ends read alike

    def __str__(self) -> str:
        return f"{self.value} [{','.join(self.interval)}]" if self.interval else self.value


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


class Report:
    """Without `all_rows`, it leaves out the baselines' lesser settings.

    Attributes:
        agents: those shown, by rank.
        own: those that the user gave, in that order.
    """

    def __init__(self, card: Contents, all_rows: bool = False) -> None:
        self.suite, self.rules, self.rows = card.suite, card.rules, card.rows
        self.trials, self.own, self._leaked_rewards = card.trials, card.own, card.leaked_rewards
        self._summary = {
            (row["agent"], row["opponent"]): row
            for row in self.rows
            if row["game"] == HARMONIC_GAMES
        }
        in_self_play = [row for row in self._summary.values() if row["opponent"] == SELF]
        self._ranked = self.suite.ranked(in_self_play)
        baselines = [name for name in self._ranked if name in card.specs and name not in self.own]
        self._left_out = [] if all_rows else self.suite.lesser_settings(baselines)
        self.agents = [agent for agent in self._ranked if agent not in self._left_out]
        self._comparisons = {(row["agent"], row["baseline"]): row for row in card.comparisons}
        self._failures = [r for r in self.rows if r["error"] and r["game"] != HARMONIC_GAMES]
        self._failed = {row["agent"] for row in self._failures}
        self._unmeasured = set(card.unmeasured())
        self._drawing = {agent for agent, _ in self._unmeasured}

    def heading(self) -> str:
        parts = [f"Suite {self.suite.version}"]
        if self.suite.track:
            parts.append(f"{self.suite.track} track")
        if self.rules.feedback == SAMPLED:
            parts.append("sampled payoffs")
        if self.rules.noise_std or self.suite.usual_noise():
            parts.append(f"noise {self.rules.noise_std:g}")
        if self._leaked_rewards:
            parts.append("exact rewards")
        return ", ".join([*parts, "harmonic games", f"{self.rules.queries:,} queries"])

    def marks(self, agent: str) -> str:
        marks = ""
        if agent in self._failed:
            marks += f" {FAILED}"
        if agent in self._drawing:
            marks += f" {DRAWS}"
        return marks

    def key(self) -> list[str]:
        """Sentences for a caption."""
        sentences = []
        if self._left_out:
            sentences.append("Of each baseline's tuned settings, only the best is shown.")
        if self._failed.intersection(self.agents):
            sentences.append(f"{FAILED} Failed trials {self.suite.fate_of_failures}.")
        if self._drawing.intersection(self.agents):
            sentences.append(f"{DRAWS} No policy: draws are measured, and the adversary is blind.")
        return sentences

    def blinds(self, agent: str, opponent: str) -> bool:
        """The adversary answers a policy. Without one it is weak, and play against it no result."""
        return opponent == ADVERSARY and (agent, opponent) in self._unmeasured

    def row(self, agent: str, column: Column) -> Row | None:
        """The one that holds this cell's numbers, if there is any to show."""
        if self.blinds(agent, column.opponent):
            return None
        if column.winner is not None:
            return self._comparisons.get((column.winner, agent))
        if column.shape is None:
            return self._summary[agent, column.opponent]
        if not self.trials:
            return None
        return shape_row(self.trials[agent, column.opponent], column.shape, column.metric)

    def cell(self, agent: str, column: Column) -> Cell:
        row = self.row(agent, column)
        if row is None:
            return Cell(NO_RESULT if self.blinds(agent, column.opponent) else "")
        low, value, high = (
            self._number(row[column.metric + end], column) for end in ("_low", "", "_high")
        )
        return Cell(value, () if low == high else (low, high))

    def tables(self) -> Iterator[Table]:
        for title, columns in self.suite.tables(self.own).items():
            if rows := list(self._lines(columns)):
                yield Table(title, ["Agent", *(column.heading for column in columns)], rows)

    def text(self) -> str:
        """The tables and notes, as plain text."""
        lines = [f"{self.heading()}.", f"Shown: {self.suite.method()}."]
        for title, header, rows in self.tables():
            table = [list(map(printable, row)) for row in (header, *rows)]
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["", printable(title)]
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        if notes := list(self.notes(PYTHON_WAY_TO_ALL_ROWS)):
            lines += ["", *map(printable, notes)]
        return "\n".join(lines)

    def failure_notes(self) -> Iterator[str]:
        for agent in self._ranked:
            if own := [row for row in self._failures if row["agent"] == agent]:
                games = list(dict.fromkeys(row["game"] for row in own))
                where = (
                    ", ".join(games) if len(games) <= _MOST_GAMES_NAMED else f"{len(games)} games"
                )
                fate, first = self.suite.fate_of_failures, own[0]["error"]
                yield f"{agent} failed on {where}; those trials {fate}. First: {first}"

    def notes(self, way_to_all_rows: str) -> Iterator[str]:
        yield from (f"{FAILED} {note}" for note in self.failure_notes())
        if self._drawing:
            yield (
                f"{DRAWS} Shows no policy, so its draws are measured: read its average's gap. The "
                "adversary needs a policy to answer, so play against it is no result."
            )
        if self._leaked_rewards:
            yield (
                "Release 0.2 paid exact rewards beside the noisy vectors. Evaluate again any agent "
                "that reads its reward."
            )
        if self.suite.comparisons and len(self.own) > MOST_COMPARED:
            yield f"Your first {MOST_COMPARED} agents are compared here; comparisons.csv has all."
        if self._left_out:
            yield f"Lesser settings of the baselines are left out: {way_to_all_rows} shows them."

    def _lines(self, columns: Sequence[Column]) -> Iterator[list[str]]:
        for agent in self.agents:
            name = agent + self.marks(agent)
            if agent in self.own:
                name += f" {OWN}"
            cells = [str(self.cell(agent, column)) for column in columns]
            if any(cells):
                yield [name, *cells]

    def _number(self, value: float, column: Column) -> str:
        if math.isinf(value) and column.metric == "queries_to_tolerance":
            return f">{self.rules.queries}"
        if not math.isfinite(value):
            return "failed"
        form = ".0f" if abs(value) >= 99.95 else column.form
        return format(value, f"z{form}").replace("e-0", "e-")
