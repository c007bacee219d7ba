"""Tell a workbook from text by its first bytes, and name the formats that are no table."""

import re
import zipfile
from pathlib import Path
from typing import Literal

from rupturedb.catalog.common.errors import InputError

WorkbookKind = Literal["xlsx", "ods", "xls"]

SQLITE_HEADER = b"SQLite format 3\0"
_AS_TABLE = "Save the table as CSV or xlsx."
_AS_QUAKEML = "Ask its agency for QuakeML, FDSN text or CSV."
_FROM_GIS = "Export its attribute table as CSV, with longitude and latitude."
# How a file starts, what it is, and what to do.
_OTHERS = (
    (rb"%PDF", "a PDF", _AS_TABLE),
    (rb"\{\\rtf", "an RTF document", _AS_TABLE),
    (rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*", "a picture", _AS_TABLE),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed file", "Unpack it first."),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _FROM_GIS),
    (rb"SQLite format 3\x00", "an SQLite database", _AS_TABLE),
    (rb".{4}Standard (?:Jet|ACE)", "an Access database", _AS_TABLE),
    (rb"\x00\x00\x27\x0a", "a shapefile", _FROM_GIS),
    (rb"PAR1\x15", "a Parquet file", _AS_TABLE),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF5 or NetCDF file", _AS_TABLE),
    (rb"MATLAB \d", "a MATLAB file", _AS_TABLE),
    (rb"\W*<.*<kml\b", "KML", _FROM_GIS),
    (rb"\W*<.*<seiscomp\b", "SeisComP XML", _AS_QUAKEML),
    (rb"\W*<.*office:spreadsheet", "a spreadsheet in plain XML", _AS_TABLE),
    (rb'\W*\{.*"(?:FeatureCollection|Feature)"', "GeoJSON", _FROM_GIS),
    (rb".*\nDATA_TYPE +EVENT_CATALOGUE", "an ISC list of magnitudes", "Ask the ISC for QuakeML."),
    (rb"(?:[^\n]*\n){0,20}DATA_TYPE +(?:BULLETIN|EVENT)", "an ISF bulletin", _AS_QUAKEML),
    (rb"[^\n]*\nevent name:", "a CMTSOLUTION file", "Ask the Global CMT project for ndk."),
    (rb" \d{4} [ \d]{4} [ \d]{4} [ \d.]{4}[ \w][LRD][^\n,]{57}1\r?\n", "Nordic", _AS_QUAKEML),
)
_ZIPPED = {
    "xl/workbook.bin": ("a binary xlsb workbook", _AS_TABLE),
    "word/document.xml": ("a Word document", _AS_TABLE),
    "Index/Document.iwa": ("a Numbers or Pages document", _AS_TABLE),
    "content.xml": ("an OpenDocument file but no spreadsheet", _AS_TABLE),
    "doc.kml": ("KMZ", _FROM_GIS),
}


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format by."""
    with path.open("rb") as stream:
        return stream.read(4096)


def workbook_kind(path: Path) -> WorkbookKind | None:
    """`None` for what may be a text table. A format that is neither is refused by its name."""
    start = first_bytes(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if start.startswith(b"PK\x03\x04"):
        return _zipped_kind(path)
    for pattern, name, remedy in _OTHERS:
        if re.match(pattern, start, re.S):
            raise _not_read(path, name, remedy)
    return None


def _zipped_kind(path: Path) -> WorkbookKind:
    try:
        with zipfile.ZipFile(path) as archive:
            members = set(archive.namelist())
            if "mimetype" in members and b"spreadsheet" in archive.open("mimetype").read(100):
                return "ods"
    except (zipfile.BadZipFile, ValueError, OSError, RuntimeError):
        # The reader of workbooks says that it is damaged.
        return "xlsx"
    if "xl/workbook.xml" in members:
        return "xlsx"
    known = (what for member, what in _ZIPPED.items() if member in members)
    raise _not_read(path, *next(known, ("a zip archive", "Unpack it first.")))


def _not_read(path: Path, name: str, remedy: str) -> InputError:
    return InputError(f"{path} is {name}, which is not read as a table. {remedy}")
