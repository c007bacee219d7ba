"""What users stored with a release opens whole. The files beside this one are never edited."""

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from rupturedb import migrations
from rupturedb.catalog import (
    InputError,
    apply_sheet,
    diff_since,
    edit_record,
    export_catalog,
    open_catalog,
    read_events,
    read_log,
    read_matches,
    read_measurements,
    read_records,
    restore_catalog,
    show_event,
    undo_change,
    upgrade_catalog,
)
from rupturedb.regressions import list_fits, load_fit

HERE = Path(__file__).parent
FORMATS = (1, 2)
RELEASED_REVISIONS = {
    "versions/r0001_first_format.py": "9f9c6a2b9a8cc9b8",
    "versions/r0002_master_database.py": "447c4622c8246189",
    "views_0002.py": "e3e32f74c870ce5a",
}


def rows_of(path):
    with closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {
            name: [dict(row) for row in database.execute(f'SELECT * FROM "{name}" ORDER BY 1')]
            for (name,) in names
            if name != "alembic_version"
        }


def assert_holds(later, earlier):
    """A later format may add tables and columns."""
    for table, rows in earlier.items():
        kept = [{column: row[column] for column in rows[0]} for row in later[table]] if rows else []
        assert kept == rows, table


def stored_catalog(number):
    path = Path(f"format-{number}.sqlite").resolve()
    with closing(sqlite3.connect(path)) as database:
        database.executescript((HERE / f"format-{number}.sql").read_text("utf-8"))
    return path


@pytest.fixture
def format_1():
    return stored_catalog(1)


@pytest.fixture
def upgraded(format_1):
    upgrade_catalog(format_1)
    return open_catalog(format_1)


def test_released_revisions_are_unchanged():
    for name, digest in RELEASED_REVISIONS.items():
        text = (Path(migrations.__file__).parent / name).read_text("utf-8")
        assert hashlib.sha256(text.encode()).hexdigest()[:16] == digest


def test_every_revision_has_a_stored_catalog_and_export():
    for number in map(int, migrations.REVISIONS):
        assert {"sql", "json"} <= {path.suffix[1:] for path in HERE.glob(f"format-{number}.*")}


@pytest.mark.parametrize("number", FORMATS)
def test_every_row_is_kept(number):
    path = stored_catalog(number)
    stored = rows_of(path)
    assert [table for table, rows in stored.items() if not rows] == []
    upgrade_catalog(path)
    assert_holds(rows_of(path), stored)


def test_what_format_2_added_is_read():
    catalog = open_catalog(stored_catalog(2))
    first, second = read_events(catalog, "year IN (2030, 2031)").to_dict("records")
    assert (first["magnitude"], first["magnitude_source"]) == (7.0, "simulated-b")
    assert (first["time"], first["latitude"]) == ("2030-01-02T03:04:06.000Z", 10.52)
    assert (first["slip_rate"], first["quality"]) == (2.5, "good")
    assert (second["part_of"], second["md_m"]) == ("2030-simulated-a", 1.1)
    assert show_event(catalog, "Simulated A").facts["identifiers"] == "comcat us0simulated"
    assert read_matches(catalog)["event"].tolist() == ["2032-simulated-shock"]
    assert "simulated resurvey" in read_log(catalog)["pulled"].dropna().item()
    assert load_fit(catalog, "md-m-dip-slip").slope == pytest.approx(0.3887, abs=5e-5)
    assert not list_fits(catalog)["stale"].any()


def test_a_workbook_of_format_2_keeps_its_base():
    catalog = open_catalog(stored_catalog(2))
    edit_record(catalog, 341, {"ad_m": 2.0}, reason="simulated, after the export")
    assert apply_sheet(catalog, HERE / "format-2.xlsx").change_id is None
    assert read_records(catalog, "id = 341")["ad_m"].item() == 2.0


def test_its_records_history_and_fits_are_read(upgraded):
    (record,) = read_records(upgraded, "name = 'Simulated A'").to_dict("records")
    assert (record["ad_m"], record["md_m"], record["md_m_max"]) == (1.9, 4.7, 5.2)
    assert len(read_measurements(upgraded)) == 5
    assert diff_since(upgraded, "first").summary == "3 records added, 1 changed, 1 removed"
    assert load_fit(upgraded, "ad-m-australia").slope == pytest.approx(0.3451, abs=5e-5)
    assert not list_fits(upgraded)["stale"].any()


@pytest.mark.parametrize("number", FORMATS)
def test_its_changes_can_all_be_undone(number):
    upgraded = open_catalog(stored_catalog(number))
    for change_id in read_log(upgraded, since="first")["id"].tolist()[::-1]:
        undo_change(upgraded, change_id)
    differences = diff_since(upgraded, "first")
    assert (len(differences.records), len(differences.others)) == (0, 0)


@pytest.mark.parametrize(("number", "records"), [(1, 2), (2, 5)])
def test_a_full_export_restores(number, records):
    stored = json.loads((HERE / f"format-{number}.json").read_text("utf-8"))["tables"]
    export_catalog(restore_catalog(HERE / f"format-{number}.json", "new.sqlite"), "again.json")
    again = json.loads(Path("again.json").read_text("utf-8"))["tables"]
    assert len(stored["record"]) == records
    for table, rows in stored.items():
        assert all(old.items() <= new.items() for old, new in zip(rows, again[table], strict=True))


def test_opening_upgrades_it_after_a_backup(format_1):
    stored = rows_of(format_1)
    assert len(read_records(open_catalog(format_1))) == len(stored["record"])
    assert rows_of(format_1.with_name("format-1.backup-0001.sqlite")) == stored
    assert upgrade_catalog(format_1).backup is None


def test_a_read_only_one_is_read_in_memory_and_takes_no_change(format_1):
    format_1.chmod(0o444)
    before = format_1.read_bytes()
    catalog = open_catalog(format_1)
    assert not list_fits(catalog)["stale"].any()
    with pytest.raises(InputError, match="read-only"):
        undo_change(catalog)
    assert (format_1.read_bytes(), list(format_1.parent.iterdir())) == (before, [format_1])


def test_rows_that_another_program_left_dangling_do_not_lock_it(format_1):
    with closing(sqlite3.connect(format_1)) as database, database:
        database.execute("DELETE FROM record WHERE id IN (SELECT record_id FROM erratum)")
    assert len(read_records(open_catalog(format_1))) > 0


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_a_users_own_table_or_view_makes_way_for_a_new_view(format_1, kind):
    with closing(sqlite3.connect(format_1)) as database:
        database.execute(f"CREATE {kind} Events AS SELECT 7 AS mine")
    upgrade_catalog(format_1)
    with closing(sqlite3.connect(format_1)) as database:
        assert database.execute("SELECT mine FROM own_events").fetchall() == [(7,)]
        assert database.execute("SELECT count(magnitude) FROM events").fetchone()[0] > 100
