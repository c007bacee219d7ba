"""The fields of a record: their units, spellings, limits and allowed values."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Values = TypeVar("_Values", float, "NDArray[np.float64]")

UNCERTAINTY_SUFFIXES = ("_min", "_max", "_sigma")

STYLES = ("reverse", "reverse-oblique", "normal", "normal-oblique", "strike-slip")
COMPONENTS = ("vertical", "lateral", "net", "unspecified")
COMPLETENESS = ("complete", "incomplete")
USES = ("yes", "alternative", "no")
SETTINGS = ("subduction-interface", "intraslab", "active-crust", "stable-continent", "oceanic")
WALLS = ("hanging-wall", "footwall")


def moment_nm_from_magnitude(magnitude: _Values) -> _Values:
    """Hanks and Kanamori (1979): log10 M0 [N m] = 1.5 M + 9.05."""
    moment_nm: _Values = 10.0 ** (1.5 * magnitude + 9.05)
    return moment_nm


def magnitude_from_moment(moment_nm: float) -> float:
    """The inverse of `moment_nm_from_magnitude`."""
    return (math.log10(moment_nm) - 9.05) / 1.5


@dataclass(frozen=True)
class Field:
    """What a column of a file can fill."""

    name: str
    # Its other headings, in lower case and without spaces, punctuation or units.
    spellings: str = ""
    # "text" is kept as it is typed. No number depends on a "remark", so any one column will do.
    kind: Literal["text", "remark", "code", "date", "number"] = "text"
    # As `reading.numbers` spells it.
    unit: str | None = None
    limits: tuple[float, float] | None = None
    # The likely cause of a value above the limits.
    too_large: str = ""
    # Whether it has a `_min` and a `_max`; and a `_sigma`, in log10 units or in its own.
    ranged: bool = False
    sigma: Literal["log", "linear"] | None = None
    choices: tuple[str, ...] = ()
    # A field that has this is a column of the template.
    help: str = ""


def by_name(*fields: Field) -> dict[str, Field]:
    """A table of fields."""
    return {field.name: field for field in fields}


def _quantity(
    name: str,
    spellings: str,
    unit: str | None,
    limits: tuple[float, float],
    too_large: str,
    advice: str = "",
    sigma: Literal["log", "linear"] = "log",
) -> Field:
    return Field(name, spellings, "number", unit, limits, too_large, True, sigma, help=advice)


IN_METRES = 'If it is in metres, end its heading with "(m)".'
IN_CENTIMETRES = 'If it is in centimetres, end its heading with "(cm)".'
IN_DYNE_CM = 'If it is in dyne-cm (1e-7 N m), end its heading with "(dyne-cm)".'
_RANGE = "A range may follow: 2.5 (2-3), 2.5 +/- 0.5, >2."
SLIP_WORDS = (
    *("displacement", "displ", "disp", "slip", "offset", "d"),
    *("surfacedisplacement", "surfaceslip", "surfaceoffset"),
)


def _slip_names(*kinds: str) -> str:
    return " ".join(f"{kind}{slip} {slip}{kind}" for kind in kinds for slip in SLIP_WORDS)


# The limits are beyond any earthquake: the 2004 Sumatra rupture was 1,600 km long, Tohoku slipped
# some 60 m in 2011, and Chile's moment of 1960 was about 2e23 N m.
RECORD_FIELDS = by_name(
    Field(
        "name",
        "eqname earthquake earthquakename eventname eq quake quakename",
        help="The earthquake's name. The only column that must be filled.",
    ),
    Field("event", "eventkey"),
    Field(
        "date",
        "eqdate eventdate earthquakedate origindate datetime dateutc utcdate datetimeutc "
        "timestamp localdate",
        "date",
        help="As precise as it is known: 1999-09-21, 1812-12, 1700 or circa 1700.",
    ),
    Field("year", "yr eqyear eventyear yyyy", "date"),
    Field("month", "mon", "date"),
    Field("day", "dy", "date"),
    Field("date_approximate", kind="date"),
    Field("time", "origintime timeutc utctime origintimeutc timegmt eventtime ot", "date"),
    Field("region", "country location place locality", "remark", help="Country or state."),
    Field(
        "style",
        "faultstyle faultingstyle styleoffaulting sof mechanism mech focalmechanism sliptype "
        "faulttype faulting sense senseofslip slipsense kinematics faultmechanism rupturestyle",
        "code",
        choices=STYLES,
        help="Style of faulting.",
    ),
    _quantity(
        "magnitude",
        "mag m mmean eqmagnitude earthquakemagnitude",
        None,
        (-3, 10),
        "Check its decimal mark.",
        f"The earthquake's magnitude. {_RANGE}",
        sigma="linear",
    ),
    Field(
        "magnitude_type",
        "magtype mtype magnitudescale magscale",
        "code",
        help="Its scale: Mw, Ms, ML, mb and so on. Blank means Mw.",
    ),
    _quantity(
        "moment_nm",
        "moment seismicmoment mo m0 scalarmoment seismicmomentm0",
        "N m",
        (1e4, 2e24),
        IN_DYNE_CM,
        "Seismic moment in N m (1 dyne-cm is 1e-7 N m).",
    ),
    _quantity(
        "surface_length_km",
        "srl surfacelength surfacerupturelength eventlen surfaceruptlength "
        "lengthsurface surflength",
        "km",
        (0, 2000),
        IN_METRES,
        f"Length of the rupture at the surface. {_RANGE}",
    ),
    _quantity(
        "rupture_length_km",
        "rupturelength rld subsurfacelength subsurfacerupturelength sourcelength ruplength "
        "lengthsubsurface effectivelength leff",
        "km",
        (0, 2000),
        IN_METRES,
        "Length of the source at depth.",
    ),
    _quantity(
        "width_km",
        "width w rw rupturewidth downdipwidth downdiprupturewidth faultwidth effectivewidth weff",
        "km",
        (0, 500),
        IN_METRES,
        "Down-dip width.",
    ),
    _quantity(
        "area_km2",
        "area ra rupturearea faultarea sourcearea effectivearea aeff",
        "km2",
        (0, 1e6),
        'If it is in square metres, end its heading with "(m2)".',
        "Area of the source. Leave it blank to take rupture length x width.",
    ),
    _quantity(
        "depth_km",
        "rupturedepth seisdepth seismogenicdepth seismogenicthickness zbor",
        "km",
        (0, 800),
        IN_METRES,
        "Depth that the rupture reached, not that of the hypocentre.",
    ),
    _quantity(
        "dip_deg",
        "dip faultdip dipangle",
        "deg",
        (0, 180),
        "Is it the strike?",
        "Dip of the fault; it may exceed 90.",
        sigma="linear",
    ),
    _quantity(
        "ad_m",
        "ad " + _slip_names("average", "avg", "ave", "av", "mean"),
        "m",
        (0, 50),
        IN_CENTIMETRES,
        f"Average surface displacement. {_RANGE}",
    ),
    _quantity(
        "md_m",
        "md " + _slip_names("maximum", "max", "peak"),
        "m",
        (0, 100),
        IN_CENTIMETRES,
        "Maximum surface displacement.",
    ),
    _quantity("envelope_factor", "", None, (0, 10), "It is a ratio, not a percentage."),
    Field("ad_enveloped", kind="code"),
    Field(
        "component",
        "slipcomponent displacementcomponent",
        "code",
        choices=COMPONENTS,
        help="The component of ad_m and md_m.",
    ),
    Field(
        "completeness",
        "complete",
        "code",
        choices=COMPLETENESS,
        help="Whether its slip reached the surface. Leave it blank for the screen to decide.",
    ),
    Field("completeness_published", kind="code"),
    Field(
        "latitude",
        "lat epicenterlatitude epicentrelatitude hypocenterlatitude hypolat",
        "number",
        "deg",
        (-90, 90),
        "Are latitude and longitude swapped?",
        help="Of the epicentre, in degrees north.",
    ),
    Field(
        "longitude",
        "lon long lng epicenterlongitude epicentrelongitude hypocenterlongitude hypolon",
        "number",
        "deg",
        (-180, 180),
        "Give it in degrees.",
        help="Of the epicentre, in degrees east.",
    ),
    Field(
        "hypocenter_depth_km",
        "hypocenterdepth hypocentredepth hypocentraldepth focaldepth hypodepth zhypo zhyp",
        "number",
        "km",
        (-10, 800),
        IN_METRES,
    ),
    Field("rake_deg", "rake rakeangle", "number", "deg", (-360, 360), "Give it in degrees."),
    Field("surface_rupture", "surfacefaulting rupturedsurface", "code"),
    Field("vs30_m_s", "vs30", "number", "m/s", (10, 5000), "Give it in m/s."),
    Field("use", kind="code", choices=USES, help="Whether fits take it. Blank means yes."),
    Field("use_reason", help="Why, if use is no."),
    Field("preferred", kind="code"),
    Field(
        "reference",
        "references ref refs source sources citation",
        "remark",
        help="Where the row's values are published.",
    ),
    Field("notes", "note comment comments remark remarks", "remark", help="Anything else."),
    Field("row_key"),
)
QUANTITIES = tuple(name for name, field in RECORD_FIELDS.items() if field.ranged)

# What each column of a view means, where no `help` above says it. The manual is made from these.
COLUMN_MEANINGS = {
    "records": {
        "id": "The record's number, for `edit`, `remove`, `split` and `prefer`. Never reused.",
        "event, source": "The keys of its earthquake and its source.",
        "row_key": "The row's identity within its source, by which a revised file updates it.",
        "year, source_year": "The year of the earthquake, and of the source.",
        "date_approximate": "True for a date such as circa 1700.",
        "time": "The origin time, in UTC.",
        "hypocenter_depth_km": "Depth of the hypocentre.",
        "rake_deg": "0 is left-lateral, 90 reverse, 180 right-lateral and -90 normal.",
        "setting": f"The earthquake's tectonic setting: {', '.join(SETTINGS)}.",
        "area_basis": "`given`, or `length x width`.",
        "envelope_factor": "AD of the enveloped slip profile over AD.",
        "ad_enveloped": "True if `ad_m` includes that factor already.",
        "completeness_basis": "Whose flag it is: a `curator`'s, else the `screen`'s, else the "
        "`published` one.",
        "completeness_first_pass": "A curator's flag, else that of the screen's first pass.",
        "completeness_published": "The source's own flag.",
        "preferred": "True for the record that a curator chose to speak for its earthquake.",
        "surface_rupture, vs30_m_s": "Whether it broke the surface, yes or no, and the ground's "
        "stiffness, for `fit-surface-rupture`.",
    },
    "events": {
        "id, n_records": "The earthquake's number, and its count of records, in use or not.",
        "part_of": "The key of the sequence that another source lists as one earthquake.",
        "style, region": "A curator's choice of record; else the earthquake's own; else the best "
        "record's; else what came with its measurements.",
        "area_km2": "One record's area, or its length x width; never one source's length times "
        "another's width.",
        "ad_m, md_m, ad_m_component, md_m_component": "The best of any component, and which that "
        "is. `component` is `mixed` if the two differ. The envelope factor goes with AD.",
        ", ".join(f"{size}_{each}_m" for size in ("ad", "md") for each in COMPONENTS): "The best "
        "of each component.",
        "time, latitude, longitude, hypocenter_depth_km, origin_basis": "The `located` origin; "
        "else a `record`'s; else an `approximate` one.",
        "completeness": "A curator's flag on any of its records; else the screen's; else a "
        "published one.",
    },
    "measurements": {
        "id": "The measurement's number, for `edit --measurement`.",
        "row_key": "The point's id in its file; else its place, so moving it makes a new row.",
        "rank": "`principal`, `cumulative`, `total` or `distributed`.",
        "usage": "`keep`, `check` or `toss`.",
        "wall": "`hanging-wall` or `footwall`; `HW` and `FW` are read too.",
        "section, dataset": "A stretch of the rupture; a group of points measured in one way.",
        "longitude, latitude": "Of the point, in degrees of WGS 84.",
        "along_strike_km, across_strike_m": "Along the source's reference line, and across it.",
        "distance_m": "From the principal trace.",
        "vertical_m, scarp_height_m": "Vertical separation (throw), and the scarp's height.",
        "lateral_m, net_m": "Slip along strike, and the whole slip.",
        "fault_normal_m, horizontal_m, dip_slip_m": "Stored, but they give no AD or MD. Where "
        "horizontal slip is lateral, `--map` it so.",
        "unspecified_m": "Slip of no stated component; `--set component=net` gives it one.",
        "opposite_sense": "The components that moved against the fault's usual sense, a minus "
        "sign in SURE. Their size counts like any other.",
        "dip_direction_deg": "The azimuth towards the hanging wall.",
        "style_basis, magnitude_basis": "`records` where the file gave none, and the value is "
        "that of the earthquake's preferred or newest record.",
    },
}

_PART_OF = {
    **dict.fromkeys(("year", "month", "day", "date_approximate"), "date"),
    **{name + end: name for name in QUANTITIES for end in ("_min", "_max")},
    "magnitude_type": "magnitude",
    "use_reason": "use",
}


def value_of(column: str) -> str:
    """The value that a column is part of: a date has a day, and a magnitude a range and a type."""
    return _PART_OF.get(column, column)
