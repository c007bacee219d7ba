"""Earthquakes as the matcher sees them, indexed so that a row meets only a few."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, repeat
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.events.identifiers import (
    OF_MODELS,
    Identifier,
    folded,
    identifiers_by_event,
)
from rupturedb.catalog.events.names import Name, looks_like_key, parse_name, without_accents
from rupturedb.catalog.store.database import driver

# A clue that more events than this share tells nothing, and following it would be quadratic.
CROWD = 25
DAY_S = 86_400

Clue = tuple[object, ...]
T = TypeVar("T", bound=NamedTuple)


class Mention(NamedTuple):
    """What one row says that could identify its earthquake. A `key` settles it."""

    name: str
    year: int | None = None
    month: int | None = None
    day: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    magnitude: float | None = None
    region: str | None = None
    # UTC, as 2023-02-06T01:17:34.342Z.
    time: str | None = None
    key: str | None = None
    # From a seismic catalog, where two rows are never one earthquake.
    distinct: bool = False
    identifiers: tuple[Identifier, ...] = ()

    @property
    def is_model(self) -> bool:
        return any(agency == OF_MODELS for agency, _ in self.identifiers)


def tuples(kind: type[T], *columns: Iterable[object]) -> list[T]:
    """`map(kind, *columns)` for a named tuple, in a third of the time."""
    defaults = map(kind._field_defaults.get, kind._fields[len(columns) :])
    rows = zip(*columns, *map(repeat, defaults), strict=False)
    return list(map(tuple.__new__, repeat(kind), rows))


# The fields of a mention that are columns of a record.
MENTIONED = Mention._fields[: Mention._fields.index("key")]


class Sighting(NamedTuple):
    """A mention with its name taken apart, and its date as a count of days."""

    mention: Mention
    name: Name
    day: int | None
    # From the start of day 0.
    time_s: float | None


def sighting(mention: Mention) -> Sighting:
    name, year, month, day = mention[:4]
    time_s = seconds(mention.time) if mention.time else None
    parts = mention, parse_name(name, year), day_number(year, month, day), time_s
    return tuple.__new__(Sighting, parts)


def seconds(time: str) -> float | None:
    """A stored origin time as a number; None if another program has left no time there."""
    try:
        moment = datetime.fromisoformat(time)
    except ValueError:
        return None
    clock_s = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    return moment.toordinal() * DAY_S + clock_s


def day_number(year: int | None, month: int | None, day: int | None) -> int | None:
    # From the first of the month, which exists in a Julian February too.
    return date(year, month, 1).toordinal() + day - 1 if year and month and day else None


def region_name(region: str) -> str:
    """The narrowest part of a region: "California, USA" is california."""
    return without_accents(region).partition(",")[0].strip().lower()


class KnownEvent:
    """An event with everything that its records say of it; they may disagree."""

    __slots__ = ("basis", "days", "id", "identifiers", "key", "mentions", "names", "times_s")

    def __init__(self, event_id: int, key: str, first: Sighting, basis: str | None = None) -> None:
        self.id = event_id
        self.key = key
        # The `origin_basis` of the first mention.
        self.basis = basis
        self.mentions: list[Mention] = []
        self.names = [first.name]
        self.days: list[int] = []
        self.times_s: tuple[float, ...] = ()
        self.identifiers: tuple[Identifier, ...] = ()
        self.note(first.mention, first.day)

    def note(self, mention: Mention, day: int | None) -> None:
        if len(self.mentions) >= CROWD:
            return
        self.mentions.append(mention)
        self.identifiers += mention.identifiers
        if day is not None and day not in self.days:
            self.days.append(day)
        if mention.time and (time_s := seconds(mention.time)) is not None:
            self.times_s += (time_s,)
            if time_s // DAY_S not in self.days:
                self.days.append(int(time_s // DAY_S))

    def places(self) -> tuple[list[Mention], bool]:
        """The mentions with a real position; else the approximate one, and true."""
        placed = [each for each in self.mentions if each.latitude is not None]
        if self.basis != "approximate" or self.mentions[0].latitude is None:
            return placed, False
        return placed[1:] or placed, not placed[1:]

    def is_in(self, region: str | None) -> bool:
        regions = {region_name(each.region) for each in self.mentions if each.region}
        return region is not None and region_name(region) in regions

    @property
    def years(self) -> set[int]:
        years = {self.names[0].year, *(mention.year for mention in self.mentions)}
        return {year for year in years if year}


class EventIndex:
    """Finds the events that share an identifier, a name, part of a word, a day or a region."""

    def __init__(self) -> None:
        self._by_name: dict[str, list[KnownEvent]] = {}
        self._by_clue: defaultdict[Clue, list[KnownEvent]] = defaultdict(list)
        self._years: set[int | None] = set()
        # Within a day of an event.
        self._days: set[int] = set()
        self._by_identifier: dict[Identifier, KnownEvent] = {}
        # The events of a day that has too many, by their minute and by their size.
        self._busy_days: dict[int, dict[Clue, list[KnownEvent]]] = {}
        self.events: dict[int, KnownEvent] = {}

    def add_name(self, event: KnownEvent, name: Name, year: int | None, day: int | None) -> None:
        self._years.add(year)
        self._by_name.setdefault(name.letters, []).append(event)
        for clue in _name_clues(name, year, day) + _word_clues(name, year):
            self._by_clue[clue].append(event)

    def add_circumstances(self, event: KnownEvent) -> None:
        """Let a row find the event under a name that nobody has used for it."""
        clues: set[Clue] = {(day,) for day in event.days}
        self._days.update(day + step for day in event.days for step in (-1, 0, 1))
        for mention in event.mentions:
            if mention.region and mention.magnitude:
                clues.add((mention.year, region_name(mention.region), round(mention.magnitude)))
        for clue in clues:
            self._by_clue[clue].append(event)

    def add_identifiers(self, event: KnownEvent) -> None:
        for identifier in event.identifiers:
            self._by_identifier.setdefault(folded(identifier), event)

    def add_origin(self, event: KnownEvent, seen: Sighting) -> None:
        """Let other rows of a file find the event by its minute, or a slip model by its day."""
        for clue in _origin_clues(seen)[:1]:
            self._by_clue[clue].append(event)

    def identified(self, seen: Sighting) -> list[KnownEvent]:
        """The events that have one of the sighting's identifiers."""
        found = map(self._by_identifier.get, map(folded, seen.mention.identifiers))
        return list(filter(None, found))

    def of_like_origin(self, seen: Sighting) -> list[KnownEvent]:
        """The events that `add_origin` has put near the sighting."""
        groups = (self._by_clue.get(clue, ()) for clue in _origin_clues(seen))
        return [event for events in groups for event in events[:CROWD]]

    def around(self, seen: Sighting) -> list[KnownEvent]:
        """Every event that the sighting could be, and a few more. One may come twice."""
        found = self.namesakes(seen)
        if seen.day is None or seen.day in self._days:
            found += self._neighbours(seen)
        return found + self.identified(seen) if seen.mention.identifiers else found

    def namesakes(self, seen: Sighting) -> list[KnownEvent]:
        """Events whose names may be like the sighting's."""
        name = seen.name
        same = self._by_name.get(name.letters, [])
        found = same[:] if len(same) <= CROWD else []
        if name.year in self._years:
            # The same name in a crowd is still a doubt; a few letters of it are not.
            for clue in _name_clues(name, name.year, seen.day) if same else ():
                found += self._by_clue.get(clue, ())[:CROWD]
            for events in map(self._by_clue.get, _word_clues(name, name.year)):
                if events and len(events) <= CROWD:
                    found += events
        return found

    def _neighbours(self, seen: Sighting) -> Iterator[KnownEvent]:
        """Events within a day, or without a day those of the year, region and rough size."""
        mention = seen.mention
        if seen.day is not None:
            for day in (seen.day - 1, seen.day, seen.day + 1):
                if events := self._by_clue.get((day,)):
                    yield from events if len(events) <= CROWD else self._of_busy_day(day, seen)
        elif mention.region and mention.magnitude:
            for size in _sizes(mention.magnitude):
                clue = seen.name.year, region_name(mention.region), size
                if len(alike := self._by_clue.get(clue, ())) <= CROWD:
                    yield from alike

    def _of_busy_day(self, day: int, seen: Sighting) -> Iterator[KnownEvent]:
        if day not in self._busy_days:
            parts: dict[Clue, list[KnownEvent]] = defaultdict(list)
            self._busy_days[day] = parts
            for event in self._by_clue[day,]:
                clues: set[Clue] = {("minute", time_s // 60) for time_s in event.times_s}
                sizes = {round(each.magnitude) for each in event.mentions if each.magnitude}
                clues |= {(size, bool(event.times_s)) for size in sizes}
                for clue in clues:
                    parts[clue].append(event)
        wanted = [] if seen.time_s is None else _origin_clues(seen)
        for size in _sizes(seen.mention.magnitude) if seen.mention.magnitude else ():
            # If both have a time, the minute has found it.
            wanted += [(size, False), (size, True)] if seen.time_s is None else [(size, False)]
        for clue in wanted:
            if len(events := self._busy_days[day].get(clue, ())) <= CROWD:
                yield from events


def _sizes(magnitude: float) -> set[int]:
    return {round(magnitude - 0.2), round(magnitude + 0.2)}


def _origin_clues(seen: Sighting) -> list[Clue]:
    """The sighting's own first."""
    if seen.time_s is not None:
        return [("minute", seen.time_s // 60 + step) for step in (0, -1, 1)]
    return [("model", seen.day)] if seen.day and seen.mention.is_model else []


def _name_clues(name: Name, year: int | None, day: int | None) -> list[Clue]:
    return [(name.letters, year), (name.letters, day, "day")]


def _word_clues(name: Name, year: int | None) -> list[Clue]:
    clues: list[Clue] = []
    # One wrong letter leaves either the start or the end of a word as it was.
    for word in (len(name.words) > 1 and name.telling_words) or name.words:
        clues += (year, word[:3]), (year, word[-3:], "end")
    return clues


def may_have_twin(rows: Sequence[Sighting]) -> list[bool]:
    """Rule out, all at once, the rows that no other row is like. In a long file that is most.

    Names that are alike have the same ordinals, and the same first or last two letters.
    """
    days = np.array([seen.day or 0 for seen in rows], dtype=np.int64)
    years = np.array([seen.name.year or 0 for seen in rows], dtype=np.int64)
    names = [seen.name for seen in rows]
    stems = ["".join(name.words) for name in names]
    marks = _numbered([name.ordinals for name in names])
    possible = np.zeros(len(rows), dtype=bool)
    for part in (slice(2), slice(-2, None)):
        groups = (
            _numbered([stem[part] for stem in stems]) * (marks.max(initial=0) + 1) + marks
        ) * 10**7
        order = np.argsort(groups + days)
        close = np.diff((groups + days)[order]) <= 1
        possible[order[1:][close]] = possible[order[:-1][close]] = True
        possible |= np.isin(groups + years, (groups + years)[days == 0])
        possible |= np.isin(groups, groups[years == 0])
    # Of those, only the rows that `namesakes` could find.
    left = np.flatnonzero(possible).tolist()
    clues = [{names[at].letters, *_word_clues(names[at], names[at].year)} for at in left]
    shared = {clue for clue, count in Counter(chain.from_iterable(clues)).items() if count > 1}
    possible[left] = [not shared.isdisjoint(own) for own in clues]
    if any(seen.time_s or seen.mention.identifiers for seen in rows):
        # In a seismic catalog a name is a town, which tells no row from another.
        possible &= ~np.array([seen.mention.distinct and bool(seen.time_s) for seen in rows])
        possible |= _share_an_origin(rows)
    return list(possible.tolist())


def _numbered(values: Sequence[Hashable]) -> NDArray[np.int64]:
    """Equal values get equal numbers, each under the count of values."""
    numbers = {value: number for number, value in enumerate(set(values))}
    return np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


def _share_an_origin(rows: Sequence[Sighting]) -> Flags:
    """Slip models, and the rows that have another's identifier or, nearly, its time."""
    counts = Counter(folded(each) for seen in rows for each in seen.mention.identifiers)
    repeated = {each for each, count in counts.items() if count > 1 or each[0] == OF_MODELS}
    shares = np.zeros(len(rows), dtype=bool)
    if repeated:
        shares[:] = [not repeated.isdisjoint(map(folded, s.mention.identifiers)) for s in rows]
    # The rows of one agency are so many earthquakes, whatever their times.
    if len({seen.mention.identifiers and seen.mention.identifiers[0][0] for seen in rows}) > 1 or (
        not all(seen.mention.distinct for seen in rows)
    ):
        times_s = np.array([seen.time_s or np.nan for seen in rows])
        order = np.argsort(times_s)
        close = np.diff(times_s[order]) <= 60
        shares[order[1:][close]] = shares[order[:-1][close]] = True
    return shares


def events_by_key(connection: Connection) -> dict[str, tuple[int, str, int | None]]:
    """The id, key and year of each event, under its key and under any that a merge retired."""
    sqlite = driver(connection)
    query = "SELECT alias, e.id, key, year FROM event_alias JOIN event AS e ON e.id = event_id"
    retired = {row[0]: row[1:] for row in sqlite.execute(query) if looks_like_key(row[0])}
    return retired | {row[1]: row for row in sqlite.execute("SELECT id, key, year FROM event")}


def catalog_index(
    connection: Connection, years: Collection[int | None], wanted: Collection[Identifier] = ()
) -> EventIndex:
    """The events within a year of `years`, all if one is unknown, and those of `wanted`."""
    sqlite = driver(connection)
    index = EventIndex()
    if not years:
        return index
    near = {year + step for year in years if year for step in (-1, 0, 1)} | {None}
    identifiers = identifiers_by_event(connection)
    asked = set(map(folded, wanted)) if identifiers else set()
    named = {id_ for id_, own in identifiers.items() if not asked.isdisjoint(map(folded, own))}
    query = """SELECT id, key, origin_basis,
        name, year, month, day, latitude, longitude, NULL, region, time FROM event"""
    index.events = events = {
        event_id: KnownEvent(event_id, key, sighting(Mention(*described)), basis)
        for event_id, key, basis, *described in sqlite.execute(query)
        if None in years or described[1] in near or event_id in named
    }
    query = f"SELECT event_id, {', '.join(MENTIONED)} FROM record"
    for event_id, *described in sqlite.execute(query):
        if event_id in events:
            events[event_id].note(Mention(*described), day_number(*described[1:4]))
    for event_id, alias in sqlite.execute("SELECT event_id, alias FROM event_alias"):
        if event_id in events and not looks_like_key(alias):
            events[event_id].names.append(parse_name(alias, events[event_id].names[0].year))
    for event in events.values():
        event.identifiers = tuple(identifiers.get(event.id, ()))
        index.add_identifiers(event)
        index.add_circumstances(event)
        for name in event.names:
            for year in event.years or [None]:
                index.add_name(event, name, year, event.days[0] if event.days else None)
    return index
