"""The rules that say whether a row is certainly, perhaps or not a known earthquake."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from rupturedb.catalog.events.comparison import (
    Comparison,
    Timing,
    compare,
    distance_from_country_km,
    distance_km,
)
from rupturedb.catalog.events.identifiers import parting_agency
from rupturedb.catalog.events.index import DAY_S, KnownEvent, Mention, Sighting, sighting
from rupturedb.catalog.events.names import Likeness

_SAME_PLACE_KM = 30
# With equal origin times, or between slip models of one day.
_NEARBY_KM = 100
# Epicentres, and points on a long rupture, differ by up to this.
FAR_KM = 300
# Longer than any rupture.
_CONTINENTS_KM = 1500
# No part of a country, nor of its seas, is this far from all of its towns.
_ABROAD_KM = 3000
# Sources differ by 0.5 on one earthquake, and an aftershock is about 1.2 smaller.
USUAL_GAP = 0.5
WIDEST_GAP = 0.8
# One fits clearly better than another if its magnitude is nearer by this.
CLEAR_MARGIN = 0.3
_SAME_SIZE = 0.2
_SEVERAL = "it fits more than one earthquake"


class Evidence(IntEnum):
    """What a match rests on, weakest first."""

    NAME = 0
    PLACE = 1
    TIME = 2
    IDENTIFIER = 3


class Candidate(NamedTuple):
    """An event that a row may be. `doubt` is empty if nothing speaks against it."""

    event: KnownEvent
    fit: Comparison
    evidence: Evidence
    doubt: str

    @property
    def gap(self) -> float:
        return self.fit.magnitude_gap or 0

    @property
    def strength(self) -> tuple[int, int, int]:
        if self.evidence >= Evidence.TIME:
            # To the second, as two shocks may come within a minute.
            return self.evidence, (self.fit.time_gap_s or 0) < 3, 0
        return self.evidence, self.fit.name, self.fit.timing

    @property
    def rank(self) -> tuple[float, ...]:
        doubted = bool(self.doubt) and self.evidence < Evidence.TIME
        contrary = doubted and self.gap > USUAL_GAP
        return doubted, contrary, *(-each for each in self.strength), bool(self.doubt), self.gap


def candidates(seen: Sighting, events: Iterable[KnownEvent]) -> list[Candidate]:
    """The events that the sighting may be, likeliest first."""
    weighed = (weigh(seen, event, compare(seen, event)) for event in dict.fromkeys(events))
    return sorted(filter(None, weighed), key=lambda found: (found.rank, found.event.key))


def doubt_about(found: list[Candidate]) -> str:
    """Why the likeliest candidate is not certain; empty if it is."""
    best = found[0]
    return best.doubt or (_SEVERAL if any(_rivals(best, each) for each in found[1:]) else "")


def _rivals(best: Candidate, other: Candidate) -> bool:
    if not other.doubt and other.strength >= best.strength:
        return True
    if best.evidence >= Evidence.TIME:
        return False
    if best.evidence == Evidence.PLACE:
        # An earthquake of that day is better named, or as well named and nearer.
        if other.fit.name > best.fit.name:
            return not other.doubt
        nearer = other.fit.within(best.fit.distance_km or 0) and other.gap <= USUAL_GAP
        return nearer and other.fit.timing == Timing.SAME_DAY and _named(best) <= _named(other)
    if best.fit.name < Likeness.SAME and other.fit.name >= Likeness.RELATED:
        return best.fit.timing <= Timing.COMPATIBLE or other.gap <= best.gap
    # Another earthquake of that day has its size, so the name may be that of the sequence.
    sized = other.fit.magnitude_gap is not None and other.fit.timing == Timing.SAME_DAY
    return sized and round(best.gap - other.gap, 3) >= CLEAR_MARGIN


def _named(found: Candidate) -> bool:
    return found.fit.name >= Likeness.ALIKE


def may_be_one(first: Mention, second: Mention, *, in_catalog: bool) -> bool:
    """Whether two rows of one source can be one earthquake, and not two of a sequence."""
    if parting_agency(first.identifiers, second.identifiers):
        return False
    if first.time and second.time:
        fit = compare(sighting(first), KnownEvent(0, "", sighting(second)))
        # Two catalogs in one import may both list it.
        of_one_catalog = first.distinct and not (first.identifiers and second.identifiers)
        return bool(fit and fit.same_time) and not (of_one_catalog and second.distinct)
    if first.distinct and second.distinct:
        return False
    if first.magnitude is None or second.magnitude is None:
        return True
    several_estimates = first.name != second.name or (in_catalog and first.day and second.day)
    allowed = 0.3 if several_estimates else 0.1
    apart_km = distance_km(first, [second]) if first.day and first.day == second.day else None
    models = first.is_model and second.is_model
    if apart_km is not None and apart_km <= (_NEARBY_KM if models else 1):
        # Slip models start from one published hypocentre, and differ in moment.
        allowed = max(allowed, USUAL_GAP if models and apart_km <= 1 else _SAME_SIZE)
    return round(abs(first.magnitude - second.magnitude), 3) <= allowed


def weigh(seen: Sighting, event: KnownEvent, fit: Comparison | None) -> Candidate | None:
    """The verdict on one comparison; None if they are two earthquakes."""
    if fit is None:
        return None
    if fit.shares_identifier:
        return Candidate(event, fit, Evidence.IDENTIFIER, _doubt_despite_identifier(fit))
    evidence, doubt = Evidence.NAME, None
    if fit.beyond(_CONTINENTS_KM):
        doubt = _doubt_about_signs(seen.mention, event, fit)
    elif fit.same_time:
        evidence, doubt = Evidence.TIME, _doubt_despite_time(fit)
    elif fit.parting_agency or fit.name == Likeness.DISTINCT:
        return None
    elif fit.time_gap_s is not None:
        doubt = _doubt_about_clock(seen.mention, fit, fit.time_gap_s)
    elif fit.timing == Timing.SAME_DAY and _same_place_and_size(fit):
        evidence, doubt = Evidence.PLACE, ""
    elif fit.name >= Likeness.ALIKE:
        doubt = _doubt_despite_name(fit)
    else:
        doubt = _doubt_without_name(seen.mention, event, fit)
    return None if doubt is None else Candidate(event, fit, evidence, doubt)


def _same_place_and_size(fit: Comparison) -> bool:
    gap = fit.magnitude_gap
    return fit.within(_SAME_PLACE_KM) and gap is not None and gap <= _SAME_SIZE


def _doubt_despite_identifier(fit: Comparison) -> str:
    if fit.parting_agency:
        return f"one identifier is the same, but {fit.parting_agency} lists them as two"
    if fit.timing == Timing.APART:
        return "the identifier is the same, but the date is another"
    if fit.beyond(_CONTINENTS_KM):
        return f"the identifier is the same, but it is {fit.distance_km:.0f} km away"
    return ""


def _doubt_despite_time(fit: Comparison) -> str | None:
    named, gap = fit.name >= Likeness.ALIKE, fit.magnitude_gap or 0
    if fit.beyond(FAR_KM):
        return f"the name and time fit, but it is {fit.distance_km:.0f} km away" if named else None
    if fit.parting_agency:
        doubt = f"the time fits, but {fit.parting_agency} lists them as two"
        return doubt if gap <= USUAL_GAP else None
    if gap > WIDEST_GAP:
        return f"the time fits, but the magnitude differs by {gap:.1f}"
    if fit.name == Likeness.DISTINCT:
        return "the time fits, but the names are numbered differently"
    return "" if named or fit.within(_NEARBY_KM) else "the time fits, but the place is not certain"


def _doubt_about_clock(mention: Mention, fit: Comparison, gap_s: float) -> str | None:
    """Two origin times are two earthquakes, unless one looks rounded or local."""
    named = fit.name >= Likeness.ALIKE and not fit.beyond(FAR_KM)
    if (fit.magnitude_gap or 0) > CLEAR_MARGIN or not (named or _same_place_and_size(fit)):
        return None
    if gap_s <= (120 if mention.distinct else 3600):
        return f"the origin times differ by {gap_s / 60:.1f} minutes"
    half_hours = round(gap_s / 1800)
    if abs(gap_s - 1800 * half_hours) <= fit.time_tolerance_s and gap_s < DAY_S + 60:
        return f"the origin times differ by {half_hours / 2:g} h, so one may be local"
    return None


def _doubt_about_signs(mention: Mention, event: KnownEvent, fit: Comparison) -> str | None:
    """On another continent it is another earthquake, unless the coordinates are miswritten."""
    north, east = mention.latitude or 0, mention.longitude or 0
    if fit.name < Likeness.ALIKE or fit.timing <= Timing.NEAR:
        return None
    for latitude, longitude in ((north, -east), (-north, east), (-north, -east), (east, north)):
        mended = mention._replace(latitude=latitude, longitude=longitude)
        if (distance_km(mended, event.places()[0]) or 0) <= FAR_KM:
            return "the name and date fit, but its coordinates seem swapped or of the wrong sign"
    return None


def _doubt_despite_name(fit: Comparison) -> str | None:
    gap = fit.magnitude_gap or 0
    if fit.timing == Timing.NEAR:
        return "the name fits, but the date differs or is missing" if gap <= WIDEST_GAP else None
    if fit.beyond(FAR_KM):
        return f"the name and date fit, but it is {fit.distance_km:.0f} km away"
    allowed = USUAL_GAP if fit.name == Likeness.SAME else CLEAR_MARGIN
    return f"the name and date fit, but the magnitude differs by {gap:.1f}" if gap > allowed else ""


def _doubt_without_name(mention: Mention, event: KnownEvent, fit: Comparison) -> str | None:
    gap = fit.magnitude_gap or 0
    if fit.timing == Timing.NEAR or fit.beyond(FAR_KM):
        return None
    if fit.timing == Timing.NEXT_DAY and _same_place_and_size(fit):
        return "the place and size fit, a day apart"
    if fit.name == Likeness.RELATED:
        return "the date fits, and the name is similar" if gap <= WIDEST_GAP else None
    if fit.distance_km is None and (distance_from_country_km(mention, event) or 0) > _ABROAD_KM:
        return None
    if fit.timing >= Timing.NEXT_DAY:
        if fit.within(_NEARBY_KM) and not (mention.distinct and mention.time):
            doubt = "the date fits, but the place or the size differs a little"
            return doubt if gap <= WIDEST_GAP else None
        return "the date fits, under another name" if gap <= USUAL_GAP else None
    if fit.magnitude_gap is not None and gap <= 0.15 and event.is_in(mention.region):
        return "the year, region and size fit, under another name"
    return None
