"""Text files in whatever encoding they were saved, and the rows of delimited ones."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TextIO

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.header import LEADING_ROWS, Knows, find_header, header_score
from rupturedb.catalog.reading.limits import MAX_TEXT_BYTES, checked_file
from rupturedb.catalog.reading.options import ReadOptions, option

if TYPE_CHECKING:
    from _csv import Reader

_BLOCK_BYTES = 1 << 20
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1254", "mac_roman", "cp1250", "cp850")
_OTHER_PAGES = ["cp1251", "cp1253", "cp1256", "cp932", "gb18030", "big5", "euc_kr"]
# A word of each script, by its bytes, in the order in which they are told apart.
_WORDS = {
    "cp1251": rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+",
    "cp1253": rb"[\xa2\xb8-\xd9]?[\xdc-\xfe]+",
    "cp932": rb"(?:[\x81-\x83\x88-\x9f][\x40-\xfc])+",
    "gb18030": rb"(?:[\xa1\xa3\xb0-\xf7][\xa1-\xfe])+",
    "big5": rb"(?:[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe])+",
}
# With fewer bytes beyond ASCII, charset-normalizer often takes one script for another.
_SHORT_TEXT_BYTES = 200
_USUAL_SYMBOLS = "±°²³µ×·…§€£½«»\xa0–—‘’“”"
_RARE_LETTERS = "ÝýÞþÐðŸÿŽžŠšŒœƒˆªºÒÕÌÏ"


class Undecodable(InputError):
    """A file's bytes are not text in the encoding that it was read in."""


class Encoding(NamedTuple):
    name: str
    # How a legacy code page, which no file states, was inferred; else empty.
    guess: str = ""

    @property
    def warnings(self) -> tuple[str, ...]:
        remedy = f"If that is wrong, name the encoding with {option('encoding')}."
        return (f"{self.guess} {remedy}",) if self.guess else ()


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file in any common encoding, without a byte-order mark."""
    file = checked_file(path, MAX_TEXT_BYTES)
    with open_text(file, detect_encoding(file, encoding).name, newline=None) as stream:
        return stream.read().lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def open_text(path: Path, encoding: str, newline: str | None = "") -> Iterator[TextIO]:
    """The file as a stream, in which bytes that do not decode are an `InputError`."""
    try:
        with path.open(encoding=encoding, newline=newline) as stream:
            yield stream
    except UnicodeError as error:
        raise Undecodable(
            f"{path} is not {encoding} text. Save it as UTF-8, or name its encoding with "
            f"{option('encoding')}."
        ) from error


def detect_encoding(path: Path, given: str | None = None) -> Encoding:
    """The encoding that is given, else marked, else UTF-8 if valid, else the likeliest."""
    if given:
        try:
            b"a".decode(given, "ignore")
        except (LookupError, ValueError):
            raise InputError(
                f"Unknown {option('encoding')} {given!r}. Use a name such as utf-8, "
                "cp1252 or shift_jis."
            ) from None
        return Encoding("utf-8-sig" if codecs.lookup(given).name == "utf-8" else given)
    with path.open("rb") as stream:
        start = stream.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return Encoding(name)
    for zeros, name in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and start.count(0) < 0.55 * len(start):
            return Encoding(name)
    if b"\0" in start or start.startswith(b"%PDF"):
        raise InputError(f"{path} is not a text file. Save it as text, in UTF-8.")
    return Encoding("utf-8-sig") if _is_utf8(path) else _legacy_encoding(path)


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _legacy_encoding(path: Path) -> Encoding:
    sample = bytearray()
    with path.open("rb") as stream:
        while len(sample) < _BLOCK_BYTES // 8 and (line := stream.readline(_BLOCK_BYTES)):
            if not line.isascii():
                sample += line
    as_utf8 = sample.decode("utf-8", "replace")
    undecoded = as_utf8.count("\ufffd")
    high_bytes = len(re.findall(rb"[\x80-\xff]", sample))
    name = _page_of_short_text(bytes(sample)) if high_bytes < _SHORT_TEXT_BYTES else None
    if not name and undecoded <= high_bytes / 3 and not re.search(rb"[\x80-\xff]{5}", sample):
        line_text = next((row for row in as_utf8.splitlines() if "\ufffd" in row), "")
        raise InputError(
            f"{path} mixes UTF-8 with another encoding, as in {line_text[:60]!r}. "
            "Retype that text and save the file as UTF-8."
        )
    name = name or _likeliest_page(bytes(sample), high_bytes)
    guess = f"{path} is not UTF-8 and was read as {name}, which gives {_examples(sample, name)}."
    # A few characters of Chinese or Korean are as good in one code page as in another.
    for other in ("big5", "euc_kr") if name == "gb18030" and high_bytes < 12 else ():
        if "\ufffd" not in sample.decode(other, "replace"):
            guess += f" {other} gives {_examples(sample, other)}."
    return Encoding(name, guess)


def _examples(sample: bytearray, page: str) -> str:
    words = re.findall(r"\w*[^\x00-\x7f]\w*", sample.decode(page, "replace"))
    return ", ".join(map(repr, list(dict.fromkeys(words))[:4]))


def _page_of_short_text(sample: bytes) -> str | None:
    """The first code page in which all that is not ASCII makes whole words of its script."""
    # Korean has only these of the bytes of Chinese, and Chinese soon has another.
    if re.fullmatch(rb"[\0-\x7f]*+(?:[\xb0-\xc8][\xa1-\xfe][\0-\x7f]*+){6,}+", sample):
        return "euc_kr"
    for page, word in _WORDS.items():
        whole = re.compile(rb"(?<![A-Za-z\x80-\xff])%b(?![A-Za-z\x80-\xff])" % word)
        longest = max(map(len, whole.findall(sample)), default=0)
        is_text = "\ufffd" not in sample.decode(page, "replace")
        if longest >= 3 and is_text and whole.sub(b"", sample).isascii():
            return page
    return None


def _likeliest_page(sample: bytes, high_bytes: int) -> str:
    latin = min(_LATIN_PAGES, key=lambda page: _oddness(sample.decode(page, "replace")))
    # Accents on every other letter look like two-byte characters, but read well as they are.
    if not _oddness(sample.decode(latin, "replace")) and not re.search(rb"[\x80-\xff]{2}", sample):
        return latin
    # charset-normalizer tells scripts apart well, but a few accents are too little for it.
    if sum(map(len, re.findall(rb"(?:[\x80-\xff][@-~]?){2,}[\x80-\xff]", sample))) > high_bytes / 2:
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_PAGES).best():
            return best.encoding
    return latin


def _oddness(text: str) -> float:
    """How unlike names and units the characters beyond ASCII are."""
    score = 0.0
    for before, character, after in re.findall(r"(?=(.)([^\x00-\x7f])(.))", f" {text} ", re.S):
        if character == "\ufffd":
            score += 100
        elif character.isalpha() and character != "µ":
            score += character.isupper() and before.isalpha() and not after.isupper()
            score += 0.5 * (character in _RARE_LETTERS) + (
                not (before + after).strip(" .0123456789")
            )
        elif character not in _USUAL_SYMBOLS:
            score += 2
        else:
            score += before.isalpha() and after.isalpha() and character not in "’–\xa0·"
    return score


_NAMED = {"tab": "\t", "\\t": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SAMPLE_CHARACTERS = 200_000
_LONGEST_LINE = 5_000_000


class DelimitedFile:
    """A text table whose encoding and separator are settled."""

    def __init__(self, path: Path, options: ReadOptions, knows: Knows | None) -> None:
        self.path = path
        encoding = detect_encoding(path, options.encoding)
        self._encoding, self.warnings = encoding.name, list(encoding.warnings)
        with open_text(path, self._encoding) as stream:
            sample = stream.read(_SAMPLE_CHARACTERS)
        if re.match(r'\s*(?:\{\s*"|\[\s*\{|<[?!a-zA-Z][^,;\t\n]*>\s*(?:<|\n))', sample):
            raise InputError(f"{path} is JSON, XML or HTML, not a table. Save it as CSV or xlsx.")
        self.separator = _given_separator(options.separator) or _find_separator(sample, knows)

    def rows(self, progress: Callable[[int, int], None] | None = None) -> Iterator[list[str]]:
        """Every row, blank ones too, so that they are numbered as a spreadsheet numbers them."""
        size = self.path.stat().st_size
        with open_text(self.path, self._encoding) as stream:
            # A line has a greatest length, so that a file with no line ends is not held whole.
            reader = _reader(iter(partial(stream.readline, _LONGEST_LINE), ""), self.separator)
            number = lines_before = widest = 0
            try:
                for number, row in enumerate(reader, 1):
                    if reader.line_num > lines_before + 1 or (row and row[-1].endswith("\n")):
                        self._refuse_swallowed_rows(row, number, widest)
                    lines_before = reader.line_num
                    if len(row) > widest:
                        widest = len(row)
                    if progress and number % 4096 == 0:
                        progress(stream.buffer.tell(), size)
                    yield row
            except csv.Error as error:
                raise limits.cell_too_long(self.path, number + 1) from error

    def _refuse_swallowed_rows(self, row: list[str], number: int, width: int) -> None:
        """A stray quotation mark makes one cell of the rows that follow it."""
        for position, cell in enumerate(row, 1):
            lines = cell.splitlines()
            if width < 3 or not (len(lines) > 1 or cell.endswith("\n")):
                continue
            first, *later = (line.count(self.separator) for line in lines)
            # The rest of the cell's own row, then a whole row or the start of one.
            like_rows = position + first == width and (width - 1 in later or position - 1 in later)
            if len(row) < width or like_rows:
                raise InputError(
                    f"{self.path}, row {number}: the quotation mark before {lines[0][:30]!r} is "
                    "not closed on its line, so the rows after it fall into one cell. Close or "
                    "remove it."
                )


def _reader(lines: Iterable[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _given_separator(text: str | None) -> str | None:
    separator = _NAMED.get(text.lower(), text) if text else None
    if separator and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(
            f"{option('separator')} {text!r} is not one character, nor comma, "
            "semicolon, tab, pipe or space."
        )
    return separator


def _find_separator(sample: str, knows: Knows | None) -> str:
    if declared := re.match(r'"?sep=([^"\r\n])"?\s', sample, re.I):
        return declared[1]
    scores = {
        separator: _separator_score(sample, separator, knows)
        for separator in "\t;|,"
        if separator in sample
    }
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    return " " if _separator_score(sample, " ", knows) >= 2 else ","


def _separator_score(sample: str, separator: str, knows: Knows | None) -> float:
    """High if the separator gives a good header, and rows as wide as it."""
    try:
        rows = list(islice(_reader(io.StringIO(sample, newline=""), separator), LEADING_ROWS))
    except csv.Error:
        return 0.01
    if not rows:
        return 0
    index = find_header(rows, knows)
    width = len(rows[index])
    if width < 2:
        return 0
    below = [row for row in rows[index + 1 :] if row] or [rows[index]]
    agreeing = sum(1 if len(row) == width else 0.4 * (len(row) > 1) for row in below)
    return max(header_score(rows[index], knows), 1) * (0.05 + agreeing / len(below))
