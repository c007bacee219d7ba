import re
from pathlib import Path

import pandas as pd
import pytest

from rupturedb.catalog import (
    InputError,
    edit_measurements,
    import_files,
    list_surveys,
    read_measurements,
)
from rupturedb.catalog.importing.formats.table import MEASUREMENT_TABLE

NEW = {"name": "Simulated A", "date": "2100-01-02"}
PROFILE = "position_km,vertical_m\n0,0\n1,2\n3,1\n4,0\n"
FDHI = """\
eq_name,eq_date,magnitude,magnitude_type,style,PT_ID,MEAS_ID,longitude_degrees,latitude_degrees,\
u,t,distance_to_rupture_meters,rupture_rank,rank,hwfw_flag,vs_central_meters,vs_low_meters,\
vs_high_meters,sh_central_meters,tds_central_meters,recommended_net_preferred_for_analysis_meters,\
recommended_net_preferred_usage_flag
Simulated A,'2100-01-02',6.5,Mw,Reverse,1,1,20,10,1500,-20,3,Distributed,Cumulative,\
Not Applicable,0,-999,-999,-999,-999,0,Keep
Simulated A,'2100-01-02',6.5,Mw,Reverse,1,2,20,10,1500,-20,3,Principal,Total,NoData,\
-999,1,2,2.5,3,-999,Check
Simulated A,'2100-01-02',6.5,Mw,Reverse,2,1,20.1,10,9000,400,3,Principal,Distributed,FW,\
0.2,-999,-999,-999,0.5,0.4,Toss
"""
SURE = """\
IdE,eq_name,IdO,Date,Longitude,Latitude,SS,FNC,T,T_uc+,T_uc-,T_max,T_min,SH,NS,HW_FW_PF,\
HW_FW_near,Auth_rank,Comp_rank
21000102,Simulated A,7,21000301,20,10,0.3,0.1,1,0.2,0.1,,,,1.1,,,2,1
21000102,Simulated A,8,21000302,20.1,10,,,,,,0.6,0.2,0.7,,HW,FW,1,1.5
21000102,Simulated A,9,21000302,20.2,10,,,0.1,0.3,0.3,,,,,FW,HW,1,21
"""
TRACES = """\
eq_name,eq_date,RUP_ID,NODE_ID,longitude_degrees,latitude_degrees,rank
Simulated A,2100-01-02,1,10,20.2,10,Principal
Simulated A,2100-01-02,1,2,20.1,10,Principal
Simulated A,2100-01-02,2,1,20,10.1,Distributed
Simulated A,2100-01-02,2,2,20,10.2,Distributed
"""


def load(catalog, text, source="field", **options):
    Path("slip.csv").write_text(text, encoding="utf-8")
    return import_files(catalog, "slip.csv", source=source, **options)


def column(catalog, name):
    return [None if pd.isna(value) else value for value in read_measurements(catalog)[name]]


def test_fdhi_keeps_component_range_rank_usage_wall_and_place(empty_catalog):
    load(empty_catalog, FDHI)
    expected = {
        "rank": ["cumulative", "total", "distributed"],
        "usage": ["keep", "check", "toss"],
        "wall": [None, None, "footwall"],
        "along_strike_km": [1.5, 1.5, 9],
        "across_strike_m": [-20, -20, 400],
        # FDHI's own distance is to the nearest rupture of any rank.
        "distance_m": [None] * 3,
        "vertical_m": [0, None, 0.2],
        "vertical_m_max": [None, 2, None],
        "scarp_height_m": [None, 2.5, None],
        "net_m": [0, 3, 0.4],
        "longitude": [20, 20, 20.1],
        "magnitude": [6.5] * 3,
    }
    assert {name: column(empty_catalog, name) for name in expected} == expected


def test_sure_codes_errors_and_the_date_in_its_event_id(empty_catalog):
    load(empty_catalog, SURE)
    expected = {
        "date": ["2100-01-02"] * 3,
        "rank": ["principal", "distributed", "distributed"],
        "wall": [None, "hanging-wall", "footwall"],
        "vertical_m": [1, None, 0.1],
        "vertical_m_min": [0.9, 0.2, 0],
        "vertical_m_max": [1.2, 0.6, 0.4],
        "scarp_height_m": [None, 0.7, None],
        "lateral_m": [0.3, None, None],
        "net_m": [1.1, None, None],
    }
    assert {name: column(empty_catalog, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SURE.replace(",21\n", ",15\n"), "row 4.*Comp_rank.*'15' is not a SURE rank"),
        (FDHI.replace("Total", "Tertiary"), "row 3.*'Tertiary' is not a rank"),
        (FDHI.replace("Toss", "Maybe"), "'Maybe' is not a usage flag"),
        (FDHI.replace("FW", "Left"), "'Left' is not a wall"),
        (FDHI.replace("6.5,Mw,Reverse,2", "6.6,Mw,Reverse,2"), "differ in magnitude"),
        (FDHI.replace("20.1,10", "-20.1,10"), "from the earthquake's other points"),
        (FDHI.replace("20.1,10", "20.1,"), "only one of longitude and latitude"),
        (FDHI.replace(",FW,0.2", ",FW,-0.2"), "slip has no sign"),
        ("name,lon,lat,rank,step_m\nA,0,1,principal,3\n", "no column of slip"),
        (PROFILE, "does not name its earthquake"),
        ("name,position,slip_m\nA,0,1\nA,25000,1\n", "outside -2,000 to 2,000 km"),
        ("name,x_km,throw_m,vertical_m\nA,0,1,2\n", "would fill vertical_m"),
        ("name,lon,lat,distance,slip_m\nA,0,1,2,3\n", "may be along strike or from the principal"),
        (TRACES.replace(",1,10,", ",1,2,"), "in this trace twice"),
        (TRACES.replace("10.2,Distributed", "10.2,Principal"), "not the rank of the rest"),
        (TRACES.replace("20.2,10", ",10"), "a vertex needs it"),
    ],
    ids=lambda value: value[:25] if "\n" not in value else "",
)
def test_bad_files_are_refused_whole(empty_catalog, text, message):
    with pytest.raises(InputError, match=message):
        load(empty_catalog, text)
    assert list_surveys(empty_catalog).empty


def test_plain_table_with_units_ranges_and_a_component_in_each_row(empty_catalog):
    text = "Distance (m);Offset (cm);Component\n0;0;vertical\n1500;25,5 ± 5;lateral\n3000;>60;\n"
    result = load(empty_catalog, text, settings=NEW)
    assert column(empty_catalog, "along_strike_km") == [0, 1.5, 3]
    assert column(empty_catalog, "vertical_m") == [0, None, None]
    assert column(empty_catalog, "lateral_m_max") == [None, 0.305, None]
    assert column(empty_catalog, "unspecified_m_min") == [None, None, 0.6]
    assert column(empty_catalog, "rank") == ["principal"] * 3
    assert "every point was taken as principal" in " ".join(result.warnings)


def test_a_row_of_units_may_repeat_those_of_the_headings(empty_catalog):
    load(empty_catalog, "x_km,vertical (cm),vertical_cm_max\nkm,cm,cm\n1,20,30\n", settings=NEW)
    row = read_measurements(empty_catalog).iloc[0]
    assert row[["along_strike_km", "vertical_m", "vertical_m_max"]].tolist() == [1, 0.2, 0.3]


def test_a_mapped_column_keeps_the_unit_of_its_heading(empty_catalog):
    mapping = {"Tape (m)": "along_strike_km", "Step (cm)": "vertical_m"}
    load(empty_catalog, "Tape (m),Step (cm)\n500,20\n", mapping=mapping, settings=NEW)
    assert column(empty_catalog, "along_strike_km") == [0.5]
    assert column(empty_catalog, "vertical_m") == [0.2]


@pytest.mark.parametrize(
    "header",
    [
        "name,date,lat,lon,Mw,AD (m),MD (m)",
        "name,date,lat,lon,Mw,slip",
        "name,date,rank,offset,SRL (km)",
        "name,date,lat,lon,Max slip (m)",
    ],
)
def test_a_table_of_earthquakes_is_not_claimed(header):
    assert not MEASUREMENT_TABLE.claims(header.split(","))


@pytest.mark.parametrize("text", [FDHI, SURE, TRACES, PROFILE + "4,0.5\n"], ids=len)
def test_the_same_file_again_changes_nothing(empty_catalog, text):
    assert load(empty_catalog, text, settings=NEW).change_id
    assert load(empty_catalog, text, settings=NEW).change_id is None


def test_a_revised_file_updates_and_removes_only_when_asked(empty_catalog):
    load(empty_catalog, PROFILE, settings=NEW)
    revised = "position_km,vertical_m\n0,0\n1,2.5\n2,1\n4,0\n"
    result = load(empty_catalog, revised, settings=NEW)
    counts = result.counts["measurements"]
    assert [counts[key] for key in ("added", "updated", "unchanged", "missing")] == [1, 1, 2, 1]
    assert "--remove-missing" in " ".join(result.warnings)
    load(empty_catalog, revised, settings=NEW, remove_missing=True)
    assert column(empty_catalog, "along_strike_km") == [0, 1, 4, 2]
    assert column(empty_catalog, "vertical_m") == [0, 2.5, 0, 1]


def test_a_doubtful_earthquake_is_made_once_and_followed_through_a_merge(catalog, cli):
    settings = {"name": "Calingiri"}
    (key,) = load(catalog, PROFILE, settings=settings).doubtful["event"]
    assert load(catalog, PROFILE, settings=settings).change_id is None
    assert cli("merge", key, "1970-calingiri", "--reason", "same").code == 0
    assert load(catalog, PROFILE, settings=settings).change_id is None
    assert set(column(catalog, "event")) == {"1970-calingiri"}


def test_a_merge_of_two_surveys_of_one_source_loses_no_measurement(empty_catalog, cli):
    load(empty_catalog, PROFILE, settings=NEW)
    load(empty_catalog, PROFILE.replace("1,2", "1,5"), settings=NEW | {"name": "Other"})
    merge = cli("merge", "2100-other", "2100-simulated-a", "--reason", "same")
    assert merge.code == 0, merge.err
    assert sum(column(empty_catalog, "vertical_m")) == 9


def test_undo_reverses_a_revision_and_an_import(empty_catalog, cli):
    first = load(empty_catalog, FDHI).change_id
    before = read_measurements(empty_catalog)
    second = load(empty_catalog, FDHI.replace(",FW,0.2", ",HW,0.3")).change_id
    assert cli("undo", second).code == 0
    pd.testing.assert_frame_equal(read_measurements(empty_catalog), before)
    assert cli("undo", first).code == 0
    assert list_surveys(empty_catalog).empty


@pytest.mark.parametrize("file", ["out.csv", "out.xlsx"])
def test_an_export_imports_unchanged(catalog, cli, file):
    load(catalog, FDHI)
    # This earthquake's magnitude and style are its records', and must not come back as given.
    load(catalog, "id,x_m,slip_m,notes\n=1,0,0,=1+1\n-2,-5,1,NA\n", event="1970-calingiri")
    load(catalog, SURE, source="other")
    assert cli("export", file, "--measurements").code == 0
    assert import_files(catalog, file, source="field").change_id is None
    with pytest.raises(InputError, match="sources field, other"):
        import_files(catalog, file, source="third")

    cli("init", "--db", "new.sqlite")
    cli("import", file, "--source", "field", "--db", "new.sqlite")
    listing = ("measurements", "--where", "source = 'field'", "--format", "json")
    old, new = cli(*listing).json, cli(*listing, "--db", "new.sqlite").json
    assert len(old) == 5
    assert [row | {"id": 0} for row in new] == [row | {"id": 0} for row in old]


def test_a_full_export_restores_measurements_traces_and_a_fresh_derived_record(empty_catalog, cli):
    load(empty_catalog, TRACES)
    load(empty_catalog, PROFILE, settings=NEW)
    assert cli("derive", "Simulated A", "--method", "biasi2013").code == 0
    cli("export", "all.json")
    assert cli("restore", "all.json", "--db", "new.sqlite").code == 0
    for listing in (("measurements",), ("measurements", "Simulated A"), ("list",)):
        command = (*listing, "--format", "json")
        assert cli(*command, "--db", "new.sqlite").json == cli(*command).json != []
    again = cli("derive", "Simulated A", "--method", "biasi2013", "--db", "new.sqlite")
    assert "unchanged" in again.err


def test_real_column_cut_imports_but_gives_no_ad(catalog, cli, shared_data):
    result = import_files(catalog, shared_data / "fdhi_column_cut.xlsx", source="cut")
    assert result.counts["measurements"]["added"] == 30_150
    assert result.rows["event"].nunique() == 66
    assert len(read_measurements(catalog, where="lateral_m = 0")) == 1403
    refusal = cli("derive", "1992-landers", "--source", "cut")
    assert refusal.code == 2
    assert "no rank" in refusal.err


@pytest.mark.parametrize(
    ("file", "cells", "expected"),
    [
        (
            "fdhi_2022_header.csv",
            "eq_name=Simulated A|eq_date='2100-01-02'|u=2000|t=5|rank=Principal|"
            "vs_central_meters=1|fps_central_meters=2|recommended_net_high_for_analysis_meters=3",
            {"along_strike_km": 2, "vertical_m": 1, "lateral_m": 2, "net_m_max": 3},
        ),
        (
            "sure2_header.csv",
            "IdE=21000102|eq_name=Simulated A|Comp_rank=1|T=1|T_uc-=0.25|SS=2|T_LAO=9|NS_max=3",
            {"vertical_m": 1, "vertical_m_min": 0.75, "lateral_m": 2, "net_m_max": 3},
        ),
    ],
)
def test_real_headers_over_a_simulated_row(empty_catalog, shared_data, file, cells, expected):
    with pytest.raises(InputError, match="no rows"):
        import_files(empty_catalog, shared_data / file, source="field")
    header = (shared_data / file).read_text(encoding="utf-8").strip()
    given = dict(cell.split("=") for cell in cells.split("|"))
    load(
        empty_catalog, f"{header}\n{','.join(given.get(name, '') for name in header.split(','))}\n"
    )
    row = read_measurements(empty_catalog).iloc[0]
    assert row.filter(regex=r"(?<!across_strike)_k?m(_min|_max)?$").dropna().to_dict() == expected
    assert (row["rank"], row["date"]) == ("principal", "2100-01-02")


def test_distributed_traces_are_not_advised_to_replace_the_principal_ones(empty_catalog):
    def load_trace(number, rank):
        Path("line.csv").write_text(f"trace,vertex,lon,lat\n{number},1,20,40\n{number},2,20,41")
        settings = {"name": "Simulated", "date": "2021-03-04", "rank": rank}
        result = import_files(empty_catalog, "line.csv", source="s", settings=settings)
        return " ".join(result.warnings)

    load_trace(1, "principal")
    assert "--remove-missing" not in load_trace(2, "distributed")
    assert "keeps 1 trace" in load_trace(3, "distributed")


def _import_profile(catalog, slip_m=2, **mapping):
    text = f"name,date,along_strike_km,vertical_m,usage\nA,2020,0,1,keep\nA,2020,5,{slip_m},keep\n"
    Path("profile.csv").write_text(text)
    return import_files(catalog, "profile.csv", source="field", mapping=mapping)


def test_a_curators_edit_of_a_point_stays_until_the_file_revises_it(empty_catalog):
    _import_profile(empty_catalog)
    edit_measurements(empty_catalog, 1, {"usage": "toss"}, reason="a landslide")
    edit_measurements(empty_catalog, 2, {"vertical_m": "2.5 (2-3)"}, reason="resurveyed")
    again = _import_profile(empty_catalog)
    assert again.change_id is None
    assert any(text.startswith("Kept a curator's edit") for text in again.warnings)
    revised = _import_profile(empty_catalog, slip_m=4)
    assert any(re.match("Replaced .*measurement 2 vertical_m", text) for text in revised.warnings)
    points = read_measurements(empty_catalog)
    assert points[["usage", "vertical_m"]].to_numpy().tolist() == [["toss", 1], ["keep", 4]]
    assert points["vertical_m_max"].isna().all()
    assert not any("vertical_m" in text for text in _import_profile(empty_catalog, 5).warnings)


def test_slip_that_is_read_anew_as_another_component_is_named(empty_catalog):
    _import_profile(empty_catalog)
    warnings = _import_profile(empty_catalog, vertical_m="lateral_m").warnings
    assert any(text.startswith("Kept vertical_m, which has no column") for text in warnings)
