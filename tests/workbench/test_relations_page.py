"""Choosing, trying, saving and downloading a fit, in a browser."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from report_runs import HOSTILE_NAME
from workbench_runs import CHART, chart_series, press, shown_command

from rupturedb.catalog import add_record, read_log
from rupturedb.regressions import fit_relation, list_fits, load_fit, save_fit

pytestmark = pytest.mark.xdist_group("workbench")


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).press("Enter")
    page.get_by_role("option", name=option).first.click()
    page.keyboard.press("Escape")
    expect(page.get_by_role("listbox")).to_have_count(0)


def enter(page, label, words):
    page.get_by_label(label, exact=True).fill(words)
    page.keyboard.press("Enter")


def expect_fit(page, fit):
    expect(page.locator(".equation")).to_contain_text(fit.equation.replace(" -", " −"))
    expect(page.locator(".scatter")).to_contain_text(f"σ {fit.sigma:.3f}")


def fit_command(page):
    return shlex.split(page.locator(".fitted .command code").inner_text())[1:]


def place_of(page, x, y):
    chart_series(page)
    left, top = page.evaluate(f"{CHART}.convertToPixel({{gridIndex: 0}}, [{x}, {y}])")
    return {"x": left, "y": top}


def test_lists_and_ranges_give_the_fit_that_its_command_gives(open_tab, served, cli):
    page = open_tab("/relations")
    choose(page, "Relation", "Average displacement from length")
    choose(page, "Component", "net")
    choose(page, "Method", "huber")
    choose(page, "Style", "strike-slip")
    choose(page, "Limit another quantity", "surface_length_km")
    enter(page, "From", "20")
    enter(page, "SQL condition", "year > 1900 OR year < 1860 -- it's $HOME")
    page.get_by_text("Further options").click()
    enter(page, "Fix the slope", "2/3")
    where = "style = 'strike-slip' AND surface_length_km >= 20 AND (year > 1900 OR year < 1860)"
    options = {"where": where, "method": "huber", "slope": 2 / 3, "component": "net"}
    options["per_event"] = "best"
    fit = fit_relation(served.catalog, "ad-l", **options)
    expect_fit(page, fit)
    printed = cli(*fit_command(page), "--format", "json").json
    assert (printed["fingerprint"], printed["equation"]) == (fit.fingerprint, fit.equation)

    series = chart_series(page)
    drawn = [[p["value"] for p in each["data"]] for each in series if each["type"] == "scatter"]
    np.testing.assert_allclose(drawn[0], fit.points[["x", "y"]])
    np.testing.assert_allclose(drawn[1], fit.points[["x", "residual"]])
    x, y = np.array(series[0]["data"]).T
    np.testing.assert_allclose(y, fit.relation.median(x))
    assert any(each["name"].startswith("Wells and Coppersmith") for each in series)

    for menu, entry, suffix in (("figure", "PNG", "png"), ("table", "CSV", "csv")):
        press(page, f"Download the {menu}")
        with page.expect_download() as download:
            page.get_by_role("menuitem", name=entry).click()
        expect(page.locator(".done")).to_contain_text(f"ad-l.{suffix}")
        assert cli(*shown_command(page)).code == 0
        assert Path(f"ad-l.{suffix}").read_bytes() == Path(download.value.path()).read_bytes()

    # Another relation has no component, which is then put aside and not refused.
    choose(page, "Relation", "Magnitude from length")
    expect_fit(page, fit_relation(served.catalog, "m-l", **options | {"component": None}))


def test_an_error_stands_by_its_input_and_no_old_fit_stays(open_tab):
    page = open_tab("/relations")
    for label, typed, words in (
        ("SQL condition", "magnitde > 7", "Did you mean 'magnitude'?"),
        ("Magnitude from", "6,5", "'6,5' is not a number"),
        ("Magnitude from", "9.9", "Too few events"),
    ):
        enter(page, label, typed)
        alert = page.locator(".choices").get_by_role("alert").filter(has_text=words)
        field = page.get_by_label(label, exact=True)
        assert 0 < alert.bounding_box()["y"] - field.bounding_box()["y"] < 60
        expect(field).to_have_value(typed)
        expect(page.locator(".equation")).to_have_count(0)
        expect(page.get_by_role("button", name="Save the fit")).to_be_disabled()
        enter(page, label, "")
        expect(page.locator(".equation")).to_be_visible()


def test_a_point_is_left_out_on_trial_and_the_fit_is_saved(open_tab, served, cli):
    saved = load_fit(served.catalog, "md-m-complete")
    page = open_tab("/relations")
    page.get_by_label("Open a saved fit").fill("md-m-complete")
    page.get_by_role("option", name="md-m-complete").click()
    expect_fit(page, saved)
    page.locator("canvas").click(position=place_of(page, 7.62, 9.8))
    press(page, "Leave out on trial")
    rest = saved.points[saved.points["event"] != "1999-chi-chi"]
    slope = np.polyfit(rest["x"], np.log10(rest["y"]), 1)[0]
    expect(page.locator(".on-trial")).to_contain_text(f"slope {saved.slope:.4g} → {slope:.4g}")
    assert len(read_log(served.catalog)) == 1

    page.get_by_role("link", name="1999-chi-chi").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Chi-Chi")
    page.go_back()
    expect(page.locator(".on-trial")).to_contain_text("42 → 41")

    press(page, "Save the fit")
    expect(page.get_by_label("Name", exact=True)).to_have_value("md-m-complete")
    press(page, "Save")
    expect(page.locator(".trial")).to_contain_text("1 saved fit and 6 example design")
    assert len(read_log(served.catalog)) == 1
    enter(page, "Name", "no spaces")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("cannot name a fit")
    enter(page, "Name", "mine")
    expect(page.locator(".done")).to_contain_text("Saved as change 2. Saved the fit mine.")
    assert load_fit(served.catalog, "mine").slope == pytest.approx(slope)
    expect(page.get_by_label("Open a saved fit")).to_have_value("mine")
    expect(page.locator(".on-trial")).to_have_count(0)
    # The same recipe under the same name is no change, and any other would be refused.
    assert cli(*shown_command(page)).code == 0
    assert len(read_log(served.catalog)) == 2


def test_a_saved_fit_opens_whole_and_follows_the_catalog(open_tab, served, cli):
    options = {"by": "style", "terms": ["log(year)"], "errors": "hc3", "sigma_floor": 0.25}
    options |= {"per_event": "best", "any_magnitude": True, "seed": 3}
    fit = save_fit(served.catalog, "mine", fit_relation(served.catalog, "m-l", **options))
    page = open_tab("/relations?fit=mine")
    expect_fit(page, fit)
    assert fit_command(page) == ["fit", *fit.recipe.arguments]
    expect(page.locator(".coefficients")).to_contain_text(f"reverse: n {fit.groups['reverse'].n}")

    press(page, "Save the fit")
    page.get_by_label("Name", exact=True).fill("other")
    assert cli("edit", fit.points["id"][0], "magnitude=6.66", "--reason", "theirs").code == 0
    expect(page.locator(".fitted")).to_contain_text("out of date for mine")
    expect_fit(page, fit_relation(served.catalog, "m-l", **options))
    press(page, "Save")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("changed meanwhile")
    assert "other" not in set(list_fits(served.catalog)["name"])
    press(page, "Cancel")
    press(page, "Refit and store")
    expect(page.locator(".fitted")).not_to_contain_text("out of date")
    assert load_fit(served.catalog, "mine").fingerprint != fit.fingerprint


def test_users_text_stays_text_and_the_keyboard_reaches_a_point(open_tab, served):
    values = {"date": "2001-02-03", "magnitude": 5.0, "area_km2": 9000, "region": HOSTILE_NAME}
    add_record(served.catalog, {"name": HOSTILE_NAME, **values}, source="mine", reason="simulated")
    page = open_tab("/relations")
    page.locator("canvas").hover(position=place_of(page, 9000, 5.0))
    expect(page.locator(".nicegui-echart")).to_contain_text(HOSTILE_NAME[:30])
    page.locator(".ag-cell").first.focus()
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text(HOSTILE_NAME)
    expect(page.get_by_role("button", name="Leave out on trial")).to_be_focused()
    page.keyboard.press("Enter")
    press(page, page.locator(".on-trial button").get_attribute("aria-label"))
    expect(page.locator(".on-trial")).to_have_count(0)
    choose(page, "Region", HOSTILE_NAME)
    expect(page.locator(".fitted")).to_contain_text("Too few events: 1 usable")
    assert page.locator("body img").count() == 0
