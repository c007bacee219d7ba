"""Doubtful matches that are settled with the import itself."""

import pytest
from import_helpers import column, load, records, refusal, warned, write

from rupturedb.catalog import (
    create_catalog,
    import_files,
    pull_changes,
    read_events,
    read_log,
    read_matches,
    read_measurements,
    undo_change,
)

TRIALS = "Name,Date,Mw\nTrial,2008-05-12,7.9\nOther,1999-09-21,7.6\nThird,1992-06-28,7.3\n"


def test_each_answer_is_followed_in_one_change(catalog):
    doubts = load(catalog, TRIALS, dry_run=True).doubtful
    assert doubts["event"].tolist() == ["2008-trial", "1999-other", "1992-third"]
    changes, events = len(read_log(catalog)), len(read_events(catalog))
    result = load(catalog, TRIALS, matches={"2008-trial": "2008-wenchuan", "1999-other": "new"})
    assert result.rows["match"].tolist() == ["linked", "new", "doubtful"]
    assert column(records(catalog), "event") == ["2008-wenchuan", "1999-other", "1992-third"]
    assert set(read_matches(catalog)["event"]) == {"1992-third"}
    assert result.summary == "source mine: 3 records added; 2 doubts settled"
    assert len(read_log(catalog)) == changes + 1

    theirs = create_catalog()
    pull_changes(theirs, catalog)
    assert set(read_matches(theirs)["event"]) == {"1992-third"}
    undo_change(catalog)
    assert len(read_events(catalog)) == events


@pytest.mark.parametrize("key", ["", "2008-my-key"])
def test_the_same_file_again_keeps_the_answer(catalog, key):
    text = f"Name,Date,Mw,event\nTrial,2008-05-12,7.9,{key}\n"
    answer = {key or "2008-trial": "2008-wenchuan"}
    load(catalog, text, matches=answer)
    assert load(catalog, text).change_id is None
    again = load(catalog, text, matches=answer)
    assert again.change_id is None
    assert warned(again, "settled nothing")
    assert column(records(catalog), "event") == ["2008-wenchuan"]


def test_an_answer_must_be_a_candidate(catalog):
    message = refusal(catalog, TRIALS, matches={"2008-trial": "1999-izmit"})
    assert "may be 2008-wenchuan, but not '1999-izmit'" in message


TWINS = "Name,Date,Mw\nTrial,2008-05-12,7.9\nTrial,2008-05-12,7.9\nTrial,2008-05-12,7.6\n"


@pytest.mark.parametrize(
    ("matches", "events"),
    [
        ({}, ["2008-trial", "2008-trial", "2008-trial-2"]),
        ({"2008-trial": "2008-wenchuan"}, ["2008-wenchuan", "2008-wenchuan", "2008-trial-2"]),
        ({"2008-trial-2": "2008-trial"}, ["2008-trial"] * 3),
        ({"2008-trial-2": "2008-trial", "2008-trial": "2008-wenchuan"}, ["2008-wenchuan"] * 3),
    ],
)
def test_rows_follow_their_earthquake_and_no_key_shifts(catalog, matches, events):
    load(catalog, TWINS, matches=matches)
    assert column(records(catalog), "event") == events
    left = read_matches(catalog)
    assert set(left["event"]) | set(left["candidate"]) <= {*events, "2008-wenchuan"}


def test_measurements_are_settled_too(catalog):
    text = "name,date,magnitude,along_strike_km,vertical_m\nTrial,2008-05-12,7.9,1,2.5\n"
    import_files(catalog, write(text), source="mine", matches={"2008-trial": "2008-wenchuan"})
    assert read_measurements(catalog, "2008-wenchuan")["vertical_m"].tolist() == [2.5]


def test_the_command_takes_them(catalog, cli):
    done = cli("import", write(TRIALS), "--source", "mine", "--match", "2008-trial=2008-wenchuan")
    assert done.code == 0
    assert records(catalog)[0]["event"] == "2008-wenchuan"
