import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from rupturedb.catalog import create_catalog, open_catalog
from rupturedb.cli.main import main

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """What `run` remembers stays out of the developer's home folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test runs in an empty folder, apart from the developer's own catalog."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RUPTUREDB_DB", "")
    monkeypatch.setenv("RUPTUREDB_USER", "tester")


@pytest.fixture(scope="session")
def bundled_file(tmp_path_factory):
    return create_catalog(tmp_path_factory.mktemp("bundled") / "bundled.sqlite").path


@pytest.fixture
def catalog(bundled_file, tmp_path):
    """The papers' tables in ./rupturedb.sqlite, where commands look by default."""
    return open_catalog(shutil.copy(bundled_file, tmp_path / "rupturedb.sqlite"))


@pytest.fixture(scope="session")
def empty_file(tmp_path_factory):
    return create_catalog(tmp_path_factory.mktemp("empty") / "empty.sqlite", empty=True).path


@pytest.fixture
def empty_catalog(empty_file, tmp_path):
    return open_catalog(shutil.copy(empty_file, tmp_path / "rupturedb.sqlite"))


@pytest.fixture
def shared_data():
    """The folder of third-party files, which is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("needs the third-party files in ../shared/data")
    return SHARED_DATA


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code in (0, 1), self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process: cli("list", "--format", "json").json."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        os.environ["RUPTUREDB_DB"] = ""
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = os.environ.get("RUPTUREDB_BROWSER") or next(
        filter(None, map(shutil.which, names)), None
    )
    if not executable:
        missing = pytest.fail if os.environ.get("RUPTUREDB_REQUIRE_BROWSER") else pytest.skip
        missing("needs Chromium on the PATH, or named in RUPTUREDB_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=executable, args=["--disable-quic", "--disable-background-networking"]
        )
