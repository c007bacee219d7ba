"""Which origin of a seismic catalog each of our earthquakes is.

Such a catalog lists every earthquake above some size. So an origin that alone has an earthquake's
day and size, and is not far from it, is that earthquake; a row of an import would only be a doubt.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from rupturedb.catalog.events.comparison import Comparison, Timing, compare
from rupturedb.catalog.events.find import DATE_PARTS
from rupturedb.catalog.events.identifiers import Identifier
from rupturedb.catalog.events.index import EventIndex, KnownEvent, Sighting, day_number, sighting
from rupturedb.catalog.events.matching import (
    CLEAR_MARGIN,
    FAR_KM,
    USUAL_GAP,
    WIDEST_GAP,
    Candidate,
    Evidence,
    candidates,
    doubt_about,
    weigh,
)
from rupturedb.catalog.events.names import Likeness
from rupturedb.catalog.importing.records.rows import FileRow, by_column, row_mentions

# An approximate position, or an early epicentre, is out by up to this.
_REACH_KM = 200
_ROUNDING = 0.1
_SEVERAL = "several origins fit"


class Option(NamedTuple):
    """An origin beside one earthquake. `verdict` is what an import of it would say."""

    row: FileRow
    fit: Comparison
    verdict: Candidate | None
    # The row's, and those that the other files give the same origin.
    identifiers: tuple[Identifier, ...]

    @property
    def gap(self) -> float:
        return self.fit.magnitude_gap or 0

    @property
    def is_strong(self) -> bool:
        return self.verdict is not None and self.verdict.evidence >= Evidence.TIME


class Choice(NamedTuple):
    """An earthquake's options, likeliest first. Without a `doubt`, the first is its origin."""

    options: list[Option]
    doubt: str


def choose_origins(
    index: EventIndex,
    rows: Sequence[FileRow],
    sources: Mapping[int, Collection[int]],
    picked: Mapping[int, Option],
    sequences: Collection[int],
) -> dict[int, Choice]:
    """All by event id. `sources` tell two earthquakes apart, and `picked` are the user's word."""
    choices = {
        event_id: _choose(index.events[event_id], options)
        for event_id, options in _options(index, rows).items()
        if event_id not in sequences
    }
    choices |= {event_id: Choice([option], "") for event_id, option in picked.items()}
    owners = _settle_contests(index, choices, picked)
    # Of two shocks of one day, the one that is certain leaves the other its origin.
    for event_id, choice in choices.items():
        if not choice.doubt:
            continue
        own = set(sources.get(event_id, ()))
        rivals = [owners.get(id(each.row)) for each in choice.options]
        is_free = [not rival or own.isdisjoint(sources.get(rival, ())) for rival in rivals]
        free = [each for each, keep in zip(choice.options, is_free, strict=True) if keep]
        if free and not all(is_free) and free[0].gap <= choice.options[0].gap + _ROUNDING:
            choices[event_id] = _choose(index.events[event_id], free)
    _settle_contests(index, choices, picked)
    return choices


def row_sighting(row: FileRow) -> Sighting:
    """The row as the matcher sees it, whatever event it names."""
    return sighting(row_mentions([row])[0]._replace(key=None))


def _options(index: EventIndex, rows: Sequence[FileRow]) -> dict[int, list[Option]]:
    events = index.events.values()
    days = {day + step for event in events for day in event.days for step in (-1, 0, 1)}
    known = {text.lower() for event in events for _, text in event.identifiers}
    found: defaultdict[int, list[Option]] = defaultdict(list)
    for row, day in zip(rows, map(day_number, *by_column(rows, DATE_PARTS).values()), strict=True):
        if day not in days and not (
            known and any(text.lower() in known for _, text in row.identifiers)
        ):
            continue
        seen = row_sighting(row)
        for event in dict.fromkeys(index.around(seen)):
            if fit := compare(seen, event):
                option = Option(row, fit, weigh(seen, event, fit), row.identifiers)
                if option.is_strong or _is_plausible(fit):
                    _add(found[event.id], option)
    return found


def _is_plausible(fit: Comparison) -> bool:
    sized = (fit.magnitude_gap or 0) <= WIDEST_GAP
    return fit.timing >= Timing.NEXT_DAY and sized and not fit.beyond(FAR_KM)


def _add(options: list[Option], new: Option) -> None:
    """An origin that an earlier file has too is that one, with a further identifier."""
    for position, old in enumerate(options):
        if old.row.origin is new.row.origin:
            continue
        earlier = KnownEvent(0, "", row_sighting(old.row))
        same = candidates(row_sighting(new.row), [earlier])
        if same and same[0].evidence >= Evidence.TIME and not same[0].doubt:
            identifiers = tuple(dict.fromkeys((*old.identifiers, *new.identifiers)))
            evidence = new if new.is_strong and not old.is_strong else old
            options[position] = Option(old.row, evidence.fit, evidence.verdict, identifiers)
            return
    options.append(new)


def _choose(event: KnownEvent, options: list[Option]) -> Choice:
    if strong := [(each.verdict, each) for each in options if each.verdict and each.is_strong]:
        strong.sort(key=lambda pair: pair[0].rank)
        verdicts = [verdict for verdict, _ in strong]
        doubt = doubt_about(verdicts) and (verdicts[0].doubt or _SEVERAL)
        return Choice([each for _, each in strong], doubt)
    options = sorted(
        options, key=lambda each: (-each.fit.timing, each.gap, -each.row.values.get("magnitude", 0))
    )
    best, *others = options
    rivals = (each for each in others if each.fit.timing == best.fit.timing)
    if any(round(each.gap - best.gap, 3) < CLEAR_MARGIN for each in rivals):
        return Choice(options, _SEVERAL)
    return Choice(options, _doubt(event, best))


def _doubt(event: KnownEvent, option: Option) -> str:
    fit = option.fit
    if fit.parting_agency:
        return f"it has another identifier of {fit.parting_agency}"
    if fit.time_gap_s is not None:
        return f"its origin time differs by {fit.time_gap_s / 60:.1f} minutes"
    if fit.timing < Timing.SAME_DAY:
        return "the dates differ by a day, in local time too"
    if fit.magnitude_gap is None:
        return "there is no magnitude to compare"
    if fit.magnitude_gap > USUAL_GAP:
        return f"the magnitude differs by {fit.magnitude_gap:.2f}"
    if fit.beyond(_REACH_KM):
        return f"it is {fit.distance_km:.0f} km away"
    if fit.distance_km is None:
        placed = fit.name >= Likeness.ALIKE or event.is_in(option.row.values.get("region"))
        if not placed or fit.magnitude_gap > CLEAR_MARGIN:
            return "it has no position to compare"
    return ""


def _settle_contests(
    index: EventIndex, choices: dict[int, Choice], picked: Collection[int]
) -> dict[int, int]:
    """An origin is one earthquake's. Returns that event's id, by the `id` of the origin's row."""
    claims: defaultdict[int, list[int]] = defaultdict(list)
    for event_id, choice in choices.items():
        if not choice.doubt:
            claims[id(choice.options[0].row)].append(event_id)
    owners = {}
    for origin, event_ids in claims.items():
        claimed = {event_id: choices[event_id].options[0] for event_id in event_ids}
        event_ids.sort(key=lambda each: (not claimed[each].is_strong, claimed[each].gap))
        if chosen := [each for each in event_ids if each in picked]:
            owners[origin] = chosen[0]
        elif len(event_ids) == 1 or _outweighs(*(claimed[each] for each in event_ids[:2])):
            owners[origin] = event_ids[0]
        for event_id in event_ids:
            if event_id != owners.get(origin):
                other = index.events[next(each for each in event_ids if each != event_id)]
                doubt = f"the origin fits {other.key} too"
                choices[event_id] = choices[event_id]._replace(doubt=doubt)
    return owners


def _outweighs(first: Option, second: Option) -> bool:
    if first.is_strong:
        return not second.is_strong or first.fit.shares_identifier > second.fit.shares_identifier
    return round(second.gap - first.gap, 3) >= CLEAR_MARGIN
