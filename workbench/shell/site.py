"""What all tabs share: the catalog, the study and a scratch folder."""

import os
import re
import shlex
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, urlencode

from rupturedb.catalog import Catalog, open_catalog
from rupturedb.catalog.common.paths import catalog_path
from rupturedb.hazard import Study, load_study
from rupturedb.hazard.study.named_files import files_of_study

REPORTS_ADDRESS = "/reports"


@dataclass(frozen=True)
class Site:
    """One start of the workbench. `scratch` is private, and is removed when it stops."""

    catalog_path: Path
    # None for the bundled example.
    study_path: Path | None
    scratch: Path

    @property
    def reports(self) -> Path:
        """The only folder whose files are served as they are."""
        folder = self.scratch / "reports"
        folder.mkdir(exist_ok=True)
        return folder

    @property
    def study_words(self) -> list[str]:
        """The study as an argument of a command."""
        return [str(self.study_path)] if self.study_path else []

    def open(self) -> Catalog:
        """The catalog, for one piece of work in one thread."""
        return open_catalog(self.catalog_path)

    def study(self) -> Study:
        """The study that was given, as its file is now; else the bundled example."""
        return load_study(self.study_path)

    def new_folder(self) -> Path:
        """An empty folder for one upload or download."""
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def stamp(self) -> tuple[int, ...]:
        """Differs after any write to the catalog, the study or its files, by any program."""
        # Not by opening the file: closing it would drop the locks of SQLite in other threads.
        paths = [self.catalog_path]
        if self.study_path:
            paths += _study_files(self.study_path, _stamp_of(self.study_path))
        return tuple(number for path in paths for number in _stamp_of(path))

    def command(self, words: Sequence[str]) -> str:
        """As it would be typed in the folder where the workbench was started."""
        db = [] if self.catalog_path == catalog_path() else ["--db", str(self.catalog_path)]
        return " ".join(map(_quoted, ["rupturedb", *words, *db]))


def _quoted(word: str) -> str:
    """SQL is full of single quotes, and reads best in double ones, where those are safe."""
    if os.name == "nt":
        # Unquoted, the > of a condition would send the output to a file.
        return word if re.fullmatch(r"[\w.:=/\\-]+", word) else '"' + word.replace('"', '""') + '"'
    return (
        f'"{word}"' if "'" in word and not re.search(r'["$`\\]|!(?!=)', word) else shlex.quote(word)
    )


def _stamp_of(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return (0,)
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(1)
def _study_files(study: Path, _stamp: tuple[int, ...]) -> list[Path]:
    try:
        return files_of_study(study)
    except (OSError, ValueError):
        # The page says what is wrong with it.
        return [study]


def earthquake_address(key: str) -> str:
    """The page of one earthquake."""
    return f"/earthquake/{quote(key, safe='')}"


def report_address(since: str | int) -> str:
    """The change report since a tag, or since the number of a change."""
    return f"/report?{urlencode({'since': since})}"
