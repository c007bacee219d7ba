"""The date and the UTC origin time of records, from whichever columns give them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rupturedb.catalog.common.arrays import Flags, Floats
from rupturedb.catalog.importing.arrays import Columns, fill, known, objects
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.codes import parse_flag
from rupturedb.catalog.reading.dates import ISO_DATE, Date, in_calendar, parse_day, parse_month
from rupturedb.catalog.reading.numbers import is_missing
from rupturedb.catalog.reading.times import Clock, parse_clock, zone_in_heading, zone_seconds

DATE_COLUMNS = ("year", "month", "day", "date_approximate")
_ISO_DATES = re.compile(rf"(?:(?:(?!0000){ISO_DATE.pattern})?\|)*+")
_CLOCK_PARTS = {"hour": (3600, 24), "minute": (60, 60), "second": (1, 61)}


def read_dates(cells: Cells, used: Mapping[str, int]) -> Columns:
    """A `date` column, or `year`, `month` and `day`; where a row has both, they must agree."""
    parts: Columns = {}
    for name in ("date", "year"):
        if name in used:
            for part, values in _date_parts(cells, used[name]).items():
                if name == "date" or part == "year" or any(values):
                    _add_date_part(cells, used[name], parts, part, values)
    for name, parse in (("month", parse_month), ("day", parse_day)):
        if name in used:
            _add_date_part(cells, used[name], parts, name, objects(cells.codes(used[name], parse)))
    if "time" in used and not parts and not _has_only_clocks(cells, used["time"]):
        parts = _date_parts(cells, used["time"])
    if "date_approximate" in used:
        flags = objects(cells.codes(used["date_approximate"], parse_flag))
        circa = parts.get("date_approximate", flags)
        parts["date_approximate"] = objects([a or b for a, b in zip(flags, circa, strict=True)])
    return parts | _read_times(cells, used, parts)


def _date_parts(cells: Cells, index: int) -> Columns:
    """Most long files have nothing but ISO dates, which NumPy reads all at once."""
    texts = cells.table.column(index)
    if _ISO_DATES.fullmatch("|".join([*texts, ""])) and not any("|" in each for each in texts):
        # It refuses a Julian leap day, and 00 for a day that is not known.
        with suppress(ValueError):
            days = np.array([text[:10] for text in texts], dtype="datetime64[D]")
            months = days.astype("datetime64[M]")
            years, month = np.divmod(months.astype(int), 12)
            parts = years + 1970, month + 1, (days - months).astype(int) + 1, np.False_
            blanks = objects([None] * len(days))
            filled = (np.where(np.isnat(days), blanks, part) for part in parts)
            return dict(zip(DATE_COLUMNS, filled, strict=True))
    return _by_part(cells.dates(index))


def _by_part(dates: list[Date | None]) -> Columns:
    blank = (None,) * len(Date._fields)
    parts = chain.from_iterable([date or blank for date in dates])
    table = np.fromiter(parts, object, len(blank) * len(dates)).reshape(-1, len(blank))
    return dict(zip(DATE_COLUMNS, table.T, strict=True))


def _add_date_part(
    cells: Cells, index: int, parts: Columns, name: str, values: NDArray[Any]
) -> None:
    fill(parts, name, values)
    if name != "date_approximate":
        differs = np.flatnonzero(known(values) & (parts[name] != values))
        cells.refuse(differs, index, f"is not the {name} of the row's date. Correct one of them.")


def _has_only_clocks(cells: Cells, index: int) -> bool:
    clocks = (parse_clock(cell) for cell in cells.table.column(index) if not is_missing(cell))
    return all(clock and not clock.date for clock in clocks)


def impossible_dates(columns: Columns) -> Flags:
    """Where a year, month and day from separate columns do not make a date."""
    size = len(next(iter(columns.values())))
    year, month, day = (_floats(columns, name, size) for name in DATE_COLUMNS[:3])
    wrong: Flags = (known(month) & ~known(year)) | (known(day) & ~known(month))
    for row in np.flatnonzero(~wrong & (day > 28)).tolist():
        wrong[row] = not in_calendar(int(year[row]), int(month[row]), int(day[row]))
    return wrong


def times_off_their_dates(columns: Columns) -> Flags:
    """Where the time is more than a time zone away from the row's day."""
    times = columns["time"]
    days = np.array([(time or "").partition("T")[0] for time in times], dtype="datetime64[D]")
    gap = days.astype(float) - _day_numbers(columns, len(times))
    off: Flags = known(times) & (np.abs(gap) > 1)
    return off


def _floats(columns: Columns, name: str, size: int) -> Floats:
    return columns[name].astype(float) if name in columns else np.full(size, np.nan)


def _day_numbers(parts: Columns, size: int) -> Floats:
    """Days from 1970-01-01; NaN where the day is not known."""
    year, month, day = (_floats(parts, name, size) for name in DATE_COLUMNS[:3])
    months = np.nan_to_num((year - 1970) * 12 + month - 1).astype(int).astype("datetime64[M]")
    days: Floats = months.astype("datetime64[D]").astype(float) + day - 1 + 0 * (year + month)
    return days


def _read_times(cells: Cells, used: Mapping[str, int], parts: Columns) -> Columns:
    """The time in a `time` column, else that after the date, else the hour and the minute."""
    size, times = len(cells.table), Columns()
    for name in ("time", "date", "hour"):
        if name not in used or (name == "hour" and "minute" not in used):
            continue
        index = used[name]
        if name == "hour":
            clocks = _from_parts(cells, used)
        else:
            clocks = _from_cells(cells, index, name, dated=bool(used.keys() & {"date", "year"}))
        if not any(clocks):
            times |= {"time": objects([None] * size)} if name == "time" else {}
            continue
        days = _day_numbers(parts, size)
        has_own_day = np.array([bool(clock and clock.date) for clock in clocks])
        if name == "time" and has_own_day.any() and used.keys() & {"date", "year"}:
            parsed = cells.try_dates(index)
            dates = [parsed.get(cell) for cell in cells.table.column(index)]
            own = _by_part([date if isinstance(date, Date) else None for date in dates])
            days = np.where(has_own_day, _day_numbers(own, size), days)
        seconds = np.array([clock.seconds if clock else np.nan for clock in clocks])
        if not cells.file and np.isnan(days).any():
            cells.refuse([0], index, "needs its day. Write it as 2023-02-06T01:17:34Z.")
        elif cells.file:
            # Midnight is what programs write for a date that has no time.
            seconds[seconds == 0] = np.nan
        wanted = known(seconds + days) & ~known(times.get("time", np.full(size, np.nan)))
        ahead = _zone_offsets(cells, used, index, clocks, wanted)
        fill(times, "time", _iso_times(86_400 * days + seconds - ahead))
    return times


def _from_cells(cells: Cells, index: int, name: str, *, dated: bool) -> list[Clock | None]:
    longest_date = len("1999-09-21")
    if name != "time" and (np.strings.str_len(cells.table.columns[index]) <= longest_date).all():
        return []
    texts = cells.table.column(index)
    clocks = {
        text: parse_clock(text) for text in set(texts) if name == "time" or text[longest_date:]
    }
    if name == "time":
        others = {text for text, clock in clocks.items() if not (clock or is_missing(text))}
        dates = cells.try_dates(index) if others else {}
        # Beside a date, 0317 is not the year 317.
        others = {t for t in others if not isinstance(dates[t], Date) or (dated and t.isdecimal())}
        reported = {problem.value for problem in cells.problems if problem.column == index}
        rows = [row for row, text in enumerate(texts) if text in others and text not in reported]
        if cells.file:
            cells.warn(rows, index, "not used, as it is no time such as 17:47:16.")
        else:
            cells.refuse(rows, index, "is not a time. Write it as 2023-02-06T01:17:34Z.")
    return list(map(clocks.get, texts))


def _from_parts(cells: Cells, used: Mapping[str, int]) -> list[Clock | None]:
    seconds = np.zeros(len(cells.table))
    for name, (factor, end) in _CLOCK_PARTS.items():
        if name in used:
            texts = cells.table.column(used[name])
            numbers = {text: _clock_part(text, end) for text in set(texts)}
            part = np.array([numbers[text] for text in texts])
            seconds += factor * (np.nan_to_num(part) if name == "second" else part)
    return [None if np.isnan(each) else Clock(each) for each in seconds.tolist()]


def _clock_part(text: str, end: int) -> float:
    """Catalogs write 99 or -1 for what is not known."""
    is_number = re.fullmatch(r"[0-9]{1,2}(?:[.,][0-9]+)?", text)
    number = float(text.replace(",", ".")) if is_number else np.nan
    return number if number < end else np.nan


def _zone_offsets(
    cells: Cells, used: Mapping[str, int], index: int, clocks: list[Clock | None], wanted: Flags
) -> Floats:
    """Seconds ahead of UTC, by the cell, else a column of zones, else the heading."""
    headers = cells.table.headers
    of_time, of_date = (zone_in_heading(headers[i]) for i in (index, used.get("date", index)))
    has_own_day = any(clock and clock.date for clock in clocks)
    # A local date with a time in UTC is a day out for some hours of every day.
    clash = of_time and of_date and zone_seconds(of_time) != zone_seconds(of_date)
    stated = "local" if clash and not has_own_day else of_time or of_date or cells.time_zone
    listed = cells.table.column(used["time_zone"]) if "time_zone" in used else [""] * len(clocks)
    zones = [
        (clock and clock.zone) or (of_time if of_time == "utc" == stated else zone) or stated
        for clock, zone in zip(clocks, listed, strict=True)
    ]
    offsets = {zone: zone_seconds(zone or "utc") for zone in set(zones)}
    ahead = np.array([offsets[zone] for zone in zones], dtype=float)
    unstated = wanted & np.array([not zone for zone in zones])
    cells.note(np.flatnonzero(unstated), index, "no time zone is stated, so it is UTC.")
    why = "the time was left out, as its zone is not known. Give one, as UTC+9, in the heading."
    cells.warn(np.flatnonzero(wanted & ~known(ahead)), index, why)
    return ahead


def _iso_times(seconds: Floats) -> NDArray[Any]:
    """As 2023-02-06T01:17:34.342Z, which sorts as text."""
    moments = np.round(np.nan_to_num(seconds) * 1000).astype(np.int64).astype("datetime64[ms]")
    texts = np.datetime_as_string(moments, timezone="UTC").astype(object)
    return np.where(known(seconds), texts, objects([None] * len(seconds)))
