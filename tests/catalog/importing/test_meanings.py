"""A heading is read with its neighbours and its values, and every hint stores the right thing."""

import pytest
from import_helpers import answers, column, imported, load, records, stopped, understood, warned

from rupturedb.catalog import InputError, add_record, edit_record, read_measurements


def stored(catalog, headings, cells, fields, **options):
    (row,) = imported(catalog, f"name,{headings}\nSimulated,{cells}\n", **options)
    return tuple(row[field] for field in fields.split())


SCALE = "magnitude magnitude_type"
CASES = [
    ("Mw,ML,Md", "5.6,5.5,5.2", f"{SCALE} md_m", (5.6, "Mw", None)),
    ("Mw,Md", ",5.2", f"{SCALE} md_m", (5.2, "Md", None)),
    ("MD,ML,Mw", "4.1,4.3,0.0", f"{SCALE} md_m", (4.3, "ML", None)),
    ("Mw,Md,MD (m)", "6.5,6.2,1.5", "md_m", (1.5,)),
    ("Mw,SRL,MD", "7.3,85,6.7", "md_m", (6.7,)),
    ("Mw,Ms,MD", "6.5,6.4,0.8", "md_m", (0.8,)),
    ("Mw,Md", "6.5,620 cm", "md_m", (6.2,)),
    ("Magnitude (Md)", "4.1", SCALE, (4.1, "Md")),
    ("Magnitude (Richter)", "4.1", SCALE, (4.1, "ML")),
    ("Magnitude (surface wave)", "4.1", SCALE, (4.1, "Ms")),
    ("Mag (ms)", "4.1", SCALE, (4.1, "Ms")),
    ("Local magnitude", "4.1", SCALE, (4.1, "ML")),
    ("Magnitude (Mfa)", "4.1", SCALE, (4.1, "Mfa")),
    ("Mw (GCMT)", "4.1", SCALE, (4.1, "Mw")),
    ("Mw,Ms,mb", "0.0,7.1,6.2", SCALE, (7.1, "Ms")),
    ("Type,Magnitude", "ML,4.1", f"{SCALE} style", (4.1, "ML", None)),
    ("Magnitude,Scale", "4.1,ML", SCALE, (4.1, "ML")),
    ("Magnitude (mB)", "4.1", SCALE, (4.1, "mB")),
    ("M,Magnitude type,Ms", "0,Mw,6", SCALE, (6, "Ms")),
    ("Mw,SRL", "0,60", "magnitude", (None,)),
    ("ML", "0", "magnitude", (0,)),
    ("Type,Mw", "Thrust,6", "style", ("reverse",)),
    ("mag,magtype", "6,fa", SCALE, (6, "fa")),
    ("mag,magtype", "6,U", SCALE, (6, "M")),
    ("mag,magtype", "6,unknown", SCALE, (6, "M")),
    ("Dip (rad),Rake (rad)", "0.78539816,1.5707963", "dip_deg rake_deg style", (45, 90, "reverse")),
    ("Strike/Dip/Rake", "20/60/-90", "dip_deg rake_deg style", (60, -90, "normal")),
    ("year,month,day", "1511,0,0", "date", ("1511",)),
    ("Mw,mo,fac", "7.7,4.07,20", "moment_nm", (4.07e20,)),
    ("SRL (km)", "38.3**", "surface_length_km", (38.3,)),
    ("Country", "Türkiye", "region", ("Turkey",)),
    *(
        (f"lat,lon,{depth}", "1,2,9", "hypocenter_depth_km depth_km", (9, None))
        for depth in ("Depth/km", "Depth km", "DEPTH_KM", "Depth (km)")
    ),
    ("lat,lon,depth_km", "1,2,9", "hypocenter_depth_km depth_km", (None, 9)),
    ("lat,lon,dep", "1,2,9", "hypocenter_depth_km", (9,)),
    ("Lat,N/S,Lon,E/W", "34.2,S,116.4,W", "latitude longitude", (-34.2, -116.4)),
    ("Lat,Code,Lon", "34.2,S,116.4", "latitude longitude", (34.2, 116.4)),
    ("Lat,Lon", "34°12'36''S,W 116 30.6", "latitude longitude", (-34.21, -116.51)),
    ("Lat,Lon", "-0°30',10.5°E", "latitude longitude", (-0.5, 10.5)),
    ("Mw,Lat,Lon", "6,0,0", "latitude longitude", (None, None)),
    ("Mag,", "6.5,Ms", SCALE, (6.5, "Ms")),
    ("Mag,Magnitude unit", "6.5,ML", SCALE, (6.5, "ML")),
    ("magnitude,magnitude_", "6.5,ML", SCALE, (6.5, "ML")),
    ("State,Dip,Mag", "MS,60,6.5", SCALE, (6.5, "Mw")),
    ("Mag,Type", "6.5,l", SCALE, (6.5, "ML")),
    ("Magnitude", "6.5ML", SCALE, (6.5, "ML")),
    ("Magnitude", "7¾", "magnitude", (7.75,)),
    ("Ms", "7 1/2", "magnitude", (7.5,)),
    *(("Mw,Ms", f"{mark},7.1", SCALE, (7.1, "Ms")) for mark in (-1, -9, 9.99)),
    ("Dip", "45-60 SW", "dip_deg dip_deg_max", (52.5, 60)),
    ("Mw,Style", "6,U", "style", (None,)),
    ("Max vert. displ. (cm)", "150", "md_m component", (1.5, "vertical")),
    ("M0 ×10¹⁹ (N·m)", "3.5", "moment_nm", (3.5e19,)),
    ("Fault Rupture Area (km^2)", "300", "area_km2", (300,)),
]


def test_headings_in_their_company(empty_catalog):
    for number, (headings, cells, fields, expected) in enumerate(CASES):
        found = stored(empty_catalog, headings, cells, fields, source=f"s{number}")
        assert found == pytest.approx(expected), headings


# For each choice that is offered, in order: what following it stores.
HINTS = [
    ("Md", "5.2", f"md_m {SCALE}", [(5.2, None, None), (None, 5.2, "Md"), (None,) * 3]),
    (
        "min slip (m),pref slip (m),max slip (m)",
        "3,4,5",
        "ad_m_min ad_m ad_m_max md_m_min md_m md_m_max",
        [(3, 4, 5, None, None, None), (None, None, None, 3, 4, 5), (None,) * 6],
    ),
    (
        "min_length (m),max_length (m)",
        "6000,71000",
        "surface_length_km_min surface_length_km_max rupture_length_km_max",
        [(6, 71, None), (None, None, 71), (None,) * 3],
    ),
    ("Slip (cm)", "50", "ad_m md_m", [(0.5, None), (None, 0.5), (None, None)]),
    ("Magnitude (USGS)", "6", SCALE, [(6, "Mw"), (6, "Ms"), (6, "ML")]),
    ("Dip (%)", "50", "dip_deg", [(None,)]),
    ("MD (m x 10)", "50", "md_m", [(None,)]),
    ("Dip (west side)", "50", "dip_deg", [(50,)]),
    ("AD (m),AD sd", "2,0.5", "ad_m_sigma ad_m_min", [(0.5, None), (None, 1.5)]),
    ("date", "03/04/1999", "date", [("1999-04-03",), ("1999-03-04",)]),
    ("year", "05", "date", [("1905",), ("2005",)]),
    ("year", "99", "date", [("1999",)]),
    ("area_km2", '"12,000"', "area_km2", [(12000,), (12,)]),
]


@pytest.mark.parametrize(("headings", "cells", "fields", "outcomes"), HINTS)
def test_every_choice_stores_what_it_says(empty_catalog, headings, cells, fields, outcomes):
    refused = stopped(empty_catalog, f"name,{headings}\nSimulated,{cells}\n")
    (question,) = refused.questions
    for number, (choice, expected) in enumerate(zip(question.choices, outcomes, strict=True)):
        assert str(choice) in str(refused)
        options = answers([choice]) | {"source": f"s{number}"}
        assert stored(empty_catalog, headings, cells, fields, **options) == expected


def test_the_greatest_slip_beside_the_least_and_the_average_is_asked_about(empty_catalog):
    text = "name,Min slip (m),Avg slip (m),Max slip (m)\nSimulated,0.5,1,2\n"
    least, greatest = stopped(empty_catalog, text).questions
    for number, expected in enumerate([(2, None), (None, 2)]):
        options = answers([least.choices[0], greatest.choices[number]])
        (row,) = imported(empty_catalog, text, source=f"s{number}", **options)
        assert (row["ad_m_min"], row["ad_m"], row["md_m"], row["ad_m_max"]) == (0.5, 1, *expected)


def test_the_year_17_beside_the_year_115(empty_catalog):
    text = "name,year\nA,17\nB,115\nC,1999\n"
    (question,) = stopped(empty_catalog, text).questions
    rows = imported(empty_catalog, text, **answers(question.choices))
    assert (len(question.choices), column(rows, "date")) == (1, ["0017", "0115", "1999"])


def test_all_questions_come_at_once(empty_catalog):
    text = 'name,date,Length,Slip (cm),Mw\nSimulated,03/04/99,"1,200",50,7\n'
    refused = stopped(empty_catalog, text)
    assert understood(refused)["Mw"]["stored"] == "7 Mw"
    firsts = {
        (choice.argument, choice.column): choice
        for question in refused.questions
        for choice in reversed(question.choices)
    }
    assert len(firsts) == 5
    (row,) = imported(empty_catalog, text, **answers(firsts.values()))
    assert (row["date"], row["surface_length_km"], row["ad_m"]) == ("1999-04-03", 1200, 0.5)


def test_a_file_of_points_is_asked_for_its_earthquake_with_the_rest(empty_catalog):
    refused = stopped(empty_catalog, "Distance,rank,Throw (m)\n1,principal,2\n")
    assert "--event KEY" in str(refused)
    assert '--map "Distance=along_strike_km"' in str(refused)


def test_the_table_of_columns_holds_what_is_routine(empty_catalog):
    result = load(empty_catalog, "Name,Mag,SRL,AD (cm),rake,Team\nSimulated,7,40,190,90,x\n")
    columns = understood(result)
    assert result.warnings == ()
    shown = [columns["AD (cm)"][key] for key in ("field", "unit", "example", "stored")]
    assert shown == ["ad_m", "cm", "190", "1.9 m"]
    assert "Mw" in columns["Mag"]["note"]
    assert "km" in columns["SRL"]["note"]
    assert "style" in columns["rake"]["note"]
    assert columns["Team"]["field"] == ""


def test_only_earthquakes_are_stored(empty_catalog):
    text = "Name,Type,Magnitude,Magnitude Type\nA,Nuclear Explosion,x,MB\nB,Earthquake,6.1,MW\n"
    assert warned(load(empty_catalog, text), "row 2", "Nuclear Explosion")
    assert column(records(empty_catalog), "name") == ["B"]


def test_a_scaled_slip_keeps_its_unit_beside_the_word_magnitude(empty_catalog):
    options = {"mapping": {"Slip magnitude (mm)": "ad_m"}}
    assert stored(empty_catalog, "Slip magnitude (mm)", "500", "ad_m", **options) == (0.5,)


TIMES = [
    ("date", "2023-02-06T01:17:34.342Z", "2023-02-06", "2023-02-06T01:17:34.342Z"),
    ("date", "1999-09-21T01:47:16+08:00", "1999-09-21", "1999-09-20T17:47:16.000Z"),
    ("time", "2023-02-06 01:17:34", "2023-02-06", "2023-02-06T01:17:34.000Z"),
    ("Date,Time (JST)", "17 Jan 1995,05:46:52", "1995-01-17", "1995-01-16T20:46:52.000Z"),
    ("Date,Origin time", "1989-10-17,5:04 pm PDT", "1989-10-17", "1989-10-18T00:04:00.000Z"),
    ("Date,Time,Time zone", "2015-04-25,11:56,+05:45", "2015-04-25", "2015-04-25T06:11:00.000Z"),
    ("Date,Time (local),Time (UTC)", "2001-02-03,13:00,10:00", "2001-02-03", "2001-02-03T10:00"),
    ("Year,Mo,Da,Ho,Mi,Se", "1908,12,28,4,20,27.5", "1908-12-28", "1908-12-28T04:20:27.500Z"),
    ("date", "1999-12-31 23:59:60.0", "1999-12-31", "2000-01-01T00:00:00.000Z"),
    ("date,time", "1999-09-21,1999-09-20T17:47:16.000Z", "1999-09-21", "1999-09-20T17:47:16"),
    ("date", "1999-09-21 00:00:00", "1999-09-21", None),
    ("date,Time (local)", "1999-09-21,01:47", "1999-09-21", None),
    ("Date (local),Time (UTC)", "1999-09-21,17:47", "1999-09-21", None),
    ("date,time", "1999-09-21,01:47 CST", "1999-09-21", None),
    ("date", "9999-12-31 23:59 PST", "9999-12-31", "10000-01-01T07:59"),
    ("year,time", "1700,evening", "1700", None),
]


def test_origin_times_are_stored_in_utc_and_dates_as_written(empty_catalog):
    for number, (headings, cells, date, time) in enumerate(TIMES):
        found = stored(empty_catalog, headings, cells, "date time", source=f"s{number}")
        assert (found[0], found[1] and found[1][: len(time or "?")]) == (date, time), headings


def test_a_time_and_a_country_by_hand(empty_catalog):
    fields = {"name": "Simulated", "date": "1999-09-21", "region": "Türkiye"}
    record = add_record(empty_catalog, fields, source="mine", reason="test").record_id
    edit_record(empty_catalog, record, {"time": "1999-09-20T17:47:16Z"}, reason="test")
    (row,) = records(empty_catalog)
    assert (row["date"], row["time"]) == ("1999-09-21", "1999-09-20T17:47:16.000Z")
    assert row["region"] == "Turkey"
    for wrong in ({"date": "1998-09-21"}, {"time": "17:47"}, {"Md": "5"}, {"hour": "5"}):
        with pytest.raises(InputError):
            edit_record(empty_catalog, record, wrong, reason="test")


def test_sures_minus_sign_is_the_opposite_sense(empty_catalog):
    rows = ["1,0.4,,,,", "2,-0.3,0.1,0.05,,", "3,-0.3,,,-0.2,-0.5", "4,-0.3,,,0.5,0.2"]
    text = "IdE,eq_name,IdO,T,T_uc+,T_uc-,T_max,T_min\n"
    load(empty_catalog, text + "".join(f"20161030,Simulated,{row}\n" for row in rows))
    points = read_measurements(empty_catalog).sort_values("row_key").astype(object).fillna(0)
    assert points["vertical_m"].tolist() == [0.4, 0.3, 0.3, 0.3]
    assert points["vertical_m_min"].tolist() == [0, 0.25, 0.2, 0.2]
    assert points["vertical_m_max"].tolist() == [0, 0.4, 0.5, 0.5]
    assert points["opposite_sense"].tolist() == [0, *["vertical_m"] * 3]


def test_a_year_dates_the_source(empty_catalog):
    assert stored(empty_catalog, "Mw", "7", "source_year", year=1994) == (1994,)
