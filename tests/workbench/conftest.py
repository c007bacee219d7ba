import shutil

import pytest
from playwright.sync_api import expect
from workbench_runs import serving, tabs_of

from rupturedb.catalog import open_catalog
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
