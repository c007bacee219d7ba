"""The study's hazard curves and design displacements, following the catalog."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from nicegui import ui

from rupturedb import catalog, hazard, reports
from rupturedb.catalog import Catalog, InputError
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.output import csv_text, json_value
from rupturedb.hazard import CurrentHazard, HazardResult
from rupturedb.hazard.results.crossings import ROUTE_CORRELATION
from rupturedb.regressions.saved.load import saved_recipes
from rupturedb.reports.blocks import significant
from rupturedb.reports.figures import labels
from rupturedb.reports.figures.hazard import MOST_CURVES
from rupturedb.reports.figures.style import BLUE, COLOURS, GREY
from rupturedb.workbench.effects import show_effects
from rupturedb.workbench.shell.axes import Options, axis, band, legend, line
from rupturedb.workbench.shell.site import report_address
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.views import Column, chart, grid
from rupturedb.workbench.shell.widgets import (
    Link,
    box,
    button,
    notices,
    styled,
    table,
    text,
)
from rupturedb.workbench.stale import offer_refit

_EXAMPLE = (
    "This is an example, the fault of Moss et al. (2022), and not a real site. For your own, get a "
    "study file, edit it, and start the workbench with it:"
)
# With more sites than the first, they are in a grid; it holds the second at a time.
_FEW_SITES, _MOST_LISTED = 12, 2000
# Curves are shown this far below the rarest design rate.
_DEPTH_BELOW_DESIGN = 100


async def hazard_page(tab: Tab) -> None:
    """Of the study that was given to `serve`, else of the bundled example."""
    await tab.follow(_Hazard(tab).refresh)


class _Hazard:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._result: HazardResult | None = None
        # The site whose curve is shown alone, by name, since the study may be edited.
        self._site: str | None = None
        # The newest change that is on show, and the one that it is compared with.
        self._latest: int | None = None
        self._since = 0
        with box("line heading"):
            self._title = text("Hazard", "h1", "grow")
            self._buttons = [
                button("Download the figure", self._download_figure),
                button("Download the values", self._download_values),
            ]
        if tab.site.study_path is None:
            with box("notice"):
                text(_EXAMPLE, "div")
                text("rupturedb hazard --example > study.toml\nrupturedb serve study.toml", "code")
        self._notices = box("")
        with box("halves") as self._answers:
            with box(""):
                self._curves, self._basis = box(""), box("")
            with box(""):
                self._heading = text("", "h2", "first")
                self._search = ui.input("Find a site", on_change=self._draw_design)
                styled(self._search.props("debounce=250 clearable"))
                self._design, self._routes = box("design"), box("")
                self._moved = box("moved")
        self._set_result(None)

    def _set_result(self, result: HazardResult | None) -> None:
        self._result = result
        for element in (self._answers, *self._buttons):
            element.set_visibility(result is not None)

    async def refresh(self) -> None:
        tab = self._tab

        def compute(opened: Catalog) -> tuple[CurrentHazard, pd.DataFrame, set[str]]:
            log, study = catalog.read_log(opened), tab.site.study()
            current = hazard.current_hazard(study, opened, progress=tab.progress)
            return current, log, set(saved_recipes(opened))

        self._answers.classes("outdated")
        try:
            current, log, saved = await tab.work("Calculating the hazard", compute)
        except InputError:
            # Numbers that the catalog no longer gives must not stay on show.
            self._set_result(None)
            raise
        finally:
            self._answers.classes(remove="outdated")
            self._notices.clear()
            self._moved.clear()
        self._set_result(result := current.result)
        self._title.set_text(result.study.title)
        with self._notices:
            offer_refit(tab, current.refitted)
            notices(result.warnings)
        self._draw_curves()
        self._draw_design()
        with self._routes.clear():
            _draw_routes(result)
        with self._basis.clear():
            _draw_basis(result, saved)
            if tab.site.study_path:
                tab.command(["hazard", *tab.site.study_words])
        await self._draw_moved(result, log)

    def _choose(self, name: str | None) -> None:
        self._site = name
        self._draw_curves()

    def _draw_curves(self) -> None:
        result = self._result
        assert result is not None
        names = result.sites.names
        highest = [detail.index for detail in labels.ranked_details(result)[:MOST_CURVES]]
        sites = [names.index(self._site)] if self._site in names else sorted(highest)
        with self._curves.clear():
            options = curves_chart(result, sites)
            chart(
                options,
                label="Hazard curves; the values are beside them",
                height=f"{375 + 10 * len(sites)}px",
            )
            with box("links caption"):
                if len(sites) == 1:
                    text(f"{names[sites[0]]}: {labels.position(result, sites[0])}.", "span")
                elif len(sites) < len(names):
                    text(f"The main {len(sites)} of {len(names):,} sites.", "span")
                if self._site in names and len(highest) > 1:
                    button("Show the other sites", partial(self._choose, None), quiet=True)
                elif len(names) > 1:
                    text("Choose a site to see its curve alone.", "span")

    def _draw_design(self) -> None:
        if (result := self._result) is None:
            return
        tree = f", mean of {len(result.tree):,} branches" if result.tree.nodes else ""
        self._heading.set_text(f"Design displacement ({result.measure}{tree})")
        self._search.set_visibility(many := len(result.sites) > _FEW_SITES)
        with self._design.clear():
            (self._draw_many if many else self._draw_few)(result)

    def _draw_few(self, result: HazardResult) -> None:
        rows: list[list[object]] = []
        for site, name in enumerate(result.sites.names):
            choose = partial(button, name, partial(self._choose, name), quiet=True)
            for period, years in enumerate(result.return_periods_yr):
                values = [result.design_m[site, period], *result.fractile_design_m[:, site, period]]
                rows.append(
                    ["" if period else choose, labels.years(years), *map(_in_metres, values)]
                )
        fractiles = map(labels.ordinal, result.fractiles)
        headings = [
            "Site",
            "Return period",
            "Mean (m)" if len(result.fractiles) else "Value (m)",
            *fractiles,
        ]
        table(headings, rows, range(1, len(headings)))
        reasons = {
            f"{name}: {reason}.": None
            for site, name in enumerate(result.sites.names)
            for period in range(len(result.return_periods_yr))
            if (reason := result.reason(site, period))
        }
        for reason in reasons:
            text(reason, classes="caption")

    def _draw_many(self, result: HazardResult) -> None:
        names, wanted = result.sites.names, (self._search.value or "").strip().casefold()
        found = np.array([n for n, name in enumerate(names) if wanted in name.casefold()], np.intp)
        listed = labels.ranking(result).highest_first(found)[:_MOST_LISTED].tolist()
        frame = pd.DataFrame({"site": [names[site] for site in listed]})
        columns = [Column("site", "Site", 150), Column("position", "Position", 200)]
        frame["position"] = [labels.position(result, site) for site in listed]
        for period, years in enumerate(result.return_periods_yr):
            # Numbers, so that they sort; the grid has words for the others.
            values = np.nan_to_num(result.design_m[listed, period], nan=0.0, posinf=_BEYOND)
            frame[str(period)] = values
            columns.append(Column(str(period), f"{labels.years(years)} (m)", 95))
        view = grid(
            frame,
            columns,
            label="Design displacement at each site",
            height="340px",
            on_open=lambda row: self._choose(names[listed[row]]),
        )
        for definition in view.options["columnDefs"][2:]:
            definition[":valueFormatter"] = _DESIGN_CELL
        shown = f"The highest {len(listed):,} of " if len(listed) < len(found) else ""
        text(f"{shown}{count_of(len(found), 'site')}. The download has all.", classes="caption")

    async def _draw_moved(self, result: HazardResult, log: pd.DataFrame) -> None:
        """Since the state that was on show before; on a page just opened, by the last change."""
        edits = log[log["command"] != "init"]
        latest = int(log["id"].max()) if len(log) else 0
        if latest != self._latest:
            follows = self._latest is not None and self._latest < latest
            self._since = (self._latest or 0) if follows else latest - 1
            self._latest = latest
        edits, since = edits[edits["id"] > self._since], self._since
        with self._moved:
            text("What moved", "h2")
            if edits.empty:
                text("Nothing yet: the catalog is as it was made.", classes="caption")
                return
            with box("links"):
                for change in json_value(edits[-3:]):
                    text("Change {id} by {author}: {summary}.".format_map(change), "span")
                if len(edits) > 3:
                    text(f"And {len(edits) - 3:,} before these.", "span")
                ui.link("Change report", report_address(since))
            waiting = text("Comparing…", classes="caption")
        effects, problem = await self._tab.attempt(
            "Comparing with the catalog as it was",
            lambda opened: hazard.effects_since(opened, since, result.study),
        )
        waiting.delete()
        with self._moved:
            if effects:
                show_effects(effects, self._tab.site, made=True)
            notices(filter(None, [problem]))

    async def _download_figure(self) -> None:
        result = self._result
        assert result is not None
        await self._tab.download(
            "hazard.pdf", lambda _, path: reports.save_figure(reports.plot_hazard(result), path)
        )

    async def _download_values(self) -> None:
        result = self._result
        assert result is not None

        def write(_: Catalog, path: Path) -> None:
            path.write_text(csv_text(result.table("design")), encoding="utf-8-sig", newline="")

        study = self._tab.site.study_words
        words = ["hazard", *study, "--table", "design", "--format", "csv"] if study else []
        await self._tab.download("design.csv", write, words)


_BEYOND = 1e9
_DESIGN_CELL = (
    f"p => !p.value ? '{labels.design_cell(np.nan)}' : "
    f"p.value >= {_BEYOND} ? '{labels.design_cell(np.inf)}' : p.value.toPrecision(3)"
)


def _in_metres(displacement_m: float) -> str:
    cell = labels.design_cell(displacement_m)
    return cell if isinstance(cell, str) else significant(cell)


def _draw_routes(result: HazardResult) -> None:
    if not result.routes:
        return
    text("Exceeded anywhere on the route", "h3")
    rows = [
        [route.name, route.crossings, labels.years(years), *map(labels.metres, values)]
        for route in result.routes
        for years, *values in zip(
            result.return_periods_yr, route.design_m, route.correlated_design_m, strict=True
        )
    ]
    table(["Route", "Crossings", "Return period", "Value", "Correlated"], rows, [1, 2, 3, 4])
    if any(route.crossings > 1 for route in result.routes):
        text(ROUTE_CORRELATION, classes="caption")


def _draw_basis(result: HazardResult, saved: set[str]) -> None:
    text("What it rests on", "h2")
    roles: dict[tuple[str, str], list[str]] = {}
    for row in json_value(result.table("relations")):
        facts = [row["equation"].replace(" -", " −"), row["n"] and f"n {row['n']:,.0f}"]
        facts.append(row["sigma"] and f"σ {significant(row['sigma'])} ({row['basis']})")
        roles.setdefault((row["name"], "; ".join(filter(None, facts))), []).append(row["role"])
    rows = []
    for (name, described), of_relation in roles.items():
        fit = name.split(":")[0]
        link = Link(name, f"/relations?{urlencode({'fit': fit})}")
        rows.append([link if fit in saved else name, described, ", ".join(of_relation)])
    if rows:
        with box("basis"):
            table(["Relation", "As it is used", "For"], rows)
    models = dict.fromkeys(f"{m.name} ({m.role.replace('_', ' ')})" for m in result.models)
    text(f"Models: {', '.join(models)}.", classes="caption")


def curves_chart(result: HazardResult, sites: Sequence[int]) -> Options:
    """ECharts options for the mean curves of these sites; a lone one has its fractiles too."""
    levels_m, rates = result.displacement_m, 1 / result.return_periods_yr
    curves = result.annual_rate[list(sites)]
    detail = next((d for d in result.details if [d.index] == list(sites)), None)
    fractiles = detail.fractile_rates if detail else curves[:0]
    peaks = [peak / 10 for peak in curves.max(axis=1) if peak > 1e-9]
    bottom = min([rates.min() / _DEPTH_BELOW_DESIGN, *peaks])
    every = np.vstack([curves, fractiles])
    design_m = result.design_m[list(sites)]
    reach_m = [
        *levels_m[: 1 + (every.max(axis=0) > bottom).sum()],
        *design_m[np.isfinite(design_m)],
    ]
    ends_m = min(reach_m) / 1.1, max(reach_m) * 1.1
    # A rate of 0 has no place on the axis, so its curve leaves through the bottom.
    floor = bottom / 1e3
    series = []
    for low in range(len(fractiles) // 2):
        name = " to ".join(map(labels.ordinal, result.fractiles[[low, -1 - low]]))
        series.append(band(name, levels_m, np.fmax(fractiles[[low, -1 - low]], floor), BLUE, 0.16))
    if len(fractiles) % 2:
        middle = len(fractiles) // 2
        name = labels.ordinal(result.fractiles[middle])
        series.append(line(name, levels_m, np.fmax(fractiles[middle], floor), BLUE, type="dashed"))
    for number, (site, colour) in enumerate(zip(sites, COLOURS, strict=False)):
        # Each is thinner than the last, so that curves that coincide can all be seen.
        series += _site_series(result, site, colour, floor, width=1.6 + 0.4 * (len(sites) - number))
    for years in result.return_periods_yr:
        end = {"show": True, "color": "#5b6670", ":formatter": f"() => '{labels.years(years)}'"}
        series.append(line("", ends_m, [1 / years] * 2, GREY, width=0.8) | {"endLabel": end})
    top = max(every.max(), rates.max()) * 2
    return {
        "legend": legend(series, top=348),
        "grid": {"left": 80, "right": 76, "top": 12, "height": 284, "outerBoundsMode": "none"},
        "xAxis": axis(labels.displacement_label(result), *ends_m, logarithmic=True),
        "yAxis": axis("Rate of exceedance (per year)", bottom, top, logarithmic=True, gap=62),
        "series": series,
    }


def _site_series(
    result: HazardResult, site: int, colour: str, floor: float, width: float
) -> list[Options]:
    """A curve that passes through its design values, however coarse the study's levels are."""
    name = labels.drawn(result.sites.names[site], 40)
    solved = np.isfinite(result.design_m[site])
    design_m, periods = result.design_m[site, solved], result.return_periods_yr[solved]
    levels_m = np.append(result.displacement_m, design_m)
    rates = np.fmax(np.append(result.annual_rate[site], 1 / periods), floor)
    order = np.argsort(levels_m)
    points = [
        {
            "value": (value, 1 / years),
            "name": f"{name}\n{labels.metres(value)} at {labels.years(years)}",
        }
        for value, years in zip(design_m.tolist(), periods.tolist(), strict=True)
    ]
    return [
        line(name, levels_m[order], rates[order], colour, width=width),
        {"type": "scatter", "name": name, "color": colour, "data": points, "symbolSize": 9, "z": 5},
    ]
