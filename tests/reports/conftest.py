import shutil

import pytest
from report_runs import HOSTILE_NAME, HOSTILE_REASON, Written

from rupturedb.catalog import (
    add_record,
    create_tag,
    edit_record,
    open_catalog,
    read_records,
    remove_records,
)
from rupturedb.regressions import refit
from rupturedb.reports import run, write_report


@pytest.fixture(scope="session")
def bundled_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundled-report")
    run(out=folder / "out", db=folder / "rupturedb.sqlite")
    return Written(folder / "out")


@pytest.fixture(scope="session")
def changed_catalog(bundled_file, tmp_path_factory):
    """Since the tag `review`: one simulated record added, one MD edited, one record removed."""
    catalog = open_catalog(shutil.copy(bundled_file, tmp_path_factory.mktemp("changed")))
    refit(catalog)
    create_tag(catalog, "review")
    simulated = {"date": "2030-01-02", "style": "reverse", "magnitude": "7.0", "md_m": "12"}
    add_record(catalog, {"name": HOSTILE_NAME, **simulated}, reason=HOSTILE_REASON)
    moss = read_records(catalog, "source = 'moss2022-4.1'").set_index("name")["id"]
    edit_record(catalog, int(moss["Torud"]), {"md_m": "0.3"}, reason="Simulated resurvey")
    remove_records(catalog, [int(moss["Qir"])], reason="Simulated doubt")
    return catalog


@pytest.fixture(scope="session")
def change_report(changed_catalog):
    return Written(
        write_report(
            changed_catalog, changed_catalog.path.parent / "out", since="review"
        ).path.parent
    )
