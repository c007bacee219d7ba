"""The largest input that is read. Each limit is well above real use."""

from pathlib import Path

from rupturedb.catalog.common.errors import InputError

MAX_TABLE_BYTES = 2_000_000_000

# A file that is held whole: a study, GeoJSON, JSON, or a workbook once unzipped.
MAX_TEXT_BYTES = 1_000_000_000

# ObsPy holds some 30 times the size of a QuakeML or ndk file in memory.
MAX_EVENT_FILE_BYTES = 100_000_000

MAX_INFLATION = 200
MAX_ROWS = 1_100_000

# Records take about 4 MB a thousand while they are imported.
MAX_RECORDS = 500_000

MAX_COLUMNS = 2_000
MAX_SHEET_CELLS = 20_000_000

# The most that a cell of Excel holds, so that every cell can be exported again.
MAX_CELL_CHARACTERS = 32_767


def checked_file(path: str | Path, max_bytes: int) -> Path:
    """`path`, if it is a readable file of at most `max_bytes`."""
    file = Path(path).expanduser()
    try:
        if not file.exists():
            raise InputError(f"There is no file {file}. Check its name and folder.")
        if not file.is_file():
            what = "a folder" if file.is_dir() else "not an ordinary file"
            raise InputError(f"{file} is {what}. Name a saved file.")
        size = file.stat().st_size
        file.open("rb").close()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    refuse_size(str(file), size, max_bytes)
    return file


def refuse_size(name: str, size_bytes: int, max_bytes: int) -> None:
    """Refuse a file of more than `max_bytes`."""
    if size_bytes > max_bytes:
        raise InputError(
            f"{name} has {size_bytes / 1e6:,.0f} MB, over the limit of {max_bytes / 1e6:,.0f} MB. "
            "Split it."
        )


def refuse_unzipped_size(path: Path, unzipped_bytes: int, remedy: str) -> None:
    """Refuse a zip file, or a member of it, that declares more than can be held."""
    allowed = min(MAX_TEXT_BYTES, MAX_INFLATION * path.stat().st_size + 10_000_000)
    if unzipped_bytes > allowed:
        raise InputError(
            f"{path} unzips to more than the limit of {allowed / 1e6:,.0f} MB for a file of "
            f"its size. {remedy}"
        )


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows. Split it.")


def cell_too_long(path: Path, row_number: int) -> InputError:
    return InputError(
        f"{path}, row {row_number}: a cell is longer than the limit of {MAX_CELL_CHARACTERS:,} "
        "characters. Shorten it, or close the quotation mark that opens it."
    )
