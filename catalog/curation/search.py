"""Find earthquakes and records without writing SQL: by words, choices and ranges."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rupturedb.catalog.common.errors import InputError, checked_word
from rupturedb.catalog.events.names import without_accents
from rupturedb.catalog.store.best import query_events
from rupturedb.catalog.store.database import Catalog, quoted, reading
from rupturedb.catalog.store.query import query_records

# By column, the values to keep; None stands for a blank.
Choices = Mapping[str, Collection[str | None]]
# By column, the least and the greatest value to keep; None leaves that end open.
Ranges = Mapping[str, tuple[float | None, float | None]]

_SEARCHED = "lower(printf('%s %s %s %s', event, name, region, date))"
_BY_ALIAS = (
    "event IN (SELECT e.key FROM event AS e JOIN event_alias AS a ON a.event_id = e.id "
    "WHERE instr(lower(a.alias), lower({})))"
)


def build_where(
    where: str | None = None,
    *,
    search: str | None = None,
    choices: Choices | None = None,
    ranges: Ranges | None = None,
) -> str | None:
    """One SQL condition for the views `records` and `events`; None if nothing is asked.

    Args:
        where: a SQL condition that must hold as well.
        search: words, each of which must be in the key, name, an alias, the region or the date.
        choices: by column, the values to keep; None stands for a blank.
        ranges: by column, the least and the greatest value, in its unit; None leaves an end open.

    >>> build_where(choices={"style": ["reverse"]}, ranges={"magnitude": (6.5, None)})
    "style = 'reverse' AND magnitude >= 6.5"
    """
    parts = [_one_of(column, values) for column, values in (choices or {}).items() if values]
    for column, ends in (ranges or {}).items():
        for sign, end in zip((">=", "<="), ends, strict=True):
            if end is not None and not math.isfinite(end):
                raise InputError(f"{end} is no limit for {column}. Give a number, or none.")
            if end is not None:
                parts.append(f"{_column(column)} {sign} {repr(float(end)).removesuffix('.0')}")
    parts += map(_has_word, (search or "").replace(",", " ").split())
    if where and where.strip():
        # A comment at its end must not swallow the parenthesis.
        end_of_line = "\n" if "--" in where else ""
        parts.append(f"({where.strip()}{end_of_line})" if parts else where.strip())
    return " AND ".join(parts) or None


def _column(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else quoted(name)


def _text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"


def _one_of(column: str, values: Collection[str | None]) -> str:
    name, texts = _column(column), sorted(_text(value) for value in values if value is not None)
    listed = f"{name} = {texts[0]}" if len(texts) == 1 else f"{name} IN ({', '.join(texts)})"
    if None not in values:
        return listed
    return f"({listed} OR {name} IS NULL)" if texts else f"{name} IS NULL"


def _has_word(word: str) -> str:
    # SQLite knows the cases of ASCII letters only, and a key is its name without accents.
    forms = dict.fromkeys([word, word.lower(), word.capitalize(), without_accents(word)])
    distinct = {form.lower() if form.isascii() else form for form in forms}
    tests = [f"instr({_SEARCHED}, lower({_text(form)}))" for form in sorted(distinct)]
    return f"({' OR '.join([*tests, _BY_ALIAS.format(_text(word))])})"


@dataclass(frozen=True)
class Selection:
    """The rows that were asked for, and for each facet its values with their numbers of rows."""

    rows: pd.DataFrame
    # A facet's own choice is left out of its counts, so that it shows what else could be chosen.
    facets: dict[str, dict[str | None, int]]


def browse_catalog(
    catalog: Catalog,
    view: str,
    columns: Sequence[str],
    *,
    where: str | None = None,
    choices: Choices | None = None,
) -> Selection:
    """The earthquakes or records that satisfy `where` and `choices`, with counts by facet.

    Args:
        catalog: an open catalog.
        view: `events` or `records`.
        columns: the columns to give.
        where: a SQL condition on that view.
        choices: by facet, which is a column of text, the values to keep; none keeps all.

    >>> from rupturedb.catalog import create_catalog
    >>> found = browse_catalog(create_catalog(), "events", ["name"], choices={"style": ["normal"]})
    >>> len(found.rows), found.facets["style"]["reverse"]
    (11, 80)
    """
    query = (
        query_events
        if checked_word(view, "view", ("events", "records")) == "events"
        else query_records
    )
    choices = choices or {}
    with reading(catalog) as connection:
        rows = query(connection, where, list(dict.fromkeys([*columns, *choices])))
    kept = pd.DataFrame(
        {
            name: rows[name].isin(values) | (rows[name].isna() & (None in values))
            for name, values in choices.items()
            if values
        },
        index=rows.index,
    )
    facets: dict[str, dict[str | None, int]] = {}
    for name, values in choices.items():
        by_others = kept.drop(columns=name, errors="ignore").all(axis=1)
        counts = rows.loc[by_others, name].value_counts(dropna=False)
        facets[name] = {v if isinstance(v, str) else None: int(n) for v, n in counts.items()}
        facets[name] |= {value: 0 for value in values if value not in facets[name]}
    return Selection(rows[kept.all(axis=1)].reset_index(drop=True), facets)
