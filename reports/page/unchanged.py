"""Whether a report's folder already holds what `run` would write there.

A note of each run holds digests of all that went in and of all that came out. Contents are
compared, never sizes or times, and any doubt means a full run. The note is kept in the user's
cache, so that equal inputs still give equal folders. Nothing slow may be imported here.
"""

import hashlib
import re
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path

from rupturedb.catalog.common.cache import DOUBTS, file_digests, recall, remember, software_digest
from rupturedb.catalog.common.paths import file_uri
from rupturedb.hazard.study.named_files import files_of_study
from rupturedb.reports.page.folder import is_unfinished

# It counts the writes to the file, so it differs between a catalog and its copy.
_SQLITE_HEADER_BYTES = 100
# A saved query that reads chance or the clock may give another fit from the same catalog.
_UNSTEADY = re.compile(
    r"\brandom|'now'|\bcurrent_(date|time)|(date|time|day|epoch)\s*\(", re.IGNORECASE
)


def inputs_digest(study: str | Path | None, chapters: object) -> str | None:
    """Of all that a report follows from, but the catalog; None if that cannot be told."""
    with suppress(*DOUBTS):
        if software := software_digest():
            read = [] if study is None else files_of_study(Path(study).expanduser())
            parts = (software, chapters, str(study), file_digests(read))
            return hashlib.sha256(ascii(parts).encode()).hexdigest()
    return None


def catalog_digest(sqlite: sqlite3.Connection) -> str | None:
    """Of every page, so that history, tags, fits and another program's edits all count."""
    if any(_UNSTEADY.search(recipe) for (recipe,) in sqlite.execute("SELECT recipe FROM fit")):
        return None
    return hashlib.sha256(memoryview(sqlite.serialize())[_SQLITE_HEADER_BYTES:]).hexdigest()


def kept_attention(folder: Path, catalog_file: Path, inputs: str) -> tuple[str, ...] | None:
    """The warnings of the report in `folder` if it is up to date and untouched; otherwise None."""
    with suppress(*DOUBTS, KeyError, TypeError):
        note = recall(str(folder.resolve()))
        if note["inputs"] != inputs or is_unfinished(folder):
            return None
        # Through SQLite: it reads a write-ahead log too, and keeps this process's other locks.
        address = f"{file_uri(catalog_file.resolve())}?mode=rw"
        with closing(sqlite3.connect(address, uri=True)) as sqlite:
            if catalog_digest(sqlite) != note["catalog"]:
                return None
        names = list(note["files"])
        digests = file_digests(folder / name for name in names).values()
        if dict(zip(names, digests, strict=True)) == note["files"]:
            return tuple(note["attention"])
    return None


def note_run(
    folder: Path, catalog: str, inputs: str, digests: Mapping[str, str], attention: Iterable[str]
) -> None:
    """Remember what gave the files with these digests. A lost note costs only a full run."""
    note = {"catalog": catalog, "inputs": inputs, "files": digests, "attention": list(attention)}
    remember(str(folder.resolve()), note)
