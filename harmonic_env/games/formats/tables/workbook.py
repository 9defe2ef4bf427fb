"""One sheet of an .xlsx or .ods workbook, as a grid."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO
from zipfile import ZipFile

from harmonic_env._text import printable, unknown
from harmonic_env.games.formats.reading import DECIMAL_MARKS, OptionNeeded, Options, Reading
from harmonic_env.games.formats.tables.grid import BAD_CELL, Grid, Row, tidy_rows, without_margin
from harmonic_env.games.formats.tables.sheet_scan import (
    Cell,
    address,
    scan_ods_sheets,
    scan_xlsx_sheet,
)
from harmonic_env.games.formats.text import format_number, listing, shorten

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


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
        what = f"the formulas in {listing(list(map(address, zeros)))} were computed, and give 0"
        reading.assume(what, ":keep=formulas")
    return name, Grid(without_margin(rows), "")


def _tables(file: BinaryIO, options: Options) -> Iterator[tuple[str, list[Row], list[Cell]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(file)
    is_ods = "content.xml" in archive.namelist()
    scans = scan_ods_sheets(archive) if is_ods else {}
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
        scan = scans[name] if is_ods else scan_xlsx_sheet(archive, name)
        bad = {cell: _cause(cell, error, name) for cell, error in scan.bad.items()}
        # Wins over games is #DIV/0! all along the diagonal, which the option replaces.
        if options.diagonal and len({row - column for row, column in bad}) == 1 < len(bad):
            bad = dict.fromkeys(bad, "")
        mark = DECIMAL_MARKS[options.decimal or "point"]
        rows = tidy_rows(_lines(book.get_sheet_by_name(name), bad, mark))
        has_table = any(row.width > 1 and row.has_value() for row in rows) or len(bad) > 1
        if options.sheet is not None or has_table:
            yield name, rows, scan.doubtful_zeros


def _cause(cell: Cell, error: str, sheet: str) -> str:
    place = f"{address(cell)} of the sheet {shorten(sheet)}"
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
    sheet: "CalamineSheet", bad: dict[Cell, str], mark: str
) -> Iterator[tuple[int, list[str]]]:
    def text(cell: Any) -> str:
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
