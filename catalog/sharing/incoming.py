"""Tell what a file is: new data, an export that was edited, or a colleague's catalog."""

from pathlib import Path
from typing import Literal

from rupturedb.catalog.backup import is_full_export
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.importing.formats.own_export import OWN_EXPORT
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.signatures import SQLITE_HEADER, first_bytes
from rupturedb.catalog.reading.table import open_table
from rupturedb.catalog.sharing.sheet import KNOWN_HEADINGS

Command = Literal["import", "apply", "pull"]
# Where a GeoPackage, which is an SQLite file too, has its mark.
_GEOPACKAGE = slice(68, 70)


def command_for(path: str | Path) -> Command:
    """The command that takes a file, by what is in it.

    It is `pull` for a catalog or a full export, `apply` for a sheet of records that `export`
    wrote, and `import` for anything else, which then says if it cannot read it.

    Args:
        path: the file.

    >>> from rupturedb.catalog import create_catalog, export_catalog
    >>> catalog = create_catalog()
    >>> [command_for(export_catalog(catalog, name).path) for name in ("a.xlsx", "a.json")]
    ['apply', 'pull']
    """
    file = limits.checked_file(path, limits.MAX_TABLE_BYTES)
    start = first_bytes(file)
    if start.startswith(SQLITE_HEADER):
        return "import" if start[_GEOPACKAGE] == b"GP" else "pull"
    if is_full_export(file):
        return "pull"
    try:
        headers = open_table(file, knows=KNOWN_HEADINGS.__contains__).headers
    except InputError:
        return "import"
    return "apply" if OWN_EXPORT.claims(headers) else "import"
