"""The table of `rupturedb verify`."""

import pandas as pd

from rupturedb.reports.blocks import Facts, Fold, Paragraph, Section, Table
from rupturedb.reports.verification.check import AGREES
from rupturedb.reports.verification.run import misses, remembered_verify, tally, with_notes

_COLUMNS = {
    "paper": "Paper",
    "place": "Where",
    "quantity": "Quantity",
    "published": "Published",
    "ours": "Ours",
    "tolerance": "Tolerance",
    "verdict": "Verdict",
    "note": "Note",
}
_FORMATS = {"published": "g", "ours": ".5g", "tolerance": ".2g"}


def verification_section(table: pd.DataFrame | None = None) -> Section:
    """The section for a result of `verify`, which is run if none is given."""
    table = remembered_verify() if table is None else table
    numbered, notes = with_notes(table)
    differing = numbered[numbered["verdict"] != AGREES]
    return Section(
        key="verification",
        title="Reproduction of the papers",
        blocks=[
            Paragraph(
                "They are recomputed from a fresh copy of the papers' tables, so "
                "they test the program and not this catalog's edits. A number agrees if ours "
                "rounds to it. A known difference is pinned to our value, and is a miss if that "
                "moves."
            ),
            Fold("Where we differ, and why"),
            Table("verification-differences", "Where we differ", differing, _COLUMNS, _FORMATS),
            Facts({f"Note {number}": reason for number, reason in notes.items()}),
            Table("verification", "Every number", numbered, _COLUMNS, _FORMATS, folded=True),
        ],
        findings=[Paragraph(tally(table))],
        attention=misses(table),
        numbers={"checks": table},
    )
