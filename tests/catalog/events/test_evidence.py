"""Identity by identifier, time and place. The earthquakes called Alder are simulated."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from import_helpers import load, warned, write

from rupturedb.catalog import (
    InputError,
    check_catalog,
    create_catalog,
    derive_record,
    edit_record,
    export_catalog,
    import_files,
    read_events,
    read_matches,
    read_records,
    remove_source,
    settle_matches,
    undo_change,
)

HEADER = "name,date,lat,lon,Mw,comcat_id,iscgem_id\n"
ALDER = "Alder,2023-02-06T01:17:35,37.23,37.01,7.8,,"


def rows(catalog, *lines, source="mine", **options):
    return load(catalog, HEADER + "\n".join(lines), source=source, **options).rows


def identifiers(catalog):
    query = "SELECT key, identifier FROM event_identifier JOIN event ON event.id = event_id"
    with closing(sqlite3.connect(catalog.path)) as connection:
        return sorted(connection.execute(query))


@pytest.mark.parametrize(
    ("row", "match"),
    [
        ("Birch,2023-02-06T01:17:41,37.5,37.2,7.4,,", "linked"),
        ("Birch,2023-02-06T01:17,37.5,37.2,7.8,,", "linked"),
        ("Alder,2023-02-06T10:24:49,38.01,37.20,7.5,,", "new"),
        ("Alder,2023-02-06T10:24:49,37.23,37.01,7.8,,", "new"),
        ("Alder,2023-02-06T01:28:15,37.23,37.01,6.7,,", "new"),
        ("Birch,2023-02-06T01:17:35,-30,140,7.8,,", "new"),
        # A local time that was taken for UTC, a rounded one, and a contrary magnitude.
        ("Alder,2023-02-06T04:17:35,37.23,37.01,7.8,,", "doubtful"),
        ("Alder,2023-02-06T01:00,37.23,37.01,7.8,,", "doubtful"),
        ("Alder,2023-02-06T01:17:35,37.23,37.01,5.8,,", "doubtful"),
    ],
)
def test_origin_times(empty_catalog, row, match):
    rows(empty_catalog, ALDER, source="first")
    assert rows(empty_catalog, row)["match"].tolist() == [match]


@pytest.mark.parametrize(("date", "match"), [("2021-03-05", "linked"), ("2021-03-03", "doubtful")])
def test_a_local_date_links_by_place(empty_catalog, date, match):
    rows(empty_catalog, "Alder,2021-03-04T20:46:52,35,135,6.9,,", source="first")
    assert rows(empty_catalog, f"Birch,{date},35.1,135,6.8,,")["match"].tolist() == [match]


def test_a_later_shock_is_no_revision_of_the_first(empty_catalog):
    rows(empty_catalog, ALDER)
    later = rows(empty_catalog, "Alder,2023-02-06T10:24:49,38.01,37.20,7.5,,")
    assert later["action"].tolist() == ["added", "missing"]
    assert len(read_events(empty_catalog)) == 2


@pytest.mark.parametrize(
    ("row", "match"),
    [
        ("Birch,2020-04-16,,,5.1,XX001,", "linked"),
        ("Alder,2020-04-15,10,20,4.1,xx002,", "new"),
        ("Alder,2020-04-15T02:56:10,10,20,4.1,xx002,", "doubtful"),
        ("Alder,2020-04-15T02:56:10,10,20,4.1,,77", "linked"),
        ("Birch,1950-01-01,,,5.1,xx001,", "doubtful"),
    ],
)
@pytest.mark.parametrize("together", [False, True])
def test_identifiers(empty_catalog, row, match, together):
    first = "Alder,2020-04-15T02:56:09,10,20,4.1,xx001,"
    if together:
        found = rows(empty_catalog, first, row)
    else:
        rows(empty_catalog, first, source="first")
        found = rows(empty_catalog, row)
    assert found["match"].iloc[-1] == match
    assert ("2020-alder", "xx001") in identifiers(empty_catalog)


def test_an_identifier_follows_the_rows_that_state_it(catalog):
    rows(catalog, "Landers,1992-06-28,,,7.3,xx001,")
    rows(catalog, "Landers,1992-06-28,,,7.3,xx002,")
    assert identifiers(catalog) == [("1992-landers", "xx002")]
    assert load(catalog, HEADER + "Landers,1992-06-28,,,7.3,xx002,").change_id is None
    undo_change(catalog)
    assert identifiers(catalog) == [("1992-landers", "xx001")]
    rows(catalog, "Kobe,1995-01-17,,,6.9,xx003,", remove_missing=True)
    assert identifiers(catalog) == [("1995-kobe", "xx003")]
    remove_source(catalog, "mine", reason="test")
    assert identifiers(catalog) == []


def test_a_time_finds_its_earthquake_on_a_busy_day(empty_catalog):
    swarm = [f"2020-04-15T{n // 6:02}:{n % 6}1:09,10,20,3.{n % 3}" for n in range(60)]
    for source in ("first", "second"):
        found = load(empty_catalog, "time,lat,lon,Mw\n" + "\n".join(swarm), source=source)
    assert found.earthquakes == {"linked": 60, "new": 0, "doubtful": 0}


def model(name, tag, magnitude):
    return write(
        f"% Event : Alder, Nowhere \t02/03/2001 \t[Simulated (2002)]\n% EventTAG: {tag}\n"
        "% Loc  : LAT  = 10.0 \tLON = 20.0\tDEP = 8.0\n"
        f"% Size : LEN  = 40.0 km \tWID =  24.0 km\tMw = {magnitude}\tMo = 1.8e+19 Nm\n"
        "% Mech : STRK = 10 DIP = 80 RAKE = 180 Htop = 0 km\n",
        f"{name}.fsp",
    )


@pytest.mark.parametrize("tags", ["ABC", "AAB"])
def test_slip_models_are_one_earthquake(empty_catalog, tags):
    sizes = (6.66, 6.81, 6.99)
    files = [model(n, f"s2001ALDERX01TES{tag}", sizes[n]) for n, tag in enumerate(tags)]
    import_files(empty_catalog, files, source="mine")
    assert read_events(empty_catalog)["n_records"].tolist() == [3]
    assert import_files(empty_catalog, files[::-1], source="mine").change_id is None


def test_six_models_of_northridge(empty_catalog, shared_data):
    import_files(empty_catalog, (shared_data / "srcmod_hard").glob("s1994*"), source="mine")
    assert read_events(empty_catalog)["n_records"].tolist() == [6]


@pytest.mark.parametrize(
    ("row", "match", "likeliest"),
    [
        ("Landers-Big Bear,1992-06-28,,,6.5,,", "doubtful", ("1992-big-bear",)),
        ("Landers,1992-06-28,,,6.6,,", "doubtful", ("1992-big-bear",)),
        ('"Lixouri, Greece",2007-10-10,37.9,20.3,4.4,,', "new", ()),
        # At the very position that is only approximate.
        ("Alder,2008-05-12,31,103,7.9,,", "doubtful", ("2008-wenchuan",)),
    ],
)
def test_what_a_name_or_an_approximate_position_cannot_do(catalog, row, match, likeliest):
    (found,) = rows(catalog, row).itertuples()
    assert (found.match, found.candidates[:1]) == (match, likeliest)


def test_a_nearer_earthquake_of_the_day_is_a_doubt(empty_catalog):
    rows(empty_catalog, "Alder,1987-11-24,10,20,6.2,,", "Birch,1987-11-24,10.1,20,6.6,,")
    found = rows(empty_catalog, "Cedar,1987-11-24,10,20,6.5,,", source="second")
    assert found["match"].tolist() == ["doubtful"]


def test_two_shocks_that_fit_a_name_alike_are_both_doubts(catalog):
    found = rows(catalog, "Kobe,1995-01-17T01:01,,,6.9,,", "Kobe,1995-01-17T05:12,,,6.8,,")
    assert found["match"].tolist() == ["doubtful"] * 2


def position(catalog, key):
    columns = ["latitude", "longitude", "origin_basis"]
    return read_events(catalog, f"event = '{key}'", columns=columns).values.tolist()[0]


def test_an_approximate_position_never_passes_for_a_real_one(catalog):
    text = "along_strike_km,vertical_m,rank\n0,0.1,principal\n5,2,principal\n10,0.2,principal\n"
    load(catalog, text, source="field", event="1995-kobe")
    derive_record(catalog, "1995-kobe", source="field")
    assert position(catalog, "1995-kobe") == [35, 135, "approximate"]
    rows(catalog, "Kobe,1995-01-17,35,135,6.9,,")
    (record_id,) = read_records(catalog, "source = 'mine'")["id"]
    edit_record(catalog, record_id, {"latitude": 34.6}, reason="test")
    assert position(catalog, "1995-kobe") == [34.6, 135, "record"]
    remove_source(catalog, "mine", reason="test")
    assert position(catalog, "1995-kobe") == [35, 135, "approximate"]


def test_an_exported_setting_fills_only_a_blank(catalog):
    export_catalog(catalog, "all.csv", where="event = '1995-kobe'")
    text, other = Path("all.csv").read_text("utf-8-sig"), create_catalog(empty=True)
    load(other, text)
    assert warned(load(other, text.replace("active-crust", "oceanic")), "Kept its own setting")
    assert read_events(other)["setting"].tolist() == ["active-crust"]


DOUBTS = (
    "Alder,2008-05-12,31.1,103.3,7.9,,",
    "Birch,1995-01-17,36,136,6.8,,",
    "Cedar,1954-12-16,39.5,-118,7.0,,",
)


def test_doubts_stay_in_check_until_they_are_settled(catalog, cli):
    rows(catalog, *DOUBTS)
    found = read_matches(catalog).set_index("candidate")
    assert set(found["id"]) == set(check_catalog(catalog, rules=["duplicate-event"])["id"])
    assert len(found) == 4
    kobe = found.loc["1995-kobe"]
    assert (kobe["name"], kobe["candidate_name"], kobe["sources"]) == ("Birch", "Kobe", "mine")
    assert (kobe["distance_km"], kobe["magnitude_difference"]) == pytest.approx((143, -0.1), 0.01)
    assert (kobe["is_approximate"], kobe["candidate_is_approximate"]) == (False, True)

    settled = cli("settle", "--all", "--same", "--within-km", 100, "--reason", "test")
    assert "2008-alder into 2008-wenchuan" in settled.err
    assert "several candidates: 1954-cedar" in settled.err
    assert position(catalog, "2008-wenchuan") == [31.1, 103.3, "record"]
    settle_matches(catalog, found.loc["1954-fairview-peak", "id"], same=True, reason="test")
    assert [row["event"] for row in cli("matches", "--format", "json").json] == ["1995-birch"]
    assert cli("settle", kobe["id"], "--distinct", "--reason", "test").code == 0
    assert check_catalog(catalog, rules=["duplicate-event"]).empty
    assert load(catalog, HEADER + "\n".join(DOUBTS)).change_id is None
    with pytest.raises(InputError, match="No open match"):
        settle_matches(catalog, kobe["id"], same=True, reason="test")
    for change_id in (5, 4, 3):
        undo_change(catalog, change_id)
    assert len(read_matches(catalog)) == 4
    undo_change(catalog, 2)
    assert read_matches(catalog).empty


def test_two_shocks_of_one_source_are_not_both_merged_unseen(catalog):
    rows(catalog, "Alder,1995-01-17T01:01,35,135,6.9,,", "Birch,1995-01-17T05:12,35,135,6.7,,")
    result = settle_matches(catalog, same=True, reason="test")
    assert result.change_id is None
    assert warned(result, "same candidate")


@pytest.mark.parametrize("words", [["--all"], ["--same"], ["x", "--all", "--same"]])
def test_settle_must_be_told_which_and_how(catalog, cli, words):
    assert cli("settle", *words, "--reason", "test").code == 2


def test_a_later_doubt_does_not_block_the_undo_of_an_import(empty_catalog):
    first = load(empty_catalog, HEADER + ALDER, source="first")
    rows(empty_catalog, "Alder,2023-02-06T04:17:35,37.23,37.01,7.8,,")
    assert len(read_matches(empty_catalog)) > 0
    undo_change(empty_catalog, first.change_id)
    assert read_records(empty_catalog)["source"].tolist() == ["mine"]
    assert len(read_matches(empty_catalog)) == 0


def test_the_hints_of_locate_can_be_followed(empty_catalog, cli):
    rows(empty_catalog, "Alder,2023-02-06,37.2,37.0,7.8,,")
    Path("origins.csv").write_text("date,lat,lon,Mw\n06/02/2023 01:17:35,37.23,37.01,7.8", "utf-8")
    assert "--date-order dmy" in cli("locate", "origins.csv").err
    assert cli("locate", "origins.csv", "--date-order", "dmy").code == 0
    assert read_events(empty_catalog)["time"].item().startswith("2023-02-06T01:17:35")


@pytest.mark.parametrize(
    ("region", "match"),
    [("Greece", "new"), ('"Crete, Greece"', "new"), ("Indonesia", "doubtful"), ("", "doubtful")],
)
@pytest.mark.parametrize("place", ["-14,123,", ",,Australia"])
def test_a_row_without_coordinates_is_placed_by_its_country(empty_catalog, place, region, match):
    load(empty_catalog, f"name,date,Mw,lat,lon,region\nAlder,1986-03-30,5.8,{place}", source="a")
    result = load(empty_catalog, f"name,date,Mw,region\nBirch,1986-03-30,5.8,{region}")
    assert result.rows["match"].tolist() == [match]
