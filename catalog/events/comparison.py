"""How a row and a known earthquake compare: in identifier, time, date, place, size and name."""

import math
import re
from collections.abc import Iterable
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rupturedb.catalog.events.identifiers import folded, parting_agency
from rupturedb.catalog.events.index import DAY_S, KnownEvent, Mention, Sighting, day_number
from rupturedb.catalog.events.names import UNNAMED, Likeness, likeness

# Julian dates and slips of the pen put a source out by up to this.
_NEAR_DAYS = 31
# Agencies' origin times differ by up to this; a time in whole minutes, by up to a minute.
_SAME_TIME_S = 20
# Civil time runs from this far behind the sun to this far ahead, as in western China.
_CIVIL_HOURS = (-1.5, 3.0)
# Beyond this longitude, the date may be that of either side of the date line.
_DATE_LINE_DEG = 168
_EARTH_RADIUS_KM = 6371


class Timing(IntEnum):
    APART = 0
    # Weeks or a year apart, day and month swapped, or no date at all.
    NEAR = 1
    # They agree as far as they go, but one has no day.
    COMPATIBLE = 2
    # Perhaps local time and UTC.
    NEXT_DAY = 3
    # Also where an origin time shows that one date is the local one.
    SAME_DAY = 4


class Comparison(NamedTuple):
    """A row beside an event. A gap is the least to any of its records; None if one is unknown."""

    name: Likeness
    timing: Timing
    magnitude_gap: float | None
    distance_km: float | None
    # The event has only an approximate position, which can rule a row out but never link it.
    is_approximate: bool
    time_gap_s: float | None
    time_tolerance_s: float
    shares_identifier: bool
    parting_agency: str | None

    @property
    def same_time(self) -> bool:
        return self.time_gap_s is not None and self.time_gap_s <= self.time_tolerance_s

    def within(self, distance_km: float) -> bool:
        """Whether real positions are known, and are this close."""
        known = None if self.is_approximate else self.distance_km
        return known is not None and known <= distance_km

    def beyond(self, distance_km: float) -> bool:
        """Whether positions of any kind are known, and are farther apart than this."""
        return self.distance_km is not None and self.distance_km > distance_km


def compare(seen: Sighting, event: KnownEvent) -> Comparison | None:
    """None if their dates are far apart, and no identifier joins them."""
    mention, when = seen.mention, timing(seen, event)
    own = mention.identifiers
    shared = bool(own) and not set(map(folded, own)).isdisjoint(map(folded, event.identifiers))
    if when == Timing.APART and not shared:
        return None
    gaps = [
        round(abs(mention.magnitude - other.magnitude), 3)
        for other in event.mentions
        if mention.magnitude is not None and other.magnitude is not None
    ]
    time_gap_s, tolerance_s = None, _SAME_TIME_S
    if (time_s := seen.time_s) is not None and event.times_s:
        nearest_s = min(event.times_s, key=lambda each: abs(each - time_s))
        time_gap_s = abs(nearest_s - time_s)
        tolerance_s = _SAME_TIME_S if nearest_s % 60 and time_s % 60 else 60
    places, is_approximate = event.places()
    return Comparison(
        _name_likeness(seen, event, when),
        when,
        min(gaps, default=None),
        distance_km(mention, places),
        is_approximate,
        time_gap_s,
        tolerance_s,
        shared,
        parting_agency(own, event.identifiers),
    )


def _name_likeness(seen: Sighting, event: KnownEvent, when: Timing) -> Likeness:
    likenesses = [likeness(seen.name, known) for known in event.names]
    if max(likenesses) < Likeness.ALIKE and Likeness.DISTINCT in likenesses:
        return Likeness.DISTINCT
    # A record's own name, such as "Anatolia", counts only together with its day.
    name = seen.mention.name
    if when == Timing.SAME_DAY and any(UNNAMED != name == m.name for m in event.mentions):
        return Likeness.SAME
    return max(likenesses)


def timing(seen: Sighting, event: KnownEvent) -> Timing:
    """How well the sighting's date agrees with any of the event's."""
    year, month = seen.name.year, seen.mention.month
    if seen.day is not None and event.days:
        gap = min([abs(seen.day - day) for day in event.days])
        if gap <= 1:
            return Timing.NEXT_DAY if gap and not _is_local_date(seen, event) else Timing.SAME_DAY
        day = seen.mention.day or 0
        swapped = day <= 12 and day_number(year, day, month) in event.days
        return Timing.NEAR if gap <= _NEAR_DAYS or swapped else Timing.APART
    years = event.years
    if not (year and years):
        return Timing.NEAR
    if year not in years:
        return Timing.NEAR if year - 1 in years or year + 1 in years else Timing.APART
    gap = min((abs(month - m.month) for m in event.mentions if m.month and month), default=0)
    return (Timing.COMPATIBLE, Timing.NEAR, Timing.APART)[min(gap, 2)]


def _is_local_date(seen: Sighting, event: KnownEvent) -> bool:
    """Whether the origin time of one falls on the other's date, in UTC or at the epicentre."""
    longitudes = (each.longitude for each in (seen.mention, *event.mentions))
    longitude = next((each for each in longitudes if each is not None), None)
    if seen.time_s is not None:
        return not _days_of(seen.time_s, longitude).isdisjoint(event.days)
    return any(seen.day in _days_of(time_s, longitude) for time_s in event.times_s)


def _days_of(time_s: float, longitude: float | None) -> set[int]:
    hours = [0.0]
    if longitude is not None:
        hours += [longitude / 15 + civil for civil in _CIVIL_HOURS]
        if abs(longitude) > _DATE_LINE_DEG:
            hours += [each - math.copysign(24, longitude) for each in hours[1:]]
    return {int((time_s + 3600 * each) // DAY_S) for each in hours}


def distance_km(mention: Mention, others: Iterable[Mention]) -> float | None:
    """To the nearest of the others, on a sphere; None if positions are lacking."""
    if mention.latitude is None or mention.longitude is None:
        return None
    here = _unit_vector(mention.latitude, mention.longitude)
    chords = [
        math.dist(here, _unit_vector(other.latitude, other.longitude))
        for other in others
        if other.latitude is not None and other.longitude is not None
    ]
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1, min(chords) / 2)) if chords else None


def distance_from_country_km(mention: Mention, event: KnownEvent) -> float | None:
    """Between the two, where one that has no position is placed by the country that it names."""
    there = event.places()[0] or [town for each in event.mentions for town in _towns(each.region)]
    here = _towns(mention.region) if mention.latitude is None else [mention]
    gaps_km = (distance_km(each, there) for each in here)
    return min((gap for gap in gaps_km if gap is not None), default=None)


def _towns(region: str | None) -> list[Mention]:
    country = re.split("[,(]", region or "")[-1].strip(" )")
    # It is a state of the USA as often.
    places = _countries().get(country, ()) if country not in ("", "Georgia") else ()
    return [Mention("", latitude=north, longitude=east) for north, east in places]


@cache
def _countries() -> dict[str, list[list[int]]]:
    import tomllib

    return tomllib.loads(Path(__file__).with_name("countries.toml").read_text(encoding="utf-8"))


def _unit_vector(latitude: float, longitude: float) -> tuple[float, float, float]:
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
