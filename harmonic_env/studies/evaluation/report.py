"""The scorecard in words and cells, for the terminal, LaTeX and the figures."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from harmonic_env.envs.feedback import SAMPLED
from harmonic_env.studies.evaluation.rows import HARMONIC_GAMES, Row
from harmonic_env.studies.evaluation.suite_v2 import DrawnSuite
from harmonic_env.studies.evaluation.suites import ADVERSARY, SELF, Suite
from harmonic_env.studies.scoring import BEST_SCORE, WORST_SCORE
from harmonic_env.studies.tables import latex_text

FAILED, DRAWS = "*", "†"
_MOST_COMPARED, _MOST_GAMES_NAMED = 3, 6
_FORMATS = {
    "score": ".2f",
    "probability": ".2f",
    "last_gap": ".1e",
    "average_gap": ".1e",
    "regret": ".1f",
    "regret_exponent": ".2f",
    "queries_to_tolerance": ".0f",
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


class Report:
    """`drawing` are the agents that were measured by their draws."""

    def __init__(
        self, suite: Suite, rows: list[Row], comparisons: list[Row], drawing: set[str]
    ) -> None:
        self.suite, self.rules, self.rows = suite, suite.rules, rows
        self.has_scores = isinstance(suite, DrawnSuite)
        self.summary = {(r["agent"], r["opponent"]): r for r in rows if r["game"] == HARMONIC_GAMES}
        self.agents = list(dict.fromkeys(agent for agent, _ in self.summary))
        self.opponents = list(dict.fromkeys(opponent for _, opponent in self.summary))
        self.own = list(dict.fromkeys(row["agent"] for row in comparisons))
        self._chances = {(row["agent"], row["baseline"]): row for row in comparisons}
        self._failures = [row for row in rows if row["error"] and row["game"] != HARMONIC_GAMES]
        self._failed, self._drawing = {row["agent"] for row in self._failures}, drawing

    def heading(self) -> str:
        rules = self.rules
        track = f", {self.suite.track} track" if isinstance(self.suite, DrawnSuite) else ""
        noise = f", noise {rules.noise_std:g}" * (rules.noise_std > 0)
        sampled = ", sampled payoffs" * (rules.feedback == SAMPLED)
        setting = f"Suite {self.suite.version}{track}{sampled}{noise}"
        return f"{setting}, harmonic games, {rules.queries:,} queries"

    def method(self) -> str:
        if not self.has_scores:
            return f"the median over {self.rules.seeds} seeds [lowest,highest]"
        if self.rules.seeds == 1:
            return "the interquartile mean over the games; one seed gives no interval"
        return f"the interquartile mean over games and {self.rules.seeds} seeds [95% interval]"

    def marks(self, agent: str) -> str:
        return f" {FAILED}" * (agent in self._failed) + f" {DRAWS}" * (agent in self._drawing)

    def key_to_marks(self) -> str:
        fate = "get the worst score" if self.has_scores else "are left out"
        failed = f" {FAILED} Failed trials {fate}." * bool(self._failed)
        return failed + f" {DRAWS} Measured by its draws." * bool(self._drawing)

    def tables(self) -> Iterator[Table]:
        gaps = {"Last gap": "last_gap", "Average's gap": "average_gap"}
        growth = {"Regret": "regret", "Exponent": "regret_exponent"}
        reached = {f"Queries to {self.rules.tolerance:g}": "queries_to_tolerance"}
        if not self.has_scores:
            for opponent in self.opponents:
                title = "Self-play" if opponent == SELF else f"Against {opponent}"
                yield self._table(title, self._columns(opponent, gaps | growth | reached))
            return
        title = f"Self-play. The score is the digits gained over uniform, up to {BEST_SCORE:g}"
        yield self._table(title, self._scores())
        title = "Self-play in detail. The queries are a median"
        yield self._table(title, self._columns(SELF, gaps | reached))
        exponent = self._columns(ADVERSARY, {"Its exponent": "regret_exponent"})
        yield self._table("Regret against", self._regrets() | exponent)

    def failure_notes(self) -> Iterator[str]:
        fate = f"score {WORST_SCORE:g}, the worst" if self.has_scores else "are left out"
        for agent in self.agents:
            if own := [row for row in self._failures if row["agent"] == agent]:
                games = list(dict.fromkeys(row["game"] for row in own))
                where = (
                    ", ".join(games) if len(games) <= _MOST_GAMES_NAMED else f"{len(games)} games"
                )
                first = own[0]["error"]
                yield f"{agent} failed on {where}; those trials {fate}. First: {first}"

    def notes(self) -> Iterator[str]:
        yield from (f"{FAILED} {note}" for note in self.failure_notes())
        if self._drawing:
            yield f"{DRAWS} Shows no policy, so its draws are measured: read its average's gap."

    def latex(self) -> str:
        """A `table` that needs no package. Each interval stands under its value."""
        scores, regrets = self._scores(most=1), self._regrets()
        _, header, rows = self._table("", scores | regrets)
        caption = f"{self.heading()}: {self.method()}. The score is the digits gained over uniform "
        caption += "play, in self-play."
        caption += " P is the probability that the first agent scores higher." * bool(self.own)
        caption += self.key_to_marks()
        body = [
            rf"\raggedright {latex_text(name)} & {' & '.join(map(_latex_cell, cells))} \\"
            for name, *cells in rows
        ]
        lines = [
            r"\begin{table}",
            r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{latex_text(caption)}}}\smallskip",
            rf"\begin{{tabular}}{{p{{0.3\linewidth}}{'c' * (len(header) - 1)}}}",
            r"\hline",
            rf"{'& ' * (1 + len(scores))}\multicolumn{{{len(regrets)}}}{{c}}{{Regret against}} \\",
            rf"{' & '.join(map(latex_text, header))} \\",
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def _table(self, title: str, columns: dict[str, list[str]]) -> Table:
        names = [self._number(agent) + agent + self.marks(agent) for agent in self.agents]
        rows = [list(cells) for cells in zip(names, *columns.values(), strict=True)]
        return Table(title, ["Agent", *columns], rows)

    def _number(self, agent: str) -> str:
        return f"#{self.own.index(agent) + 1} " if len(self.own) > 1 and agent in self.own else ""

    def _scores(self, most: int = _MOST_COMPARED) -> dict[str, list[str]]:
        return self._columns(SELF, {"Score": "score"}) | {
            f"P({self._number(own) or '1st '}wins)": [
                self._cell(self._chances[own, rival], "probability") if rival != own else ""
                for rival in self.agents
            ]
            for own in self.own[:most]
        }

    def _regrets(self) -> dict[str, list[str]]:
        others = [opponent for opponent in self.opponents if opponent != SELF]
        return {name: self._columns(name, {name: "regret"})[name] for name in others}

    def _columns(self, opponent: str, metrics: dict[str, str]) -> dict[str, list[str]]:
        return {
            name: [self._cell(self.summary[agent, opponent], metric) for agent in self.agents]
            for name, metric in metrics.items()
        }

    def _cell(self, row: Row, metric: str) -> str:
        def text(value: float) -> str:
            if math.isinf(value) and metric == "queries_to_tolerance":
                return f">{self.rules.queries}"
            if not math.isfinite(value):
                return "failed"
            form = ".0f" if abs(value) >= 99.95 else _FORMATS[metric]
            if metric == "regret" and not self.has_scores:
                form = ".3g"
            return format(value, f"z{form}").replace("e-0", "e-")

        low, value, high = (text(row[metric + end]) for end in ("_low", "", "_high"))
        return value if low == high else f"{value} [{low},{high}]"


def _latex_cell(cell: str) -> str:
    value, _, interval = cell.replace("-", "$-$").partition(" ")
    if not interval:
        return value
    lines = rf"{value}\\[-3pt]{{\tiny {interval.replace(',', ', ')}}}"
    return rf"\begin{{tabular}}[t]{{@{{}}c@{{}}}}{lines}\end{{tabular}}"
