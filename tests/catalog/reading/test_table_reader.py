import datetime
import zipfile
from pathlib import Path

import pytest
from import_helpers import write, write_sheets
from openpyxl import load_workbook

from rupturedb.catalog import InputError
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.options import ReadOptions
from rupturedb.catalog.reading.table import open_table
from rupturedb.catalog.reading.text import read_text

CLEAN = "name,date,Mw,AD (m)\nDüzce,1999-11-12,7.1,2.1\nNuñez,1983-06-11,5.4,\n"
ROWS = [["Düzce", "1999-11-12", "7.1", "2.1"], ["Nuñez", "1983-06-11", "5.4", ""]]


def knows(heading):
    return bool(RECORDS.fields_in([heading]))


def read_table(*arguments, **options):
    return open_table(*arguments, **options).read()


def cells_of(path, **options):
    table = read_table(path, ReadOptions(**options), knows=knows)
    Cells(table).raise_problems()
    return [list(row) for row in zip(*map(table.column, table.columns), strict=True)]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings(encoding):
    assert cells_of(write(CLEAN, encoding=encoding)) == ROWS
    assert read_text("table.csv") == CLEAN


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Mäsä-Liçfîtô", "cp1252"),
        ("İzmit", "cp1254"),
        ("Нефтегорск, Сахалин", "cp1251"),
        ("兵庫県南部地震", "cp932"),
        ("Спитак", "cp1251"),
        ("Κοζάνη", "cp1253"),
        ("熊本", "cp932"),
        ("汶川", "gbk"),
        ("唐山", "gbk"),
        ("花蓮", "big5"),
        ("경상북도 포항시", "euc_kr"),
    ],
)
def test_a_code_page_is_inferred_aloud(name, encoding):
    table = read_table(write(f"name;Mw\n{name};7\n", encoding=encoding))
    assert table.column(0) == [name]
    assert "--encoding" in table.warnings[0]


def test_the_encoding_option_wins_and_is_checked():
    path = write("name,Mw\nİzmit,7\n", encoding="cp1254")
    assert cells_of(path, encoding="cp1252")[0][0] == "Ýzmit"
    for encoding in ("utf-8", "klingon", "base64"):
        with pytest.raises(InputError, match="--encoding"):
            cells_of(path, encoding=encoding)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Table 1, revised\nCompiled 2024\n\n" + CLEAN + "\n,,,\nSource: simulated\n",
        "# comment\n" + CLEAN.replace("\nN", "\n\n# another, with a comma\nN"),
        CLEAN.replace("\nN", "\nname,date,Mw,AD (m)\nN") + "Mean,,6.25,2.1\n",
        CLEAN.replace(" (m)\n", "\n,,,m\n"),
    ],
)
def test_layouts(text):
    assert [row[:4] for row in cells_of(write(text))] == ROWS
    assert open_table("table.csv", knows=knows).headers[:4] == ("name", "date", "Mw", "AD (m)")


def test_rows_keep_their_numbers_and_skipped_ones_are_reported():
    table = read_table(write("Title\n\n" + CLEAN + "A footnote\n"))
    assert table.row_numbers.tolist() == [4, 5]
    assert "row 1 above" in table.warnings[0]
    assert "row 6 as notes" in table.warnings[1]


def test_only_wanted_columns_are_kept():
    table = open_table(write(CLEAN)).read([2])
    assert list(table.columns) == [2]
    assert table.column(2) == ["7.1", "5.4"]


def test_a_quoted_cell_may_hold_separators_and_lines():
    text = 'name,Mw,notes\n"Kobe, Japan",6.9,"one, two\nthree ""3"""\nB,7,x\n'
    assert cells_of(write(text))[0] == ["Kobe, Japan", "6.9", 'one, two\nthree "3"']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "Kobe, Japan,1995,6.9,1\n", "row 4: the row has 5 cells under 4"),
        (CLEAN + "Kobe,6.9,1\n", "row 4: the row has 3 cells under 4"),
        (CLEAN.replace("Düzce", '"Düzce'), "row 2: the quotation mark"),
        (CLEAN.replace("Düzce", '"Düzce').replace("Nuñez", 'Nuñez"'), "row 2: the quotation mark"),
        (CLEAN.replace("2.1", '"2.1'), "row 2: the quotation mark"),
        ("", "is empty"),
        ("name,Mw\n", "no rows"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ('{"name": 1}', "not a table"),
        ("PK\x03\x04 and no more", "damaged"),
    ],
)
def test_broken_files_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        cells_of(write(text))


def test_a_missing_file_and_a_folder_are_refused():
    for path, message in (("nothing.csv", "no file"), (".", "a folder")):
        with pytest.raises(InputError, match=message):
            read_table(path)


def test_workbook_cells_and_merged_names():
    rows = [["A title"], [], ["name", "date", "Mw"], ["A", datetime.date(1992, 6, 28), 7.0]]
    workbook = load_workbook(write_sheets(data=[*rows, [None, 1857, 7.12]]))
    workbook.active.merge_cells("A4:A5")
    workbook.save("table.xlsx")
    assert cells_of("table.xlsx") == [["A", "1992-06-28", "7"], ["A", "1857", "7.12"]]


def test_the_sheet_is_chosen_only_if_one_holds_a_table():
    one, two = [["name", "Mw"], ["A", 7]], [["name", "Mw"], ["B", 6]]
    assert cells_of(write_sheets(readme=[["About these data"]], data=one)) == [["A", "7"]]
    path = write_sheets(first=one, second=two)
    with pytest.raises(InputError, match=r"first, second.*--sheet"):
        cells_of(path)
    assert cells_of(path, sheet="Second") == cells_of(path, sheet="2") == [["B", "6"]]
    with pytest.raises(InputError, match="no sheet 'third'"):
        cells_of(path, sheet="third")


@pytest.mark.parametrize(("cell", "message"), [("=3+4", "never calculated"), ("#REF!", "#REF!")])
def test_a_cell_without_its_value_is_not_taken_as_blank(cell, message):
    with pytest.raises(InputError, match=f"row 2, column 'Mw'.*{message}"):
        cells_of(write_sheets(data=[["name", "Mw", "year"], ["A", cell, 1999]]))


def test_limits_on_size_rows_columns_and_cells(monkeypatch):
    for text, message in (
        ("name,Mw\nA," + "x" * 40_000, "row 2: a cell is longer than the limit"),
        ("name,Mw\nA," + "x" * 400_000, "row 2: a cell is longer than the limit"),
        ("a," * 3000 + "\n", "limit of 2,000 columns"),
    ):
        with pytest.raises(InputError, match=message):
            read_table(write(text))
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        read_table(write(CLEAN))
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 10)
    with pytest.raises(InputError, match="over the limit"):
        read_table("table.csv")


def test_a_workbook_that_inflates_hugely_is_refused():
    path = write_sheets(data=[["name", "Mw"], ["A", 7]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 40_000_000)
    assert Path(path).stat().st_size < 100_000
    with pytest.raises(InputError, match="unzips to more than the limit"):
        read_table(path)


def test_a_stray_far_cell_is_refused_before_the_sheet_is_laid_out():
    workbook = load_workbook(write_sheets(data=[["name", "Mw"], ["A", 7]]))
    workbook.active["XFD1048576"] = 1
    workbook.save("table.xlsx")
    with pytest.raises(InputError, match="16,384 columns"):
        read_table("table.xlsx")


def test_a_workbooks_numbers_and_its_text_may_have_different_marks():
    path = write_sheets(data=[["name", "area"], ["A", 1.125], ["B", "1.125"], ["C", "7,5"]])
    assert Cells(read_table(path), [1]).numbers(1).tolist() == [1.125, 1125, 7.5]
