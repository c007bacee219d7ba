"""Working through the findings, the history and the change report, in a browser."""

from pathlib import Path

import pytest
from catalog_states import outside_edit
from playwright.sync_api import expect
from workbench_runs import press

from rupturedb.catalog import add_record, check_catalog, read_matches, read_records, read_tags
from rupturedb.regressions import list_fits

pytestmark = pytest.mark.xdist_group("workbench")


def open_findings(catalog):
    return (check_catalog(catalog)["status"] == "open").sum()


def test_findings_are_corrected_or_accepted_and_a_reviewer_gets_the_changes(
    open_tab, served, decide
):
    page = open_tab("/review")
    page.get_by_label("Name the present state").fill("2026")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="cannot be a tag")).to_be_visible()
    page.get_by_label("Name the present state").fill("before & after")
    page.keyboard.press("Enter")
    expect(page.locator(".done")).to_contain_text("rupturedb tag 'before & after'")
    assert read_tags(served.catalog)["name"].tolist() == ["before & after"]

    press(page, "Accept magnitude 1905-bulnay")
    decide(page, "Accept")
    press(page, "Correct record 289")
    page.get_by_label("AD (m)", exact=True).fill("1.3")
    decide(page, "Save", "simulated resurvey")
    expect(page.locator(".findings")).to_contain_text("All (8)")
    assert open_findings(served.catalog) == 8

    press(page, "Refit and store")
    expect(page.locator(".done")).to_contain_text("rupturedb refit ad-l-all")
    assert not list_fits(served.catalog)["stale"].any()

    press(page, "Rows of change 3")
    expect(page.get_by_role("gridcell", name="0.13", exact=True)).to_be_visible()
    page.keyboard.press("Escape")
    press(page, "Undo change 2")
    decide(page, "Undo")
    expect(page.locator(".findings")).to_contain_text("All (9)")

    page.get_by_role("link", name="Since before & after").click()
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("simulated resurvey")
    with page.expect_download() as download:
        press(page, "Download for a reviewer")
    assert "Borrego Mountain" in Path(download.value.path()).read_text("utf-8")


def test_a_doubtful_pair_and_another_programs_edit_are_settled(open_tab, served, decide):
    add_record(served.catalog, {"name": "Trial", "date": "2008-05-12", "Mw": 7.9}, reason="-")
    page = open_tab("/review")
    press(page, "Compare and settle")
    expect(page.get_by_role("dialog").locator("thead").first).to_contain_text("Wenchuan")
    page.get_by_role("radio", name="One earthquake").click()
    decide(page, "Settle")
    assert read_matches(served.catalog).empty
    assert read_records(served.catalog, "name = 'Trial'")["event"].item() == "2008-wenchuan"

    outside_edit(served.catalog, "UPDATE record SET md_m = 9.7 WHERE id = 48")
    press(page, "Take it into the history")
    decide(page, "Save")
    assert check_catalog(served.catalog, rules=["outside"]).empty
