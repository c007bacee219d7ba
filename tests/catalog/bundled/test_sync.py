"""`sync`: a later version's bundle against a catalog that its user has worked on."""

import pytest

from rupturedb.catalog import (
    add_record,
    declare_field,
    edit_record,
    merge_events,
    open_catalog,
    prefer_record,
    pull_changes,
    read_records,
    remove_records,
    remove_source,
    split_event,
    undo_change,
    update_bundled,
)
from rupturedb.catalog.bundled import sync
from rupturedb.catalog.bundled.contents import bundled_rows
from rupturedb.catalog.store.changes import changing
from rupturedb.catalog.store.database import copy_in_memory, reading, select_rows

CHI_CHI = 48
ZENKOJI = 1


@pytest.fixture
def later(monkeypatch):
    """The bundle of a later version, for the test to alter."""
    bundle = bundled_rows()
    monkeypatch.setattr(sync, "bundled_rows", lambda: bundle)
    return bundle


def rows(catalog, sql):
    with reading(catalog) as connection:
        return select_rows(connection, sql)


def record(catalog, record_id):
    return read_records(catalog, f"id = {record_id}").iloc[0]


def listed(update, action):
    chosen = update.actions[update.actions.action == action]
    return list(zip(chosen["name"], chosen["field"], strict=True))


def add_table(bundle, event):
    bundle["source"]["simulated"] = {"key": "simulated", "kind": "bundled", "year": 2030}
    bundle["record"]["simulated:1"] = {
        "source_id": "simulated",
        "event_id": event,
        "row_key": "1",
        "name": "Simulated A",
    }


def test_a_current_catalog_is_left_alone(catalog):
    update = update_bundled(catalog)
    assert (update.change_id, len(update.actions)) == (None, 0)
    assert len(rows(catalog, "SELECT * FROM change")) == 1


def test_an_empty_catalog_gets_what_init_gives(empty_catalog, bundled_file):
    update_bundled(empty_catalog)
    fresh = open_catalog(bundled_file)
    assert read_records(empty_catalog).equals(read_records(fresh))
    for sql in (
        "SELECT key, alias FROM event_alias JOIN event e ON e.id = event_id ORDER BY 1, 2",
        *(
            f"SELECT * FROM {table}"
            for table in ("source", "erratum", "measurement_summary", "fit")
        ),
    ):
        assert rows(empty_catalog, sql) == rows(fresh, sql)
    assert update_bundled(empty_catalog).change_id is None


def test_recipes_only(empty_catalog, cli):
    outcome = cli("sync", "--recipes-only", "--format", "json")
    assert {"action": "added", "table": "fit", "name": "md-m-complete"}.items() <= next(
        row for row in outcome.json if row["name"] == "md-m-complete"
    ).items()
    assert read_records(empty_catalog).empty


def test_recipes_only_withdraws_no_table(catalog):
    assert update_bundled(catalog, recipes_only=True).change_id is None


def test_a_correction_arrives_beside_an_edit_of_another_field(catalog, later):
    edit_record(catalog, CHI_CHI, {"ad_m": "3"}, reason="test")
    later["record"]["moss2022-4.1:48"]["md_m"] = 9.9
    update = update_bundled(catalog)
    assert record(catalog, CHI_CHI)[["ad_m", "md_m"]].tolist() == [3, 9.9]
    assert update.actions.to_numpy().tolist() == [
        ["kept", "record", "moss2022-4.1:48", "ad_m", 3, 2.6],
        ["updated", "record", "moss2022-4.1:48", "md_m", 9.8, 9.9],
    ]


def test_an_edited_value_keeps_its_range_too(catalog, later):
    edit_record(catalog, CHI_CHI, {"md_m": "12"}, reason="test")
    later["record"]["moss2022-4.1:48"] |= {"md_m": 9.9, "md_m_max": 10.0}
    update = update_bundled(catalog)
    assert update.change_id is None
    assert [field for _, field in listed(update, "kept")] == ["md_m", "md_m_max"]


def test_an_undone_edit_holds_nothing_back(catalog, later):
    undo_change(catalog, edit_record(catalog, CHI_CHI, {"md_m": "12"}, reason="test").change_id)
    later["record"]["moss2022-4.1:48"]["md_m"] = 9.9
    update_bundled(catalog)
    assert record(catalog, CHI_CHI).md_m == 9.9


def test_one_update_follows_another_and_can_be_undone(catalog, later):
    for value in (9.9, 10.1):
        later["record"]["moss2022-4.1:48"]["md_m"] = value
        update = update_bundled(catalog)
        assert record(catalog, CHI_CHI).md_m == value
    undo_change(catalog, update.change_id)
    assert record(catalog, CHI_CHI).md_m == 9.9
    assert listed(update_bundled(catalog), "updated") == [("moss2022-4.1:48", "md_m")]


def test_a_dry_run_changes_nothing(catalog, later, cli):
    later["record"]["moss2022-4.1:48"]["md_m"] = 9.9
    before = catalog.path.read_bytes()
    outcome = cli("sync", "--dry-run")
    assert "9.9" in outcome.out
    assert "dry run" in outcome.err.lower()
    assert catalog.path.read_bytes() == before


def test_removals_stay_removed(catalog):
    remove_records(catalog, [ZENKOJI, CHI_CHI], reason="test")
    remove_source(catalog, "wyss1979-2", reason="test")
    with changing(catalog, "drop", "test") as change:
        change.delete("fit", [1])
    update = update_bundled(catalog)
    assert update.change_id is None
    assert {name for name, _ in listed(update, "kept")} == {
        *("moss2022-4.1:1", "moss2022-4.1:48", "wyss1979-2", "ad-m-complete")
    }


def test_a_merge_stays_and_draws_new_records(catalog, later):
    merge_events(catalog, "1988-tennant-creek-sequence", "1988-tennant-creek-3")
    add_table(later, "1988-tennant-creek-sequence")
    update = update_bundled(catalog)
    assert read_records(catalog, "source = 'simulated'").event.item() == "1988-tennant-creek-3"
    assert read_records(catalog, "event = '1988-tennant-creek-sequence'").empty
    assert "merged into 1988-tennant-creek-3" in update.actions.catalog.tolist()
    assert update_bundled(catalog).change_id is None


def test_a_split_and_a_preference_stay(catalog, later):
    event = split_event(catalog, [CHI_CHI], name="Simulated B").event
    prefer_record(catalog, 2)
    later["record"]["moss2022-4.1:2"]["event_id"] = "1847-zenkoji"
    update = update_bundled(catalog)
    assert update.change_id is None
    assert record(catalog, CHI_CHI).event == event
    assert ("moss2022-4.1:48", "event") in listed(update, "kept")


def test_a_new_record_brings_back_the_event_that_it_needs(catalog, later):
    remove_records(catalog, [ZENKOJI], reason="test")
    add_table(later, "1847-zenkoji")
    update_bundled(catalog)
    assert read_records(catalog, "event = '1847-zenkoji'").source.tolist() == ["simulated"]
    assert update_bundled(catalog).change_id is None


def test_a_corrected_link_moves_the_record_and_drops_the_empty_event(catalog, later):
    later["record"]["moss2022-4.1:1"]["event_id"] = "1896-rikuu"
    del later["event"]["1847-zenkoji"]
    update_bundled(catalog)
    assert record(catalog, ZENKOJI).event == "1896-rikuu"
    assert not rows(catalog, "SELECT * FROM event WHERE key = '1847-zenkoji'")


def test_a_withdrawn_row_goes_unless_it_was_edited(catalog, later):
    edit_record(catalog, 3, {"md_m": "4"}, reason="test")
    del later["record"]["moss2022-4.1:1"], later["record"]["moss2022-4.1:3"]
    del later["event"]["1906-manas"], later["erratum"]["wyss1979-2:8 area_km2"]
    update = update_bundled(catalog)
    assert read_records(catalog, "id IN (1, 3)").id.tolist() == [3]
    assert listed(update, "removed") == [("wyss1979-2:8 area_km2", None), ("moss2022-4.1:1", None)]
    assert listed(update, "kept") == [("moss2022-4.1:3", None), ("1906-manas", None)]


def test_the_users_own_earthquake_is_shared_only_if_the_date_fits(empty_catalog):
    for name, date in (("Chi-Chi", "1999-09-20"), ("Landers", "1992-01-05")):
        add_record(empty_catalog, {"name": name, "date": date}, reason="test")
    update_bundled(empty_catalog)
    sizes = read_records(empty_catalog).event.value_counts()
    assert sizes[["1999-chi-chi", "1992-landers", "1992-landers-bundled"]].tolist() == [4, 1, 5]
    assert update_bundled(empty_catalog).change_id is None


def test_a_users_source_of_the_same_key_is_not_written_into(catalog, later):
    add_record(catalog, {"name": "Simulated C", "date": "2030"}, reason="test", source="simulated")
    add_table(later, "1847-zenkoji")
    update = update_bundled(catalog)
    assert (update.change_id, listed(update, "kept")) == (None, [("simulated", None)])


def test_a_sequence_arrives_unless_the_user_has_chosen_another(catalog, later):
    later["event"]["1847-zenkoji"]["part_of_id"] = "1896-rikuu"
    later["event"]["1906-manas"]["part_of_id"] = "1896-rikuu"
    ids = {row["key"]: row["id"] for row in rows(catalog, "SELECT * FROM event")}
    with changing(catalog, "edit", "test") as change:
        change.update("event", ids["1906-manas"], {"part_of_id": ids["1999-izmit"]})
    assert update_bundled(catalog).actions.to_numpy().tolist() == [
        ["updated", "event", "1847-zenkoji", "part_of", None, "1896-rikuu"],
        ["kept", "event", "1906-manas", "part_of", "1999-izmit", "1896-rikuu"],
    ]
    assert update_bundled(catalog).change_id is None


def test_bundled_rows_that_came_by_a_pull_are_still_bundled(catalog, later):
    colleague = copy_in_memory(catalog)
    add_table(later, "1999-chi-chi")
    new, old = later["record"]["simulated:1"], later["record"]["moss2022-4.1:48"]
    new |= {"md_m": 1.0, "ad_m": 0.5}
    old["md_m"] = 9.9
    update_bundled(colleague)
    added = int(read_records(colleague, "source = 'simulated'")["id"].iloc[0])
    for record_id in (added, CHI_CHI):
        edit_record(colleague, record_id, {"ad_m": "0.7"}, reason="their own")
    pull_changes(catalog, colleague)
    assert update_bundled(catalog).change_id is None

    new["md_m"], old["md_m"] = 2.0, 10.0
    update = update_bundled(catalog)
    assert record(catalog, added)[["md_m", "ad_m"]].tolist() == [2.0, 0.7]
    assert record(catalog, CHI_CHI)[["md_m", "ad_m"]].tolist() == [10.0, 0.7]
    assert {field for _, field in listed(update, "kept")} == {"ad_m"}


def test_a_located_earthquake_keeps_its_origin_and_is_not_listed(catalog, later):
    with changing(catalog, "locate", "simulated") as change:
        change.update("event", 1, {"latitude": 1.5, "origin_basis": "located"})
    (event,) = rows(catalog, "SELECT key FROM event WHERE id = 1")
    later["event"][event["key"]]["longitude"] = 2.5
    update = update_bundled(catalog)
    assert (update.change_id, len(update.actions)) == (None, 0)


def test_a_withdrawn_row_stays_with_the_users_own_value_or_choice(catalog, later):
    declare_field(catalog, "quality", "text")
    declare_field(catalog, "slip_rate", "number", of="event")
    edit_record(catalog, 1, {"quality": "A"}, reason="test")
    prefer_record(catalog, 2, field="md_m")
    edit_record(catalog, 3, {"slip_rate": 4}, reason="test")
    for number in (1, 2, 3):
        del later["record"][f"moss2022-4.1:{number}"]
    del later["event"]["1906-manas"]
    update = update_bundled(catalog)
    assert [name for name, _ in listed(update, "kept")][-1] == "1906-manas"
    assert read_records(catalog, "id <= 3").id.tolist() == [1, 2]
    assert record(catalog, 1).quality == "A"
    assert len(rows(catalog, "SELECT * FROM preference")) == 1
    assert [row["number"] for row in rows(catalog, "SELECT * FROM event_value")] == [4]
