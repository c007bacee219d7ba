"""Open a catalog, and bring one of an older format up to date."""

import logging
import os
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import replacing
from rupturedb.catalog.common.paths import catalog_path
from rupturedb.catalog.store.database import (
    Catalog,
    copy_in_memory,
    copy_into,
    file_fault,
    newest_revision,
    stored_revision,
    writing,
)

_LOG = logging.getLogger("rupturedb")


@dataclass(frozen=True)
class Upgrade:
    """The formats before and after. `backup` is None if the catalog was already up to date."""

    path: Path
    before: str
    after: str
    backup: Path | None


def upgrade_catalog(path: str | Path | None = None) -> Upgrade:
    """Back up the catalog beside itself, then migrate it: wholly, or not at all.

    Args:
        path: the catalog, as for `open_catalog`.

    >>> from rupturedb.catalog import create_catalog
    >>> upgrade_catalog(create_catalog("new.sqlite", empty=True).path).backup is None
    True
    """
    file = catalog_path(path)
    before = stored_revision(file)
    if before == newest_revision():
        return Upgrade(file, before, before, None)
    catalog = Catalog(file)
    with writing(catalog, foreign_keys=False) as connection:
        stored = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if stored == newest_revision():
            # Another program has upgraded it while this one waited.
            return Upgrade(file, stored, stored, None)
        # Under the write lock, so that no change can slip in between the backup and the upgrade.
        backup = _back_up(catalog, _unused_name(file, before))
        _migrate(connection, file)
    return Upgrade(file, before, newest_revision(), backup)


def _unused_name(file: Path, revision: str) -> Path:
    names = (
        file.with_name(f"{file.stem}.backup-{revision}{f'-{n}' if n > 1 else ''}{file.suffix}")
        for n in count(1)
    )
    return next(name for name in names if not name.exists())


def _back_up(catalog: Catalog, backup: Path) -> Path:
    with replacing(backup) as unfinished:
        try:
            copy_into(catalog, Catalog(unfinished))
        except InputError as error:
            raise InputError(
                f"The backup {backup} could not be written ({error.__cause__ or error}), so the "
                "catalog was not upgraded. Check that the disk is not full."
            ) from error
    return backup


def open_catalog(path: str | Path | None = None) -> Catalog:
    """Open the catalog at `path`, else at $RUPTUREDB_DB, else ./rupturedb.sqlite.

    One of an older format is upgraded, after a backup beside it. If it cannot be written, it is
    upgraded in memory, where it can be read but not changed.

    Args:
        path: the catalog's file.

    >>> from rupturedb.catalog import create_catalog
    >>> _ = create_catalog("ours.sqlite", empty=True)
    >>> open_catalog("ours.sqlite")
    Catalog('ours.sqlite')
    """
    file = catalog_path(path)
    if stored_revision(file) == newest_revision():
        return Catalog(file)
    if not all(
        os.access(each, os.W_OK) and each.stat().st_mode & 0o222
        for each in (file, file.resolve().parent)
    ):
        copy = copy_in_memory(Catalog(file))
        with writing(copy, foreign_keys=False) as connection:
            _migrate(connection, file)
        copy._stand_in_for(file)
        return copy
    if backup := upgrade_catalog(file).backup:
        _LOG.warning("Upgraded %s to format %s. Backup: %s", file, newest_revision(), backup)
    return Catalog(file)


def _migrate(connection: Connection, file: Path) -> None:
    # Alembic is slow to import, and most catalogs are up to date.
    from rupturedb.migrations.runner import MigrationError, migrate

    try:
        migrate(connection)
    except (MigrationError, DBAPIError) as error:
        if file_fault(error):
            raise
        cause = error.orig if isinstance(error, DBAPIError) else error
        raise InputError(
            f"The upgrade of {file} was stopped: {cause}. The catalog is as it was, and "
            "the version of rupturedb that wrote it can still open it."
        ) from error
