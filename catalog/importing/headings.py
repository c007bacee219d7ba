"""What a column's heading means: its field, its unit, and whether it is a bound or a sigma.

Records, measurements, traces and a study's sites are all read here, each by its `Vocabulary`.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from rupturedb.catalog.common.fields import Field
from rupturedb.catalog.reading.codes import known_magnitude_type
from rupturedb.catalog.reading.numbers import parse_unit, plain_characters, split_unit, squash

# A ± in the quantity's own unit, or one side of it. It becomes a range, since a sigma is in log10.
PLUS_MINUS, PLUS, MINUS = "_plus_minus", "_plus", "_minus"
# A spread whose heading does not say whether it is in log10 or in the quantity's unit.
SPREAD = "_spread"
# Of two columns for one field, the stronger is used.
LAST_RESORT, SPELLED, EXACT, MAPPED = range(4)
_PARTS = {
    word: part
    for part, words in {
        "_min": "min minimum low lower lo",
        "_max": "max maximum high upper hi",
        SPREAD: "sigma σ sd std stdev stddev standarddeviation error err uncertainty unc uncert",
        PLUS_MINUS: "plusminus",
        PLUS: "ucplus",
        MINUS: "ucminus",
        "": "preferred pref best central cen",
    }.items()
    for word in words.split()
}
# The scales that are a heading by themselves. Others need the word "magnitude", and Md its company.
_SCALES = ("mw", "ms", "ml", "mb", "mj", "mjma", "mblg", "richter")
_SAYS_MAGNITUDE = re.compile(r"(?i)(?<![a-z])mag|^\s*m\s*[(\[]")
# What may stand in brackets after an angle, and is no unit.
_OF_ANGLES = re.compile(
    r"(?:deg(?:rees)?)?(?:[nsew]|north|south|east|west)|dec(?:imal)?(?:deg)?|av(?:g|erage)|mean"
    r"|pref(?:erred)?|(?:epi|hypo)cent(?:er|re)|\d+(?:to)?\d+|nad\d\d|epsg4326"
)
_COMPONENTS = {"vertical": "vertical", "net": "net", "lateral": "lateral", "horizontal": "lateral"}
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WORD_GAP = re.compile(r"[\s_,.:*/-]+|(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=min$|max$)")
_SAYS_NOTHING = re.compile(r"_for_analysis|wgs[ _-]?(?:19)?84", re.I)
_OF_SLIP = r"[\W_]*(?=(?i:off|disp|sep|slip))"
_IN_FULL = [
    (re.compile(short), full)
    for short, full in (
        (rf"(?<![a-z])(?i:vert){_OF_SLIP}", "vertical "),
        (rf"(?<![a-z])(?i:hor(?:i?z)?){_OF_SLIP}", "horizontal "),
        (r"(?<=(?:ical|ntal) )(?i:off|displ?)(?![a-z])", "offset"),
        (r"(?<=ical )(?i:sep)(?![a-z])", "separation"),
        (r"(?i)fault[ _](?=rupture[ _](?:length|width|area))|co-?seismic(?=[ _])", ""),
        # A power of ten belongs with its unit: M0 x10^19 (N m).
        (r"([x×*] ?10 ?\^ ?\d+) ?([(\[])", r"\2\1 "),
    )
]
_LONGEST_HEADING = 100


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The fields of one kind of table, and the headings that stand for them."""

    fields: Mapping[str, Field]
    # Headings that could be either of two fields. The user is asked.
    ambiguous: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # Headings that fill a field only if no other column does.
    last_resorts: Mapping[str, str] = field(default_factory=dict)
    # By a field's own unit, that of a heading which states none, where this is no guess.
    implied_units: Mapping[str, str] = field(default_factory=dict)
    # A database's own headings, by field. No others are read: SURE's `Date` is not our `date`.
    respelled: Mapping[str, str] | None = None
    # Whether a minus sign marks slip of the opposite sense.
    has_signed_slip: bool = False

    @cached_property
    def plain(self) -> "Vocabulary":
        """The vocabulary in which a user names these fields."""
        return replace(self, respelled=None, has_signed_slip=False) if self.respelled else self

    @cached_property
    def exact_names(self) -> dict[str, tuple[str, str]]:
        """The field and part of each of our own column names, such as `ad_m_min`, squashed."""
        return {
            squash(name + part): (name, part)
            for name, each in ({} if self.respelled else self.fields).items()
            for part in ("", *(("_min", "_max", PLUS_MINUS) if each.ranged else ()), "_sigma")
            if part != "_sigma" or each.sigma
        }

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The field of each squashed heading; empty for an ambiguous one."""
        words = self.respelled or {n: f"{f.spellings} {squash(n)}" for n, f in self.fields.items()}
        return (
            {spelling: name for name, others in words.items() for spelling in others.split()}
            | dict.fromkeys(_SCALES if "magnitude" in self.fields else (), "magnitude")
            | dict(self.last_resorts)
            | dict.fromkeys(self.ambiguous, "")
        )

    def unit_of(self, name: str) -> str | None:
        """The unit in which a field is stored."""
        return self.fields[name].unit if name else None

    def is_number(self, name: str) -> bool:
        """Whether a field holds numbers."""
        return bool(name) and self.fields[name].kind == "number"

    def fields_in(self, headers: Iterable[str]) -> set[str]:
        """The fields that these headings name."""
        return {found.field for heading in headers if (found := interpret(heading, self))}


@dataclass(frozen=True)
class Meaning:
    """A heading, understood. With no `field`, it is one of `choices`."""

    field: str
    # "", "_min", "_max", "_sigma", `PLUS_MINUS`, `PLUS`, `MINUS` or `SPREAD`.
    part: str = ""
    unit: str | None = None
    # A magnitude type or a component that the heading states.
    kind: str | None = None
    strength: int = SPELLED
    choices: tuple[str, ...] = ()
    # Words in brackets that are no known unit.
    unexplained: str | None = None
    is_logarithm: bool = False
    # The column whose question settles this one too.
    follows: int | None = None


@lru_cache(maxsize=4096)
def interpret(heading: str, vocabulary: Vocabulary) -> Meaning | None:
    """The meaning of `SRL (km)`, `Mw`, `ad_cm_max` or `Vertical MD`; `None` if it has none."""
    if len(heading) > _LONGEST_HEADING:
        return None
    exact = vocabulary.exact_names.get(squash(heading))
    if exact and not _BRACKETS.search(heading) and not re.search(r"±|\+/?-", heading):
        name, part = exact
        unit = None if part == "_sigma" else vocabulary.unit_of(name)
        # Only `depth_km` itself is our name. `Depth/km` and `DEPTH_KM` are a plain "Depth".
        is_vague = name.rpartition("_")[0] in vocabulary.last_resorts and heading != name
        return Meaning(name, part, unit, strength=LAST_RESORT if is_vague and not part else EXACT)
    words, hints, remarks = _dissect(heading, vocabulary)
    plain_words = [word for word in words if word.lower() not in _COMPONENTS]
    # "Length (surface)" and "Displacement (max)" need their remarks to be understood.
    for tried in (words + remarks, words, plain_words + remarks, plain_words):
        if (meaning := _look_up(tried, vocabulary)) is None:
            continue
        dropped = {word.lower() for word in words} - {word.lower() for word in tried}
        if dropped and not {meaning.field, *meaning.choices} & {"ad_m", "md_m"}:
            return None
        left = [] if tried[-len(remarks) :] == remarks and all(map(squash, remarks)) else remarks
        return _with_remarks(meaning, hints, [*left, *dropped], vocabulary)
    return None


def hints_in(heading: str, vocabulary: Vocabulary) -> Meaning:
    """The unit, scale and logarithm that a heading states, even one that names no field."""
    words, hints, remarks = _dissect(heading, vocabulary)
    lowered = [squash(word) for word in words + remarks]
    stated = [_scale_named(word) or _COMPONENTS.get(word) for word in lowered]
    if _SAYS_MAGNITUDE.search(heading):
        stated += [_scale_named(squash("".join(words))), *map(_scale_in_remark, remarks)]
    without_parts = [word for word in words[1:] if word.lower() not in _PARTS]
    unit = hints.unit or split_unit(" ".join(["x", *without_parts]))[1]
    return replace(hints, unit=unit, kind=next(filter(None, stated), None))


def stem_and_part(heading: str, vocabulary: Vocabulary) -> tuple[str, str | None]:
    """`slip` and `_max` of `Max slip (m)`. The part is `None` if no word names one."""
    words, _, remarks = _dissect(heading[:_LONGEST_HEADING], vocabulary)
    words = [squash(word) for word in words + remarks]
    parts = [_PARTS[word] for word in words if word in _PARTS]
    stem = "".join(word for word in words if word not in _PARTS and not parse_unit(word))
    return stem, parts[0] if parts else None


def _scale_named(key: str) -> str | None:
    """The scale of a squashed heading: `ms`, `localmagnitude`, `magmd`."""
    rest = key.replace("magnitude", "").replace("mag", "")
    scale = known_magnitude_type(rest) if rest != key or key in _SCALES else None
    return None if scale == "M" else scale


def _scale_in_remark(remark: str) -> str | None:
    """The scale of `(Richter)`; one that is not known, as `(Mfa)`, goes by its name."""
    if scale := known_magnitude_type(remark) or _scale_named(squash(remark)):
        return None if scale == "M" else scale
    is_word = squash(remark) in (*_PARTS, "mean", "main", "mag")
    return remark if re.fullmatch(r"[Mm]_?[A-Za-z0-9]{1,3}", remark) and not is_word else None


def _dissect(heading: str, vocabulary: Vocabulary) -> tuple[list[str], Meaning, list[str]]:
    """The words outside brackets; the unit and logarithm; and the other things in brackets."""
    heading = _SAYS_NOTHING.sub("", plain_characters(heading))
    heading = re.sub(r"±|\+/?-", " plusminus ", heading)
    heading = re.sub(r"(?i)(?<![a-z])uc\+", "ucplus ", heading)
    heading = re.sub(r"(?i)(?<![a-z])uc-", "ucminus ", heading)
    heading, logarithms = re.subn(
        r"(?<![a-z])(?:log ?10|log|dex)(?![a-z])", " ", heading, flags=re.I
    )
    heading = re.sub(r"(?:standard|std\.?) dev\w*|1[ -]?(?:sigma|σ)", "sigma", heading, flags=re.I)
    heading = re.sub(r"(?i)^(lat|lon|long|latitude|longitude)[ _]?dd\b", r"\1", heading)
    for short, full in _IN_FULL:
        heading = short.sub(full, heading)
    unit, remarks = None, []
    # After a magnitude, ms is no speed and Mi no mile.
    scales = ("Ms", "MS", *(("ms", "Mi", "MI", "Mm") if _SAYS_MAGNITUDE.search(heading) else ()))
    for bracket in _BRACKETS.findall(heading):
        for remark in re.split(r"[,;]|(?<=plusminus)|(?<=sigma)", bracket):
            if remark.strip() not in scales and (stated := parse_unit(remark)):
                unit = stated
            elif squash(remark) not in ("", "units") or "%" in remark:
                remarks.append(remark.strip())
    outside = _BRACKETS.sub(" ", heading).strip()
    if unit is None and squash(outside) not in vocabulary.spellings:
        outside, unit = split_unit(outside)
    words = [word for word in _WORD_GAP.split(outside) if word]
    return words, Meaning("", unit=unit, is_logarithm=bool(logarithms)), remarks


def _look_up(words: list[str], vocabulary: Vocabulary) -> Meaning | None:
    """Match the words as they are, then without a first or last one such as `min`."""
    splits = [(words, "")]
    for rest, word in ((words[:-1], words[-1:]), (words[1:], words[:1])):
        if rest and (part := _PARTS.get(squash(word[0]))) is not None:
            splits.append((rest, part))
    for rest, part in splits:
        for spelled, unit in (("".join(rest), None), split_unit(" ".join(rest))):
            key = squash(spelled)
            scale = "mB" if "mB" in rest and _scale_named(key) else _scale_named(key)
            name = vocabulary.spellings.get("mw" if scale else key)
            is_last_resort = key in vocabulary.last_resorts
            if name is None or (part and name and not vocabulary.fields[name].ranged):
                continue
            if part and is_last_resort:
                continue
            if unit is None and key in vocabulary.exact_names:
                unit = vocabulary.unit_of(name)
            if unit and name and not vocabulary.unit_of(name):
                continue
            strength = LAST_RESORT if is_last_resort else SPELLED
            return Meaning(name, part, unit, scale, strength, vocabulary.ambiguous.get(key, ()))
    return None


def _with_remarks(
    meaning: Meaning, hints: Meaning, remarks: list[str], vocabulary: Vocabulary
) -> Meaning | None:
    if hints.is_logarithm and meaning.part != SPREAD:
        return None
    if meaning.field == "surface_rupture" and hints.unit:
        meaning = Meaning("surface_length_km")
    if meaning.field and not vocabulary.is_number(meaning.field):
        # "Location (km)" is not a region.
        return None if hints.unit else meaning
    meaning = replace(meaning, unit=hints.unit or meaning.unit, is_logarithm=hints.is_logarithm)
    unit = vocabulary.unit_of(meaning.field)
    for remark in remarks:
        word = squash(remark) or remark
        if meaning.field == "magnitude":
            if scale := _scale_in_remark(remark):
                # "Mw (Ms)" is an Mw that was converted from Ms.
                meaning = replace(meaning, kind=meaning.kind or scale, unexplained=None)
            elif not (meaning.kind or word in ("m", "mean") or word in _PARTS):
                meaning = replace(meaning, unexplained=remark)
        elif unit == "deg" and (meaning.unit or _OF_ANGLES.fullmatch(word)):
            continue
        elif meaning.field in ("ad_m", "md_m", "") and word in _COMPONENTS:
            meaning = replace(meaning, kind=_COMPONENTS[word])
        elif unit and vocabulary.spellings.get(word) != meaning.field:
            meaning = replace(meaning, unexplained=remark)
    return meaning
