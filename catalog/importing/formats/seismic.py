"""Catalogs of origins as text: ComCat's CSV and GeoJSON, FDSN text and ISC-GEM."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.countries import standard_region
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.importing.arrays import Columns, fill, known, objects
from rupturedb.catalog.importing.formats.format import Format, column_named, having
from rupturedb.catalog.importing.formats.table import LARGEST_MAGNITUDE_SIGMA, RECORDS
from rupturedb.catalog.importing.mapping import by_position
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.codes import style_of_planes
from rupturedb.catalog.reading.numbers import squash
from rupturedb.catalog.reading.options import ReadOptions
from rupturedb.catalog.reading.table import ReadyTable, table_from_rows
from rupturedb.catalog.reading.text import read_text

_BEARING = re.compile(r"^\d+\s*km [NSEW]{1,3} of |^M ?\d\.\d - ")


def adjust_origins(cells: Cells, columns: Columns) -> Flags:
    """A place such as "30km SW of Burias, Philippines" gives a name and a region."""
    size = len(cells.table)
    if "name" in columns:
        spaced = (" ".join((place or "").split()) for place in columns["name"])
        places = [_BEARING.sub("", place).rpartition(", ") for place in spaced]
        columns["name"] = objects([town or whole or None for town, _, whole in places])
        fill(
            columns,
            "region",
            objects([standard_region(region) if town else None for town, _, region in places]),
        )
        fill(columns, "name", columns.get("row_key", objects([None] * size)))
    if "magnitude" in columns:
        # In a catalog of many scales, a blank one is no Mw.
        fill(columns, "magnitude_type", objects(["M"] * size), known(columns["magnitude"]))
    if "magnitude_sigma" in columns:
        useless = columns["magnitude_sigma"] > LARGEST_MAGNITUDE_SIGMA
        columns["magnitude_sigma"][useless] = np.nan
        why = f"the magnitude's error is above {LARGEST_MAGNITUDE_SIGMA:g}, and was left out."
        cells.warn(np.flatnonzero(useless), None, why)
    return np.zeros(size, dtype=bool)


def _adjust_comcat(cells: Cells, columns: Columns) -> Flags:
    keys = objects([key or None for key in column_named(cells, "id")])
    fill(columns, "comcat_id", keys)
    # ComCat's older earthquakes are ISC-GEM's, under its numbers.
    numbers = (re.fullmatch(r"iscgem(?:sup)?(\d+)", key or "") for key in keys)
    fill(columns, "iscgem_id", objects([found and found[1] for found in numbers]))
    return adjust_origins(cells, columns)


def _open_comcat_geojson(path: Path, options: ReadOptions) -> ReadyTable:
    """Under the headings of ComCat's CSV. The depth is the third coordinate."""
    try:
        rows = []
        for feature in json.loads(read_text(path, options.encoding))["features"]:
            given = feature["properties"]
            cells = {"time": f"{np.datetime64(round(given['time']), 'ms')}Z", "id": feature["id"]}
            place = feature["geometry"]["coordinates"]
            cells |= zip(("longitude", "latitude", "depth"), place, strict=True)
            cells |= {name: given.get(name) for name in ("mag", "magType", "place", "type")}
            rows.append({name: "" if cell is None else str(cell) for name, cell in cells.items()})
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} is not a whole ComCat search. Download it again.") from error
    table = table_from_rows(path, rows, replace(options, decimal="point"))
    return ReadyTable(replace(table, row_numbers=np.arange(1, len(rows) + 1)))


def _adjust_fdsn(cells: Cells, columns: Columns) -> Flags:
    """The file does not say whose `EventID` it is. ComCat's start with their network's code."""
    if "row_key" in columns:
        networks = column_named(cells, "catalog"), column_named(cells, "contributor")
        ids = [
            key
            if key and any(len(n) > 1 and n.islower() and key.startswith(n) for n in two)
            else None
            for key, *two in zip(columns["row_key"], *networks, strict=True)
        ]
        fill(columns, "comcat_id", objects(ids))
    return adjust_origins(cells, columns)


def _adjust_isc_gem(cells: Cells, columns: Columns) -> Flags:
    if "iscgem_id" in columns:
        fill(columns, "row_key", columns["iscgem_id"])
    planes = zip(column_named(cells, "rake1"), column_named(cells, "rake2"), strict=True)
    styles = [
        style_of_planes(*map(float, rakes))
        if all(re.fullmatch(r"-?\d{1,3}(\.\d*)?", rake) for rake in rakes)
        else None
        for rakes in planes
    ]
    if any(styles):
        fill(columns, "style", objects(styles))
        why = "gives the style, where rake2 gives the same."
        cells.note(None, list(map(squash, cells.table.headers)).index("rake1"), why)
    return np.zeros(len(cells.table), dtype=bool)


def _isc_gem_columns(headers: Sequence[str]) -> dict[str, str]:
    """Its magnitude is Mw, and of its two columns `unc` the one that follows is Mw's."""
    names = [*map(squash, headers), ""]
    at = names.index("mw" if "mw" in names else "magnitude")
    sigma = (
        {by_position(headers, at + 1): "magnitude_sigma"} if names[at + 1].startswith("unc") else {}
    )
    return {by_position(headers, at): "Mw", **sigma}


COMCAT = Format(
    "a ComCat export",
    "records",
    RECORDS,
    having("time", "latitude", "longitude", "depth", "mag", "magtype", "id", "place"),
    starts=rb'(?s)\W*\{.*?"properties":\s*\{\s*"mag":[^{]*"place":[^{]*"time":\s*-?\d',
    open=_open_comcat_geojson,
    mapping={
        "depth": "hypocenter_depth_km",
        "place": "name",
        "id": "row_key",
        "magError": "magnitude_sigma",
        "type": "event_type",
    },
    adjust=_adjust_comcat,
    distinct=True,
    in_utc=True,
)
FDSN_TEXT = Format(
    "FDSN text",
    "records",
    RECORDS,
    having("eventid", "time", "latitude", "longitude", "depthkm", "magtype", "eventlocationname"),
    mapping={"EventID": "row_key", "Depth/km": "hypocenter_depth_km", "EventLocationName": "name"},
    adjust=_adjust_fdsn,
    distinct=True,
    in_utc=True,
)
_ISC_GEM = ("date", "depth", "mo", "fac")
ISC_GEM = Format(
    "the ISC-GEM catalogue",
    "records",
    RECORDS,
    lambda headers: any(having(*_ISC_GEM, name)(headers) for name in ("mw", "magnitude")),
    mapping={"depth": "hypocenter_depth_km", "mo": "moment_nm", "eventid": "iscgem_id"},
    mapping_by_position=_isc_gem_columns,
    expected_unused=("type",),
    adjust=_adjust_isc_gem,
    distinct=True,
    in_utc=True,
)
