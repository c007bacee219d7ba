"""Own fields, preferences, earthquakes and sources in the log, in `diff` and in a pull."""

import pytest
from catalog_states import outside_edit

from rupturedb.catalog import (
    adopt_outside_edits,
    declare_field,
    diff_since,
    edit_event,
    edit_record,
    edit_source,
    prefer_record,
    pull_changes,
    read_change,
    read_log,
    remove_field,
    show_event,
    undo_change,
)
from rupturedb.catalog.events.find import find_event
from rupturedb.catalog.history.describe import origins_in_one_row
from rupturedb.catalog.history.merge import differences, group_of
from rupturedb.catalog.store.changes import changing
from rupturedb.catalog.store.database import copy_in_memory
from rupturedb.reports.page.cards import event_cards

CHI_CHI, KEY = 48, "1999-chi-chi"
WHAT = ["field", "before", "after"]


def grade(catalog, value):
    return edit_record(catalog, CHI_CHI, {"quality": value}, reason=f"grade {value}").change_id


@pytest.fixture
def start(catalog):
    declare_field(catalog, "quality", choices=["A", "B", "C"])
    declare_field(catalog, "slip_rate", unit="mm/yr", of="event")
    return grade(catalog, "A")


def test_an_own_field_is_a_field_of_its_record(catalog, start):
    edit = grade(catalog, "B")
    found = diff_since(catalog, start)
    assert found.summary == "0 records added, 1 changed, 0 removed"
    assert found.records[["id", "event", *WHAT, "reason"]].values.tolist() == [
        [CHI_CHI, KEY, "quality", "A", "B", "grade B"]
    ]
    assert found.others.empty
    assert read_change(catalog, edit)[["table", "id", "event", *WHAT]].values.tolist() == [
        ["record", CHI_CHI, KEY, "quality", "A", "B"]
    ]
    card = next(r for r in event_cards(catalog)["events"][KEY]["records"] if r["id"] == CHI_CHI)
    assert "quality B" in card["values"]
    assert card["history"][-1] == (edit, "quality: A → B")


def test_a_value_that_was_cleared_and_given_again_is_one_difference(catalog, start):
    grade(catalog, "")
    grade(catalog, "A")
    assert diff_since(catalog, start).records.empty
    grade(catalog, "C")
    assert diff_since(catalog, start).records[WHAT].values.tolist() == [["quality", "A", "C"]]


def test_a_removed_field_keeps_its_name(catalog, start):
    edit = grade(catalog, "B")
    remove_field(catalog, "quality")
    assert diff_since(catalog, start).records[WHAT].values.tolist() == [["quality", "A", None]]
    assert read_change(catalog, edit)[WHAT].values.tolist() == [["quality", "A", "B"]]
    undo_change(catalog)
    assert diff_since(catalog, start).records[WHAT].values.tolist() == [["quality", "A", "B"]]


def test_what_can_move_a_fit_is_named(catalog, start):
    chosen = prefer_record(catalog, CHI_CHI, field="magnitude").change_id
    rate = edit_event(catalog, KEY, {"slip_rate": "12"}, reason="trenched").change_id
    facts = edit_event(catalog, KEY, {"setting": "oceanic", "part_of": "1999-izmit"}, reason="x")
    edit_source(catalog, "moss2022-4.1", {"rank": "2"}, reason="trusted")
    found = diff_since(catalog, start)
    assert found.records[WHAT].values.tolist() == [["preferred for magnitude", 0, 1]]
    assert set(map(tuple, found.facts[["name", *WHAT]].values)) == {
        (KEY, "slip_rate", None, 12),
        (KEY, "setting", "active-crust", "oceanic"),
        (KEY, "part_of", None, "1999-izmit"),
        ("moss2022-4.1", "rank", None, 2),
    }
    assert found.full_summary.endswith("; 1 earthquake changed; 1 source changed")
    assert read_log(catalog, record=CHI_CHI)["id"].tolist() == [1, start, chosen]
    of_event = [1, start, chosen, rate, facts.change_id]
    assert read_log(catalog, event=KEY)["id"].tolist() == of_event
    assert show_event(catalog, KEY).history["id"].tolist() == of_event


def test_a_pull_names_the_record_and_the_field(catalog, start):
    theirs = copy_in_memory(catalog)
    grade(theirs, "B")
    grade(catalog, "C")
    conflicts = pull_changes(catalog, theirs).conflicts
    assert conflicts[["table", "name", "field", "ours", "theirs"]].values.tolist() == [
        ["record", "moss2022-4.1:48", "quality", "C", "B"]
    ]
    assert pull_changes(catalog, theirs, side="theirs").taken.values.tolist() == [
        ["changed", "record", "moss2022-4.1:48", "quality", "C", "B"]
    ]
    assert diff_since(catalog, start).records["reason"].tolist() == ["grade B"]


def test_a_cleared_value_conflicts_with_an_edited_one(catalog, start):
    theirs = copy_in_memory(catalog)
    grade(theirs, "B")
    grade(catalog, "")
    result = pull_changes(catalog, theirs, side="theirs")
    assert result.conflicts[["field", "ours", "theirs"]].values.tolist() == [["quality", None, "B"]]
    assert diff_since(catalog, start).records["reason"].tolist() == ["grade B"]


def test_an_outside_edit_of_an_own_value_names_its_record(catalog, start):
    outside_edit(catalog, "UPDATE record_value SET text = 'C'")
    found = diff_since(catalog, start)
    assert found.records[WHAT].values.tolist() == [["quality", "A", "C"]]
    assert "record 48 (Chi-Chi): quality A -> C" in found.warnings[0]


def test_an_outside_edit_of_an_own_value_is_adopted_and_undone(catalog, start):
    outside_edit(catalog, "DELETE FROM record_value")
    assert "record 48 (Chi-Chi): quality A -> " in adopt_outside_edits(catalog).summary
    undo_change(catalog)
    assert diff_since(catalog, start).records.empty


def test_an_origin_merges_as_one():
    base = {"latitude": 1.0, "time": "01:00:00"}
    ours, theirs = base | {"latitude": 2.0}, base | {"time": "02:00:00"}
    (found,) = differences(base.get, ours, theirs, lambda column: group_of(column, "event"))
    assert (found.group, found.changed_by) == ("location", None)


def test_an_origin_is_shown_as_one_row(catalog):
    values = {"latitude": 23.77, "longitude": 120.98, "style": "normal"}
    with changing(catalog, "locate", "relocated") as change:
        event_id = find_event(change.connection, KEY)["id"]
        change.update("event", event_id, values)
    facts = diff_since(catalog, 1).facts
    shown = origins_in_one_row(facts).set_index("field")
    assert sorted(shown.index) == ["origin", "style"]
    assert shown.loc["origin", "before"].startswith("lat 24.0 lon 121.0")
    assert shown.loc["origin", "after"].startswith("lat 23.77 lon 120.98")
    assert origins_in_one_row(facts.iloc[:0]).empty
