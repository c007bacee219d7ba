import shutil

import pytest
from catalog_contents import contents_of
from playwright.sync_api import expect
from workbench_runs import serving, shown_command, tabs_of

from rupturedb.catalog import open_catalog, read_log
from rupturedb.regressions import refit

expect.set_options(timeout=90_000)


@pytest.fixture(scope="session")
def fitted_file(bundled_file, tmp_path_factory):
    path = shutil.copy(bundled_file, tmp_path_factory.mktemp("fitted"))
    refit(open_catalog(path))
    return path


@pytest.fixture(scope="session")
def running(fitted_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbench")
    shutil.copy(fitted_file, folder / "rupturedb.sqlite")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUPTUREDB_DB", "")
        patch.setenv("RUPTUREDB_USER", "tester")
        with serving(folder) as served:
            patch.undo()
            yield served


@pytest.fixture
def served(running, fitted_file, monkeypatch):
    """One server for all tests, with the bundled catalog put back. Commands run in its folder."""
    fresh = running.folder / "fresh.sqlite"
    shutil.copy(fitted_file, fresh)
    fresh.replace(running.folder / "rupturedb.sqlite")
    monkeypatch.chdir(running.folder)
    return running


@pytest.fixture
def open_tab(browser, served):
    with tabs_of(browser, served) as opener:
        yield opener


@pytest.fixture
def decide(served, cli, tmp_path):
    """Finishes an open dialog, and checks that it made one change, as its command would."""

    def finish(page, verb, reason="simulated"):
        twin = shutil.copy(served.catalog.path, tmp_path / "twin.sqlite")
        number = len(read_log(served.catalog)) + 1
        page.get_by_label("Reason", exact=True).fill(reason)
        page.get_by_role("dialog").get_by_role("button", name=verb, exact=True).click()
        expect(page.locator(".done")).to_contain_text(f"Saved as change {number}.")
        expect(page.get_by_role("dialog")).to_have_count(0)
        expect(page.locator(".body[aria-busy]")).to_have_count(0)
        assert read_log(served.catalog)["reason"].tolist()[number - 1 :] == [reason]
        assert cli(*shown_command(page), "--db", twin).code == 0
        assert contents_of(open_catalog(twin)) == contents_of(served.catalog)

    return finish
