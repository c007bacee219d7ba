from pathlib import Path

import numpy as np
import pytest
from made_up_maps import WGS84, moved, trace_of
from pydantic import ValidationError

from rupturedb.catalog import InputError
from rupturedb.hazard.geometry.trace import locate
from rupturedb.hazard.sites.mapped import mapped_sites
from rupturedb.hazard.study.lines import SiteGeometry

TRACE = trace_of([[20.0, 40.0], [20.0, 40.2]], name="Simulated A", dip_direction="E")
CROSSING = [20.0, 40.1]


def sites(trace=TRACE, **keys):
    return mapped_sites(SiteGeometry(**keys), None, [trace], Path())


def site_file(text, encoding="utf-8", **keys):
    Path("sites.csv").write_text(text, encoding)
    return sites(file="sites.csv", **keys)


def test_a_route_has_its_ends_even_steps_and_the_exact_crossing():
    ends = [moved(CROSSING, 240, 1234), moved(CROSSING, 60, 866)]
    route = sites(route={"coordinates": [ends[0], CROSSING, ends[1]], "spacing_m": 500})
    assert route.chainage_km == pytest.approx([0, 0.5, 1, 1.234, 1.5, 2, 2.1], abs=1e-4)
    assert route.crossings == (3,)
    assert route.names[3] == "route km 1.234 (crosses Simulated A)"
    found = locate(TRACE, route.longitude, route.latitude)
    assert found.distance_m[3] < 0.01
    assert (found.distance_m < 54).tolist() == [index == 3 for index in range(7)]


def test_a_route_that_crosses_twice_between_steps_has_both_crossings():
    route = sites(
        route={"coordinates": [[19.99, 40.1], [20.01, 40.11], [19.99, 40.12]], "spacing_m": 1e4}
    )
    assert route.latitude[list(route.crossings)] == pytest.approx([40.105, 40.115], abs=1e-6)


def test_the_parts_of_a_route_are_joined_or_refused():
    west, middle, east = [19.99, 40.1], [20.005, 40.1], [20.01, 40.1]
    whole, joined = sites(route=[west, middle, east]), sites(route=[[west, middle], [east, middle]])
    assert joined.longitude == pytest.approx(whole.longitude, abs=1e-8)
    with pytest.raises(InputError, match="do not join"):
        sites(route=[[west, middle], [east, [20.02, 40.1]]])


def test_a_grid_has_its_spacing_and_may_span_the_180th_meridian():
    box = {"west": 179.99, "east": -179.99, "south": -38.01, "north": -37.99}
    grid = sites(trace_of([[179.9, -38], [-179.9, -38]]), grid=box | {"spacing_m": 200})
    assert grid.grid_shape == (12, 9) and len(grid) == 108
    longitude, latitude = grid.longitude.reshape(12, 9), grid.latitude.reshape(12, 9)
    eastward = WGS84.inv(longitude[:, 1:], latitude[:, 1:], longitude[:, :-1], latitude[:, :-1])
    northward = WGS84.inv(longitude[1:], latitude[1:], longitude[:-1], latitude[:-1])
    assert eastward[2] == pytest.approx(200, abs=0.1) and northward[2] == pytest.approx(
        200, abs=0.1
    )
    assert np.abs(longitude).max() <= 180


def test_a_grid_with_a_margin_surrounds_the_trace():
    grid = sites(grid={"margin_m": 1000, "spacing_m": 500})
    assert grid.grid_shape == (49, 5)
    assert locate(TRACE, grid.longitude, grid.latitude).distance_m[0] == pytest.approx(1415, abs=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"longitude": 40.1, "latitude": 20.01}, "swapped"),
        ({"longitude": -20.01, "latitude": 40.1}, "longitude has the wrong sign"),
        ({"longitude": 20.01, "latitude": -40.1}, "latitude has the wrong sign"),
        ({"route": [[40.1, 19.99], [40.1, 20.01]]}, "swapped"),
        ({"route": {"coordinates": [[18, 40], [22, 40]], "spacing_m": 1}}, "limit of 250,000"),
        ({"grid": {"margin_m": 50_000, "spacing_m": 1}}, "limit is 250,000"),
        ({"grid": {"west": 21, "east": 20, "south": 40, "north": 41, "spacing_m": 1e4}}, "swapped"),
    ],
)
def test_misplaced_or_too_many_sites_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        sites(**keys)


def test_a_grid_that_can_miss_the_trace_is_warned_about():
    grid = {"margin_m": 1000, "spacing_m": 500}
    assert "only a band 108 m wide" in sites(grid=grid).warnings[0]
    assert not sites(grid=grid, footprint_m=500).warnings


def test_a_far_site_is_warned_about():
    assert "over 50 km from every trace" in sites(longitude=22, latitude=40).warnings[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"longitude": 20},
        {"longitude": 34, "latitude": -118},
        {"longitude": 20, "latitude": 40, "file": "sites.csv"},
        {"grid": {"west": 20, "spacing_m": 100}},
        {"route": {"coordinates": [], "spacing_m": 0}},
    ],
)
def test_contradictory_keys_are_refused(keys):
    with pytest.raises(ValidationError):
        SiteGeometry(**keys)


def test_a_site_file_as_a_spreadsheet_saves_it():
    text = "Pier sites\n\nSite;LAT;Lon;Vs30 (m/s);Footprint (m);Owner\nPont É;40,1;20,01;760;;x\n"
    found = site_file(text + ";40,15;19,99;;12,5;y\n", "utf-16", footprint_m=30)
    assert found.names == ("Pont É", "sites row 5")
    assert found.longitude.tolist() == [20.01, 19.99] and found.latitude.tolist() == [40.1, 40.15]
    assert found.footprint_m.tolist() == [30, 12.5]
    assert found.vs30_m_s[0] == 760 and np.isnan(found.vs30_m_s[1])
    assert "Owner" in found.warnings[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lon\na,20\n", "no latitude column"),
        ("name,lon,lat\na,20,40.1\nb,20,\n", "row 3"),
        ("name,lon,lat\na,20,40.1\nb,20,north\n", "row 3"),
        ("name,lon,lat\na,20,40.1\nb,40.1,20\n", "'b'.*swapped"),
        ("name,lon,lat\na,34,-118\n", "row 2.*swapped"),
        ("lon,lat,vs30\n20,40.1,-5\n", "row 2"),
        ("lon,longitude,lat\n20,20.1,40.1\n", "would fill longitude"),
    ],
)
def test_a_bad_site_file_names_its_row(text, message):
    with pytest.raises(InputError, match=message):
        site_file(text)


def test_a_route_in_a_spreadsheet_is_told_what_to_give_instead():
    Path("route.csv").write_text("longitude,latitude\n19.99,40.1\n20.01,40.1\n", "utf-8")
    with pytest.raises(InputError, match=r"route\.csv is a table.*coordinates = "):
        sites(route="route.csv")
