"""Recompute the papers' published numbers."""

import pandas as pd

from rupturedb.catalog.common.cache import recall, remember, software_digest
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import json_value
from rupturedb.catalog.create import create_catalog
from rupturedb.catalog.store.database import Catalog
from rupturedb.reports.verification import (
    benchmarks,
    biasi2013,
    ellsworth2003,
    model_curves,
    moss2022,
    wyss1979,
)
from rupturedb.reports.verification.ahead import remembered_as
from rupturedb.reports.verification.check import AGREES, KNOWN_DIFFERENCE, MISS

_PARTS = {
    "Moss 2022": (
        moss2022.tables,
        moss2022.regressions,
        moss2022.theory_line,
        moss2022.wedges,
        benchmarks.moss,
    ),
    "Ellsworth 2003": (ellsworth2003.tables, ellsworth2003.regressions, ellsworth2003.analyses),
    "Wyss 1979": (wyss1979.tables, wyss1979.regressions, wyss1979.examples),
    "Biasi 2013": (biasi2013.tables,),
    "IAEA 2092": (benchmarks.iaea, model_curves.iaea_teams),
    "Takao 2013": (model_curves.takao,),
    "Visini 2025": (model_curves.visini,),
}
_FIELDS = ["place", "quantity", "published", "ours", "tolerance", "verdict", "pinned", "reason"]


def verify(catalog: Catalog | None = None) -> pd.DataFrame:
    """Each published number beside ours, from a fresh catalog in memory unless one is given.

    The `verdict` is `agrees` within the `tolerance`, which is half the last printed digit unless
    the `reason` says otherwise; `known difference`, if ours has the `pinned` value that the
    `reason` explains; or `miss`.

    Args:
        catalog: one that holds the papers' tables, to see what its edits do to their numbers.

    >>> table = verify()
    >>> row = table.set_index("quantity").loc["D / AD at mid-length"]
    >>> print(row["paper"], row["published"], round(row["ours"], 4), row["verdict"])
    Biasi 2013 1.311 1.311 agrees
    """
    return _table(_rows(catalog or create_catalog()))


def remembered_verify() -> pd.DataFrame:
    """`verify()`, computed once for each state of the software, which alone decides it."""
    software = software_digest()
    subject = remembered_as(software)
    rows = recall(subject) if software else None
    if not (rows and isinstance(rows, list)):
        rows = _rows(create_catalog())
        if software and all(row["verdict"] != MISS for row in rows):
            remember(subject, json_value(rows))
    return _table(rows)


def _rows(catalog: Catalog) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for paper, parts in _PARTS.items():
        for part in parts:
            try:
                for check in part(catalog):
                    rows.append({"paper": paper} | {key: getattr(check, key) for key in _FIELDS})
            except InputError as error:
                failure = {"quantity": "not computed", "verdict": MISS, "reason": str(error)}
                rows.append({"paper": paper, "place": part.__name__, **failure})
    return rows


def _table(rows: list[dict[str, object]]) -> pd.DataFrame:
    numbers = dict.fromkeys(["published", "ours", "tolerance", "pinned"], float)
    return pd.DataFrame(rows, columns=["paper", *_FIELDS]).astype(numbers)


def tally(table: pd.DataFrame) -> str:
    """The verdicts of `verify` in one sentence."""
    agree, known, missed = ((table["verdict"] == v).sum() for v in (AGREES, KNOWN_DIFFERENCE, MISS))
    return (
        f"Of {len(table)} published numbers, {agree} agree, {known} differ in known ways and "
        f"{missed or 'none'} {'is' if missed < 2 else 'are'} missed."
    )


def misses(table: pd.DataFrame) -> list[str]:
    """A sentence for each miss."""
    sentences = []
    for row in table[table["verdict"] == MISS].to_dict("records"):
        expected = row["published"] if pd.isna(row["pinned"]) else row["pinned"]
        detail = row["reason"] if pd.isna(expected) else f"{row['ours']:.6g}, not {expected:g}."
        sentences.append(f"Missed in {row['paper']}, {row['place']}, {row['quantity']}: {detail}")
    return sentences


def with_notes(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[int, str]]:
    """The table with a `note` number for each reason, and the reasons by number."""
    notes = dict(enumerate(table["reason"].dropna().unique(), 1))
    numbers = {reason: number for number, reason in notes.items()}
    return table.assign(note=table["reason"].map(numbers).astype("Int64")), notes
