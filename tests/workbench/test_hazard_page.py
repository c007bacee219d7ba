"""The hazard of a study, following the catalog, in a browser."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from report_runs import HOSTILE_NAME
from workbench_runs import chart_series, press, serving, shown_command, tabs_of

from rupturedb.hazard import compute_hazard, load_study
from rupturedb.regressions import list_fits

pytestmark = pytest.mark.xdist_group("workbench")


def design_points(page):
    series = chart_series(page)
    return [[p["value"][0] for p in each["data"]] for each in series if each["type"] == "scatter"]


def test_the_example_follows_a_command_and_says_what_moved(open_tab, served, cli):
    page = open_tab("/hazard")
    expect(page.get_by_text("This is an example")).to_be_visible()
    before_m = compute_hazard(load_study(), served.catalog).design_m
    np.testing.assert_allclose(design_points(page), before_m)
    expect(page.locator(".design")).to_contain_text(f"{before_m[0, 1]:.2f}")

    assert cli("edit", 48, "md_m=25", "--reason", "simulated").code == 0
    expect(page.locator(".moved")).to_contain_text("6 example design displacements moved")
    expect(page.locator(".moved")).to_contain_text("Change 2 by tester")
    expect(page.get_by_text("out of date for md-m-complete.")).to_be_visible()
    assert list_fits(served.catalog).set_index("name").loc["md-m-complete", "stale"]
    shown_m = design_points(page)

    press(page, "Refit and store")
    expect(page.locator(".done")).to_contain_text("rupturedb refit md-m-complete")
    expect(page.get_by_text("out of date")).to_have_count(0)
    after_m = compute_hazard(load_study(), served.catalog).design_m
    np.testing.assert_allclose(shown_m, after_m)
    assert after_m[0, 1] > 1.02 * before_m[0, 1]
    expect(page.locator(".design")).to_contain_text(f"{after_m[0, 1]:.2f}")
    expect(page.locator(".effects-design")).to_contain_text(f"{before_m[0, 1]:.4g}")

    assert cli("drop-fit", "md-m-complete", "--reason", "simulated").code == 0
    expect(page.get_by_role("alert").filter(has_text="md-m-complete")).to_be_visible()
    expect(page.locator(".design")).to_be_hidden()


def test_a_study_of_many_sites_is_searched_and_followed(browser, fitted_file, tmp_path, cli):
    shutil.copy(fitted_file, "rupturedb.sqlite")
    head, _, rest = load_study().text.partition("[[sites]]")
    names = [HOSTILE_NAME, *(f"pier {number}" for number in range(1, 50))]
    sites = "".join(
        f"[[sites]]\nname = '''{name}'''\nx_over_l = 0.5\nvs30_m_s = 700\n"
        f'distance_m = {number**3}\nside = "hanging-wall"\n'
        for number, name in enumerate(names)
    )
    text = head + sites + rest[rest.index("[model]") : rest.index("profiles")]
    Path("study.toml").write_text(text, "utf-8")
    with serving(tmp_path, "study.toml") as served, tabs_of(browser, served) as open_tab:
        result = compute_hazard(load_study("study.toml"), served.catalog)
        page = open_tab("/hazard")
        expect(page.get_by_text("This is an example")).to_have_count(0)
        expect(page.locator(".ag-cell").first).to_have_text(HOSTILE_NAME)
        page.get_by_label("Find a site").fill("PIER 49")
        expect(page.locator(".ag-row")).to_have_count(1)
        expect(page.locator(".ag-row")).to_contain_text("not reached")
        page.get_by_label("Find a site").fill("pier 7")
        page.get_by_role("gridcell", name="pier 7").press("Enter")
        expect(page.get_by_text("pier 7: hanging wall, 343 m")).to_be_visible()
        np.testing.assert_allclose(design_points(page), result.design_m[[7]])

        with page.expect_download() as download:
            press(page, "Download the values")
        written = Path(download.value.path()).read_bytes().decode("utf-8-sig")
        assert written == cli(*shown_command(page)).out

        Path("study.toml").write_text(text.replace("[975, 2475]", "[5000]"), "utf-8")
        expect(page.get_by_role("columnheader", name="5,000 yr")).to_be_visible()
        assert page.locator("body img").count() == 0
