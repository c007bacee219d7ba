"""How alike two earthquakes' names are, and the readable keys made from names."""

import re
import unicodedata
from collections.abc import Container
from enum import IntEnum
from typing import NamedTuple

from rapidfuzz.distance import OSA

UNNAMED = "Unnamed"

# Letters that have no decomposition into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans(dict(zip("ıøØłŁđĐðþ", "ioOlLdDdt", strict=True)) | {"ß": "ss"})
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W\d_]+")
_MAGNITUDE = re.compile(r"\bM[wWsSlL]?\s?\d\.\d+")
_QUALIFIER = re.compile(r"[,(]")
_FILLERS = frozenset(("the", "earthquake", "quake", "eq", "event", "mainshock"))
# Words that tell one earthquake of a sequence from another.
_ORDINALS = {
    *("ii", "iii", "iv", "one", "two", "three", "four", "five", "first", "second", "third"),
    *("foreshock", "aftershock", "sequence"),
}
_LAST_WORD_ORDINALS = {*"abcdefghijklmnopqrstuvwxyz", "north", "south", "east", "west"}
_COMMON_WORDS = {
    *("bay", "central", "coast", "county", "creek", "east", "eastern", "fault", "gulf", "hill"),
    *("hills", "island", "islands", "ken", "lake", "mount", "mountain", "mountains", "new"),
    *("north", "northern", "oki", "peak", "peninsula", "ranch", "region", "river", "san", "santa"),
    *("sea", "sierra", "south", "southern", "springs", "valley", "west", "western"),
}


class Likeness(IntEnum):
    # Numbered differently, as Tennant Creek 1 and Tennant Creek 2.
    DISTINCT = -1
    UNRELATED = 0
    # A word in common, or two letters apart: enough for a doubt.
    RELATED = 1
    # One letter apart, or one name is the start of the other.
    ALIKE = 2
    SAME = 3


class Name(NamedTuple):
    """A name without its case, accents, punctuation and year."""

    letters: str
    # Before a comma or a bracket, and after it: "Landers" and "California".
    words: tuple[str, ...]
    qualifier: tuple[str, ...]
    ordinals: tuple[str, ...]
    year: int | None

    @property
    def telling_words(self) -> list[str]:
        return [word for word in self.words if len(word) > 2 and word not in _COMMON_WORDS]


def without_accents(text: str) -> str:
    """İzmit as Izmit."""
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
    return "".join(part for part in parts if not unicodedata.combining(part))


def parse_name(text: str, year: int | None = None) -> Name:
    """Take a name apart. A number in it is its year if it is `year`, or could be and none is."""
    text = without_accents(text)
    if text.isalpha() and text[1:].islower():
        word = text.lower()
        # Most names are one word, and this is three times as fast as `Name(...)`.
        return tuple.__new__(Name, (word, (word,), (), (), year))
    if "." in text:
        text = _MAGNITUDE.sub(" ", text)
    groups: tuple[list[str], list[str]] = ([], [])
    ordinals = []
    for group, part in zip(groups, _QUALIFIER.split(text, 1), strict=False):
        for word in map(str.lower, _WORD.findall(part)):
            if not word.isdecimal():
                if word in _ORDINALS:
                    ordinals.append(word)
                elif word not in _FILLERS:
                    group.append(word)
            elif len(word) == 4 and (int(word) == year or (not year and "1500" < word < "2100")):
                year = int(word)
            else:
                ordinals.append(word)
    words, qualifier = groups if groups[0] else groups[::-1]
    if len(words) > 1 and words[-1] in _LAST_WORD_ORDINALS:
        ordinals.insert(0, words.pop())
    letters = "".join(words + qualifier) + "-".join(ordinals) or text.lower()
    return Name(letters, tuple(words), tuple(qualifier), tuple(ordinals), year)


def likeness(first: Name, second: Name) -> Likeness:
    """How strongly two names suggest one earthquake."""
    if "unnamed" in (first.letters, second.letters):
        return Likeness.UNRELATED
    if first.letters == second.letters:
        return Likeness.SAME
    if first.ordinals and second.ordinals and first.ordinals != second.ordinals:
        return Likeness.DISTINCT
    found = _likeness_of_words(first, second)
    both_qualified = first.qualifier and second.qualifier
    if first.ordinals != second.ordinals or (both_qualified and not _abbreviates(first, second)):
        return min(found, Likeness.RELATED)
    return found


def _likeness_of_words(first: Name, second: Name) -> Likeness:
    short, long = (first, second) if len(first.words) <= len(second.words) else (second, first)
    if not short.words:
        return Likeness.UNRELATED
    joined = "".join(short.words), "".join(long.words)
    edits = OSA.distance(*joined, score_cutoff=2)
    differing = set(short.words) ^ set(long.words)
    is_slip = edits == 1 and min(map(len, differing or joined)) >= 5
    # In Chinese, Japanese and Korean one character is a word, such as "fore" in foreshock.
    if edits == 0 or (is_slip and "W" not in map(unicodedata.east_asian_width, joined[0])):
        return Likeness.ALIKE
    telling = short.telling_words
    if telling and long.words[: len(short.words)] == short.words:
        return Likeness.ALIKE
    if edits <= min(map(len, joined)) // 4 and edits <= 2:
        return Likeness.RELATED
    return Likeness.UNRELATED if set(telling).isdisjoint(long.words) else Likeness.RELATED


def _abbreviates(first: Name, second: Name) -> bool:
    """CA, Calif. and California are one qualifier."""
    short, long = sorted(("".join(first.qualifier), "".join(second.qualifier)), key=len)
    return long.startswith(short)


_KEY = re.compile(r"(?:[0-9]{3,4}|undated)-(?=.*[^-0-9])(.+)")
_SLUG_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_LONGEST_SLUG = 48
# Greek follows, and then the other scripts. A name in one of them keeps its own letters.
_LAST_LATIN = "\u036f"


class KeyMaker:
    """Makes keys that are not in `taken`, and never the same one twice."""

    def __init__(self, taken: Container[str]) -> None:
        self._taken = taken
        # The last number tried after each key, so that many namesakes stay cheap.
        self._last: dict[str, int] = {}

    def event_key(self, name: str, year: int | None) -> str:
        prefix = "undated" if year is None else str(year).zfill(3)
        return self._unused(f"{prefix}-{_slug(name, prefix)}")

    def row_key(self, name: str, date: str | None) -> str:
        return self._unused(f"{_slug(name)}-{date}" if date else _slug(name))

    def _unused(self, wanted: str) -> str:
        key = wanted
        while key in self._last or key in self._taken:
            self._last[wanted] = self._last.get(wanted, 1) + 1
            key = f"{wanted}-{self._last[wanted]}"
        self._last[key] = 1
        return key


def event_key(name: str, year: int | None, taken: Container[str]) -> str:
    """A key such as `1999-chi-chi`, with a number after it if that is taken."""
    return KeyMaker(taken).event_key(name, year)


def row_key(name: str, date: str | None, taken: Container[str]) -> str:
    """A key such as `chi-chi-1999-09-21`, with a number after it if that is taken."""
    return KeyMaker(taken).row_key(name, date)


def looks_like_key(text: str) -> bool:
    """Whether text in an `event` column is a key, and not a name."""
    found = _KEY.fullmatch(text)
    return found is not None and found[1] == "-".join(_words_in_own_script(found[1]))


def _words_in_own_script(name: str) -> list[str]:
    # Many scripts write their vowels as marks, which are not letters to a regular expression.
    text = unicodedata.normalize("NFKC", name).lower()
    return "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text).split()


def _slug(name: str, year: str = "") -> str:
    if name.isascii() and name.isalpha() and name[1:].islower():
        return name[:_LONGEST_SLUG].lower()
    plain = without_accents(name).replace("'", "")
    words = _SLUG_WORD.findall(plain)
    if not plain.isascii() and any(letter.isalpha() and letter > _LAST_LATIN for letter in plain):
        words = _words_in_own_script(name)
    if year in words:
        words.remove(year)
    return "-".join(words).lower()[:_LONGEST_SLUG].rstrip("-") or "earthquake"
