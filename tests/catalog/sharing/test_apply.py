"""`apply` of exported sheets, edited and saved as users do."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from catalog_states import data_of, sql

from rupturedb.catalog import (
    InputError,
    declare_field,
    edit_record,
    export_catalog,
    import_files,
    merge_events,
    read_records,
    remove_records,
    undo_change,
)
from rupturedb.catalog.sharing.apply import apply_sheet

CHI_CHI = 48
ROW_KEYS = """row_key,name,date,Mw,style,md_m,notes
007,Alpha,1812-12,7.1,reverse,1.23456789012345678,=1+1
1.10,Beta,0856,7.3,normal,2,-3 m step
1e3,Gamma,circa 1700,6.6,normal,1,1/2
3-4,Delta,1857-01-09,7.9,SS,9,00123
12:30,Eps,2001-02-03,6.5,SS,0.5,TRUE
"""
needs_calc = pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice Calc")


def saved_by_calc(file, suffix):
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", "calc", file]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    return Path("calc", Path(file).stem + "." + suffix.partition(":")[0])


def rewrite(file, edit):
    """Edit the rows of a sheet, which are dictionaries."""
    if file.endswith(".csv"):
        with Path(file).open(encoding="utf-8-sig", newline="") as stream:
            rows = list(csv.DictReader(stream))
    else:
        workbook = openpyxl.load_workbook(file)
        sheet = workbook["records"]
        header, *values = sheet.values
        rows = [dict(zip(header, row, strict=True)) for row in values]
    edit(rows)
    header = list(dict.fromkeys(name for row in rows for name in row))
    table = [header, *([row.get(name) for name in header] for row in rows)]
    if file.endswith(".csv"):
        with Path(file).open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(table)
        return
    sheet.delete_rows(1, sheet.max_row)
    for row in table:
        sheet.append(row)
    sheet.auto_filter.ref = sheet.dimensions
    sheet.row_dimensions[3].hidden = True
    workbook.save(file)


def row_of(rows, record_id=CHI_CHI):
    return next(row for row in rows if str(row.get("id")) == str(record_id))


def edited(catalog, file="few.xlsx", **cells):
    export_catalog(catalog, file, where="year = 1999")
    rewrite(file, lambda rows: row_of(rows).update(cells))
    return file


def record(catalog, *columns):
    return read_records(catalog, f"id = {CHI_CHI}").iloc[0][list(columns)].tolist()


@needs_calc
def test_a_workbook_that_was_sorted_filtered_and_saved_by_libreoffice(catalog):
    edit_record(catalog, 2, {"ad_m": 0.1 + 0.2, "notes": " two\nlines "}, reason="test")
    export_catalog(catalog, "all.xlsx")

    def edit(rows):
        rows.sort(key=lambda row: row["name"])
        row_of(rows).update(md_m=9.9, Mapped_by="the field team", region=None)
        rows.remove(row_of(rows, 1))
        rows.insert(7, {"name": "Simulated A", "date": "2020-03-04", "magnitude": "6.5 +/- 0.1"})

    rewrite("all.xlsx", edit)
    file = saved_by_calc("all.xlsx", "xlsx")
    edit_record(catalog, CHI_CHI, {"ad_m": 3}, reason="the catalog moves on")
    before = data_of(catalog)
    result = apply_sheet(catalog, file)
    assert sorted(result.taken[["action", "field"]].values.tolist()) == [
        ["added", "event"],
        ["changed", "md_m"],
        ["changed", "region"],
    ]
    assert record(catalog, "ad_m", "md_m") == [3, 9.9]
    new = "SELECT date, magnitude_max, magnitude_type FROM records WHERE source = 'manual'"
    assert sql(catalog, new) == [("2020-03-04", 6.6, "Mw")]
    assert "'Mapped_by' was not stored" in " ".join(result.warnings)
    assert "Kept 1 record" in " ".join(result.warnings)
    assert apply_sheet(catalog, file).change_id is None
    undo_change(catalog)
    assert data_of(catalog) == before

    apply_sheet(catalog, file, remove_missing=True, keep=["Mapped_by"])
    assert record(catalog, "mapped_by") == ["the field team"]
    assert not sql(catalog, "SELECT * FROM event WHERE key = '1847-zenkoji'")


@needs_calc
def test_keys_that_a_spreadsheet_rewrites_double_nothing(catalog):
    Path("keys.csv").write_text(ROW_KEYS)
    import_files(catalog, "keys.csv", source="s")
    export_catalog(catalog, "all.csv")
    file = saved_by_calc("all.csv", "csv:Text - txt - csv (StarCalc):44,34,76")
    assert ",007," not in file.read_text(encoding="utf-8")
    assert apply_sheet(catalog, file).change_id is None


def test_what_both_changed_is_a_conflict(catalog, cli):
    file = edited(catalog, md_m=11, ad_m=4, notes="ours alone")
    edit_record(catalog, CHI_CHI, {"md_m": 10, "ad_m": 4}, reason="test")
    before = catalog.path.read_bytes()
    outcome = cli("apply", file, "--format", "json")
    (conflict,) = outcome.json["conflicts"]
    assert (outcome.code, catalog.path.read_bytes()) == (1, before)
    assert [conflict[key] for key in ("field", "base", "ours", "theirs")] == ["md_m", 9.8, 10, 11]
    assert cli("apply", file, "--theirs", "--dry-run").code == 0
    assert catalog.path.read_bytes() == before
    assert cli("apply", file, "--ours-for", conflict["id"]).code == 0
    assert record(catalog, "md_m", "notes") == [10, "ours alone"]


def test_a_removal_against_an_edit(catalog):
    file = edited(catalog, md_m=11)
    remove_records(catalog, [CHI_CHI], reason="test")
    assert apply_sheet(catalog, file).conflicts["ours"].tolist() == ["removed"]
    apply_sheet(catalog, file, side="theirs")
    back = "SELECT event, md_m FROM records WHERE source = 'moss2022-4.1' AND row_key = '48'"
    assert sql(catalog, back) == [("1999-chi-chi", 11)]

    export_catalog(catalog, file, where="year = 1896 OR id = 1")
    rewrite(file, lambda rows: rows.remove(row_of(rows, 1)))
    edit_record(catalog, 1, {"notes": "wanted"}, reason="test")
    assert apply_sheet(catalog, file, remove_missing=True).conflicts["theirs"].item() == "removed"


def test_a_sheet_applies_after_a_merge(catalog):
    file = edited(catalog, date="1999-09-22", use="no", preferred=True)
    merge_events(catalog, "1999-chi-chi", "1999-izmit")
    apply_sheet(catalog, file, reason="doubted")
    found = record(catalog, "event", "date", "use_reason", "preferred")
    assert found == ["1999-izmit", "1999-09-22", "doubted", True]


@pytest.mark.parametrize("file", ["few.xlsx", "few.csv"])
def test_derived_values_stay_derived(catalog, file):
    fields = {"rupture_length_km": 80, "width_km": 30, "use": "no"}
    edit_record(catalog, CHI_CHI, fields, reason="test")
    edited(catalog, file, width_km=40, use="yes")
    rewrite(file, lambda rows: [row.pop(n) for row in rows for n in [*row] if "_basis" in n])
    apply_sheet(catalog, file)
    found = record(catalog, "area_km2", "area_basis", "completeness_basis", "use")
    assert found == [3200, "length x width", "screen", "yes"]


def test_what_no_reader_can_see_is_no_edit(catalog):
    export_catalog(catalog, "one.csv", where="id = 35")
    cells = {"name": "Coalinga\xa0Nun\u0303ez aftershock", "row_key": "35.0", "id": "35.0"}
    rewrite("one.csv", lambda rows: rows[0].update(cells))
    assert apply_sheet(catalog, "one.csv").change_id is None


def test_an_old_csv_file_does_not_take_a_correction_back(catalog):
    file = edited(catalog, "few.csv", notes="new")
    edit_record(catalog, CHI_CHI, {"md_m": 10}, reason="test")
    os.utime(file)
    assert apply_sheet(catalog, file).conflicts[["ours", "theirs"]].values.tolist() == [[10, 9.8]]
    with pytest.raises(InputError, match=r"exported \.xlsx"):
        apply_sheet(catalog, file, remove_missing=True)


def test_fields_of_records_and_of_earthquakes(catalog):
    declare_field(catalog, "quality", "choice", choices=["A", "B"])
    declare_field(catalog, "slip_rate", "number", of="event")
    apply_sheet(catalog, edited(catalog, quality="b", slip_rate=12.5, setting="Oceanic"))
    assert record(catalog, "quality") == ["B"]
    query = "SELECT DISTINCT slip_rate, setting FROM records WHERE event = '1999-chi-chi'"
    assert sql(catalog, query) == [(12.5, "oceanic")]
    apply_sheet(catalog, edited(catalog, quality=None))
    assert not sql(catalog, "SELECT * FROM record_value")
    rewrite("few.xlsx", lambda rows: rows.append({"event": "1999-chi-chi", "slip_rate": 3}))
    assert "keeps its slip_rate" in " ".join(apply_sheet(catalog, "few.xlsx").warnings)
    assert sql(catalog, query) == [(12.5, "oceanic")]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: row_of(rows).update(md_m=980), "column 'md_m'.*above 100"),
        (lambda rows: row_of(rows).update(style="sideways"), "sideways"),
        (lambda rows: row_of(rows).update(name=None), "no name"),
        (lambda rows: row_of(rows).update(event="1999-izmit"), "sorted"),
        (lambda rows: rows.append(dict(row_of(rows))), "both the record"),
        (lambda rows: [row.pop("row_key") for row in rows], "no column row_key"),
        (lambda rows: rows.append({"source": "wyss1979-2", "name": "X", "year": 2020}), "bundled"),
    ],
)
def test_a_bad_sheet_changes_nothing(catalog, edit, message):
    file, before = edited(catalog, ad_m=3), catalog.path.read_bytes()
    rewrite(file, edit)
    with pytest.raises(InputError, match=message):
        apply_sheet(catalog, file)
    assert catalog.path.read_bytes() == before


def test_an_altered_base_is_refused(catalog):
    workbook = openpyxl.load_workbook(edited(catalog, ad_m=3))
    workbook["rupturedb base"]["A2"] = workbook["rupturedb base"]["A2"].value[:-8]
    workbook.save("few.xlsx")
    with pytest.raises(InputError, match="has been altered"):
        apply_sheet(catalog, "few.xlsx")


def test_an_older_csv_file_takes_back_no_own_value_or_setting(catalog):
    declare_field(catalog, "quality", "text")
    declare_field(catalog, "slip_rate", "number", of="event")
    edit_record(catalog, CHI_CHI, {"slip_rate": 2}, reason="test")
    export_catalog(catalog, "old.csv", where=f"id = {CHI_CHI}")
    later = {"quality": "A", "slip_rate": 3, "setting": "oceanic"}
    edit_record(catalog, CHI_CHI, later, reason="test")
    rewrite("old.csv", lambda rows: row_of(rows).update(md_m=9.9))
    assert set(apply_sheet(catalog, "old.csv").open_conflicts["field"]) == set(later)
    export_catalog(catalog, "new.csv", where=f"id = {CHI_CHI}")
    rewrite("new.csv", lambda rows: row_of(rows).update(quality="B", slip_rate=4))
    assert set(apply_sheet(catalog, "new.csv").taken["field"]) == {"quality", "slip_rate"}


def test_an_unedited_workbook_of_another_catalog_points_to_pull(catalog):
    export_catalog(catalog, "sent.xlsx")
    assert apply_sheet(catalog, "sent.xlsx").warnings == ()
    edit_record(catalog, CHI_CHI, {"md_m": 9.9}, reason="-")
    remove_records(catalog, [CHI_CHI + 1], reason="-")
    result = apply_sheet(catalog, "sent.xlsx")
    assert result.change_id is None
    (warning,) = result.warnings
    assert "in 2 records" in warning
    assert "rupturedb pull" in warning
