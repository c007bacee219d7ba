"""Use the workbench's Import page, and check its command on a copy of the catalog."""

import shlex
import shutil
from pathlib import Path

from catalog_contents import contents_of
from playwright.sync_api import expect

from rupturedb.catalog import open_catalog, read_log


def drop(page, *files):
    page.locator("input[type=file]").set_input_files(list(files))


def state(page, words):
    """Wait until the page has caught up, and says this."""
    expect(page.locator(".state:not(.busy)")).to_contain_text(words)


def choose(page, name):
    page.get_by_role("radio", name=name).first.click()


def pick(page, label, option):
    field = page.get_by_role("combobox", name=label, exact=True).last
    field.focus()
    if label.startswith("Field"):
        field.fill(option)
    else:
        page.keyboard.press("Enter")
    page.get_by_role("option", name=option).first.click()


def contents(catalog):
    """Every row of the users' data, and what the log says of each change."""
    return contents_of(catalog), read_log(catalog)[["command", "reason", "summary"]].values.tolist()


def commit(page, served, cli):
    """Commit; it is one change, and its command makes the same one in a copy. Returns its words."""
    before = shutil.copy(served.catalog.path, "before.sqlite")
    changes = len(read_log(served.catalog))
    page.get_by_role("button", name="Commit").press("Enter")
    expect(page.get_by_role("link", name="Open the change report")).to_be_focused()
    words = shlex.split(page.locator(".done code").inner_text())
    done = cli(*words[1:], "--db", before)
    assert done.code == 0, done.err
    assert contents(open_catalog(before)) == contents(served.catalog)
    assert len(read_log(served.catalog)) == changes + 1
    assert "upload-" not in page.locator("body").text_content()
    assert b"upload-" not in Path(served.catalog.path).read_bytes()
    return words
