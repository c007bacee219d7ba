"""The four papers' analyses other than their regressions, on the catalog as it is now."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.papers.analysis import Analysis
from rupturedb.regressions.papers.registry import analyse
from rupturedb.regressions.papers.wyss1979 import maximum_magnitude
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.relations.relation import SHEAR_MODULUS_PA, equation_text
from rupturedb.regressions.saved.load import load_surface_rupture, saved_names
from rupturedb.regressions.saved.save import fit_surface_rupture
from rupturedb.regressions.surface_rupture import SURFACE_RUPTURE_KIND
from rupturedb.reports.blocks import Block, Fold, Notice, Paragraph, Plot, Section, Table
from rupturedb.reports.figures.papers import (
    length_and_magnitude,
    magnitude_and_length,
    md_over_ad,
    slip_and_stress_drop,
    surface_rupture,
)

_HEADINGS = {
    "event": "Earthquake",
    "magnitude": "Magnitude",
    "rupture_length_km": "Source length (km)",
    "surface_length_km": "Surface length (km)",
    "width_km": "Width (km)",
    "area_km2": "Area (km²)",
    "ad_m": "AD (m)",
    "md_m": "MD (m)",
    "length_residual": "Residual from length (M)",
    "area_residual": "Residual from area (M)",
    "source": "Source",
    "source_other": "Other source",
    "magnitude_difference": "Difference in M",
    "log_area_difference": "Difference in log A",
    "mean_slip_m": "Mean slip (m)",
    "stress_drop_mpa": "Stress drop (MPa)",
    "aleatory_sigma": "Aleatory sigma (M)",
    "simulated_rms_5": "Simulated rms, 5 %",
    "simulated_rms_50": "50 %",
    "simulated_rms_95": "95 %",
    "observed_rms": "Observed rms",
    "consistent": "Consistent",
    "md_over_ad": "MD/AD",
    "theoretical_m": "Theoretical (m)",
    "fitted_km": "Fitted (km)",
    "residual": "Residual (log10)",
    "ratio": "MD / AD(-1 sigma)",
    "completeness": "Flag",
    "published_ratio": "Ratio in Table 4.3",
    "published": "Flag in Table 4.3",
    "point_ratio": "Vertical / net at points",
    "n_points": "Points",
    "vertical_ad_m": "Vertical AD (m)",
    "net_ad_m": "Net AD (m)",
    "ad_ratio": "Vertical / net AD",
    "ground": "Ground",
    "intercept": "Intercept",
    "intercept_se": "Its standard error",
    "slope": "Slope",
    "slope_se": "Its standard error",
    "n": "Earthquakes",
    "n_ruptured": "Of which broke the surface",
}
_DRAWN = ("wyss1979", "wells1994-l-m-reverse")
_LENGTHS_KM = (20, 50, 100, 200, 400)


@dataclass(frozen=True)
class _Part:
    """One analysis: the sentence that leads to its findings, and its figure if it has one."""

    name: str
    lead: str
    table_caption: str
    draw: Callable[[Analysis], Figure] | None = None
    figure_caption: str = ""


_WYSS = (
    _Part(
        "area-or-length",
        "Wyss argues that area predicts magnitude better than length, because a wide fault "
        "releases more than a narrow one.",
        "Residuals from length and from area",
        magnitude_and_length,
        "Magnitude against source length, with the medians of "
        f"{equation_text(published_relations()['wyss1979'])} over Wyss's ranges of width.",
    ),
)
_ELLSWORTH = (
    _Part(
        "measurement-error",
        "Repeated estimates of one strike-slip earthquake show how well it is measured.",
        "Pairs of estimates",
    ),
    _Part(
        "stress-drop",
        f"Mean slip is the moment over area and a shear modulus of {SHEAR_MODULUS_PA / 1e9:g} GPa; "
        "stress drop is that at the middle of a surface-breaking rectangle.",
        "Mean slip and stress drop",
        slip_and_stress_drop,
        "Mean slip and stress drop of strike-slip earthquakes, with least-squares lines.",
    ),
    _Part(
        "scatter-simulation",
        "Simulated catalogs show how much scatter in M(A) those errors would cause. Strike-slip "
        "ruptures above 500 km² stand in for Ellsworth's 38 WG99 sources, which are not printed.",
        "Simulated scatter",
    ),
)
_MOSS = (
    _Part(
        "md-over-ad",
        "The ratio of maximum to average displacement sets the completeness screen's threshold.",
        "MD over AD",
        md_over_ad,
        "MD/AD of reverse ruptures against magnitude.",
    ),
    _Part(
        "theoretical-line",
        "A line that uses no displacement data is a check on the AD regression.",
        "AD beside the theoretical line",
    ),
    _Part(
        "completeness-weights",
        "The shares of complete and incomplete ruptures are a starting point for a logic tree.",
        "Ratios of the screen, beside those of Table 4.3",
    ),
    _Part(
        "vertical-to-net",
        "The reverse-fault relations give vertical displacement, which the paper takes as about "
        "0.6 of net.",
        "Vertical over net displacement",
    ),
    _Part(
        "length-magnitude",
        "Table 5.1 lists the ruptures behind the model of distributed displacement.",
        "Surface length against magnitude",
        length_and_magnitude,
        "Surface length of the ruptures of Table 5.1 against magnitude.",
    ),
)


def papers_section(catalog: Catalog) -> Section:
    """Wyss's, Ellsworth's and Moss's analyses, and the user's surface-rupture fits."""
    numbers: dict[str, Any] = {}

    def parts(group: tuple[_Part, ...]) -> list[Block]:
        return [block for part in group for block in _part_blocks(catalog, part, numbers)]

    blocks = [
        Paragraph(
            "What the papers behind the catalog worked out besides their regressions, repeated on "
            "the catalog as it is."
        ),
        Fold("Area and length (Wyss 1979)"),
        *parts(_WYSS),
        _maximum_magnitudes(),
        Fold("Errors, slip and stress drop (Ellsworth 2003)"),
        *parts(_ELLSWORTH),
        Fold("Reverse ruptures (Moss et al. 2022)"),
        *parts(_MOSS),
        Fold("Probability of surface rupture"),
        *_surface_rupture_blocks(catalog, numbers),
    ]
    cited = [published_relations()[name].provenance for name in _DRAWN]
    return Section("papers", "The papers' other analyses", blocks, numbers=numbers, citations=cited)


def _table(name: str, caption: str, frame: pd.DataFrame) -> Table:
    columns = {column: _HEADINGS[column] for column in frame.columns if column in _HEADINGS}
    return Table(name, caption, frame, columns, folded=len(frame) > 5)


def _part_blocks(catalog: Catalog, part: _Part, numbers: dict[str, Any]) -> Iterator[Block]:
    try:
        result = analyse(catalog, part.name)
    except InputError as error:
        yield Paragraph(f"{part.table_caption}: not computed. {error}")
        return
    numbers[part.name] = dict(result.numbers)
    yield Paragraph(" ".join([part.lead, *result.findings]))
    yield from map(Notice, result.warnings)
    if part.draw:
        yield Plot(part.name, part.figure_caption, part.draw(result))
    yield _table(part.name, part.table_caption, result.table)


def _with_range(length_km: float, style: str) -> str:
    found = maximum_magnitude(None, length_km, style=style)
    ends = f" ({found.magnitude_min:.1f} to {found.magnitude_max:.1f})"
    return f"{found.magnitude:.1f}{ends if found.magnitude_min < found.magnitude_max else ''}"


def _maximum_magnitudes() -> Table:
    styles = {"strike-slip": "Strike-slip or normal", "reverse": "Plate-boundary thrust"}
    frame = pd.DataFrame({"length_km": _LENGTHS_KM})
    for style in styles:
        frame[style] = [_with_range(length_km, style) for length_km in _LENGTHS_KM]
    caption = "Maximum magnitude by Wyss's relation, and its range over his widths"
    return Table("maximum-magnitude", caption, frame, {"length_km": "Length (km)", **styles})


def _surface_rupture_blocks(catalog: Catalog, numbers: dict[str, Any]) -> Iterator[Block]:
    """Each saved fit, or failing those a fit to every yes/no record."""
    fits = []
    for name in saved_names(catalog, SURFACE_RUPTURE_KIND) or [""]:
        try:
            fits.append(
                load_surface_rupture(catalog, name) if name else fit_surface_rupture(catalog)
            )
        except InputError as error:
            yield Paragraph(f"Not fitted. {error}")
    for fit in fits:
        numbers.setdefault(SURFACE_RUPTURE_KIND, {})[fit.name] = fit.table()
        yield from map(Notice, fit.warnings)
        caption = f"{fit.name}: P = 1 / (1 + exp(-(intercept + slope M))). {fit.provenance}"
        yield _table(f"surface-rupture-{fit.name}", caption, fit.table())
    if fits:
        caption = "Fitted probability of surface rupture, over the magnitudes of each fit's data."
        yield Plot("surface-rupture", caption, surface_rupture(fits))
