"""Where the catalog's file is. Apart from `store`, so that it can be found without SQLAlchemy."""

import os
from pathlib import Path, PurePath

DEFAULT_PATH = "rupturedb.sqlite"


def catalog_path(path: str | Path | None = None) -> Path:
    """`path`, else $RUPTUREDB_DB, else rupturedb.sqlite in the current folder."""
    return Path(path or os.environ.get("RUPTUREDB_DB") or DEFAULT_PATH).expanduser()


def file_uri(path: PurePath) -> str:
    """An absolute path as SQLite takes it: a network share's server is no authority."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
