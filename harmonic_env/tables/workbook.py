"""One sheet of an .xlsx or .ods workbook, as a grid.

Its XML is scanned first, for two things that calamine hides. It expands a sheet to the full
rectangle around its cells, so one far cell or a repeated row can ask for gigabytes. And it gives an
error, or a formula that was never computed, as an empty cell or as 0.
"""

import io
import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO
from xml.parsers import expat
from zipfile import ZipFile

from harmonic_env._text import printable, unknown
from harmonic_env.tables.grid import BAD_CELL, Grid, Row, tidy_rows, without_margin
from harmonic_env.tables.reading import DECIMAL_MARKS, OptionNeeded, Options, Reading
from harmonic_env.tables.shapes import MAX_ENTRIES
from harmonic_env.tables.text import format_number, listing, shorten

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_MAX_CELLS = MAX_ENTRIES // 2  # each cell of a matrix makes two payoffs
_SMALL = 1_000_000  # so many cells cost little, however empty they are
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_Attributes = dict[str, str]
_Cell = tuple[int, int]  # its row and its column, from 1


def read_sheet(path: Path, reading: Reading) -> tuple[str, Grid]:
    """The name and cells of the sheet that was asked for, or of the only one with numbers."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(
                "this is not an .xlsx or .ods workbook, or it has a password: save it again as one"
            )
        try:
            tables = list(_tables(file, reading.options))
        except (ValueError, ImportError):
            raise
        except Exception as error:  # zip, zlib, expat and calamine each have their own
            raise ValueError(f"the file is damaged: {error}") from None
    if not tables:
        raise ValueError("no sheet holds a table of numbers")
    if len(tables) > 1:
        names = [name for name, *_ in tables]
        choices = (f":sheet={printable(name)}" for name in names)
        raise OptionNeeded(f"several sheets hold numbers ({listing(names, 20)})", *choices)
    ((name, rows, zeros),) = tables
    if zeros and "formulas" not in reading.options.keep:
        what = f"the formulas in {listing(list(map(_address, zeros)))} were computed, and give 0"
        reading.assume(what, ":keep=formulas")
    return name, Grid(without_margin(rows), "")


def _tables(file: BinaryIO, options: Options) -> Iterator[tuple[str, list[Row], list[_Cell]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(file)
    is_ods = "content.xml" in archive.namelist()
    scans = _scan_ods_sheets(archive) if is_ods else {}
    file.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(file)
    except CalamineError:
        if not is_ods:
            raise
        book = CalamineWorkbook.from_filelike(_with_text_marked(archive))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if options.sheet is not None:
        names = [sheet.name for sheet in sheets if sheet.name.strip() == options.sheet]
        if not names:
            raise ValueError(printable(unknown("sheet", options.sheet, book.sheet_names)))
    for name in names:
        scan = scans[name] if is_ods else _scan_xlsx_sheet(archive, name)
        bad = {cell: _cause(cell, error, name) for cell, error in scan.bad.items()}
        # Wins over games is #DIV/0! all along the diagonal, which the option replaces.
        if options.diagonal and len({row - column for row, column in bad}) == 1 < len(bad):
            bad = dict.fromkeys(bad, "")
        mark = DECIMAL_MARKS[options.decimal or "point"]
        rows = tidy_rows(_lines(book.get_sheet_by_name(name), bad, mark))
        has_table = any(row.width > 1 and row.has_value() for row in rows) or len(bad) > 1
        if options.sheet is not None or has_table:
            yield name, rows, scan.doubtful_zeros


def _cause(cell: _Cell, error: str, sheet: str) -> str:
    place = f"{_address(cell)} of the sheet {shorten(sheet)}"
    if error:
        return f"{BAD_CELL}the cell {place} holds {printable(error):.20}"
    return (
        f"{BAD_CELL}the formula in {place} was never computed: recalculate the file in a "
        "spreadsheet program and save it, or write numbers"
    )


def _with_text_marked(archive: ZipFile) -> BinaryIO:
    """Before version 2.2, pandas put an .ods cell's text in the attribute for numbers."""
    wrong = b'office:value-type="string" office:value='
    right = b'office:value-type="string" office:string-value='
    with ZipFile(copy := io.BytesIO(), "w") as mended:
        for name in ("mimetype", "META-INF/manifest.xml", "content.xml"):
            mended.writestr(name, archive.read(name).replace(wrong, right))
    copy.seek(0)
    return copy


def _lines(
    sheet: "CalamineSheet", bad: dict[_Cell, str], mark: str
) -> Iterator[tuple[int, list[str]]]:
    def text(cell: object) -> str:
        if isinstance(cell, float):
            return format_number(cell).replace(".", mark)
        return str(cell).replace("\0", "")

    if not bad:
        return enumerate(
            ([*map(text, row)] for row in sheet.iter_rows()) if sheet.height else (), 1
        )
    rows = [list(map(text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (row, column), cause in bad.items():
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [""] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = cause
    return enumerate(rows, 1)


@dataclass
class _SheetScan:
    name: str
    row: int = 0
    column: int = 0
    height: int = 0
    width: int = 0
    filled: int = 0
    bad: dict[_Cell, str] = field(default_factory=dict)  # the error, or "" for a missing result
    doubtful_zeros: list[_Cell] = field(default_factory=list)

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


def _scan_xlsx_sheet(archive: ZipFile, name: str) -> _SheetScan:
    sheet, last_tag, kind = _SheetScan(name), "", ""
    results: dict[_Cell, str] = {}  # of the formulas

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


def _scan_ods_sheets(archive: ZipFile) -> dict[str, _SheetScan]:
    """Opening an .ods expands all of its sheets."""
    sheets = [_SheetScan("")]
    bad: list[tuple[_SheetScan, range, range, str]] = []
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
            sheets.append(_SheetScan(attributes.get("table:name", "")))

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


def _address(cell: _Cell) -> str:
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
