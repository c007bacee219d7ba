"""The catalog as a grid, with search and facets, beside a map of epicentres."""

from functools import partial

import pandas as pd
from nicegui import ui

from rupturedb import catalog
from rupturedb.catalog import Catalog, Selection
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.labels import column_label
from rupturedb.catalog.common.output import json_value
from rupturedb.workbench.catalog.epicentres import epicentre_map
from rupturedb.workbench.shell.site import earthquake_address
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.views import Column, grid
from rupturedb.workbench.shell.widgets import Problem, box, button, named, styled, text

_SIZES = {
    **{"magnitude": 54, "magnitude_type": 54},
    **{"surface_length_km": 72, "area_km2": 72, "ad_m": 62, "md_m": 62},
}
# By view: the widths of its columns in pixels, and its facets.
_WIDTHS = {
    "events": {"name": 135, "date": 90, "region": 105, "style": 84, **_SIZES},
    "records": {"name": 118, "date": 90, "source": 122, "style": 84, **_SIZES},
}
_FACETS = {
    "events": ("style", "setting", "completeness", "region"),
    "records": ("style", "source", "completeness", "use"),
}
_NOUNS = {"events": "earthquake", "records": "record"}
_MAPPED = ("event", "name", "year", "magnitude", "style", "latitude", "longitude", "origin_basis")
_FACET_VALUES_SHOWN = 6
_MOST_FACET_VALUES = 200


async def catalog_page(tab: Tab) -> None:
    """The first page."""
    await tab.follow(_Browser(tab).refresh)


class _Browser:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._chosen: dict[str, set[str | None]] = {}
        self._unfolded: set[str] = set()
        # Counts the requests, so that a slow answer cannot replace a newer one.
        self._requests = 0
        self._where: str | None = None
        self._focus: tuple[str, str | None] | None = None
        with box("line"):
            views = {"events": "Earthquakes", "records": "Records"}
            self._view = ui.toggle(views, value="events", on_change=self._change_view)
            self._view.props("no-caps unelevated dense padding='4px 14px'").classes("switch")
            self._search = ui.input("Search", placeholder="Name, region or year")
            self._search.props("debounce=250 clearable").on_value_change(self.refresh)
            self._condition = ui.input(
                "Condition", placeholder="such as magnitude >= 7 AND md_m > 2"
            )
            self._condition.on("keydown.enter", self.refresh).on("blur", self._condition_left)
            styled(self._search.classes("grow"))
            styled(self._condition.classes("grow"))
            button("Export Excel", partial(self._export, ".xlsx"))
            button("Export CSV", partial(self._export, ".csv"))
        self._asked = ""
        self._problem = Problem()
        with box("browser"):
            self._grid, beside = box(""), box("")
            with beside:
                self._map, self._facets = box(""), box("facets")

    async def _change_view(self) -> None:
        kept = _FACETS[self._view.value]
        self._chosen = {name: values for name, values in self._chosen.items() if name in kept}
        await self.refresh()

    async def _condition_left(self) -> None:
        if self._condition.value != self._asked:
            await self.refresh()

    async def refresh(self) -> None:
        self._requests += 1
        request, view, self._asked = self._requests, self._view.value, self._condition.value
        where = catalog.build_where(self._asked, search=self._search.value)
        choices = {name: set(self._chosen.get(name, ())) for name in _FACETS[view]}

        def read(opened: Catalog) -> tuple[Selection, list[Column], pd.DataFrame]:
            columns = [
                Column(name, "M" if name == "magnitude" else column_label(name), width)
                for name, width in _WIDTHS[view].items()
            ]
            for own in json_value(catalog.read_fields(opened)):
                unit = f" ({own['unit']})" if own["unit"] else ""
                columns.append(Column(own["name"], column_label(own["name"]) + unit))
                if own["type"] == "choice":
                    choices[own["name"]] = set(self._chosen.get(own["name"], ()))
            names = [column.name for column in columns]
            names += _MAPPED if view == "events" else ["event"]
            found = catalog.browse_catalog(opened, view, names, where=where, choices=choices)
            places = found.rows
            if view == "records":
                places = catalog.read_events(opened, columns=_MAPPED)
                places = places[places["event"].isin(found.rows["event"])]
            return found, columns, places

        answer, message = await self._tab.attempt("Reading the catalog", read)
        if request != self._requests:
            return
        self._problem.show(message)
        if answer:
            self._where = catalog.build_where(where, choices=choices)
            self._draw(view, *answer)

    def _draw(
        self, view: str, found: Selection, columns: list[Column], places: pd.DataFrame
    ) -> None:
        keys = found.rows["event"]
        with self._grid.clear():
            grid(
                found.rows,
                columns,
                label=f"The {_NOUNS[view]}s",
                height="max(320px, calc(100vh - 165px))",
                on_open=lambda row: ui.navigate.to(earthquake_address(keys.iloc[row])),
            )
            meaning = {
                "events": "each with the best of its sources' values",
                "records": "each as one source gives it",
            }
            count = count_of(len(keys), _NOUNS[view])
            text(f"{count}, {meaning[view]}. Click one to open it.", classes="caption count")
        with self._map.clear():
            epicentre_map(places)
        self._draw_facets(found)

    def _draw_facets(self, found: Selection) -> None:
        focus, self._focus = self._focus, None
        with self._facets.clear():
            for name, counts in found.facets.items():
                with box("facet").props("role=group") as group:
                    named(group, column_label(name))
                    text(column_label(name), "h3")
                    most = _MOST_FACET_VALUES if name in self._unfolded else _FACET_VALUES_SHOWN
                    chosen = self._chosen.setdefault(name, set())
                    shown = [v for place, v in enumerate(counts) if place < most or v in chosen]
                    for value in shown:
                        label = f"{'not stated' if value is None else value} ({counts[value]:,})"
                        tick = ui.checkbox(label, value=value in chosen).props("dense size=xs")
                        tick.on_value_change(partial(self._toggle, name, value))
                        if focus == (name, value):
                            _give_focus(tick)
                    if len(shown) < len(counts) and name not in self._unfolded:
                        unfold = partial(self._unfold, found, name)
                        button(f"{len(counts) - len(shown):,} more", unfold, quiet=True)

    async def _toggle(self, name: str, value: str | None) -> None:
        self._chosen[name] ^= {value}
        self._focus = (name, value)
        await self.refresh()

    def _unfold(self, found: Selection, name: str) -> None:
        self._unfolded.add(name)
        self._focus = (name, list(found.facets[name])[_FACET_VALUES_SHOWN])
        self._draw_facets(found)

    async def _export(self, suffix: str) -> None:
        events, where = self._view.value == "events", self._where
        name = f"{_NOUNS[self._view.value]}s{suffix}"
        words = [
            "export",
            name,
            *(["--events"] if events else []),
            *(["--where", where] if where else []),
        ]
        export = partial(catalog.export_catalog, where=where, events=events)
        await self._tab.download(name, export, words)


def _give_focus(element: ui.element) -> None:
    """The facets are drawn again after each choice, and the keyboard must keep its place."""
    ui.run_javascript(f"setTimeout(() => getHtmlElement({element.id})?.focus())")
