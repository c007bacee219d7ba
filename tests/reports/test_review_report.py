"""The main job, from the papers' tables to the report."""

import hashlib
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pandas as pd
import pytest
from report_runs import Written

from rupturedb.catalog import edit_record, undo_change
from rupturedb.catalog.store.query import catalog_fingerprint
from rupturedb.hazard import load_study
from rupturedb.reports import write_report
from rupturedb.reports.blocks import Section, Table, significant
from rupturedb.reports.page.write import write_page

pytestmark = pytest.mark.xdist_group("reports")


def digests(folder):
    return {
        str(file.relative_to(folder)): hashlib.sha256(
            re.sub(rb'<time id="generated">[^<]*', b"", file.read_bytes())
        ).hexdigest()
        for file in folder.rglob("*")
        if file.is_file()
    }


def test_the_numbers_are_the_papers(bundled_report):
    numbers = bundled_report.numbers
    assert numbers["catalog"]["records"] == 340
    assert (numbers["completeness"]["complete"], numbers["completeness"]["incomplete"]) == (42, 18)
    fit = numbers["relations"]["md-m-complete"]
    assert (fit["n"], fit["slope"], fit["sigma"]) == pytest.approx((42, 0.415, 0.148), abs=5e-4)
    # With the published coefficients it is 1.509 m; the refit's median is 1.1 % higher.
    assert numbers["hazard"]["sites"][0]["design"][0]["displacement_m"] == pytest.approx(
        1.509 * 1.011, rel=0.005
    )
    assert len(pd.read_csv(bundled_report.folder / "data/records.csv")) == 340


def test_the_page_is_small_and_each_figure_is_saved_twice(bundled_report):
    assert len(bundled_report.html.encode()) < 5e6
    svgs = sorted((bundled_report.folder / "figures").glob("*.svg"))
    assert len(svgs) == bundled_report.html.count("<figure")
    assert all(svg.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for svg in svgs)


def test_the_same_inputs_give_the_same_files(bundled_report, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("RUPTUREDB_USER", "someone else")
    outcome = cli("run", "--out", "again")
    assert (outcome.code, outcome.out.strip()) == (0, str(tmp_path / "again" / "index.html"))
    assert digests(tmp_path / "again") == digests(bundled_report.folder)


def test_a_catalog_without_records_still_gives_a_hazard_report(empty_catalog, cli, tmp_path):
    text = load_study().text.replace('"md-m-complete"', '"moss2022-md-complete"')
    (tmp_path / "study.toml").write_text(text.replace("max = 7.5", "max = 8.4"), "utf-8")
    assert cli("report", "study.toml").code == 0
    summary, rest = Written(tmp_path / "report").html.split('<nav aria-label="Contents">')
    assert "0 records" in rest
    assert re.search(r"Needs attention.*8\.4", summary, re.DOTALL)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[[faults]]", "[[faults]", "study.toml"),
        ("length_km", "lenght_km", "length_km"),
        ('"md-m-complete"', '"md-m-compleet"', "md-m-complete"),
    ],
)
def test_a_bad_study_changes_nothing(cli, tmp_path, old, new, named):
    (tmp_path / "study.toml").write_text(load_study().text.replace(old, new), "utf-8")
    outcome = cli("run", "study.toml")
    assert outcome.code == 2
    assert named in outcome.err
    assert [file.name for file in tmp_path.iterdir()] == ["study.toml"]


def test_a_file_that_is_not_a_catalog_is_left_alone(cli, tmp_path):
    (tmp_path / "rupturedb.sqlite").write_text("field notes\n" * 100, "utf-8")
    outcome = cli("run")
    assert (outcome.code, "not a rupturedb catalog" in outcome.err) == (2, True)
    assert (tmp_path / "rupturedb.sqlite").read_text("utf-8") == "field notes\n" * 100


def test_a_users_own_page_is_never_overwritten(cli, tmp_path):
    (tmp_path / "index.html").write_text("mine", "utf-8")
    assert cli("run", "--out", ".").code == 2
    assert [file.read_text("utf-8") for file in tmp_path.iterdir()] == ["mine"]


def test_a_new_report_removes_the_last_ones_tables_and_nothing_else(tmp_path):
    def write(name):
        table = Table(name, "Table", pd.DataFrame({"a": [1]}))
        write_page(tmp_path / "out", "Title", [Section("key", "Title", [table])])

    write("old")
    (tmp_path / "out/data/mine.csv").write_text("a", "utf-8")
    write("../New one")
    assert {file.name for file in (tmp_path / "out/data").iterdir()} == {"mine.csv", "new-one.csv"}


def test_the_fingerprint_follows_values_not_history(catalog):
    original = catalog_fingerprint(catalog)
    edit_record(catalog, 1, {"md_m": "2.4001"}, reason="test")
    assert catalog_fingerprint(catalog) != original
    undo_change(catalog)
    assert catalog_fingerprint(catalog) == original


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.509, "1.51"), (0.9996, "1.00"), (2475.0, "2,475"), (0.00002778, "2.78e-5"), (0.0, "0")],
)
def test_significant_figures(value, text):
    assert significant(value) == text


def test_only_the_chapters_named_are_written(catalog, cli, tmp_path):
    assert cli("report", "--chapters", "Provenance, catalog").code == 0
    assert list(Written(tmp_path / "report").numbers) == ["catalog", "provenance"]


@pytest.mark.parametrize("chapters", ["hazzard", "changes", ","])
def test_a_chapter_that_cannot_be_written_changes_nothing(cli, tmp_path, chapters):
    outcome = cli("run", "--chapters", chapters)
    assert (outcome.code, "chapter" in outcome.err) == (2, True)
    assert not any(tmp_path.iterdir())


def test_progress_rises_to_the_whole_in_a_worker_thread(catalog):
    calls, style = [], dict(mpl.rcParams.find_all("font"))
    with ThreadPoolExecutor() as pool:
        options = {"chapters": ["hazard"], "progress": lambda *call: calls.append(call)}
        report = pool.submit(write_report, catalog, "report", **options).result()
    assert calls == sorted(calls) and len(set(calls)) > 5
    assert (calls[0], calls[-1]) == ((0, 100), (100, 100))
    assert report.hazard is not None and dict(mpl.rcParams.find_all("font")) == style
