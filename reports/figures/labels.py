"""Sites, return periods and design displacements in words, and which sites are shown."""

import math

import numpy as np

from rupturedb.hazard.integral.levels import LARGEST_M
from rupturedb.hazard.results.result import HazardResult, Ranking, SiteDetail
from rupturedb.reports.blocks import significant
from rupturedb.reports.figures.style import printable, shortened

EXAMPLE_NOTE = (
    "No study file was given, so the hazard is that of the example fault of Moss et al. (2022), "
    "not of a real site."
)


def years(return_period_yr: float) -> str:
    """`2,475 yr`; one that comes from a probability keeps a decimal."""
    return f"{return_period_yr:,.1f}".removesuffix(".0") + " yr"


def ordinal(fractile: float) -> str:
    """`84th` for 0.84."""
    text = f"{100 * fractile:g}"
    regular = "." in text or text in ("11", "12", "13")
    return text + ("th" if regular else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th"))


def drawn(name: str, characters: int = 60) -> str:
    """A user's name in a figure, cut to fit."""
    return shortened(printable(name), characters)


def method_name(label: str) -> str:
    """A variant's label as a heading."""
    return "Appendix C" if label == "appendix-c" else label.capitalize()


def design_cell(displacement_m: float) -> float | str:
    """The number, or words where there is none: a blank could be read as no hazard."""
    if math.isnan(displacement_m):
        return "not reached"
    return f"over {LARGEST_M:g}" if math.isinf(displacement_m) else float(displacement_m)


def metres(displacement_m: float) -> str:
    """A design displacement in a sentence."""
    cell = design_cell(displacement_m)
    if isinstance(cell, float):
        return f"{significant(cell)} m"
    return f"{cell} m" if math.isinf(displacement_m) else cell


def displacement_label(result: HazardResult, what: str = "displacement") -> str:
    """An axis label that names the component, where the study has only one."""
    component = result.component if len(result.components) == 1 else ""
    return f"{component} {what} (m)".strip().capitalize()


def position(result: HazardResult, site: int) -> str:
    """Where a site lies with respect to its nearest fault."""
    place = result.sites.nearest
    fault = result.study.faults[result.sites.nearest_fault[site]]
    distance = f"{place.distance_m[site]:,.0f} m"
    if place.principal_share[site] == 1:
        across = "on the trace"
    elif place.beyond_tip[site]:
        across = f"{distance} beyond the tip"
    elif not fault.has_walls:
        across = f"{distance} off the trace"
    else:
        across = f"{'hanging wall' if place.hanging_wall[site] else 'footwall'}, {distance}"
    if 0.005 < (share := place.principal_share[site]) < 1:
        across += f" (principal weight {share:.2f})"
    along = (
        f"{place.along_strike_km[site]:.1f} km along strike"
        if place.floats[site]
        else f"x/L {place.x_over_l[site]:g}"
    )
    named = len(result.study.faults) > 1 or fault.ruptures
    return (f"{result.nearest_fault_names[site]}: " if named else "") + f"{across}, {along}"


def ranking(result: HazardResult) -> Ranking:
    """The order of a result's sites."""
    return Ranking(result.sites, result.return_periods_yr, result.design_m, result.highest_rate)


def ranked_details(result: HazardResult) -> list[SiteDetail]:
    """The key sites that were calculated in full, the highest first; a grid's only if no other."""
    by_index, order = {detail.index: detail for detail in result.details}, ranking(result)
    sites = [site for site in order.key_sites(len(result.sites)) if site in by_index]
    grids = [g.rows for g in result.sites.groups if g.mapped and g.mapped.kind == "grid"]
    others = [site for site in sites if not any(g.start <= site < g.stop for g in grids)]
    ranked = order.highest_first(np.array(others or sites, dtype=np.intp))
    return [by_index[site] for site in ranked.tolist()]
