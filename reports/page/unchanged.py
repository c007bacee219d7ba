"""Whether a report's folder already holds what `run` would write there.

A note of each run holds digests of all that went in and of all that came out. Contents are
compared, never sizes or times, and any doubt means a full run. The note is kept in the user's
cache, so that equal inputs still give equal folders. Nothing slow may be imported here.
"""

import hashlib
import json
import os
import re
import sqlite3
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile

from rupturedb.catalog.common import LOADED_AT_S
from rupturedb.catalog.common.paths import file_uri
from rupturedb.hazard.study.named_files import files_of_study
from rupturedb.reports.page.folder import is_unfinished, listed_files

_PACKAGES = ("migrations", "catalog", "regressions", "hazard", "reports")
_NOTES_KEPT = 200
# It counts the writes to the file, so it differs between a catalog and its copy.
_SQLITE_HEADER_BYTES = 100
# A saved query that reads chance or the clock may give another fit from the same catalog.
_UNSTEADY = re.compile(
    r"\brandom|'now'|\bcurrent_(date|time)|(date|time|day|epoch)\s*\(", re.IGNORECASE
)
# ValueError covers bad text and bad input, RuntimeError no home folder and endless nesting.
_DOUBT = (OSError, ValueError, RuntimeError, sqlite3.Error)


def inputs_digest(study: str | Path | None, chapters: object) -> str | None:
    """Of all that a report follows from, but the catalog; None if that cannot be told."""
    try:
        code = _own_files()
        # A notebook goes on running the code that it loaded, whatever the files now say.
        times_s = [time_s for s in map(os.stat, code) for time_s in (s.st_mtime, s.st_ctime)]
        if any(LOADED_AT_S < time_s <= time.time() for time_s in times_s):
            return None
        read = [] if study is None else files_of_study(Path(study).expanduser())
        # The year is the latest that a date may have.
        setting = (chapters, str(study), sys.version, sqlite3.sqlite_version, time.gmtime().tm_year)
        parts = (setting, version("rupturedb"), _libraries(), _digests([*code, *read]))
    except _DOUBT:
        return None
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _own_files() -> list[Path]:
    """Source, templates and bundled data: an editable install changes under one version number."""
    files = []
    for package in _PACKAGES:
        for place, folders, names in os.walk(import_module(f"rupturedb.{package}").__path__[0]):
            folders[:] = [name for name in folders if name != "__pycache__"]
            files += [Path(place, name) for name in names if not name.startswith(".")]
    return sorted(files)


def _libraries() -> list[tuple[str, str]]:
    """The name and version of everything installed, and a digest of the list of its files."""
    records = [
        record
        for place in dict.fromkeys(sys.path)
        for pattern in ("*.dist-info/METADATA", "*.dist-info/RECORD", "*.egg-info/PKG-INFO")
        for record in sorted(Path(place).absolute().glob(pattern))
    ]
    return list(_digests(records).items())


def _digests(files: Iterable[Path]) -> dict[str, str]:
    digests = {}
    for file in files:
        with file.open("rb") as stream:
            digests[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def catalog_digest(sqlite: sqlite3.Connection) -> str | None:
    """Of every page, so that history, tags, fits and another program's edits all count."""
    if any(_UNSTEADY.search(recipe) for (recipe,) in sqlite.execute("SELECT recipe FROM fit")):
        return None
    return hashlib.sha256(memoryview(sqlite.serialize())[_SQLITE_HEADER_BYTES:]).hexdigest()


def kept_attention(folder: Path, catalog_file: Path, inputs: str) -> tuple[str, ...] | None:
    """The warnings of the report in `folder` if it is up to date and untouched; otherwise None."""
    with suppress(*_DOUBT, KeyError, TypeError):
        note = json.loads(_note_of(folder).read_bytes())
        if note["inputs"] != inputs or is_unfinished(folder):
            return None
        # Through SQLite: it reads a write-ahead log too, and keeps this process's other locks.
        address = f"{file_uri(catalog_file.resolve())}?mode=rw"
        with closing(sqlite3.connect(address, uri=True)) as sqlite:
            if catalog_digest(sqlite) != note["catalog"]:
                return None
        names = sorted(listed_files(folder))
        digests = _digests(folder / name for name in names).values()
        if dict(zip(names, digests, strict=True)) == note["files"]:
            return tuple(note["attention"])
    return None


def note_run(
    folder: Path, catalog: str, inputs: str, files: Mapping[str, bytes], attention: Iterable[str]
) -> None:
    """Remember what gave these files. A note that is lost or cut short costs only a full run."""
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    note = {"catalog": catalog, "inputs": inputs, "files": digests, "attention": list(attention)}
    with suppress(*_DOUBT):
        file = _note_of(folder)
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Renamed into place, or two runs at once could leave a mixture of their notes.
        with NamedTemporaryFile("w", dir=file.parent, suffix=".json", delete=False) as unfinished:
            json.dump(note, unfinished)
        Path(unfinished.name).replace(file)
        for old in sorted(file.parent.glob("*.json"), key=os.path.getmtime)[:-_NOTES_KEPT]:
            old.unlink()


def _note_of(folder: Path) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:32]
    return Path(cache or Path.home() / ".cache", "rupturedb", "runs", f"{name}.json")
