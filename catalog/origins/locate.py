"""Give the catalog's earthquakes their origin times, hypocentres and identifiers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import NamedTuple
from urllib.parse import urlsplit

import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.events.comparison import compare
from rupturedb.catalog.events.find import event_rows, find_event, iso_date
from rupturedb.catalog.events.identifiers import OF_MODELS, folded, store_identifiers
from rupturedb.catalog.events.index import EventIndex, KnownEvent, catalog_index
from rupturedb.catalog.importing.files import read_record_files
from rupturedb.catalog.importing.records.rows import FileRow, by_column
from rupturedb.catalog.importing.request import no_progress
from rupturedb.catalog.origins.choosing import Choice, Option, choose_origins, row_sighting
from rupturedb.catalog.reading.options import DateOrder, DecimalMark, ReadOptions
from rupturedb.catalog.reading.table import Progress
from rupturedb.catalog.store.changes import ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import Catalog, driver, reading
from rupturedb.catalog.store.query import query_view

_ORIGIN = ("time", "latitude", "longitude", "hypocenter_depth_km")
_NEEDED = frozenset(("year", "month", "day", "latitude", "longitude"))
_STATUSES = ("located", "located before", "doubtful", "not found")
_MOST_LISTED = 5


class _Line(NamedTuple):
    event: str
    date: str | None
    magnitude: float | None
    status: str
    why: str
    origin: str | None = None
    place: str | None = None
    origin_magnitude: float | None = None
    distance_km: float | None = None
    time: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    hypocenter_depth_km: float | None = None


@dataclass(frozen=True)
class LocateResult:
    """What `locate_events` did. `change_id` is None after a dry run, or if nothing differed."""

    change_id: int | None
    summary: str
    # Earthquakes by status: located, located before, doubtful, not found.
    counts: dict[str, int]
    # A row for each earthquake, or for each candidate of a doubtful one: event, date, magnitude,
    # status, why; and of the origin: origin, place, origin_magnitude, distance_km, time, latitude,
    # longitude, hypocenter_depth_km.
    rows: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        return notebook_html(self.summary, *self.warnings, self.rows)


def locate_events(
    catalog: Catalog,
    paths: str | Path | Iterable[str | Path] = (),
    *,
    online: bool = False,
    service: str | None = None,
    where: str | None = None,
    picks: Mapping[str, str] | None = None,
    timeout_s: float = 30,
    mapping: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    century: int | None = None,
    reason: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> LocateResult:
    """Give earthquakes their origin time, hypocentre and identifiers, as one change.

    It adds no record and no earthquake. Where several origins fit, they are listed and none is
    taken. An earthquake that is located already keeps its origin, and gains only identifiers.

    Args:
        catalog: an open catalog.
        paths: catalogs of origins, in any format that `import_files` reads. Where two have an
            origin, the first speaks.
        online: ask an FDSN event service instead, once for each earthquake that is not located.
        service: its address; by default that of the USGS.
        where: a SQL condition on the view `events`; by default all earthquakes.
        picks: the `origin` that you choose for an earthquake, by its key or name. It also
            replaces a located one.
        timeout_s: how long to wait for one reply, in seconds.
        mapping, sheet, encoding, separator, decimal, date_order, century: how to read the
            files, as for `import_files`.
        reason: for the log; by default the files' names.
        dry_run: report everything, and change nothing.
        progress: called with the questions that the service has answered, and their number.

    >>> from pathlib import Path
    >>> from rupturedb.catalog import add_record, create_catalog
    >>> catalog = create_catalog(empty=True)
    >>> known = {"name": "Simulated", "date": "2021-03-04", "Mw": 7.0, "lat": 10, "lon": 20}
    >>> _ = add_record(catalog, known, reason="a trial")
    >>> _ = Path("origins.csv").write_text("time,lat,lon,Mw\\n2021-03-04T05:06:07Z,10.2,20.1,7.1")
    >>> locate_events(catalog, "origins.csv").rows[["status", "time"]].values.tolist()
    [['located', '2021-03-04T05:06:07.000Z']]
    """
    files = [paths] if isinstance(paths, str | Path) else list(paths)
    if service and not online:
        raise InputError("--service names the service that --online asks. Add --online.")
    if bool(files) == online:
        raise InputError("Name files of origins, or ask a service with --online; one of the two.")
    if not 0 < timeout_s <= 3600:
        raise InputError(f"--timeout is in seconds, above 0 and up to 3600, not {timeout_s:g}.")
    host = None
    if online:
        from rupturedb.catalog.origins.service import USGS, fetch_origins, query_address

        address = query_address(service or USGS)
        host = urlsplit(address).hostname
        # Before the change, so that a slow service does not keep the catalog locked.
        with reading(catalog) as connection:
            asked = _Locator(connection, where, picks or {}).worth_asking()
        rows, warnings = fetch_origins(address, asked, timeout_s, progress or no_progress)
    else:
        options = ReadOptions(sheet, encoding, separator, decimal, date_order, century)
        rows, warnings = read_record_files(files, options, mapping, skip_bad_rows=True)
    needed = zip(*by_column(rows, _NEEDED).values(), strict=True)
    origins = [row for row, values in zip(rows, needed, strict=True) if None not in values]
    if lacking := len(rows) - len(origins):
        if not origins:
            raise InputError("No row has both a day and an epicentre, so none is an origin.")
        warnings.append(f"Not used, without a day or an epicentre: {count_of(lacking, 'row')}.")
    named = host or ", ".join(Path(each).name for each in files[:_MOST_LISTED])
    with changing(catalog, "locate", reason or named, dry_run=dry_run) as change:
        lines = list(_Locator(change.connection, where, picks or {}).run(change, origins, host))
        statuses = list({line.event: line.status for line in lines}.values())
        counts = {status: statuses.count(status) for status in _STATUSES}
        summary = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
        if gained := change.counts["event_identifier", "added"]:
            summary += f"; {count_of(gained, 'identifier')} added"
        result = conclude(change, f"earthquakes: {summary or 'none'}", dry_run=dry_run)
    lines.sort(key=lambda line: (_STATUSES.index(line.status), line.date or "", line.event))
    table = pd.DataFrame(lines, columns=_Line._fields)
    return LocateResult(result.change_id, result.summary, counts, table, tuple(warnings))


class _Locator:
    def __init__(self, connection: Connection, where: str | None, picks: Mapping[str, str]) -> None:
        self._sqlite = driver(connection)
        self._index: EventIndex = catalog_index(connection, {None})
        events = self._index.events
        ids = query_view(connection, "events", where, ["id"])["id"].tolist() if where else events
        self._picks = {find_event(connection, name)["id"]: text for name, text in picks.items()}
        self._wanted = [events[id_] for id_ in dict.fromkeys([*ids, *self._picks])]
        wholes = self._sqlite.execute("SELECT part_of_id FROM event WHERE part_of_id NOT NULL")
        self._sequences = {event_id for (event_id,) in wholes}

    def worth_asking(self) -> list[KnownEvent]:
        return [
            event
            for event in self._wanted
            if event.days and (event.id in self._picks or not self._is_closed(event))
        ]

    def _is_closed(self, event: KnownEvent) -> bool:
        return event.basis == "located" or event.id in self._sequences

    def run(
        self, change: ChangeWriter, rows: Sequence[FileRow], host: str | None
    ) -> Iterator[_Line]:
        sources = defaultdict(set)
        for event_id, source_id in self._sqlite.execute("SELECT event_id, source_id FROM record"):
            sources[event_id].add(source_id)
        picked = self._picked(change, rows)
        choices = choose_origins(self._index, rows, sources, picked, self._sequences)
        gained = []
        for event in self._wanted:
            choice = choices.get(event.id, Choice([], self._why_none(event)))
            if not choice.doubt:
                gained += [(event.id, each) for each in choice.options[0].identifiers]
            is_new = event.basis != "located" or event.id in picked
            if is_new and not choice.doubt:
                _store(change, event, choice.options[0].row, host)
                yield _line(event, "located", "", choice.options[0])
            elif not is_new:
                yield _line(event, "located before", "", None)
            elif choice.options:
                for option in choice.options[:_MOST_LISTED]:
                    yield _line(event, "doubtful", choice.doubt, option)
            else:
                yield _line(event, "not found", choice.doubt, None)
        store_identifiers(change, gained)

    def _why_none(self, event: KnownEvent) -> str:
        if event.id in self._sequences:
            return "a sequence has no one origin"
        return "no origin has its day, place and size" if event.days else "its day is not known"

    def _picked(self, change: ChangeWriter, rows: Sequence[FileRow]) -> dict[int, Option]:
        """The user's choices, by event id."""
        wanted = {text.strip().lower() for text in self._picks.values()}
        by_label: dict[str, FileRow] = {}
        for row in rows if wanted else ():
            for label in wanted.intersection(each.lower() for each in _labels(row)):
                by_label.setdefault(label, row)
        picked: dict[int, Option] = {}
        for event_id, text in self._picks.items():
            event = self._index.events[event_id]
            if (origin := by_label.get(text.strip().lower())) is None:
                raise InputError(f"--pick: there is no origin {text!r}. Copy one from the list.")
            seen = row_sighting(origin)
            # Two earthquakes that are both picked may be changing places.
            others = [
                each.id for each in self._index.identified(seen) if each.id not in self._picks
            ]
            others += [id_ for id_, option in picked.items() if option.row is origin]
            if others:
                key = self._index.events[others[0]].key
                raise InputError(
                    f"--pick: {text} is the origin of {key}. If they are one earthquake, run "
                    f"`rupturedb merge {key} {event.key}`."
                )
            if (fit := compare(seen, event)) is None:
                raise InputError(f"--pick: {text} is of another date than {event.key}.")
            picked[event_id] = Option(origin, fit, None, origin.identifiers)
            _forget_another_origin(change, event, picked[event_id])
        return picked


def _forget_another_origin(change: ChangeWriter, event: KnownEvent, picked: Option) -> None:
    fit = picked.fit
    if fit.parting_agency or (event.basis == "located" and not fit.same_time):
        kept = set(map(folded, picked.identifiers))
        stale = [
            row["id"]
            for row in event_rows(change.connection, "event_identifier", event.id)
            if row["agency"] != OF_MODELS and folded((row["agency"], row["identifier"])) not in kept
        ]
        change.delete("event_identifier", stale)


def _labels(row: FileRow) -> list[str]:
    """What a user may call an origin; the first is shown."""
    labels = (*(text for _, text in row.identifiers), row.row_key, row.values.get("time"))
    return [*filter(None, labels), f"{Path(row.origin.path).name}:{row.number}"]


def _store(change: ChangeWriter, event: KnownEvent, row: FileRow, host: str | None) -> None:
    # By agency where there is one, so that two people's downloads give equal catalogs.
    source = row.identifiers[0].agency if row.identifiers else host or Path(row.origin.path).name
    origin = {name: row.values.get(name) for name in _ORIGIN}
    change.update("event", event.id, origin | {"origin_basis": "located", "origin_source": source})


def _line(event: KnownEvent, status: str, why: str, option: Option | None) -> _Line:
    sizes = [each.magnitude for each in event.mentions if each.magnitude is not None]
    date, size = iso_date(event.mentions[0]._asdict()), median(sizes) if sizes else None
    if option is None:
        return _Line(event.key, date, size, status, why)
    values, distance_km = option.row.values, option.fit.distance_km
    return _Line(
        *(event.key, date, size, status, why, _labels(option.row)[0]),
        values["name"],
        values.get("magnitude"),
        None if distance_km is None else round(distance_km, 1),
        *map(values.get, _ORIGIN),
    )
