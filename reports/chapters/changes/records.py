"""The change report's part on data: each record with its citation and what it displaced."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.labels import noun
from rupturedb.catalog.curation.sources import read_sources
from rupturedb.catalog.history.log import Differences
from rupturedb.catalog.measurements.surveys import list_surveys
from rupturedb.catalog.store.database import Catalog, Row, reading, select_rows
from rupturedb.catalog.store.query import read_records
from rupturedb.catalog.store.user_fields import declared_fields
from rupturedb.regressions.saved.effects import MovedValue
from rupturedb.reports.blocks import Block, Paragraph, Section, Table
from rupturedb.reports.chapters.bibliography import NO_CITATION, short_citations, source_references
from rupturedb.reports.chapters.catalog import own_headings
from rupturedb.reports.chapters.changes.displaced import (
    Displacements,
    move_text,
    replaced_values,
)
from rupturedb.reports.chapters.state import State
from rupturedb.reports.page.cards import event_names, record_values

_VALUES = ("magnitude", "surface_length_km", "area_km2", "ad_m", "md_m")
_WHICH = ["id", "event", "source", "reason", "author", "change_id"]
_IN_FULL = {"before": ".12g", "after": ".12g"}
_LEGEND = (
    "After a displaced value stand the relations in which it was replaced: R1, R2 and so on, as "
    "numbered below. One without them moved only as the earthquake's best value. “Nothing” means "
    "that the record moved no such value, and entered or left no relation."
)
_FEW_ROWS = 3
_SURVEY = ["event", "source"]
_COUNTS = ["measurements", "traces", "principal", "distributed", "tossed"]


@dataclass(frozen=True, eq=False)
class _Context:
    differences: Differences
    displacements: Displacements
    # By key: of sources, and of earthquakes.
    citations: Mapping[str, str]
    names: Mapping[str, str]


def record_changes(
    differences: Differences, before: State, after: State, numbers: Mapping[str, int]
) -> tuple[Section, list[Block]]:
    """The part, and the references of its sources. `numbers` are those of the moved relations."""
    records, facts = differences.records, differences.facts
    sources = pd.concat([read_sources(state.catalog) for state in (after, before)])
    sources = sources.drop_duplicates("key")
    short = short_citations(sources)
    # Two tables of one paper, and sources without a citation, are told apart by their keys.
    in_text = {
        key: key if text == NO_CITATION else f"{text} [{key}]" for key, text in short.items()
    }
    values = replaced_values(before, after)
    sides = read_records(before.catalog), read_records(after.catalog)
    displacements = Displacements(values, sides, set(records["id"]), in_text, numbers)
    context = _Context(differences, displacements, short, event_names(after.catalog))
    blocks: list[Block] = [Paragraph(_LEGEND if len(records) else "No record differs.")]
    for action, state, side in (
        ("added", after, sides[1]),
        ("changed", after, sides[1]),
        ("removed", before, sides[0]),
    ):
        if len(rows := records[records["action"] == action]):
            blocks.append(_reviewed(action, rows, state.catalog, context))
            blocks.append(_filed(action, rows, side, state.catalog))
    surveys = _survey_changes(differences, before.catalog, after.catalog)
    blocks += _beside_records(context, surveys)
    frame = pd.DataFrame(values, columns=MovedValue._fields)
    if values:
        listing = frame.assign(fits=frame["fits"].map(" ".join))
        blocks.append(Table("displaced", "Every value that moved", listing, file_only=True))
    found = {"differences": records, "facts": facts}
    if len(outside := differences.outside):
        caption = "Edits by another program. They have no date, so all count as made since."
        columns = {name: name.capitalize() for name in outside.columns}
        blocks.append(Table("outside-edits", caption, outside, columns, _IN_FULL))
        found["outside"] = outside
    replaced = frame[frame["action"] == "replaced"]
    cited = {*records["source"], *surveys["source"], *facts["name"][facts["table"] == "source"]}
    cited |= {*replaced["source_before"], *replaced["source_after"]}
    references = [source_references(sources[sources["key"].isin(cited)])] if cited else []
    attention = list(differences.warnings)
    text = f"The measurements or traces of {count_of(surveys['event'].nunique(), 'earthquake')}"
    findings = [Paragraph(f"{text} differ.")] if len(surveys) else []
    return Section("records", "Records", blocks, findings, attention, found), [*references]


def _reviewed(action: str, edits: pd.DataFrame, catalog: Catalog, context: _Context) -> Table:
    """A row for each record, those that displaced a value first."""
    told, own = context.displacements, own_headings(catalog)
    lines: dict[int, list[str]] = {}
    reasons: dict[int, dict[str, None]] = {}
    for record_id, field, before, after, reason, change_id in zip(
        *(edits[name] for name in ("id", "field", "before", "after", "reason", "change_id")),
        strict=True,
    ):
        reasons.setdefault(record_id, {})[_why(reason, change_id)] = None
        if field:
            lines.setdefault(record_id, []).append(move_text(own.get(field, field), before, after))
    rows = [
        {
            "id": record["id"],
            "event": record["event"],
            "values": ";\n".join(lines.get(record["id"], [stated])),
            "citation": _citation(context, record["source"], record["reference"]),
            "displaced": told.of_record(record["id"]),
            "reason": "\n".join(reasons[record["id"]]),
        }
        for record, stated in _stated(catalog, list(reasons))
    ]
    rows.sort(key=lambda row: (told.rank(row["id"]), row["event"], row["id"]))
    columns = {
        "event": "Earthquake",
        "id": "Record",
        "values": "Before → after" if action == "changed" else "Values",
        "citation": "Citation",
        "displaced": "Effect" if action == "removed" else "What it displaced",
        "reason": "Why",
    }
    frame, caption = pd.DataFrame(rows), f"{count_of(len(rows), 'record')} {action}."
    # What all the rows of an import share is said once.
    for name in ("citation", "reason") if len(rows) > _FEW_ROWS else ():
        if frame[name].nunique() == 1:
            caption += f" {columns.pop(name)}, for all: {rows[0][name]}."
    return Table(f"review-{action}", caption, frame, columns)


def _stated(catalog: Catalog, ids: list[int]) -> Iterator[tuple[Row, str]]:
    """Each record with its values in words; in batches, since a row has some 80 columns."""
    query = "SELECT * FROM records WHERE id IN (SELECT value FROM json_each(?))"
    with reading(catalog) as connection:
        own = declared_fields(connection)
        for start in range(0, len(ids), 1000):
            for record in select_rows(connection, query, json.dumps(ids[start : start + 1000])):
                yield record, record_values(record, own)


def _why(reason: str, change_id: int) -> str:
    return f"{reason} (change {change_id})" if change_id else reason


def _citation(context: _Context, source: str, reference: str | None = None) -> str:
    cited = context.citations.get(source, NO_CITATION)
    if reference:
        cited = reference if cited == NO_CITATION else f"{cited}, citing {reference}"
    return f"{cited} [{source}]"


def _filed(action: str, rows: pd.DataFrame, records: pd.DataFrame, catalog: Catalog) -> Table:
    """The same records for a program, with a column for each value."""
    if action != "changed":
        # An own field may have the name of a column of the history, as `author`.
        own = {name: f"own {name}" for name in own_headings(catalog)}
        values = records[["id", "style", *_VALUES, *own]].rename(columns=own)
        rows = rows[_WHICH].merge(values, "left", "id")
    return Table(f"records-{action}", f"Records {action}", rows, {"id": "Id"}, file_only=True)


def _survey_changes(differences: Differences, before: Catalog, after: Catalog) -> pd.DataFrame:
    """The earthquakes and sources whose counts of measurements or traces differ."""
    if not differences.others["table"].isin(["survey", "measurement", "trace"]).any():
        return pd.DataFrame(columns=_SURVEY)
    old, new = (list_surveys(each).set_index(_SURVEY)[_COUNTS] for each in (before, after))
    old, new = (side.astype(int) for side in old.align(new, fill_value=0))
    moves = old.map("{:,}".format) + " → " + new.map("{:,}".format)
    return moves.where(old != new, new.map("{:,}".format))[(old != new).any(axis=1)].reset_index()


def _beside_records(context: _Context, surveys: pd.DataFrame) -> Iterator[Block]:
    differences = context.differences
    if len(surveys):
        cited = surveys.assign(citation=[_citation(context, key) for key in surveys["source"]])
        columns = {"event": "Earthquake", "citation": "Citation"}
        columns |= {name: name.capitalize() for name in _COUNTS}
        yield Table("surveys-changed", "Field measurements and traces, counted.", cited, columns)
    if len(facts := differences.facts):
        columns = {"table": "Of", "name": "Name", "field": "Field", "before": "Before"}
        columns |= {"after": "After", "reason": "Why", "change_id": "Change"}
        named = facts.assign(table=facts["table"].map(noun))
        caption = "Changes to earthquakes, sources and the like."
        titles = {"name": context.names}
        yield Table("facts-changed", caption, named, columns, _IN_FULL, titles=titles)
    if len(others := context.displacements.others()):
        caption = "Other values that moved, as with a flag, a setting or a source's rank."
        columns = {"event": "Earthquake", "displaced": "What moved"}
        yield Table("review-other-values", caption, others, columns)
    if len(rows := differences.others):
        counts = zip(rows["count"], rows["table"].map(_noun), rows["action"], strict=True)
        listed = ", ".join(f"{count_of(n, name)} {action}" for n, name, action in counts)
        yield Paragraph(f"Besides the records: {listed}.")
        columns = {name: name.capitalize() for name in rows.columns}
        yield Table("other-changes", "Examples of these", rows, columns, folded=True)


def _noun(table: str) -> str:
    return {"event": "earthquake", "fit": "saved fit"}.get(table, noun(table))
