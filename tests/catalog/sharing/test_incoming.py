"""Which command takes a file, and the name that the log gives a copy of it."""

import shutil
from pathlib import Path

from import_helpers import write

from rupturedb.catalog import (
    apply_sheet,
    command_for,
    edit_record,
    export_catalog,
    import_files,
    open_catalog,
    pull_changes,
    read_log,
    write_template,
)
from rupturedb.catalog.reading.given_names import known_as


def test_a_file_is_known_by_its_content(catalog):
    expected = {
        catalog.path: "pull",
        export_catalog(catalog, "all.json").path: "pull",
        export_catalog(catalog, "some.xlsx", where="id < 5").path: "apply",
        export_catalog(catalog, "some.csv", where="id < 5").path: "apply",
        export_catalog(catalog, "some.json", where="id < 5").path: "import",
        write_template("blank.xlsx"): "import",
        Path(write("Name,Mw,source\nA,7,B")): "import",
        Path(write("", "empty.csv")): "import",
    }
    assert {path: command_for(shutil.copy(path, "unnamed")) for path in expected} == expected


def test_a_geopackage_is_no_catalog(shared_data):
    assert command_for(shared_data / "fault_sources/crescent_cfm_crustal_traces.gpkg") == "import"


def test_the_log_has_the_given_names(catalog):
    theirs = open_catalog(shutil.copy(catalog.path, "3"))
    edit_record(theirs, 1, {"notes": "seen"}, reason="a trial")
    sheet = export_catalog(catalog, "2.csv", where="id = 48").path
    sheet.write_bytes(sheet.read_bytes().replace(b",9.8,", b",9.9,"))
    with known_as({Path("1.csv"): "new.csv", sheet: "mine.csv", Path("3"): "team.sqlite"}):
        import_files(catalog, write("Name,Mw\nA,7", "1.csv"), source="s")
        apply_sheet(catalog, sheet)
        pull_changes(catalog, "3")
    reasons = read_log(catalog).sort_values("id")["reason"].tolist()[-3:]
    assert reasons == ["new.csv", "edited in mine.csv", "from team.sqlite"]
