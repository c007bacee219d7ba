"""The chapters of a report: which there are, their order, and the building of those wanted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.history.log import diff_since
from rupturedb.catalog.history.tags import as_of
from rupturedb.catalog.store.database import Catalog
from rupturedb.hazard.compute import compute_hazard
from rupturedb.hazard.results.result import HazardResult
from rupturedb.hazard.study.file import Study
from rupturedb.reports.blocks import Paragraph, Section
from rupturedb.reports.chapters.provenance import State, provenance_section, refitted_state
from rupturedb.reports.figures.style import figure_style
from rupturedb.reports.page.cards import event_cards

_EXAMPLE_NOTE = (
    "No study file was given, so the hazard is that of the example fault of Moss et al. (2022), "
    "not of a real site."
)


@dataclass(frozen=True, eq=False)
class _Subject:
    """What the chapters are about. Each part is computed once, when a chapter first needs it."""

    catalog: Catalog
    study: Study
    since: str | int | None
    names: Sequence[str]
    site_progress: Callable[[int, int], None] | None

    @cached_property
    def state(self) -> State:
        return refitted_state(self.catalog)

    @cached_property
    def hazard(self) -> HazardResult:
        details = "hazard" in self.names
        return compute_hazard(
            self.study, self.state.catalog, progress=self.site_progress, details=details
        )


# Each imports its own chapter, so that a short report loads only the libraries that it uses.
def _changes(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.changes.records import changes_section

    assert subject.since is not None
    differences = diff_since(subject.catalog, subject.since)
    after = subject.state
    before = refitted_state(as_of(subject.catalog, differences.change_id))
    return changes_section(differences, before, after, subject.hazard)


def _hazard(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.hazard.answers import hazard_section

    return hazard_section(subject.hazard)


def _relations(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.relations import relations_section

    return relations_section(subject.state.fits)


def _completeness(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.completeness import completeness_section

    return completeness_section(subject.state.screen)


def _catalog(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.catalog import catalog_section

    return catalog_section(subject.state.catalog)


def _slip(subject: _Subject) -> Section | None:
    from rupturedb.reports.chapters.slip import slip_section

    return slip_section(subject.state.catalog)


def _papers(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.papers import papers_section

    return papers_section(subject.state.catalog)


def _verification(_subject: _Subject) -> Section:
    from rupturedb.reports.chapters.verification import verification_section

    return verification_section()


def _provenance(subject: _Subject) -> Section:
    return provenance_section(subject.state, subject.study)


# In the order of the page. A chapter's name is its key in results.json.
CHAPTERS: Mapping[str, Callable[[_Subject], Section | None]] = {
    "changes": _changes,
    "hazard": _hazard,
    "relations": _relations,
    "completeness": _completeness,
    "catalog": _catalog,
    "slip": _slip,
    "papers": _papers,
    "verification": _verification,
    "provenance": _provenance,
}


@dataclass(frozen=True, eq=False)
class Contents:
    """All that `write_page` needs, and the hazard if a chapter computed it."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    cards: Mapping[str, Any]
    hazard: HazardResult | None

    @property
    def attention(self) -> tuple[str, ...]:
        """What a reviewer must not miss, a sentence each."""
        return tuple(text for section in self.sections for text in section.attention)


def chapter_names(
    wanted: str | Sequence[str] | None, since: str | int | None = None
) -> tuple[str, ...]:
    """The chapters to write, from names in a list or between commas; by default all."""
    if wanted is None:
        return tuple(name for name in CHAPTERS if name != "changes" or since is not None)
    text = wanted if isinstance(wanted, str) else ",".join(wanted)
    names = [name.strip().lower() for name in text.split(",") if name.strip()]
    unknown = [name for name in names if name not in CHAPTERS]
    if unknown or not names:
        cause = f"There is no chapter {unknown[0]!r}." if unknown else "No chapter is named."
        raise InputError(f"{cause} The chapters are {', '.join(CHAPTERS)}.")
    if "changes" in names and since is None:
        raise InputError(
            "The chapter 'changes' needs a state to compare with. Name one, as in "
            "`rupturedb report --since TAG --chapters changes`."
        )
    if "changes" not in names and since is not None:
        raise InputError("--since is for the chapter 'changes'. Add that to --chapters.")
    return tuple(name for name in CHAPTERS if name in names)


def build_contents(
    copy: Catalog,
    study: Study,
    *,
    is_example: bool,
    since: str | int | None = None,
    chapters: str | Sequence[str] | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    site_progress: Callable[[int, int], None] | None = None,
) -> Contents:
    """Build the wanted chapters on a scratch copy of the catalog, whose stale fits are renewed.

    `is_example` says that the user gave no study. `progress` is called before each chapter with
    its name, the chapters done and their total; `site_progress` is that of `compute_hazard`.
    """
    names = chapter_names(chapters, since)
    subject = _Subject(copy, study, since, names, site_progress)
    sections = []
    for done, name in enumerate(names):
        if progress:
            progress(name, done, len(names))
        with figure_style():
            if section := CHAPTERS[name](subject):
                sections.append(section)
    if since is not None:
        sections[1:] = [replace(section, findings=()) for section in sections[1:]]
    hazard = subject.hazard if {"hazard", "changes"} & set(names) else None
    if is_example and hazard:
        findings = [*sections[0].findings, Paragraph(_EXAMPLE_NOTE)]
        sections[0] = replace(sections[0], findings=findings)
    title = study.title if since is None else sections[0].title
    subtitle = f"{'Review' if since is None else 'Change'} report by rupturedb."
    return Contents(title, subtitle, sections, event_cards(copy), hazard)
