"""What a column or a row is called where people read it."""

from collections import Counter

from rupturedb.catalog.common.errors import capitalised, count_of
from rupturedb.catalog.common.fields import COMPONENTS, RECORD_FIELDS, UNCERTAINTY_SUFFIXES

# Each number's name as it stands within a sentence, and its unit.
NAMES_AND_UNITS = {
    "magnitude": ("magnitude", ""),
    "moment_nm": ("moment", "N m"),
    "surface_length_km": ("surface length", "km"),
    "rupture_length_km": ("rupture length", "km"),
    "width_km": ("width", "km"),
    "area_km2": ("area", "km²"),
    "depth_km": ("depth", "km"),
    "dip_deg": ("dip", "°"),
    "rake_deg": ("rake", "°"),
    "ad_m": ("AD", "m"),
    "md_m": ("MD", "m"),
    "envelope_factor": ("envelope factor", ""),
    "hypocenter_depth_km": ("hypocentre depth", "km"),
    "vs30_m_s": ("Vs30", "m/s"),
    "year": ("year", ""),
}
_LABELS = {
    **NAMES_AND_UNITS,
    "magnitude_type": ("scale", ""),
    "ad_enveloped": ("AD is enveloped", ""),
    "n_records": ("records", ""),
    **{
        f"{name}_{component}_m": (f"{name.upper()}, {component}", "m")
        for name in ("ad", "md")
        for component in COMPONENTS
    },
}


def column_label(column: str) -> str:
    """As `Surface length (km)`, or `MD min (m)`."""
    end = next((end for end in UNCERTAINTY_SUFFIXES if column.endswith(end)), "")
    stem = column.removesuffix(end)
    name, unit = _LABELS.get(stem, (stem.replace("_", " "), ""))
    name += end.replace("_", " ")
    if end == "_sigma" and stem in RECORD_FIELDS and RECORD_FIELDS[stem].sigma == "log":
        unit = "log10"
    return capitalised(name) + (f" ({unit})" if unit else "")


_NOUNS = {
    "record_value": "own value",
    "event_value": "own value",
    "user_field": "own field",
    "event_alias": "other name",
    "event_identifier": "identifier",
}


def noun(table: str) -> str:
    """What a row of a table is called."""
    return _NOUNS.get(table, table.replace("_", " "))


def counted(counts: Counter[tuple[str, str]]) -> str:
    """Counts by table and action, as `2 records added, 1 own value changed`."""
    named: Counter[tuple[str, str]] = Counter()
    for (table, action), count in counts.items():
        named[noun(table), action] += count
    return ", ".join(f"{count_of(n, name)} {action}" for (name, action), n in named.items())
