"""Settle a heading that means little alone, by the columns beside it and by its own values."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.importing.headings import (
    LAST_RESORT,
    MAPPED,
    PLUS_MINUS,
    SPELLED,
    SPREAD,
    Meaning,
    Vocabulary,
    hints_in,
    stem_and_part,
)
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.codes import (
    SCALE_LETTERS,
    is_other_event,
    known_magnitude_type,
    parse_style,
)
from rupturedb.catalog.reading.numbers import is_missing, parse_unit, squash
from rupturedb.catalog.reading.table import TextTable
from rupturedb.catalog.reading.times import zone_in_heading, zone_seconds

# By column. `None` is a heading with no meaning; a column that is ignored has no entry.
Meanings = dict[int, Meaning | None]

DURATION_MAGNITUDE = "magnitude_md"
UNIT_COLUMN = re.compile(r"(?i)(?:(.*?)[\W_]*)units?\W*")
_OF_A_KIND = re.compile(
    r"(?i)^(?:m(?:ag\w*?)?|event)?[\W_]*(?:scale|typ[eo]?|kind|class)[\W_]*(?:m|mag)?$"
)
_HEMISPHERE = re.compile(r"|unnamed\d*|ns|sn|ew|we|(?:lat|lon|hem|dir).*")
_SIZES = {"ad_m", "md_m", "surface_length_km", "rupture_length_km", "width_km", "area_km2"}
# Two scales seldom differ by more for one earthquake.
_SCALES_AGREE = 1.0
_MOST_SAMPLED = 200


def date_and_time_parts(headers: Sequence[str], vocabulary: Vocabulary) -> dict[int, str]:
    """Between a year and a day, M or Mo is the month; after an hour, Min is the minute."""
    names = [*map(squash, headers), "", ""]
    parts: dict[int, str] = {}
    for start in range(len(headers) if "month" in vocabulary.fields else 0):
        before, middle, after = names[start : start + 3]
        if middle in ("m", "mo", "mm", "month") and "year" not in parts.values():
            for year, day, step in ((before, after, 1), (after, before, -1)):
                if year in ("y", "yy", "yr", "yyyy", "year") and re.fullmatch("dd?|da?y|da", day):
                    parts |= enumerate(("year", "month", "day")[::step], start)
        is_hour = re.fullmatch("hh?|hr|ho|hour", before) and "hour" in vocabulary.fields
        if is_hour and re.fullmatch("mm?|mi?n|mi|minute", middle):
            has_second = re.fullmatch("ss?|sec?|seconds?", after)
            parts |= enumerate(("hour", "minute", "second")[: 3 if has_second else 2], start)
    return parts


def settle(table: TextTable, vocabulary: Vocabulary, meanings: Meanings, empty: set[int]) -> None:
    """Change the meanings that the rest of the table decides or puts in doubt."""
    for index, meaning in meanings.items():
        if index in empty or (meaning and meaning.strength == MAPPED):
            continue
        if _names_scales(table, index, meanings):
            meanings[index] = Meaning("magnitude_type", strength=LAST_RESORT)
        elif meaning is None:
            # Passed over, a column `Scale` would leave every magnitude to be taken as Mw.
            if "ad_m" in vocabulary.fields and _OF_A_KIND.search(table.headers[index]):
                found = _meaning_of_type(table.column(index))
                meanings[index] = found if found and found.field != "style" else None
        elif meaning.field == "style" and meaning.strength == LAST_RESORT:
            meanings[index] = _meaning_of_type(table.column(index))
        elif meaning.field == "md_m" and not meaning.part and squash(table.headers[index]) == "md":
            meanings[index] = _meaning_of_md(table, index, meanings)
    if "ad_m" in vocabulary.fields:
        _join_bounds_to_values(table.headers, vocabulary, meanings)
    _keep_one_time(table.headers, meanings, empty)


def _names_scales(table: TextTable, index: int, meanings: Meanings) -> bool:
    """Whether a column beside a magnitude of no stated scale holds ML, Ms and the like."""
    own = meanings[index]
    if (own and own.field != "magnitude") or index not in table.columns:
        return False
    untyped = [i for i, m in meanings.items() if m and m.field == "magnitude" and not m.kind]
    # Elsewhere MS and MD may be states.
    is_beside = "mag" in table.headers[index].lower() or {index - 1, index + 1} & set(untyped)
    if not (is_beside and set(untyped) - {index}):
        return False
    words = [word for word in set(table.column(index)) if not is_missing(word)]
    named = [word for word in words if word[0] in "Mm" and known_magnitude_type(word)]
    return 2 * len(named) > len(words)


def _meaning_of_type(cells: Sequence[str]) -> Meaning | None:
    """`Type` heads styles of faulting, magnitude scales and kinds of event alike."""
    words = [word for word in list(dict.fromkeys(cells))[:_MOST_SAMPLED] if not is_missing(word)]
    counts = {
        "style": sum(map(_is_style, words)),
        "magnitude_type": sum(known_magnitude_type(word) not in (None, "M") for word in words),
        "event_type": sum(is_other_event(w) or squash(w) in ("earthquake", "eq") for w in words),
    }
    if set(words) <= SCALE_LETTERS.keys() and set(words) & {"w", "l"}:
        return Meaning("magnitude_type", strength=LAST_RESORT)
    name = max(counts, key=counts.__getitem__)
    return Meaning(name, strength=LAST_RESORT) if counts[name] else None


def _is_style(word: str) -> bool:
    try:
        parse_style(word)
    except InputError:
        return False
    return True


def _meaning_of_md(table: TextTable, index: int, meanings: Meanings) -> Meaning:
    """A bare `MD` is the maximum displacement, and `Md` the duration magnitude, but not always."""
    slip, magnitude = Meaning("md_m"), Meaning("magnitude", kind="Md")
    others = {i: each for i, each in meanings.items() if each and i != index and not each.part}
    fields = {name for each in others.values() for name in (each.field, *each.choices)}
    scales = {i: each.kind for i, each in others.items() if each.field == "magnitude"}
    has_unit = any(re.search(r"[a-z]$", cell) for cell in table.column(index) if cell[:1].isdigit())
    has_range = any(each and each.field == "md_m" and each.part for each in meanings.values())
    if has_unit or has_range:
        return slip
    agrees = _agrees_with_magnitudes(table, index, list(scales))
    as_scale = table.headers[index] == "Md"
    beside_small_scales = bool({"ML", "mb", "mbLg"} & set(scales.values()))
    if fields & _SIZES:
        is_second = any(each.field == "md_m" for each in others.values())
        if is_second and agrees:
            return magnitude
        if agrees is False or not (beside_small_scales or (as_scale and "ad_m" not in fields)):
            return slip
    elif agrees is False:
        if not (as_scale or beside_small_scales):
            return slip
    elif scales and (as_scale or beside_small_scales):
        return magnitude
    return Meaning("", choices=("md_m", DURATION_MAGNITUDE))


def _agrees_with_magnitudes(table: TextTable, index: int, magnitudes: list[int]) -> bool | None:
    """`None` if no row has both."""
    cells = Cells(table, [index, *magnitudes])

    def values(column: int) -> Floats:
        numbers = cells.ranges(column).value
        return np.where(numbers == 0, np.nan, numbers)

    gaps = np.full(len(table), np.nan)
    for column in table.columns.keys() & magnitudes:
        gaps = np.fmin(gaps, np.abs(values(column) - values(index)))
    gaps = gaps[~np.isnan(gaps)]
    return bool(np.mean(gaps <= _SCALES_AGREE) >= 0.8) if len(gaps) else None


def _join_bounds_to_values(
    headers: Sequence[str], vocabulary: Vocabulary, meanings: Meanings
) -> None:
    """`min slip`, `pref slip` and `max slip` are one quantity: one answer settles all three."""
    families: defaultdict[str, dict[int, str | None]] = defaultdict(dict)
    for index, heading in enumerate(headers):
        stem, part = stem_and_part(heading, vocabulary)
        if stem:
            families[stem][index] = part
    has_average = any(
        each and (each.field, each.part) == ("ad_m", "") for each in meanings.values()
    )
    for parts in families.values():
        members = {i: meanings[i] for i in parts if i in meanings}
        has_value = any(not part for part in parts.values())
        is_range = any(parts[index] in ("_min", "") for index in members)
        for index, meaning in list(members.items()):
            # Alone, "max slip" is the MD. Beside "min slip" it may be the top of a range.
            is_md = meaning and (meaning.field, meaning.part) == ("md_m", "")
            is_top = is_md and is_range and parts[index] == "_max"
            if not (meaning and is_top and meaning.strength < MAPPED):
                continue
            if has_average and not has_value:
                # Least, average and greatest slip: along the rupture, or of one estimate?
                meanings[index] = replace(meaning, field="", choices=("md_m", "ad_m_max"))
                del members[index]
            else:
                members[index] = meanings[index] = replace(
                    meaning, field="", part="_max", choices=("ad_m", "md_m")
                )
        answers = [
            meaning
            for index, meaning in members.items()
            if meaning and meaning.strength == MAPPED and vocabulary.fields[meaning.field].ranged
            if meaning.part == (parts[index] or "")
        ]
        asked = [index for index, meaning in members.items() if meaning and not meaning.field]
        if answers:
            for index in members:
                _follow(headers[index], vocabulary, meanings, index, parts[index], answers[0])
        elif min(parts, key=lambda index: bool(parts[index])) not in meanings:
            # The column that was asked about is ignored, and with it the quantity.
            for index in asked:
                meanings[index] = None if parts[index] else meanings[index]
        elif len(asked) > 1:
            first = min(asked, key=lambda index: bool(parts[index]))
            for index in asked:
                if index != first and parts[index] in ("_min", "_max", PLUS_MINUS):
                    meanings[index] = Meaning("", follows=first)


def _follow(
    heading: str,
    vocabulary: Vocabulary,
    meanings: Meanings,
    index: int,
    part: str | None,
    answer: Meaning,
) -> None:
    own = meanings[index]
    is_open = own is not None and not own.field
    if is_open or (own is None and part not in (None, "", SPREAD)):
        stated = own or hints_in(heading, vocabulary)
        kind = stated.kind or answer.kind
        meanings[index] = replace(
            stated, field=answer.field, part=part or "", kind=kind, strength=SPELLED, choices=()
        )


def hemisphere_columns(table: TextTable, meanings: Meanings) -> dict[int, int]:
    """For a latitude or a longitude, the unread column beside it that says N or S, E or W."""
    found: dict[int, int] = {}
    for index, meaning in meanings.items():
        if meaning and meaning.field.endswith(("latitude", "longitude")):
            letters = set("NS" if meaning.field.endswith("latitude") else "EW")
            for beside in table.columns.keys() & {index - 1, index + 1}:
                # Under another heading, N and S may be styles of faulting.
                is_headed_so = _HEMISPHERE.fullmatch(squash(table.headers[beside]))
                if is_headed_so and meanings.get(beside, meaning) is None:
                    cells = {cell.upper() for cell in set(table.column(beside)) if cell}
                    found |= {index: beside} if cells and cells <= letters else {}
    return found


def _keep_one_time(headers: Sequence[str], meanings: Meanings, empty: set[int]) -> None:
    """Of a local time and one in UTC, the second."""

    def claim(index: int) -> tuple[bool, bool, bool]:
        meaning, zone = meanings[index], zone_in_heading(headers[index])
        is_mapped = meaning is not None and meaning.strength == MAPPED
        return not is_mapped, index in empty, zone_seconds(zone) is None

    times = [index for index, each in meanings.items() if each and each.field == "time"]
    meanings |= dict.fromkeys(sorted(times, key=claim)[1:])


def owners_of_units(
    table: TextTable, vocabulary: Vocabulary, meanings: Meanings
) -> dict[int, list[int]]:
    """For each column of units, the columns that it is of; none if that is not plain."""
    stems = {
        index: stem_and_part(table.headers[index], vocabulary)[0]
        for index, each in meanings.items()
        if each and not each.unit and each.part != "_sigma"
        if not each.field or vocabulary.unit_of(each.field) not in (None, "deg")
    }
    owners = {}
    for index, meaning in meanings.items():
        named = UNIT_COLUMN.fullmatch(table.headers[index][:100])
        if meaning or not named or index not in table.columns:
            continue
        # A geologic unit is a body of rock.
        if any(map(parse_unit, list(dict.fromkeys(table.column(index)))[:_MOST_SAMPLED])):
            own = [each for each, stem in stems.items() if stem == squash(named[1])]
            owners[index] = own or (list(stems) if len(set(stems.values())) == 1 else [])
    return owners
