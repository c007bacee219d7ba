from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulated_slip import lon_lat

from rupturedb.catalog import InputError, derive_record, edit_record, import_files, read_records
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.measurements.displacement import envelope
from rupturedb.catalog.measurements.surveys import event_survey
from rupturedb.catalog.store.database import reading, select_rows

EVENT = "2100-simulated-a"
NEW = {"name": "Simulated A", "date": "2100-01-02", "magnitude": 6.5, "style": "reverse"}
PROFILE = "position_km,vertical_m\n0,0\n1,2\n2,0\n3,2\n8,0\n"


def load(catalog, table, settings=NEW, **options):
    text = table if isinstance(table, str) else table.to_csv(index=False)
    Path("slip.csv").write_text(text, encoding="utf-8")
    return import_files(catalog, "slip.csv", source="field", settings=settings, **options)


def mapped(east_km, north_km, origin=(20.0, 10.0), **columns):
    longitude, latitude = lon_lat(east_km, north_km, origin)
    return pd.DataFrame({"lon": longitude, "lat": latitude, "rank": "principal"} | columns)


def stale(catalog):
    with reading(catalog) as connection:
        return [record.message for record in stale_derived_records(connection)]


def layout(catalog):
    with reading(catalog) as connection:
        return event_survey(connection, EVENT, None).layout


def test_calingiri_gives_the_rows_of_moss_tables_4_1_4_2_and_5_1(catalog, cli, shared_data):
    for name in ("measurements", "ruptures"):
        cli("import", shared_data / f"fdhi_calingiri_{name}.csv", "--source", "fdhi")
    assert cli("derive", "1970-calingiri", "--source", "fdhi").code == 0
    (record,) = read_records(catalog, "source = 'fdhi'").to_dict("records")
    assert (record["event"], record["component"]) == ("1970-calingiri", "vertical")
    assert (round(record["ad_m"], 2), record["md_m"]) == (0.18, 0.33)
    assert (record["magnitude"], record["style"]) == (5.03, "reverse")
    with reading(catalog) as connection:
        query = "SELECT * FROM measurement_summary WHERE record_id = ?"
        (counts,) = select_rows(connection, query, record["id"])
    names = ("principal", "vertical", "lateral", "fault_normal", "net")
    assert [counts[f"n_{name}"] for name in names] == [27, 21, 6, 0, 0]
    traced = derive_record(catalog, "calingiri", method="biasi2013", dry_run=True)
    assert traced.surface_length_km == pytest.approx(3.25, rel=0.01)


def test_pleasant_valley_has_nearly_the_length_of_biasi_table_f1(catalog, shared_data):
    file, event = shared_data / "pleasant_valley_measurements.csv", "1915-pleasant-valley"
    import_files(catalog, file, source="fdhi", event=event)
    derived = derive_record(catalog, event, method="biasi2013")
    printed = read_records(catalog, f"event = '{event}' AND source = 'biasi2013-f1'").iloc[0]
    # His row is from another compilation, and its AD of 2.6 m is not reproduced: this gives 2.05.
    assert derived.surface_length_km == pytest.approx(printed["surface_length_km"], rel=0.05)
    assert derived.style == "normal"
    assert "from the earthquake's other records" in derived.notes


def test_moss_rules_of_rank_usage_range_and_scarp_height(empty_catalog):
    load(
        empty_catalog,
        """x_km,rank,usage,vertical_m,vertical_m_min,vertical_m_max,scarp_height_m,lateral_m
0,principal,keep,0,,,,
1,cumulative,check,,1,3,,
2,principal,keep,3,0,9,7,4
3,principal,keep,,,,4,
4,principal,keep,,1,,,
5,principal,keep,,,,,8
6,principal,toss,9,,,,
7,total,keep,9,,,,
8,distributed,keep,9,,,,
9,,keep,9,,,,
""",
    )
    record = derive_record(empty_catalog, EVENT)
    assert (record.ad_m, record.md_m) == ((0 + 2 + 3 + 4 + 1) / 5, 4)
    assert (record.n_principal, record.n_vertical, record.n_lateral) == (6, 5, 2)
    for caution in ("only one bound", "no rank", "scarp height of 7 m"):
        assert caution in " ".join(record.warnings)
    with reading(empty_catalog) as connection:
        (counts,) = select_rows(connection, "SELECT * FROM measurement_summary")
    assert counts["vertical_to_2d"] == 3 / 5


def test_sections_are_weighted_by_their_lengths(empty_catalog):
    # The tear runs across the main rupture, so its length is not a length along strike.
    east, north = [0, 3, 6, 9, 9, 9], [0, 0, 0, 0, 1, 4]
    sections = ["main"] * 4 + ["tear"] * 2
    load(empty_catalog, mapped(east, north, vertical_m=[1, 1, 1, 1, 4, 6], section=sections))
    assert derive_record(empty_catalog, EVENT).ad_m == pytest.approx((9 + 3 * 5) / 12, rel=1e-4)
    given_km = {"main": 10, "tear": 10}
    assert derive_record(empty_catalog, EVENT, section_km=given_km).ad_m == 3


def test_a_rupture_is_split_at_positions(empty_catalog):
    load(empty_catalog, PROFILE)
    record = derive_record(empty_catalog, EVENT, split_km=[2.5])
    assert record.ad_m == pytest.approx((2.5 * 2 / 3 + 5.5 * 1) / 8)
    with pytest.raises(InputError, match="has no vertical measurement"):
        derive_record(empty_catalog, EVENT, split_km=[4, 5])


def test_trapezoids_and_their_envelope(empty_catalog):
    load(empty_catalog, PROFILE)
    record = derive_record(empty_catalog, EVENT, method="biasi2013", envelope_km=2)
    assert (record.ad_m, record.surface_length_km) == (8 / 8, 8)
    assert record.envelope_factor == 10 / 8
    narrow = derive_record(empty_catalog, EVENT, method="biasi2013", envelope_km=1.9)
    assert (narrow.id, narrow.envelope_factor) == (record.id, 1)
    assert "--envelope-km 2" in narrow.warnings[-1]


@given(st.lists(st.floats(0, 10), min_size=2, max_size=12), st.integers(1, 12))
def test_the_envelope_is_the_highest_chord_within_the_window(slips, window):
    x, y = np.arange(len(slips)) ** 1.2, np.array(slips)
    highest = [
        max(
            np.interp(x[k], x[[i, j]], y[[i, j]])
            for i in range(k + 1)
            for j in range(k, len(x))
            if x[j] - x[i] <= window
        )
        for k in range(len(x))
    ]
    assert envelope(x, y, window) == pytest.approx(highest, abs=1e-9)


@pytest.mark.parametrize("origin", [(20.0, 10.0), (179.9, -45.0), (0.0, 70.0)])
def test_positions_along_a_straight_rupture(empty_catalog, origin):
    km = np.array([0, 1, 2, 7, 11, 12, 13, 20, 29, 30, 31, 50.0])
    load(empty_catalog, mapped(0.8 * km, -0.6 * km, origin, vertical_m=1))
    positions, length_km = layout(empty_catalog).along_strike
    assert length_km == pytest.approx(50, rel=1e-4)
    assert positions == pytest.approx(km, abs=0.005)


def test_positions_follow_a_quarter_circle(empty_catalog):
    angle = np.linspace(0, np.pi / 2, 80)
    load(empty_catalog, mapped(30 * np.sin(angle), 30 * np.cos(angle) - 20, vertical_m=1))
    positions, length_km = layout(empty_catalog).along_strike
    # The chord is 10 % shorter than the arc.
    assert length_km == pytest.approx(30 * np.pi / 2, rel=0.005)
    assert abs(positions - positions[0]) == pytest.approx(30 * angle, abs=0.2)


@pytest.mark.parametrize("columns", [{}, {"position_km": [104, 100]}], ids=["computed", "given"])
def test_traces_set_the_ends_and_make_a_profile_record_stale(empty_catalog, columns):
    load(empty_catalog, mapped([1, 5], 0, vertical_m=[1, 2], **columns))
    assert derive_record(empty_catalog, EVENT, method="biasi2013").ad_m == pytest.approx(1.5)
    load(empty_catalog, mapped([0, 8], 0, trace=1, vertex=[1, 2]))
    assert len(stale(empty_catalog)) == 1
    record = derive_record(empty_catalog, EVENT, method="biasi2013")
    assert (record.surface_length_km, record.ad_m) == pytest.approx((8, (0.5 + 6 + 3) / 8), 1e-4)


@pytest.mark.parametrize(
    ("dip_direction", "walls"),
    [(10, ["hanging-wall", "footwall"]), (190, ["footwall", "hanging-wall"]), (95, ["", ""])],
)
def test_walls_and_distances_from_the_dip_direction(empty_catalog, dip_direction, walls):
    ranks = ["principal"] * 2 + ["distributed"] * 2
    points = mapped([0, 10, 3, 6], [0, 0, 0.4, -1.5], vertical_m=1, rank=ranks)
    load(empty_catalog, points, NEW | {"dip_direction_deg": dip_direction})
    found = layout(empty_catalog)
    assert found.walls[2:].tolist() == walls
    assert found.distance_m[2:] == pytest.approx([400, 1500], abs=0.5)


def test_a_record_goes_stale_and_is_renewed_in_place(empty_catalog, cli):
    load(empty_catalog, PROFILE)
    first = derive_record(empty_catalog, EVENT, where="along_strike_km < 5")
    assert derive_record(empty_catalog, EVENT, where="along_strike_km < 5").change_id is None
    assert cli("edit", first.id, "magnitude=6.9", "--reason", "better").code == 0
    assert stale(empty_catalog) == []

    revision = load(empty_catalog, PROFILE.replace("1,2", "1,6"))
    (message,) = stale(empty_catalog)
    assert message in revision.warnings
    assert message in cli("fits").err
    assert message in cli("refit").err
    assert '--where "along_strike_km < 5"' in message
    assert "stale" in cli("check").out
    cli("undo", revision.change_id)
    assert stale(empty_catalog) == []

    load(empty_catalog, PROFILE.replace("1,2", "1,6"))
    second = derive_record(empty_catalog, EVENT, where="along_strike_km < 5")
    assert (second.id, second.action, second.ad_m) == (first.id, "updated", 2)
    assert second.magnitude == 6.9
    assert stale(empty_catalog) == []

    load(empty_catalog, PROFILE, NEW | {"magnitude": 7.1})
    assert derive_record(empty_catalog, EVENT).magnitude == 7.1


def test_a_derived_record_enters_the_fits_and_undo_takes_it_out(catalog, cli):
    fit = ("fit", "ad-m", "--where", "style LIKE 'reverse%' AND component != 'net'")
    before = cli(*fit, "--format", "json").json["n"]
    load(catalog, PROFILE)
    record = derive_record(catalog, EVENT)
    assert cli(*fit, "--format", "json").json["n"] == before + 1
    revision = load(catalog, PROFILE.replace("1,2", "1,6"))
    assert f"derived for {EVENT}, is stale" in cli(*fit).err
    assert cli("undo", revision.change_id).code == 0
    assert cli("undo", record.change_id).code == 0
    assert cli(*fit, "--format", "json").json["n"] == before


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("lon,lat,slip_m\n0,0,1\n0,0.1,2\n", {}, "no rank"),
        ("x_km,slip_m\n0,0\n1,0\n", {}, "is 0"),
        ("x_km,slip_m\n1,1\n1,2\n", {"method": "biasi2013"}, "two different places"),
        (PROFILE, {"component": "lateral"}, "no usable principal measurement of lateral"),
        (PROFILE, {"envelope_km": 2}, "--method biasi2013"),
        (PROFILE, {"method": "biasi2013", "envelope_km": 2000}, "at most the rupture's length"),
        (PROFILE, {"where": "vertical_m > 9"}, "selects none"),
        (PROFILE, {"split_km": [9]}, "between 0 and 8"),
    ],
)
def test_what_cannot_be_derived_is_refused(empty_catalog, table, options, message):
    load(empty_catalog, table)
    with pytest.raises(InputError, match=message):
        derive_record(empty_catalog, EVENT, **options)
    assert read_records(empty_catalog).empty


def test_deriving_names_the_record_that_it_may_displace(catalog):
    load(catalog, PROFILE, {"magnitude": 7.7, "magnitude_type": "Ms"}, event="1999-chi-chi")
    rival, not_mw = derive_record(catalog, "1999-chi-chi").warnings
    assert "(moss2022-4.1) has ad_m 2.6 against 0.8 here and md_m 9.8 against 2 here" in rival
    assert "not Mw" in not_mw


def test_horizontal_slip_alone_gets_a_remedy_that_works(empty_catalog):
    table = PROFILE.replace("vertical_m", "horizontal_m")
    load(empty_catalog, table)
    with pytest.raises(InputError, match=r"only horizontal_m.*COLUMN=lateral_m"):
        derive_record(empty_catalog, EVENT)
    load(empty_catalog, table, mapping={"horizontal_m": "lateral_m"})
    assert derive_record(empty_catalog, EVENT).component == "lateral"
    with pytest.raises(InputError, match="Choose lateral with --component"):
        derive_record(empty_catalog, EVENT, component="net")


def test_deriving_again_keeps_an_edit_or_has_warned_that_it_will_not(empty_catalog):
    def warns(**fields):
        result = edit_record(empty_catalog, 1, fields, reason="mapped")
        return any("overwrite the edit" in warning for warning in result.warnings)

    load(empty_catalog, PROFILE)
    derive_record(empty_catalog, EVENT)
    assert not warns(surface_length_km=12, envelope_factor=1.1)
    assert warns(notes="checked")
    again = derive_record(empty_catalog, EVENT)
    assert (again.surface_length_km, again.envelope_factor) == (12, 1.1)
    traced = derive_record(empty_catalog, EVENT, method="biasi2013", envelope_km=2)
    assert traced.surface_length_km == 8
    assert warns(surface_length_km=9)
    assert warns(envelope_factor=1.5)
    plain = derive_record(empty_catalog, EVENT)
    assert (plain.surface_length_km, plain.envelope_factor) == (None, None)
