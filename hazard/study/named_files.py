"""The files that a study names. Nothing slow is imported, so that `run` can ask at once."""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading.limits import checked_file
from rupturedb.catalog.reading.text import read_text

# Of an unzipped OpenSHA solution, which may lie among any number of other files.
SOLUTION_FOLDERS = ("ruptures", "solution")
LARGEST_STUDY_BYTES = 10_000_000
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
# TOML's reader takes time and memory with the square of a key's parts, and fails on such a number.
_ENDLESS = {
    "a key of over 50 parts": rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{50}}",
    "a number of over 300 digits": r"(?<![\w.])(?:0[xob])?[0-9a-fA-F_]{300}",
}


def refuse_endless(file: Path, text: str) -> None:
    """Refuse, before it is parsed, a text that would exhaust the parser."""
    for what, pattern in _ENDLESS.items():
        if found := re.search(pattern, text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{file}, line {line}, has {what}. Correct it.")


def study_path(folder: Path, name: str) -> Path:
    """A file that a study names, relative to the study's folder, with either kind of slash."""
    return folder / Path(name.replace("\\", "/")).expanduser()


def files_of_study(file: Path) -> list[Path]:
    """The study's file and every existing file that it may read, with some to spare.

    Any text in it is tried as a name, so that a new key needs no line here.
    """
    found, whole = {file}, read_text(checked_file(file, LARGEST_STUDY_BYTES))
    refuse_endless(file, whole)
    for text in set(_texts(tomllib.loads(whole))):
        # A title that begins with a tilde names nobody's home.
        if not os.path.expanduser(text.replace("\\", "/")).startswith("~"):  # noqa: PTH111
            found.update(_with_companions(study_path(file.parent, text)))
    return sorted(found)


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _with_companions(path: Path) -> list[Path]:
    # Unlike Path's, these functions take a text that is too long to be a name.
    if os.path.isdir(path):  # noqa: PTH112
        found = [file for name in SOLUTION_FOLDERS for file in (path / name).glob("*")]
    elif not os.path.isfile(path):  # noqa: PTH113
        found = []
    elif path.suffix.lower() == ".shp":
        found = [file for file in path.parent.iterdir() if file.stem == path.stem]
    elif path.suffix.lower() in (".xml", ".nrml"):
        found = [path, *path.parent.glob("*sections*.xml")]
    else:
        # A GIS that has a GeoPackage open keeps its latest edits in the second.
        found = [path, path.with_name(f"{path.name}-wal")]
    return [file for file in found if file.is_file()]
