"""Sources as references: their authors, year, DOI and rank."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.events.find import find_source
from rupturedb.catalog.store.changes import (
    ChangeResult,
    changing,
    conclude,
    known,
    stated_by,
    user_source,
)
from rupturedb.catalog.store.citations import citation_authors, citation_doi, citation_year
from rupturedb.catalog.store.database import Catalog, Row, reading, row_by_id, select_rows
from rupturedb.migrations.views_0002 import SOURCE_ORDER

_FIELDS = ("citation", "authors", "year", "doi", "rank", "notes")
_COLUMNS = (
    *("key", "kind", "authors", "year", "year_basis", "rank", "doi"),
    *("records", "measurements", "citation", "notes"),
)


def read_sources(catalog: Catalog) -> pd.DataFrame:
    """The sources, in the order in which they speak for an earthquake: by rank, then by year.

    `year_basis` is `stated`, or `assumed` where the year is that of the import. `records` and
    `measurements` are counts. Authors and a DOI that were not set are read from the citation.

    Args:
        catalog: an open catalog.

    >>> from rupturedb.catalog import create_catalog
    >>> read_sources(create_catalog()).loc[0, ["key", "doi"]].tolist()
    ['moss2022-4.1', '10.34948/N3F595']
    """
    with reading(catalog) as connection:
        frame = pd.DataFrame(_references(connection), columns=_COLUMNS)
    counts = ("year", "rank", "records", "measurements")
    return frame.astype({name: "Int64" if name in counts else "str" for name in _COLUMNS})


def _references(connection: Connection) -> list[Row]:
    query = f"""
        SELECT s.*, (SELECT count(*) FROM record WHERE source_id = s.id) AS records,
            (SELECT count(*) FROM measurement WHERE source_id = s.id) AS measurements
        FROM source AS s ORDER BY {", ".join(f"{sql} DESC" for sql, _ in SOURCE_ORDER)}
    """
    sources = select_rows(connection, query)
    for source in sources:
        citation = source["citation"] or ""
        dated = source["kind"] == "bundled" or citation_year(citation) == source["year"]
        source["year_basis"] = source["year_basis"] or ("stated" if dated else "assumed")
        if not source["bibtex"]:
            source["authors"] = source["authors"] or citation_authors(citation)
            source["doi"] = source["doi"] or citation_doi(citation)
    return sources


def sources_bibtex(catalog: Catalog, keys: Iterable[str] | None = None) -> str:
    """The text of a .bib file, with an entry for each source under its key.

    A source that was not given an entry is a `@misc` with its citation as the note.

    Args:
        catalog: an open catalog.
        keys: only these sources; by default all.

    >>> from rupturedb.catalog import create_catalog
    >>> print(sources_bibtex(create_catalog(), ["wyss1979-2"]))
    @article{wyss1979-2,
        author = "Wyss, M.",
        ...
    """
    from rupturedb.catalog.curation.bibtex import bibtex_text

    with reading(catalog) as connection:
        sources = {source["key"]: source for source in _references(connection)}
    wanted = sorted({keys} if isinstance(keys, str) else set(sources if keys is None else keys))
    if unknown := [key for key in wanted if key not in sources]:
        raise unknown_name("source", unknown[0], sources)
    return bibtex_text([sources[key] for key in wanted])


def edit_source(
    catalog: Catalog,
    key: str,
    fields: Mapping[str, object] | None = None,
    *,
    bibtex: str | Path | None = None,
    entry: str | None = None,
    reason: str = "the source's reference",
    dry_run: bool = False,
) -> ChangeResult:
    """Describe a source. With a citation or a BibTeX entry, a new key makes a new source.

    Args:
        catalog: an open catalog.
        key: the source.
        fields: `citation`, `authors`, `year`, `doi`, `notes`, and `rank`, a whole number: the
            higher speaks first whatever the years, and none is 0. `None` or a blank clears one.
        bibtex: a .bib file, whose entry gives what `fields` does not.
        entry: that entry's key; by default the source's key or DOI finds it, or it is alone.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> edit_source(create_catalog(), "wyss1979-2", {"rank": -1}).summary
    'source wyss1979-2: rank blank -> -1'
    """
    # It loads the whole importer, which a report that lists the sources does not need.
    from rupturedb.catalog.curation.facts import as_texts, edit_text

    if not (fields or bibtex):
        raise InputError("Give a FIELD=VALUE, such as year=1994 or rank=1, or --bibtex FILE.")
    if entry and not bibtex:
        raise InputError("--entry names an entry of --bibtex FILE. Give that too.")
    texts = as_texts(fields) if fields else {}
    given: Row = {name.lower(): _parsed(name.lower(), text.strip()) for name, text in texts.items()}
    with changing(catalog, "source", reason, dry_run=dry_run) as change:
        exists = select_rows(change.connection, "SELECT id FROM source WHERE key = ?", key)
        if not exists and (bibtex or given.get("citation")):
            old = row_by_id(change.connection, "source", user_source(change, key))
        else:
            old = find_source(change.connection, key)
        values: Row = {}
        warnings: list[str] = []
        if bibtex:
            from rupturedb.catalog.curation.bibtex import read_entry

            values, warnings = read_entry(bibtex, old, entry)
            year = values.pop("year")
            values = known(values) | stated_by(None, year)
        stated = stated_by(given.get("citation"), given.get("year"))
        if "year" in given or not bibtex:
            values |= stated
        values |= given
        change.update("source", old["id"], values)
        if "citation" in values and "year" not in values:
            change.undated_sources.add(old["id"])
        edits = [
            "BibTeX entry stored" if name == "bibtex" else edit_text(name, old[name], new)
            for name, new in values.items()
            if new != old[name] and (name != "year_basis" or values["year"] == old["year"])
        ]
        summary = (
            f"{'' if exists else 'new '}source {key}: {', '.join(edits) or 'no value differs'}"
        )
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def _parsed(name: str, text: str) -> object:
    if name not in _FIELDS:
        raise unknown_name("field of a source", name, _FIELDS)
    if name == "year" and not text:
        raise InputError("A source needs a year, which decides when it speaks. Give year=1994.")
    if not text:
        return None
    if name in ("year", "rank"):
        if not re.fullmatch(r"[-+]?[0-9]{1,9}", text):
            raise InputError(f"{name} {text!r} is not a whole number. Give one, without a point.")
        return int(text)
    if name == "doi" and not citation_doi(text):
        raise InputError(f"{text!r} is not a DOI, which starts as 10.1785/ does. Correct it.")
    return citation_doi(text) if name == "doi" else text
