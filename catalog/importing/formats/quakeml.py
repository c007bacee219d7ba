"""QuakeML and the Global CMT project's ndk, through ObsPy: one row for each event."""

import io
import re
import warnings
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rupturedb.catalog.common.errors import InputError, first_few, missing_extra
from rupturedb.catalog.importing.formats.format import Format
from rupturedb.catalog.importing.formats.seismic import adjust_origins
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.codes import known_magnitude_type, style_of_planes
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.reading.markup import elements
from rupturedb.catalog.reading.options import Problem, ReadOptions
from rupturedb.catalog.reading.table import ReadyTable, table_from_rows
from rupturedb.catalog.reading.text import read_text

# ObsPy has no type annotations.
ObspyObject = Any

_NDK_LINES = 5
_DEPTH, _DEEPEST_KM = "Hypocenter depth (m)", 700
# The agency of an event's identifier, by the authority in its `publicID`.
_AGENCIES = {"usgs.gov": "comcat_id", "anss.org": "comcat_id", "smi:isc/": "isc_id"}
_EVENT_ID = re.compile(r"(?i)ev(?:ent)?id=([^&]+)|([^/=]+?)(?:\.quakeml)?$")


def _open(kind: str, path: Path, options: ReadOptions) -> ReadyTable:
    path = limits.checked_file(path, limits.MAX_EVENT_FILE_BYTES)
    if kind == "ndk":
        lines = [line for line in read_text(path, options.encoding).splitlines() if line.strip()]
        starts = range(0, len(lines), _NDK_LINES)
        parts = [("\n".join(lines[at : at + _NDK_LINES]).encode(), "") for at in starts]
    else:
        parts = list(_quakeml_events(path))
    if not parts:
        raise InputError(f"{path} holds no events. Widen the search that made it.")
    rows, problems, complaints = [], [], []
    for number, (content, event_type) in enumerate(parts, 1):
        event, said = _read_event(path, content, kind)
        if event is None:
            why = f"cannot be read. Of that event alone, ObsPy says: {' '.join(said[:1])}"
            problems.append(Problem(number, None, None, why))
            rows.append({"row_key": ""})
        else:
            rows.append(_row(event, kind) | ({"event_type": event_type} if event_type else {}))
            complaints += said
    if len(problems) == len(rows):
        raise InputError(f"{path} cannot be read as {kind}. Its first event {problems[0].why}")
    table = table_from_rows(path, rows, replace(options, decimal="point"))
    table, complaints = replace(table, problems=tuple(problems)), list(dict.fromkeys(complaints))
    doubts = [first_few(complaints, 3, " ")] if complaints else []
    if 0 < max(float(row.get(_DEPTH) or 0) for row in rows) < _DEEPEST_KM:
        doubts.append(
            f"every depth is under {_DEEPEST_KM} m. QuakeML has them in metres, but some old files "
            f'in km. If this is one, add --map "{_DEPTH}=hypocenter depth (km)".'
        )
    notes = tuple(f"{path}: {doubt}" for doubt in doubts)
    return ReadyTable(replace(table, row_numbers=np.arange(1, len(rows) + 1), warnings=notes))


def _quakeml_events(path: Path) -> Iterator[tuple[bytes, str]]:
    """Each event as a document, and its type apart: ObsPy drops an event of an unknown one."""
    from lxml import etree

    with path.open("rb") as stream:
        for event in elements(path, stream, "event"):
            types = event.findall("{*}type")
            for each in types:
                event.remove(each)
            parent, root = event.getparent(), event.getroottree().getroot()
            document = etree.Element(root.tag, nsmap=root.nsmap)
            if parent is not None:
                holder = etree.SubElement(document, parent.tag, parent.attrib, nsmap=parent.nsmap)
                holder.append(deepcopy(event))
            yield etree.tostring(document), (types[0].text or "").strip() if types else ""


def _read_event(path: Path, content: bytes, kind: str) -> tuple[ObspyObject, list[str]]:
    """The event, or None; and what ObsPy says of what it leaves out."""
    try:
        with warnings.catch_warnings(action="ignore"):
            from obspy import read_events
    except ImportError:
        raise missing_extra(f"Reading {given_name(path)} as {kind}", "formats") from None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            # As bytes, since ObsPy takes a name for a wildcard or an address to download.
            events = list(read_events(io.BytesIO(content), format=kind.upper()))
        except Exception as error:  # ObsPy raises plain Exceptions.
            events = []
            warnings.warn(str(error), stacklevel=1)
    said = (each.message for each in caught if issubclass(each.category, UserWarning))
    return events[0] if events else None, [" ".join(str(each).split())[:200] for each in said]


def _row(event: ObspyObject, kind: str) -> dict[str, str]:
    texts = {str(each.type): each.text for each in event.event_descriptions}
    cells: dict[str, object] = {}
    if kind == "ndk":
        cells["row_key"] = cells["gcmt_id"] = texts.pop("earthquake name")
    else:
        address = str(event.resource_id)
        found = _EVENT_ID.search(address)
        agency = next((name for key, name in _AGENCIES.items() if key in address.lower()), None)
        if found and agency:
            cells["row_key"] = cells[agency] = found[1] or found[2]
        else:
            cells["row_key"] = found[1] if found and found[1] else address
    cells["name"] = texts.get("earthquake name") or next(iter(texts.values()), None)
    cells["event_type"] = event.event_type
    # A moment tensor's preferred origin is its centroid, which is not where the rupture began.
    starts = [each for each in event.origins if each.origin_type != "centroid"]
    if origin := _preferred(starts or event.origins, event.preferred_origin_id):
        cells |= {"time": origin.time, "latitude": origin.latitude, "longitude": origin.longitude}
        cells[_DEPTH] = origin.depth
    moment_magnitudes = [
        each for each in event.magnitudes if known_magnitude_type(each.magnitude_type or "") == "Mw"
    ]
    if size := _preferred(moment_magnitudes or event.magnitudes, event.preferred_magnitude_id):
        cells |= {"magnitude": size.mag, "magnitude_type": size.magnitude_type}
        if size.mag_errors and size.mag_errors.uncertainty:
            cells["magnitude_sigma"] = size.mag_errors.uncertainty
    if mechanism := _preferred(event.focal_mechanisms, event.preferred_focal_mechanism_id):
        if mechanism.moment_tensor is not None:
            cells["moment_nm"] = mechanism.moment_tensor.scalar_moment
        planes = [getattr(mechanism.nodal_planes, f"nodal_plane_{n}", None) for n in (1, 2)]
        rakes = [plane.rake for plane in planes if plane is not None and plane.rake is not None]
        cells["style"] = style_of_planes(*rakes) if len(rakes) == 2 else None
    return {heading: _text(value) for heading, value in cells.items()}


def _preferred(items: list[ObspyObject], wanted: ObspyObject) -> ObspyObject:
    return min(items, key=lambda each: str(each.resource_id) != str(wanted), default=None)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else str(value)


QUAKEML = Format(
    "QuakeML",
    "records",
    RECORDS,
    suffixes=(".quakeml", ".qml"),
    starts=rb"(?s)\W*<.*[<:]quakeml\b",
    open=partial(_open, "QuakeML"),
    adjust=adjust_origins,
    distinct=True,
)
NDK = Format(
    "a Global CMT ndk file",
    "records",
    RECORDS,
    suffixes=(".ndk",),
    starts=rb"[^\n]*\n[^\n]* CMT: ?\d[^\n]*\nCENTROID:",
    open=partial(_open, "ndk"),
    adjust=adjust_origins,
    distinct=True,
)
