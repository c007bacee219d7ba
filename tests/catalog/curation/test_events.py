import json

import pytest
from catalog_states import add_simulated, data_of, set_values, sql

from rupturedb.catalog import (
    InputError,
    add_record,
    merge_events,
    prefer_record,
    remove_records,
    remove_source,
    rename_event,
    show_event,
    split_event,
    undo_change,
    update_bundled,
)
from rupturedb.catalog.store.changes import changing

A, B = "2030-simulated-a", "2030-simulated-b"


def contents(catalog):
    """For each event: its records, measurements and traces."""
    counts = ", ".join(
        f"(SELECT count(*) FROM {table} WHERE event_id = event.id)"
        for table in ("record", "measurement", "trace")
    )
    return {key: tuple(row) for key, *row in sql(catalog, f"SELECT key, {counts} FROM event")}


@pytest.fixture
def pair(empty_catalog):
    add_simulated(empty_catalog, "A", source="first", points=3)
    add_simulated(empty_catalog, "B", source="second", points=2)
    return empty_catalog


def test_a_merge_moves_everything_and_keeps_the_old_names(pair):
    start = data_of(pair)
    merge_events(pair, A, B)
    assert contents(pair) == {B: (2, 5, 2)}
    assert {show_event(pair, name).key for name in (A, "Simulated A", "trial a")} == {B}
    undo_change(pair)
    assert data_of(pair) == start


def test_a_split_reverses_a_merge(pair):
    start = contents(pair)
    merge_events(pair, A, B)
    assert split_event(pair, [1]).event == A
    assert contents(pair) == start
    assert show_event(pair, B).aliases == ("Trial A", "Trial B")


def test_measurements_with_the_same_keys_all_survive_a_merge(empty_catalog):
    add_simulated(empty_catalog, "A", points=3)
    add_simulated(empty_catalog, "B", points=2)
    warnings = " ".join(merge_events(empty_catalog, A, B).warnings)
    assert contents(empty_catalog) == {B: (2, 5, 2)}
    assert sql(empty_catalog, "SELECT region FROM survey") == [("Region B",)]
    assert "2 measurements had the row_key" in warnings
    assert "gave region Region A" in warnings


def test_a_merge_leaves_one_preferred_record(pair):
    prefer_record(pair, 1)
    prefer_record(pair, 2)
    assert "Record 1 is no longer preferred" in merge_events(pair, A, B).warnings[0]
    assert sql(pair, "SELECT id FROM record WHERE preferred") == [(2,)]
    prefer_record(pair, 1)
    assert sql(pair, "SELECT id FROM record WHERE preferred") == [(1,)]


def test_merging_earthquakes_months_apart_is_warned_about(catalog):
    result = merge_events(catalog, "1969-pariahuanca-july", "1969-pariahuanca-october")
    assert "is dated 1969-07" in result.warnings[0]


def test_measurements_of_another_source_move_only_when_named(pair):
    record = add_simulated(pair, "C", source="third", event_id=1)
    assert "stay with" in split_event(pair, [record], dry_run=True).warnings[0]
    split_event(pair, [record], into=B, measurements=["first"])
    assert contents(pair) == {A: (1, 0, 0), B: (2, 5, 2)}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (lambda catalog: merge_events(catalog, A, "trial a"), "already one earthquake"),
        (lambda catalog: merge_events(catalog, A, "simulated z"), "Did you mean"),
        (lambda catalog: split_event(catalog, [1]), "leave nothing"),
        (lambda catalog: split_event(catalog, [1, 2]), "one earthquake at a time"),
        (lambda catalog: split_event(catalog, [1], measurements=["second"]), "no measurements"),
        (lambda catalog: remove_records(catalog, [1, 9], reason="x"), "no record with id 9"),
        (lambda catalog: remove_records(catalog, [1], reason=" "), "needs a reason"),
        (lambda catalog: remove_records(catalog, [10**30], reason="x"), "too large"),
        (lambda catalog: remove_source(catalog, "frist", reason="x"), "Did you mean 'first'"),
    ],
)
def test_a_refused_command_changes_nothing(pair, command, message):
    start = data_of(pair)
    with pytest.raises(InputError, match=message):
        command(pair)
    assert data_of(pair) == start


def test_a_record_that_fits_leave_out_cannot_be_preferred(pair):
    set_values(pair, 1, use="alternative")
    with pytest.raises(InputError, match="use=yes"):
        prefer_record(pair, 1)


def test_an_event_outlives_its_records_while_it_has_measurements(pair):
    remove_records(pair, [1], reason="test")
    assert contents(pair)[A] == (0, 3, 1)
    assert show_event(pair, A).side_by_side().empty
    remove_source(pair, "first", reason="test")
    assert contents(pair) == {B: (1, 2, 1)}


def test_removing_a_bundled_table_takes_its_errata_and_can_be_undone(catalog):
    start = data_of(catalog)
    remove_source(catalog, "moss2022-4.1", reason="test")
    assert sql(catalog, "SELECT count(*) FROM record") == [(340 - 60,)]
    assert sql(catalog, "SELECT count(*) FROM measurement_summary") == [(0,)]
    assert all(records for records, _, _ in contents(catalog).values())
    undo_change(catalog)
    assert data_of(catalog) == start


def test_a_renamed_event_answers_to_both_keys(pair, cli):
    start = data_of(pair)
    assert cli("rename", A, "Simulated Z").code == 0
    assert show_event(pair, A).key == show_event(pair, "simulated z").key == "2030-simulated-z"
    assert rename_event(pair, B, "Simulated A", dry_run=True).event == f"{A}-2"
    undo_change(pair)
    assert data_of(pair) == start
    with pytest.raises(InputError, match="blank"):
        rename_event(pair, A, " ")


def test_sync_keeps_a_new_name(catalog):
    rename_event(catalog, "1999-chi-chi", "Jiji")
    assert update_bundled(catalog).change_id is None


@pytest.mark.parametrize("quote", "'\"")
def test_a_saved_query_on_a_key_that_goes_is_named(pair, quote):
    with changing(pair, "fit", "test") as change:
        recipe = json.dumps({"where": f"event != {quote}{A}{quote}"})
        change.insert("fit", [{"name": "mine", "kind": "scaling", "recipe": recipe}])
    for result in (rename_event(pair, A, "Z", dry_run=True), merge_events(pair, A, B)):
        assert any(f"mine selects by the key {A}" in text for text in result.warnings)


def test_a_merge_that_changes_the_style_says_how_to_keep_it(catalog, cli):
    fields = {"name": "Trial", "date": "2002-11-03", "Mw": 7.9, "style": "reverse"}
    add_record(catalog, fields, reason="simulated")
    (warning,) = merge_events(catalog, "2002-trial", "2002-denali").warnings
    assert "was strike-slip and is now reverse" in warning
    assert cli(*warning.partition("rupturedb ")[2].split()).code == 0
    (denali,) = cli("events", "--search", "denali", "--format", "json").json
    assert denali["style"] == "strike-slip"
