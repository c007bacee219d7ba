import re
from contextlib import suppress

import pytest
from catalog_states import add_simulated, data_of, outside_edit, set_values, sql
from hypothesis import given, settings
from hypothesis import strategies as st

from rupturedb.catalog import (
    InputError,
    as_of,
    create_catalog,
    declare_field,
    edit_record,
    merge_events,
    prefer_record,
    read_log,
    remove_records,
    remove_source,
    split_event,
    undo_change,
)
from rupturedb.catalog.store.changes import changing
from rupturedb.catalog.store.database import copy_in_memory


@pytest.fixture(scope="module")
def original():
    """Changes 1 to 3: A and B with measurements, and a second record of A."""
    catalog = create_catalog(empty=True)
    add_simulated(catalog, "A", points=3, magnitude=7.0, md_m=0.1 + 0.2)
    add_simulated(catalog, "B", points=2)
    add_simulated(catalog, "C", source="other", event_id=1)
    return catalog


@pytest.fixture
def small(original):
    return copy_in_memory(original)


def refused(catalog, change_id, pattern):
    before = data_of(catalog), len(read_log(catalog))
    with pytest.raises(InputError, match=pattern):
        undo_change(catalog, change_id)
    assert (data_of(catalog), len(read_log(catalog))) == before


def test_undo_is_logged_and_can_itself_be_undone(small):
    start = data_of(small)
    edit = set_values(small, 1, md_m=2.0)
    edited = data_of(small)
    undo = undo_change(small, reason="a mistake").change_id
    assert data_of(small) == start
    log = read_log(small).set_index("id")
    assert log.loc[undo, ["command", "reason", "undoes_id"]].tolist() == ["undo", "a mistake", edit]
    assert log.loc[edit, "undone_by"] == undo
    refused(small, edit, f"already undone, by change {undo}")

    assert "was itself an undo" in undo_change(small).warnings[0]
    assert data_of(small) == edited
    undo_change(small, edit)
    assert data_of(small) == start


def test_an_earlier_edit_is_undone_around_a_later_one_of_another_field(small):
    first = set_values(small, 1, magnitude=7.5)
    set_values(small, 1, notes="kept")
    undo_change(small, first)
    assert sql(small, "SELECT magnitude, notes FROM record WHERE id = 1") == [(7.0, "kept")]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"magnitude": 7.5}, {"magnitude": 7.6}),
        ({"magnitude": 7.5}, {"magnitude_min": 7.4}),
        ({"month": 5}, {"day": 9}),
        ({"use_reason": "doubtful"}, {"use": "no"}),
    ],
)
def test_a_later_edit_of_the_same_value_is_named(small, first, second):
    earlier, later = set_values(small, 1, **first), set_values(small, 1, **second)
    refused(small, earlier, f"change {later} .* has since changed {next(iter(second))}")
    undo_change(small, later)
    assert undo_change(small, earlier).change_id


def test_the_change_named_is_the_one_whose_value_stands(small):
    first, second, third = (set_values(small, 1, magnitude=value) for value in (7.1, 7.2, 7.3))
    undo_change(small, third)
    refused(small, first, f"rupturedb undo {second}`")


def test_an_import_is_not_undone_under_a_later_edit_or_removal(small):
    edit = set_values(small, 2, notes="an hour's work")
    refused(small, 2, f"change {edit} .* notes of record 2")
    removal = remove_records(small, [3], reason="test").change_id
    refused(small, 3, f"change {removal} .* removed record 3")


def test_an_event_and_a_source_stay_while_later_records_need_them(small):
    result = undo_change(small, 1)
    assert "Kept 1 event" in result.warnings[0]
    assert sql(small, "SELECT id, event FROM records ORDER BY id") == [
        (2, "2030-simulated-b"),
        (3, "2030-simulated-a"),
    ]
    assert sql(small, "SELECT count(*) FROM measurement") == [(2,)]
    assert ("Trial A",) in sql(small, "SELECT alias FROM event_alias")
    undo_change(small, 3)
    assert sql(small, "SELECT key FROM event") == [("2030-simulated-b",)]


def test_a_row_is_not_removed_from_under_a_later_child(small):
    erratum = {
        "record_id": 3,
        "field": "md_m",
        "status": "flagged",
        "printed": "1",
        "evidence": "e",
    }
    with changing(small, "sync", "test") as change:
        change.insert("erratum", [erratum])
    refused(small, 3, f"change {change.id} .* attached erratum 1 to record 3")


def test_a_row_does_not_come_back_without_its_parent(small):
    first = remove_records(small, [3], reason="test").change_id
    second = remove_source(small, "other", reason="test").change_id
    refused(small, first, f"change {second} .* removed source 2")


def test_a_row_does_not_come_back_to_a_key_that_is_taken(small):
    removal = remove_records(small, [3], reason="test").change_id
    add_simulated(small, "C", source="other", event_id=2)
    add_simulated(small, "D", source="other", event_id=2)
    set_values(small, 4, notes="not the cause")
    refused(small, removal, f"change {removal + 1} .* record 4")


def test_a_removed_source_comes_back_once_its_successor_is_empty(small):
    start = data_of(small)
    removal = remove_source(small, "other", reason="test").change_id
    add_simulated(small, "D", source="other")
    add_simulated(small, "E", source="other")
    undo_change(small, removal + 1)
    refused(small, removal, f"rupturedb undo {removal + 2}`")
    undo_change(small, removal + 2)
    undo_change(small, removal)
    assert data_of(small) == start


def test_an_event_never_gets_two_preferred_records(small):
    prefer_record(small, 1)
    cleared = prefer_record(small, 1, clear=True).change_id
    prefer_record(small, 3)
    before = data_of(small)
    assert "Record 3 is no longer preferred; record 1 is." in undo_change(small, cleared).warnings
    assert sql(small, "SELECT id FROM record WHERE preferred") == [(1,)]
    undo_change(small)
    assert data_of(small) == before


def test_a_merge_is_undone_after_the_preference_has_moved(small):
    prefer_record(small, 1)
    prefer_record(small, 2)
    merge = merge_events(small, "simulated a", "simulated b").change_id
    prefer_record(small, 3)
    undo_change(small, merge)
    assert sql(small, "SELECT id, event_id FROM record WHERE preferred") == [(1, 1)]


def test_an_event_is_not_kept_for_a_record_that_came_back_to_it(small):
    split = split_event(small, [3]).change_id
    prefer_record(small, 3)
    undo_change(small, merge_events(small, "simulated c", "simulated b").change_id)
    undo_change(small, split)
    assert sql(small, "SELECT id FROM event") == [(1,), (2,)]


def test_an_edit_made_in_another_program_is_not_overwritten(empty_catalog):
    add_simulated(empty_catalog, "A", magnitude=7.0)
    edit = set_values(empty_catalog, 1, magnitude=7.1)
    outside_edit(empty_catalog, "UPDATE record SET magnitude = 7.2")
    refused(empty_catalog, edit, "another program has since changed magnitude of record 1 to 7.2")


def test_a_dry_run_and_a_missing_change_leave_no_trace(small):
    start = data_of(small)
    result = undo_change(small, dry_run=True)
    assert (result.change_id, data_of(small), len(read_log(small))) == (None, start, 3)
    assert "1 record removed" in result.summary
    refused(small, 99, "no change 99")
    refused(create_catalog(empty=True), None, "nothing to undo")


def test_the_papers_tables_are_undone_only_by_number(catalog):
    start = data_of(catalog)
    refused(catalog, None, "rupturedb undo 1")
    undo_change(catalog, 1)
    assert not any(data_of(catalog).values())
    undo_change(catalog)
    assert data_of(catalog) == start


def pick(catalog, table, column, number):
    values = sql(catalog, f"SELECT {column} FROM {table} ORDER BY id")
    if not values:
        raise InputError("nothing to pick")
    return values[number % len(values)][0]


def perform(catalog, step, verb, a, b, value):
    """One command, with its operands chosen among the rows that exist."""

    def record():
        return pick(catalog, "record", "id", a)

    def event(number):
        return pick(catalog, "event", "key", number)

    {
        "add": lambda: add_simulated(catalog, f"N{step}", points=b % 3),
        "join": lambda: add_simulated(
            catalog, f"N{step}", event_id=pick(catalog, "event", "id", a)
        ),
        "edit": lambda: set_values(catalog, record(), **{("md_m", "ad_m")[b % 2]: value}),
        "remove": lambda: remove_records(catalog, [record()], reason="test"),
        "drop": lambda: remove_source(catalog, pick(catalog, "source", "key", a), reason="test"),
        "merge": lambda: merge_events(catalog, event(a), event(b)),
        "split": lambda: split_event(catalog, [record()]),
        "move": lambda: split_event(catalog, [record()], into=event(b)),
        "prefer": lambda: prefer_record(catalog, record()),
        "undo": lambda: undo_change(catalog, pick(catalog, "change", "id", -1 - a)),
    }[verb]()


VERBS = ["add", "join", "edit", "remove", "drop", "merge", "split", "move", "prefer", *["undo"] * 4]
STEPS = st.lists(
    st.tuples(
        st.sampled_from(VERBS),
        st.integers(0, 7),
        st.integers(0, 7),
        st.none() | st.floats(0, 100),
    ),
    min_size=4,
    max_size=12,
)


@settings(max_examples=25)
@given(STEPS)
def test_any_history_can_be_walked_back_state_by_state(original, steps):
    catalog = copy_in_memory(original)
    states = {3: data_of(catalog)}
    for step, operands in enumerate(steps):
        try:
            perform(catalog, step, *operands)
        except InputError as refusal:
            assert "another program" not in str(refusal)
            assert data_of(catalog) == states[max(states)]
        states[pick(catalog, "change", "id", -1)] = data_of(catalog)
        assert sql(catalog, "PRAGMA foreign_key_check") == []
    for change_id, state in states.items():
        assert data_of(as_of(catalog, change_id)) == state
    for change_id in sorted(states, reverse=True)[:-1]:
        undo_change(catalog, change_id)
        assert data_of(catalog) == states[change_id - 1]


@given(STEPS, st.integers(0, 20))
def test_undoing_an_undo_of_any_change_loses_nothing(original, steps, number):
    catalog = copy_in_memory(original)
    for step, operands in enumerate(steps):
        with suppress(InputError):
            perform(catalog, step, *operands)
    before = data_of(catalog)
    try:
        undo = undo_change(catalog, pick(catalog, "change", "id", number))
    except InputError as refusal:
        assert "rupturedb undo" in str(refusal)
    else:
        assert data_of(catalog) != before
        undo_change(catalog, undo.change_id)
    assert data_of(catalog) == before


@given(STEPS, st.integers(0, 20))
def test_following_the_advice_of_refusals_gets_any_change_undone(original, steps, number):
    catalog = copy_in_memory(original)
    for step, operands in enumerate(steps):
        with suppress(InputError):
            perform(catalog, step, *operands)
    waiting = [pick(catalog, "change", "id", number)]
    for _ in range(60):
        try:
            undo_change(catalog, waiting[-1])
        except InputError as refusal:
            if "already undone" not in str(refusal):
                waiting.append(int(re.search(r"rupturedb undo (\d+)", str(refusal))[1]))
                continue
        waiting.pop()
        if not waiting:
            break
    assert waiting == []


def test_the_summary_calls_a_field_of_the_users_own_so(catalog):
    declare_field(catalog, "quality", "text")
    edit_record(catalog, 48, {"quality": "A"}, reason="test")
    assert undo_change(catalog).summary == "undid change 3 (edit): 1 own value removed"
    assert undo_change(catalog, 2).summary == "undid change 2 (field): 1 own field removed"
