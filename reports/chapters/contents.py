"""The chapters of a report: which there are, their order, and the building of those wanted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.history.log import Differences, diff_since
from rupturedb.catalog.history.tags import as_of
from rupturedb.catalog.store.best import read_events
from rupturedb.catalog.store.database import Catalog
from rupturedb.hazard.compute import compute_hazard
from rupturedb.hazard.results.result import HazardResult
from rupturedb.hazard.study.file import Study
from rupturedb.reports.blocks import Section
from rupturedb.reports.chapters.provenance import provenance_section
from rupturedb.reports.chapters.state import State, refitted_state
from rupturedb.reports.figures.overview import EVENT_COLUMNS
from rupturedb.reports.figures.style import figure_style
from rupturedb.reports.page.cards import event_cards

_TITLE = "Earthquake ruptures and their scaling relations"


@dataclass(frozen=True, eq=False)
class _Subject:
    """What the chapters are about. Each part is computed once, when a chapter first needs it."""

    catalog: Catalog
    study: Study
    is_example: bool
    since: str | int | None
    names: Sequence[str]
    site_progress: Callable[[int, int], None] | None
    # The chapters that have been built.
    sections: list[Section] = field(default_factory=list)

    @cached_property
    def state(self) -> State:
        return refitted_state(self.catalog)

    @cached_property
    def differences(self) -> Differences:
        assert self.since is not None
        return diff_since(self.catalog, self.since)

    @cached_property
    def earlier(self) -> Catalog:
        return as_of(self.catalog, self.differences.change_id)

    @cached_property
    def events(self) -> pd.DataFrame:
        return read_events(self.catalog, columns=EVENT_COLUMNS)

    @cached_property
    def hazard(self) -> HazardResult:
        # The hazard of a whole route is among the details.
        details = "hazard" in self.names or any(site.route for site in self.study.sites)
        return compute_hazard(
            self.study, self.state.catalog, progress=self.site_progress, details=details
        )

    @property
    def leading(self) -> tuple[str, ...]:
        """The chapters whose findings make the first screen: what the reader came for."""
        if self.since is not None:
            return ("changes",)
        if self.is_example or "hazard" not in self.names:
            return ("catalog", "relations")
        return ("hazard",)

    @property
    def has_overview(self) -> bool:
        return "relations" in self.leading and "relations" in self.names and bool(self.state.fits)


# Each imports its own chapter, so that a short report loads only the libraries that it uses.
def _changes(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.changes.review import changes_section

    return changes_section(
        subject.differences,
        refitted_state(subject.earlier),
        subject.state,
        subject.hazard,
        is_example=subject.is_example,
        brief=len(subject.names) == 1,
    )


def _hazard(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.hazard import answers

    section = answers.hazard_section(subject.hazard, subject.state.titles)
    return (answers.as_example if subject.is_example else answers.opening_with_curves)(section)


def _relations(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.overview import overview_plot
    from rupturedb.reports.chapters.relations import relations_section

    fits = subject.state.fits
    section = relations_section(fits, fold_figures="relations" not in subject.leading)
    if not subject.has_overview:
        return section
    return replace(section, findings=[overview_plot(subject.events, fits), *section.findings])


def _completeness(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.completeness import completeness_section

    return completeness_section(subject.state.screen)


def _catalog(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.catalog import catalog_section

    return catalog_section(subject.catalog, subject.events, fold_map=subject.has_overview)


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


def _bibliography(subject: _Subject) -> Section:
    from rupturedb.reports.chapters.bibliography import bibliography_section

    cited = (citation for section in subject.sections for citation in section.citations)
    return bibliography_section(subject.catalog, cited)


# In the order of the page, but that the example's hazard follows the relations. A chapter's name
# is its key in results.json.
CHAPTERS: Mapping[str, Callable[[_Subject], Section | None]] = {
    "changes": _changes,
    "hazard": _hazard,
    "catalog": _catalog,
    "relations": _relations,
    "completeness": _completeness,
    "slip": _slip,
    "papers": _papers,
    "verification": _verification,
    "provenance": _provenance,
    "bibliography": _bibliography,
}


@dataclass(frozen=True, eq=False)
class Contents:
    """All that `page_files` needs, and the hazard if a chapter computed it."""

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
    if is_example:
        place = {name: number for number, name in enumerate(CHAPTERS)}
        names = tuple(sorted(names, key=(place | {"hazard": place["relations"] + 0.5}).__getitem__))
    subject = _Subject(copy, study, is_example, since, names, site_progress)
    sections, hazard = subject.sections, None
    for done, name in enumerate(names):
        if progress:
            progress(name, done, len(names))
        if name in ("hazard", "changes"):
            # Before the style, for which other threads wait.
            hazard = subject.hazard
        with figure_style():
            section = CHAPTERS[name](subject)
        if section and name not in subject.leading:
            section = replace(section, blocks=[*section.findings, *section.blocks], findings=())
        if section:
            sections.append(section)
    if not sections:
        raise InputError("The catalog has no measurements for the chapter 'slip'. Import some.")
    if "provenance" not in names and "state" in vars(subject):
        troubles = [*sections[0].attention, *subject.state.troubles()]
        sections[0] = replace(sections[0], attention=troubles)
    if since is None:
        title = study.title if subject.leading == ("hazard",) else _TITLE
        return Contents(title, "Review report by rupturedb.", sections, event_cards(copy), hazard)
    cards = event_cards(copy, subject.earlier)
    return Contents(sections[0].title, "Change report by rupturedb.", sections, cards, hazard)
