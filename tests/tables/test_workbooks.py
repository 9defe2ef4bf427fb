import datetime
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import harmonic_env as he
from harmonic_env.games.formats.files import how_read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RATES = pd.DataFrame([[None, 0.7, 0.2], [0.3, None, 0.6], [0.8, 0.4, None]], [*"abc"], [*"abc"])
SYMMETRIC = he.Game([RATES.fillna(0.5).to_numpy(), RATES.fillna(0.5).to_numpy().T])
PAIRS = pd.DataFrame([["4,4", "1,6"], ["6,1", "2,2"]], ["share", "grab"], ["share", "grab"])
DILEMMA = he.Game([[[4, 1], [6, 2]], [[4, 6], [1, 2]]])


@pytest.fixture(params=[".xlsx", ".ods"])
def path(request, tmp_path):
    return f"{tmp_path}/g{request.param}"  # given a Path, pandas writes .xlsx whatever its name


@pytest.mark.parametrize("place", [{}, {"startrow": 3, "startcol": 2}])
def test_every_layout_in_a_sheet(path, place):
    RATES.to_excel(path, **place)
    assert he.load_game(path) == he.load_game(f"{path}:decimal=comma") == SYMMETRIC
    PAIRS.to_excel(path, **place)
    assert he.load_game(path) == DILEMMA
    rows = [(a, b, *DILEMMA.payoffs[:, a, b]) for a in range(2) for b in range(2)]
    pd.DataFrame(rows, columns=["a", "b", "u_a", "u_b"]).to_excel(path, **place)
    assert he.load_game(path) == DILEMMA


def test_a_sheet_is_chosen_by_name_unless_it_alone_has_numbers(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["see the next sheet"], columns=["about"]).to_excel(book, index=False)
        RATES.to_excel(book, sheet_name="week 3")
    assert how_read(he.load_game(path)).endswith("sheet 'week 3'")
    with pd.ExcelWriter(path) as book:
        PAIRS.to_excel(book, sheet_name="dilemma")
        RATES.to_excel(book, sheet_name="week 3")
    with pytest.raises(ValueError, match=r"'dilemma', 'week 3'.*:sheet="):
        he.load_game(path)
    assert he.load_game(f"{path}:sheet=week 3") == SYMMETRIC
    with pytest.raises(ValueError, match="Did you mean 'dilemma'"):
        he.load_game(f"{path}:sheet=Dilemma")


def test_a_fault_names_the_row_of_the_sheet(path):
    frame = RATES.astype(object)
    frame.loc["b", "c"] = datetime.date(2024, 1, 2)  # what a spreadsheet makes of 1/2
    frame.to_excel(path, startrow=4)
    with pytest.raises(ValueError, match=r"row 7: the payoff '2024-01-02.*' is a date"):
        he.load_game(path)


@pytest.mark.parametrize("corner", ["XFD1048576", "ZZ100000"])
def test_a_far_cell_is_refused_before_the_sheet_is_expanded(tmp_path, corner):
    book = openpyxl.Workbook()
    book.active.append([1, 2, 3])
    book.active[corner].number_format = "0%"
    book.save(tmp_path / "g.xlsx")
    assert he.load_game(f"{tmp_path}/g.xlsx:matrix=zero-sum:labels=none").shape == (1, 3)
    book.active[corner] = 1
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(ValueError, match="too large"):
        he.load_game(tmp_path / "g.xlsx")


def test_formulas_that_were_never_calculated_are_not_blanks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1, 2, "=A1"])
    book.save(tmp_path / "g.xlsx")
    with pytest.raises(ValueError, match="formula in C1"):
        he.load_game(tmp_path / "g.xlsx")


def with_formulas(path, results):
    """A zero-sum game whose second payoffs are formulas, saved with these results."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["row", "col", "u1", "u2"])
        for k, row in enumerate([("a", "a", 1), ("a", "b", 0), ("b", "a", -2), ("b", "b", 3)], 1):
            sheet.write_row(k, 0, row)
            sheet.write_formula(k, 3, f"=-C{k + 1}", None, *results[k - 1 : k])
    return path


def test_the_zeros_that_xlsxwriter_saves_for_formulas_are_not_payoffs(tmp_path):
    path, game = tmp_path / "g.xlsx", he.Game([[[1, 0], [-2, 3]], [[-1, 0], [2, -3]]])
    with pytest.raises(ValueError, match=r"formula in D2 .* never computed"):
        he.load_game(with_formulas(path, []))
    assert he.load_game(f"{path}:actions=row,col:payoffs=u1:matrix=zero-sum") == game
    with pytest.warns(UserWarning, match="formulas in 'D3' were computed.*:keep=formulas"):
        assert he.load_game(with_formulas(path, [-1, 0, 2, -3])) == game
    assert he.load_game(f"{path}:keep=formulas") == game


def with_errors(path, cells):
    """Win rates from C3 on, with a last column of ranks, and #DIV/0! in some cells."""
    book = openpyxl.Workbook()
    table = [[None, *"abc", "rank"], *([*row, 1] for row in RATES.fillna(0.5).itertuples())]
    for i, row in enumerate(table):
        for j, value in enumerate(row):
            book.active.cell(3 + i, 3 + j, value)
    for cell in cells:
        book.active[cell] = "#DIV/0!"
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cells", ["E5", "C6 D6 E6 F6 G6", "C3 D3 E3 F3 G3", "G3 G4 G5 G6", "C4 C5 C6", "D4 E5 F6"]
)
def test_an_error_cell_is_refused_by_its_address(tmp_path, cells):
    with pytest.raises(
        ValueError, match=f"the cell {cells[:2]} of the sheet 'Sheet' holds #DIV/0!"
    ):
        he.load_game(with_errors(tmp_path / "g.xlsx", cells.split()))


def test_errors_do_no_harm_in_cells_that_options_leave_out(tmp_path):
    path = tmp_path / "g.xlsx"
    assert he.load_game(f"{with_errors(path, ['G4', 'G6'])}:drop=rank") == SYMMETRIC
    assert (
        he.load_game(f"{with_errors(path, ['D4', 'E5', 'F6'])}:drop=rank:diagonal=0.5") == SYMMETRIC
    )


@pytest.mark.parametrize(
    ("attributes", "text", "cause"),
    [
        ('office:value-type="error"', "#REF!", "holds #REF!"),
        ('table:formula="of:=1/0" office:value-type="float" office:value="0"', "#DIV/0!", "holds"),
        ('table:formula="of:=1"', "", "was never computed"),
    ],
)
def test_a_row_without_values_in_an_ods(tmp_path, attributes, text, cause):
    RATES.to_excel(tmp_path / "sound.ods", engine="odf")
    end = "</table:table>"
    row = (
        f'<table:table-row><table:table-cell table:number-columns-repeated="4" {attributes}>'
        f"<text:p>{text}</text:p></table:table-cell></table:table-row>{end}"
    )
    with (
        zipfile.ZipFile(tmp_path / "sound.ods") as sound,
        zipfile.ZipFile(tmp_path / "g.ods", "w") as faulty,
    ):
        for name in sound.namelist():
            faulty.writestr(name, sound.read(name).replace(end.encode(), row.encode()))
    with pytest.raises(ValueError, match=f"A5 of the sheet 'Sheet1' {cause}"):
        he.load_game(tmp_path / "g.ods")


def test_repeated_cells_count_only_if_they_are_filled(tmp_path):
    def load_with(cell):
        RATES.to_excel(tmp_path / "small.ods", engine="odf")
        rows = (
            '<table:table-row table:number-rows-repeated="1000000">'
            f'<table:table-cell table:number-columns-repeated="1000" {cell}/></table:table-row>'
        )
        end = b"</table:table>"
        with (
            zipfile.ZipFile(tmp_path / "small.ods") as small,
            zipfile.ZipFile(tmp_path / "g.ods", "w") as large,
        ):
            for name in small.namelist():
                large.writestr(name, small.read(name).replace(end, rows.encode() + end))
        return he.load_game(tmp_path / "g.ods")

    assert load_with("") == SYMMETRIC
    with pytest.raises(ValueError, match="too large"):
        load_with('office:value-type="float" office:value="1"')


def test_an_ods_as_an_older_pandas_writes_it(tmp_path):
    RATES.to_excel(tmp_path / "new.ods", engine="odf")
    with (
        zipfile.ZipFile(tmp_path / "new.ods") as new,
        zipfile.ZipFile(tmp_path / "old.ods", "w") as old,
    ):
        for name in new.namelist():
            old.writestr(name, new.read(name).replace(b"office:string-value=", b"office:value="))
    assert b'"string" office:value="a"' in (tmp_path / "old.ods").read_bytes()
    assert he.load_game(tmp_path / "old.ods") == SYMMETRIC


def test_other_files_are_refused_and_workbooks_are_not_written(path):
    for content, message in ((b"a,b\n1,2", "not an .xlsx or .ods"), (b"PK half", "damaged")):
        Path(path).write_bytes(content)
        with pytest.raises(ValueError, match=message):
            he.load_game(path)
    with pytest.raises(ValueError, match="extension for saving"):
        he.save_game(DILEMMA, path)
