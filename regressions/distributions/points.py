"""The values that each fit of a distribution takes from the catalog, one earthquake at a time."""

from typing import Any

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import WALLS
from rupturedb.catalog.measurements.displacement import find_sections, mean_by_section
from rupturedb.catalog.measurements.positions import PRINCIPAL_RANKS, SIDES
from rupturedb.catalog.measurements.surveys import SLIP_COLUMNS, Survey, best_values, displacements
from rupturedb.regressions.distributions.curves import EITHER_SIDE
from rupturedb.regressions.distributions.distributed import count_cells
from rupturedb.regressions.distributions.gather import STRIKE_SLIP, Gathering
from rupturedb.regressions.profiles import FEWEST_PRINCIPAL

# Mapped length is summed in bands of distance this wide.
_BAND_M = 10.0
# With more of its length than this in the first band, a map probably repeats the principal rupture.
_REPEATED_SHARE = 0.1


def principal_ratios(survey: Survey, gathering: Gathering) -> pd.DataFrame:
    """x/L, D/AD and D/MD of each principal measurement."""
    component = gathering.recipe["component"]
    ad_m, md_m = _measured_ad_and_md(survey, component)
    chosen, values = survey.principal(component)
    positions, length_km = survey.layout.along_strike
    frame = _labelled(survey, chosen).assign(
        x_over_l=positions[chosen] / length_km, d_over_ad=values / ad_m, d_over_md=values / md_m
    )
    return _known(survey, frame, ["x_over_l"], "principal measurement with a position")


def distributed_distances(survey: Survey, gathering: Gathering) -> pd.DataFrame:
    """The wall and distance of each distributed measurement with slip, or of mapped length."""
    if not gathering.recipe["pool_magnitudes"] and survey.facts["magnitude"] is None:
        raise InputError(f"{survey.event} has no magnitude. Import it with --set magnitude=VALUE.")
    if gathering.from_traces:
        return _mapped_lengths(survey, gathering)
    slips = np.array([best_values(survey.points, name) for name in SLIP_COLUMNS])
    no_slip = np.isfinite(slips).any(axis=0) & ~(slips > 0).any(axis=0)
    return _off_trace(survey, gathering, _distributed(survey, gathering) & ~no_slip)


def distributed_ratios(survey: Survey, gathering: Gathering) -> pd.DataFrame:
    """The wall, distance, d/MD and d/AD of each distributed measurement."""
    component = gathering.recipe["component"]
    values = displacements(survey.points, component)
    chosen = _distributed(survey, gathering)
    if chosen.any() and np.isnan(values[chosen]).all():
        raise InputError(
            f"{survey.event} has no distributed measurement of {component} displacement. Choose "
            "another with --component."
        )
    frame = _off_trace(survey, gathering, chosen & np.isfinite(values))
    values = values[frame.index]
    ranked = survey.points["rank"].isin(PRINCIPAL_RANKS) & (survey.points["usage"] != "toss")
    principal = displacements(survey.points, component)[survey.selected & ranked.to_numpy(bool)]
    if np.isfinite(principal).sum() >= FEWEST_PRINCIPAL:
        (ad_m, md_m), md_from = _measured_ad_and_md(survey, component), "measurements"
    else:
        ad_m, md_m, md_from = _recorded_ad_and_md(survey, gathering)
    if above := int((values > md_m).sum()):
        sentence = "Distributed slip exceeds MD in {}. Check the MD, the ranks and the units."
        gathering.note(survey, sentence, f"{above} of {len(values)}")
    frame = frame.assign(d_over_md=values / md_m, d_over_ad=values / ad_m)
    return frame if gathering.first_edition else frame.assign(md_m=md_m, md_from=md_from)


def cell_counts(survey: Survey, gathering: Gathering) -> pd.DataFrame:
    """Ruptured cells by wall and distance."""
    counts = count_cells(*_traced(survey, gathering))
    return pd.DataFrame(_event_columns(survey), index=counts.index).join(counts)


def _mapped_lengths(survey: Survey, gathering: Gathering) -> pd.DataFrame:
    """Whole metres of distributed trace by wall and band of distance."""
    points, _, walls = _traced(survey, gathering)
    points = points[points["wall"].isin(walls)].assign(
        distance_m=(points["distance_m"] // _BAND_M + 0.5) * _BAND_M
    )
    if walls == SIDES:
        points = points.assign(wall=EITHER_SIDE)
    lengths = points.groupby(["wall", "distance_m"])["length_m"].sum().round().reset_index()
    lengths = lengths[lengths["length_m"] > 0]
    if lengths.empty:
        raise InputError(f"{survey.event} has no traces ranked as distributed.")
    return pd.DataFrame(_event_columns(survey), index=lengths.index).join(lengths)


def _traced(survey: Survey, gathering: Gathering) -> tuple[pd.DataFrame, float, tuple[str, ...]]:
    """Points of the distributed traces, the rupture's length in m, and its walls or sides."""
    by_wall = survey.layout.has_hanging_side or not _may_lack_walls(survey, gathering)
    points, length_m = survey.layout.distributed_traces(by_wall=by_wall)
    near_m = points["length_m"][points["distance_m"] < _BAND_M].sum()
    if gathering.beyond_m is not None:
        points = points[points["distance_m"] > gathering.beyond_m]
    elif near_m > _REPEATED_SHARE * (all_m := points["length_m"].sum()):
        sentence = (
            f"Much distributed trace lies within {_BAND_M:g} m of the principal one in {{}}. If "
            "the map repeats the principal rupture, leave that out with --beyond-m."
        )
        gathering.note(survey, sentence, f"{near_m / all_m:.0%}")
    return points, length_m, WALLS if by_wall else SIDES


def _may_lack_walls(survey: Survey, gathering: Gathering) -> bool:
    return survey.facts["style"] == STRIKE_SLIP and not gathering.first_edition


def _measured_ad_and_md(survey: Survey, component: str) -> tuple[float, float]:
    values = survey.principal(component)[1]
    if len(values) < FEWEST_PRINCIPAL:
        raise InputError(
            f"{survey.event} has {len(values)} principal {component} measurements, and its AD and "
            f"MD need {FEWEST_PRINCIPAL}."
        )
    return mean_by_section(survey, component, find_sections(survey)), float(values.max())


def _recorded_ad_and_md(survey: Survey, gathering: Gathering) -> tuple[float, float, str]:
    """The catalog's best AD (NaN if it has none) and MD, and the source of the MD."""
    component, event = gathering.recipe["component"], survey.event
    lack = f"{event} has under {FEWEST_PRINCIPAL} principal {component} measurements"
    if gathering.first_edition:
        raise InputError(f"{lack}. To take its record's MD, save the fit again with --replace.")
    (best,) = gathering.records[gathering.records.index == event].to_dict("records") or [{}]
    # A displacement of no stated component is not the lesser component of its style.
    lesser = "vertical" if survey.facts["style"] == STRIKE_SLIP else "lateral"
    serving = {component} if component == lesser else {component, "unspecified"}
    if best.get("md_m_component") not in serving or not best["md_m"] > 0:
        raise InputError(
            f"{lack}, and no record with a {component} MD. Add one: `rupturedb add --event {event} "
            f"md_m=VALUE component={component} style={survey.facts['style'] or 'STYLE'} "
            "--reason TEXT`."
        )
    sentence = (
        f"For want of {FEWEST_PRINCIPAL} principal measurements, the {component} MD is the "
        "record's for {}; --inputs lists each."
    )
    gathering.note(survey, sentence, f"{best['md_m']:g} m, {best['md_m_source']}")
    if best["md_m_component"] != component:
        gathering.note(survey, f"The MD of {{}} names no component, and is taken as {component}.")
    if best["md_m_doubted"]:
        gathering.note(survey, "The recorded MD of {} is doubted.")
    # An enveloped AD is larger than the mean of measurements that the others are divided by.
    enveloped = pd.notna(best["ad_enveloped"]) and best["ad_enveloped"]
    has_ad = best["ad_m_component"] in serving and best["ad_m"] > 0 and not enveloped
    return best["ad_m"] if has_ad else np.nan, best["md_m"], best["md_m_source"]


def _distributed(survey: Survey, gathering: Gathering) -> Flags:
    """Which points are usable and distributed, by their rank or by their distance."""
    points, layout, beyond_m = survey.points, survey.layout, gathering.beyond_m
    unranked = survey.selected & (points["rank"].isna() & (points["usage"] != "toss")).to_numpy()
    has_ranks = points["rank"][survey.selected].notna().any()
    if beyond_m is None:
        if unranked.any() and not has_ranks:
            raise InputError(
                f"The measurements of {survey.event} have no rank. Import them with one, or import "
                "its principal traces and count those off them as distributed with --beyond-m."
            )
        return survey.usable("distributed")
    ranked = survey.usable("distributed") if has_ranks else np.zeros(len(points), dtype=bool)
    # A line drawn through measurements is too rough to rank others by.
    unranked &= layout.is_traced | points["distance_m"].notna().to_numpy()
    if not has_ranks and not unranked.any():
        raise InputError(f"{survey.event} has no ranks, and no principal traces to measure from.")
    return np.asarray((ranked | unranked) & ~(layout.distance_m <= beyond_m))


def _off_trace(survey: Survey, gathering: Gathering, chosen: Flags) -> pd.DataFrame:
    walls = survey.layout.walls[chosen]
    if _may_lack_walls(survey, gathering) and 2 * (walls == "").sum() > len(walls):
        walls = np.full(len(walls), EITHER_SIDE)
    elif len(walls) and (walls == "").all():
        raise InputError(
            f"{survey.event} has no distributed measurement with a wall, and its style in "
            f"{survey.facts['source']} is {survey.facts['style'] or 'unknown'}. Import it with a "
            "wall column, with --set dip_direction_deg=AZIMUTH or, if it is so, as strike-slip."
        )
    frame = _labelled(survey, chosen).assign(
        wall=pd.array([wall or None for wall in walls.tolist()], dtype="str"),
        distance_m=survey.layout.distance_m[chosen],
    )
    what = "usable distributed measurement with a wall and a distance"
    return _known(survey, frame, ["wall", "distance_m"], what)


def _known(survey: Survey, frame: pd.DataFrame, columns: list[str], what: str) -> pd.DataFrame:
    if frame.dropna(subset=columns).empty:
        raise InputError(f"{survey.event} has no {what}.")
    return frame


def _event_columns(survey: Survey) -> dict[str, Any]:
    magnitude = survey.facts["magnitude"]
    return {
        "event": survey.event,
        "style": survey.facts["style"],
        "magnitude": np.nan if magnitude is None else magnitude,
    }


def _labelled(survey: Survey, chosen: Flags) -> pd.DataFrame:
    return survey.points.loc[chosen, ["id"]].assign(**_event_columns(survey))
