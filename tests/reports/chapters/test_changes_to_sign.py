"""The change report alone: what each record displaced, and everything that moved."""

import tomllib
from pathlib import Path

import pytest
import simulated_slip as simulated

from rupturedb.catalog import (
    add_record,
    create_tag,
    edit_record,
    edit_source,
    import_files,
    merge_events,
    prefer_record,
    read_records,
    remove_records,
)
from rupturedb.catalog.store.database import copy_in_memory
from rupturedb.hazard import compute_hazard, load_study, study_from_dict
from rupturedb.regressions import fit_distribution, load_fit, refit, save_distribution
from rupturedb.reports.blocks import Table
from rupturedb.reports.chapters.contents import build_contents

CITATION = "Author, A. B., and Writer, C. (2024), A simulated resurvey"


def changes(catalog, study=None):
    study = study or load_study().with_model(scaling="moss2022-md-complete")
    copy = copy_in_memory(catalog)
    built = build_contents(copy, study, is_example=False, since="v1", chapters="changes")
    (section,) = built.sections
    return built, {block.name: block.frame for block in section.blocks if isinstance(block, Table)}


def numbers_of(tables, *names):
    numbers = tables["review-relations"].set_index("name")["number"]
    return ", ".join(numbers[numbers.index.isin(names)])


def test_each_record_has_its_citation_and_what_it_displaced(catalog):
    refit(catalog, ["md-m-all"])
    create_tag(catalog, "v1")
    Path("new.csv").write_text("name,date,Mw,style,md_m\nEl Asnam,1980-10-10,7.3,R,6.5\n", "utf-8")
    import_files(catalog, "new.csv", source="mine", citation=CITATION)
    edit_record(catalog, 48, {"md_m": 9.9}, reason="lidar")
    edit_record(catalog, 1, {"notes": "Read again"}, reason="a note")
    prefer_record(catalog, 88)
    (qir,) = read_records(catalog, "name = 'Qir'")["id"]
    remove_records(catalog, [int(qir)], reason="doubted")
    built, tables = changes(catalog)

    (added,) = tables["review-added"].itertuples()
    # The fit to best values keeps the MD that is known to be vertical.
    fits = numbers_of(tables, "md-m-all", "md-m-complete")
    assert added.citation == "Author and Writer (2024) [mine]"
    assert added.displaced == f"Displaces Moss et al. (2022) [moss2022-4.1]: MD 5 → 6.5 m ({fits})."
    fits = numbers_of(tables, "md-m-all", "md-m-complete", "md-m-crustal-reverse")
    changed = tables["review-changed"].set_index("id")
    assert changed.loc[48, "displaced"] == f"Replaces its own: MD 9.8 → 9.9 m ({fits})."
    assert "[biasi2013-f1]: magnitude 6.9 → 6.92 (R" in changed.loc[88, "displaced"]
    assert changed.loc[1, "displaced"] == "Nothing."
    left = numbers_of(tables, "md-m-all", "md-m-incomplete", "md-m-crustal-reverse")
    assert tables["review-removed"]["displaced"].tolist() == [f"Leaves {left}."]
    assert built.cards["events"]["1972-qir"]["label"] == "1972 Qir"
    assert any("out of date" in text for text in built.attention)


def test_a_merge_and_a_rank_displace_values_too(catalog):
    twin = {"name": "Simulated", "date": "2100-01-02", "style": "reverse", "magnitude": "7.3"}
    add_record(catalog, twin | {"md_m": "6.5"}, reason="a twin")
    create_tag(catalog, "v1")
    merge_events(catalog, "2100-simulated", "1980-el-asnam")
    edit_source(catalog, "wyss1979-2", {"rank": 1})
    _, tables = changes(catalog)
    (moved,) = tables["review-changed"].itertuples()
    assert "2100-simulated → 1980-el-asnam" in moved.values
    assert "[moss2022-4.1]: MD 5 → 6.5 m" in moved.displaced
    bulnay = tables["review-other-values"].set_index("event").loc["1905-bulnay", "displaced"]
    assert "to Wyss (1979) [wyss1979-2]: area 7000 → 12000 km²" in bulnay


def test_a_distribution_that_moved_has_its_coefficients(empty_catalog):
    points = simulated.measurements(3, 300, 5, length_km=10)
    for name, rows in points.groupby(points["name"] == "Simulated C"):
        rows.to_csv(f"{name}.csv", index=False)
    import_files(empty_catalog, "False.csv", source="first")
    before = fit_distribution(empty_catalog, "principal-ratios")
    save_distribution(empty_catalog, "ours", before)
    create_tag(empty_catalog, "v1")
    import_files(empty_catalog, "True.csv", source="second", citation=CITATION)
    after = fit_distribution(empty_catalog, "principal-ratios")
    _, tables = changes(empty_catalog)
    row = tables["ours-moved"].set_index("quantity").loc["shape slope (ad)"]
    expected = [fit.coefficients["shape_slope"][0] for fit in (before, after)]
    assert [row["before"], row["after"]] == pytest.approx(expected)
    (survey,) = tables["surveys-changed"].itertuples()
    assert (survey.measurements, survey.citation) == (
        "0 → 310",
        "Author and Writer (2024) [second]",
    )


def test_a_route_and_its_fractiles_move_with_the_relation_and_not_without(catalog):
    file = Path(__file__).parents[3] / "examples" / "pipeline"
    keys = tomllib.loads((file / "study.toml").read_text("utf-8"))
    keys["faults"][0]["trace"]["file"] = str(file / "fault.geojson")
    keys["sites"] = [
        {"name": "pipe", "route": {"file": str(file / "route.geojson"), "spacing_m": 200}}
    ]
    keys["model"]["scaling"] = "ad-m-crustal-normal"
    study = study_from_dict(keys)
    create_tag(catalog, "v1")
    assert {"route-changes", "fractile-changes"}.isdisjoint(changes(catalog, study)[1])
    point = load_fit(catalog, "ad-m-crustal-normal").points.iloc[-1]
    edit_record(catalog, int(point["id"]), {"ad_m": 3 * point["y"]}, reason="a trial")
    _, tables = changes(catalog, study)
    refit(catalog, ["ad-m-crustal-normal"])
    (route,) = compute_hazard(study, catalog).routes
    assert tables["route-changes"]["after_m"][:2].tolist() == pytest.approx(route.design_m)
    assert (tables["fractile-changes"]["change_percent"] > 0).any()
    assert "crosses" in " ".join(tables["design-changes-leading"]["site"])


def test_nothing_changed(catalog):
    create_tag(catalog, "v1")
    built, _ = changes(catalog)
    texts = [finding.text for finding in built.sections[0].findings]
    assert texts[1:] == ["No relation moved.", "No design value of the study moved."]
    assert built.attention == ()
