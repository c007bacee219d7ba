"""An edited export and a colleague's catalog go through the Import page, with their conflicts."""

import os
import shutil
import time

import pytest
from import_page import commit, drop, state
from openpyxl import load_workbook
from playwright.sync_api import expect

from rupturedb.catalog import edit_record, export_catalog, open_catalog, read_records

pytestmark = pytest.mark.xdist_group("workbench")


def md_m(served):
    found = read_records(served.catalog, "id IN (47, 48, 49)").sort_values("id")
    return found["md_m"].tolist()


def keep(page, row_key, side):
    page.locator(".sides tr", has_text=row_key).get_by_role("radio", name=side).click()


def test_an_edited_workbook(open_tab, served, cli):
    sheet = export_catalog(served.catalog, "edited.xlsx", where="id IN (47, 48, 49)").path
    book = load_workbook(sheet)
    headings, *rows = book["records"].rows
    for row in rows:
        row[[cell.value for cell in headings].index("md_m")].value = 7.25
    book.save(sheet)
    for record in (47, 48):
        edit_record(served.catalog, record, {"md_m": 6.5}, reason="meanwhile")
    page = open_tab("/import")
    drop(page, sheet)
    state(page, "2 conflicts")
    keep(page, ":47", "the catalog's")
    state(page, "1 conflict.")
    keep(page, ":48", "the file's")
    state(page, "2 records changed")

    # A choice was for the value that was shown, and lapses with it.
    edit_record(served.catalog, 48, {"md_m": 6.75}, reason="again")
    state(page, "1 conflict.")
    expect(page.locator(".sides")).to_contain_text("6.75")
    keep(page, ":48", "the file's")
    state(page, "2 records changed")
    assert commit(page, served, cli)[1:3] == ["apply", "edited.xlsx"]
    assert md_m(served) == [6.5, 7.25, 7.25]


def test_a_csv_file_keeps_its_age(open_tab, served):
    sheet = export_catalog(served.catalog, "old.csv", where="id = 48").path
    sheet.write_bytes(sheet.read_bytes().replace(b",9.8,", b",9.9,"))
    os.utime(sheet, (time.time() - 3600,) * 2)
    edit_record(served.catalog, 48, {"md_m": 6.5}, reason="after the file was saved")
    page = open_tab("/import")
    drop(page, sheet)
    state(page, "1 conflict")
    page.get_by_role("button", name="Import it as a new source instead").click()
    expect(page.get_by_label("Source: a short name")).to_have_value("old")


@pytest.mark.parametrize("name", ["team.sqlite", "team.json"])
def test_a_colleagues_catalog(open_tab, served, cli, name):
    theirs = open_catalog(shutil.copy(served.catalog.path, "team.sqlite"))
    for record in (47, 48, 49):
        edit_record(theirs, record, {"md_m": 7.25}, reason="resurveyed")
    export_catalog(theirs, "team.json")
    for record in (47, 48):
        edit_record(served.catalog, record, {"md_m": 6.5}, reason="mine")
    page = open_tab("/import")
    drop(page, name)
    state(page, "2 conflicts")
    expect(page.locator(".sides")).to_contain_text("resurveyed")
    expect(page.locator(".sides")).to_contain_text("1999-chi-chi")
    page.get_by_role("button", name="Keep the catalog's in all others").click()
    state(page, "Pulled 3 changes")
    expect(page.locator(".effects-fits")).to_be_visible()
    assert commit(page, served, cli)[1:] == ["pull", name, "--ours"]
    assert md_m(served) == [6.5, 6.5, 7.25]
