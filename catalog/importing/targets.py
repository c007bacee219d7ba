"""The fields and units that a column of a file can be given, as lists to choose from."""

import pandas as pd

from rupturedb.catalog.common.errors import unknown_name
from rupturedb.catalog.importing.formats.table import MEASUREMENTS, RECORDS, TRACES
from rupturedb.catalog.importing.headings import PLUS_MINUS
from rupturedb.catalog.reading.codes import MAGNITUDE_SCALES
from rupturedb.catalog.reading.numbers import units_like
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.user_fields import declared_fields

_VOCABULARIES = {"records": RECORDS, "measurements": MEASUREMENTS, "traces": TRACES}
_PARTS = {"": "", "_min": ", lowest", "_max": ", highest", PLUS_MINUS: ", ±", "_sigma": ", sigma"}
# Where a field's name, without its unit, does not say it.
_MEANINGS = {
    "name": "earthquake's name",
    "event": "earthquake's key",
    "time": "origin time",
    "style": "style of faulting",
    "magnitude_type": "magnitude scale",
    "moment_nm": "seismic moment",
    "surface_length_km": "surface rupture length",
    "rupture_length_km": "subsurface rupture length",
    "width_km": "down-dip width",
    "area_km2": "rupture area",
    "depth_km": "depth of the rupture",
    "ad_m": "average displacement",
    "md_m": "maximum displacement",
    "ad_enveloped": "whether AD is enveloped",
    "component": "component of displacement",
    "hypocenter_depth_km": "depth of the hypocentre",
    "surface_rupture": "whether the surface ruptured",
    "vs30_m_s": "Vs30",
    "use": "whether fits use it",
    "use_reason": "why it is not used",
    "row_key": "row's own id",
    "along_strike_km": "position along strike",
    "across_strike_m": "position across strike",
    "distance_m": "distance from the principal trace",
    "rank": "principal or distributed",
    "wall": "hanging wall or footwall",
    "event_longitude": "longitude of the epicentre",
    "event_latitude": "latitude of the epicentre",
    "line_wkt": "line, as WKT",
    "comcat_id": "ComCat id",
    "iscgem_id": "ISC-GEM id",
    "isc_id": "ISC id",
    "gcmt_id": "Global CMT id",
    "srcmod_id": "SRCMOD tag",
}


def read_import_fields(kind: str = "records", catalog: Catalog | None = None) -> pd.DataFrame:
    """What a column can be mapped to: `field`, `meaning`, the stored `unit`, and all its `units`.

    A `mapping` of `import_files` takes the field, or the field and one of its `units` in
    brackets, as "ad_m (cm)". The units of a magnitude are its scales.

    Args:
        kind: "records", "measurements" or "traces".
        catalog: adds the fields of your own that it has.

    >>> fields = read_import_fields().set_index("field")
    >>> fields.loc["rake_deg"].tolist()
    ['rake', 'deg', ('deg', 'rad')]
    """
    if kind not in _VOCABULARIES:
        raise unknown_name("kind of file", kind, _VOCABULARIES)
    vocabulary = _VOCABULARIES[kind]
    rows: list[tuple[str, str, str, tuple[str, ...]]] = []
    for name, part in sorted(vocabulary.exact_names.values(), key=lambda each: bool(each[1])):
        field = vocabulary.fields[name]
        meaning = _MEANINGS.get(name, name.removesuffix(f"_{field.unit}").replace("_", " "))
        meaning += _PARTS[part]
        if part == "_sigma" and field.sigma == "log":
            rows.append((name + part, f"{meaning} of log10", "", ()))
        else:
            units = MAGNITUDE_SCALES if name == "magnitude" and not part else units_like(field.unit)
            rows.append((name + part, meaning, field.unit or "", units))
    if catalog and kind == "records":
        with reading(catalog) as connection:
            rows += [
                (own.name, "your own field", own.unit or "", units_like(own.unit))
                for own in declared_fields(connection).values()
            ]
    return pd.DataFrame(rows, columns=["field", "meaning", "unit", "units"])


def in_unit(field: str, unit: str) -> str:
    """What `mapping` takes for a column in this unit, whatever its heading says."""
    return f"{field.replace(PLUS_MINUS, ' ±')} ({unit})"
