"""A source as a BibTeX entry, and the reverse."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from pybtex import errors
from pybtex.database import BibliographyData, Entry, Person, parse_string
from pybtex.database.output.bibtex import Writer
from pybtex.exceptions import PybtexError
from pybtex.richtext import Text
from pybtex.scanner import PrematureEOF

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.reading.text import read_text
from rupturedb.catalog.store.citations import citation_doi, join_authors, split_authors
from rupturedb.catalog.store.database import Row

_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_"},
    "\\": r"\textbackslash{}",
    "{": r"\textbraceleft{}",
    "}": r"\textbraceright{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_VENUES = ("journal", "journaltitle", "booktitle", "institution", "school", "publisher")


class _Verbatim(Writer):  # type: ignore[misc]
    """The fields are LaTeX already, and pybtex would escape them a second time."""

    def _encode(self, text: str) -> str:
        return text


def _written(entries: dict[str, Entry]) -> str:
    stream = io.StringIO()
    _Verbatim().write_stream(BibliographyData(entries), stream)
    return stream.getvalue()


def _latex(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in " ".join(text.split()))


def _plain(latex: str) -> str:
    try:
        text = Text.from_latex(latex).render_as("text")
    except (PybtexError, ValueError):
        text = latex
    return " ".join(re.sub(r"\\(?:emph|text(?:it|bf|sc|rm))\s*|[{}]", "", text).split())


def read_entry(file: str | Path, source: Row, key: str | None) -> tuple[Row, list[str]]:
    """The columns of `source` that its entry in a .bib file gives, and the faults of the file."""
    # To BibTeX, the @ of an address in a comment starts an entry, and hides the next one.
    text = re.sub(r"(?m)^[ \t]*%.*", "", read_text(file))
    with errors.capture() as faults:
        try:
            entries = parse_string(text, "bibtex").entries
        except (PybtexError, RecursionError) as error:
            raise InputError(f"{file} cannot be read as BibTeX: {error}.") from error
    if any(isinstance(fault, PrematureEOF) for fault in faults):
        raise InputError(f"{file} ends within an entry. Is it cut short, or is a brace missing?")
    problems = [" ".join(str(fault).split()) for fault in faults]
    if not entries:
        raise InputError(f"{file} has no BibTeX entry. Give a .bib file.")
    entry = _entry_for(list(entries.values()), source, key, file)
    columns = _columns(entry)
    if not (columns["authors"] or "title" in entry.fields):
        raise InputError(f"Entry {entry.key} of {file} has no author or title. Mend it.")
    warnings = [f"{file} has faults: {first_few(problems, 3, '; ')}."] if problems else []
    return columns | {"bibtex": _written({entry.key: entry})}, warnings


def _entry_for(entries: Sequence[Entry], source: Row, key: str | None, file: str | Path) -> Entry:
    named = [each for each in entries if each.key.lower() == (key or source["key"]).lower()]
    if not key:
        doi = (source.get("doi") or "").lower()
        named = named or [each for each in entries if doi and (_doi(each) or "").lower() == doi]
        named = named or list(entries)
    if len(named) != 1:
        raise InputError(
            f"{file} has no entry {key or source['key']!r}. Name one with --entry: "
            f"{first_few([each.key for each in entries], 20)}."
        )
    return named[0]


def _doi(entry: Entry) -> str | None:
    stated = " ".join(entry.fields.get(name, "") for name in ("doi", "url"))
    return citation_doi(re.sub(r"[\\{}]", "", stated))


def _columns(entry: Entry) -> Row:
    """The authors, year and DOI of an entry, and a citation made of it."""
    fields = {name.lower(): _plain(value) for name, value in entry.fields.items()}
    people = entry.persons.get("author") or entry.persons.get("editor") or []
    names = [_plain(str(person)) for person in people]
    year = re.search(r"[12]\d{3}", fields.get("year") or fields.get("date", ""))
    doi = _doi(entry)
    byline = join_authors(names)
    parts = (
        " ".join(filter(None, [byline, year and f"({year[0]})"])),
        fields.get("title"),
        next((fields[name] for name in _VENUES if fields.get(name)), None),
        *(fields.get(name) for name in ("volume", "pages")),
        None if "title" in fields else fields.get("note"),
        doi and f"doi:{doi}",
    )
    return {
        "citation": ", ".join(filter(None, parts)),
        "authors": byline or None,
        "year": int(year[0]) if year else None,
        "doi": doi,
    }


def bibtex_text(sources: Sequence[Row]) -> str:
    """An entry for each source, under its key. A year that was only assumed is left out."""
    entries: dict[str, Entry] = {}
    for source in sources:
        key = re.sub(r"[^A-Za-z0-9.:_-]+", "-", source["key"]).strip("-") or "source"
        while key.lower() in map(str.lower, entries):
            key += "-"
        entries[key] = _entry_of(source)
    return _written(entries)


def _entry_of(source: Row) -> Entry:
    """The stored entry with any later corrections; else one that holds the citation as a note."""
    if source["bibtex"]:
        (entry,) = parse_string(source["bibtex"], "bibtex").entries.values()
    else:
        entry = Entry("misc", {"note": _latex(source["citation"] or source["key"])})
    # Reading LaTeX is slow, and a bare note has none of these.
    had = _columns(entry) if source["bibtex"] else dict.fromkeys(("authors", "year", "doi"))
    authors = split_authors(source["authors"] or "")
    if authors != split_authors(had["authors"] or ""):
        entry.persons["author"] = list(map(_person, authors))
    year = None if source["year_basis"] in ("assumed", None) else source["year"]
    for name, value in (("year", year), ("doi", source["doi"])):
        if value != had[name]:
            entry.fields[name] = re.sub("[{}]", "", str(value))
            if value is None:
                del entry.fields[name]
    return entry


def _person(name: str) -> Person:
    # Braces keep the name of an institution in one piece.
    whole = name.count(",") > 2 or ("," not in name and len(name.split()) > 2)
    return Person(f"{{{_latex(name)}}}" if whole else _latex(name))
