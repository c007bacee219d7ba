"""The report as a reviewer's browser shows it."""

import json
import re
from urllib.parse import unquote

import pandas as pd
import pytest
from report_runs import HOSTILE_NAME, HOSTILE_REASON, Written

from rupturedb.reports import write_report
from rupturedb.reports.blocks import Section, Table
from rupturedb.reports.page.write import page_files, write_page

pytestmark = pytest.mark.xdist_group("reports")
RECORDS = "#catalog .searchable tbody tr"


@pytest.fixture
def open_page(browser):
    """Opens a report, and fails the test on any error, alert or request that the page makes."""
    troubles, pages = [], []

    def open_report(report, width=1400):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == report.url or troubles.append(sent.url))
        page.goto(report.url)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert troubles == []


@pytest.fixture(params=["bundled_report", "change_report"])
def report(request):
    return request.getfixturevalue(request.param)


def test_every_link_and_figure_resolves(open_page, report):
    page = open_page(report)
    links = page.eval_on_selector_all("a", "links => links.map(a => a.getAttribute('href'))")
    ids = page.eval_on_selector_all("[id]", "elements => elements.map(element => element.id)")
    assert len(ids) == len(set(ids))
    assert {link[1:] for link in links if link.startswith("#")} <= set(ids)
    files = [link for link in links if not link.startswith("#")]
    assert files
    assert [link for link in files if not (report.folder / unquote(link)).is_file()] == []
    widths = page.eval_on_selector_all("figure img", "all => all.map(img => img.naturalWidth)")
    assert len(widths) > 10
    assert min(widths) > 0


def test_nothing_is_wider_than_a_phone_or_a_printed_page(open_page, report):
    page = open_page(report, width=375)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    a4_text_width_px = 688
    page.set_viewport_size({"width": a4_text_width_px, "height": 900})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= a4_text_width_px


def test_no_table_scrolls_sideways_on_a_laptop(open_page, report):
    page = open_page(report, width=1300)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    cut = "boxes => boxes.filter(b => b.scrollWidth > b.clientWidth + 1).map(b => b.innerText)"
    assert [text[:60] for text in page.eval_on_selector_all(".scroll", cut)] == []


def test_the_first_screen_is_the_overview_and_most_of_the_rest_is_folded(open_page, bundled_report):
    page = open_page(bundled_report, width=1300)
    first = page.locator("figure").first
    assert "four families of relations" in first.inner_text()
    box = first.bounding_box()
    assert box["y"] + box["height"] < 900
    chapters = page.locator("h2:visible").all_inner_texts()
    assert chapters[1:4] == ["Catalog", "Relations", "Example hazard"]
    assert page.evaluate("document.documentElement.scrollHeight") < 11_000
    assert "from magnitude: all reverse ruptures md-m-all" in page.inner_text("#summary")
    assert "1905 Bulnay 1905-bulnay" in page.inner_text("#catalog")


def test_the_changes_alone_print_on_a_few_pages(open_page, changed_catalog, tmp_path):
    alone = write_report(changed_catalog, tmp_path / "out", since="review", chapters="changes")
    page = open_page(Written(alone.path.parent))
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
    page.emulate_media(media="print")
    assert page.is_visible("text=Reviewed by") and not page.is_visible("nav")


def test_the_catalog_filters_and_sorts(open_page, bundled_report):
    page = open_page(bundled_report)
    page.click("text=Search the 340 records")
    assert page.locator(RECORDS).count() == 340
    page.fill("#catalog input", "LOMA prieta")
    assert page.locator(RECORDS).count() == 4
    assert page.inner_text("#catalog output") == "4 of 340 rows"
    page.fill("#catalog input", "")
    heading = page.locator("#catalog .searchable th", has_text="MD (m)")
    heading.click()
    assert "qir" in page.locator(RECORDS).first.inner_text()
    heading.click()
    # 10.3 m sorts above 9.8 m only as a number.
    assert "kaikoura" in page.locator(RECORDS).first.inner_text()


def test_a_point_names_its_earthquake_and_opens_its_card(open_page, bundled_report):
    page = open_page(bundled_report)
    figure = page.locator("figure", has=page.locator(".key", has_text="md-m-complete"))
    figure.scroll_into_view_if_needed()
    # The highest point is the largest MD in Moss et al.'s table.
    x, y, _ = min(json.loads(figure.locator("script").text_content()), key=lambda point: point[1])
    box = figure.locator("img").bounding_box()
    spot = box["x"] + x * box["width"], box["y"] + y * box["height"]
    page.mouse.move(*spot)
    assert "Kaik" in page.inner_text("#tooltip")
    page.mouse.click(*spot)
    card = page.inner_text("#card")
    for text in ("MD 10.3 m", "moss2022-4.1", "moss2022-5.1", "GIRS-2022-05", "History"):
        assert text in card
    page.click("#card button")
    assert not page.is_visible("#card")


def test_users_text_stays_text(open_page, change_report):
    page = open_page(change_report)
    page.locator("#changes a[data-event^='2030']").first.click()
    assert HOSTILE_NAME in page.inner_text("#card-title")
    assert HOSTILE_REASON in page.inner_text("#card")
    assert HOSTILE_REASON in page.inner_text("#changes")
    assert page.locator("b, img[src=x]").count() == 0


def test_a_long_table_is_searched_and_sorted_whole(open_page, tmp_path):
    frame = pd.DataFrame({"name": [f"Simulated {n}" for n in range(1500)], "n": range(1500)})
    section = Section("catalog", "Catalog", [Table("long", "Long", frame, searchable=True)])
    page = open_page(Written(write_page(tmp_path / "out", "Long", [section]).parent))
    assert page.locator(RECORDS).count() == 400
    page.click("text=Show more")
    assert page.locator(RECORDS).count() == 800
    page.locator("th.number").dblclick()
    assert "Simulated 1499" in page.locator(RECORDS).first.inner_text()
    page.fill("#catalog input", "1234")
    assert page.locator(RECORDS).count() == 1


def test_the_later_rows_of_a_long_table_are_found_by_their_earthquakes_name(open_page, tmp_path):
    events = {f"2100-s{n}": {"label": f"2100 Name{n}", "records": []} for n in range(500)}
    table = Table("long", "Long", pd.DataFrame({"event": list(events)}), searchable=True)
    sections = [Section("catalog", "Catalog", [table])]
    files = page_files("Long", sections, cards={"events": events})
    (tmp_path / "index.html").write_bytes(files["index.html"])
    page = open_page(Written(tmp_path))
    page.fill("#catalog input", "name499")
    assert page.inner_text(RECORDS) == "2100 Name499 2100-s499"
    page.click(f"{RECORDS} a")
    assert page.inner_text("#card-title") == "2100 Name499"
