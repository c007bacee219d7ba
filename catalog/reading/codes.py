"""The words and abbreviations that people use for styles, ranks and other coded values."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import STYLES
from rupturedb.catalog.reading.numbers import plain_characters, squash

_SENSES = {
    word: sense
    for sense, words in {
        "reverse": "r rv rev rs reverse t th tf thrust megathrust",
        "normal": "n nm nml nr nf norm normal",
        "strike-slip": "s ss ssr ssl ssn rl ll rlss llss dextral sinistral",
        "oblique": "o ob obl oblique",
    }.items()
    for word in words.split()
} | {
    **dict.fromkeys(("ro", "ts", "rss", "rssr", "rssl"), "reverse oblique"),
    **dict.fromkeys(("no", "nss", "nssr", "nssl"), "normal oblique"),
}
_SIDEWAYS = re.compile(r"strike\W?slip|(?:left|right)\W?lateral")
_MAGNITUDE_TYPES = {
    spelling: name
    for name, spellings in {
        "Mw": "mw mww mwc mwb mwr mwp moment momentmagnitude",
        "Ms": "ms ms20 msz surfacewave",
        "ML": "ml mlv mlr local richter",
        "mb": "mb bodywave",
        "mbLg": "mblg mlg mn",
        "Md": "md mc duration coda",
        "Mj": "mj mjma jma",
        "Mi": "mi intensity macroseismic",
        "Me": "me",
        "Mh": "mh",
        "M": "m unspecified unk uk u un unknown",
    }.items()
    for spelling in spellings.split()
}
# As the Southern California catalogs write them.
SCALE_LETTERS = {"w": "Mw", "l": "ML", "b": "mb", "s": "Ms", "d": "Md", "c": "Md", "h": "Mh"}
MAGNITUDE_SCALES = tuple(each for each in dict.fromkeys(_MAGNITUDE_TYPES.values()) if each != "M")


class Style(NamedTuple):
    style: str
    dip_deg: float | None = None
    rake_deg: float | None = None


def word_parser(what: str, spellings: Mapping[str, str]) -> Callable[[str], str]:
    """A parser of a coded column, from each allowed value's other spellings."""
    meanings = {
        squash(spelling): value
        for value, others in spellings.items()
        for spelling in (value, *others.split())
    }

    def parse(text: str) -> str:
        if (value := meanings.get(squash(re.sub(r"(?<=\d)[.,]0+$", "", text)))) is None:
            raise InputError(f"is not {what}. Use {', '.join(spellings)}, or clear it.")
        return value

    return parse


_YES, _NO = "y true t 1 x wahr vrai", "n false f 0 falsch faux"
parse_yes_no = word_parser("a flag", {"yes": _YES, "no": _NO})
parse_use = word_parser("a use", {"yes": _YES, "alternative": "alt alternate", "no": _NO})
parse_completeness = word_parser(
    "a completeness", {"complete": f"c yes {_YES}", "incomplete": f"i inc partial no {_NO}"}
)
parse_component = word_parser(
    "a component",
    {
        "vertical": "v vert throw",
        "lateral": "strikeslip faultparallel horizontal",
        "net": "netslip total",
        "unspecified": "",
    },
)


def parse_flag(text: str) -> bool:
    """`false`, `No` and `0` are false."""
    return parse_yes_no(text) == "yes"


def known_magnitude_type(text: str) -> str | None:
    """The usual spelling of a magnitude scale; ComCat's mww, mwc and so on are all Mw."""
    return "mB" if text == "mB" else _MAGNITUDE_TYPES.get(squash(text))


def parse_magnitude_type(text: str) -> str:
    """A known scale in its usual spelling, or a rarer one as it is written."""
    if known := known_magnitude_type(text) or SCALE_LETTERS.get(text):
        return known
    # A network's own calibration, as ml(texnet). Mw(mB) is only an estimate of Mw.
    if re.fullmatch(r"(?i)ml ?\(\w+\)", text):
        return "ML"
    if re.fullmatch(r"[Mm][\w()\[\] .-]{1,15}|[A-Za-z]{1,3}", text):
        return text
    raise InputError("is not a magnitude type. Use Mw, Ms, ML, mb or the like.")


def style_from_rake(rake_deg: float) -> str:
    """Strike-slip within 30 degrees of horizontal, dip-slip within 30 of the dip, else oblique."""
    rake_deg = (rake_deg + 180) % 360 - 180
    from_horizontal = min(abs(rake_deg), 180 - abs(rake_deg))
    if from_horizontal <= 30:
        return "strike-slip"
    sense = "reverse" if rake_deg > 0 else "normal"
    return sense if from_horizontal >= 60 else f"{sense}-oblique"


def parse_plane(text: str) -> Style:
    """The dip and the rake of `326/90/180` or `[326;90;180]`."""
    angles = re.split(r"\s*[;/|]\s*|,?\s+|,", plain_characters(text).strip("'([]) "))
    if len(angles) != 3 or not all(re.fullmatch(r"[-+]?[0-9]{1,3}(\.[0-9]+)?", a) for a in angles):
        raise InputError("is not a strike, a dip and a rake. Write them as 326/90/180.")
    return Style(style_from_rake(float(angles[2])), float(angles[1]), float(angles[2]))


def style_of_planes(first_rake_deg: float, second_rake_deg: float) -> str | None:
    """The style of a focal mechanism, if it is the same whichever nodal plane is the fault."""
    style = style_from_rake(first_rake_deg)
    return style if style == style_from_rake(second_rake_deg) else None


# QuakeML's event types that are no earthquake, and the ISC's and USGS's codes for them.
_OTHER_EVENT = re.compile(
    r".*(?:explosion|blast|nuclear|collapse|quarry|roadcut|burst|crash|sonic|acoustic|thunder"
    r"|avalanche|icequake|slide|rockfall|meteor|eruption|atmospheric|anthropogenic).*"
    r"|notexisting|notlocatable|duplicate|other(?:event)?|qb|ex|nt|ls|[ks][hmnrx]"
)


def is_other_event(text: str) -> bool:
    """Whether a type of event, such as `quarry blast`, is known not to be an earthquake."""
    word = squash(text[:100])
    return "earthquake" not in word and bool(_OTHER_EVENT.fullmatch(word))


def parse_style(text: str) -> Style:
    """`SS`, `RV-OBL`, `Thrust`, `R/45` with its dip, or a rake. The first sense named leads."""
    text = plain_characters(text).lower().replace("_", " ")
    # A number of one digit is some database's own code, not a rake.
    if re.fullmatch(r"[-+]?\d{2,3}(\.\d+)?", text) and abs(float(text)) <= 360:
        return Style(style_from_rake(float(text)), rake_deg=float(text))
    dip_deg = None
    if with_dip := re.fullmatch(r"(.*[a-z])\s*/\s*(\d{1,3}(?:\.\d+)?)°?", text):
        text, dip_deg = with_dip[1], float(with_dip[2])
    text = _SIDEWAYS.sub(" ss ", text).replace("oblique", " oblique ")
    words = re.findall(r"\w+", re.sub(r"\b(?:fault(?:ing)?|slip|with|and)\b", " ", text))
    senses = " ".join(_SENSES.get(word, "?") for word in words).split()
    named = [sense for sense in senses if sense != "oblique"]
    if not named or "?" in named or {"reverse", "normal"} <= set(named):
        raise InputError(f"is not a style of faulting. Use {', '.join(STYLES)}, or clear it.")
    if named[0] != "strike-slip" and len(set(senses)) > 1:
        return Style(f"{named[0]}-oblique", dip_deg)
    return Style(named[0], dip_deg)


_wall = word_parser("a wall", {"hanging-wall": "hw hanging", "footwall": "fw foot"})
_component = word_parser(
    "a component",
    {
        "vertical": "v vert throw",
        "scarp-height": "",
        "lateral": "strikeslip faultparallel",
        "fault-normal": "heave",
        "horizontal": "",
        "dip-slip": "",
        "net": "netslip",
        "unspecified": "",
    },
)


def _parse_wall(text: str) -> str | None:
    return None if squash(text) == "notapplicable" else _wall(text)


CODE_PARSERS: dict[str, Callable[[str], str | None]] = {
    "rank": word_parser(
        "a rank",
        {"principal": "primary", "cumulative": "", "total": "", "distributed": "secondary"},
    ),
    "usage": word_parser("a usage flag", {"keep": "", "check": "", "toss": ""}),
    "wall": _parse_wall,
    "component": lambda text: _component(text).replace("-", "_") + "_m",
    "style": lambda text: parse_style(text).style,
    "magnitude_type": parse_magnitude_type,
    "dataset": str,
}
