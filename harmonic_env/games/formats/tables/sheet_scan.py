"""What only a workbook's XML shows: how far its sheets reach, and which cells have no value.

A sheet is read as the full rectangle around its cells, so a few bytes can ask for gigabytes: one
cell in a far corner of an .xlsx, or a repeated row in an .ods. And calamine gives an error,
or a formula that was never computed, as an empty cell or as 0.
"""

import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from harmonic_env.games.formats.text import shorten
from harmonic_env.games.shapes import MAX_ENTRIES

_MAX_CELLS = MAX_ENTRIES // 2  # each cell of a matrix makes two payoffs
_SMALL = 1_000_000  # so many cells cost little, however empty they are
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_Attributes = dict[str, str]
Cell = tuple[int, int]  # its row and its column, from 1


@dataclass
class SheetScan:
    name: str
    row: int = 0
    column: int = 0
    height: int = 0
    width: int = 0
    filled: int = 0
    bad: dict[Cell, str] = field(default_factory=dict)  # the error, or "" for a missing result
    doubtful_zeros: list[Cell] = field(default_factory=list)

    def fill(self, rows: int = 1, columns: int = 1) -> None:
        """Count a block of cells that ends at the present row and column."""
        self.filled += rows * columns
        if self.row > self.height or self.column > self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            if self.height * self.width > _MAX_CELLS:
                raise ValueError(
                    f"{self._reach()}, which is too large: the limit is {_MAX_CELLS:,} cells"
                )

    def check_is_dense(self) -> None:
        if self.height * self.width > max(_SMALL, 100 * self.filled):
            raise ValueError(
                f"{self._reach()}, which is too large for its {self.filled:,} filled cells: delete "
                "those that lie far from the table"
            )

    def _reach(self) -> str:
        return (
            f"the sheet {shorten(self.name)} reaches row {self.height:,} and column {self.width:,}"
        )


def scan_xlsx_sheet(archive: ZipFile, name: str) -> SheetScan:
    sheet, last_tag, kind = SheetScan(name), "", ""
    results: dict[Cell, str] = {}  # of the formulas

    def visit(tag: str, attributes: _Attributes) -> None:
        nonlocal last_tag, kind
        last_tag = tag
        if tag == "c":
            place, kind = attributes.get("r", ""), attributes.get("t", "n")
            letters = place.rstrip("0123456789")
            sheet.column = _column_number(letters) if letters else sheet.column + 1
            sheet.row = int(place[len(letters) :] or sheet.row)
        elif tag == "row":
            sheet.row, sheet.column = int(attributes.get("r", sheet.row + 1)), 0
        elif tag == "extLst":  # rules for formatting follow, with formulas of their own
            kind = ""
        elif kind and tag in ("v", "is", "f"):
            sheet.fill()
            if tag == "f" and kind not in ("str", "e"):
                results[sheet.row, sheet.column] = ""

    def see_text(text: str) -> None:
        if last_tag == "v" and (kind == "e" or (sheet.row, sheet.column) in results):
            saved, cell = sheet.bad if kind == "e" else results, (sheet.row, sheet.column)
            saved[cell] = saved.get(cell, "") + text.strip()

    member, is_stale = _xlsx_member(archive, name)
    _walk(archive, member, visit, see_text)
    sheet.check_is_dense()
    # XlsxWriter saves 0 for a formula unless it is told the result, and asks for a recalculation.
    sheet.bad |= {cell: "" for cell, result in results.items() if not result}
    zeros = [cell for cell, result in results.items() if is_stale and result == "0"]
    if set(results.values()) <= {"", "0"}:
        sheet.bad |= dict.fromkeys(zeros, "")
    else:
        sheet.doubtful_zeros = zeros
    return sheet


def scan_ods_sheets(archive: ZipFile) -> dict[str, SheetScan]:
    """Opening an .ods expands all of its sheets."""
    sheets = [SheetScan("")]
    bad: list[tuple[SheetScan, range, range, str]] = []
    rows, columns, may_fail = 1, 1, False

    def mark(text: str) -> None:
        row, column = sheets[-1].row + 1, sheets[-1].column + 1
        bad.append((sheets[-1], range(row - rows, row), range(column - columns, column), text))

    def visit(tag: str, attributes: _Attributes) -> None:
        nonlocal rows, columns, may_fail
        sheet = sheets[-1]
        if tag in ("table-cell", "covered-table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            sheet.column += columns
            kinds = [value for key, value in attributes.items() if key.endswith(":value-type")]
            may_fail = "table:formula" in attributes or "error" in kinds
            if may_fail or any(key.startswith("office:") for key in attributes):
                sheet.fill(rows, columns)
            if "error" in kinds or (may_fail and not kinds):
                mark("an error" if kinds else "")
        elif tag == "table-row":
            rows = int(attributes.get("table:number-rows-repeated", 1))
            sheet.row, sheet.column = sheet.row + rows, 0
        elif tag == "table":
            sheets.append(SheetScan(attributes.get("table:name", "")))

    def see_text(text: str) -> None:
        if may_fail and _ERROR.fullmatch(text):
            mark(text)

    _walk(archive, "content.xml", visit, see_text)
    for sheet in sheets:
        sheet.check_is_dense()
    if sum(sheet.height * sheet.width for sheet in sheets) > _MAX_CELLS:
        raise ValueError(f"the sheets together are too large: the limit is {_MAX_CELLS:,} cells")
    for sheet, down, across, text in bad:
        sheet.bad |= dict.fromkeys(product(down, across), text)
    return {sheet.name: sheet for sheet in sheets}


def _xlsx_member(archive: ZipFile, name: str) -> tuple[str, bool]:
    """The sheet's file in the archive, and whether the workbook asks to be recalculated."""
    ids: dict[str, str] = {}
    targets: dict[str, str] = {}
    calculation: _Attributes = {}

    def visit(tag: str, attributes: _Attributes) -> None:
        if tag == "sheet":
            ids[attributes["name"]] = next(v for k, v in attributes.items() if k.endswith(":id"))
        elif tag == "Relationship":
            targets[attributes["Id"]] = attributes["Target"]
        elif tag == "calcPr":
            calculation.update(attributes)

    _walk(archive, "xl/workbook.xml", visit)
    _walk(archive, "xl/_rels/workbook.xml.rels", visit)
    member = posixpath.normpath(posixpath.join("/xl", targets[ids[name]])).lstrip("/")
    return member, calculation.get("fullCalcOnLoad") in ("1", "true")


def address(cell: Cell) -> str:
    (row, column), letters = cell, ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


@cache
def _column_number(letters: str) -> int:
    return sum((int(letter, 36) - 9) * 26**k for k, letter in enumerate(reversed(letters)))


def _walk(
    archive: ZipFile,
    member: str,
    visit: Callable[[str, _Attributes], None],
    see_text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.CharacterDataHandler = see_text
    parser.StartElementHandler = lambda tag, attributes: visit(tag.rpartition(":")[2], attributes)
    with archive.open(member) as file:
        parser.ParseFile(file)
