"""Finding an earthquake, weighing its sources and correcting it, in a browser."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from report_runs import HOSTILE_NAME, HOSTILE_REASON
from workbench_runs import press, shown_command

from rupturedb.catalog import (
    add_record,
    declare_field,
    import_files,
    read_events,
    read_log,
    read_records,
)

pytestmark = pytest.mark.xdist_group("workbench")


def test_search_facets_and_export_give_the_same_rows(open_tab, served, cli, tmp_path):
    page = open_tab("/")
    assert "token" not in page.url
    expect(page.locator(".count")).to_contain_text("223 earthquakes")
    page.get_by_role("checkbox", name="reverse (80)").press("Space")
    expect(page.locator(".count")).to_contain_text("80 earthquakes")
    expect(page.get_by_role("checkbox", name="reverse (80)")).to_be_focused()
    page.get_by_label("Condition").fill("magnitde > 7")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").filter(has_text="Did you mean 'magnitude'?")).to_be_visible()
    expect(page.get_by_label("Condition")).to_have_value("magnitde > 7")
    page.get_by_label("Condition").fill("magnitude > 7")
    page.get_by_label("Search").fill("iran")
    expected = read_events(
        served.catalog, "style = 'reverse' AND region = 'Iran' AND magnitude > 7"
    )
    expect(page.locator(".count")).to_contain_text(f"{len(expected)} earthquakes")
    with page.expect_download() as download:
        press(page, "Export CSV")
    assert pd.read_csv(download.value.path())["event"].tolist() == expected["event"].tolist()
    _, _, *options = shown_command(page)
    assert cli("export", tmp_path / "again.csv", *options).code == 0
    assert (tmp_path / "again.csv").read_bytes() == Path(download.value.path()).read_bytes()

    press(page, "Records")
    expect(page.locator(".count")).to_contain_text("records")
    page.locator(".ag-cell").first.focus()
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Silakhor, 1909")


def test_an_edit_is_tried_before_it_is_saved(open_tab, served, decide):
    page = open_tab("/earthquake/1999-chi-chi")
    expect(page.locator(".records")).to_contain_text("Wesnousky (2008)")
    press(page, "Edit record 48")
    md = page.get_by_label("MD (m)", exact=True)
    md.fill("500")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("centimetres")
    expect(md).to_have_value("500")
    md.fill("5 (4-6)")
    expect(page.locator(".trial")).to_contain_text(
        "3 saved fits and 6 example design displacements would move"
    )
    press(page, "Save")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("needs a reason")
    assert len(read_log(served.catalog)) == 1
    decide(page, "Save")
    expect(page.locator(".outcome")).to_contain_text("of the example: no real site")
    expect(page.locator(".records")).to_contain_text("5 (4 to 6)")


def test_prefer_split_merge_and_the_earthquakes_own_fields(open_tab, served, decide):
    page = open_tab("/earthquake/1999-izmit")
    press(page, "Choose Magnitude")
    page.get_by_role("radio", name="7.1 Mw").click()
    decide(page, "Prefer")
    assert read_events(served.catalog, "event = '1999-izmit'")["magnitude"].item() == 7.1

    press(page, "Split")
    page.get_by_role("checkbox", name="Record 175").click()
    page.get_by_label("To a new earthquake, named").fill("Simulated split")
    decide(page, "Split")
    expect(page.locator(".records thead th")).to_have_count(3)

    page = open_tab("/earthquake/1999-simulated-split")
    press(page, "Merge")
    page.get_by_label("Into", exact=True).fill("Izmit")
    page.get_by_role("option", name="1999-izmit").click()
    expect(page.get_by_role("dialog").locator("table").first).to_contain_text("Turkey")
    decide(page, "Merge")
    expect(page.locator(".records thead th")).to_have_count(4)

    press(page, "Edit")
    page.get_by_label("Region").fill("Marmara")
    decide(page, "Save")
    press(page, "Rename")
    page.get_by_label("Name", exact=True).fill("Kocaeli")
    decide(page, "Rename")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Kocaeli")
    press(page, "Remove record 175")
    decide(page, "Remove")


def test_a_change_made_meanwhile_is_named_and_not_overwritten(open_tab, served, cli, decide):
    page = open_tab("/earthquake/1999-chi-chi")
    press(page, "Edit record 48")
    page.get_by_label("MD (m)", exact=True).fill("5")
    page.get_by_label("Reason", exact=True).fill("mine")
    assert cli("edit", 48, "md_m=7", "ad_m=3", "--reason", "theirs").code == 0
    expect(page.locator(".news")).to_contain_text("change 2 by tester")
    press(page, "Save")
    alert = page.get_by_role("dialog").get_by_role("alert")
    expect(alert).to_contain_text("md_m 9.8 -> 7.0")
    assert read_records(served.catalog, "id = 48")["md_m"].item() == 7
    expect(page.get_by_label("MD (m)", exact=True)).to_have_value("5")
    expect(page.locator(".trial")).to_contain_text("md_m 7.0 -> 5.0")
    decide(page, "Save")
    assert read_records(served.catalog, "id = 48")[["ad_m", "md_m"]].values.tolist() == [[3, 5]]


def test_a_page_that_waits_says_so_and_holds_up_no_other(open_tab, served):
    waiting, other = open_tab("/earthquake/1999-chi-chi"), open_tab("/")
    press(waiting, "Remove record 62")
    waiting.get_by_label("Reason", exact=True).fill("simulated")
    with closing(sqlite3.connect(served.catalog.path)) as another_program:
        another_program.execute("BEGIN IMMEDIATE")
        press(waiting, "Remove")
        expect(waiting.locator(".status")).to_contain_text("Saving")
        other.get_by_label("Search").fill("izmit")
        expect(other.locator(".count")).to_contain_text("1 earthquake,")
        expect(waiting.locator(".status")).to_contain_text("Saving")
    expect(waiting.locator(".done")).to_contain_text("Saved as change 2.")


def test_errata_and_a_slip_profile_are_shown(open_tab, served, tmp_path):
    rows = "".join(f"Simulated,2030,{km},{slip}\n" for km, slip in ((0, 0), (5, 3), (10, 0)))
    (tmp_path / "points.csv").write_text(f"name,date,along_strike_km,net_m\n{rows}")
    import_files(served.catalog, [tmp_path / "points.csv"], source="simulated")
    page = open_tab("/earthquake/2030-simulated")
    expect(page.get_by_role("img", name="AD, the dashed line, is 1.5 m")).to_be_visible()
    expect(
        open_tab("/earthquake/1929-aleutians").get_by_text("is printed as").first
    ).to_be_visible()
    expect(open_tab("/earthquake/nowhere").get_by_role("alert")).to_contain_text("nowhere")


def test_users_text_stays_text(open_tab, served):
    declare_field(served.catalog, "rock", "choice", choices=[HOSTILE_REASON], reason="simulated")
    fields = {"name": HOSTILE_NAME, "region": HOSTILE_REASON, "rock": HOSTILE_REASON}
    place = {"date": "2030", "latitude": 0, "longitude": 0, "magnitude": 9}
    add_record(served.catalog, fields | place, reason=HOSTILE_REASON)
    page = open_tab("/")
    page.get_by_label("Search").fill("2030")
    expect(page.locator(".count")).to_contain_text("1 earthquake,")
    expect(page.get_by_role("gridcell", name=HOSTILE_NAME)).to_be_visible()
    expect(page.get_by_role("checkbox", name=HOSTILE_REASON)).to_have_count(2)
    canvas = page.locator(".nicegui-echart")
    size = canvas.bounding_box()
    middle = {"x": size["width"] / 2, "y": (size["height"] - 22) / 2}
    canvas.hover(position=middle)
    expect(page.locator(".nicegui-echart")).to_contain_text(HOSTILE_NAME)
    canvas.click(position=middle)
    expect(page.get_by_role("heading", level=1)).to_contain_text(HOSTILE_NAME)
    expect(page.locator(".entry")).to_contain_text(HOSTILE_REASON)
    press(page, "Edit record 341")
    expect(page.get_by_label("Name", exact=True)).to_have_value(HOSTILE_NAME)
    expect(page.locator("#app img, #app b")).to_have_count(0)
