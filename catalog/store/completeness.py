"""The two-pass completeness screen of Moss et al. (2022), section 4.2.4.

A reverse rupture is incomplete when its MD is small beside the AD expected of its magnitude.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.store.database import Catalog, driver, insert_values, reading, writing
from rupturedb.catalog.store.query import VIEW_ORDERS, select_frame
from rupturedb.catalog.store.speakers import is_mw, one_per_event

# With fewer, a 10th percentile of MD/AD means nothing.
LEAST_EVENTS = 10

_POPULATION = (
    "style IN ('reverse', 'reverse-oblique') "
    "AND coalesce(component, 'unspecified') IN ('vertical', 'unspecified') "
    "AND coalesce(ad_m, md_m) IS NOT NULL"
)
_FLAGGED = "completeness_curator IS NOT NULL"
_LABELS = ["id", "event", "name", "source", "magnitude", "ad_m", "md_m"]
_VERDICTS = ["chosen", "first_ratio", "ratio", "first_pass", "completeness", "basis", "published"]
_FLAG_COLUMNS = "record_id, first_pass, completeness, ratio"
_SCREENED_VIEWS = ("builtin_records", "records", "builtin_events", "events")
_MOST_REMEMBERED = 1000
_ACTIVE = "rupturedb.screen"


@dataclass(frozen=True)
class ScreenPass:
    """The fit of log AD on M that one pass measures against, and the events that it flagged."""

    n: int
    intercept: float
    slope: float
    sigma: float
    n_incomplete: int


@dataclass(frozen=True, eq=False, repr=False)
class Screen:
    """The screen's verdicts, one row a record; no rows or passes if there are too few events.

    The verdict belongs to the earthquake: its `chosen` record is judged, and its other records
    follow. `ratio` is MD / AD(-1 sigma) in the second pass, and `basis` says whether the screen
    or a curator decided.
    """

    verdicts: pd.DataFrame
    # The 10th percentile of MD/AD, to one decimal.
    threshold: float | None = None
    passes: tuple[ScreenPass, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        flags = self.verdicts.drop_duplicates("event")["completeness"].tolist()
        return f"Screen({flags.count('complete')} complete, {flags.count('incomplete')} incomplete)"

    def _repr_html_(self) -> str:
        return notebook_html(self.verdicts, *self.warnings)


def run_screen(connection: Connection) -> Screen:
    """The screen, with the names that a reader needs."""
    screen = _judge(connection)
    if not screen.passes:
        return screen
    columns = ["id", "event", "name", "source", "completeness_published"]
    labels = select_frame(connection, "records", columns, _POPULATION, VIEW_ORDERS["records"])
    verdicts = labels.merge(screen.verdicts.drop(columns=["event", "source"]), on="id")
    verdicts = verdicts.rename(columns={"completeness_published": "published"})
    verdicts = verdicts[[*_LABELS, *_VERDICTS]].sort_values(
        ["ratio", "event", "chosen"], ascending=False, ignore_index=True
    )
    return replace(screen, verdicts=verdicts, warnings=_disagreements(connection))


def _records(connection: Connection, where: str) -> pd.DataFrame:
    """From the table, and with events by their ids: after every change, the view is too slow."""
    columns = ["id", "event_id", "source_id", "magnitude", "magnitude_type", "ad_m", "md_m"]
    columns += ["use", "preferred", "completeness_curator"]
    records = select_frame(connection, "record", columns, where, "year, month, day, id")
    keys = dict(driver(connection).execute("SELECT id, key FROM source"))
    records = records.astype(dict.fromkeys(columns[:3], "int64"))
    return records.assign(source=records["source_id"].map(keys)).rename(
        columns={"event_id": "event", "completeness_curator": "curator"}
    )


@lru_cache(maxsize=4)
def _judged_on(_rows: tuple[object, ...]) -> list[Screen]:
    """A place for the screen of these rows, for `_judge` to fill."""
    return []


def _judge(connection: Connection) -> Screen:
    """A report asks a dozen times, and reading the rows is far quicker than judging them."""
    sqlite = driver(connection)
    query = f"SELECT * FROM record WHERE ({_POPULATION}) OR {_FLAGGED} LIMIT {_MOST_REMEMBERED}"
    records = sqlite.execute(query).fetchall()
    if len(records) == _MOST_REMEMBERED:
        return _judge_anew(connection)
    found = _judged_on((*records, *sqlite.execute("SELECT * FROM source")))
    if not found:
        found.append(_judge_anew(connection))
    return replace(found[0], verdicts=found[0].verdicts.copy())


def _judge_anew(connection: Connection) -> Screen:
    records = _records(connection, _POPULATION)
    measured = records[is_mw(records) & records["magnitude"].notna()]

    def speakers(rows: pd.DataFrame, column: str) -> pd.DataFrame:
        # A record that is not for use speaks only for an event that has no other.
        used = rows["use"] == "yes"
        if not used.all():
            rows = rows[used | ~rows["event"].isin(rows.loc[used, "event"])]
        return rows[one_per_event(connection, rows, ["magnitude", column])]

    with_ad = measured[(measured["ad_m"] > 0) & (measured["use"] == "yes")]
    paired = speakers(with_ad[with_ad["md_m"] > 0], "ad_m")
    if len(paired) < LEAST_EVENTS:
        return _no_screen(
            f"needs {LEAST_EVENTS} reverse events with AD and MD, and has {len(paired)}"
        )
    threshold = round(float(np.percentile(paired["md_m"] / paired["ad_m"], 10)), 1)
    judged = speakers(measured[measured["md_m"] > 0], "md_m").set_index("event")
    # The flag may be on any record of the earthquake, even one without a displacement.
    flagged = _records(connection, _FLAGGED)
    any_flag = speakers(flagged, "md_m").set_index("event")["curator"]
    curator = judged["curator"].fillna(any_flag.reindex(judged.index))

    passes, ratios, flags = [], [], []
    for _ in range(2):
        line = _ad_line(speakers(with_ad, "ad_m"))
        if line is None:
            return _no_screen("has too few complete ruptures, or magnitudes, to fit AD")
        n, intercept, slope, sigma = line
        ratio = judged["md_m"] / 10 ** (intercept + slope * judged["magnitude"] - sigma)
        flag = curator.fillna((ratio < threshold).map({True: "incomplete", False: "complete"}))
        passes.append(ScreenPass(n, intercept, slope, sigma, int((flag == "incomplete").sum())))
        ratios.append(ratio)
        flags.append(flag)
        with_ad = with_ad[with_ad["curator"].fillna(with_ad["event"].map(flag)) != "incomplete"]

    rows = records[records["event"].isin(judged.index)]
    event = rows["event"]
    verdicts = rows.assign(
        chosen=rows["id"].isin(judged["id"]).astype(bool),
        first_ratio=event.map(ratios[0]),
        ratio=event.map(ratios[1]),
        first_pass=rows["curator"].fillna(event.map(flags[0])),
        completeness=rows["curator"].fillna(event.map(flags[1])),
        basis=np.where(event.map(curator).notna(), "curator", "screen"),
    )
    return Screen(verdicts, threshold, tuple(passes))


def _ad_line(records: pd.DataFrame) -> tuple[int, float, float, float] | None:
    """Least squares by NumPy: this runs after every edit, and statsmodels is slow to import."""
    x, ad_m = (records[name].to_numpy(float) for name in ("magnitude", "ad_m"))
    order = np.lexsort((ad_m, x))
    x, y = x[order], np.log10(ad_m[order])
    if len(x) < 3 or np.ptp(x) < 1e-6:
        return None
    slope, intercept = np.polyfit(x, y, 1)
    sigma = math.sqrt(np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2))
    return len(x), float(intercept), float(slope), sigma


def _no_screen(cause: str) -> Screen:
    warning = f"The completeness screen {cause}: the published and curators' flags stand."
    return Screen(pd.DataFrame(columns=[*_LABELS, *_VERDICTS]), warnings=(warning,))


def _disagreements(connection: Connection) -> tuple[str, ...]:
    query = f"""
        SELECT key FROM event WHERE id IN (
            SELECT event_id FROM record WHERE {_FLAGGED}
            GROUP BY event_id HAVING count(DISTINCT completeness_curator) > 1
        ) AND EXISTS (SELECT 1 FROM record WHERE event_id = event.id AND {_POPULATION})
        ORDER BY key
    """
    return tuple(
        f"Curators flagged {event} both complete and incomplete, so it may enter fits of both. "
        "Edit the completeness of one of its records."
        for (event,) in driver(connection).execute(query)
    )


def _changed_flags(connection: Connection, screen: Screen) -> list[tuple[object, ...]] | None:
    """The rows that `screen_flag` should hold, or None if it holds them."""
    verdicts = screen.verdicts[["id", "first_pass", "completeness", "ratio"]].sort_values("id")
    verdicts = verdicts.astype({"ratio": float}).round({"ratio": 9})
    flags = list(zip(*(column.tolist() for _, column in verdicts.items()), strict=True))
    stored = driver(connection).execute(f"SELECT {_FLAG_COLUMNS} FROM screen_flag ORDER BY 1")
    return None if stored.fetchall() == flags else flags


def store_flags(connection: Connection) -> None:
    """Store the current verdicts, for `list`, exports and SQLite browsers."""
    flags = _changed_flags(connection, _judge(connection))
    if flags is not None:
        driver(connection).execute("DELETE FROM screen_flag")
        insert_values(connection, "screen_flag", _FLAG_COLUMNS.split(", "), flags)


def refresh_screen(catalog: Catalog) -> None:
    """Store the verdicts if another program has outdated them."""
    with reading(catalog) as connection:
        if _changed_flags(connection, _judge(connection)) is None:
            return
    with writing(catalog) as connection:
        store_flags(connection)


def mentions_screen(query: str | None) -> bool:
    """Whether a query can depend on the screen's verdicts."""
    return any(name in (query or "").lower() for name in ("completeness", "screen_flag"))


@contextmanager
def current_screen(connection: Connection) -> Iterator[Screen]:
    """Within this, `records` and `events` have the current verdicts; nothing is written.

    Temporary objects shadow the stored flags, which an edit by another program leaves outdated.
    """
    if _ACTIVE in connection.info:
        yield connection.info[_ACTIVE]
        return
    sqlite = driver(connection)
    screen = run_screen(connection)
    flags = _changed_flags(connection, screen)
    try:
        connection.info[_ACTIVE] = screen
        if flags is not None:
            columns = _FLAG_COLUMNS.replace("record_id", "record_id INTEGER PRIMARY KEY")
            sqlite.execute(f"CREATE TEMP TABLE screen_flag ({columns})")
            sqlite.executemany("INSERT INTO temp.screen_flag VALUES (?, ?, ?, ?)", flags)
            views = dict(sqlite.execute("SELECT name, sql FROM sqlite_master WHERE type = 'view'"))
            for name in _SCREENED_VIEWS:
                sqlite.execute(views[name].replace("CREATE VIEW", "CREATE TEMP VIEW", 1))
        yield screen
    finally:
        del connection.info[_ACTIVE]
        for name in _SCREENED_VIEWS:
            sqlite.execute(f"DROP VIEW IF EXISTS temp.{name}")
        sqlite.execute("DROP TABLE IF EXISTS temp.screen_flag")
