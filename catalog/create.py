"""Make a new catalog."""

from collections.abc import Callable
from pathlib import Path

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import replacing
from rupturedb.catalog.store.database import Catalog, driver, reading, writing


def build_catalog(path: Path | None, fill: Callable[[Catalog], object]) -> Catalog:
    """A new catalog, filled by `fill`. The file appears at `path` only once it is whole."""
    if path is None:
        return _build(Catalog(None), fill)
    return _new_file(path, lambda file: _build(Catalog(file), fill))


def saved_as(catalog: Catalog, path: Path) -> Catalog:
    """A copy of `catalog` in a new file, which appears only once it is whole."""
    with reading(catalog) as connection:
        content = driver(connection).serialize()
    return _new_file(path, lambda file: file.write_bytes(content))


def _new_file(path: Path, write: Callable[[Path], object]) -> Catalog:
    if path.exists():
        raise InputError(f"{path} already exists and was left as it is. Name a new file with --db.")
    with replacing(path) as unfinished:
        try:
            write(unfinished)
        except InputError as error:
            raise InputError(str(error).replace(str(unfinished), str(path))) from error
        if path.exists():
            raise InputError(f"Another program has just created {path}. Retry.")
    return Catalog(path)


def _build(catalog: Catalog, fill: Callable[[Catalog], object]) -> Catalog:
    # Alembic is slow to import, and most commands find their catalog made.
    from rupturedb.migrations.runner import migrate

    with writing(catalog, foreign_keys=False) as connection:
        migrate(connection)
    fill(catalog)
    return catalog


def create_catalog(path: str | Path | None = None, *, empty: bool = False) -> Catalog:
    """A new catalog with the papers' tables, or with none; in memory if there is no `path`.

    Args:
        path: the new file, which must not exist.
        empty: leave the papers' tables out.

    >>> create_catalog(empty=True)
    Catalog('in memory')
    """
    return build_catalog(
        Path(path).expanduser() if path else None, _leave_empty if empty else _load_papers
    )


def _leave_empty(catalog: Catalog) -> None:
    pass


def _load_papers(catalog: Catalog) -> None:
    from rupturedb.catalog.bundled.contents import load_bundled

    load_bundled(catalog)
