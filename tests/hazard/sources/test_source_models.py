"""OpenSHA solutions and NRML: against plain sums over their ruptures, and when damaged."""

import csv
import json
import shutil
from pathlib import Path

import hazard_oracle as oracle
import numpy as np
import pytest
from hazard_studies import has_warning, hazard
from made_up_maps import fault_with, moved, on_plane, write_solution

from rupturedb.catalog import InputError

# Two faults that step over at the 180th meridian. The second is drawn back towards the first.
START = [179.85, -38.0]
WEST = [moved(START, 80, 8e3 * n) for n in range(5)]
EAST = [moved(moved(WEST[-1], 0, 1500), 60, 6e3 * n) for n in range(4)][::-1]
LINES = [
    [[p[0] % 360, p[1]] for p in own[n : n + 2]]
    for own in (WEST, EAST)
    for n in range(len(own) - 1)
]
ORDER = [0, 1, 2, 3, 6, 5, 4]
PATHS = [
    ORDER[first : last + 1][:: 1 - 2 * (last % 2)] for last in range(7) for first in range(last + 1)
] * 12
RANDOM = np.random.default_rng(0)
MAGNITUDES, RATES = RANDOM.uniform(5.8, 7.6, len(PATHS)), RANDOM.uniform(0, 1e-4, len(PATHS))


def solution(rakes=180, **keys):
    parents = ["West"] * 4 + ["East"] * 3
    rakes = np.broadcast_to(rakes, len(PATHS))
    write_solution("set", LINES, PATHS, MAGNITUDES, RATES, rakes, parents, DipDeg=50, Rake=180)
    return [{"source_model": "set"} | keys]


def beside(section, share, metres=0):
    first, last = np.array(LINES[section])
    return moved(first + share * (last - first), 170, metres)


def sites(*points):
    return [{"longitude": east, "latitude": north, "vs30_m_s": 700} for east, north in points]


POINTS = [beside(1, 0.3), beside(3, 0.9, 40), beside(5, 0.2), beside(4, 0.6, -700), beside(0, -0.2)]


def seen_from(point):
    return oracle.along_ruptures(on_plane(LINES, point), PATHS, np.zeros(2))


def test_strike_slip_ruptures_agree_with_a_plain_sum():
    result = hazard(solution(), sites(*POINTS), scaling=None)
    rates = RATES * oracle.wells_surface(MAGNITUDES)
    for point, found in zip(POINTS, result.annual_rate, strict=True):
        away_m, x, _ = seen_from(point)
        exact = [
            rates @ oracle.petersen_at(d, MAGNITUDES, x, away_m) for d in result.displacement_m
        ]
        assert found == pytest.approx(exact, rel=0.005)


def test_reverse_ruptures_agree_with_a_plain_sum_on_both_walls():
    points = [beside(1, 0.3), beside(2, 0.5, 60), beside(2, 0.5, -400), beside(5, 0.5, 300)]
    result = hazard(solution(90), sites(*points))
    rates = RATES * oracle.breaks_surface(MAGNITUDES)
    for point, found in zip(points, result.annual_rate, strict=True):
        away_m, x, right = seen_from(point)
        occurs, ratio = np.transpose(list(map(oracle.off_trace, MAGNITUDES, away_m, right)))
        share, exact = oracle.principal_weight(away_m), []
        for level_m in result.displacement_m:
            off = oracle.moss(level_m / ratio[:, None], MAGNITUDES, x)
            exact.append(
                rates @ (share * oracle.moss(level_m, MAGNITUDES, x) + (1 - share) * occurs * off)
            )
        assert found == pytest.approx(exact, rel=0.005)


def test_ruptures_take_their_style_from_their_rake_and_shares_name_the_faults():
    by_style = {"reverse": {"scaling": "moss2022-md-complete"}}
    faults = solution(np.where(np.arange(len(PATHS)) % 2, 50, -175), model_by_style=by_style)
    result = hazard(faults, sites(POINTS[2], moved(START, 0, 90e3)), scaling=None, details=True)
    assert [fault.style for fault in result.faults] == ["reverse-oblique", "strike-slip"]
    assert sum(fault.annual_rates.sum() for fault in result.faults) == pytest.approx(RATES.sum())
    near, far = result.to_dict()["sites"]
    shares = near["design"][1]["disaggregation"]["by_fault"]
    assert shares["East"] > 0.99 and shares["East"] + shares["West"] == pytest.approx(1)
    assert np.sum(list(near["annual_rate_by_fault"].values()), axis=0) == pytest.approx(
        near["annual_rate"], rel=1e-3
    )
    assert result.nearest_fault_names[0] == "East" and not any(far["annual_rate"])


def test_a_site_beyond_every_rupture_has_no_hazard_and_a_warning():
    result = hazard(solution(), sites(moved(START, 0, 90e3)), scaling=None, details=True)
    assert not result.annual_rate.any() and has_warning(result, "over 50 km")
    assert result.table("disaggregation").empty and result.to_dict()["component"] == "lateral"


def test_a_rupture_across_two_faults_counts_once_on_a_route():
    route = [beside(1, 0.5, -500), beside(1, 0.5, 3000), beside(5, 0.5, 9000), beside(5, 0.5, -500)]
    given = [{"route": {"coordinates": route, "spacing_m": 2e4}}]
    result = hazard(solution(), given, scaling=None, details=True)
    rows = list(result.sites.groups[0].mapped.crossings)
    seen = [seen_from((result.sites.longitude[row], result.sites.latitude[row])) for row in rows]
    exact = [
        1 - np.prod([1 - oracle.petersen(d, MAGNITUDES, x) * (r < 1) for r, x, _ in seen], axis=0)
        for d in result.displacement_m
    ]
    rates = RATES * oracle.wells_surface(MAGNITUDES)
    assert result.routes[0].annual_rate == pytest.approx(exact @ rates, rel=0.005)
    assert result.table("crossings")["fault"].unique().tolist() == ["West", "East"]


@pytest.mark.parametrize(
    ("share", "own_rate", "warned"),
    [(0.1, 1e-6, True), (0.1, 0, True), (0.5, 1e-6, False), (0.1, 1e-3, False)],
)
def test_a_crossing_just_past_the_end_of_most_ruptures_is_warned_of(share, own_rate, warned):
    paths, rates = [[0, 1], [1], [1, 2]], [3e-3, 1e-3, own_rate]
    write_solution("set", LINES[:3], paths, [7] * 3, rates, [180] * 3, ["West"] * 3, DipDeg=50)
    route = {"coordinates": [beside(2, share, -300), beside(2, share, 300)], "spacing_m": 1e3}
    result = hazard([{"source_model": "set"}], [{"route": route}], scaling=None)
    assert has_warning(result, "ends of its sections") == warned
    assert has_warning(result, "800 m from one that breaks once in 250 years") == warned


def test_a_site_near_a_simplified_trace_is_warned_of():
    assert has_warning(hazard(solution(), sites(POINTS[3]), scaling=None), "simplified")
    stated = hazard(solution(mapping_error=300), sites(POINTS[3]), scaling=None)
    assert not has_warning(stated, "simplified")


def test_a_zip_and_a_folder_saved_by_a_spreadsheet_read_the_same():
    plain = hazard(solution(), sites(POINTS[0]), scaling=None).annual_rate
    for path in Path("set").rglob("*.csv"):
        rows = path.read_text("utf-8").splitlines()
        padded = [row + ",," for row in rows] if path.stem == "indices" else [rows[0], *rows[:0:-1]]
        path.write_text("\r\n".join([*padded, ""]), "utf-8-sig")
    shutil.make_archive("model", "zip", ".", "set")
    found = hazard([{"source_model": "model.zip"}], sites(POINTS[0]), scaling=None)
    assert found.annual_rate == pytest.approx(plain)


@pytest.mark.parametrize(
    ("name", "row", "text", "message"),
    [
        ("ruptures/indices.csv", 2, "1,2,0,9", "rupture 1.*only from 0 to 6"),
        ("ruptures/indices.csv", 2, "1,3,0,1", "rupture 1.*another number"),
        ("ruptures/indices.csv", 2, "1,2,1,1", "rupture 1.*twice"),
        ("ruptures/indices.csv", 2, "1,2,0,-1", "rupture 1.*whole number"),
        ("ruptures/indices.csv", 2, "1,1," + "9" * 30, "rupture 1.*only from 0 to 6"),
        ("ruptures/indices.csv", 2, "", "rupture 1.*row missing"),
        ("ruptures/properties.csv", 3, "2,71,180", "rupture 2: its magnitude is 71"),
        ("ruptures/properties.csv", 3, "2,7,", "rupture 2: its rake"),
        ("ruptures/properties.csv", 0, "a,b,c", "one column of index"),
        ("solution/rates.csv", 3, "2,-1e-4", "rupture 2: its annual rate"),
        ("solution/rates.csv", 3, "2,NaN", "rupture 2: its annual rate"),
        ("solution/rates.csv", 3, "", "no row for rupture 2"),
        ("solution/rates.csv", 0, "Rupture Index;Annual Rate", "commas between its cells"),
        ("solution/rates.csv", 3, "2,1e-4\n2,1e-4", "rupture 2 is one too many"),
        ("ruptures/fault_sections.geojson", 0, "{", "not valid GeoJSON"),
    ],
)
def test_a_damaged_solution_names_its_file_and_entry(name, row, text, message):
    faults, path = solution(), Path("set", name)
    rows = path.read_text("utf-8").splitlines()
    rows[row] = text
    path.write_text("\n".join(rows), "utf-8")
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        hazard(faults, sites(POINTS[0]), scaling=None)


def test_what_a_source_model_cannot_do_is_refused():
    with pytest.raises(InputError, match="slip_rate_mm_yr would be ignored"):
        hazard(solution(slip_rate_mm_yr=3), sites(POINTS[0]), scaling=None)
    with pytest.raises(InputError, match="needs longitude and latitude"):
        hazard(solution(), scaling=None)
    for part in ("set/solution", "set/solution/rates.csv", "set/ruptures/fault_sections.geojson"):
        with pytest.raises(InputError, match=r"only a part of an OpenSHA solution.*which is set\."):
            hazard([{"source_model": part}], sites(POINTS[0]), scaling=None)
    Path("set/solution/rates.csv").unlink()
    with pytest.raises(InputError, match=r"has no solution/rates\.csv"):
        hazard([{"source_model": "set"}], sites(POINTS[0]), scaling=None)


PROFILE = "<profile><LineString><posList>0 {0} 0 0.05 {0} 10</posList></LineString></profile>"
KITES = "".join(
    f'<section id="s{n}"><kiteSurface>{PROFILE.format(n / 10)}{PROFILE.format(n / 10 + 0.1)}'
    "</kiteSurface></section>"
    for n in range(3)
)
MULTI = """<nrml><sourceModel investigation_time="50"><sourceGroup>
<multiFaultSource id="7" name="M">
<multiPlanesRupture probs_occur="0.8 0.2"><magnitude>7</magnitude><rake>0</rake>
<sectionIndexes indexes="s1,s0,s2"/></multiPlanesRupture></multiFaultSource>
<areaSource id="8"/></sourceGroup></sourceModel></nrml>"""
SIMPLE = """<nrml><sourceModel><simpleFaultSource id="7" name="S"><simpleFaultGeometry>
<LineString><posList>0 0 0 0.3</posList></LineString><dip>90</dip>
<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth></simpleFaultGeometry>
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio><rake>0</rake>
<arbitraryMFD><occurRates>0.01</occurRates><magnitudes>6.3</magnitudes></arbitraryMFD>
</simpleFaultSource></sourceModel></nrml>"""


def nrml(text, latitude=0.03):
    Path("m.xml").write_text(text, "utf-8")
    Path("m_sections.xml").write_text(
        f"<nrml><geometryModel>{KITES}</geometryModel></nrml>", "utf-8"
    )
    return hazard([{"source_model": "m.xml"}], sites([0, latitude]), scaling=None)


def test_a_multi_fault_rupture_has_its_poisson_rate_and_its_sections_in_order():
    result = nrml(MULTI)
    exact = (
        -np.log(0.8) / 50 * oracle.wells_surface(7) * oracle.petersen(result.displacement_m, 7, 0.1)
    )
    assert result.annual_rate[0] == pytest.approx(exact, rel=0.002)
    assert has_warning(result, "1 areaSource not read")


def test_a_simple_source_floats_by_its_own_scaling_and_aspect_ratio():
    result = nrml(SIMPLE, 0.15)
    fault_km, length_km = 33.172, np.sqrt(2 * 10 ** (-3.42 + 0.9 * 6.3))
    x = (fault_km / 2 - oracle.cells(0, fault_km - length_km, 2000)) / length_km
    chances = [
        (oracle.petersen(d, 6.3, x) * (abs(x - 0.5) < 0.5)).mean() for d in result.displacement_m
    ]
    assert result.annual_rate[0] == pytest.approx(
        0.01 * oracle.wells_surface(6.3) * np.array(chances), rel=0.005
    )


def test_the_box_of_youngs_and_coppersmith_has_its_stated_rate():
    mfd = '<YoungsCoppersmithMFD minMag="5" bValue="1" characteristicMag="7" '
    mfd += 'characteristicRate="0.005"/>'
    (fault,) = nrml(
        SIMPLE[: SIMPLE.index("<arb")] + mfd + SIMPLE[SIMPLE.index("</simpleFaultS") :]
    ).faults
    assert fault.annual_rates[fault.magnitudes > 6.75].sum() == pytest.approx(0.005)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MULTI, "s1,s0", "s9,s0", "source 7.*rupture 1: there is no section s9"),
        (MULTI, "0.8 0.2", "0.8 0.3", "source 7.*rupture 1: probs_occur"),
        (MULTI, ' investigation_time="50"', "", "source 7.*investigation_time"),
        (MULTI, "<sourceGroup>", '<sourceGroup src_interdep="mutex">', "exclude each other"),
        (SIMPLE, "0 0 0 0.3", "0 0 0", "source 7.*posList has 3"),
        (SIMPLE, "<dip>90", "<dip>120", "source 7.*dip is 120"),
        (SIMPLE, "0.01<", "0.01 0.02<", "source 7.*2 rates for 1"),
        (SIMPLE, "0.01<", "-0.01<", "source 7.*annual rate"),
        (SIMPLE, "<rake>0</rake>", "", "source 7.*no <rake>"),
        (SIMPLE, "</nrml>", "", "not valid XML"),
    ],
    ids=range(10),
)
def test_damaged_nrml_names_its_file_and_entry(text, old, new, message):
    with pytest.raises(InputError, match=rf"m\.xml.*{message}"):
        nrml(text.replace(old, new))


def test_the_alpine_fault_has_its_reference_values(shared_data):
    folder = shared_data / "fault_sources" / "nz_alpine_vernon"
    points = (169.95409, -43.49965), (171.10845, -42.91138)
    keys = {"principal": "petersen2011", "distributed": "petersen2011", "scaling": None}
    faults = [{"source_model": str(folder)}]
    result = hazard(faults, sites(*points), surface_rupture="wells1993", **keys)
    assert result.design_m[:, 1] == pytest.approx([13.48, 11.18], rel=0.001)

    def rows(name):
        return list(csv.reader((folder / name).read_text("utf-8").splitlines()))[1:]

    features = json.loads((folder / "ruptures/fault_sections.geojson").read_text("utf-8"))[
        "features"
    ]
    lines = on_plane([feature["geometry"]["coordinates"] for feature in features], points[1])
    paths = [list(map(int, row[2:])) for row in rows("ruptures/indices.csv")]
    magnitudes, rates = (
        np.array(rows(name), float)[:, 1]
        for name in ("ruptures/properties.csv", "solution/rates.csv")
    )
    away_m, x, _ = oracle.along_ruptures(lines, paths, np.zeros(2))
    rates *= oracle.wells_surface(magnitudes)
    exact = [rates @ oracle.petersen_at(d, magnitudes, x, away_m) for d in result.displacement_m]
    assert result.annual_rate[1] == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    ("name", "point", "annual_rate"),
    [
        ("slip_rate_solution.zip", (-117.325, 34.1013), None),
        ("u3_ssaf_simple_sol.zip", (-116.24629, 33.78825), None),
        ("nrml/simple_fault.xml", (1.55, 0), 10 ** (4.2 - 0.9 * 6.5) - 10 ** (4.2 - 0.9 * 7)),
        ("nrml/characteristic_fault.xml", (-0.6, -2.3), 0.004),
        (
            "nrml/multifault_ruptures_0.xml",
            (0, 0.15),
            -np.log([0.98, 0.96, 0.95, 0.96, 0.97]).sum(),
        ),
    ],
)
def test_published_files_give_their_own_rates(shared_data, catalog, name, point, annual_rate):
    path = shared_data / "fault_sources" / name
    if annual_rate is None:
        shutil.unpack_archive(path, "own")
        annual_rate = np.loadtxt("own/solution/rates.csv", delimiter=",", skiprows=1)[:, 1].sum()
    result = hazard([{"source_model": str(path)}], sites(point), scaling=None, catalog=catalog)
    assert sum(fault.annual_rates.sum() for fault in result.faults) == pytest.approx(annual_rate)
    assert result.sites.nearest.distance_m[0] < 1 and 0 < result.annual_rate[0, 0] < annual_rate


@pytest.mark.parametrize(
    ("name", "where", "expected"),
    [
        ("nshm_pnw_test_traces.geojson", {"FaultID": 2503}, ("normal", 50, 315, 15, None)),
        ("crescent_cfm_crustal_traces.kml", {"id": 2503}, ("normal", 50, 315, 15, None)),
        ("crescent_cfm_crustal_traces.gpkg", {"nshm_id": 2503}, ("normal", 50, 315, 15, None)),
        ("ne_asia_test_faults.geojson", {"ogc_fid": 91}, ("reverse", 40, 45, None, 0.25)),
        (
            "gem_shapefile/central_am_caribbean_faults.shp",
            {"ogc_fid": 1},
            ("strike-slip", 75, 180, None, 6),
        ),
    ],
)
def test_the_attribute_names_of_fault_databases_are_known(shared_data, name, where, expected):
    fault = fault_with({"file": str(shared_data / "fault_sources" / name), "where": where})
    keys = ("style", "dip_deg", "dip_direction", "depth_km", "slip_rate_mm_yr")
    assert tuple(map(fault.get, keys)) == expected
