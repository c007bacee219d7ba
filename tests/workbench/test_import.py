"""A spreadsheet goes through the Import page, in headless Chromium. The data are simulated."""

import shutil

import pytest
from import_helpers import column, records, write, write_sheets
from import_page import choose, commit, drop, pick, state
from playwright.sync_api import expect

from rupturedb.catalog import edit_record, read_log, read_matches, read_measurements
from rupturedb.catalog.reading.limits import MAX_TABLE_BYTES

pytestmark = pytest.mark.xdist_group("workbench")
MARKUP = "<img src=x onerror=alert(1)>"
SURVEY = f"""Earthquake,Date,Mw,Style,Length (km),Slip,MD (m),{MARKUP}
Trial,05/12/2008,7.9,reverse,240,310,6.5,{MARKUP}
Other,09/11/2021,7.1,reverse,60,190,4.1,Li
Broken,03/05/2017,seven,reverse,12,30,0.7,Ann
Third,06/07/1992,7.3,SS,85,295,6,Bo
Landers,06/07/1992,6.6,SS,20,95,2,Bo
"""


def test_from_a_spreadsheet_to_its_change_report(open_tab, served, cli):
    page = open_tab("/import")
    drop(page, write(SURVEY, "Li's survey.csv"))
    state(page, "3 questions, 1 failing row")
    expect(page.get_by_role("button", name="Commit")).to_be_hidden()
    for answer in ("month, day, year (2008-05-12)", "surface_length_km", "average displacement"):
        choose(page, answer)
    state(page, "first: 5 failing rows")
    pick(page, "Unit of Slip", "cm")
    expect(page.locator(".mapping")).to_contain_text("3.1 m · 1.9 m · 0.3 m")
    pick(page, f"Field of {MARKUP}", "keep")
    expect(page.locator(".failing")).to_contain_text("is not a number")
    page.get_by_role("checkbox", name="Skip this row").click()
    with page.expect_download() as rejects:
        page.get_by_role("button", name="Download li-s-survey-rejects.csv").click()
    assert "Broken,03/05/2017,seven" in rejects.value.path().read_text("utf-8")

    expect(page.locator(".pairs")).to_contain_text("Wenchuan")
    choose(page, "It is 2008-wenchuan")
    page.get_by_role("radio", name="It is another earthquake").last.click()
    state(page, "4 records added, 1 bad row skipped; 2 doubts settled")
    expect(page.locator(".effects-values")).to_contain_text("3.1 (li-s-survey)")
    expect(page.locator(".effects-design")).to_be_visible()
    assert len(read_log(served.catalog)) == 1

    commit(page, served, cli)
    rows = records(served.catalog, "li-s-survey")
    assert column(rows, "ad_m") == [3.1, 1.9, 2.95, 0.95]
    assert (rows[0]["event"], rows[0]["surface_length_km"]) == ("2008-wenchuan", 240)
    assert MARKUP in rows[0].values()
    assert "1992-landers-2" not in set(read_matches(served.catalog)["event"])
    assert "Li's survey.csv" in read_log(served.catalog)["reason"].tolist()
    page.keyboard.press("Enter")
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("li-s-survey")


def test_mended_rejects_are_read_as_their_file_was(open_tab, served, cli):
    page = open_tab("/import")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").first.press("Enter")
    chooser.value.set_files(write("Name,Mw,AD\nTrial,7,20\nOther,six,30", "two.csv"))
    state(page, "1 failing row")
    pick(page, "Unit of AD", "cm")
    page.get_by_role("checkbox", name="Skip this row").press("Space")
    state(page, "1 record added")
    commit(page, served, cli)
    with page.expect_download() as rejects:
        page.get_by_role("button", name="Download two-rejects.csv").click()
    mended = rejects.value.path().read_text("utf-8").replace(",six,", ",6,")
    drop(page, write(mended, rejects.value.suggested_filename))
    expect(page.locator(".about")).to_contain_text("two-rejects.csv")
    state(page, "Source two: 1 record added")
    commit(page, served, cli)
    assert column(records(served.catalog, "two"), "ad_m") == [0.2, 0.3]


def test_an_error_keeps_the_input_and_a_change_meanwhile_is_seen(open_tab, served, cli):
    page = open_tab("/import")
    drop(page, write("Name,Date,Mw,Style,MD (m)\nTrial,2021-03-04,7.1,reverse,4", "one.csv"))
    state(page, "1 record added")
    drop(page, "one.csv")
    expect(page.get_by_role("button", name="Start afresh")).to_be_visible()
    source = page.get_by_label("Source: a short name")
    source.fill("moss2022-4.1")
    expect(page.locator(".intake .problem").first).to_contain_text("is a bundled table")
    expect(source).to_have_value("moss2022-4.1")
    source.fill("mine")
    page.get_by_label("Reason").fill("--from the field")
    state(page, "Source mine")
    fits = page.locator(".effects-fits").inner_text()
    edit_record(served.catalog, 48, {"md_m": 20}, reason="a colleague's")
    expect(page.locator(".news")).to_contain_text("changed meanwhile")
    expect(page.locator(".effects-fits")).not_to_have_text(fits, use_inner_text=True)
    state(page, "Source mine")
    assert commit(page, served, cli)[-2:] == ["--reason", "--from the field"]


def test_each_sheet_is_a_source(open_tab, served, cli):
    quakes = [["Name", "Date", "Mw"], ["Trial", "2021-03-04", 7.1]]
    points = [["Distance along strike (km)", "Throw (cm)"], [0, 50], [1.5, 120]]
    page = open_tab("/import")
    drop(page, write_sheets("book.xlsx", Quakes=quakes, Points=points))
    choose(page, "Quakes")
    state(page, "Source book-quakes: 1 record added")
    commit(page, served, cli)
    page.get_by_role("button", name="Import another sheet").click()
    choose(page, "Points")
    expect(page.locator(".questions")).to_contain_text("does not name its earthquake")
    page.get_by_label("Earthquake, if the file names none").fill("Trial")
    page.get_by_role("button", name="Add a value").click()
    pick(page, "Field", "rank")
    page.get_by_label("Value", exact=True).fill("distributed")
    expect(page.locator(".preview code")).to_contain_text("rank=distributed")
    state(page, "2 measurements added")
    commit(page, served, cli)
    stored = read_measurements(served.catalog, "2021-trial")[["vertical_m", "rank"]]
    assert stored.values.tolist() == [[0.5, "distributed"], [1.2, "distributed"]]


def test_a_shapefile_may_come_in_parts(open_tab, served, cli, shared_data):
    parts = [shutil.copy(each, ".") for each in shared_data.glob("off_fault/Landers_main_*")]
    parts.append(write("an index", "Landers_main_rupture.sbn"))
    page = open_tab("/import")
    drop(page, *(part for part in parts if not part.endswith(".dbf")))
    expect(page.locator(".intake")).to_contain_text("Landers_main_rupture.shp lacks its .dbf")
    drop(page, "Landers_main_rupture.dbf")
    page.get_by_label("Earthquake, if the file names none").fill("1992-landers")
    state(page, "traces added")
    assert commit(page, served, cli)[2:4] == ["Landers_main_rupture.shp", "--source"]


def test_a_name_is_only_text_and_a_size_is_limited(open_tab, served):
    page = open_tab("/import")
    name = f'../../{MARKUP}".csv'
    drop(page, {"name": name, "mimeType": "text/csv", "buffer": b"Name,Mw\nTrial,7"})
    state(page, "1 record added")
    expect(page.locator(".about")).to_contain_text(name)
    page.get_by_role("button", name="Commit").click()
    expect(page.locator(".done")).to_contain_text("Saved as change 2")
    assert name in read_log(served.catalog)["reason"].tolist()

    # Dropped beside the zone. It only claims its size, which is refused before it is sent.
    page.evaluate(
        """size => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File(['x'], 'huge.csv'));
          Object.defineProperty(dataTransfer.files[0], 'size', {value: size});
          document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}));
        }""",
        MAX_TABLE_BYTES * 2,
    )
    expect(page.locator(".intake-head .problem")).to_contain_text("huge.csv has 4,000 MB")
