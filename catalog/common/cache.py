"""What may be remembered between runs: where it is kept, and the software that it follows from.

Nothing slow may be imported here.
"""

import hashlib
import json
import os
import sqlite3
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from rupturedb.catalog.common import LOADED_AT_S

_PACKAGES = ("migrations", "catalog", "regressions", "hazard", "reports")
_NOTES_KEPT = 200
# ValueError covers bad text and bad input, RuntimeError no home folder and endless nesting.
DOUBTS = (OSError, ValueError, RuntimeError, sqlite3.Error)


def file_digests(files: Iterable[Path]) -> dict[str, str]:
    """Of the contents of each file."""
    digests = {}
    for file in files:
        with file.open("rb") as stream:
            digests[str(file)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def software_digest() -> str | None:
    """Of rupturedb's own files and of every version installed; None if that cannot be told."""
    try:
        files = [*_own_files(), *_library_records()]
        # A notebook goes on running the code that it loaded, whatever the files now say.
        times_s = [time_s for s in map(os.stat, files) for time_s in (s.st_mtime, s.st_ctime)]
        if any(LOADED_AT_S < time_s <= time.time() for time_s in times_s):
            return None
        # The year is the latest that a date may have.
        setting = (version("rupturedb"), sys.version, sqlite3.sqlite_version, time.gmtime().tm_year)
        parts = (setting, file_digests(files))
    except DOUBTS:
        return None
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _own_files() -> list[Path]:
    """Source, templates and bundled data: an editable install changes under one version number."""
    files = []
    for package in _PACKAGES:
        for place, folders, names in os.walk(import_module(f"rupturedb.{package}").__path__[0]):
            folders[:] = sorted(name for name in folders if name != "__pycache__")
            files += [Path(place, name) for name in sorted(names) if not name.startswith(".")]
    return files


def _library_records() -> list[Path]:
    """The file that gives the name and version of each thing installed."""
    return [
        record
        for place in dict.fromkeys(Path(entry).absolute() for entry in sys.path)
        for pattern in ("*.dist-info/METADATA", "*.egg-info/PKG-INFO")
        for record in sorted(place.glob(pattern))
    ]


def recall(subject: str) -> Any:
    """What `remember` was last told about `subject`, or None."""
    with suppress(*DOUBTS):
        return json.loads(_file_of(subject).read_bytes())
    return None


def remember(subject: str, note: object) -> None:
    """Keep a note in the user's cache, if that can be written. The oldest notes are dropped."""
    with suppress(*DOUBTS):
        file = _file_of(subject)
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Renamed into place, or two runs at once could leave a mixture of their notes.
        with NamedTemporaryFile("w", dir=file.parent, suffix=".json", delete=False) as unfinished:
            json.dump(note, unfinished)
        Path(unfinished.name).replace(file)
        for old in sorted(file.parent.glob("*.json"), key=os.path.getmtime)[:-_NOTES_KEPT]:
            old.unlink()


def _file_of(subject: str) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    name = hashlib.sha256(ascii(subject).encode()).hexdigest()[:32]
    return Path(cache or Path.home() / ".cache", "rupturedb", "notes", f"{name}.json")
