"""Derive a record from an earthquake's measurements."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlmodel import col, func, select

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.events.find import find_event
from rupturedb.catalog.measurements.derived import (
    derived_columns,
    survey_fingerprint,
    typed_options,
)
from rupturedb.catalog.measurements.displacement import (
    Section,
    cautions,
    count_components,
    find_sections,
    mean_by_section,
    trapezoid_mean,
    trapezoids,
)
from rupturedb.catalog.measurements.positions import PRINCIPAL_RANKS
from rupturedb.catalog.measurements.surveys import (
    Survey,
    choose_component,
    event_survey,
    measured_surveys,
)
from rupturedb.catalog.store.changes import ChangeWriter, changing, user_source
from rupturedb.catalog.store.database import Catalog, Row, row_by_id
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.records import (
    MeasurementSummary,
    Record,
    Source,
)

# Each method with the component that its paper uses.
METHODS = {"moss2022": "vertical", "biasi2013": "net"}
# A curator's edit of one of these outlives a new derivation, unless the source's value changes.
_CARRIED = ("name", "region", "style", "magnitude", "magnitude_type")
# More than the rounding of a printed table.
_NOTABLE_DIFFERENCE = 0.1


@dataclass(frozen=True)
class DerivedRecord:
    """What `derive_record` worked out and stored."""

    id: int
    event: str
    source: str
    # `added`, `updated` or `unchanged`.
    action: str
    method: str
    component: str
    ad_m: float
    md_m: float
    surface_length_km: float | None
    envelope_factor: float | None
    magnitude: float | None
    style: str | None
    n_principal: int
    n_vertical: int
    n_lateral: int
    n_fault_normal: int
    n_net: int
    notes: str
    # None for a dry run, or if nothing changed.
    change_id: int | None
    warnings: tuple[str, ...]


def derive_record(
    catalog: Catalog,
    event: str,
    *,
    source: str | None = None,
    method: str = "moss2022",
    component: str | None = None,
    where: str | None = None,
    envelope_km: float | None = None,
    split_km: Sequence[float] = (),
    section_km: Mapping[str, float] | None = None,
    reason: str = "derived from measurements",
    dry_run: bool = False,
) -> DerivedRecord:
    """Store AD and MD of an earthquake's principal measurements as a record of `source`.

    `moss2022` takes the mean of each section, weighted by its length. `biasi2013` takes the area
    under the profile over its length, and with `envelope_km` also the envelope factor. An
    earthquake has one derived record for each source and component; deriving again updates it.

    Args:
        catalog: an open catalog.
        event: the key or name of the earthquake.
        source: that of the measurements, if it has several.
        method: `moss2022` (Moss et al., 2022) or `biasi2013` (Biasi et al., 2013).
        component: `vertical`, `lateral`, `net` or `unspecified`; by default the method's own.
        where: a SQL condition on the view `measurements`.
        envelope_km: the widest dip of the profile that the envelope bridges, in km.
        split_km: positions along strike at which a new section starts, in km.
        section_km: the length of each named section, in km.
        reason: why, for the history.
        dry_run: compute the record, and store nothing.

    >>> from rupturedb.catalog import create_catalog, import_files
    >>> catalog = create_catalog(empty=True)
    >>> with open("simulated.csv", "w") as file:
    ...     print("name,date,along_strike_km,net_m", file=file)
    ...     print("Simulated,2020,0,1", "Simulated,2020,5,3", sep="\\n", file=file)
    >>> _ = import_files(catalog, ["simulated.csv"], source="trial")
    >>> record = derive_record(catalog, "2020-simulated")
    >>> record.ad_m, record.md_m
    (2.0, 3.0)
    """
    _check_options(method, envelope_km, bool(split_km or section_km))
    with changing(catalog, "derive", reason, dry_run=dry_run) as change:
        survey = _survey_for(change, event, source, where)
        principal = survey.usable(*PRINCIPAL_RANKS)
        component = choose_component(survey.points[principal], component, METHODS[method])
        warnings = cautions(survey, component)
        sections = find_sections(survey, split_km, section_km) if method == "moss2022" else []
        if method == "moss2022":
            values = _by_sections(survey, component, sections)
        else:
            values = _by_trapezoids(survey, component, envelope_km, warnings)
        values["notes"] += _selection_notes(survey, where)
        uses_positions = method == "biasi2013" or bool(sections)
        derivation = {
            "options": {
                "method": method,
                "component": component,
                "where": where,
                "envelope_km": envelope_km,
                "split_km": list(split_km),
                "section_km": dict(section_km or {}),
            },
            "measurements_source": survey.facts["source"],
            "uses_positions": uses_positions,
            "fingerprint": survey_fingerprint(
                change.connection, survey.facts, with_traces=uses_positions
            ),
            "carried": {name: survey.facts[name] for name in _CARRIED},
        }
        source = source or survey.facts["source"]
        if source != survey.facts["source"]:
            warnings.append(
                f"The measurements are from {survey.facts['source']}; the record is under {source}."
            )
        record_id, earlier = _store_record(change, survey, source, values, derivation)
        if earlier and earlier != derivation["options"]:
            warnings.append(f"This replaces a derivation made with{typed_options(earlier)}.")
        _store_counts(change, record_id, survey, sections)
        stored = row_by_id(change.connection, "record", record_id)
        warnings += _rivals(change, stored)
        action = "added" if earlier is None else "updated" if change.counts else "unchanged"
        change.summary = f"{action} record {record_id} for {survey.event} by {method}"
    warnings += [
        f"No {name} is known for {survey.event}, so most fits will leave this record out. "
        f"Give it with `rupturedb edit {record_id} {name}=VALUE --reason TEXT`."
        for name in ("magnitude", "style")
        if stored[name] is None
    ]
    if stored["magnitude"] is not None and stored["magnitude_type"] != "Mw":
        warnings.append(
            f"The magnitude of {survey.event} is not Mw, so most fits will leave this record out."
        )
    counts = count_components(survey.points[principal])
    return DerivedRecord(
        id=record_id,
        event=survey.event,
        source=source,
        action=action,
        method=method,
        **{name: stored[name] for name in (*values, "magnitude", "style")},
        **{name: count for name, count in counts.items() if name.startswith("n_")},
        change_id=change.id if change.counts and not dry_run else None,
        warnings=tuple(warnings),
    )


def _check_options(method: str, envelope_km: float | None, has_sections: bool) -> None:
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if method != "biasi2013" and envelope_km is not None:
        raise InputError("An envelope needs the profile: add --method biasi2013.")
    if method != "moss2022" and has_sections:
        raise InputError("Sections belong to --method moss2022; biasi2013 takes one profile.")


def _survey_for(change: ChangeWriter, event: str, source: str | None, where: str | None) -> Survey:
    """The measurements from `source`; if it has none, the earthquake's only ones."""
    key = find_event(change.connection, event)["key"]
    own = source in measured_surveys(change.connection, key)
    return event_survey(change.connection, key, source if own else None, where)


def _by_sections(survey: Survey, component: str, sections: Sequence[Section]) -> Row:
    values = survey.principal(component)[1]
    notes = (
        f"Derived by Moss et al. (2022), section 4.2.1: AD is the mean, and MD the largest, of "
        f"{len(values)} principal {component} measurements."
    )
    if sections:
        lengths = "; ".join(f"{part.name}: {part.length_km:.3g} km" for part in sections)
        notes += f" The sections' means are weighted by their lengths ({lengths})."
    return {
        "component": component,
        "ad_m": mean_by_section(survey, component, sections),
        "md_m": float(values.max()),
        "surface_length_km": None,
        "envelope_factor": None,
        "notes": notes,
    }


def _by_trapezoids(
    survey: Survey, component: str, envelope_km: float | None, warnings: list[str]
) -> Row:
    values = survey.principal(component)[1]
    profile = trapezoids(survey, component)
    if unplaced := len(values) - len(profile.point_m):
        warnings.append(f"{unplaced} measurements have no position; they count only for MD.")
    warnings += profile.cautions()
    notes = (
        f"Derived by the trapezoid rule of Biasi et al. (2013) from {len(profile.point_m)} "
        f"principal {component} measurements over {profile.length_km:.3g} km "
        f"({survey.layout.position_basis})."
    )
    factor = None
    if envelope_km is not None:
        factor = trapezoid_mean(profile.position_km, profile.envelope_m(envelope_km)) / profile.ad_m
        notes += (
            f" AD is not enveloped; an envelope with a {envelope_km:g} km window gives "
            f"{factor * profile.ad_m:.3g} m."
        )
    return {
        "component": component,
        "ad_m": profile.ad_m,
        "md_m": float(values.max()),
        "surface_length_km": profile.length_km,
        "envelope_factor": factor,
        "notes": notes,
    }


def _selection_notes(survey: Survey, where: str | None) -> str:
    notes = f" Measurements: {survey.facts['source']}{f', where {where}' if where else ''}."
    origins = {"given": "as imported with them", "records": "from the earthquake's other records"}
    for basis, words in origins.items():
        names = [name for name in ("magnitude", "style") if survey.facts[f"{name}_basis"] == basis]
        if names:
            notes += f" {' and '.join(names).capitalize()} {words}."
    return notes


def _store_record(
    change: ChangeWriter, survey: Survey, source: str, values: Row, derivation: Row
) -> tuple[int, Row | None]:
    """The record's id, and the options that it was derived with before, if it was."""
    owner = {"source_id": user_source(change, source), "event_id": survey.facts["event_id"]}
    row = values | {"derivation": json.dumps(derivation, ensure_ascii=False)}
    query = select(Record).where(
        Record.source_id == owner["source_id"],
        Record.event_id == owner["event_id"],
        func.json_extract(Record.derivation, "$.options.component") == values["component"],
    )
    earlier = fetch(change.connection, query)
    carried = derivation["carried"]
    if earlier:
        before = json.loads(str(earlier[0].derivation))
        revised = {name: new for name, new in carried.items() if before["carried"][name] != new}
        # What neither derivation fills is a curator's.
        filled = {*derived_columns(before["options"]), *derived_columns(derivation["options"])}
        row = {name: new for name, new in row.items() if name in (*filled, "derivation")}
        change.update("record", earlier[0].stored_id, row | revised)
        return earlier[0].stored_id, before["options"]
    event = row_by_id(change.connection, "event", owner["event_id"])
    # In a record, an approximate position would pass for a real one.
    place = () if event["origin_basis"] == "approximate" else ("latitude", "longitude")
    row |= owner | carried | {name: event[name] for name in ("year", "month", "day", *place)}
    row["row_key"] = f"derived-{change.next_id('record')}"
    return change.insert("record", [row])[0], None


def _rivals(change: ChangeWriter, record: Row) -> list[str]:
    """A warning for each record whose place in fits this one may take, with other values."""
    warnings = []
    query = (
        select(Record, Source.key)
        .join(Source)
        .where(
            Record.event_id == record["event_id"],
            Record.use == "yes",
            func.coalesce(Record.component, "unspecified").in_(
                [record["component"], "unspecified"]
            ),
        )
    )
    for other, source in fetch(change.connection, query.order_by(col(Record.id))):
        differing = [
            f"{name} {value:.3g} against {record[name]:.3g} here"
            for name, value in (("ad_m", other.ad_m), ("md_m", other.md_m))
            if value and abs(record[name] / value - 1) > _NOTABLE_DIFFERENCE
        ]
        if differing:
            warnings.append(
                f"Record {other.id} ({source}) has {' and '.join(differing)}. Fits "
                "take the preferred record, else the newest source; `rupturedb prefer ID` chooses."
            )
    return warnings


def _store_counts(
    change: ChangeWriter, record_id: int, survey: Survey, sections: Sequence[Section]
) -> None:
    principal = survey.usable(*PRINCIPAL_RANKS)
    parts: list[tuple[str | None, Flags]] = [(s.name, s.members & principal) for s in sections]
    rows = [
        {"record_id": record_id, "section": name, **count_components(survey.points[members])}
        for name, members in parts or [(None, principal)]
    ]
    query = select(MeasurementSummary).where(MeasurementSummary.record_id == record_id)
    ids = sorted(row.stored_id for row in fetch(change.connection, query))
    for row_id, row in zip(ids, rows, strict=False):
        change.update("measurement_summary", row_id, row)
    change.delete("measurement_summary", ids[len(rows) :])
    change.insert("measurement_summary", rows[len(ids) :])
