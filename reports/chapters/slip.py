"""The report's chapter on field measurements: profiles, their stack, and fitted distributions."""

from typing import Any

import pandas as pd

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.measurements.surveys import list_surveys
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.hazard.models.petersen2011 import DISTRIBUTED
from rupturedb.regressions.profiles import SlipProfile, catalog_profiles, stacked
from rupturedb.reports.blocks import Block, Heading, Notice, Paragraph, Plot, Section, Table
from rupturedb.reports.chapters.distributions import distribution_blocks
from rupturedb.reports.figures.slip import (
    PROFILES_PER_SHEET,
    profile_figure,
    profile_sheet,
    stack_figure,
)
from rupturedb.reports.page.cards import event_names

_MOST_FULL_SIZE = 3
_MOST_STALE_NAMED = 5
_MOST_OPEN_ROWS = 6
_SURVEY_COLUMNS = {
    "event": "Earthquake",
    "source": "Source",
    "measurements": "Measurements",
    "principal": "Principal",
    "distributed": "Distributed",
    "unranked": "No rank",
    "tossed": "Tossed",
    "traces": "Traces",
}
_PROFILE_COLUMNS = {
    "event": "Earthquake",
    "source": "Source",
    "component": "Component",
    "n": "Points",
    "length_km": "Length (km)",
    "ad_m": "AD (m)",
    "md_m": "MD (m)",
    "cautions": "Cautions",
}
_MISFIT_COLUMNS = {
    "length_class": "Rupture length",
    "n": "Earthquakes",
    "middle": "D/AD at mid-length",
    "rms_sine_sqrt": "Sine square root",
    "rms_boxcar": "Boxcar",
    "rms_triangle": "Triangle",
}


def slip_section(catalog: Catalog) -> Section | None:
    """None if the catalog has no measurements or traces, and no record derived from any."""
    with reading(catalog) as connection:
        stale = [record.message for record in stale_derived_records(connection)]
    surveys = list_surveys(catalog)
    if surveys.empty and not stale:
        return None
    summary = (
        f"The catalog holds {count_of(int(surveys['measurements'].sum()), 'measurement')} and "
        f"{count_of(int(surveys['traces'].sum()), 'trace')} of "
        f"{count_of(surveys['event'].nunique(), 'earthquake')}."
    )
    blocks: list[Block] = [Paragraph(summary), *map(Notice, stale)]
    numbers: dict[str, Any] = {}
    if len(surveys):
        caption = "Measurements and traces by earthquake. A tossed point is counted only as that."
        blocks.append(_table("measurement-counts", caption, surveys, _SURVEY_COLUMNS))
        blocks += _profile_blocks(catalog, numbers)
        blocks += distribution_blocks(catalog, numbers)
    cited = [DISTRIBUTED.citation] if "distributions" in numbers else []
    if len(stale) > _MOST_STALE_NAMED:
        stale = [f"{len(stale)} derived records are stale; `rupturedb check` lists them."]
    return Section(
        "slip", "Field measurements", blocks, attention=stale, numbers=numbers, citations=cited
    )


def _table(name: str, caption: str, frame: pd.DataFrame, columns: dict[str, str]) -> Table:
    return Table(name, caption, frame, columns, folded=len(frame) > _MOST_OPEN_ROWS)


def _profile_blocks(catalog: Catalog, numbers: dict[str, Any]) -> list[Block]:
    profiles, left_out = catalog_profiles(catalog)
    blocks: list[Block] = [Heading("Slip profiles")]
    if profiles:
        numbers["profiles"] = table = pd.DataFrame(
            vars(profile) | {"cautions": " ".join(profile.warnings)} for profile in profiles
        )[list(_PROFILE_COLUMNS)]
        caption = "The profiles. AD here is the area under the profile over its length."
        blocks += [
            *_profile_plots(profiles, event_names(catalog)),
            _table("profiles", caption, table, _PROFILE_COLUMNS),
        ]
    if len(left_out):
        columns = {"event": "Earthquake", "source": "Source", "reason": "Why"}
        caption = f"No profile is drawn from {count_of(len(left_out), 'set')} of measurements."
        blocks.append(_table("profiles-left-out", caption, left_out, columns))
    if not profiles:
        return [*blocks, Paragraph("No earthquake has ranked, placed measurements for a profile.")]
    blocks.append(Heading("Stacked profiles"))
    try:
        stack = stacked(profiles, left_out[:0])
    except InputError as error:
        return [*blocks, Paragraph(str(error))]
    numbers["stack"] = stack.misfits
    return [
        *blocks,
        Plot(
            "profile-stack",
            f"The mean of {count_of(stack.misfits['n'][0], 'profile')} and the mirror image of "
            "each, at unit length and unit AD, with the model shapes of Biasi et al. (2013).",
            stack_figure(stack),
        ),
        Table(
            "profile-misfits",
            "The rms misfit of each model shape to the stack, in units of AD.",
            stack.misfits,
            _MISFIT_COLUMNS,
            dict.fromkeys(list(_MISFIT_COLUMNS)[2:], ".3f"),
        ),
    ]


def _profile_plots(profiles: list[SlipProfile], names: dict[str, str]) -> list[Plot]:
    if len(profiles) <= _MOST_FULL_SIZE:
        return [
            Plot(
                f"profile-{profile.event}",
                f"Principal displacement, from {profile.source}.",
                profile_figure(profile),
                names[profile.event],
                profile.event,
            )
            for profile in profiles
        ]
    return [
        Plot(
            "profiles",
            "Principal displacement of each earthquake, on scales of its own. The dot is MD, and "
            "the dashed line AD.",
            profile_sheet(profiles[start : start + PROFILES_PER_SHEET], names),
        )
        for start in range(0, len(profiles), PROFILES_PER_SHEET)
    ]
