"""The chapter on the catalog: its sources, its records, their errata and the checks on them."""

import pandas as pd
from sqlmodel import col, func, select

from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.store.database import Catalog, reading, select_rows
from rupturedb.catalog.store.query import read_records
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.store.user_fields import declared_fields
from rupturedb.catalog.tables.records import (
    Record,
    Source,
)
from rupturedb.reports.blocks import Block, Fold, Heading, Paragraph, Plot, Section, Table
from rupturedb.reports.figures.overview import earthquake_map
from rupturedb.reports.figures.world import OUTLINE_CREDIT

# What `check` finds in the bundled tables as they ship. An id follows the values behind it, so a
# finding that a user's records or edits take part in has another.
SHIPPED_FINDINGS = frozenset(
    {
        *("5b4a106375", "c972e1268b", "73ca7f3aa0", "c3b7b2fbfe", "b630423c4f"),
        *("150f4f77c7", "52d4b17023", "95511dc269", "62da0dd58a", "06975f276f"),
    }
)

_MOST_OPEN_ROWS = 20
_SOURCES = (
    select(Source.key, func.count(col(Record.id)), Source.citation)
    .outerjoin(Record)
    .group_by(col(Source.id))
    .order_by(col(Source.id))
)
_ERRATA = """
    SELECT r.event, r.source, e.field, e.status, e.printed, e.corrected, e.evidence
    FROM erratum AS e JOIN records AS r ON r.id = e.record_id ORDER BY e.status, e.id
"""
_QUANTITY_COLUMNS = {
    "surface_length_km": "Surface length (km)",
    "rupture_length_km": "Rupture length (km)",
    "area_km2": "Area (km²)",
    "ad_m": "AD (m)",
    "md_m": "MD (m)",
}
_RECORD_COLUMNS = {
    "event": "Earthquake",
    "region": "Region",
    "source": "Source",
    "style": "Style",
    "magnitude": "M",
    "magnitude_type": "Scale",
    **_QUANTITY_COLUMNS,
    "completeness": "Rupture",
    "use": "Use",
}
_FINDING_COLUMNS = {
    "event": "Earthquake",
    "rule": "Check",
    "status": "Status",
    "message": "Finding",
    "explanation": "Explanation",
}


def own_headings(catalog: Catalog) -> dict[str, str]:
    """The heading of each of the user's own fields, with its unit."""
    with reading(catalog) as connection:
        fields = declared_fields(connection)
    return {name: f"{name} ({each.unit})" if each.unit else name for name, each in fields.items()}


def catalog_section(catalog: Catalog, events: pd.DataFrame, *, fold_map: bool = False) -> Section:
    """A map of `events`, and every record with where it came from and what is in doubt."""
    from rupturedb.catalog.checks.run import check_catalog

    records, own = read_records(catalog), own_headings(catalog)
    with reading(catalog) as connection:
        sources = pd.DataFrame(
            fetch(connection, _SOURCES), columns=["source", "records", "citation"]
        )
        errata = pd.DataFrame(select_rows(connection, _ERRATA))
    findings = check_catalog(catalog)
    n_events, n_open = records["event"].nunique(), int((findings["status"] == "open").sum())
    n_new = int(((findings["status"] == "open") & ~_is_shipped(findings["id"])).sum())
    size = (
        f"The catalog holds {count_of(len(records), 'record')} of "
        f"{count_of(n_events, 'earthquake')}, from {count_of(len(sources), 'source')}."
    )
    blocks: list[Block] = [
        Paragraph(
            "A record is what one row of one source says of one earthquake. Where sources "
            "disagree, all are kept. The bundled tables' links between records, and their errata, "
            "are model-labelled."
        ),
        *([Fold("A larger map of the earthquakes")] if fold_map else []),
        *_map_blocks(events),
        Fold(f"Search the {count_of(len(records), 'record')}"),
        Table(
            "records",
            "Click a heading to sort, or an earthquake for its ranges, notes and history.",
            records,
            _RECORD_COLUMNS | own,
            dict.fromkeys(("magnitude", *_QUANTITY_COLUMNS, *own), ",g"),
            searchable=True,
        ),
    ]
    if len(sources):
        columns = {name: name.capitalize() for name in sources.columns}
        blocks += [
            Fold("Records by source"),
            Table("sources", "Each printed table, and each import.", sources, columns),
        ]
    blocks += [Heading("Checks and errata"), *_doubt_blocks(findings, errata, n_open - n_new)]
    attention = [
        f"{count_of(n_new, 'finding')} of the data checks, neither corrected nor acknowledged."
    ]
    numbers = {"records": len(records), "events": n_events, "sources": sources, "open": n_open}
    return Section(
        "catalog", "Catalog", blocks, [Paragraph(size)], attention if n_new else [], numbers
    )


def _is_shipped(ids: "pd.Series[str]") -> "pd.Series[bool]":
    return ids.isin(SHIPPED_FINDINGS)


def _map_blocks(events: pd.DataFrame) -> list[Block]:
    placed = events["longitude"].notna()
    if not placed.any():
        return [Paragraph("No earthquake has a position, so there is no map.")]
    notes = [f"The {count_of(int(placed.sum()), 'earthquake')} with a position."]
    if not placed.all():
        notes.append(f"Not shown, for want of one: {(~placed).sum():,}.")
    if approximate := (events["origin_basis"] == "approximate").sum():
        whose = "All are" if approximate == placed.sum() else f"Of these, {approximate:,} are"
        notes.append(f"{whose} placed to the nearest degree; `rupturedb locate` brings epicentres.")
    notes += ["Oblique ruptures count with their dip-slip style.", OUTLINE_CREDIT]
    return [Plot("earthquake-map", " ".join(notes), earthquake_map(events))]


def _doubt_blocks(findings: pd.DataFrame, errata: pd.DataFrame, n_shipped: int) -> list[Block]:
    is_open = findings["status"] == "open"
    blocks: list[Block] = [
        Paragraph(
            f"The checks have {count_of(int(is_open.sum()), 'open finding')}, and "
            f"{len(findings) - is_open.sum():,} that an erratum or a curator has explained. An "
            "open finding changes no value: its records enter the fits as they stand."
            + (f" Of those open, {n_shipped} came with the bundled tables." if n_shipped else "")
        )
    ]
    if is_open.any():
        columns = {"event": "Earthquake", "rule": "Check", "message": "Finding", "id": "Id"}
        # The user's own come first.
        rows = findings[is_open].sort_values("id", key=_is_shipped, kind="stable")
        many = len(rows) > _MOST_OPEN_ROWS
        blocks.append(
            Table(
                "open-findings", "Open findings", rows, columns, folded=many, sentences=["message"]
            )
        )
    if not is_open.all():
        explained = findings[~is_open]
        blocks.append(
            Table(
                "explained-findings", "Explained findings", explained, _FINDING_COLUMNS, folded=True
            )
        )
    if len(errata):
        columns = {name: name.capitalize() for name in errata.columns} | {"event": "Earthquake"}
        blocks.append(Table("errata", "Errata of the printed tables", errata, columns, folded=True))
    return blocks
