"""The header of a SRCMOD finite-fault model (.fsp) as a table of one row."""

import re
from dataclasses import replace
from pathlib import Path

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.importing.formats.format import Format
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.codes import style_from_rake
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.reading.numbers import tidy
from rupturedb.catalog.reading.options import ReadOptions
from rupturedb.catalog.reading.table import ReadyTable, table_from_rows
from rupturedb.catalog.reading.text import detect_encoding, read_text

_HEADER_CHARACTERS = 20_000
# The line that each value is on, and its field. LEN comes again, as a time, on a later line.
_VALUES = {
    ("Loc", "LAT"): "latitude",
    ("Loc", "LON"): "longitude",
    ("Loc", "DEP"): "hypocenter_depth_km",
    ("Size", "LEN"): "rupture_length_km",
    ("Size", "WID"): "width_km",
    ("Size", "Mw"): "Mw",
    ("Size", "Mo"): "moment_nm",
    ("Mech", "DIP"): "dip_deg",
    ("Mech", "RAKE"): "rake_deg",
}
_UNKNOWN = re.compile(r"-?999(\.0*)?")
_EVENT = re.compile(
    r"(?P<name>.*?)\s*(?:\((?P<region>[^()]*)\))?[\s,]*"
    r"(?P<date>\d{1,4}[/-]\d{1,2}[/-]\d{1,4}(?:T\d\d:\d\d:\d\d)?)"
    r"\s*(?:\[(?P<reference>.*)\])?.*"
)
_UNTRIMMED = (
    "SRCMOD lengths and widths are those of the whole model, which is often larger than the "
    "rupture. To keep them out of fits, add --set use=alternative."
)


_SEGMENT = re.compile(
    r"^[ \t]*%[ \t]*LEN\s*=\s*(\d+\.?\d*)\s*km\s+WID\s*=\s*(\d+\.?\d*)\s*km", re.I | re.M
)
# The header's length and width are rounded.
_SAME_AREA = 0.01


def _open(path: Path, options: ReadOptions) -> ReadyTable:
    path = limits.checked_file(path, limits.MAX_TEXT_BYTES)
    encoding = detect_encoding(path, options.encoding)
    text = read_text(path, encoding.name).replace("\xa0", " ")
    row = _header_row(path, text[:_HEADER_CHARACTERS])
    row |= _size_of_segments(path, text, row)
    # SRCMOD writes the month first, but for a few files in which that cannot be.
    month_first = int(re.split("[/-]", row["date"])[0]) <= 12
    options = replace(options, date_order=options.date_order or ("mdy" if month_first else None))
    table = table_from_rows(path, [row], options)
    return ReadyTable(replace(table, warnings=(*encoding.warnings, _UNTRIMMED)))


def _size_of_segments(path: Path, text: str, row: dict[str, str]) -> dict[str, str]:
    """The area is the segments' sum. Some headers add up their widths as well as their lengths."""
    sizes = [(float(length), float(width)) for length, width in _SEGMENT.findall(text)]
    declared = re.search(r"\bNsg\s*=\s*(\d{1,4})\b", text[:_HEADER_CHARACTERS], re.I)
    count = int(declared[1]) if declared and declared[1] != "999" else len(sizes)
    if count < 2 and len(sizes) < 2:
        return {}
    area_km2 = tidy(sum(length * width for length, width in sizes))
    if count > len(sizes) or not area_km2:
        raise InputError(
            f"{path} has {count} segments, but the LEN and WID of only {len(sizes)}, so its area "
            "is not known. Download the whole file."
        )
    try:
        length_km, width_km = float(row["rupture_length_km"]), float(row["width_km"])
    except ValueError:
        return {"area_km2": repr(area_km2)}
    if abs(length_km * width_km / area_km2 - 1) <= _SAME_AREA:
        return {}
    cells = {"area_km2": repr(area_km2), "notes": f"{row['notes']}; area of {len(sizes)} segments"}
    if length_km * width_km > area_km2:
        cells["width_km"] = f"{area_km2 / length_km:.2f}"
        cells["notes"] += f"; width is area / length, not the header's {width_km:g} km"
    return cells


def _header_row(path: Path, text: str) -> dict[str, str]:
    lines: dict[str, str] = {}
    for label, rest in re.findall(r"^[ \t\ufeff]*%[ \t]*(\w+)[ \t]*:(.*)", text, re.M):
        lines.setdefault(label.lower(), rest.strip())
    event = _EVENT.fullmatch(" ".join(lines.get("event", "")[:300].split()))
    if event is None or not {"loc", "size", "mech"} <= lines.keys():
        raise InputError(
            f"{path} is not a SRCMOD .fsp file: it needs the lines % Event (with a date), "
            "% Loc, % Size and % Mech."
        )
    row = {name: value for name, value in event.groupdict().items() if value}
    for (label, key), field in _VALUES.items():
        found = re.search(rf"\b{key}\s*=\s*([^\s=]+)(?!\S|\s*=)", lines[label.lower()], re.I)
        if found is None:
            raise InputError(f"{path}: the line % {label} has no value for {key}. Add it.")
        row[field] = "" if _UNKNOWN.fullmatch(found[1]) else found[1]
    if re.search(r"dyn", lines["size"], re.I):
        row["Mo (dyne-cm)"] = row.pop("moment_nm")
    if re.fullmatch(r"-?\d{1,3}(\.\d*)?", row["rake_deg"]):
        row["style"] = style_from_rake(float(row["rake_deg"]))
    tag = lines.get("eventtag") or Path(given_name(path)).stem
    row |= {"srcmod_id": tag} if lines.get("eventtag") else {}
    return row | {"row_key": tag, "notes": f"SRCMOD {tag}; untrimmed model dimensions"}


SRCMOD = Format(
    "a SRCMOD model",
    "records",
    RECORDS,
    suffixes=(".fsp",),
    starts=rb"\W*FINITE-SOURCE RUPTURE MODEL",
    open=_open,
    in_utc=True,
)
