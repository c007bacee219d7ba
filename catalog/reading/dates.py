"""Dates, kept as precise as they are given, and the spans of days that they cover."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading.numbers import plain_characters
from rupturedb.catalog.reading.options import Ambiguous, Choice, DateOrder

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_DAYS_IN_MONTH = (0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_TWO_DIGITS = tuple(f"-{number:02d}" for number in range(100))
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?)?")
_APPROXIMATE = re.compile(r"^(?:circa|ca?\.?|about|around|approx\.?|~|≈)\s*(?=\d|[a-z]{3})|\s*\?$")
_TIME = re.compile(
    r"(?:(?<=\d)t|,?\s+(?:at\s+)?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:\(?[a-z]{1,5}\)?)?\s*(?:[-+]\d\d?(?::?\d\d)?)?$|(?<=\d{8})t?\d{6}(?:\.\d+)?z?$"
)
_DECORATION = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b|\b(?:a\.?d|ce|of)\b"
    r"|(?<=\d)(?:st|nd|rd|th)\b|(?<=^\d{4})[.,]0+$|(?<=^\d{3})[.,]0+$|(?<=^\d{8})[.,]0+$"
)
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_NOT_A_DATE = "is not a date. Write it as 1999-09-21, 1812-12, 1700 or circa 1700."


class Date(NamedTuple):
    """A year, with the month and the day where they are known."""

    year: int
    month: int | None = None
    day: int | None = None
    approximate: bool = False

    def __str__(self) -> str:
        return iso_date(self.year, self.month, self.day) or ""


def iso_date(year: int | None, month: int | None, day: int | None) -> str | None:
    """The date as the `records` view writes it."""
    if year is None:
        return None
    # An import writes one for each row, and zfill takes half the time of a format.
    text = str(year).zfill(4)
    if month is None:
        return text
    return (
        text + _TWO_DIGITS[month] if day is None else text + _TWO_DIGITS[month] + _TWO_DIGITS[day]
    )


def in_calendar(year: int, month: int | None, day: int | None) -> bool:
    """Whether the date exists, in the Gregorian calendar or, before 1900, the Julian."""
    if month is None or not 1 <= month <= 12:
        return month is None and day is None and 1 <= year <= 9999
    leap_day = month == 2 and (calendar.isleap(year) or (year < 1900 and year % 4 == 0))
    return 1 <= year <= 9999 and (day is None or 1 <= day <= _DAYS_IN_MONTH[month] + leap_day)


def parse_day(text: str) -> int | None:
    """A day of the month. Catalogs of old earthquakes write 0 for one that is not known."""
    if day := re.fullmatch(r"([012]?[0-9]|3[01])(?:[.,]0+)?", text):
        return int(day[1]) or None
    raise InputError("is not a day of the month. Give 1 to 31, or clear it.")


def parse_month(text: str) -> int | None:
    """A month by its number or English name; 0 is one that is not known."""
    if re.fullmatch(r"00?([.,]0+)?", text):
        return None
    month = _MONTHS.get(text.lower().rstrip("."))
    if month is None and re.fullmatch(r"(0?[1-9]|1[0-2])([.,]0+)?", text):
        month = int(re.split("[.,]", text)[0])
    if month is None:
        raise InputError("is not a month. Give 1 to 12, or its English name.")
    return month


def parse_dates(
    cells: Iterable[str], order: DateOrder | None = None, century: int | None = None
) -> dict[str, Date | InputError]:
    """Each cell's date, or what is wrong with it. One order of day and month holds for all."""
    parsed: dict[str, Date | InputError] = {}
    undecided: dict[str, dict[DateOrder, Date]] = {}
    short_years: list[str] = []
    for cell in cells:
        try:
            try:
                readings = _readings(cell, century)
            except _NoCentury:
                # In any century for now, so that the order is asked in the same message.
                readings = _readings(cell, _SOME_CENTURY)
                short_years.append(cell)
        except InputError as error:
            parsed[cell] = error
            continue
        if isinstance(readings, Date):
            parsed[cell] = readings
        else:
            undecided[cell] = readings
    possible = [order] if order else _orders_that_fit(undecided.values())
    for cell, by_order in undecided.items():
        dates = {each: by_order[each] for each in possible if each in by_order}
        if len(set(dates.values())) == 1:
            parsed[cell] = next(iter(dates.values()))
        elif dates:
            choices = " or ".join(f"--date-order {each} ({date})" for each, date in dates.items())
            parsed[cell] = Ambiguous(
                f"can be read in more than one order. Add {choices}.",
                *(Choice("date_order", each) for each in dates),
            )
        elif order:
            parsed[cell] = InputError(f"is not a date in the order {order}. See --date-order.")
        else:
            parsed[cell] = Ambiguous(
                "is in a column that has both day-first and month-first dates. "
                "Write them as 1999-09-21."
            )
    is_ancient = bool(short_years) and any(
        isinstance(date, Date) and date.year < 1800 for date in parsed.values()
    )
    for cell in short_years:
        parsed[cell] = _century_question(parsed[cell], is_ancient)
    return parsed


class _NoCentury(Exception):
    """A year has one or two digits, and no century was given."""


_SOME_CENTURY = 2000


def _century_question(reading: Date | InputError, is_ancient: bool) -> InputError:
    """Beside the year 115, the year 17 is not offered as 1917."""
    if not isinstance(reading, Date | Ambiguous):
        return reading
    centuries = (0,) if is_ancient else (1900, 2000)
    offers = {Choice("century", century): "" for century in centuries}
    if isinstance(reading, Date):
        years = {century: reading.year - _SOME_CENTURY + century for century in centuries}
        today = datetime.datetime.now(datetime.UTC)
        offers = {Choice("century", c): f" ({y})" for c, y in years.items() if y <= today.year}
    listed = " or ".join(f"{choice}{year}" for choice, year in offers.items())
    why = (
        f"has a two-digit year. Add {listed}, which holds for all such years, or write it in full."
    )
    if isinstance(reading, Date):
        return Ambiguous(why, *offers)
    if orders := reading.choices:
        why += f" It can also be read in several orders. Add {' or '.join(map(str, orders))}."
    return Ambiguous(why, *offers, *orders)


def _orders_that_fit(cells: Iterable[dict[DateOrder, Date]]) -> list[DateOrder]:
    fitting = set(_ORDERS).intersection(*cells)
    return [order for order in _ORDERS if order in fitting]


def _readings(cell: str, century: int | None) -> Date | dict[DateOrder, Date]:
    """The date, or the date in each order that a cell of three bare numbers allows."""
    if ISO_DATE.fullmatch(cell):
        try:
            plain = datetime.date.fromisoformat(cell[:10])
        except ValueError:
            pass  # It may still be a Julian leap day, or have 00 for a part that is not known.
        else:
            return Date(plain.year, plain.month, plain.day)
    if len(cell) > 80:
        raise InputError(_NOT_A_DATE)
    text = plain_characters(cell).lower().strip("'\"‘’ ")
    text, approximate = _APPROXIMATE.subn("", text)
    if re.search(r"^-|\bb\.?c|\bbp\b", text):
        raise InputError("is before the year 1, or in years BP. Clear it and put it in the notes.")
    text = _DECORATION.sub(" ", _TIME.sub("", text)).strip()
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise InputError("looks like a spreadsheet's day count. Format the column as dates.")
    if re.fullmatch(r"\d{4}[.,]\d+", text):
        raise InputError("may be a decimal year or a month. Write it as 1812-12, or as 1812.")
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+|[^\s,./'–年月日-]", text)
    layouts = _layouts(parts)
    dates: dict[DateOrder, Date] = {}
    for order, layout in layouts.items():
        given = dict(zip(layout, parts, strict=True))
        year = int(given["y"])
        if len(given["y"]) <= 2:
            if century is None:
                raise _NoCentury
            year += century
        # Catalogs of old earthquakes write 00 for a month or day that is not known.
        month = (_MONTHS.get(given["m"]) or int(given["m"]) or None) if "m" in given else None
        day = int(given.get("d", 0)) or None
        if in_calendar(year, month, day):
            dates[order] = Date(year, month, day, bool(approximate))
    if not dates:
        raise InputError("is not a day of the calendar. Correct it." if layouts else _NOT_A_DATE)
    return dates if len(layouts) > 1 else next(iter(dates.values()))


def _layouts(parts: list[str]) -> dict[DateOrder, str]:
    """Where the year, month and day may stand among the parts of a date."""
    shape = "".join(map(_kind_of_part, parts))
    if shape == "nnn":
        return {order: order for order in _ORDERS}
    if shape == "nnY":
        return {"dmy": "dmy", "mdy": "mdy"}
    layout = {
        **dict.fromkeys(("Y", "n"), "y"),
        **dict.fromkeys(("Yn", "YM"), "ym"),
        **dict.fromkeys(("nY", "MY"), "my"),
        **dict.fromkeys(("Ynn", "YMn"), "ymd"),
        **dict.fromkeys(("nMY", "nMn"), "dmy"),
        **dict.fromkeys(("MnY", "Mnn"), "mdy"),
    }.get(shape)
    return {"ymd": layout} if layout else {}


def _kind_of_part(part: str) -> str:
    if part in _MONTHS:
        return "M"
    if not (part.isascii() and part.isdigit()) or len(part) > 4:
        return "?"
    return "Y" if len(part) > 2 else "n"


# One earthquake can have two dates, in local time and in UTC.
TIME_ZONE_DAYS = 1


def day_spans(dates: pd.Series) -> pd.DataFrame:
    """The `first` and `last` day that each ISO date (1999, 1999-09, 1999-09-21) allows, or NaN."""
    codes, distinct = pd.factorize(dates)
    # The code of a missing date is -1, which picks the last row.
    spans = np.array([*map(_span, distinct), (np.nan, np.nan)], dtype=float)
    return pd.DataFrame(spans[codes], index=dates.index, columns=["first", "last"])


def _span(date: str) -> tuple[int, int]:
    # The day is added afterwards, since a source may print a 31st that its month lacks.
    period, day = (date[:-3], int(date[-2:])) if date[1:].count("-") == 2 else (date, 0)
    start = np.datetime64(period)
    step = np.timedelta64(1, "M") if "-" in period[1:] else np.timedelta64(1, "Y")
    first, after = np.array([start, start + step]).astype("datetime64[D]").astype(int)
    return (first + day - 1,) * 2 if day else (first, after - 1)
