"""The hazard chapter, and its answers: design displacements, and how methods move them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import count_of
from rupturedb.hazard.integral.levels import LARGEST_M
from rupturedb.hazard.models.moss2022_appendix_c import ADDED_TO_LOG_MD, SIGMA_OF_MD
from rupturedb.hazard.models.registry import PROCEDURES
from rupturedb.hazard.results.crossings import crossing_rows
from rupturedb.hazard.results.document import result_dict
from rupturedb.hazard.results.files import site_table
from rupturedb.hazard.results.result import HazardResult, SiteDetail, Variant
from rupturedb.hazard.results.tables import design_column, fractile_column
from rupturedb.regressions.relations.published import published_relations
from rupturedb.reports.blocks import (
    Block,
    Fold,
    Heading,
    Notice,
    Paragraph,
    Plot,
    Section,
    Table,
    folded,
)
from rupturedb.reports.chapters.hazard.curves import (
    CURVES,
    curve_blocks,
    map_blocks,
    pipeline_blocks,
)
from rupturedb.reports.chapters.hazard.drivers import driver_blocks, profile_blocks
from rupturedb.reports.chapters.hazard.inputs import input_blocks
from rupturedb.reports.figures.hazard import variants_figure
from rupturedb.reports.figures.labels import (
    EXAMPLE_NOTE,
    design_cell,
    method_name,
    metres,
    ordinal,
    position,
    ranked_details,
    ranking,
    years,
)
from rupturedb.reports.verification.benchmarks import RETURN_PERIOD_YR, paper_example

_MOST_ON_FIRST_SCREEN = 8
_MOST_TABULATED = 60

_DISTANCE_TERM = (
    "Off the trace, the paper multiplies each rate by the chance of distributed rupture and also "
    "by 1 − F(r), the share of such ruptures that lie farther out. Its authors' code of July 2024 "
    "leaves that distance term out, which raises the hazard. Both are shown; distance_term in the "
    "study chooses."
)


def _variant(detail: SiteDetail, labels: tuple[str, ...]) -> Variant | None:
    return next((variant for variant in detail.variants if variant.label in labels), None)


def _period_heading(result: HazardResult, period_yr: float) -> str:
    return f"{result.study.output.probability_of(period_yr) or years(period_yr)} (m)"


def design_summary(result: HazardResult) -> Table:
    """The first screen's table: one row a site, one column a return period."""
    sites = ranking(result).key_sites(_MOST_ON_FIRST_SCREEN)
    table: dict[str, list[float | str]] = {
        "name": [result.sites.names[site] for site in sites],
        "position": [position(result, site) for site in sites],
    }
    columns = {"name": "Site", "position": "Position"}
    for period, period_yr in enumerate(result.return_periods_yr):
        table[design_column(period_yr)] = [design_cell(result.design_m[s, period]) for s in sites]
        columns[design_column(period_yr)] = _period_heading(result, period_yr)
    caption = f"Design displacement ({result.measure}) by return period"
    caption += ", from the mean hazard" if len(result.tree) > 1 else ""
    if len(sites) < len(result.sites):
        caption += f", at {count_of(len(sites), 'leading site')} of {len(result.sites):,}"
    return Table("design-summary", caption + ".", pd.DataFrame(table), columns)


def whole_slip(result: HazardResult) -> str | None:
    """A sentence on the highest crossing, if its design value is only one component of the slip."""
    rows = [row for row in crossing_rows(result) if np.isfinite(row.net_m)]
    top = max(rows, key=lambda row: row.net_m, default=None)
    if top is None or metres(top.net_m) == metres(top.displacement_m):
        return None
    return (
        f"At {top.site!r}, the {metres(top.displacement_m)} at {years(top.return_period_yr)} is "
        f"the {top.component} component alone. The whole slip is {metres(top.net_m)}: "
        f"{metres(top.axial_m)} along the pipe, {metres(top.transverse_m)} across it and "
        f"{metres(top.vertical_m)} vertically. “Crossings and routes” has each crossing and route."
    )


def whole_route(result: HazardResult) -> str | None:
    """A sentence on the highest route of several crossings, which can exceed any one of them."""
    period = int(np.argmax(result.return_periods_yr))
    routes = [r for r in result.routes if r.crossings > 1 and not np.isnan(r.design_m[period])]
    top = max(routes, key=lambda route: route.design_m[period], default=None)
    if top is None:
        return None
    return (
        f"Anywhere on {top.name!r}, with its {top.crossings} crossings, the design displacement at "
        f"{years(result.return_periods_yr[period])} is {metres(top.design_m[period])} if they "
        f"scatter independently, and {metres(top.correlated_design_m[period])} if as one."
    )


def procedure_difference(result: HazardResult) -> str | None:
    """A sentence on the equation against Appendix C, where both were calculated."""
    for detail in ranked_details(result):
        if other := _variant(detail, tuple(PROCEDURES)):
            period = int(np.argmax(np.isfinite(detail.design_m)))
            ours, theirs = metres(detail.design_m[period]), metres(other.design_m[period])
            is_equation = other.label == "appendix-c"
            equation, appendix_c = (ours, theirs) if is_equation else (theirs, ours)
            return (
                f"The equation of Moss et al. (2022) and their Appendix C, which "
                f"drew the paper's hazard curves, disagree. For site {detail.name!r} at "
                f"{years(result.return_periods_yr[period])}, the equation gives {equation} and "
                f"Appendix C {appendix_c}: among other things, it multiplies every rate by 0.1. "
                f"The design values here follow {'the equation' if is_equation else 'Appendix C'}."
            )
    return None


def design_blocks(result: HazardResult) -> list[Block]:
    """The key sites with their fractiles, then every site."""
    details = {detail.index: detail for detail in result.details}
    fractiles = {f"{fractile_column(f)}_m": f"{ordinal(f)} (m)" for f in result.fractiles}
    rows = [
        {
            "name": result.sites.names[site],
            "return_period_yr": period_yr,
            "chance": (asked := result.study.output.probability_of(period_yr)) and str(asked),
            "annual_rate": 1 / period_yr,
            "displacement_m": design_cell(result.design_m[site, period]),
            **{
                key: design_cell(design_m[site, period])
                for key, design_m in zip(fractiles, result.fractile_design_m, strict=True)
            },
            "mean_magnitude": (
                details[site].disaggregation.mean_magnitude[period] if site in details else np.nan
            ),
            "note": result.reason(site, period),
        }
        for site in ranking(result).key_sites(_MOST_TABULATED)
        for period, period_yr in enumerate(result.return_periods_yr)
    ]
    frame = pd.DataFrame(rows).dropna(axis="columns", how="all")
    columns = {
        "name": "Site",
        "return_period_yr": "Return period (yr)",
        "chance": "Probability",
        "displacement_m": "Mean (m)" if fractiles else "Displacement (m)",
        **fractiles,
        "mean_magnitude": "Mean magnitude",
        "note": "Note",
    }
    caption = "Design displacements, solved on the model rather than read from a curve."
    if fractiles:
        caption += " Fractiles are over the branches of the logic tree."
    shown = {key: heading for key, heading in columns.items() if key in frame}
    formats = {"return_period_yr": ",.0f", "mean_magnitude": ".2f"}
    return [Table("design", caption, frame, shown, formats), _every_site(result)]


def _every_site(result: HazardResult) -> Table:
    frame = site_table(result)
    columns = {
        "name": "Site",
        "longitude": "Longitude",
        "latitude": "Latitude",
        "nearest_fault": "Nearest fault",
        "x_over_l": "x/L",
        "along_strike_km": "Along strike (km)",
        "distance_m": "Distance (m)",
        "side": "Side",
        "principal_share": "Weight of principal",
        "vs30_m_s": "Vs30 (m/s)",
        "footprint_m": "Footprint (m)",
        **{design_column(yr): _period_heading(result, yr) for yr in result.return_periods_yr},
    }
    return Table(
        "sites",
        "Every site, the highest first. A blank displacement is not reached, or is over "
        f"{LARGEST_M:g} m.",
        frame.iloc[ranking(result).highest_first(np.arange(len(frame)))],
        {key: heading for key, heading in columns.items() if key in frame},
        {
            "longitude": ".5f",
            "latitude": ".5f",
            "distance_m": ",.0f",
            "footprint_m": "g",
            "principal_share": ".2f",
        },
        folded=True,
    )


def method_blocks(result: HazardResult) -> list[Block]:
    """The same sites with and without the distance term, and by Appendix C."""
    details = [detail for detail in result.details if detail.variants]
    if not details:
        return []
    labels = list(dict.fromkeys(v.label for detail in details for v in detail.variants))
    keys = {label: label.replace(" ", "_").replace("-", "_") + "_m" for label in labels}
    rows = [
        {
            "name": detail.name,
            "return_period_yr": period_yr,
            "displacement_m": design_cell(detail.design_m[period]),
            **{keys[v.label]: design_cell(v.design_m[period]) for v in detail.variants},
        }
        for detail in details
        for period, period_yr in enumerate(result.return_periods_yr)
    ]
    columns = {
        "name": "Site",
        "return_period_yr": "Return period (yr)",
        "displacement_m": "This study (m)",
        **{key: f"{method_name(label)} (m)" for label, key in keys.items()},
    }
    caption = "Design displacement with one choice of method changed."
    blocks: list[Block] = [Heading("Choices of method")]
    if set(labels) & set(PROCEDURES):
        blocks.append(Paragraph(_about_appendix_c()))
    if set(labels) - set(PROCEDURES):
        blocks.append(Paragraph(_DISTANCE_TERM))
    return [
        *blocks,
        Table("methods", caption, pd.DataFrame(rows), columns, {"return_period_yr": ",.0f"}),
        Plot(
            "hazard-methods",
            "Hazard curves with one choice of method changed. Colour is the site.",
            variants_figure(result),
        ),
    ]


_MOST_SITES_AS_JSON = 200


def hazard_section(result: HazardResult, titles: Mapping[str, str] | None = None) -> Section:
    """The chapter for a result of `compute_hazard`. Call it inside `figure_style()`.

    `titles` are those of the saved fits.
    """
    findings: list[Paragraph | Table] = [design_summary(result)]
    sentences = whole_slip(result), whole_route(result), procedure_difference(result)
    findings += map(Paragraph, filter(None, sentences))
    blocks: list[Block] = [
        Paragraph(_scope(result)),
        *design_blocks(result),
        *map(Notice, result.warnings),
        *curve_blocks(result),
        *map_blocks(result),
        *pipeline_blocks(result),
        *driver_blocks(result),
        *profile_blocks(result),
        *input_blocks(result, titles or {}),
        *folded(method_blocks(result), printed=True),
    ]
    # The thousands of sites of a map are in data/sites.csv instead.
    is_map = len(result.sites) > _MOST_SITES_AS_JSON
    rows = ranking(result).key_sites(_MOST_SITES_AS_JSON) if is_map else None
    numbers = result_dict(result, rows)
    # A saved fit has its recipe where a published model has its citation.
    cited = [model.citation for model in result.models if model.name not in (titles or {})]
    published = published_relations()
    cited += [r.relation.provenance for r in result.relations if r.relation.name in published]
    return Section("hazard", "Hazard", blocks, findings, result.warnings, numbers, cited)


def opening_with_curves(section: Section) -> Section:
    """The chapter of the reader's own study, whose curves go to the first screen."""
    curves = [b for b in section.blocks if isinstance(b, Plot) and b.name == CURVES]
    blocks = [block for block in section.blocks if all(block is not plot for plot in curves)]
    return replace(section, blocks=blocks, findings=[*curves, *section.findings])


def as_example(section: Section) -> Section:
    """The chapter of the bundled example: its curves and design values, and the rest folded."""
    section = opening_with_curves(section)
    blocks = [Fold("Design displacements in full"), *folded(section.blocks)]
    return replace(
        section,
        title="Example hazard",
        findings=[Paragraph(EXAMPLE_NOTE), *section.findings],
        blocks=[replace(b, printed=False) if isinstance(b, Fold) else b for b in blocks],
    )


def _scope(result: HazardResult) -> str:
    tree = f", over {len(result.tree):,} branches of a logic tree" if len(result.tree) > 1 else ""
    faults = len(result.study.traces) + sum(not fault.traces for fault in result.study.faults)
    return (
        f"{result.study.title.rstrip('.')}. The hazard of {result.component} displacement at "
        f"{count_of(len(result.sites), 'site')} from "
        f"{count_of(faults, 'fault')}{tree}. "
        "A design displacement is the one exceeded, on average, once in its return period. "
        "“Not reached” means that displacement of any size is rarer than that, not that there is "
        "no hazard."
    )


def _about_appendix_c() -> str:
    example = paper_example()
    return (
        "Moss et al. (2022) state the hazard as their equation 2.1, but drew Figure 6.1 with the "
        "Matlab code of their Appendix C, which calculates something else. It integrates "
        "magnitudes 5 to 7 whatever the fault's maximum, and multiplies every rate by 0.1, the "
        f"width of its window of x/L. Its MD run also adds {ADDED_TO_LOG_MD} to the log of the "
        f"median, takes a sigma of {SIGMA_OF_MD} and clips D/MD at 1; off the trace it uses one "
        "magnitude bin for every earthquake. The factor of 0.1 weighs most. For the "
        "paper's example at "
        f"{RETURN_PERIOD_YR} years, Appendix C gives "
        f"{example.appendix_c.design_m[0, example.period]:.1f} m. The equation gives "
        f"{example.same_scaling_m:.1f} m with the median and sigma of Appendix C, and "
        f"{example.recommended_m:.1f} m with those that the paper recommends."
    )
