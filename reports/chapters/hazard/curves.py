"""The hazard chapter's curves and maps."""

import numpy as np

from rupturedb.hazard.results.crossings import ROUTE_CORRELATION, crossing_rows
from rupturedb.hazard.results.files import map_layers, site_table
from rupturedb.hazard.results.result import HazardResult
from rupturedb.reports.blocks import Block, Heading, Paragraph, Plot, Table
from rupturedb.reports.figures.hazard import (
    FEW_LEVELS,
    MOST_CURVES,
    curves_figure,
    fractiles_figure,
)
from rupturedb.reports.figures.labels import design_cell, ranked_details, years
from rupturedb.reports.figures.maps import map_figure, route_figure
from rupturedb.reports.page.write import Attachment

CURVES = "hazard-curves"


def curve_blocks(result: HazardResult) -> list[Block]:
    """The mean curves, and the highest site's fractiles if there is a logic tree."""
    ranked = ranked_details(result)
    if not ranked:
        return []
    if not any(detail.annual_rate.any() for detail in ranked):
        return [Paragraph("The rate of every displacement is 0 at these sites.")]
    caption = "Annual rate at which each displacement is exceeded. Dots are the design values."
    if len(ranked) > MOST_CURVES:
        caption += f" The {MOST_CURVES} highest of the sites are drawn."
    if len(result.displacement_m) < FEW_LEVELS:
        caption += " Crosses are the study's own levels, and straight lines join them."
    figure = curves_figure(result)
    blocks: list[Block] = [Plot(CURVES, caption, figure)]
    if len(result.fractiles):
        caption = f"The logic tree's spread at site {ranked[0].name!r}."
        blocks.append(Plot("hazard-fractiles", caption, fractiles_figure(result, ranked[0])))
    if len(result.details) == len(result.sites):
        blocks.append(Table("curves", "The curves as numbers", result.table("curves"), folded=True))
    return blocks


_MOST_ROUTES = 3
_LOCATIONS = {
    "probable": "The next rupture may miss the mapped trace. A site takes principal displacement "
    "with a weight that is 1 on the trace and falls with distance as the mapping error says, and "
    "distributed displacement with the rest.",
    "band": 'With location = "band", a site takes principal displacement within half its footprint '
    "plus twice the trace's mapping error, and distributed displacement beyond.",
}


def map_blocks(result: HazardResult) -> list[Block]:
    """Nothing, unless sites were placed by coordinates."""
    groups = [group for group in result.sites.groups if group.mapped]
    if not groups:
        return []
    period = int(np.argmax(result.return_periods_yr))
    routes = [group for group in groups if group.mapped and group.mapped.kind == "route"]
    locations = {fault.choices["location"] for fault in result.faults}
    layers = map_layers(result, site_table(result))
    return [
        *(Attachment("".join(pieces), name) for name, pieces in layers.items()),
        Heading("Map"),
        Paragraph(
            f"{' '.join(_LOCATIONS[name] for name in sorted(locations))} Each value is for one "
            f"site. For a GIS, the sites and traces are in "
            f"{' and '.join(f'data/{name}' for name in layers)}."
        ),
        Plot(
            "hazard-map",
            f"Design displacement at {years(result.return_periods_yr[period])}. Ticks on a trace "
            "point to its hanging wall.",
            map_figure(result, groups, period),
        ),
        *(
            Plot(
                f"hazard-route-{group.name}",
                f"Design displacement along {group.name!r}; 0 where a return period is not "
                "reached. Upright lines mark where it crosses a trace.",
                route_figure(result, group),
            )
            for group in routes[:_MOST_ROUTES]
        ),
    ]


def pipeline_blocks(result: HazardResult) -> list[Block]:
    """The parts of displacement at each crossing, and the hazard of each whole route."""
    blocks: list[Block] = []
    crossings = result.table("crossings")
    if not crossings.empty:
        columns = {
            "site": "Crossing",
            "return_period_yr": "Return period (yr)",
            "rake_deg": "Rake (°)",
            "dip_deg": "Dip (°)",
            "crossing_angle_deg": "Angle (°)",
            "net": "Net (m)",
            "axial_m": "Axial (m)",
            "axial_sense": "Sense",
            "transverse_m": "Transverse (m)",
            "vertical_m": "Vertical (m)",
        }
        # The table of design values says why; here the reason would push the table off the page.
        reached = ~np.isnan([row.displacement_m for row in crossing_rows(result)])
        crossings["net"] = crossings["net_m"].astype(object).where(reached, design_cell(np.nan))
        if crossings["note"][reached].notna().any():
            columns["note"] = "Note"
        caption = (
            "The design displacement resolved on a level pipe, with slip along the fault's rake. "
            "The angle is clockwise from the fault's strike to the pipe."
        )
        formats = {
            "return_period_yr": ",.0f",
            "rake_deg": ".0f",
            "dip_deg": ".0f",
            "crossing_angle_deg": ".0f",
        }
        blocks.append(Table("crossings", caption, crossings, columns, formats))
    if result.routes:
        routes = result.table("routes")
        routes["independent"] = [design_cell(m) for route in result.routes for m in route.design_m]
        routes["correlated"] = [
            design_cell(m) for r in result.routes for m in r.correlated_design_m
        ]
        columns = {
            "route": "Route",
            "crossings": "Crossings",
            "return_period_yr": "Return period (yr)",
            "independent": "Displacement (m)",
            "correlated": "If correlated (m)",
        }
        caption = f"The displacement exceeded anywhere on the route. {ROUTE_CORRELATION}"
        blocks += [
            Table("routes", caption, routes, columns, {"return_period_yr": ",.0f"}),
            Table("route-curves", "Each route's rates", result.table("route_curves"), folded=True),
        ]
    return [Heading("Crossings and routes"), *blocks] if blocks else []
