"""A `run` keeps its report only if nothing at all has changed."""

import json
import math
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from made_up_maps import line_feature, write_features, write_solution

import rupturedb.catalog
from rupturedb.catalog import (
    acknowledge_findings,
    check_catalog,
    create_tag,
    edit_record,
    undo_change,
)
from rupturedb.catalog.common import cache
from rupturedb.hazard import load_study
from rupturedb.hazard.branches.prepare import prepare
from rupturedb.hazard.study.named_files import files_of_study
from rupturedb.regressions import fit_relation, save_fit
from rupturedb.reports import run, write_report
from rupturedb.reports.page import unchanged

LINE = [[0.0, 0.0], [0.0, 0.3]]
FAULT = """style = "strike-slip"
floating = false
magnitudes = { model = "listed", values = [7], annual_rates = [0.01] }"""
SITE = "longitude = 0\nlatitude = 0.1"


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


def kept(study=None, chapters="provenance"):
    return run(study, chapters=chapters).kept


def is_noticed(*arguments):
    """Whether the next run writes the report anew, and the one after keeps it."""
    return [kept(*arguments), kept(*arguments)] == [False, True]


def provenance():
    return json.loads(Path("report/results.json").read_text("utf-8"))["provenance"]


def edit_unseen(file, old, new):
    """Change a file, but neither its size nor its time."""
    content, before = Path(file).read_bytes(), Path(file).stat()
    assert old in content and len(old) == len(new)
    Path(file).write_bytes(content.replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def write_study(fault, site=SITE):
    Path("study.toml").write_text(f"[[faults]]\n{fault}\n[[sites]]\n{site}\n", "utf-8")
    return "study.toml"


def outside(sql):
    with closing(sqlite3.connect("rupturedb.sqlite")) as other, other:
        assert other.execute(sql).rowcount


def test_every_kind_of_change_to_the_catalog_is_noticed(catalog, empty_file):
    outside("DELETE FROM fit WHERE name != 'md-m-all'")
    finding = check_catalog(catalog)["id"].iloc[0]
    changes = {
        "none yet": lambda: None,
        "edit": lambda: edit_record(catalog, 1, {"md_m": "2.5"}, reason="Simulated"),
        "undo": lambda: undo_change(catalog),
        "tag": lambda: create_tag(catalog, "review"),
        "saved fit": lambda: save_fit(catalog, "mine", fit_relation(catalog, "ad-m")),
        "acknowledged": lambda: acknowledge_findings(catalog, finding, reason="Simulated"),
        "outside": lambda: outside("UPDATE record SET md_m = 2.6 WHERE id = 1"),
        "outside, no number": lambda: outside("UPDATE source SET citation = citation || '.'"),
        "replaced": lambda: shutil.copy(empty_file, catalog.path),
        "deleted": catalog.path.unlink,
    }
    for name, change in changes.items():
        change()
        assert is_noticed(), name


def test_an_edit_that_is_still_in_the_write_ahead_log_is_noticed(empty_catalog):
    with closing(sqlite3.connect("rupturedb.sqlite", isolation_level=None)) as other:
        other.execute("PRAGMA journal_mode = WAL")
        other.execute("CREATE TABLE notes (text)")
        assert is_noticed()
        other.execute("INSERT INTO notes VALUES ('a')")
        assert is_noticed()


def test_a_fit_that_reads_the_clock_is_never_kept(catalog):
    outside("DELETE FROM fit")
    save_fit(catalog, "past", fit_relation(catalog, "ad-m", where="date < date('now')"))
    assert not any([kept(), kept()])


def test_a_kept_run_gives_what_the_full_one_did_and_a_moved_trace_moves_it(empty_catalog, cli):
    write_features("fault.geojson", line_feature(LINE))
    study = write_study('trace = { file = "fault.geojson" }\n' + FAULT.replace("[7]", "[8.4]"))
    full, again = (cli("run", study, "--chapters", "hazard") for _ in range(2))
    assert "Warning" in full.err and "Nothing has changed" not in full.err
    assert (again.code, again.out) == (0, full.out)
    assert [line for line in again.err.splitlines() if "Nothing has" not in line] == [
        line for line in full.err.splitlines() if "% done" not in line
    ]
    written, same = (
        run(study, chapters="hazard", out=out) for out in ("elsewhere", Path("report"))
    )
    assert same.kept and same.attention == written.attention
    np.testing.assert_equal(same.hazard.to_dict(), written.hazard.to_dict())

    numbers = Path("report/results.json").read_bytes()
    edit_unseen("fault.geojson", b"0.3", b"0.9")
    assert not kept(study, "hazard") and Path("report/results.json").read_bytes() != numbers


def geojson_with_sites():
    write_features("fault.geojson", line_feature(LINE))
    write_features("route.geojson", line_feature([[-0.01, 0.1], [0.01, 0.1]]))
    Path("sites.csv").write_text("name,longitude,latitude\nA,0,0.1\n", "utf-8")
    sites = 'file = "sites.csv"\n[[sites]]\nroute = { file = "route.geojson", spacing_m = 500 }'
    return write_study('trace = { file = "fault.geojson" }\n' + FAULT, sites)


def gis_file(name):
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    Path("gis").mkdir()
    geometry = np.array([shapely.LineString(LINE).wkb], dtype=object)
    pyogrio.raw.write(
        f"gis/{name}",
        geometry,
        [np.array(["A"], dtype=object)],
        ["name"],
        geometry_type="LineString",
        crs="EPSG:4326",
    )
    return write_study(f"trace = {{ file = 'gis\\{name}' }}\n{FAULT}")


def solution(zipped):
    write_solution("set", [LINE], [[0]], [7.0], [0.01], [180], ["A"], DipDeg=90, Rake=180)
    name = Path(shutil.make_archive("set", "zip", "set")).name if zipped else "set"
    return write_study(f'source_model = "{name}"')


def nrml_with_sections():
    edge = "<profile><LineString><posList>0 {0} 0 0 {0} 12</posList></LineString></profile>"
    Path("all_sections.xml").write_text(
        f'<nrml><geometryModel><section id="s" name="S"><kiteSurface>{edge.format(0)}'
        f"{edge.format(0.3)}</kiteSurface></section></geometryModel></nrml>"
    )
    Path("model.xml").write_text(
        '<nrml><sourceModel investigation_time="50"><multiFaultSource id="1" name="M">'
        '<multiPlanesRupture probs_occur="0.8 0.2"><magnitude>7</magnitude><rake>0</rake>'
        '<sectionIndexes indexes="s"/></multiPlanesRupture></multiFaultSource></sourceModel></nrml>'
    )
    return write_study('source_model = ["model.xml"]')


STUDIES = {
    "geojson": (geojson_with_sites, 4),
    "shapefile": (lambda: gis_file("fault.shp"), 6),
    "geopackage": (lambda: gis_file("fault.gpkg"), 2),
    "folder": (lambda: solution(zipped=False), 5),
    "zip": (lambda: solution(zipped=True), 2),
    "nrml": (nrml_with_sections, 3),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_one_byte_of_any_file_that_a_study_reads_is_noticed(kind, monkeypatch, tmp_path):
    write, files_read = STUDIES[kind]
    study, opened = write(), set()
    with monkeypatch.context() as patch:
        # Every reader tries its file in this way first.
        patch.setattr(
            Path, "open", lambda f, *a, _open=Path.open, **k: opened.add(f) or _open(f, *a, **k)
        )
        prepare(load_study(study), None, allow_stale=False, profiles=False)
    opened = {file for file in opened if not file.is_absolute()}
    assert len(opened) == files_read

    before = unchanged.inputs_digest(study, None)
    for file in opened:
        content = file.read_bytes()
        other = content[:-1] + (b" " if content[-1:] != b" " else b"\n")
        edit_unseen(file, content, other)
        assert unchanged.inputs_digest(study, None) not in (before, None), file
        edit_unseen(file, other, content)
    assert unchanged.inputs_digest(study, None) == before


@pytest.mark.parametrize(
    ("kind", "companion"),
    [
        ("shapefile", "gis/fault.CPG"),
        ("geopackage", "gis/fault.gpkg-wal"),
        ("nrml", "model_sections.xml"),
    ],
)
def test_a_companion_file_that_appears_is_noticed(kind, companion):
    study = STUDIES[kind][0]()
    before = unchanged.inputs_digest(study, None)
    Path("gis" if kind != "nrml" else ".", "unrelated.txt").touch()
    assert unchanged.inputs_digest(study, None) == before
    Path(companion).touch()
    assert unchanged.inputs_digest(study, None) != before


def test_text_that_is_no_file_name_does_no_harm():
    Path("study.toml").write_text(f'a = ["~5 m", "{"x" * 5000}", "\\u0000", "", "."]', "utf-8")
    assert files_of_study(Path("study.toml")) == [Path("study.toml")]


def test_the_study_the_options_and_the_reports_own_files_count(empty_catalog):
    study = geojson_with_sites()
    assert is_noticed(study)
    before = provenance()["study_sha256"]
    edit_unseen(study, b"[7]", b"[6]")
    assert is_noticed(study) and provenance()["study_sha256"] != before
    assert is_noticed(shutil.copy(study, "other.toml")) and provenance()["study"] == "other.toml"
    assert is_noticed(study, "provenance,completeness") and is_noticed(study)
    assert not kept(load_study(study)) and not kept(load_study(study))
    assert not run(study, chapters="provenance", db="other.sqlite").kept and is_noticed(study)

    create_tag(empty_catalog, "review")
    assert is_noticed(study)
    write_report(empty_catalog, "report", study=study, since="review", chapters="changes")
    assert is_noticed(study)
    for file in [file for file in Path("report").rglob("[!.]*") if file.is_file()]:
        file.unlink()
        assert is_noticed(study) and file.exists()
    edit_unseen("report/index.html", b"<main", b"<MAIN")
    assert is_noticed(study)
    Path("report/mine.txt").touch()
    assert kept(study)


def test_a_file_that_is_saved_during_a_run_is_not_trusted(empty_catalog):
    study = geojson_with_sites()
    text = Path(study).read_text("utf-8")

    def save(done, _total):
        if done == 100:
            Path(study).write_text(text + "\n", "utf-8")

    run(study, chapters="provenance", progress=save)
    Path(study).write_text(text, "utf-8")
    assert is_noticed(study)


def test_the_version_the_source_the_data_and_the_libraries_count(empty_catalog, monkeypatch):
    copy = shutil.copytree(Path(rupturedb.catalog.__file__).parent, Path("source").resolve())
    monkeypatch.setattr(rupturedb.catalog, "__path__", [str(copy)])
    # This process is older than that source, so it may be running something else.
    assert not any([kept(), kept()])
    monkeypatch.setattr(cache, "LOADED_AT_S", math.inf)
    assert is_noticed()
    edit_unseen(copy / "create.py", b"def ", b"DEF ")
    assert is_noticed()
    edit_unseen(copy / "bundled/errata.csv", b"1", b"2")
    assert is_noticed()
    for name in ("rupturedb", "matplotlib"):
        metadata = Path(name, f"{name}-99.dist-info", "METADATA")
        metadata.parent.mkdir(parents=True)
        metadata.write_text(f"Name: {name}\nVersion: 98\n", "utf-8")
        monkeypatch.syspath_prepend(name)
        assert is_noticed()
        edit_unseen(metadata, b"98", b"99")
        assert is_noticed()


def test_a_damaged_or_unwritable_note_costs_only_a_full_run(empty_catalog, monkeypatch):
    assert is_noticed()
    (note,) = Path(os.environ["XDG_CACHE_HOME"]).rglob("*.json")
    for text in ("", "[]", "{}"):
        note.write_text(text, "utf-8")
        assert is_noticed()
    monkeypatch.setenv("XDG_CACHE_HOME", str(note))
    assert not any([kept(), kept()])


def test_a_kept_run_loads_no_slow_library(empty_catalog):
    program = (
        "import sys; from rupturedb.reports import run; "
        "print(run('study.toml', chapters='provenance', return_hazard=False).kept, "
        "{'numpy', 'pandas', 'sqlalchemy', 'matplotlib'} & set(sys.modules))"
    )
    geojson_with_sites()
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "True set()\n"
