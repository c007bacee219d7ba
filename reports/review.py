"""The review report, and the main job that ends in it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rupturedb.catalog.create import create_catalog
from rupturedb.catalog.store.changes import utc_now
from rupturedb.catalog.store.database import Catalog, catalog_path, copy_in_memory
from rupturedb.catalog.store.opening import open_catalog
from rupturedb.hazard.branches.prepare import prepare
from rupturedb.hazard.results.result import HazardResult
from rupturedb.hazard.study.file import Study, load_study
from rupturedb.regressions.saved.staleness import refit
from rupturedb.reports.chapters.contents import build_contents
from rupturedb.reports.page.write import refuse_foreign_folder, write_page


@dataclass(frozen=True)
class Report:
    """A report on disk: its page, the hazard in it, and what it lists as needing attention."""

    path: Path
    hazard: HazardResult
    attention: tuple[str, ...]


def write_report(
    catalog: Catalog,
    out: str | Path,
    *,
    study: Study | str | Path | None = None,
    since: str | int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Write `out`/index.html, with its tables as CSV and JSON and its figures as SVG and PDF.

    The catalog is only read: a stale fit is refitted for the report alone, which says so.

    Args:
        catalog: the catalog to report on.
        out: the folder to write.
        study: a study or its file; by default the bundled example.
        since: a tag or the number of a change, which adds the change report.
        progress: called with the sites done and their total.

    >>> from rupturedb.catalog import create_catalog
    >>> write_report(create_catalog(), "report").path.name
    'index.html'
    """
    folder, loaded = _checked(out, study)
    # A copy, so that every chapter sees one state even if someone edits the catalog meanwhile.
    copy = copy_in_memory(catalog)
    contents = build_contents(
        copy, loaded, is_example=study is None, since=since, site_progress=progress
    )
    path = write_page(
        folder,
        contents.title,
        contents.sections,
        subtitle=contents.subtitle,
        generated_at=utc_now(),
        cards=contents.cards,
    )
    assert contents.hazard is not None
    return Report(path, contents.hazard, contents.attention)


def run(
    study: Study | str | Path | None = None,
    *,
    out: str | Path = "report",
    db: str | Path | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """The main job: make the catalog if it is missing, refit what is stale, write the report.

    A bad study or folder is refused before anything changes.

    Args:
        study: a study or its file; by default the bundled example.
        out: the folder of the report.
        db: the catalog's file, found as by `open_catalog`.
        progress: called with the sites done and their total.

    >>> run(out="report", db="new.sqlite").path.name
    'index.html'
    """
    folder, loaded = _checked(out, study)
    path = catalog_path(db)
    existing = open_catalog(path) if path.exists() else None
    prepare(loaded, existing or create_catalog(), allow_stale=True, profiles=False)
    catalog = existing or create_catalog(path)
    refit(catalog)
    # None stays None, so that the report says that its hazard is the example's.
    named = None if study is None else loaded
    return write_report(catalog, folder, study=named, progress=progress)


def _checked(out: str | Path, study: Study | str | Path | None) -> tuple[Path, Study]:
    folder = Path(out).expanduser()
    refuse_foreign_folder(folder)
    return folder, study if isinstance(study, Study) else load_study(study)
