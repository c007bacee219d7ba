"""Complete a record where its row is silent, and refuse values that no earthquake has."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import (
    IN_CENTIMETRES,
    IN_DYNE_CM,
    IN_METRES,
    QUANTITIES,
    RECORD_FIELDS,
    UNCERTAINTY_SUFFIXES,
    moment_nm_from_magnitude,
)
from rupturedb.catalog.importing.arrays import Columns, as_python, fill, known, objects
from rupturedb.catalog.importing.columns import ColumnPlan, plan_pairs
from rupturedb.catalog.importing.formats.table import FILE_FIELDS, LARGEST_MAGNITUDE_SIGMA, RECORDS
from rupturedb.catalog.importing.mapping import field_meaning
from rupturedb.catalog.importing.origins import (
    DATE_COLUMNS,
    impossible_dates,
    times_off_their_dates,
)
from rupturedb.catalog.importing.values import read_values
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.codes import style_from_rake
from rupturedb.catalog.reading.options import AUTOMATIC, ReadOptions

_SCALED = 'If it is scaled, end its heading with the scale, as "(1e18 N m)".'
_LIMITS = {name: field.limits for name, field in RECORD_FIELDS.items() if field.limits}
_LARGEST_SIGMA = {"magnitude": LARGEST_MAGNITUDE_SIGMA, "dip_deg": 90.0}
_LARGEST_LOG_SIGMA = 2.0
# log10 of the usual size at magnitude M is a + b M. Only the order of magnitude matters here.
_USUAL_SIZE = {
    "ad_m": (-3.4, 0.5, IN_CENTIMETRES),
    "md_m": (-3.0, 0.5, IN_CENTIMETRES),
    "surface_length_km": (-1.9, 0.5, IN_METRES),
    "rupture_length_km": (-1.9, 0.5, IN_METRES),
}
_UNUSUAL_FACTOR = 20


class Finding(NamedTuple):
    """Something wrong in `rows`. The first of `fields` is the one to point at."""

    rows: Flags
    fields: tuple[str, ...]
    why: str
    refuses: bool = True


def findings(columns: Columns) -> Iterator[Finding]:
    """Everything that is wrong or unlikely in the columns of records."""
    checks = (_limits, _ranges, _against_magnitude, _dates, _rake, _use)
    return (found for check in checks for found in check(columns) if found.rows.any())


def _limits(columns: Columns) -> Iterator[Finding]:
    for name, (least, most) in _LIMITS.items():
        hint = RECORD_FIELDS[name].too_large
        if name in columns:
            remedy = _SCALED if name == "moment_nm" else "Correct it, or clear it if it is unknown."
            yield Finding(columns[name] < least, (name,), f"gives {name} below {least:g}. {remedy}")
            if name == "magnitude" or (least == 0 and name not in ("dip_deg", "depth_km")):
                use = "fits will use it" if least else "a fit of logarithms leaves it out"
                why = f"0 is kept, and {use}. Clear it if it is unknown."
                yield Finding(columns[name] == 0, (name,), why, refuses=False)
        within = columns[name] <= most if name in columns else True
        for each in (name, f"{name}_min", f"{name}_max"):
            if each in columns:
                # One message is enough for a value and its range.
                rows = (columns[each] > most) & (
                    each == name or within | ~_has(columns, name, each)
                )
                why = f"gives {each} above {most:g}, which no earthquake has. {hint}"
                yield Finding(rows, (each,), why)


def _has(columns: Columns, name: str, like: str) -> Flags:
    return known(columns[name]) if name in columns else np.zeros(len(columns[like]), dtype=bool)


def _ranges(columns: Columns) -> Iterator[Finding]:
    for name in QUANTITIES:
        low, high, sigma = (f"{name}_{part}" for part in ("min", "max", "sigma"))
        if low in columns and high in columns:
            why = f"puts {low} above {high}. Swap them."
            yield Finding(columns[low] > columns[high], (low, high), why)
        if low in columns and name != "magnitude":
            why = f"the range of {name} reaches below 0, so fits cannot use it as an error."
            yield Finding(columns[low] < 0, (low,), why, refuses=False)
        for bound, beyond in ((low, np.less), (high, np.greater)):
            if name in columns and bound in columns:
                why = f"{name} lies beyond its {bound}; `rupturedb check` will list it."
                yield Finding(beyond(columns[name], columns[bound]), (name, bound), why, False)
        if sigma in columns:
            most = _LARGEST_SIGMA.get(name, _LARGEST_LOG_SIGMA)
            why = f"is not a sigma from 0 to {most:g}."
            if RECORD_FIELDS[name].sigma == "log":
                why += f" {sigma} is in log10 units; give any other ± as {name}_plus_minus."
            yield Finding((columns[sigma] < 0) | (columns[sigma] > most), (sigma,), why)
    for name, most, why in (
        ("magnitude", 9.6, "is above the largest magnitude ever measured"),
        ("dip_deg", 90, "is a dip above 90 degrees"),
    ):
        if name in columns:
            odd = (columns[name] > most) & (columns[name] <= _LIMITS[name][1])
            yield Finding(odd, (name,), f"{why}. Clear it if it means unknown.", refuses=False)
    if "ad_m" in columns and "md_m" in columns:
        why = "AD is above MD; `rupturedb check` will list it."
        yield Finding(columns["ad_m"] > columns["md_m"], ("ad_m", "md_m"), why, refuses=False)


def _against_magnitude(columns: Columns) -> Iterator[Finding]:
    if "magnitude" not in columns:
        return
    magnitude = np.where(np.abs(columns["magnitude"]) <= 10, columns["magnitude"], np.nan)
    if "moment_nm" in columns:
        least, most = _LIMITS["moment_nm"]
        moment = columns["moment_nm"]
        ratio = np.where((moment >= least) & (moment <= most), moment, np.nan)
        ratio /= moment_nm_from_magnitude(magnitude)
        # A printed slip of a factor ten is for `check`; dyne-cm is a factor ten million.
        fields = ("moment_nm", "magnitude")
        why = "is over 10,000 times too {} for the row's magnitude. {}"
        yield Finding(ratio > 1e4, fields, why.format("large", IN_DYNE_CM))
        yield Finding(ratio < 1e-4, fields, why.format("small", _SCALED))
    for name, (intercept, slope, hint) in _USUAL_SIZE.items():
        if name in columns:
            unusual = columns[name] > _UNUSUAL_FACTOR * 10 ** (intercept + slope * magnitude)
            why = f"{name} is over {_UNUSUAL_FACTOR} times the usual for the magnitude. {hint}"
            yield Finding(unusual, (name, "magnitude"), why, refuses=False)


def _dates(columns: Columns) -> Iterator[Finding]:
    if "month" in columns or "day" in columns:
        why = "does not make a date with the row's year, month and day. Correct them."
        yield Finding(impossible_dates(columns), ("day", "month", "year"), why)
    if "time" in columns and "day" in columns:
        why = "leaves the time and the date more than a day apart. Correct one, or clear the time."
        yield Finding(times_off_their_dates(columns), ("time", "date", "day"), why)
    if "year" in columns:
        future = columns["year"].astype(float) > datetime.now(UTC).year
        yield Finding(future, ("year", "date"), "the date is in the future.", refuses=False)


def _rake(columns: Columns) -> Iterator[Finding]:
    if "rake_deg" in columns and "style" in columns:
        style, upward = columns["style"], np.sin(np.radians(columns["rake_deg"]))
        # Sources draw the borders of the styles differently, so only a plain clash counts.
        rows = (style == "strike-slip") & (np.abs(upward) > 0.85)
        for sense, sign in (("reverse", 1), ("normal", -1)):
            rows |= (style == sense) & (sign * upward < 0.25)
            rows |= (style == f"{sense}-oblique") & (sign * upward < 0)
        why = "the rake does not fit the style. Fits go by the style."
        yield Finding(rows, ("rake_deg", "style"), why, refuses=False)


def _use(columns: Columns) -> Iterator[Finding]:
    if "use" in columns:
        rows = (columns["use"] == "no") & ~_has(columns, "use_reason", "use")
        yield Finding(rows, ("use", "use_reason"), "needs a use_reason. Say why it is not used.")


# The columns that cannot be NULL, with the value that the table gives them.
DEFAULTS = {"use": "yes", "date_approximate": False, "preferred": False, "ad_enveloped": False}


def apply_defaults(cells: Cells, plan: ColumnPlan, columns: Columns, rows: Flags) -> None:
    """In `rows`, take a magnitude without a type as Mw, and a missing style from the rake."""

    def lacking(name: str, *bases: str) -> Flags:
        has_basis = [known(columns[basis]) for basis in bases if basis in columns]
        has_value = known(columns[name]) if name in columns else np.False_
        found: Flags = rows & np.any(has_basis, axis=0) & ~has_value
        return found

    if (untyped := lacking("magnitude_type", "magnitude", "magnitude_min", "magnitude_max")).any():
        fill(columns, "magnitude_type", np.full(len(rows), "Mw", dtype=object), untyped)
        remedy = "--set magnitude_type=Ms" if cells.file else "magnitude_type=Ms"
        why = f"the magnitude has no type, so it was taken as Mw. For another, add {remedy}."
        # Among rows of other scales, it is more than routine.
        is_mixed = set(columns["magnitude_type"].tolist()) - {"Mw", None}
        column = plan.column_of("magnitude") if cells.file and not is_mixed else None
        cells.note(np.flatnonzero(untyped), column, why)
    if (unstyled := lacking("style", "rake_deg")).any():
        rakes = np.nan_to_num(columns["rake_deg"]).tolist()
        fill(columns, "style", objects(list(map(style_from_rake, rakes))), unstyled)
        column = plan.column_of("rake_deg") if cells.file else None
        cells.note(np.flatnonzero(unstyled), column, "the style was taken from the rake.")


_NOT_VALUES = {
    "id": "It is given by the catalog.",
    "row_key": "It ties the record to its row in the source.",
    "source": "A record stays in its source; `reference` holds a citation.",
    "event": "Use `rupturedb merge` or `rupturedb split`; `name` holds the earthquake's name.",
    "preferred": "Use `rupturedb prefer`.",
    **dict.fromkeys(FILE_FIELDS, "It is read only from a column of a file."),
}
_NUMBERS = {*_LIMITS, *(name + part for name in QUANTITIES for part in UNCERTAINTY_SUFFIXES)}


@dataclass(frozen=True)
class ParsedFields:
    """Values by column of the `record` table; `None` clears one."""

    values: dict[str, Any]
    warnings: tuple[str, ...]


def parse_fields(
    pairs: Mapping[str, str],
    *,
    current: Mapping[str, Any] | None = None,
) -> ParsedFields:
    """The columns that `pairs` set: in a new record, or in the record that is `current`."""
    cells, plan, columns = read_pairs(pairs, AUTOMATIC)
    cells.raise_problems()
    if (current or {}).get("year") and {each.field for each in plan.used.values()}.isdisjoint(
        ("date", *DATE_COLUMNS)
    ):
        # A record's date may be local, so a time in UTC does not replace it.
        columns = {name: column for name, column in columns.items() if name not in DATE_COLUMNS}
    if ("name" in columns or current is None) and not columns.get("name", [None])[0]:
        raise InputError("A record needs the name of its earthquake: name=NAME.")
    whole = {
        name: np.array([value], dtype=float) if name in _NUMBERS else objects([value])
        for name, value in (current or {}).items()
    } | columns
    # An edit implies a type or a style only through the magnitude or the rake that it sets.
    basis = {"magnitude", "rake_deg"} - columns.keys()
    implied = {name: column for name, column in whole.items() if name not in basis}
    apply_defaults(cells, plan, implied, np.ones(1, dtype=bool))
    for name in ("magnitude_type", "style"):
        if (
            name not in columns
            and name in implied
            and implied[name][0] != (current or {}).get(name)
        ):
            columns[name] = implied[name]
    report_findings(cells, plan, whole, only=columns.keys())
    cells.raise_problems()
    values = {name: as_python(column)[0] for name, column in columns.items()}
    values |= {name: DEFAULTS[name] for name in DEFAULTS if values.get(name, "") is None}
    return ParsedFields(values, tuple(cells.warnings))


def read_pairs(pairs: Mapping[str, str], options: ReadOptions) -> tuple[Cells, ColumnPlan, Columns]:
    """Parse the pairs as a table of one row."""
    for name in pairs:
        key = name.lower() if name.lower() in _NOT_VALUES else field_meaning(name, RECORDS).field
        if key in _NOT_VALUES:
            raise InputError(f"{name} cannot be set. {_NOT_VALUES[key]}")
    cells, plan = plan_pairs(pairs, RECORDS, options)
    return cells, plan, read_values(cells, plan)


def report_findings(
    cells: Cells, plan: ColumnPlan, columns: Columns, only: Collection[str] | None = None
) -> None:
    """Note each implausible value against its cell; with `only`, those that involve them."""
    for rows, fields, why, refuses in findings(columns):
        if only is None or any(name in only for name in fields):
            places = (plan.column_of(name) for name in fields)
            column = next((place for place in places if place is not None), None)
            (cells.refuse if refuses else cells.warn)(np.flatnonzero(rows), column, why)
