"""The change report's part on hazard: the same study on the earlier and the present catalog."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.store.database import Catalog
from rupturedb.hazard.compute import compute_hazard
from rupturedb.hazard.preview import change_sizes, design_changes
from rupturedb.hazard.results.result import HazardResult
from rupturedb.reports.blocks import Block, Notice, Paragraph, Plot, Section, Table
from rupturedb.reports.figures.hazard import moved_curves_figure
from rupturedb.reports.figures.labels import (
    EXAMPLE_NOTE,
    design_cell,
    metres,
    ordinal,
    ranking,
    years,
)
from rupturedb.reports.page.write import MOST_TABLE_ROWS

_KEY, _TITLE = "hazard", "Design displacements"
_NOTABLE_PERCENT = 5
_SUMMARY_ROWS = 6
_MOST_OPEN_ROWS = 60
_KEY_SITES, _PLOTTED_SITES = 12, 3
_VALUES = {
    "return_period_yr": "Return period (yr)",
    "before": "Before (m)",
    "after": "After (m)",
    "change_percent": "Change (%)",
}
_COLUMNS = {"site": "Site", **_VALUES}
_FORMATS = {"return_period_yr": ",.0f", "before": "#.4g", "after": "#.4g", "change_percent": "+.2f"}


def hazard_changes(earlier: Catalog, after: HazardResult, is_example: bool = False) -> Section:
    """The design displacements of `after`, beside those that the earlier catalog gives."""
    try:
        # As `after` was, or the two would differ in their last digits with nothing changed.
        before = compute_hazard(after.study, earlier, details=bool(after.details))
    except InputError as error:
        text = f"The study cannot be computed on the earlier catalog, so has no comparison. {error}"
        return Section(_KEY, _TITLE, [Notice(text)], attention=[text])
    design = _with_cells(design_changes(before, after))
    size = change_sizes(design)
    by_size = size.sort_values(ascending=False, kind="stable").index
    blocks: list[Block] = [
        Paragraph(
            f"{f'{EXAMPLE_NOTE} ' if is_example else ''}Only the catalog differs: the study and "
            "the software are the same before and after."
        )
    ]
    if size.any():
        sites = pd.unique(by_size // len(after.return_periods_yr))[:_PLOTTED_SITES]
        figure = moved_curves_figure(before, after, sorted(sites))
        caption = "Mean hazard curves at the sites that changed most."
        blocks.append(Plot("hazard-change", caption, figure))
    blocks += _tables(design, by_size, after)
    others = list(_further_tables(before, after))
    notable = int((size >= _NOTABLE_PERCENT).sum())
    attention = [f"{count_of(notable, 'design value')} moved by {_NOTABLE_PERCENT} % or more."]
    # A map's thousands of values are in the CSV file alone.
    listed = design.loc[by_size[:MOST_TABLE_ROWS]].sort_index()
    numbers = {"design": listed.drop(columns=["before", "after"]), "design_values": len(design)}
    finding = Paragraph(_finding(design, size, is_example))
    return Section(_KEY, _TITLE, blocks + others, [finding], attention if notable else [], numbers)


def _with_cells(design: pd.DataFrame) -> pd.DataFrame:
    cells = {when: design[f"{when}_m"].map(design_cell) for when in ("before", "after")}
    percent = design.pop("change_percent")
    return design.assign(**cells, change_percent=percent)


def _finding(design: pd.DataFrame, size: "pd.Series[float]", is_example: bool) -> str:
    whose = "the bundled example, which is no real site" if is_example else "the study"
    if not size.any():
        return f"No design value of {whose}{',' if is_example else ''} moved."
    row = design.iloc[int(size.argmax())]
    percent = f" ({row['change_percent']:+.2f} %)" if np.isfinite(row["change_percent"]) else ""
    return (
        f"{int((size > 0).sum()):,} of {count_of(len(design), 'design value')} moved in {whose}. "
        f"The largest change is at site {row['site']!r} and {years(row['return_period_yr'])}: from "
        f"{metres(row['before_m'])} to {metres(row['after_m'])}{percent.replace('-', '−')}."
    )


def _tables(design: pd.DataFrame, by_size: pd.Index, after: HazardResult) -> Iterator[Table]:
    caption = f"Design displacements ({after.measure}) of “{after.study.title}”"
    many = len(design) > _MOST_OPEN_ROWS
    if many:
        sites = design.index // len(after.return_periods_yr)
        shown = sites.isin(ranking(after).key_sites(_KEY_SITES))
        shown |= design.index.isin(by_size[:_SUMMARY_ROWS]) & (change_sizes(design) > 0).to_numpy()
        text = f"{caption}: the leading sites, and the largest changes."
        yield Table("design-changes-leading", text, design[shown], _COLUMNS, _FORMATS)
    order = design.index if len(design) <= MOST_TABLE_ROWS else by_size
    text = "Every site" if many else f"{caption}."
    yield Table("design-changes", text, design.loc[order], _COLUMNS, _FORMATS, folded=many)
    largest = design.loc[by_size[:_SUMMARY_ROWS]].sort_index()
    yield Table("design-changes-summary", "The largest changes", largest, file_only=True)


def _further_tables(before: HazardResult, after: HazardResult) -> Iterator[Table]:
    """The fractiles at the leading sites, and whole routes, where they moved."""
    fractiles = [
        (f"{after.sites.names[site]}, {ordinal(fractile)}", old[site], new[site])
        for site in ranking(after).key_sites(_KEY_SITES)
        for fractile, old, new in zip(
            after.fractiles, before.fractile_design_m, after.fractile_design_m, strict=False
        )
    ]
    routes = [
        (f"{new.name}{how}", getattr(old, name), getattr(new, name))
        for old, new in zip(before.routes, after.routes, strict=True)
        for how, name in (("", "design_m"), (", if correlated", "correlated_design_m"))
    ]
    for name, caption, heading, cases in (
        ("fractile", "Fractiles of the logic tree that moved.", "Site and fractile", fractiles),
        ("route", "The displacement exceeded anywhere on a route.", "Route", routes),
    ):
        rows = [
            (case, period_yr, old_m, new_m)
            for case, old, new in cases
            for period_yr, old_m, new_m in zip(after.return_periods_yr, old, new, strict=True)
            if not np.array_equal(old_m, new_m, equal_nan=True)
        ]
        if rows:
            frame = pd.DataFrame(rows, columns=["case", "return_period_yr", "before_m", "after_m"])
            percent = (frame["after_m"] / frame["before_m"] - 1) * 100
            frame = _with_cells(frame.assign(change_percent=percent.where(np.isfinite(percent))))
            yield Table(f"{name}-changes", caption, frame, {"case": heading, **_VALUES}, _FORMATS)
