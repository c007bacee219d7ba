import shutil

import pytest
from catalog_states import everything_in

from rupturedb.catalog import (
    CatalogChanged,
    create_tag,
    edit_record,
    latest_change,
    open_catalog,
    unchanged_since,
)


def test_anothers_change_stops_every_write_and_is_named(catalog):
    careful = unchanged_since(catalog, latest_change(catalog))
    edit_record(catalog, 48, {"md_m": 9.9}, reason="simulated")
    before = everything_in(catalog.path)
    with pytest.raises(CatalogChanged, match=r"change 2 by tester: record 48 .* 9\.8 -> 9\.9"):
        edit_record(careful, 48, {"md_m": 9.7}, reason="simulated")
    with pytest.raises(CatalogChanged):
        create_tag(careful, "seen")
    assert everything_in(catalog.path) == before


def test_its_own_changes_and_dry_runs_do_not_stop_it(catalog):
    careful = unchanged_since(catalog, latest_change(catalog))
    edit_record(careful, 48, {"md_m": 9.7}, reason="simulated", dry_run=True)
    edit_record(careful, 48, {"md_m": 9.9}, reason="simulated")
    assert edit_record(careful, 48, {"md_m": 9.7}, reason="simulated").change_id == 3


def test_another_file_with_as_many_changes_is_noticed(catalog):
    other = open_catalog(shutil.copy(catalog.path, "other.sqlite"))
    for each, md_m in ((catalog, 9.9), (other, 9.7)):
        edit_record(each, 48, {"md_m": md_m}, reason="simulated")
    careful = unchanged_since(catalog, latest_change(catalog))
    shutil.copy(other.path, catalog.path)
    with pytest.raises(CatalogChanged, match="replaced"):
        edit_record(careful, 48, {"md_m": 1}, reason="simulated")
