"""The review report, and the main job that ends in it.

Slow libraries are imported where they are used, so that a `run` with nothing to do loads none.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from rupturedb.catalog.common.paths import catalog_path
from rupturedb.reports.page import unchanged
from rupturedb.reports.page.folder import PAGE, refuse_foreign_folder, replace_files

if TYPE_CHECKING:
    from rupturedb.catalog.store.database import Catalog
    from rupturedb.hazard.results.result import HazardResult
    from rupturedb.hazard.study.file import Study

# Where each stage ends, in percent of a usual report's time.
_REFITTED, _BUILT, _DRAWN, _WRITTEN = 20, 70, 95, 100


@dataclass(frozen=True)
class Report:
    """A report on disk: its page, the hazard in it, and what it lists as needing attention.

    `hazard` is None if `chapters` left it out, or if `run` was told not to return it. `kept` says
    that `run` found the report up to date, and wrote nothing.
    """

    path: Path
    hazard: HazardResult | None
    attention: tuple[str, ...]
    kept: bool = field(default=False, compare=False)


class _Percent:
    """Turns the counts of several stages into one that never goes back."""

    def __init__(self, progress: Callable[[int, int], None] | None) -> None:
        self._progress, self._done = progress, 0
        self.reach(0)

    def reach(self, percent: float) -> None:
        self._done = max(self._done, int(percent))
        if self._progress:
            self._progress(self._done, _WRITTEN)

    def until(self, end: float) -> Callable[[float, int], None]:
        """The `progress` of a stage that starts now."""
        start = self._done
        return lambda done, total: self.reach(start + (end - start) * min(done / (total or 1), 1))


def write_report(
    catalog: Catalog,
    out: str | Path,
    *,
    study: Study | str | Path | None = None,
    since: str | int | None = None,
    chapters: str | Sequence[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Write `out`/index.html, with its tables as CSV and JSON and its figures as SVG and PDF.

    The catalog is only read: a stale fit is refitted for the report alone, which says so. An
    earlier report in the folder is replaced whole or not at all, and other files are left alone.

    Args:
        catalog: the catalog to report on.
        out: the folder to write.
        study: a study or its file; by default the bundled example.
        since: a tag or the number of a change, which adds the change report.
        chapters: only these, as a list or between commas; by default all.
        progress: called with the percent done, and 100.

    >>> from rupturedb.catalog import create_catalog
    >>> write_report(create_catalog(), "report", chapters=["provenance"]).path.name
    'index.html'
    """
    from rupturedb.catalog.store.database import copy_in_memory

    percent = _Percent(progress)
    folder = _checked_folder(out)
    loaded, names = _checked_subject(study, chapters, since)
    # A copy, so that every chapter sees one state even if someone edits the catalog meanwhile.
    copy = copy_in_memory(catalog)
    return _write(copy, folder, loaded, study is None, since, names, percent)[0]


def run(
    study: Study | str | Path | None = None,
    *,
    out: str | Path = "report",
    db: str | Path | None = None,
    chapters: str | Sequence[str] | None = None,
    return_hazard: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """The main job: make the catalog if it is missing, refit what is stale, write the report.

    A bad study or folder is refused before anything changes. The last run's report is kept if
    nothing has changed since: the catalog, the study file and the files that it names, the
    chapters, rupturedb and its libraries, and the report's own files. A study that is given as an
    object is always run in full.

    Args:
        study: a study or its file; by default the bundled example.
        out: the folder of the report.
        db: the catalog's file, found as by `open_catalog`.
        chapters: only these, as a list or between commas; by default all.
        return_hazard: False leaves `hazard` out of the result, so that it need not be computed
            when the report is kept.
        progress: called with the percent done, and 100.

    >>> [run(db="new.sqlite", chapters="provenance").kept for _ in range(2)]
    [False, True]
    """
    percent = _Percent(progress)
    folder, file = _checked_folder(out), catalog_path(db)
    wanted = chapters if chapters is None or isinstance(chapters, str) else ",".join(chapters)

    def inputs_now() -> str | None:
        if study is None or isinstance(study, str | Path):
            return unchanged.inputs_digest(study, wanted)
        return None

    inputs = inputs_now()
    if inputs and (attention := unchanged.kept_attention(folder, file, inputs)) is not None:
        hazard = _hazard_again(study, file, wanted, percent) if return_hazard else None
        percent.reach(_WRITTEN)
        return Report(folder / PAGE, hazard, attention, kept=True)

    loaded, names = _checked_subject(study, wanted, None)
    copy, state = _refitted_copy(file, loaded if "hazard" in names else None, percent)
    report, digests = _write(copy, folder, loaded, study is None, None, names, percent)
    # A file that was saved during the run may have been read in either state.
    if state and inputs and inputs == inputs_now():
        unchanged.note_run(folder, state, inputs, digests, report.attention)
    return report if return_hazard else Report(report.path, None, report.attention)


def _checked_folder(out: str | Path) -> Path:
    folder = Path(out).expanduser()
    refuse_foreign_folder(folder)
    return folder


def _checked_subject(
    study: Study | str | Path | None, chapters: str | Sequence[str] | None, since: str | int | None
) -> tuple[Study, tuple[str, ...]]:
    from rupturedb.hazard.study.file import Study, load_study
    from rupturedb.reports.chapters.contents import chapter_names

    names = chapter_names(chapters, since)
    return study if isinstance(study, Study) else load_study(study), names


def _refitted_copy(
    file: Path, study: Study | None, percent: _Percent
) -> tuple[Catalog, str | None]:
    """Make or refit the catalog, if `study` can be computed on it.

    Returns a copy of it, and its digest if a later run may rely on that.
    """
    from rupturedb.catalog.create import create_catalog, saved_as
    from rupturedb.catalog.store.changes import last_change_id
    from rupturedb.catalog.store.database import copy_in_memory, driver, reading
    from rupturedb.catalog.store.opening import open_catalog
    from rupturedb.hazard.branches.prepare import prepare
    from rupturedb.regressions.saved.staleness import refit

    is_new = not file.exists()
    checked = create_catalog() if is_new else open_catalog(file)
    if study:
        prepare(study, checked, allow_stale=True, profiles=False)
    catalog = saved_as(checked, file) if is_new else checked
    with reading(catalog) as connection:
        refitted_at = last_change_id(connection)
    refit(catalog, progress=percent.until(_REFITTED))
    copy = copy_in_memory(catalog)
    with reading(copy) as connection:
        # After an edit that came between the two, the next run has refitting to do.
        settled = last_change_id(connection) == refitted_at
        return copy, unchanged.catalog_digest(driver(connection)) if settled else None


def _write(
    copy: Catalog,
    folder: Path,
    study: Study,
    is_example: bool,
    since: str | int | None,
    names: Sequence[str],
    percent: _Percent,
) -> tuple[Report, dict[str, str]]:
    """The report, and the digests of its files."""
    from rupturedb.catalog.store.changes import utc_now
    from rupturedb.reports.chapters.contents import build_contents
    from rupturedb.reports.page.write import page_files

    built, chapters_done = percent.until(_BUILT), 0

    def next_chapter(_name: str, done: int, total: int) -> None:
        nonlocal chapters_done
        chapters_done = done
        built(done, total)

    contents = build_contents(
        copy,
        study,
        is_example=is_example,
        since=since,
        chapters=names,
        progress=next_chapter,
        site_progress=lambda done, total: built(chapters_done + done / (total or 1), len(names)),
    )
    percent.reach(_BUILT)
    files = page_files(
        contents.title,
        contents.sections,
        subtitle=contents.subtitle,
        generated_at=utc_now(),
        cards=contents.cards,
        progress=percent.until(_DRAWN),
    )
    digests = replace_files(folder, files)
    percent.reach(_WRITTEN)
    return Report(folder / PAGE, contents.hazard, contents.attention), digests


def _hazard_again(
    study: Study | str | Path | None, file: Path, chapters: str | None, percent: _Percent
) -> HazardResult | None:
    """The hazard of a report that was kept, whose files hold only a part of it."""
    from rupturedb.catalog.store.database import copy_in_memory
    from rupturedb.catalog.store.opening import open_catalog
    from rupturedb.hazard.compute import compute_hazard
    from rupturedb.hazard.study.file import Study, load_study

    if chapters is not None and "hazard" not in _checked_subject(study, chapters, None)[1]:
        return None
    loaded = study if isinstance(study, Study) else load_study(study)
    copy = copy_in_memory(open_catalog(file))
    return compute_hazard(loaded, copy, progress=percent.until(_DRAWN))
