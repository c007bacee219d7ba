"""Numbers with their ranges, and units in headings and in cells."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading.options import Ambiguous, Choice, DecimalMark, option

# unit: (what it measures, its size in the SI unit, other spellings)
_UNITS = {
    "mm": ("length", 1e-3, "millimeter millimeters millimetre millimetres"),
    "cm": ("length", 1e-2, "centimeter centimeters centimetre centimetres"),
    "dm": ("length", 0.1, "decimeter decimeters decimetre decimetres"),
    "m": ("length", 1.0, "meter meters metre metres"),
    "km": ("length", 1e3, "kms kilometer kilometers kilometre kilometres"),
    "in": ("length", 0.0254, "inch inches"),
    "ft": ("length", 0.3048, "foot feet"),
    "mi": ("length", 1609.344, "mile miles"),
    "m2": ("area", 1.0, "sqm"),
    "km2": ("area", 1e6, "sqkm kmsq squarekm"),
    "mi2": ("area", 1609.344**2, "sqmi"),
    "N m": ("moment", 1.0, "nm newtonm newtonmeters newtonmetres"),
    "dyne-cm": ("moment", 1e-7, "dynecm dyncm dynescm"),
    "deg": ("angle", 1.0, "degree degrees decimaldegrees dd degn dege"),
    "rad": ("angle", 180 / math.pi, "rads radian radians"),
    "m/s": ("speed", 1.0, "ms mps msec ms1"),
    "km/s": ("speed", 1e3, ""),
    "ft/s": ("speed", 0.3048, "fts fps"),
}
_SPELLINGS = {
    spelling: unit
    for unit, (_, _, others) in _UNITS.items()
    for spelling in (unit, *others.split())
}
_SUPERSCRIPT_POWER = re.compile(r"10([⁺⁻]?[⁰¹²³⁴-⁹]+)")
_SCALE = re.compile(r"[x×*]?\s*(?:10\s*(?:\^|\*\*)|1?e)\s*\+?(-?\d{1,2})\s*(.*)", re.I)
_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
# As the last word of a heading these are seldom units: "Mag Ms", "Plotted in", "FDHI fps".
_ONLY_IN_BRACKETS = {"in", "ms", "dd", "fps", "dm"}


def plain_characters(text: str) -> str:
    """Superscripts, wide digits and odd spaces as ASCII; 10¹⁹ becomes 10^19."""
    if text.isascii():
        return text
    text = _SUPERSCRIPT_POWER.sub(r"10^\1", text).replace("º", "°")
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def squash(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> str | None:
    """The usual spelling of a unit, after its power of ten if it has one; else `None`."""
    text = plain_characters(text).strip().removeprefix("in ").replace("°", "deg")
    if scaled := _SCALE.fullmatch(text):
        unit = parse_unit(scaled[2])
        return f"1e{scaled[1]} {unit}" if unit in _UNITS else None
    if "/" in text:
        return _SPELLINGS.get(text.lower().replace(" ", "").replace("sec", "s"))
    return _SPELLINGS.get(squash(text))


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading without its unit, and the unit: `AD (cm)`, `AD, cm`, `ad_cm`, `AD in cm`."""
    heading = plain_characters(heading)
    for bracket in _BRACKETED.finditer(heading):
        if unit := parse_unit(bracket[1]):
            return f"{heading[: bracket.start()]} {heading[bracket.end() :]}".strip(), unit
    for gap in re.finditer(r"[\s_,/.-]+", heading):
        name, rest = heading[: gap.start()], heading[gap.end() :]
        if name and rest.lower() not in _ONLY_IN_BRACKETS and (unit := parse_unit(rest)):
            return re.sub(r"[\s_]in$", "", name), unit
    return heading, None


def conversion_factor(unit: str, to: str) -> float:
    """What a value in `unit` is multiplied by to be in the unit `to`."""
    (dimension, size), (wanted, wanted_size) = _measure(unit), _measure(to)
    if dimension != wanted:
        raise InputError(f"is in {unit}, which is not a unit of {wanted}. Give it in {to}.")
    return tidy(size / wanted_size)


def units_like(unit: str | None) -> tuple[str, ...]:
    """The units that can be converted to this one."""
    if not (known := parse_unit(unit or "")):
        return ()
    return tuple(each for each in _UNITS if _measure(each)[0] == _measure(known)[0])


def _measure(unit: str) -> tuple[str, float]:
    scale, _, base = unit.partition(" ") if unit.startswith("1e") else ("1", "", unit)
    return _UNITS[base][0], float(scale) * _UNITS[base][1]


def tidy(value: float) -> float:
    """Without the noise of binary arithmetic, so that 1.9 - 0.5 is 1.4."""
    return float(f"{value:.14g}")


MISSING_NUMBERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0)
_MISSING_WORDS = {
    *("", "-", "--", "---", "–", "—", "−", ".", "?", "nan", "<na>", "na", "n/a", "n.a.", "#n/a"),
    *("nd", "n.d.", "nodata", "no data", "null", "none", "unknown", "not applicable", "\\n"),
}
_MISSING_NUMBER = re.compile(r"-(?:999(?:[.,](?:9{0,2})0*)?|9999(?:[.,]9?0*)?|99999(?:[.,]0*)?)")

_DIGITS = r"(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)"
_NUMBER = rf"[-+]?{_DIGITS}(?:[ed][-+]?\d+|\s*[x×*·]\s*10\s*(?:\^|\*\*)\s*[-+]?\d+)?"
_PARTS = re.compile(rf"([-+]?)({_DIGITS})(?:(?:[ed]|.*(?:\^|\*\*)\s*)([-+]?\d+))?", re.I)
_TO = r"(?:-{1,2}|–|—|to|\.{2,3}|~)"
_ABOUT = r"(?:~|≈|∼|ca?\.?|circa|about|approx\.?)"
_UNIT = r"(?P<unit>°|[a-z][a-z .*·^/-]*2?)"
# Compiled only when they are needed, as that takes a hundredth of a command's start.
_SHAPES = [
    rf"(?i){_ABOUT}?\s*{shape}\s*{_UNIT}?\s*\??".replace("#", _NUMBER)
    for shape in (
        r"(?P<low>#)\s*" + _TO + r"\s*(?P<high>#)",
        r"(?P<value>#)",
        r"(?P<value>#)\s*(?P<inner>[a-z]+2?)?\s*[(\[]\s*(?P<low>#)\s*"
        + rf"(?:{_TO}|;|,\s)\s*(?P<high>#)\s*[)\]]",
        r"(?P<value>#)\s*(?P<inner>[a-z]+2?)?\s*\(?\s*(?:±|\+\s*/?\s*-)\s*(?P<error>#)\s*\)?",
        r"(?P<value>#)\s*\(?\s*\+\s*(?P<plus>#)\s*/?\s*-\s*(?P<minus>#)\s*\)?",
        r"(?:>=?|≥|at least)\s*(?P<low>#)",
        r"(?P<low>#)\s*\+",
        r"(?:<=?|≤|up to|at most)\s*(?P<high>#)",
    )
]
_LONGEST_CELL = 100
_TOO_LARGE = "is too large to be a measurement. Correct it."
EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?"),
    "comma": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d*)(?:,\d*)?"),
}


class Amount(NamedTuple):
    """A value and its range; NaN for whatever the cell does not give."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    unit: str | None = None
    is_midpoint: bool = False


def is_missing(text: str) -> bool:
    """Whether a cell of a number, date or code column means "not known"."""
    return text.lower() in _MISSING_WORDS or (
        text[0] == "-" and bool(_MISSING_NUMBER.fullmatch(text))
    )


def number_as_text(value: float) -> str:
    """A stored number as a cell. A fourth decimal tells 1.125 from the text that may be 1125."""
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and EITHER_MARK.fullmatch(text.lstrip("-")) else text


def decimal_marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks that the cells prove. 7,5 proves the comma; 12,000 proves nothing."""
    marks: set[DecimalMark] = set()
    for cell in cells:
        adds_nothing = "point" in marks and "," not in cell
        if not (adds_nothing or len(cell) > _LONGEST_CELL or is_missing(cell)):
            for digits in re.findall(r"\d+(?:[.,]\d+)+", cell):
                if len(readings := _readings(digits)) == 1:
                    marks.update(readings)
    return marks


def parse_amount(text: str, mark: DecimalMark | None = None, *, strict: bool = False) -> Amount:
    """Read `110 (107-140)`, `1.9 ± 0.5`, `10 to 13`, `>60`, `~3` or `250 cm`.

    `mark` settles a number such as 12,000. If `strict`, the other mark is never a decimal one.
    """
    text = plain_characters(text).strip().lstrip("'")
    if is_missing(text):
        return Amount()
    shapes = _SHAPES if len(text) <= _LONGEST_CELL else []
    found = next((match for shape in shapes if (match := re.fullmatch(shape, text))), None)
    if found is None:
        raise not_a_number(text)
    parts = {name: part for name, part in found.groupdict().items() if part}
    units = {parts.pop(name).strip() for name in ("unit", "inner") if name in parts}
    if len(units) > 1:
        raise InputError("has two units. Give the value and its range in one.")
    powers = {bool(re.search("[ed^*]", part, re.I)) for part in parts.values()}
    given = {name: _number(part, mark, strict) for name, part in parts.items()}
    sizes = [abs(number) for number in given.values() if number]
    if len(powers) > 1 and sizes and max(sizes) > 1e6 * min(sizes):
        raise InputError("has a power of ten on only one of its numbers. Write it on each.")
    value, low, high = (given.get(name, math.nan) for name in ("value", "low", "high"))
    if "error" in given or "plus" in given:
        low = tidy(value - given.get("minus", given.get("error", 0.0)))
        high = tidy(value + given.get("plus", given.get("error", 0.0)))
    if math.isinf(low) or math.isinf(high):
        raise InputError(_TOO_LARGE)
    if low > high:
        raise InputError("has a range that runs from high to low. Put the lower end first.")
    is_midpoint = given.keys() == {"low", "high"}
    if is_midpoint:
        value = tidy(low / 2 + high / 2)
    return Amount(value, low, high, units.pop() if units else None, is_midpoint)


def not_a_number(text: str) -> InputError:
    if re.match(r"\d{4}-\d\d-\d\d|\d{1,2}-[A-Za-z]{3}$|[A-Za-z]{3}-\d\d$", text):
        return InputError(
            "is a date, not a number: a spreadsheet makes one of 10-13 or 7.5. "
            "Type the number again, and a range as 10 to 13."
        )
    return InputError(
        "is not a number. Write it as 2.5, 2.5 (2-3), 2.5 +/- 0.5 or >2, or clear it."
    )


def _readings(digits: str) -> list[DecimalMark]:
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    return [mark for mark in marks if _GROUPED[mark].fullmatch(digits)]


def _number(text: str, mark: DecimalMark | None, strict: bool) -> float:
    parts = _PARTS.fullmatch(text)
    assert parts is not None
    sign, digits, power = parts[1], re.sub("[ '’]", "", parts[2]), parts[3]
    readings = _readings(digits)
    if not readings:
        raise not_a_number(text)
    if EITHER_MARK.fullmatch(digits) and (power or digits != parts[2]):
        readings = ["point" if "." in digits else "comma"]
    if mark in readings:
        readings = [mark]
    elif strict:
        raise InputError(
            f"does not have the decimal {mark} that {option('decimal')} names. Correct it."
        )
    elif EITHER_MARK.fullmatch(digits) and len(readings) > 1:
        whole, fraction = re.split("[.,]", digits)
        raise Ambiguous(
            f"may be {float(f'{whole}.{fraction}'):g} or {whole}{fraction}, and the rest of the "
            f"file does not settle it. Add {option('decimal', 'point')} "
            f"or {option('decimal', 'comma')}.",
            Choice("decimal", "point"),
            Choice("decimal", "comma"),
        )
    if readings[0] == "comma":
        digits = digits.replace(".", "").replace(",", ".")
    number = float(f"{sign}{digits.replace(',', '')}e{power or 0}")
    if not math.isfinite(number):
        raise InputError(_TOO_LARGE)
    return number
