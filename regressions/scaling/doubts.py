"""Fitted values that an erratum doubts, or that another record of the earthquake contests."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import count_of, first_few
from rupturedb.catalog.store.database import driver
from rupturedb.catalog.store.query import query_records
from rupturedb.catalog.store.speakers import is_mw
from rupturedb.migrations.views_0002 import CHOICES, DISPLACEMENTS
from rupturedb.regressions.scaling.best_values import record_of
from rupturedb.regressions.scaling.solver import Observations

# A column of the points: those of its values that an erratum doubts, as "magnitude 6.7".
DOUBTED = "doubted"
_NAMED = 10
# Doubted values that move the line by less, in its standard errors, are listed without a warning.
_NOTABLE_SHIFT_SE = 1.0
_NUMBER = r"([-+]?\d*\.?\d+(?:e[-+]?\d+)?)"
_USE_BEST = "--per-event best"


def doubted_values(
    connection: Connection, rows: pd.DataFrame, columns: Sequence[str]
) -> "pd.Series[str]":
    """For each row, its doubted values among `columns`; null where it has none."""
    found: dict[int, list[str]] = {}
    for choice in CHOICES:
        if choice.column not in columns:
            continue
        doubted = driver(connection).execute(
            "SELECT id FROM record AS r "
            f"WHERE id IN (SELECT record_id FROM doubts) AND {choice.doubted()}"
        )
        ids = {id_ for (id_,) in doubted}
        for position, id_ in enumerate(record_of(rows, choice.column).tolist() if ids else ()):
            if id_ in ids:
                value = _text(rows[choice.column].iloc[position])
                found.setdefault(position, []).append(f"{choice.column} {value}")
    texts = [" and ".join(found[at]) if at in found else None for at in range(len(rows))]
    return pd.Series(texts, rows.index, dtype="str")


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def doubted_points(points: pd.DataFrame) -> Flags:
    """Which points hold a doubted value. A result that was saved with format 1 does not say."""
    return points[DOUBTED].notna().to_numpy() if DOUBTED in points else np.zeros(len(points), bool)


def doubts_in_words(points: pd.DataFrame) -> str:
    """The first few doubted values with their earthquakes; empty if there is none."""
    rows = points[doubted_points(points)]
    if rows.empty:
        return ""
    named = [f"{name} ({text})" for name, text in zip(_names(rows), rows[DOUBTED], strict=True)]
    return first_few(named, _NAMED)


def _names(rows: pd.DataFrame) -> list[str]:
    """Each name with its year, with which the key of a dated earthquake starts."""
    years = (re.match(r"(\d{4})-", event) for event in rows["event"])
    return [
        f"{name} {year[1]}" if year and year[1] not in str(name) else str(name)
        for name, year in zip(rows["name"], years, strict=True)
    ]


def weighty_doubts(points: pd.DataFrame, data: Observations) -> list[str]:
    """A warning if the line rests on its doubted values, as judged by least squares."""
    sound = ~doubted_points(points)
    if sound.all():
        return []
    text = f"Errata doubt values in this fit: {doubts_in_words(points)}."
    evidence = "`rupturedb show EARTHQUAKE` gives the evidence."
    if len(np.unique(data.x[sound])) < 3:
        return [f"{text} {evidence}"]
    line, covariance = np.polyfit(data.x, data.y, 1, cov=True)
    ends = np.array([[data.x.min(), 1], [data.x.max(), 1]])
    shifts = ends @ (np.polyfit(data.x[sound], data.y[sound], 1) - line)
    errors = np.sqrt(np.sum(ends @ covariance * ends, axis=1))
    shift_se = float(np.max(np.abs(shifts) / np.maximum(errors, 1e-9)))
    if shift_se < _NOTABLE_SHIFT_SE:
        return []
    effect = f"Without them a least-squares line moves by up to {shift_se:.1f} standard errors."
    return [f"{text} {effect} {evidence}"]


def counted_twice(connection: Connection, used: pd.DataFrame) -> list[str]:
    """A warning for the pairs that an import could not tell apart, where the fit has both."""
    doubts = driver(connection).execute(
        "SELECT e.key, c.key FROM doubtful_match AS m JOIN event AS e ON e.id = m.event_id "
        "JOIN event AS c ON c.id = m.candidate_id WHERE m.status = 'open' ORDER BY 1, 2"
    )
    events = set(used["event"].tolist())
    pairs = [f"{one} may be {other}" for one, other in doubts if {one, other} <= events]
    if not pairs:
        return []
    return [
        f"Earthquakes may be counted twice, as the fit has both sides of "
        f"{count_of(len(pairs), 'doubtful_match')}: {first_few(pairs, 3)}. "
        "`rupturedb matches` lists them, and `rupturedb settle` decides them."
    ]


def _rivals(connection: Connection, used: pd.DataFrame, column: str, where: str) -> pd.DataFrame:
    """The earthquakes' other values of `column`, as `rival`, that the fit could have taken."""
    columns = ["id", "event", "magnitude_type", "component", column]
    others = query_records(connection, f"use = 'yes' AND {column} IS NOT NULL AND {where}", columns)
    others = others.rename(columns={"id": "rival_id", column: "rival"})
    pairs = others.merge(used, on="event", suffixes=("", "_used"))
    alike = pairs["rival"] != pairs[column]
    if column == "magnitude":
        alike &= is_mw(pairs) | (pairs["magnitude_type"] == pairs["magnitude_type_used"])
    elif column in DISPLACEMENTS:
        components = pairs[["component", "component_used"]].fillna("unspecified")
        alike &= (components == "unspecified").any(axis=1) | (components.nunique(axis=1) == 1)
    rows: pd.DataFrame = pairs[alike.to_numpy(bool)]
    return rows


def passed_over(connection: Connection, used: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """A warning for the values that a curator prefers, where one whole record gave others."""
    any_choice = "SELECT 1 FROM record WHERE preferred UNION ALL SELECT 1 FROM preference"
    if used.empty or not driver(connection).execute(any_choice).fetchone():
        return []
    named = []
    for column in columns:
        chosen = f"(SELECT record_id FROM preference WHERE field = '{column}')"
        # A choice for one field goes before the preferred record.
        outranked = f"event IN (SELECT event FROM records WHERE id IN {chosen})"
        pairs = _rivals(
            connection, used, column, f"(id IN {chosen} OR preferred AND NOT {outranked})"
        )
        named += [
            f"{name} has {column} {row[column]:g} from record {row['id']}, not {row['rival']:g} "
            f"from record {row['rival_id']}"
            for name, row in zip(_names(pairs), pairs.to_dict("records"), strict=True)
        ]
    if not named:
        return []
    return [
        f"The fit passes over a preferred record: {first_few(named, _NAMED)}. It takes one whole "
        f"record that matches the query and has every value; {_USE_BEST} takes each preferred one."
    ]


def on_both_sides(
    connection: Connection, where: str | None, used: pd.DataFrame, columns: Sequence[str]
) -> list[str]:
    """Warnings for the earthquakes that another record puts beyond a limit in the query."""
    warnings = []
    for column in columns:
        limits = re.findall(rf"\b{column}\s*([<>]=?)\s*{_NUMBER}", where or "", re.I)
        for low, high in re.findall(
            rf"\b{column}\s+between\s+{_NUMBER}\s+and\s+{_NUMBER}", where or "", re.I
        ):
            limits += [(">=", low), ("<=", high)]
        for sign, limit in dict.fromkeys(limits) if len(used) else ():
            pairs = _rivals(connection, used, column, f"NOT {column} {sign} {limit}")
            within = np.sign(pairs[column] - float(limit)) != (-1 if ">" in sign else 1)
            if names := _names(pairs[within].drop_duplicates("event")):
                warnings.append(
                    f"Other records put {count_of(len(names), 'earthquake')} on the other side of "
                    f"{column} {sign} {limit}: {first_few(names, _NAMED)}. With {_USE_BEST} each "
                    "is on one side only."
                )
    return warnings
