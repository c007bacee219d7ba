"""Ordinary tables of records, measurements and traces, as people make them."""

from collections.abc import Sequence
from dataclasses import replace

from rupturedb.catalog.common.fields import RECORD_FIELDS, SLIP_WORDS, Field, by_name
from rupturedb.catalog.importing.formats.format import Format
from rupturedb.catalog.importing.headings import Vocabulary, interpret

LARGEST_MAGNITUDE_SIGMA = 2.0
AGENCIES = ("comcat", "iscgem", "isc", "gcmt", "srcmod")
# Columns of a file that are no fields of a record: they bear on other columns, or on the event.
FILE_FIELDS = by_name(
    Field("event_type", "evtype etype typeofevent", "remark"),
    Field("hour", kind="date"),
    Field("minute", kind="date"),
    Field("second", kind="date"),
    Field("time_zone", "tz utcoffset", "date"),
    Field("moment_exponent", "fac", "number"),
    Field("strike_dip_rake", kind="code"),
    Field("comcat_id", "usgsid usgseventid comcateventid anssid"),
    Field("iscgem_id", "iscgemeventid"),
    Field("isc_id", "isceventid iscevid"),
    Field("gcmt_id", "cmtid gcmtname cmtname"),
    Field("srcmod_id", "srcmodtag eventtag"),
)
RECORDS = Vocabulary(
    RECORD_FIELDS | FILE_FIELDS,
    ambiguous={
        **dict.fromkeys(
            ("length", "len", "l", "faultlength", "totallength"),
            ("surface_length_km", "rupture_length_km"),
        ),
        **dict.fromkeys(SLIP_WORDS, ("ad_m", "md_m")),
    },
    last_resorts={
        "type": "style",
        "depth": "depth_km",
        "dep": "depth_km",
        **dict.fromkeys(("regionname", "locationname", "epicentralarea"), "region"),
        "a": "area_km2",
        "le": "rupture_length_km",
        "we": "width_km",
        "ae": "area_km2",
    },
)


def _slip(name: str, spellings: str = "") -> Field:
    return Field(name, spellings, "number", "m", (0, 100), ranged=True)


# What a file of points or traces says of the earthquake, and of each point's place.
_SURVEY = (
    Field("event", "eventkey"),
    Field("name", "eqname earthquake earthquakename eventname eq"),
    Field("date", "eqdate eventdate earthquakedate", "date"),
    Field("year", kind="date"),
    Field("region", "country", "remark"),
    Field("style", "mechanism", "code"),
    replace(RECORD_FIELDS["magnitude"], spellings="mag", ranged=False, sigma=None),
    Field("magnitude_type", "magtype", "code"),
    Field("dip_direction_deg", "dipdirection", "number", "deg", (0, 360)),
    replace(RECORD_FIELDS["longitude"], name="event_longitude", spellings="hypocenterlongitude"),
    replace(RECORD_FIELDS["latitude"], name="event_latitude", spellings="hypocenterlatitude"),
    replace(RECORD_FIELDS["longitude"], spellings="lon long lng"),
    replace(RECORD_FIELDS["latitude"], spellings="lat"),
    Field("rank", kind="code"),
)
# In a database's table, `event` is no key of ours.
SURVEY_SPELLINGS = {
    each.name: f"{each.spellings} {each.name.replace('_', '')}" for each in _SURVEY
} | {"event": "eventkey"}

MEASUREMENTS = Vocabulary(
    by_name(
        *_SURVEY,
        Field("source"),
        Field("style_basis"),
        Field("magnitude_basis"),
        Field("dataset_key"),
        Field("row_key", "id point pointid site siteid station"),
        Field("repeat_key"),
        Field("usage", "usageflag", "code"),
        Field("wall", "side", "code"),
        Field("section", "segment"),
        Field("dataset", kind="code"),
        Field(
            "along_strike_km",
            "alongstrike position chainage x distancealongstrike distancealongfault "
            "distancealongrupture alongstrikedistance alongstrikeposition positionalongstrike",
            "number",
            "km",
            (-2000, 2000),
        ),
        Field("across_strike_m", "acrossstrike", "number", "m", (-1e6, 1e6)),
        Field(
            "distance_m",
            "distance dist distancefromtrace distancefromfault",
            "number",
            "m",
            (0, 1e6),
        ),
        # It goes to the column that its row's `component` names.
        _slip("displacement_m", "displacement disp displ slip offset"),
        Field("component", kind="code"),
        _slip(
            "vertical_m",
            "vertical throw verticalseparation verticaldisplacement verticaloffset verticalslip",
        ),
        _slip("scarp_height_m", "scarpheight"),
        _slip(
            "lateral_m",
            "lateral strikeslip faultparallel lateraldisplacement lateraloffset lateralslip",
        ),
        _slip("fault_normal_m", "faultnormal heave"),
        _slip("horizontal_m", "horizontal horizontaldisplacement horizontaloffset horizontalslip"),
        _slip("dip_slip_m", "dipslip"),
        _slip("net_m", "net netslip netdisplacement netoffset"),
        _slip("unspecified_m", "unspecified"),
        Field("opposite_sense"),
        Field("notes", "note comments comment remarks", "remark"),
    )
)
LINE = "line_wkt"
TRACES = Vocabulary(
    by_name(
        *_SURVEY,
        Field("dataset_key", "rupdsid"),
        Field("trace", "rupid traceid"),
        Field("vertex", "nodeid vertexid", "number", limits=(0, 1e12)),
        Field(LINE, "wkt geometry"),
    )
)
_OF_RECORDS = {"ad_m", "md_m", "surface_length_km", "rupture_length_km", "area_km2", "moment_nm"}


def _holds_points(headers: Sequence[str]) -> bool:
    """Whether the rows are points of ruptures, and not whole earthquakes."""
    meanings = {heading: interpret(heading, MEASUREMENTS) for heading in headers}
    # A lone "Max slip" is an earthquake's MD, and not the top of a point's range.
    fields = {meaning.field for meaning in meanings.values() if meaning and meaning.part != "_max"}
    others = (
        interpret(heading, RECORDS)
        for heading, meaning in meanings.items()
        if not (meaning and meaning.field in fields)
    )
    sizes = {name for each in others if each for name in (each.field, *each.choices)} & _OF_RECORDS
    if sizes and "along_strike_km" not in fields:
        return False
    mapped = {"longitude", "latitude"} <= fields
    if not any(
        meaning and MEASUREMENTS.fields[meaning.field].ranged for meaning in meanings.values()
    ):
        # Points whose slip has a heading of its own: the import asks for a --map.
        return not sizes and mapped and bool(fields & {"rank", "wall"})
    of_points = {"along_strike_km", "distance_m", "rank", "usage", "wall"}
    return bool(fields & of_points) or (mapped and "magnitude" not in fields)


RECORD_TABLE = Format("a table of records", "records", RECORDS, lambda headers: True)
MEASUREMENT_TABLE = Format("a table of measurements", "measurements", MEASUREMENTS, _holds_points)
TRACE_TABLE = Format(
    "a table of traces",
    "traces",
    TRACES,
    lambda headers: LINE in headers or TRACES.fields_in(headers) >= {"trace", "vertex"},
)
