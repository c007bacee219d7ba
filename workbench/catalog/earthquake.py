"""One earthquake: its sources side by side, its best values, errata, slip and history."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from nicegui import ui

from rupturedb import catalog, regressions
from rupturedb.catalog import Catalog, EventDetails, InputError
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.labels import column_label
from rupturedb.catalog.common.output import json_value
from rupturedb.catalog.curation.show import distinct_best, erratum_in_words
from rupturedb.regressions import SlipProfile
from rupturedb.workbench.catalog import edits
from rupturedb.workbench.history import show_changes
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.views import chart
from rupturedb.workbench.shell.widgets import box, button, named, notices, table, text

_BLUE = "#0072b2"


@dataclass(frozen=True)
class _Known:
    details: EventDetails
    # By source of measurements, its profile or why it gives none.
    profiles: dict[str, SlipProfile | str]


def _read(opened: Catalog, key: str) -> _Known:
    details = catalog.show_event(opened, key)
    profiles: dict[str, SlipProfile | str] = {}
    measured = details.measurements
    for source in measured["source"][measured["measurements"] > 0].unique():
        try:
            profiles[source] = regressions.slip_profile(opened, details.key, source=source)
        except InputError as error:
            profiles[source] = str(error)
    return _Known(details, profiles)


async def earthquake_page(tab: Tab) -> None:
    """The earthquake of `/earthquake/KEY`. After a merge, that key is an alias of the other."""
    area = box("")

    async def refresh() -> None:
        try:
            known = await tab.work("Reading the earthquake", partial(_read, key=tab.query["key"]))
        finally:
            area.clear()
        details = known.details
        with area:
            _heading(tab, details)
            with box("wide-and-narrow"):
                with box(""):
                    _records(tab, details)
                    _errata(details)
                    _slip(known)
                    _sources(details)
                with box(""):
                    _best_values(tab, details)
                    text("History", "h2")
                    show_changes(tab, details.history)

    await tab.follow(refresh)


def _heading(tab: Tab, details: EventDetails) -> None:
    ui.page_title(f"{details.name} - rupturedb")
    with box("line"):
        text(f"{details.name}, {details.date or 'date unknown'}", "h1")
        text(details.key, "span", "caption grow")
        button("Edit", partial(edits.edit_earthquake, tab, details.key))
        button("Rename", partial(edits.rename, tab, details))
        button("Merge", partial(edits.merge, tab, details))
        if len(details.records):
            button("Split", partial(edits.split, tab, details))
    facts = {"also known as": "; ".join(details.aliases), **details.facts}
    if facts.get("origin_basis") == "approximate":
        facts["origin_basis"] = "approximate, model-labelled"
    listed = (f"{column_label(name)}: {value}" for name, value in facts.items() if value != "")
    text(" · ".join(listed), "div", "caption")


def _records(tab: Tab, details: EventDetails) -> None:
    text("What each source says", "h2")
    if details.records.empty:
        text("It has field measurements only. `rupturedb derive` makes a record from them.")
        return
    ids = details.records["id"].tolist()
    best = {(row["field"], row["record"]) for row in json_value(details.best)}
    errata = {(row["field"], row["record_id"]): row["status"] for row in json_value(details.errata)}
    with box("scroll"), box("plain records", "table"):
        with box("", "thead"), box("", "tr"):
            box("", "td")
            for record_id in ids:
                with box("", "th"):
                    text(f"Record {record_id}", "div")
                    _record_buttons(tab, details, record_id)
        with box("", "tbody"):
            for field, *cells in details.side_by_side().itertuples(index=False):
                with box("", "tr"):
                    text(column_label(field), "th").props("scope=row")
                    for record_id, cell in zip(ids, cells, strict=True):
                        note = errata.get((field, record_id))
                        look = "best" if (field, record_id) in best and len(ids) > 1 else ""
                        text(f"{cell} ({note})" if note else cell, "td", look)
    if len(ids) > 1:
        text(
            "The best value of each quantity, and of each component, is shaded.", classes="caption"
        )


def _record_buttons(tab: Tab, details: EventDetails, record_id: int) -> None:
    dialogs: dict[str, Callable[[], object]] = {
        "Edit": partial(edits.edit_record, tab, record_id),
        "Prefer": partial(edits.prefer, tab, details, record_id, None),
        "Remove": partial(edits.remove, tab, record_id),
    }
    with box("links"):
        for verb, dialog in dialogs.items():
            if verb != "Prefer" or len(details.records) > 1:
                named(button(verb, dialog, quiet=True), f"{verb} record {record_id}")


def _best_values(tab: Tab, details: EventDetails) -> None:
    text("Best values", "h2")
    rows = []
    for row in json_value(distinct_best(details.best)):
        why = ", ".join(filter(None, [row["source"], row["reason"]]))
        has_rivals = details.records[row["field"]].count() > 1 and row["record"]

        def choose(field: str = row["field"], record_id: int = row["record"]) -> None:
            dialog = partial(edits.prefer, tab, details, record_id, field)
            named(button("Choose", dialog, quiet=True), f"Choose {column_label(field)}")

        rows.append([column_label(row["column"]), row["value"], why, choose if has_rivals else ""])
    table(["", "Value", "From, and why", ""], rows, [1])


def _errata(details: EventDetails) -> None:
    if len(details.errata):
        text("Errata, model-labelled", "h2")
    for row in json_value(details.errata):
        text(f"Record {row['record_id']}: {erratum_in_words(row, column_label(row['field']))}")


def _slip(known: _Known) -> None:
    text("Slip profile", "h2")
    if not known.profiles:
        text("The catalog has no field measurements of this earthquake.", classes="caption")
    for source, profile in known.profiles.items():
        if isinstance(profile, str):
            text(f"{source}: {profile}")
            continue
        caption = (
            f"{count_of(profile.n, 'principal measurement')} from {source}. MD is "
            f"{profile.md_m:.3g} m. AD, the dashed line, is {profile.ad_m:.3g} m: the area under "
            "the profile over its length."
        )
        chart(_profile_chart(profile), label=caption, height="240px")
        text(caption, classes="caption")
        notices(profile.warnings)


def _profile_chart(profile: SlipProfile) -> dict[str, object]:
    points = profile.points[["position_km", "displacement_m"]].to_numpy().tolist()
    axis = {"type": "value", "nameLocation": "middle", "nameGap": 28}
    measured = {
        "type": "line",
        "color": _BLUE,
        "symbolSize": 4,
        "lineStyle": {"width": 1.2},
        "areaStyle": {"opacity": 0.15},
        "data": tuple({"value": (x, y), "name": f"{y:.3g} m at {x:.4g} km"} for x, y in points),
        "markLine": {
            "silent": True,
            "symbol": "none",
            "label": {"show": False},
            "lineStyle": {"color": "#222"},
            "data": [{"yAxis": profile.ad_m}],
        },
    }
    return {
        "grid": {"left": 50, "right": 16, "top": 12, "bottom": 44},
        "xAxis": {**axis, "name": "Distance along strike (km)"},
        "yAxis": {**axis, "name": f"{profile.component.capitalize()} slip (m)"},
        "series": [measured],
    }


def _sources(details: EventDetails) -> None:
    text("Sources", "h2")
    citations = details.sources["citation"].fillna("No citation was given.")
    table(["Key", "Citation"], zip(details.sources["key"], citations, strict=True))
    if details.printed:
        with box("", "details"):
            text("The rows as printed or imported", "summary")
            for record_id, row in details.printed.items():
                cells = " | ".join(f"{name}: {value}" for name, value in row.items() if value != "")
                text(f"Record {record_id}: {cells}", classes="caption")
