"""The scorecard as a LaTeX table that needs no package, and text that LaTeX takes as text."""

import re
import unicodedata

from harmonic_env._arguments import split_options
from harmonic_env._text import printable
from harmonic_env.studies.evaluation.report import DRAWS, NO_RESULT, Cell, Report
from harmonic_env.studies.evaluation.suite_v2 import (
    ANYTIME,
    SCORE,
    comparison_columns,
    regret_columns,
)
from harmonic_env.studies.evaluation.suites import Column

_LONGEST_PLAIN_NAME = 18  # a longer one is set in a paragraph column, where it can wrap
_GREEK = "αβγδεζηθικμνξπρστυφχψω"
_SYMBOLS = {
    **{char: f"\\{char}" for char in "#$%&{}_"},
    **{char: f"${char}$" for char in "<>|"},
    **{char: f"$\\{unicodedata.name(char).split()[-1].lower()}$" for char in _GREEK},
    "λ": r"$\lambda$",  # Unicode spells it LAMDA
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': "''",
    "`": "{`}",  # after ! or ? it would make a ligature
    "/": r"\slash{}",
    "†": r"\dag{}",
    "×": r"$\times$",
    "−": "$-$",
    "–": "--",
    "⁺": "$^+$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
# A word too long for its column may break after a separator, or else away from any number.
_LONG_WORD = re.compile(rf"[^\s/-]{{{_LONGEST_PLAIN_NAME + 1},}}")
_PIECE = re.compile(r".{1,15}$|.{0,15}[:_]|.{0,14}[^\d.,](?![\d.,])|.+")


def latex_table(report: Report, wide: bool) -> str:
    """One line an agent. Only the anytime score has its interval, unless the table is `wide`."""
    compared = report.own[0] if wide and report.own else None
    scores = {"Score": [ANYTIME._replace(heading="Anytime"), SCORE._replace(heading="Final")]}
    if compared is not None:
        chance, lead = comparison_columns(compared)
        scores[f"{_name(compared)} beside the row"] = [
            chance._replace(heading="P(win)"),
            lead._replace(heading="Mean lead"),
        ]
    regrets = {"Regret a round": regret_columns(report.suite)}
    if wide:  # side by side, they would not fit even a landscape page
        tabulars = [
            *_tabular(report, scores, wide),
            r"\par\medskip",
            *_tabular(report, regrets, wide),
        ]
    else:
        tabulars = _tabular(report, scores | regrets, wide)
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize",
        rf"\renewcommand{{\arraystretch}}{{{1 if wide else 1.15}}}",
        rf"\caption{{{_caption(report, compared)}}}",
        rf"\label{{tab:scorecard-{report.suite.track}}}\smallskip",
        *tabulars,
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _tabular(report: Report, groups: dict[str, list[Column]], wide: bool) -> list[str]:
    """`groups` are by the LaTeX that stands over their columns."""
    columns = [column for group in groups.values() for column in group]
    # A column with intervals takes two of LaTeX's.
    spans = {column: 2 if wide or column.metric == ANYTIME.metric else 1 for column in columns}
    wraps = not wide and max(map(len, report.agents)) > _LONGEST_PLAIN_NAME
    layout = r"p{0.24\linewidth}" if wraps else "l"
    layout += "".join("r" if span == 1 else "r@{ }l" for span in spans.values())

    over_groups = [_spanning(text, sum(spans[c] for c in own)) for text, own in groups.items()]
    headings = [_spanning(latex_text(column.heading), span) for column, span in spans.items()]
    body = [
        [_first_cell(report, agent, wraps)]
        + [_cell(report.cell(agent, column), span) for column, span in spans.items()]
        for agent in report.agents
    ]
    return [
        rf"\setlength{{\tabcolsep}}{{{2.5 if wraps else 3}pt}}%",
        rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
        r"\hline",
        _line(["", *over_groups]),
        _line(["Agent", *headings]),
        r"\hline",
        *map(_line, body),
        r"\hline",
        r"\end{tabular}",
    ]


def latex_text(text: str) -> str:
    """ASCII that any LaTeX sets as `text`. A letter that it has no glyph for is spelt U+XXXX."""
    plain = unicodedata.normalize("NFC", printable(text))
    pieces = _LONG_WORD.sub(lambda word: "\n".join(_PIECE.findall(word[0])), plain).split("\n")
    escaped = ("".join(map(_letter, re.sub("-(?=-)", "-\0", piece))) for piece in pieces)
    return r"\allowbreak{}".join(escaped).replace("\0", "{}")


def _caption(report: Report, compared: str | None) -> str:
    caption = latex_text(
        f"{report.heading()}. Scores are the digits of Nash gap gained over uniform play, in "
        "self-play: in five windows of the queries (anytime), and in the last tenth (final). "
        f"Shown: {report.suite.method()}."
    )
    if compared is not None:
        caption += (
            f" P(win) is the probability that {_name(compared)} has the higher anytime score in"
            " the same game, and the lead is the mean difference."
        )
    return " ".join([caption, *(latex_text(each.replace("-", "−")) for each in report.key())])


def _first_cell(report: Report, agent: str, wraps: bool) -> str:
    name = _name(agent)
    if agent in report.own:
        name = rf"\textbf{{{name}}}"
    if wraps and len(agent) > _LONGEST_PLAIN_NAME:
        name = rf"\raggedright {name}"
    return name + latex_text(report.marks(agent))


def _name(agent: str) -> str:
    """`ftrl:rate=1,decay=0.5` reads `ftrl (rate 1, decay 0.5)`."""
    try:
        name, options = split_options(agent)
    except ValueError:  # a display name that only looks like a spec
        return latex_text(agent)
    if not options or not agent.startswith(f"{name}:") or " " in agent:
        return latex_text(agent)
    settings = ", ".join(map(_setting, options, options.values()))
    return f"{latex_text(name)} ({settings})"


def _setting(key: str, value: str) -> str:
    """On one line, unless that is too long for a column."""
    space = "~" if len(key + value) < _LONGEST_PLAIN_NAME else " "
    return latex_text(key) + space + latex_text(value)


def _cell(cell: Cell, span: int) -> str:
    if cell.value == NO_RESULT:
        cell = Cell(latex_text(DRAWS))
    value, *ends = (text.replace("-", "$-$") for text in (cell.value, *cell.interval))
    if span == 1:
        return value
    if not ends:
        return f"{value} &"
    return rf"{value} & \scriptsize [{', '.join(ends)}]"


def _spanning(heading: str, span: int) -> str:
    return heading if span == 1 else rf"\multicolumn{{{span}}}{{c}}{{{heading}}}"


def _line(cells: list[str]) -> str:
    line = rf"{' & '.join(cells)} \\"
    if line.startswith(("[", "*")):  # they would be options of the last `\\`
        return "{}" + line
    return line


def _letter(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return rf"(U+{ord(char):04X})\allowbreak{{}}"
