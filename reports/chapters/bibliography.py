"""The works behind a report: the sources of its data, and the relations and models it cites."""

import re
from collections.abc import Iterable

import pandas as pd

from rupturedb.catalog.curation.sources import read_sources
from rupturedb.catalog.store.citations import split_authors
from rupturedb.catalog.store.database import Catalog
from rupturedb.reports.blocks import Block, Heading, Paragraph, References, Section, Table
from rupturedb.reports.figures.style import shortened

NO_CITATION = "No citation is recorded"
# A bundled source is one table of a publication, and a relation's citation ends with its place.
_PLACE = re.compile(r", (?:Table |equation |as quoted |robust fit|slope ).*")
_WORK = re.compile(r"([^\W\d]+).*?\((\d{4})")
_LONGEST_SHORT_CITATION = 90


def bibliography_section(catalog: Catalog, cited: Iterable[str]) -> Section:
    """`cited` holds the citations of the published relations and models in other chapters."""
    sources = read_sources(catalog)
    data = source_references(sources)
    listed = {_work(text) for text, _ in data.items}
    works: dict[object, str] = {}
    # Of several wordings of one work, the fullest stands.
    for text in sorted({_PLACE.sub("", text) for text in cited}, key=lambda t: (len(t), t)):
        works[_work(text)] = text
    models = sorted((text, "") for work, text in works.items() if work not in listed)
    blocks: list[Block] = []
    if len(sources):
        caption = "`rupturedb export FILE.bib` gives these to a reference manager. As a table:"
        table = Table("bibliography", caption, sources, file_only=True)
        blocks += [Heading("Sources of the data"), data, table]
    if models:
        blocks += [Heading("Other published relations and models"), References(models)]
    return Section("bibliography", "Bibliography", blocks or [Paragraph("Nothing is cited.")])


def _work(citation: str) -> object:
    """Its first author and its year."""
    found = _WORK.match(citation)
    return found.groups() if found else citation


def source_references(sources: pd.DataFrame) -> References:
    """Rows of `read_sources`, a publication once with the keys of all its tables."""
    keys: dict[str, list[str]] = {}
    for source in sources.fillna({"citation": NO_CITATION, "doi": ""}).to_dict("records"):
        text = source["citation"]
        text = _PLACE.sub("", text) if source["kind"] == "bundled" else text
        if source["doi"].lower() not in text.lower():
            text = f"{text.rstrip('.')}, doi:{source['doi']}"
        keys.setdefault(text, []).append(source["key"])
    ordered = sorted(keys, key=lambda text: (text == NO_CITATION, text.casefold()))
    return References([(text, ", ".join(sorted(keys[text]))) for text in ordered])


def short_citations(sources: pd.DataFrame) -> dict[str, str]:
    """By key, as `Biasi et al. (2013)`; where its authors are not known, the citation's start."""
    short = {}
    for source in sources.fillna({"citation": NO_CITATION, "authors": ""}).to_dict("records"):
        names = [name.split(",")[0] for name in split_authors(source["authors"])]
        if names and source["year_basis"] == "stated":
            many = len(names) > 2 or "others" in names
            who = f"{names[0]} et al." if many else " and ".join(names)
            short[source["key"]] = f"{who} ({source['year']})"
        else:
            short[source["key"]] = shortened(source["citation"], _LONGEST_SHORT_CITATION)
    return short
