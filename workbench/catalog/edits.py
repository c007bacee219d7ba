"""The dialogs that correct a record or an earthquake, and that say which is which."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import pandas as pd
from nicegui import ui

from rupturedb import catalog
from rupturedb.catalog import ChangeResult, EventDetails
from rupturedb.catalog.common.fields import (
    QUANTITIES,
    RECORD_FIELDS,
    SETTINGS,
    UNCERTAINTY_SUFFIXES,
)
from rupturedb.catalog.common.labels import column_label
from rupturedb.catalog.common.output import json_value
from rupturedb.workbench.decision import Decision, action
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import box, styled, table, text

_MAIN_FIELDS = (
    *("magnitude", "magnitude_type", "style", "date"),
    *("surface_length_km", "rupture_length_km", "width_km", "area_km2"),
    *("ad_m", "md_m", "component", "completeness"),
    *("use", "name", "reference", "notes"),
)
_OTHER_FIELDS = (
    *("region", "time", "latitude", "longitude", "hypocenter_depth_km", "moment_nm"),
    *("depth_km", "dip_deg", "rake_deg", "envelope_factor", "surface_rupture", "vs30_m_s"),
)
_RANGES = tuple(name + end for name in QUANTITIES for end in UNCERTAINTY_SUFFIXES)


class Form:
    """Inputs filled with stored values, which knows those that were changed."""

    def __init__(self, stored: Mapping[str, object], own_fields: pd.DataFrame) -> None:
        self._stored = {name: _as_typed(value) for name, value in stored.items()}
        self._inputs: dict[str, ui.input | ui.select] = {}
        self._choices: dict[str, Sequence[str]] = {
            **{name: field.choices for name, field in RECORD_FIELDS.items()},
            "setting": SETTINGS,
        }
        self._units: dict[str, str] = {}
        for own in json_value(own_fields):
            self._choices[own["name"]] = [c.strip() for c in (own["choices"] or "").split(",") if c]
            self._units[own["name"]] = f" ({own['unit']})" if own["unit"] else ""

    def draw(self, names: Iterable[str], classes: str = "fields") -> None:
        with box(classes):
            for name in names:
                label = column_label(name) + self._units.get(name, "")
                value = self._stored.setdefault(name, "")
                if choices := self._choices.get(name):
                    options = list(dict.fromkeys([*choices, *filter(None, [value])]))
                    self._inputs[name] = ui.select(
                        options, label=label, value=value or None, clearable=True
                    )
                else:
                    self._inputs[name] = ui.input(label, value=value)
                styled(self._inputs[name])
                if len(self._inputs) == 1:
                    self._inputs[name].props("autofocus")

    def changed(self) -> dict[str, str]:
        typed = {name: field.value or "" for name, field in self._inputs.items()}
        return {name: value for name, value in typed.items() if value != self._stored[name]}


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.12g}" if isinstance(value, float) else "" if value is None else str(value)


def _pairs(values: Mapping[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in values.items()]


async def edit_record(tab: Tab, record_id: int) -> None:
    """Any fields of one record, as one change."""
    found, own = await tab.work(
        "Reading the record",
        lambda c: (catalog.read_records(c, f"id = {record_id}"), catalog.read_fields(c)),
    )
    if found.empty:
        return tab.problem.show(f"The catalog has no record with id {record_id}.")
    (record,) = json_value(found)
    if record["completeness_basis"] != "curator":
        # The field is the curator's own flag; the screen's is not stored.
        record["completeness"] = None
    decision = Decision(tab, f"Edit record {record_id}: {record['name']}, from {record['source']}")
    form = Form(record, own)
    with decision.fields:
        form.draw([*_MAIN_FIELDS, *own["name"][own["of"] == "record"]])
        advice = "A range may follow a value: 2.5 (2-3), or 2.5 +/- 0.5."
        text(f"{advice} Set Use to no to leave the record out of fits.", classes="caption")
        for title, names, classes in (
            ("Other fields", _OTHER_FIELDS, "fields"),
            ("Ranges and sigmas", _RANGES, "fields threes"),
        ):
            with box("", "details"):
                text(title, "summary")
                form.draw(names, classes)

    def propose(reason: str) -> Action[ChangeResult] | None:
        if not (values := form.changed()):
            return None
        edit = partial(catalog.edit_record, record_id=record_id, fields=values)
        return action(edit, ["edit", record_id, *_pairs(values)], reason)

    return decision.ask(propose)


async def edit_earthquake(tab: Tab, key: str) -> None:
    """What belongs to the earthquake, and not to one source's record of it."""
    where = catalog.build_where(choices={"event": [key]})
    found, own = await tab.work(
        "Reading the earthquake", lambda c: (catalog.read_events(c, where), catalog.read_fields(c))
    )
    if found.empty:
        return tab.problem.show(f"The catalog no longer has the earthquake {key}.")
    decision, form = Decision(tab, f"Edit the earthquake {key}"), Form(json_value(found)[0], own)
    with decision.fields:
        text("These hold for the earthquake. Its records keep what their sources say.")
        form.draw(["style", "setting", "region", "part_of", *own["name"][own["of"] == "event"]])

    def propose(reason: str) -> Action[ChangeResult] | None:
        if not (values := form.changed()):
            return None
        edit = partial(catalog.edit_event, event=key, fields=values)
        return action(edit, ["edit", key, *_pairs(values)], reason)

    return decision.ask(propose)


def rename(tab: Tab, details: EventDetails) -> None:
    """The earthquake's name, and with it its key."""
    decision = Decision(tab, f"Rename {details.name}")
    with decision.fields:
        name = ui.input("Name", value=details.name).props("autofocus")
        styled(name)

    def propose(reason: str) -> Action[ChangeResult] | None:
        if not name.value or name.value == details.name:
            return None
        run = partial(catalog.rename_event, event=details.key, name=name.value)
        return action(run, ["rename", details.key, name.value], reason)

    decision.ask(propose, "Rename")


def _record_names(details: EventDetails, field: str | None = None) -> dict[int, str]:
    """Each record by its source; with `field`, those that have a value, with the value."""
    names = {}
    for record in json_value(details.records):
        name = ", ".join(filter(None, [record["source"], record["reference"]]))
        if field is None:
            names[record["id"]] = f"Record {record['id']}: {name}"
        elif record.get(field) is not None:
            kind = {"magnitude": "magnitude_type", "ad_m": "component", "md_m": "component"}
            value = f"{_as_typed(record[field])} {record.get(kind.get(field)) or ''}".strip()
            names[record["id"]] = f"{value}: {name} (record {record['id']})"
    return names


def prefer(tab: Tab, details: EventDetails, record_id: int | None, field: str | None) -> None:
    """The record that speaks for one field, or for the whole earthquake."""
    what = column_label(field) if field else "the earthquake"
    decision = Decision(tab, f"Choose the record that speaks for {what}")
    with decision.fields:
        chosen = ui.radio(_record_names(details, field), value=record_id).props("dense")
        clear = ui.checkbox("Withdraw an earlier choice of this record").props("dense")
        text(
            "A choice for one value holds in fits of the best values. A fit of whole records takes "
            "the preferred record, where that has both variables.",
            classes="caption",
        )

    def propose(reason: str) -> Action[ChangeResult] | None:
        if chosen.value is None:
            return None
        withdraw = bool(clear.value)
        run = partial(
            catalog.prefer_record, record_id=chosen.value, field=field or (), clear=withdraw
        )
        words = ["prefer", chosen.value, *(["--field", field] if field else [])]
        return action(run, [*words, *(["--clear"] if withdraw else [])], reason)

    decision.ask(propose, "Prefer")


def remove(tab: Tab, record_id: int) -> None:
    """One record."""
    decision = Decision(tab, f"Remove record {record_id}")
    with decision.fields:
        text("To keep it but leave it out of fits, edit it and set Use to no instead.")
    run = partial(catalog.remove_records, record_ids=[record_id])
    decision.ask(lambda reason: action(run, ["remove", record_id], reason), "Remove")


async def _others(tab: Tab, details: EventDetails) -> dict[str, str]:
    """The other earthquakes by key, the nearest in time first."""
    columns = ["event", "name", "year", "date", "region", "magnitude"]
    found = await tab.work("Reading", lambda c: catalog.read_events(c, columns=columns))
    year = found["year"][found["event"] == details.key].max()
    nearest = found.sort_values("year", key=lambda years: (years - year).abs(), kind="stable")
    return {
        row["event"]: ", ".join(
            filter(None, [row["name"], row["date"], row["region"], _magnitude(row["magnitude"])])
        )
        + f" ({row['event']})"
        for row in json_value(nearest)
        if row["event"] != details.key
    }


def _magnitude(value: float | None) -> str:
    return "" if value is None else f"M {value:.3g}"


async def merge(tab: Tab, details: EventDetails) -> None:
    """This earthquake into another."""
    others = await _others(tab, details)
    decision = Decision(tab, f"Merge {details.name} into another earthquake")
    with decision.fields:
        text("Its records and measurements move there, and its key becomes an alias.")
        into = ui.select(others, label="Into", with_input=True).props("autofocus")
        styled(into)
        both = box("")

    async def compare() -> None:
        where = catalog.build_where(choices={"event": [details.key, into.value]})
        rows = await tab.work("Reading", lambda c: catalog.read_events(c, where))
        with both.clear():
            side_by_side(json_value(rows))

    into.on_value_change(compare)

    def propose(reason: str) -> Action[ChangeResult] | None:
        run = partial(catalog.merge_events, event=details.key, into=into.value)
        return action(run, ["merge", details.key, into.value], reason) if into.value else None

    decision.ask(propose, "Merge")


def side_by_side(earthquakes: Sequence[Mapping[str, object]]) -> None:
    """What tells earthquakes apart, from rows of `events`."""
    names = ("date", "time", "region", "latitude", "longitude", "magnitude", "style", "n_records")
    rows = [[column_label(name), *(each[name] for each in earthquakes)] for name in names]
    headings = ["", *(f"{each['name']} ({each['event']})" for each in earthquakes)]
    table(headings, [row for row in rows if any(cell is not None for cell in row[1:])])


async def split(tab: Tab, details: EventDetails) -> None:
    """Some records to a new earthquake, or to one that exists."""
    others = await _others(tab, details)
    decision = Decision(tab, f"Move records of {details.name} to another earthquake")
    with decision.fields:
        moving = {
            record_id: ui.checkbox(label).props("dense")
            for record_id, label in _record_names(details).items()
        }
        with box("halves"):
            name = ui.input("To a new earthquake, named", placeholder="The record's own name")
            into = ui.select(others, label="Or to this one", with_input=True, clearable=True)
            styled(name)
            styled(into)

    def propose(reason: str) -> Action[ChangeResult] | None:
        if not (ids := [record_id for record_id, tick in moving.items() if tick.value]):
            return None
        target = {"name": name.value or None, "into": into.value}
        words = [word for key, value in target.items() if value for word in (f"--{key}", value)]
        run = partial(catalog.split_event, record_ids=ids, name=target["name"], into=into.value)
        return action(run, ["split", *ids, *words], reason)

    decision.ask(propose, "Split")
