"""The change report, against fits made with NumPy from Moss et al.'s table."""

import numpy as np
import pandas as pd
import pytest
from catalog_states import outside_edit
from report_runs import HOSTILE_REASON, Written
from simulated_ruptures import import_simulated_ruptures

from rupturedb.catalog import (
    add_record,
    create_tag,
    declare_field,
    edit_event,
    edit_record,
    read_records,
    remove_records,
    settle_matches,
)
from rupturedb.hazard import compute_hazard, load_study
from rupturedb.regressions import fit_surface_rupture, list_fits, refit
from rupturedb.reports import write_report

pytestmark = pytest.mark.xdist_group("reports")


def line(points):
    magnitude, md_m = np.array(list(points.values())).T
    (slope, intercept), covariance = np.polyfit(magnitude, np.log10(md_m), 1, cov=True)
    return slope, intercept, np.sqrt(covariance[0, 0])


@pytest.fixture
def points(catalog):
    """Magnitude and MD by earthquake, before and after the changes of `changed_catalog`."""
    moss = read_records(catalog, "source = 'moss2022-4.1'")
    before = {row.event: (row.magnitude, row.md_m) for row in moss.itertuples()}
    after = before | {"simulated": (7.0, 12), "1953-torud": (6.6, 0.3)}
    del after["1972-qir"]
    return before, after


def test_each_record_is_listed_with_its_reason(change_report):
    rows = change_report.numbers["changes"]["records"]["differences"]
    assert {(row["action"], row["before"], row["after"], row["reason"]) for row in rows} == {
        ("added", None, None, HOSTILE_REASON),
        ("changed", 1.4, 0.3, "Simulated resurvey"),
        ("removed", None, None, "Simulated doubt"),
    }
    added = pd.read_csv(change_report.folder / "data/records-added.csv")
    assert added["reason"].tolist() == ["'" + HOSTILE_REASON]


def test_the_flipped_flag_is_listed(change_report):
    (flip,) = change_report.numbers["changes"]["flags"]["flipped"]
    assert (flip["event"], flip["completeness_after"]) == ("1953-torud", "incomplete")


def test_only_the_relations_that_saw_the_change_moved(change_report):
    moved = change_report.numbers["changes"]["relations"]
    assert set(moved) == {"md-m-all", "md-m-complete", "md-m-crustal-reverse", "md-m-incomplete"}


def test_the_shift_is_in_standard_errors_of_the_earlier_fit(change_report, points):
    (slope_before, _, error), (slope_after, _, _) = map(line, points)
    shifts = change_report.numbers["changes"]["relations"]["md-m-all"]["shifts"]
    (slope,) = (row for row in shifts if row["quantity"] == "slope")
    assert (slope["before"], slope["after"]) == pytest.approx((slope_before, slope_after))
    assert slope["shift_se"] == pytest.approx((slope_after - slope_before) / error)


def test_an_earthquakes_effect_is_the_fit_less_the_fit_with_it_put_back(change_report, points):
    before, after = points
    slope, intercept, _ = np.subtract(line(after), line(after | {"1972-qir": before["1972-qir"]}))
    expected = max(intercept + slope * np.array([4.7, 8.02]), key=abs)
    events = change_report.numbers["changes"]["relations"]["md-m-all"]["events"]
    assert sorted(row["action"] for row in events) == ["changed", "entered", "left"]
    (qir,) = (row for row in events if row["event"] == "1972-qir")
    assert (qir["median_shift"], qir["cause"]) == (pytest.approx(expected), "Simulated doubt")


def test_design_values_before_are_those_of_the_untouched_catalog(change_report, catalog):
    refit(catalog)
    expected_m = compute_hazard(load_study(), catalog).design_m[0]
    design = change_report.numbers["changes"]["hazard"]["design"][:2]
    assert [row["before_m"] for row in design] == pytest.approx(expected_m)
    assert all(row["after_m"] > 1.02 * row["before_m"] for row in design)


def test_stale_fits_are_renewed_for_the_report_alone_and_it_says_so(change_report, changed_catalog):
    assert list_fits(changed_catalog)["stale"].sum() == 4
    assert "out of date for md-m-all, md-m-complete, md-m-crustal-reverse" in change_report.html


def test_an_unknown_tag_is_refused(catalog, cli, tmp_path):
    outcome = cli("report", "--since", "never")
    assert (outcome.code, "never" in outcome.err) == (2, True)
    assert not (tmp_path / "report").exists()


def test_a_refitted_logistic_that_moved_is_listed(empty_catalog, cli, tmp_path):
    import_simulated_ruptures(cli, 200)
    fit_surface_rupture(empty_catalog, save="ours")
    create_tag(empty_catalog, "review")
    remove_records(empty_catalog, [1, 2, 3], reason="Simulated doubt")
    study = load_study().with_model(scaling="moss2022-md-complete", surface_rupture="ours")
    write_report(empty_catalog, "out", study=study, since="review")
    changes = Written(tmp_path / "out").numbers["changes"]
    (moved,) = changes["other_fits"]["moved"]
    assert (moved["name"], moved["n_before"], moved["n_after"]) == ("ours", 200, 197)
    assert changes["hazard"]["design"][0]["change_percent"] != 0


def test_an_outside_edit_is_shown_with_the_relations_that_it_moved(catalog):
    create_tag(catalog, "v1")
    outside_edit(
        catalog, "UPDATE record SET md_m = 2 WHERE id = 53; DELETE FROM event WHERE id = 1"
    )
    report = write_report(catalog, "report", since="v1")
    numbers = Written(report.path.parent).numbers["changes"]
    actions = [row["action"] for row in numbers["records"]["outside"]]
    assert {"changed", "removed", "dangling"} == set(actions)
    causes = [row["cause"] for row in numbers["relations"]["md-m-all"]["events"]]
    assert "edited outside rupturedb" in causes
    assert any("rupturedb adopt" in text for text in report.attention)


def test_own_fields_and_an_earthquakes_setting_are_in_the_report(catalog, tmp_path):
    declare_field(catalog, "slip_rate", unit="mm/yr")
    create_tag(catalog, "v1")
    edit_record(catalog, 48, {"slip_rate": "12"}, reason="trenched")
    edit_event(catalog, "1999-izmit", {"setting": "oceanic"}, reason="a trial")
    write_report(catalog, tmp_path / "out", since="v1")
    for name, expected in (
        ("records-changed", ["1999-chi-chi", "slip_rate", 12, "trenched"]),
        ("facts-changed", ["1999-izmit", "setting", "oceanic", "a trial"]),
    ):
        table = pd.read_csv(tmp_path / f"out/data/{name}.csv")
        assert table[["event", "field", "after", "reason"]].values.tolist() == [expected]
    assert "slip_rate (mm/yr)" in (tmp_path / "out/index.html").read_text("utf-8")


def test_the_changes_alone_name_a_doubt_until_it_is_settled(catalog):
    add_record(catalog, {"name": "Trial", "date": "2008-05-12", "Mw": 7.9}, reason="simulated")

    def attention():
        return " ".join(write_report(catalog, "out", since=1, chapters="changes").attention)

    assert "count twice in a fit: 2008-trial and 2008-wenchuan" in attention()
    settle_matches(catalog, same=False, reason="simulated")
    assert "count twice" not in attention()
