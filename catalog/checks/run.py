"""Run the rules of `check`, give each finding its id and status, and accept findings."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
from sqlalchemy import Connection
from sqlmodel import select

from rupturedb.catalog.checks import values
from rupturedb.catalog.checks.duplicates import likely_same_events, repeated_records
from rupturedb.catalog.checks.finding import Finding, Subject, read_subject
from rupturedb.catalog.common.errors import InputError, first_few, unknown_name
from rupturedb.catalog.history.outside import dangling_rows, outside_edits
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.store.changes import ChangeResult, ChangeWriter, changing, conclude
from rupturedb.catalog.store.citations import citation_year
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.query import query_records
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.records import (
    Acknowledgement,
    DoubtfulMatch,
    Event,
    Source,
)


def stale_derivations(subject: Subject) -> Iterator[Finding]:
    """A derived record whose measurements have changed."""
    for stale in stale_derived_records(subject.connection):
        yield Finding(stale.event, stale.message, (stale.id,), ("ad_m", "md_m"), stale.fingerprint)


def edited_outside(subject: Subject) -> Iterator[Finding]:
    """A row that another program has changed, or has left referring to nothing."""
    connection, remedy = subject.connection, "`rupturedb adopt --reason TEXT`"
    for edit in outside_edits(connection):
        is_record = edit.table == "record" and edit.row_id in subject.records.index
        event = str(subject.records.at[edit.row_id, "event"]) if is_record else ""
        message = f"Another program has edited {edit}. {remedy} records that."
        yield Finding(event, message, (edit.row_id,) if is_record else (), (), str(edit))
    for row in dangling_rows(connection):
        yield Finding("", f"The {row}. {remedy} clears it.", (), (), str(row))


def misdated_sources(subject: Subject) -> Iterator[Finding]:
    """A source that has the year of its import, though its citation states another."""
    for source in fetch(subject.connection, select(Source).where(Source.kind == "user")):
        year = citation_year(source.citation or "")
        if source.year_basis != "stated" and year not in (None, source.year):
            message = (
                f"Source {source.key} is dated {source.year}, but its citation says {year}, so it "
                f"may displace newer values. Run `rupturedb source {source.key} year={year}`."
            )
            ids = subject.records.index[subject.records["source"] == source.key].tolist()
            yield Finding("", message, tuple(ids), (), f"{source.key} {source.year} {year}")


# These see the records twice: as they are, and as printed before errata.
VALUE_RULES: dict[str, Callable[[pd.DataFrame], Iterable[Finding]]] = {
    "moment": values.moment_against_magnitude,
    "area": values.area_against_sides,
    "ad-above-md": values.average_above_maximum,
    "range": values.outside_own_range,
    "magnitude": values.magnitudes_disagree,
    "date": values.dates_disagree,
    "style": values.styles_disagree,
    "outlier": values.far_outliers,
}
CATALOG_RULES: dict[str, Callable[[Subject], Iterable[Finding]]] = {
    "duplicate-record": repeated_records,
    "duplicate-event": likely_same_events,
    "stale": stale_derivations,
    "event-style": values.styles_unlike_their_events,
    "source-year": misdated_sources,
    "outside": edited_outside,
}
RULE_NAMES = (*VALUE_RULES, *CATALOG_RULES)


STATUSES = ("open", "flagged", "corrected", "acknowledged")
_ID_DIGITS = 10


class _Listed(NamedTuple):
    id: str
    status: str
    rule: str
    event: str
    name: str
    source: str
    records: str
    message: str
    explanation: str | None


def check_catalog(
    catalog: Catalog, *, where: str | None = None, rules: Sequence[str] = ()
) -> pd.DataFrame:
    """Everything in the catalog that looks wrong, a finding a row, the open ones first.

    `status` is `open`, `acknowledged`, or `flagged` or `corrected` by an erratum, and
    `explanation` is the curator's reason or the erratum's evidence. `where` keeps the findings
    that involve a record which it selects; `rules` keeps those of the named rules.

    Args:
        catalog: an open catalog.
        where: a SQL condition on the view `records`.
        rules: names of rules, as `moment` or `outside`; by default all.

    >>> from rupturedb.catalog import create_catalog
    >>> check_catalog(create_catalog(), rules=["area"])[["event", "status"]].values.tolist()
    [['1929-aleutians', 'flagged']...]
    """
    with reading(catalog) as connection:
        return query_findings(connection, where=where, rules=rules)


def query_findings(
    connection: Connection, *, where: str | None = None, rules: Sequence[str] = ()
) -> pd.DataFrame:
    """`check_catalog` inside a transaction."""
    rows = [row for _, row in listed_findings(connection, where, rules)]
    rows.sort(key=lambda row: (STATUSES.index(row.status), RULE_NAMES.index(row.rule), row.event))
    return pd.DataFrame(rows, columns=_Listed._fields, dtype="str")


def listed_findings(
    connection: Connection, where: str | None, rules: Sequence[str]
) -> Iterator[tuple[Finding, _Listed]]:
    """Each finding, with its row of `check_catalog`."""
    for rule in rules:
        if rule not in RULE_NAMES:
            raise unknown_name("rule", rule, RULE_NAMES)
    selected = set(query_records(connection, where, ["id"])["id"]) if where else None
    reasons = dict(fetch(connection, select(Acknowledgement.finding, Acknowledgement.reason)))
    for finding, row in _run(read_subject(connection), rules or RULE_NAMES):
        if selected is None or not selected.isdisjoint(finding.records):
            if row.status == "open" and row.id in reasons:
                yield finding, row._replace(status="acknowledged", explanation=reasons[row.id])
            else:
                yield finding, row


def _run(subject: Subject, rules: Sequence[str]) -> Iterator[tuple[Finding, _Listed]]:
    current, printed = _Lister(subject, subject.records), _Lister(subject, subject.as_printed())
    for rule in dict.fromkeys(rules):
        if rule in CATALOG_RULES:
            for finding in CATALOG_RULES[rule](subject):
                yield finding, current.listed(rule, finding, None)
            continue
        ids = set()
        for finding in VALUE_RULES[rule](current.records):
            row = current.listed(rule, finding, "flagged")
            ids.add(row.id)
            yield finding, row
        if subject.errata:
            for finding in VALUE_RULES[rule](printed.records):
                row = printed.listed(rule, finding, "corrected")
                if row.status == "corrected" and row.id not in ids:
                    yield finding, row


class _Lister:
    """Describes the findings on one version of the records."""

    def __init__(self, subject: Subject, records: pd.DataFrame) -> None:
        self.records = records
        self._subject = subject
        self._columns: dict[str, Any] = {}

    def listed(self, rule: str, finding: Finding, erratum_status: str | None) -> _Listed:
        """The finding's row: with `erratum_status` if such an erratum explains it, else open."""
        evidence = self._evidence(finding, erratum_status)
        return _Listed(
            self._id(rule, finding),
            erratum_status if erratum_status and evidence else "open",
            rule,
            finding.event,
            self._joined(finding, "name"),
            self._joined(finding, "source"),
            " ".join(map(str, finding.records)),
            finding.message,
            evidence,
        )

    def _id(self, rule: str, finding: Finding) -> str:
        """A digest of the values behind the finding; not of ids, which differ between catalogs."""
        columns = ("source", "row_key", *finding.fields) if finding.fields else ()
        behind = {
            repr([_plain(self._value(record_id, name)) for name in columns])
            for record_id in finding.records
        }
        text = "\n".join([rule, finding.basis, *sorted(behind)])
        return hashlib.sha256(text.encode()).hexdigest()[:_ID_DIGITS]

    def _evidence(self, finding: Finding, status: str | None) -> str | None:
        cells = [(record_id, field) for record_id in finding.records for field in finding.fields]
        errata = [self._subject.errata[cell] for cell in cells if cell in self._subject.errata]
        evidence = [erratum.evidence for erratum in errata if erratum.status == status]
        # An erratum speaks of what was printed, not of a user's edits and records.
        if evidence and all(self._subject.is_as_bundled(*cell) for cell in cells):
            return " ".join(dict.fromkeys(evidence))
        return None

    def _value(self, record_id: int, column: str) -> Any:
        # A frame's own lookups are too slow for thousands of findings.
        if column not in self._columns:
            self._columns[column] = self.records[column].to_numpy()
        return self._columns[column][self.records.index.get_loc(record_id)]

    def _joined(self, finding: Finding, column: str) -> str:
        return ", ".join(dict.fromkeys(self._value(id_, column) for id_ in finding.records))


def _plain(value: Any) -> str | None:
    """A value as text that no library's version changes."""
    return None if pd.isna(value) else str(value)


_MOST_NAMED = 5


def acknowledge_findings(
    catalog: Catalog, ids: str | Sequence[str], *, reason: str, dry_run: bool = False
) -> ChangeResult:
    """Close open findings, as one change that can be undone.

    A finding's id follows the values behind it, so it is open again if they change.

    Args:
        catalog: an open catalog.
        ids: of the findings, from `check_catalog`.
        reason: why they are accepted, which `check` then shows.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import check_catalog, create_catalog
    >>> catalog = create_catalog()
    >>> first = check_catalog(catalog, rules=["magnitude"]).loc[0, "id"]
    >>> acknowledge_findings(catalog, first, reason="both are kept").summary
    'Acknowledged magnitude of 1905-bulnay'
    """
    wanted = dict.fromkeys(id_.strip().lower() for id_ in ([ids] if isinstance(ids, str) else ids))
    with changing(catalog, "acknowledge", reason, dry_run=dry_run) as change:
        findings = query_findings(change.connection).set_index("id")
        if unknown := [id_ for id_ in wanted if id_ not in findings.index]:
            raise InputError(
                f"No finding has the id {', '.join(map(repr, unknown))}. An id changes with the "
                "values behind it: `rupturedb check` lists the present ones."
            )
        chosen = findings.loc[list(wanted)]
        if (chosen["rule"] == "outside").any():
            raise InputError(
                "An edit by another program cannot be acknowledged, as the history would still "
                "lack it. `rupturedb adopt --reason TEXT` records it."
            )
        opened = chosen[chosen["status"] == "open"]
        change.insert("acknowledgement", [{"finding": i, "reason": reason} for i in opened.index])
        if (opened["rule"] == "duplicate-event").any():
            _close_doubts(change, set(opened.index))
        warnings = [
            f"Finding {id_} is {status} already."
            for id_, status in chosen["status"].items()
            if status != "open"
        ]
        names = list(
            opened["rule"] + " of " + opened["event"].mask(opened["event"] == "", opened["source"])
        )
        summary = f"Acknowledged {first_few(names, _MOST_NAMED) or 'nothing'}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def _close_doubts(change: ChangeWriter, finding_ids: set[str]) -> None:
    """To accept a pair is to call it two, so fits must stop warning of it."""
    connection = change.connection
    keys = dict(fetch(connection, select(Event.id, Event.key)))
    pairs = [
        {finding.event, finding.candidate}
        for finding, row in listed_findings(connection, None, ["duplicate-event"])
        if row.id in finding_ids
    ]
    for doubt in fetch(connection, select(DoubtfulMatch)):
        if {keys[doubt.event_id], keys[doubt.candidate_id]} in pairs:
            change.update("doubtful_match", doubt.stored_id, {"status": "distinct"})
