"""Turn the cells of a table into columns: any table's numbers, and all values of records."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.countries import standard_region
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import Field
from rupturedb.catalog.importing.arrays import Columns, fill, known, objects
from rupturedb.catalog.importing.columns import ColumnPlan
from rupturedb.catalog.importing.headings import MINUS, PLUS, PLUS_MINUS, Meaning
from rupturedb.catalog.importing.origins import read_dates
from rupturedb.catalog.reading import codes
from rupturedb.catalog.reading.cells import FOOTNOTE, NOT_ONE_NUMBER, Cells
from rupturedb.catalog.reading.numbers import tidy

# The bounds that each kind of ± gives, and on which side of the value.
_SIDES = {PLUS_MINUS: {"_min": -1, "_max": 1}, PLUS: {"_max": 1}, MINUS: {"_min": -1}}
_CODES: dict[str, Callable[[str], object]] = {
    "component": codes.parse_component,
    "completeness": codes.parse_completeness,
    "completeness_published": codes.parse_completeness,
    "use": codes.parse_use,
    "surface_rupture": codes.parse_yes_no,
    "preferred": codes.parse_flag,
    "ad_enveloped": codes.parse_flag,
}
_SCALE_IN_CELL = re.compile(
    r"^([Mm][A-Za-z]{0,3})\s*[=:]?\s*(?=[\d~<>])|\(?(?<![A-Za-z])([Mm][A-Za-z]{0,3})\)?$"
)
_COUNTS_BACKWARDS = re.compile(r"[(\[ _]°?\s*(?:[WS]|(?i:west|south))[)\]]?$")
_UNSURE = ("unknown", "?")
# 34.2 N, S34.2, 34°12'30"N or -34 12.5
_DEGREES = re.compile(
    r"(?P<before>[-NSEW]?) ?(?P<degrees>\d{1,3}(?:[.,]\d+)?) ?[°º]?"
    r"(?:(?<=[°º ]) ?(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['′’]?"
    r"(?:(?<=['′’ ]) ?(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:[\"″”]|''|′′)?)?)? ?(?P<after>[NSEW]?)",
    re.I,
)
_DIP_DIRECTION = re.compile(r"(?<=[\d°]) ?[NSEW]{1,3}$")
_QUARTERS = {"¼": 25, "1/4": 25, "½": 5, "1/2": 5, "¾": 75, "3/4": 75}
# What catalogs with a column for each scale write where they have no value.
_NO_MAGNITUDE = (0, -1, -9, -9.9, -9.99, -99, 9.9, 9.99, 99, 99.9)


def read_values(cells: Cells, plan: ColumnPlan) -> Columns:
    """Parse each planned column of records. Bad cells are left unknown, and noted in `cells`."""
    columns: Columns = {}
    used = {meaning.field: index for index, meaning in plan.used.items()}
    for name, index in used.items():
        if plan.vocabulary.fields[name].kind in ("text", "remark"):
            columns[name] = objects(cells.texts(index))
        elif name in _CODES:
            target = "completeness_curator" if name == "completeness" else name
            columns[target] = objects(cells.codes(index, _CODES[name]))
    if "magnitude_type" in used:
        scales = cells.codes(used["magnitude_type"], codes.parse_magnitude_type)
        # A blank is Mw, but "unknown" or "?" says that it may not be.
        written = cells.table.column(used["magnitude_type"])
        columns["magnitude_type"] = objects(
            [
                s or ("M" if cell.lower() in _UNSURE else None)
                for s, cell in zip(scales, written, strict=True)
            ]
        )
    if "region" in columns:
        columns["region"] = objects([text and standard_region(text) for text in columns["region"]])
    read_numbers(cells, plan, columns)
    if "magnitude" in columns and cells.file:
        _clear_impossible_zeros(cells, plan, columns)
    if "latitude" in columns and "longitude" in columns and cells.file:
        rows = np.flatnonzero((columns["latitude"] == 0) & (columns["longitude"] == 0))
        columns["latitude"][rows] = columns["longitude"][rows] = np.nan
        cells.warn(rows, None, "latitude 0 with longitude 0 was taken as not known.")
    if "moment_exponent" in columns and "moment_nm" in columns:
        power = 10 ** np.clip(np.nan_to_num(columns["moment_exponent"]), -50, 50)
        for name in columns.keys() & {"moment_nm", "moment_nm_min", "moment_nm_max"}:
            columns[name] = _tidied(columns[name] * power)
    for name, parse in (("style", _style_if_known), ("strike_dip_rake", codes.parse_plane)):
        if name in used:
            _add_styles(cells.codes(used[name], parse), columns)
    return columns | read_dates(cells, used)


def _clear_impossible_zeros(cells: Cells, plan: ColumnPlan, columns: Columns) -> None:
    """An earthquake of magnitude 0 breaks some tens of metres of fault, and slips under 1 mm."""
    names = ("surface_length_km", "rupture_length_km", "area_km2", "ad_m", "md_m")
    is_large = np.any([columns[name] > 0.1 for name in names if name in columns], axis=0)
    rows = np.flatnonzero((columns["magnitude"] == 0) & is_large)
    columns["magnitude"][rows] = np.nan
    why = "0 was taken as not known, since the rupture is far too large for it."
    cells.warn(rows, plan.column_of("magnitude"), why)


def read_numbers(cells: Cells, plan: ColumnPlan, columns: Columns) -> None:
    """Add the plan's numbers to `columns`, in their fields' units and with their ranges."""

    def turn(index: int) -> tuple[bool, bool, bool]:
        """Values, then bounds; and Mw before the scales that stand in where it is blank."""
        meaning = plan.used[index]
        return bool(meaning.part), meaning.kind not in ("Mw", None), meaning.kind == "Md"

    errors = [index for index in plan.number_columns if plan.used[index].part in _SIDES]
    scales = sum(each.field == "magnitude" and not each.part for each in plan.used.values())
    for index in sorted((index for index in plan.number_columns if index not in errors), key=turn):
        meaning = plan.used[index]
        field = plan.vocabulary.fields[meaning.field]
        if meaning.part:
            _read_uncertainty(cells, index, meaning, field, columns)
        elif field.ranged or field.name == "magnitude":
            is_one_of_several = field.name == "magnitude" and scales > 1
            _read_quantity(cells, index, meaning, field, columns, zero_is_blank=is_one_of_several)
        else:
            columns[field.name] = _single_numbers(cells, index, meaning, field)
    if plan.vocabulary.has_signed_slip:
        _separate_sense(cells, plan, columns)
    for index in sorted(errors, key=turn):
        meaning = plan.used[index]
        _read_uncertainty(cells, index, meaning, plan.vocabulary.fields[meaning.field], columns)


def _separate_sense(cells: Cells, plan: ColumnPlan, columns: Columns) -> None:
    """Keep the size of a negative slip, and name its component in `opposite_sense`."""
    senses: list[list[str]] = [[] for _ in range(len(cells.table))]
    unknown = np.full(len(senses), np.nan)
    for name in (name for name, field in plan.vocabulary.fields.items() if field.ranged):
        value, low, high = (columns.get(name + end, unknown) for end in ("", "_min", "_max"))
        opposite = np.where(known(value), value, np.fmax(low, high)) < 0
        if not opposite.any():
            continue
        # The bounds of a negative slip are written with their signs, or as sizes.
        signed = opposite & (np.fmin(low, high) < 0)
        ends = np.where(signed, -high, low), np.where(signed, -low, high)
        swapped = opposite & ((ends[0] > ends[1]) | (ends[0] > -value) | (ends[1] < -value))
        columns[name] = np.where(opposite, -value, value)
        columns[f"{name}_min"], columns[f"{name}_max"] = np.where(swapped, ends[::-1], ends)
        for row in np.flatnonzero(opposite).tolist():
            senses[row].append(name)
        why = "a minus sign marks the opposite sense; the size is stored, with opposite_sense."
        cells.note(np.flatnonzero(opposite), plan.column_of(name), why)
    columns["opposite_sense"] = objects([" ".join(names) or None for names in senses])


def _read_uncertainty(
    cells: Cells, index: int, meaning: Meaning, field: Field, columns: Columns
) -> None:
    name, part = field.name, meaning.part
    if part == "_sigma":
        to = field.unit if field.sigma == "linear" else None
        numbers = cells.numbers(index, to=to, clean=_without_sign)
    else:
        clean = _without_sign if part in _SIDES else None
        numbers = cells.numbers(index, meaning.unit, field.unit, clean=clean)
    if meaning.kind and known(numbers).any():
        target = "magnitude_type" if name == "magnitude" else "component"
        fill(columns, target, objects([meaning.kind] * len(numbers)), known(numbers))
        others = known(numbers) & (columns[target] != meaning.kind)
        cells.warn(np.flatnonzero(others), index, f"not used, as the row's {target} is another.")
        numbers[others] = np.nan
    if part in _SIDES:
        _add_errors(
            cells, index, columns, name, part, np.abs(numbers) if part == MINUS else numbers
        )
        return
    fill(columns, name + part, numbers)
    differs = np.flatnonzero(known(numbers) & (columns[name + part] != numbers))
    if part != "_sigma":
        cells.refuse(differs, index, f"contradicts the row's other {name}{part}. Keep one.")


def _add_errors(
    cells: Cells, index: int, columns: Columns, name: str, part: str, errors: Floats
) -> None:
    """Value ± error as a range, where the row states no bound of its own."""
    value = columns.get(name, np.full(len(errors), np.nan))
    orphans = np.flatnonzero(known(errors) & ~known(value))
    if name in columns:
        cells.warn(orphans, index, f"not used, as it is a ± of no {name}.")
    else:
        cells.refuse(orphans, index, f"is a ± of no {name}.")
    for end, sign in _SIDES[part].items():
        bound = _tidied(value + sign * errors)
        fill(columns, name + end, bound)
        differs = np.flatnonzero(known(bound) & (columns[name + end] != bound))
        cells.warn(differs, index, f"not used for {name}{end}, which the row states itself.")


def _single_numbers(cells: Cells, index: int, meaning: Meaning, field: Field) -> Floats:
    is_place = field.name.endswith(("latitude", "longitude"))
    clean = partial(_signed_degrees, field.name) if is_place else None
    values = cells.numbers(index, meaning.unit, field.unit, clean=clean)
    if field.unit == "deg" and _COUNTS_BACKWARDS.search(cells.table.headers[index]):
        why = "is under a heading that counts south or west. Write signed degrees."
        cells.refuse(np.flatnonzero(values > 0), index, why)
    if field.name.endswith("longitude"):
        east = (values > 180) & (values <= 360)
        values[east] = _tidied(values[east] - 360)
    return values


def _read_quantity(
    cells: Cells, index: int, meaning: Meaning, field: Field, columns: Columns, zero_is_blank: bool
) -> None:
    name = meaning.field
    is_magnitude = name == "magnitude"
    clean = {"magnitude": _bare_magnitude, "dip_deg": _bare_dip}.get(name)
    value, low, high = cells.ranges(index, meaning.unit, field.unit, clean=clean)
    if not field.ranged:
        cells.refuse(np.flatnonzero(known(low) | known(high)), index, NOT_ONE_NUMBER)
    if zero_is_blank:
        for mark in np.intersect1d(value, _NO_MAGNITUDE):
            cells.note(np.flatnonzero(value == mark), index, f"{mark:g} means not known.")
        value = np.where(np.isin(value, _NO_MAGNITUDE), np.nan, value)
    taken = known(value) | known(low) | known(high)
    if name in columns:
        taken &= ~known(columns[name])
        if meaning.kind and "magnitude_type" in columns:
            # The row's type is that of the magnitude which it lacks.
            columns["magnitude_type"][taken] = meaning.kind
        cells.note(None, index, "used only where the scales before it are blank; Mw comes first.")
    fill(columns, name, value, taken)
    if known(low).any() or known(high).any():
        fill(columns, f"{name}_min", low, taken)
        fill(columns, f"{name}_max", high, taken)
    target = "magnitude_type" if is_magnitude else "component"
    stated = objects(cells.codes(index, _scale_in_cell)) if is_magnitude else None
    for kinds in (stated, np.full(len(value), meaning.kind, dtype=object)):
        if kinds is not None and known(kinds).any():
            fill(columns, target, kinds, taken)
    if meaning.kind:
        others = np.flatnonzero(taken & (columns[target] != meaning.kind))
        why = f"is {meaning.kind} by its heading, but the row's {target} is another"
        if is_magnitude:
            cells.warn(others, index, f"{why}, which was kept.")
        else:
            cells.refuse(others, index, f"{why}. Correct one.")


def _add_styles(styles: list[codes.Style | None], columns: Columns) -> None:
    fill(columns, "style", objects([style and style.style for style in styles]))
    for name in ("dip_deg", "rake_deg"):
        if any(style and getattr(style, name) is not None for style in set(styles)):
            fill(columns, name, np.array([s and getattr(s, name) for s in styles], dtype=float))


def _scale_in_cell(text: str) -> str | None:
    """The Ms of `Ms 7.1`. A bare M states nothing."""
    found = _SCALE_IN_CELL.search(FOOTNOTE.sub("", text))
    scale = found and (found[1] or found[2])
    return codes.parse_magnitude_type(scale) if scale and len(scale) > 1 else None


def _without_sign(text: str) -> str:
    return re.sub(r"^'?(?:±|\+/?-)\s*", "", text)


def _style_if_known(text: str) -> codes.Style | None:
    return None if text.lower() in ("u", "unk", "unspecified") else codes.parse_style(text)


def _bare_magnitude(text: str) -> str:
    """Without its scale. Old catalogs give quarters, as 7¾."""
    text = _SCALE_IN_CELL.sub("", text).strip()
    quarters = _QUARTERS.get(text[1:].strip()) if text[:1].isdecimal() else None
    return f"{text[0]}{quarters}e-{len(str(quarters))}" if quarters else text


def _bare_dip(text: str) -> str:
    return _DIP_DIRECTION.sub("", text)


def _signed_degrees(name: str, text: str) -> str:
    if not (found := _DEGREES.fullmatch(text)):
        return text
    side = (found["before"] + found["after"]).upper()
    if side not in ("", "-", *("NS" if name.endswith("latitude") else "EW")):
        raise InputError(f"has a sign or a hemisphere that does not fit a {name}. Correct it.")
    sign = "-" if side in ("-", "S", "W") else ""
    if not found["minutes"]:
        return sign + found["degrees"]
    parts = [float((part or "0").replace(",", ".")) for part in found.groups()[1:4]]
    if parts[0] % 1 or (found["seconds"] and parts[1] % 1):
        return text
    # With no decimal mark, since the file's may be either.
    return f"{sign}{round(1e6 * (parts[0] + parts[1] / 60 + parts[2] / 3600))}e-6"


def _tidied(values: Floats) -> Floats:
    return np.array([tidy(value) for value in values.tolist()])
