import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_maps import moved, write_solution

from rupturedb.catalog import open_catalog
from rupturedb.hazard import compute_hazard, load_study, read_traces, study_from_dict
from rupturedb.hazard.results.files import write_site_files
from rupturedb.reports.blocks import Notice, Paragraph, Plot, Table
from rupturedb.reports.chapters.hazard.answers import hazard_section
from rupturedb.reports.figures.style import figure_style
from rupturedb.reports.page.write import write_page

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def pipeline():
    return compute_hazard(load_study(EXAMPLES / "pipeline" / "study.toml"))


def section_of(result):
    with figure_style():
        return hazard_section(result)


def blocks(section, kind):
    return {block.name: block for block in section.blocks if isinstance(block, kind)}


def mapped_study(sites, name="Simulated A", rate=1e-3, **output):
    magnitudes = {"model": "listed", "values": [7], "annual_rates": [rate]}
    fault = {"name": name, "style": "strike-slip", "magnitudes": magnitudes, "floating": False}
    fault["trace"] = [[179.9, -38], [-179.9, -38]]
    return study_from_dict({"faults": [fault], "sites": sites, "output": output})


def test_the_papers_example_is_the_bundled_one():
    assert (EXAMPLES / "moss2022.toml").read_text("utf-8") == load_study().text


def test_the_papers_example_sets_appendix_c_beside_the_equation():
    study = load_study(EXAMPLES / "moss2022.toml").with_model(scaling="moss2022-md-complete")
    section = section_of(compute_hazard(study))
    table, sentence = section.findings
    methods = blocks(section, Table)["methods"].frame
    ours, appendix_c = (
        table.frame["displacement_m_975yr"].tolist(),
        methods["appendix_c_m"].tolist()[::2],
    )
    assert ours == pytest.approx([1.509, 0.570, 0.191], rel=5e-3)
    assert (
        appendix_c[:2] == pytest.approx([0.713, 0.264], rel=5e-3) and appendix_c[2] == "not reached"
    )
    assert "the equation gives 1.51 m and Appendix C 0.71" in sentence.text
    assert methods["without_the_distance_term_m"].tolist()[4:] == pytest.approx(
        [0.391, 0.616], 5e-3
    )
    assert len(blocks(section, Plot)) == 5
    assert section.numbers["sites"][0]["design"][0]["displacement_m"] == ours[0]


def test_a_study_by_appendix_c_is_told_so():
    study = load_study().with_model(scaling="moss2022-md-complete", procedure="appendix-c")
    section = section_of(compute_hazard(study))
    assert re.search(
        "gives 1.51 m and Appendix C 0.71.*follow Appendix C", section.findings[1].text
    )
    assert "not for design" in section.attention[0]


def test_the_logic_tree_example(bundled_file):
    result = compute_hazard(load_study(EXAMPLES / "logic_tree.toml"), open_catalog(bundled_file))
    section = section_of(result)
    assert {"hazard-fractiles", "hazard-tornado"} <= set(blocks(section, Plot))
    tables = blocks(section, Table)
    first = tables["design"].frame.iloc[0]
    assert first["p5_m"] < first["p16_m"] < first["displacement_m"] < first["p95_m"]
    assert {"md-m-complete", "md-m-incomplete"} <= set(tables["hazard-relations"].frame["name"])
    assert [b.text for b in section.blocks if isinstance(b, Notice)] == list(result.warnings)


def test_the_pipeline_example_leads_with_its_crossing(pipeline):
    section = section_of(pipeline)
    first = section.findings[0].frame.iloc[0]
    assert "crosses Fictional fault" in first["name"] and "on the trace" in first["position"]
    assert {"hazard-map", "hazard-route-pipeline"} <= set(blocks(section, Plot))
    assert len(blocks(section, Table)["sites"].frame) == len(pipeline.sites) > 10_000
    assert len(section.numbers["sites"]) < 10
    assert not pipeline.warnings


def test_the_site_files_hold_the_result(pipeline):
    table_path, points_path, faults_path = write_site_files(pipeline, "out")
    table = pd.read_csv(table_path, low_memory=False)
    np.testing.assert_allclose(table["displacement_m_10000yr"], pipeline.design_m[:, 1])
    assert table["note"].notna().tolist() == np.isnan(pipeline.design_m).any(axis=1).tolist()
    sides = table.set_index("name")["side"]
    assert (sides["West valve"], sides["East valve"]) == ("footwall", "hanging-wall")
    features = json.loads(points_path.read_text("utf-8"), parse_constant=pytest.fail)["features"]
    valve = features[table["name"].tolist().index("East valve")]
    assert valve["geometry"]["coordinates"] == [-29.996, -35.0149]
    assert valve["properties"]["displacement_m_2475yr"] is None
    assert read_traces(faults_path)[0].length_km == pipeline.study.faults[0].trace.length_km


def test_the_study_in_the_geometry_page_runs():
    page = (ROOT / "docs" / "methods" / "hazard.md").read_text("utf-8")
    study = study_from_dict(tomllib.loads(re.search("```toml(.*?)```", page, re.S)[1]))
    assert compute_hazard(study).sites.nearest.hanging_wall.tolist() == [True]


def test_users_names_stay_text():
    name = "=1+1 <script>x</script> $x^$"
    site = {"name": name, "longitude": 180, "latitude": -38}
    result = compute_hazard(mapped_study([site], name=name))
    page = write_page(Path("out"), "t", [section_of(result)]).read_text("utf-8")
    assert "<script>x" not in page and "&lt;script&gt;x" in page
    table, points, _ = write_site_files(result, "out")
    assert table.read_text("utf-8").splitlines()[1].startswith("'=1+1")
    assert json.loads(points.read_text("utf-8"))["features"][0]["properties"]["name"] == name


@pytest.mark.parametrize("rate", [0, 1e-6])
def test_a_study_that_reaches_no_return_period_says_so(rate):
    longitude, latitude = moved([-179.95, -38], 0, 400)
    sites = [{"name": "a", "longitude": longitude, "latitude": latitude}]
    section = section_of(compute_hazard(mapped_study(sites, rate=rate, profiles=["a"])))
    assert section.findings[0].frame["displacement_m_2475yr"].tolist() == ["not reached"]
    assert blocks(section, Table)["design"].frame["note"].str.startswith("not reached").all()
    assert set(blocks(section, Plot)) <= {"hazard-curves", "hazard-map"}


def test_the_report_has_the_crossings_and_the_geojson_of_the_sites(pipeline):
    section = section_of(pipeline)
    assert blocks(section, Table)["crossings"].frame["axial_sense"].tolist() == ["tension"] * 2
    write_page(Path("report"), "A", [section])
    for path in write_site_files(pipeline, "out")[1:]:
        assert Path("report/data", path.name).read_bytes() == path.read_bytes()
    write_page(Path("report"), "A", [])
    assert not list(Path("report").rglob("*.geojson"))


def test_the_first_screen_says_when_a_design_value_is_only_part_of_the_slip(pipeline):
    top = pipeline.table("crossings").iloc[-1]
    (said,) = (b.text for b in section_of(pipeline).findings if isinstance(b, Paragraph))
    assert "is the vertical component alone" in said
    net_m = float(re.search(r"whole slip is ([\d.]+)", said)[1])
    assert net_m == pytest.approx(top.displacement_m / np.sin(np.radians(top.dip_deg)), rel=0.03)


def test_a_crossing_that_is_not_reached_says_so_without_a_column_of_notes():
    route = {"coordinates": [[179.95, -38.01], [179.95, -37.99]], "spacing_m": 1e4}
    result = compute_hazard(mapped_study([{"route": route}], rate=1e-6))
    table = blocks(section_of(result), Table)["crossings"]
    assert table.frame["net"].tolist() == ["not reached"] * 2 and "note" not in table.columns
    assert table.frame["net_m"].isna().all()


def test_the_first_screen_has_the_value_of_a_route_that_crosses_twice():
    points = [[179.95, -38.01], [179.97, -37.99], [179.99, -38.01]]
    result = compute_hazard(mapped_study([{"route": {"coordinates": points, "spacing_m": 1e4}}]))
    (said,) = (b.text for b in section_of(result).findings if isinstance(b, Paragraph))
    route_m = float(re.search(r"2 crossings.* 2,475 yr is ([\d.]+)", said)[1])
    assert route_m == pytest.approx(result.routes[0].design_m[1], rel=0.01)
    assert route_m > 1.1 * np.nanmax(result.design_m)


def test_the_report_lists_sections_and_the_faults_of_a_source_model():
    lines = [[[0, 0], [0, 0.1]], [[0, 0.1], [0, 0.2]]]
    write_solution("set", lines, [[0], [0, 1]], [6.5, 7], [0.01, 0.002], [0, 0], "AB")
    magnitudes = {"model": "listed", "values": [6.5], "annual_rates": [1e-3]}
    trace = {"file": "set/ruptures/fault_sections.geojson", "join": True}
    joined = {"trace": trace, "rake_deg": 0, "width_km": 12, "magnitudes": magnitudes}
    sites = [{"longitude": 0, "latitude": 0.15}]
    study = study_from_dict({"faults": [{"source_model": "set"}, joined], "sites": sites})
    tables = blocks(section_of(compute_hazard(study)), Table)
    assert tables["sections"].frame["to_km"].tolist() == pytest.approx([11.06, 22.11], abs=0.01)
    assert tables["model-faults"].frame["annual_rate"].tolist() == pytest.approx([0.012, 0.002])
