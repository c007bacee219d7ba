"""Replace a report's files all at once, in a folder that may hold a user's files too.

The files are first written in a hidden folder. Then each name of the old and the new report
becomes a link through `current`, which points at the old files; one rename points it at the new
ones; and the files take the place of the links. So whenever the program is killed, the names show
one whole report, and the next run tidies up.

Where links cannot be made (Windows, a memory stick), the old files are moved aside instead, the
page first, and the new page arrives last. A kill in that instant leaves no page until the next run.
"""

import hashlib
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rupturedb.catalog.common.errors import InputError, naming_failure

PAGE = "index.html"
FILE_LIST = ".rupturedb-files"
_WORK = ".rupturedb-unfinished"
_SUBFOLDERS = ("data", "figures")
# Whatever the list of files has been edited to say, nothing else is ever removed.
_OURS = re.compile(r"index\.html|results\.json|(data|figures)/[a-z0-9_-]+\.\w+")
# A large file may come in parts, which are made as they are written.
Content = bytes | Iterable[bytes]


def listed_files(folder: Path) -> set[str]:
    """The files of the report that is in `folder`, by their names within it."""
    # After a kill on a disk without links, the list may be on its way in or out.
    lists = [folder / place / FILE_LIST for place in (".", f"{_WORK}/old", f"{_WORK}/new")]
    text = next((file.read_text("utf-8", "replace") for file in lists if file.is_file()), "")
    return set(filter(_OURS.fullmatch, text.split()))


def is_unfinished(folder: Path) -> bool:
    """Whether a run is replacing the report in `folder`, or was killed while it did."""
    return (folder / _WORK).exists()


def refuse_foreign_folder(folder: Path, names: Iterable[str] = (PAGE, "results.json")) -> None:
    """Raise unless `names` can be written in `folder` without harm."""
    with naming_failure(folder):
        nearest = next(place for place in (folder, *folder.resolve().parents) if place.exists())
        for place in (nearest, *(folder / name for name in _SUBFOLDERS)):
            if os.path.lexists(place) and not place.is_dir():
                raise InputError(f"{place} is a file. Move it, or name another folder with --out.")
            if place.exists() and place.stat().st_dev != nearest.stat().st_dev:
                raise InputError(f"{place} is on another disk. Name another folder with --out.")
            _refuse_read_only(place)
        earlier = listed_files(folder)
        for name in sorted({*names, *earlier}):
            file = folder / name
            taken = os.path.lexists(file) and name not in earlier and not _is_our_link(file)
            if taken or file.is_dir():
                raise InputError(
                    f"{file} is not from a rupturedb report and would be overwritten. "
                    "Move it, or name another folder with --out."
                )
            _refuse_read_only(file)


def _refuse_read_only(path: Path) -> None:
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError(
            f"{path} is read-only. Allow writing to it, or name another folder with --out."
        )


def replace_files(folder: Path, files: Mapping[str, Content]) -> dict[str, str]:
    """Write `files`, and remove the last report's others, whose numbers would now mislead.

    Returns the SHA-256 of each file, and of their list.
    """
    places = (*(folder / name for name in _SUBFOLDERS), folder, *folder.parents)
    with naming_failure(folder):
        missing = [place for place in places if not place.exists()]
    try:
        with naming_failure(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with _one_writer(folder):
                _settle(folder)
                refuse_foreign_folder(folder, files)
                try:
                    listing = "\n".join(sorted(files)) + "\n"
                    return _switch(folder, {**files, FILE_LIST: listing.encode()})
                finally:
                    _settle(folder)
    except BaseException:
        for place in missing:
            with suppress(OSError):
                place.rmdir()
        raise


@contextmanager
def _one_writer(folder: Path) -> Iterator[None]:
    """Wait for another run that writes here, on a disk that has locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _switch(folder: Path, files: Mapping[str, Content]) -> dict[str, str]:
    """Everything that may fail for want of room or of rights, and then the one rename."""
    work = folder / _WORK
    work.mkdir()
    linked = _can_link(work)
    # For as long as `next` exists, the old report is the one that counts.
    if linked:
        (work / "next").symlink_to("new")
    else:
        (work / "next").touch()
    for side in ("old", "new"):
        for subfolder in _SUBFOLDERS:
            (work / side / subfolder).mkdir(parents=True)
    digests = _stage(folder, files)
    for name in sorted(listed_files(folder) | files.keys(), key=_page_then_list):
        file = folder / name
        with naming_failure(file):
            if linked:
                if file.exists():
                    _keep(file, work, name)
                through = work.resolve() / "current" / name
                (work / "link").symlink_to(os.path.relpath(through, file.parent.resolve()))
                (work / "link").replace(file)
            elif file.exists():
                file.replace(work / "old" / name)
    (work / "next").replace(work / "current")
    return digests


def _stage(folder: Path, files: Mapping[str, Content]) -> dict[str, str]:
    """Write the new files in the hidden folder, each made while the disk takes the one before."""
    digests, stored = {}, {}
    with ThreadPoolExecutor(1) as disk:
        for name, content in files.items():
            staged = folder / _WORK / "new" / name
            with naming_failure(folder / name):
                digests[name] = _write(staged, content)
                (folder / name).parent.mkdir(exist_ok=True)
            stored[name] = disk.submit(_store, staged, like=folder / name)
        for name, outcome in stored.items():
            with naming_failure(folder / name):
                outcome.result()
    return digests


def _can_link(work: Path) -> bool:
    # Windows would let a file that is open in Excel be linked, and then not be replaced.
    if sys.platform != "win32":
        with suppress(OSError):
            (work / "current").symlink_to("old")
            return True
    return False


def _write(file: Path, content: Content) -> str:
    digest = hashlib.sha256()
    with file.open("wb") as stream:
        for part in [content] if isinstance(content, bytes) else content:
            stream.write(part)
            digest.update(part)
    return digest.hexdigest()


def _store(file: Path, like: Path) -> None:
    with file.open("r+b") as stream:
        # A network disk says only now that it is full.
        os.fsync(stream.fileno())
    with suppress(OSError):
        shutil.copymode(like, file)


def _keep(file: Path, work: Path, name: str) -> None:
    try:
        (work / "old" / name).hardlink_to(file.resolve())
    except OSError:
        # Another owner's file, or a disk with one kind of link. Half a copy must never be put back.
        shutil.copy2(file, work / "copy")
        (work / "copy").replace(work / "old" / name)


def _page_then_list(name: str) -> tuple[bool, bool, str]:
    return name != PAGE, name != FILE_LIST, name


def _settle(folder: Path) -> None:
    """Put the files of the report that counts in their places, and clear the rest away."""
    work = folder / _WORK
    if not work.exists():
        return
    kept, dropped = ("old", "new") if os.path.lexists(work / "next") else ("new", "old")
    names = [file.relative_to(work / kept).as_posix() for file in _files_in(work / kept)]
    for name in sorted(names, key=_page_then_list, reverse=True):
        with naming_failure(folder / name):
            (folder / name).parent.mkdir(exist_ok=True)
            (work / kept / name).replace(folder / name)
    for file in filter(_is_our_link, _files_in(folder)):
        file.unlink()
    # First, or a kill could leave half a new report without the `next` that disowns it.
    with suppress(FileNotFoundError):
        shutil.rmtree(work / dropped)
    shutil.rmtree(work)


def _files_in(folder: Path) -> list[Path]:
    places = [place for place in (folder, *(folder / n for n in _SUBFOLDERS)) if place.is_dir()]
    return [file for place in places for file in place.iterdir() if not file.is_dir()]


def _is_our_link(file: Path) -> bool:
    return file.is_symlink() and _WORK in file.readlink().parts
