"""Give each row its earthquake: link what is certain, and make an event of everything else."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import compress, islice, repeat
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import Connection

from rupturedb.catalog.events.comparison import Timing
from rupturedb.catalog.events.decisions import NEW, Decisions
from rupturedb.catalog.events.find import DATE_PARTS, event_rows
from rupturedb.catalog.events.identifiers import store_identifiers
from rupturedb.catalog.events.index import (
    CROWD,
    EventIndex,
    KnownEvent,
    Mention,
    Sighting,
    catalog_index,
    events_by_key,
    may_have_twin,
    sighting,
    tuples,
)
from rupturedb.catalog.events.matching import (
    CLEAR_MARGIN,
    Candidate,
    Evidence,
    candidates,
    doubt_about,
    may_be_one,
)
from rupturedb.catalog.events.names import KeyMaker, Likeness
from rupturedb.catalog.store.changes import ChangeWriter
from rupturedb.catalog.store.database import ROWS_AT_ONCE, Row, row_by_id, select_rows

_MOST_CANDIDATES = 5
_SEQUENCE = "another row of this source fits too, but they may be two earthquakes"


class Link(NamedTuple):
    """A row's event. It is "linked" to one that was there, or "new", or new and "doubtful"."""

    event_id: int
    key: str
    match: str
    candidates: tuple[str, ...] = ()
    why: str = ""

    @property
    def command(self) -> str:
        """For a doubtful event: the command that would join it to its likeliest candidate."""
        if not self.candidates:
            return ""
        return f'rupturedb merge {self.key} {self.candidates[0]} --reason "same earthquake"'

    @property
    def advice(self) -> str:
        """The doubt, and that command."""
        doubt = f"{self.key} may be {' or '.join(self.candidates)}: {self.why}."
        return f"{doubt} If so: {self.command}" if self.candidates else ""


def link_events(
    change: ChangeWriter, mentions: Sequence[Mention], decisions: Decisions | None = None
) -> list[Link]:
    """The event of each mention, all from one source.

    New events, their doubts and the mentions' identifiers are stored in the change.
    """
    linker = _Linker(change.connection, mentions)
    linker.link_to_catalog()
    linker.link_among_themselves()
    if decisions:
        linker.settle(change, decisions)
    links = linker.store_new_events(change)
    # Its sightings are much of a large import's memory.
    del linker
    identified = ((link, m) for link, m in zip(links, mentions, strict=True) if m.identifiers)
    store_identifiers(
        change, ((link.event_id, each) for link, m in identified for each in m.identifiers)
    )
    return links


def lookalikes(connection: Connection, mentions: Sequence[Mention]) -> list[list[Candidate]]:
    """For each mention, the events that it may be, whatever its own key."""
    seen = list(map(sighting, mentions))
    index = _index_for(connection, seen)
    return [candidates(each, index.around(each)) for each in seen]


def _index_for(connection: Connection, seen: Collection[Sighting]) -> EventIndex:
    identifiers = [identifier for each in seen for identifier in each.mention.identifiers]
    return catalog_index(connection, {each.name.year for each in seen}, identifiers)


class _Linker:
    """Rows go by their positions. A new event goes by the row that founds it."""

    def __init__(self, connection: Connection, mentions: Sequence[Mention]) -> None:
        self._connection = connection
        self._mentions = mentions
        self._by_key = events_by_key(connection)
        self._links: dict[int, Link] = {}
        self._founder_of: dict[int, int] = {}
        self._new_keys: dict[str, int] = {}
        # Each row's candidates, with why: keys in the catalog, or founding rows.
        self._doubts: dict[int, dict[str | int, str]] = {}
        # The founding rows that the user says are none of their candidates.
        self._kept_apart: set[int] = set()
        self._claims: defaultdict[int, list[Mention]] = defaultdict(list)
        self._seen = {
            row: sighting(mention)
            for row, mention in enumerate(mentions)
            if mention.key is None or not self._link_by_key(row, mention.key)
        }

    def link_to_catalog(self) -> None:
        index = _index_for(self._connection, self._seen.values())
        certain = []
        for row, seen in self._seen.items():
            if not (events := index.around(seen)) or row in self._doubts:
                continue
            if seen.mention.distinct:
                own = index.identified(seen)
                events = [e for e in events if e in own or not self._has_distinct_row(e)]
            if not (found := candidates(seen, events)):
                continue
            why = "its key is new, but it fits" if seen.mention.key else doubt_about(found)
            if why:
                self._doubts[row] = {each.event.key: each.doubt or why for each in found}
            else:
                certain.append((found[0].rank, row, found[0]))
        # The row that fits an event best has the first claim on it, wherever it is in the file.
        certain.sort()
        contested = self._contested([(row, best) for _, row, best in certain])
        for _, row, best in certain:
            event = best.event
            earlier = () if best.evidence == Evidence.IDENTIFIER else self._claims[event.id][:CROWD]
            fits = (may_be_one(self._mentions[row], other, in_catalog=True) for other in earlier)
            if row not in contested and all(fits):
                self._link(row, event.id, event.key)
            else:
                self._doubts[row] = {event.key: _SEQUENCE}

    def _contested(self, claims: list[tuple[int, Candidate]]) -> set[int]:
        """Rows that are surely different shocks, and fit one event about as well. Best first."""
        first: dict[int, tuple[int, Candidate]] = {}
        contested = set()
        for row, claim in claims:
            leader, best = first.setdefault(claim.event.id, (row, claim))
            one, other = self._mentions[leader], self._mentions[row]
            surely_two = (one.time and other.time) or (one.distinct and other.distinct)
            if row == leader or best.evidence >= Evidence.TIME or not surely_two:
                continue
            as_good = claim.strength == best.strength and claim.gap - best.gap < CLEAR_MARGIN
            if as_good and not may_be_one(one, other, in_catalog=True):
                contested |= {leader, row}
        return contested

    def link_among_themselves(self) -> None:
        rows = [row for row in self._seen if row not in self._links]
        rows = list(compress(rows, may_have_twin([self._seen[row] for row in rows])))
        # Short names first: Ismit and Izmit_Kocaeli meet only through Izmit.
        rows.sort(key=self._turn)
        index = EventIndex()
        for row in rows:
            seen = self._seen[row]
            twins = [] if seen.mention.key else _twins(index, seen)
            if twins and not doubt_about(twins) and _fits(seen, twins[0]):
                event = twins[0].event
                self._founder_of[row] = event.id
                event.note(seen.mention, seen.day)
                index.add_identifiers(event)
                if seen.name in event.names or len(event.names) >= CROWD:
                    continue
                event.names.append(seen.name)
            else:
                event = KnownEvent(row, "", seen)
                index.add_identifiers(event)
                index.add_origin(event, seen)
                if twins:
                    why, doubts = doubt_about(twins) or _SEQUENCE, self._doubts.setdefault(row, {})
                    doubts |= {twin.event.id: twin.doubt or why for twin in twins}
            index.add_name(event, seen.name, seen.name.year, seen.day)

    def settle(self, change: ChangeWriter, decisions: Decisions) -> None:
        """Follow the user's answers. Every row keeps the key that it has without them."""
        stated = {row: key for key, row in self._new_keys.items()}
        maker, keys = KeyMaker(self._by_key.keys() | self._new_keys.keys()), {}
        for row, seen in self._seen.items():
            if row not in self._links and row not in self._founder_of:
                keys[row] = stated.get(row) or maker.event_key(seen.mention.name, seen.name.year)
        self._new_keys = {key: row for row, key in keys.items()}
        joined: dict[int, str | int] = {}
        for row in sorted(keys.keys() & self._doubts.keys()):
            others = islice(self._doubts[row], _MOST_CANDIDATES)
            offered = {each if isinstance(each, str) else keys[each]: each for each in others}
            if (answer := decisions.about(keys[row], offered)) == NEW:
                self._kept_apart.add(row)
            elif answer:
                joined[row] = offered[answer]
                del self._doubts[row]

        def final(each: str | int) -> str | int:
            while isinstance(each, int) and each in joined:
                each = joined[each]
            return each

        for row, founder in {**self._founder_of, **joined}.items():
            self._founder_of.pop(row, None)
            if isinstance(event := final(founder), int):
                self._founder_of[row] = event
                continue
            self._doubts.pop(row, None)
            self._link(row, *self._by_key[event][:2])
            if row in stated:
                # Or the same file again would found the event that its row names.
                alias = {"event_id": self._links[row].event_id, "alias": stated[row]}
                change.insert("event_alias", [alias])
        for row, doubts in self._doubts.items():
            self._doubts[row] = {final(each): why for each, why in doubts.items()}

    def store_new_events(self, change: ChangeWriter) -> list[Link]:
        links, given = self._links, {row: key for key, row in self._new_keys.items()}
        founders = [row for row in self._seen if row not in links and row not in self._founder_of]
        keys = KeyMaker(self._by_key.keys() | self._new_keys.keys())
        first_id = change.next_id("event")
        for start in range(0, len(founders), ROWS_AT_ONCE):
            rows = founders[start : start + ROWS_AT_ONCE]
            ids = list(range(first_id + start, first_id + start + len(rows)))
            stated = zip(*[self._mentions[row] for row in rows], strict=True)
            events = dict(zip(Mention._fields[:6], map(list, stated), strict=False))
            events["year"] = [self._seen[row].name.year for row in rows]
            dated = zip(rows, events["name"], events["year"], strict=True)
            made = [given.get(row) or keys.event_key(name, year) for row, name, year in dated]
            links.update(zip(rows, tuples(Link, ids, made, repeat("new")), strict=True))
            change.insert_columns("event", {"id": ids, "key": made, **events})
        matches: list[Row] = []
        for row, doubts in self._doubts.items():
            if row not in self._founder_of:
                others = [self._candidate(each) for each in islice(doubts, _MOST_CANDIDATES)]
                named, whys = tuple(other.key for other in others), list(doubts.values())
                status = "distinct" if row in self._kept_apart else "open"
                if status == "open":
                    links[row] = Link(*links[row][:2], "doubtful", named, whys[0])
                doubt = {"event_id": links[row].event_id, "status": status}
                matches += [
                    doubt | {"candidate_id": other.event_id, "why": why}
                    for other, why in zip(others, whys, strict=False)
                ]
        change.insert("doubtful_match", matches)
        for row, founder in self._founder_of.items():
            links[row] = Link(*links[founder][:2], "linked")
        return [links[row] for row in range(len(self._mentions))]

    def _candidate(self, key_or_row: str | int) -> Link:
        if isinstance(key_or_row, str):
            return Link(self._by_key[key_or_row][0], key_or_row, "linked")
        return self._links[key_or_row]

    def _link_by_key(self, row: int, key: str) -> bool:
        """False if the row is to found an event: its key is new, or is of another year's."""
        if key not in self._by_key:
            if (founder := self._new_keys.setdefault(key, row)) != row:
                self._founder_of[row] = founder
            return founder != row
        event_id, key, event_year = self._by_key[key]
        year = self._mentions[row].year
        if year and event_year and abs(year - event_year) > 1:
            query = "SELECT 1 FROM record WHERE event_id = ? AND year = ?"
            if not select_rows(self._connection, query, event_id, year):
                self._doubts[row] = {key: "its `event` says so, but the year is another"}
                return False
        self._link(row, event_id, key)
        return True

    def _link(self, row: int, event_id: int, key: str) -> None:
        self._links[row] = Link(event_id, key, "linked")
        self._claims[event_id].append(self._mentions[row])

    def _turn(self, row: int) -> tuple[bool, bool, int]:
        seen = self._seen[row]
        return seen.mention.key is None, seen.day is None, len(seen.name.words)

    def _has_distinct_row(self, event: KnownEvent) -> bool:
        return any(mention.distinct for mention in self._claims.get(event.id, ()))


def _twins(index: EventIndex, seen: Sighting) -> list[Candidate]:
    """New events of its origin, or of like name and date. Others in one file are other events."""
    events = [] if seen.mention.distinct else index.namesakes(seen)
    if (day := seen.day) is not None:
        events = [each for each in events if not each.days or abs(each.days[0] - day) <= 1]
    if seen.time_s is not None or seen.mention.identifiers:
        events += index.identified(seen) + index.of_like_origin(seen)
    return [each for each in candidates(seen, events) if _is_twin(seen, each)]


def _is_twin(seen: Sighting, found: Candidate) -> bool:
    if found.evidence == Evidence.IDENTIFIER:
        return True
    if seen.mention.distinct:
        return not found.doubt and _fits(seen, found)
    if found.evidence == Evidence.TIME and not found.doubt:
        return True
    if seen.mention.is_model and found.event.mentions[0].is_model:
        return True
    dated = seen.name.year and found.event.years
    return found.fit.name >= Likeness.ALIKE and (found.fit.timing > Timing.NEAR or not dated)


def _fits(seen: Sighting, found: Candidate) -> bool:
    return found.evidence == Evidence.IDENTIFIER or all(
        may_be_one(seen.mention, other, in_catalog=False) for other in found.event.mentions
    )


# What an event takes from its first record; each group goes together.
_EVENT_FACTS = (("name",), DATE_PARTS, ("latitude", "longitude"))


def let_event_follow(change: ChangeWriter, old: Row, new: Row) -> Row:
    """Correct the event too, once none of its records says otherwise. Its key stays."""
    event = row_by_id(change.connection, "event", old["event_id"])
    records = event_rows(change.connection, "record", event["id"])
    # A located or an approximate position is the event's own.
    for columns in _EVENT_FACTS[:-1] if event["origin_basis"] else _EVENT_FACTS:
        fact = itemgetter(*columns)
        speaking = (record for record in records if record[columns[0]] is not None)
        if fact(event) == fact(old) and all(fact(record) == fact(new) for record in speaking):
            event |= {name: new[name] for name in columns}
    change.update("event", event["id"], event)
    return event
