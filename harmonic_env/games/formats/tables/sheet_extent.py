"""Measuring a workbook's sheets in their XML, before anything is expanded.

A sheet is read as the full rectangle around its cells, so a few bytes can ask for gigabytes: one
cell in a far corner of an .xlsx, or a repeated row in an .ods.
"""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from xml.parsers import expat
from zipfile import ZipFile

from harmonic_env.games.formats.text import shorten
from harmonic_env.games.shapes import MAX_ENTRIES

_MAX_CELLS = MAX_ENTRIES // 2  # each cell of a matrix makes two payoffs
_SMALL = 1_000_000  # so many cells cost little, however empty they are
_Attributes = dict[str, str]


@dataclass
class _Extent:
    name: str
    row: int = 0
    column: int = 0
    height: int = 0
    width: int = 0
    filled: int = 0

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


def check_xlsx_sheet(archive: ZipFile, name: str) -> None:
    """Also refuse a formula without a result, which would pass for an empty cell."""
    extent, is_text = _Extent(name), False
    last_tag = place = awaited = ""

    def visit(tag: str, attributes: _Attributes) -> None:
        nonlocal last_tag, is_text, awaited, place
        last_tag = tag
        if tag == "c":
            check_result()
            place, is_text = attributes.get("r", ""), attributes.get("t") == "str"
            letters = place.rstrip("0123456789")
            extent.column = _column_number(letters) if letters else extent.column + 1
            extent.row = int(place[len(letters) :] or extent.row)
        elif tag in ("v", "is"):
            extent.fill()
        elif tag == "f" and not is_text:
            awaited, place = place, ""
        elif tag == "row":
            extent.row, extent.column = int(attributes.get("r", extent.row + 1)), 0
        elif tag == "extLst":  # rules for formatting follow, with formulas of their own
            place = ""

    def see_text(_: str) -> None:
        nonlocal awaited
        if last_tag == "v":
            awaited = ""

    def check_result() -> None:
        if awaited:
            raise ValueError(
                f"the formula in {awaited:.12} of the sheet {shorten(name)} has no result: open "
                "the file in a spreadsheet program and save it"
            )

    _walk(archive, _xlsx_member(archive, name), visit, see_text)
    check_result()
    extent.check_is_dense()


def check_ods_sheets(archive: ZipFile) -> None:
    """Opening an .ods expands all of its sheets."""
    extents = [_Extent("")]
    rows = 1

    def visit(tag: str, attributes: _Attributes) -> None:
        nonlocal rows
        extent = extents[-1]
        if tag in ("table-cell", "covered-table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            extent.column += columns
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                extent.fill(rows, columns)
        elif tag == "table-row":
            rows = int(attributes.get("table:number-rows-repeated", 1))
            extent.row, extent.column = extent.row + rows, 0
        elif tag == "table":
            extents.append(_Extent(attributes.get("table:name", "")))

    _walk(archive, "content.xml", visit)
    for extent in extents:
        extent.check_is_dense()
    if sum(extent.height * extent.width for extent in extents) > _MAX_CELLS:
        raise ValueError(f"the sheets together are too large: the limit is {_MAX_CELLS:,} cells")


def _xlsx_member(archive: ZipFile, name: str) -> str:
    ids: dict[str, str] = {}
    targets: dict[str, str] = {}

    def visit(tag: str, attributes: _Attributes) -> None:
        if tag == "sheet":
            ids[attributes["name"]] = next(v for k, v in attributes.items() if k.endswith(":id"))
        elif tag == "Relationship":
            targets[attributes["Id"]] = attributes["Target"]

    _walk(archive, "xl/workbook.xml", visit)
    _walk(archive, "xl/_rels/workbook.xml.rels", visit)
    return posixpath.normpath(posixpath.join("/xl", targets[ids[name]])).lstrip("/")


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
