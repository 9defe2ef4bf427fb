"""The scorecard in words and cells, for the terminal, LaTeX and the figures."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harmonic_env._text import printable
from harmonic_env.envs.feedback import SAMPLED
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES
from harmonic_env.studies.evaluation.suites import SELF, Column, Row, Suite

FAILED, DRAWS = "*", "†"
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
    """`drawing` are the agents that were measured by their draws.

    Attributes:
        agents: all, by rank.
        own: those that the user gave, in that order, if the suite compares them with the others.
    """

    def __init__(
        self, suite: Suite, rows: list[Row], comparisons: list[Row], drawing: set[str]
    ) -> None:
        self.suite, self.rules, self.rows = suite, suite.rules, rows
        self.summary = {(r["agent"], r["opponent"]): r for r in rows if r["game"] == HARMONIC_GAMES}
        self.agents = suite.ranked(
            [row for row in self.summary.values() if row["opponent"] == SELF]
        )
        self.own = list(dict.fromkeys(row["agent"] for row in comparisons))
        self._chances = {(row["agent"], row["baseline"]): row for row in comparisons}
        self._failures = [row for row in rows if row["error"] and row["game"] != HARMONIC_GAMES]
        self._failed, self._drawing = {row["agent"] for row in self._failures}, drawing

    def heading(self) -> str:
        rules = self.rules
        track = f", {self.suite.track} track" * bool(self.suite.track)
        sampled = ", sampled payoffs" * (rules.feedback == SAMPLED)
        noise = f", noise {rules.noise_std:g}" * bool(rules.noise_std or self.suite.usual_noise())
        setting = f"Suite {self.suite.version}{track}{sampled}{noise}"
        return f"{setting}, harmonic games, {rules.queries:,} queries"

    def marks(self, agent: str) -> str:
        return f" {FAILED}" * (agent in self._failed) + f" {DRAWS}" * (agent in self._drawing)

    def key_to_marks(self) -> str:
        failed = f" {FAILED} Failed trials {self.suite.fate_of_failures}." * bool(self._failed)
        return failed + f" {DRAWS} Measured by its draws." * bool(self._drawing)

    def tables(self) -> Iterator[Table]:
        for title, columns in self.suite.tables(self.own).items():
            rows = [
                [self._number(agent) + agent + self.marks(agent)]
                + [str(cell) for cell in self.cells(agent, columns)]
                for agent in self.agents
            ]
            yield Table(title, ["Agent", *(column.heading for column in columns)], rows)

    def text(self) -> str:
        """The tables and notes, as plain text."""
        lines = [f"{self.heading()}.", f"Shown: {self.suite.method()}."]
        for title, header, rows in self.tables():
            table = [list(map(printable, row)) for row in (header, *rows)]
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += [
                "",
                title,
                *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table),
            ]
        return "\n".join([*lines, *map(printable, self.notes())])

    def cells(self, agent: str, columns: Sequence[Column]) -> list[Cell]:
        rows = [
            self.summary[agent, each.opponent]
            if each.winner is None
            else self._chances.get((each.winner, agent))
            for each in columns
        ]
        return [
            self._cell(row, each) if row else Cell()
            for row, each in zip(rows, columns, strict=True)
        ]

    def failure_notes(self) -> Iterator[str]:
        for agent in self.agents:
            if own := [row for row in self._failures if row["agent"] == agent]:
                games = list(dict.fromkeys(row["game"] for row in own))
                where = (
                    ", ".join(games) if len(games) <= _MOST_GAMES_NAMED else f"{len(games)} games"
                )
                fate, first = self.suite.fate_of_failures, own[0]["error"]
                yield f"{agent} failed on {where}; those trials {fate}. First: {first}"

    def notes(self) -> Iterator[str]:
        yield from (f"{FAILED} {note}" for note in self.failure_notes())
        if self._drawing:
            yield f"{DRAWS} Shows no policy, so its draws are measured: read its average's gap."

    def _number(self, agent: str) -> str:
        return f"#{self.own.index(agent) + 1} " if len(self.own) > 1 and agent in self.own else ""

    def _cell(self, row: Row, column: Column) -> Cell:
        def text(value: float) -> str:
            if math.isinf(value) and column.metric == "queries_to_tolerance":
                return f">{self.rules.queries}"
            if not math.isfinite(value):
                return "failed"
            form = ".0f" if abs(value) >= 99.95 else column.form
            return format(value, f"z{form}").replace("e-0", "e-")

        low, value, high = (text(row[column.metric + end]) for end in ("_low", "", "_high"))
        return Cell(value, () if low == high else (low, high))
