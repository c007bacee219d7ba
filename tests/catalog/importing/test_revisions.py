import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from import_helpers import column, imported, load, records, refusal, warned, write

from rupturedb.catalog import (
    InputError,
    add_record,
    edit_record,
    import_files,
    merge_events,
    remove_records,
    undo_change,
)

HEADER = "name,date,Mw,AD (m)\n"
A, B, C = "Alpha,2020-01-02,7.0,1.5\n", "Bravo,2021-03-04,6.5,0.7\n", "Delta,2022,6.1,0.3\n"


def query(catalog, sql):
    with closing(sqlite3.connect(catalog.path)) as connection:
        return connection.execute(sql).fetchall()


def identities(catalog):
    return [(row["id"], row["row_key"], row["event"]) for row in records(catalog)]


@pytest.fixture
def catalog(empty_catalog):
    load(empty_catalog, HEADER + A + B)
    return empty_catalog


@pytest.mark.parametrize(
    "text", [HEADER + A + B, HEADER + B + A, (HEADER + A + B).replace(",", ";").replace(".", ",")]
)
def test_the_same_rows_again_change_nothing(catalog, text):
    before = catalog.path.read_bytes()
    result = load(catalog, text)
    assert (result.change_id, result.counts["records"]["unchanged"]) == (None, 2)
    assert catalog.path.read_bytes() == before


def test_a_dry_run_reports_all_and_changes_nothing(catalog):
    before = catalog.path.read_bytes()
    preview = load(catalog, HEADER + C + A.replace("1.5", "1.6"), dry_run=True)
    assert catalog.path.read_bytes() == before
    assert preview.rows["action"].tolist() == ["added", "updated", "missing"]
    assert preview.rows.equals(load(catalog, HEADER + C + A.replace("1.5", "1.6")).rows)


@pytest.mark.parametrize(
    ("revised", "detail"),
    [
        (A.replace("1.5", "1.6"), "ad_m 1.5 -> 1.6"),
        (A.replace("1.5", ""), "ad_m 1.5 -> blank"),
        (A.replace("Alpha", "Omega"), "name Alpha -> Omega"),
        (A.replace("2020", "2002"), "date 2020-01-02 -> 2002-01-02"),
        ("Alpha Valley,2020-01-03,7.1,1.5\n", "name Alpha -> Alpha Valley"),
    ],
)
def test_a_revised_row_updates_its_record(catalog, revised, detail):
    before = identities(catalog)
    result = load(catalog, HEADER + B + C + revised)
    assert result.rows["action"].tolist() == ["unchanged", "added", "updated"]
    assert detail in result.rows["detail"][2]
    assert identities(catalog)[:2] == before
    assert load(catalog, HEADER + revised + B + C).change_id is None
    (printed,) = query(catalog, "SELECT printed FROM record WHERE id = 1")[0]
    assert list(json.loads(printed).values())[:3] == revised.split(",")[:3]


def test_another_earthquake_of_the_same_name_is_not_a_revision(catalog):
    result = load(catalog, HEADER + "Alpha,2024-05-06,6.2,0.4\n" + B)
    assert result.rows["action"].tolist() == ["added", "unchanged", "missing"]


def test_estimates_of_one_earthquake_keep_their_records_when_sorted(catalog):
    second = "Alpha,2020-01-02,7.1,2.5\n"
    load(catalog, HEADER + A + second + B)
    rows = imported(catalog, HEADER + second.replace("2.5", "2.6") + B + A.replace("1.5", "1.4"))
    assert column(rows, "ad_m") == [1.4, 0.7, 2.6]


def test_missing_rows_go_only_when_asked(catalog):
    add_record(catalog, {"name": "By hand", "year": 2000}, reason="test", source="mine")
    assert warned(load(catalog, HEADER + A), "record 2 (Bravo).", "--remove-missing")
    assert len(records(catalog)) == 3
    assert column(imported(catalog, HEADER + A, remove_missing=True), "name") == [
        "Alpha",
        "By hand",
    ]
    assert query(catalog, "SELECT count(*) FROM event") == [(2,)]


def test_a_dropped_column_is_cleared_only_when_asked(catalog):
    text = "name,date,Mw\nAlpha,2020-01-02,7.2\nBravo,2021-03-04,6.5\n"
    for _ in range(2):
        assert warned(load(catalog, text), "Kept ad_m")
        assert column(records(catalog), "ad_m") == [1.5, 0.7]
    assert column(imported(catalog, text, remove_missing=True), "ad_m") == [None, None]


def test_a_corrected_map_moves_the_values(catalog):
    row = imported(catalog, HEADER + A + B, mapping={"AD (m)": "md_m"})[0]
    assert (row["ad_m"], row["md_m"]) == (None, 1.5)


def test_a_curators_edit_outlives_an_unchanged_cell(catalog):
    edit_record(catalog, 1, {"ad_m": 1.8, "name": "Alfa", "notes": "checked"}, reason="test")
    assert warned(load(catalog, HEADER + A + B), "Kept a curator's edit", "1.8 (file: 1.5)")
    row = imported(catalog, HEADER + A.replace("7.0", "7.1") + B, remove_missing=True)[0]
    assert [row[name] for name in ("magnitude", "ad_m", "name", "notes")] == [
        *(7.1, 1.8, "Alfa", "checked")
    ]


def test_a_changed_cell_replaces_an_edit_aloud(catalog):
    edit_record(catalog, 1, {"ad_m": 1.8}, reason="test")
    result = load(catalog, HEADER + A.replace("1.5", "2.0") + B)
    assert warned(result, "Replaced a curator's edit", "1.8 -> 2.0")
    undo_change(catalog, result.change_id)
    assert imported(catalog, HEADER + A + B)[0]["ad_m"] == 1.8
    assert imported(catalog, HEADER + A.replace("1.5", "2.0") + B)[0]["ad_m"] == 2.0
    assert imported(catalog, HEADER + A + B)[0]["ad_m"] == 1.5


def test_a_removal_and_a_merge_outlive_the_same_file(catalog):
    load(catalog, HEADER + A + B + C)
    merge_events(catalog, "2022-delta", "2020-alpha")
    remove_records(catalog, [2], reason="test")
    result = load(catalog, HEADER + A + B + C)
    assert result.change_id is None
    assert result.rows["action"].tolist() == ["unchanged", "skipped", "unchanged"]
    assert warned(load(catalog, HEADER + A + B.replace("0.7", "0.8") + C), "Added again")


def test_an_undone_import_can_be_made_again(catalog):
    undo_change(catalog)
    assert load(catalog, HEADER + A + B).counts["records"]["added"] == 2


def test_a_corrected_name_may_show_a_known_earthquake(catalog):
    load(catalog, HEADER + "Omega,2020,7.0,1.2\n", source="other")
    (row,) = load(catalog, HEADER + "Alpha,2020,7.0,1.2\n", source="other").rows.itertuples()
    assert (row.action, row.match, row.candidates) == ("updated", "doubtful", ("2020-alpha",))


def test_one_bad_file_stops_all(catalog):
    files = [write(HEADER + C, "good.csv"), write(HEADER + "X,2020,seven,1\n", "bad.csv")]
    with pytest.raises(InputError, match=r"bad\.csv, row 2"):
        import_files(catalog, files, source="other")
    assert query(catalog, "SELECT key FROM source") == [("mine",)]


def test_a_source_is_not_repeated_in_another_case(catalog):
    assert "'mine'" in refusal(catalog, HEADER + A, source="Mine")


KILLED_IMPORT = """
import os
from rupturedb.catalog import open_catalog
from rupturedb.catalog.store import changes
from rupturedb.catalog.importing.files import import_files

insert_flat = changes.insert_flat

def insert_and_die(connection, table, columns, rows):
    connection.exec_driver_sql("PRAGMA cache_size = 10")
    insert_flat(connection, table, columns, rows)
    if table == "record":
        os._exit(9)

changes.insert_flat = insert_and_die
import_files(open_catalog(), "long.csv", source="other")
"""


def test_a_killed_import_leaves_the_catalog_as_before(catalog):
    write(
        "name,year,notes\n" + "".join(f"S {n},2001,{'x' * 900}\n" for n in range(3000)), "long.csv"
    )
    before = catalog.path.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED_IMPORT], check=False).returncode == 9
    # The file itself was half written, so this tests the journal and not only the cache.
    assert catalog.path.read_bytes() != before
    assert column(records(catalog), "name") == ["Alpha", "Bravo"]
    assert catalog.path.read_bytes() == before


def test_a_corrected_date_that_leaves_a_shared_earthquake_is_reported(catalog):
    load(catalog, HEADER + A, source="other")
    result = load(catalog, HEADER + A.replace("2020", "2002"), source="other")
    assert warned(result, "Dated unlike", "record 3 of 2020-alpha")


def test_a_revised_value_does_not_keep_the_scale_or_range_of_an_edit(catalog):
    edit_record(catalog, 1, {"Ms": 7.4, "ad_m": "3 (2.5-3.5)"}, reason="test")
    row = imported(catalog, HEADER + "Alpha,2020-01-02,7.1,1.6\n" + B)[0]
    assert (row["magnitude"], row["magnitude_type"]) == (7.1, "Mw")
    assert (row["ad_m"], row["ad_m_min"], row["ad_m_max"]) == (1.6, None, None)


def test_a_removed_row_stays_out_beside_a_missing_one(catalog):
    remove_records(catalog, [1], reason="test")
    assert load(catalog, HEADER + A).summary.endswith("1 record skipped, 1 record missing")


def test_a_removed_row_stays_out_when_a_namesake_is_added(catalog):
    remove_records(catalog, [1], reason="test")
    text = HEADER + A + B + "Alpha,2020-01-02,6.0,0.2\n"
    assert column(imported(catalog, text), "magnitude") == [6.5, 6.0]
    assert load(catalog, text).change_id is None


def test_a_new_row_is_not_taken_for_a_removed_record_of_its_earthquake(catalog):
    load(catalog, HEADER + A, source="other")
    remove_records(catalog, [1], reason="test")
    assert load(catalog, HEADER + "Alpha,2020,7.1,1.4\n" + B).counts["records"]["added"] == 1


def test_a_recurrence_does_not_replace_the_earlier_earthquake(catalog):
    rows = imported(catalog, HEADER + "Alpha,1982-06-28,7.0,1.5\n")
    assert column(rows, "date") == ["2020-01-02", "2021-03-04", "1982-06-28"]


def test_a_forgotten_map_is_reported(catalog):
    text = "name,year,Scarp\nEcho,2023,2\n"
    load(catalog, text, source="other", mapping={"Scarp": "md_m"})
    assert warned(load(catalog, text, source="other"), "Cleared md_m", "--map")


def test_the_history_holds_each_new_row_as_it_is_stored(empty_catalog):
    notes = ['"a "","" b,\nnull"', "null", "", "é\\"]
    lines = [f"S{n},{1500 + n},{n % 3 or ''},{notes[n % 4]},{'alt' * (n == 7)}" for n in range(300)]
    load(empty_catalog, "name,year,AD (m),notes,use\n" + "\n".join(lines))
    with closing(sqlite3.connect(empty_catalog.path)) as connection:
        connection.row_factory = sqlite3.Row
        stored = connection.execute("SELECT * FROM record ORDER BY id").fetchall()
        query = "SELECT after FROM change_row WHERE table_name = 'record' ORDER BY row_id"
        images = [json.loads(after) for (after,) in connection.execute(query)]
    defaults = {"use": "yes", "preferred": 0, "date_approximate": 0, "ad_enveloped": 0}
    filled = [{name: v for name, v in dict(row).items() if v is not None} for row in stored]
    assert [defaults | image for image in images] == filled
    assert [row["notes"] for row in stored[:4]] == ['a "," b,\nnull', "null", None, "é\\"]
