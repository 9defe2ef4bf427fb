"""One sheet of an .xlsx or .ods workbook, as a grid."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO
from zipfile import ZipFile

from harmonic_env._text import printable, unknown
from harmonic_env.games.formats.reading import DECIMAL_MARKS, Options
from harmonic_env.games.formats.tables.grid import Grid, Row, tidy_rows, without_margin
from harmonic_env.games.formats.tables.sheet_extent import check_ods_sheets, check_xlsx_sheet
from harmonic_env.games.formats.text import format_number, shorten

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def read_sheet(path: Path, options: Options) -> tuple[str, Grid]:
    """The name and cells of the sheet that was asked for, or of the only one with numbers."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(
                "this is not an .xlsx or .ods workbook, or it has a password: save it again as one"
            )
        try:
            tables = dict(_tables(file, options))
        except (ValueError, ImportError):
            raise
        except Exception as error:  # zip, zlib, expat and calamine each have their own
            raise ValueError(f"the file is damaged: {error}") from None
    if not tables:
        raise ValueError("no sheet holds a table of numbers")
    if len(tables) > 1:
        raise ValueError(
            f"several sheets hold numbers ({', '.join(map(shorten, tables))}): choose one by "
            f"adding :sheet={printable(next(iter(tables)))}, say, to the file's name"
        )
    name, rows = tables.popitem()
    return name, Grid(without_margin(rows), "")


def _tables(file: BinaryIO, options: Options) -> Iterator[tuple[str, list[Row]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(file)
    is_ods = "content.xml" in archive.namelist()
    if is_ods:
        check_ods_sheets(archive)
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
        if not is_ods:
            check_xlsx_sheet(archive, name)
        rows = tidy_rows(
            _lines(book.get_sheet_by_name(name), DECIMAL_MARKS[options.decimal or "point"])
        )
        if options.sheet is not None or any(row.width > 1 and row.has_value() for row in rows):
            yield name, rows


def _with_text_marked(archive: ZipFile) -> BinaryIO:
    """Before version 2.2, pandas put an .ods cell's text in the attribute for numbers."""
    wrong = b'office:value-type="string" office:value='
    right = b'office:value-type="string" office:string-value='
    with ZipFile(copy := io.BytesIO(), "w") as mended:
        for name in ("mimetype", "META-INF/manifest.xml", "content.xml"):
            mended.writestr(name, archive.read(name).replace(wrong, right))
    copy.seek(0)
    return copy


def _lines(sheet: "CalamineSheet", mark: str) -> Iterator[tuple[int, list[str]]]:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return format_number(cell).replace(".", mark)
        return str(cell).replace("\0", "")

    if sheet.height:
        for line, cells in enumerate(sheet.iter_rows(), 1):
            yield line, list(map(text, cells))
