"""A TrueType font as a drawing needs it: where letters go, their outlines, and a part to embed."""

import struct
import unicodedata
from collections.abc import Collection
from functools import cache, cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import ft2font
from matplotlib.path import Path as Curve

# Below Hebrew, and among the symbols, a letter is one glyph that follows the one before.
_FIRST_SHAPED, _SYMBOLS = 0x590, range(0x1E00, 0x2C00)
# What a PDF reader needs of a font.
_EMBEDDED = (b"cvt ", b"fpgm", b"glyf", b"head", b"hhea", b"hmtx", b"loca", b"maxp", b"prep")
if hasattr(ft2font, "LoadFlags"):
    _NO_HINTING, _UNSCALED = ft2font.LoadFlags.NO_HINTING, ft2font.Kerning.UNSCALED
else:  # Before matplotlib 3.10.
    _NO_HINTING, _UNSCALED = (vars(ft2font)[n] for n in ("LOAD_NO_HINTING", "KERNING_UNSCALED"))
# Before 3.11, matplotlib stretches a font sideways unless told not to.
_SQUARE: dict[str, Any] = {"hinting_factor": 1} if mpl.__version_info__ < (3, 11) else {}


class Letter(NamedTuple):
    """Lengths are in ems."""

    character: str
    glyph: int
    advance: float
    outline: Curve
    bottom: float
    top: float


class Line(NamedTuple):
    """A line of text. Lengths are in ems, and `kerning` comes before each letter."""

    letters: tuple[Letter, ...]
    kerning: tuple[float, ...]
    width: float
    height: float
    descent: float


class Typeface:
    """Get one from `typeface`."""

    def __init__(self, file: str) -> None:
        self._content = Path(file).read_bytes()
        self._font = ft2font.FT2Font(file, **_SQUARE)
        self._em = self._font.units_per_EM
        self._font.set_size(self._em, 72)
        self.name = self._font.postscript_name
        self.box = [edge / self._em for edge in self._font.bbox]
        self.ascent, self.descent = self._font.ascender / self._em, self._font.descender / self._em
        self._letters: dict[str, Letter | None] = {}

    def line(self, text: str) -> Line | None:
        """None for a script that needs shaping, or a letter that the font lacks."""
        for character in set(text) - self._letters.keys():
            self._letters[character] = self._letter(character)
        letters = tuple(filter(None, map(self._letters.get, text)))
        if len(letters) < len(text) or not letters:
            return None
        glyphs = [letter.glyph for letter in letters]
        kerning = (0.0, *map(self._kerning, glyphs, glyphs[1:]))
        bottom, top = min(each.bottom for each in letters), max(each.top for each in letters)
        width = sum(kerning) + sum(each.advance for each in letters)
        return Line(letters, kerning, width, top - bottom, -bottom)

    def _kerning(self, left: Any, right: Any) -> float:
        return self._font.get_kerning(left, right, _UNSCALED) / self._em

    def _letter(self, character: str) -> Letter | None:
        code, glyph = ord(character), self._font.get_char_index(ord(character))
        is_plain = code < _FIRST_SHAPED or code in _SYMBOLS
        is_true_type = self._content.startswith(b"\0\1\0\0")
        if not (glyph and is_plain and is_true_type) or unicodedata.category(character)[0] in "CM":
            return None
        loaded = self._font.load_glyph(glyph, _NO_HINTING)
        vertices, codes = self._font.get_path()
        outline = Curve(vertices.reshape(-1, 2) / self._em, codes if len(codes) else None)
        _, bottom, _, top = (edge / 64 / self._em for edge in loaded.bbox)
        advance = loaded.linearHoriAdvance / 65536 / self._em
        return Letter(character, glyph, advance, outline, bottom, top)

    @cached_property
    def _tables(self) -> dict[bytes, bytes]:
        (count,) = struct.unpack_from(">H", self._content, 4)
        entries = struct.iter_unpack(">4sIII", self._content[12 : 12 + 16 * count])
        return {tag: self._content[at : at + size] for tag, _, at, size in entries}

    def _glyph_data(self, glyph: int) -> bytes:
        if self._tables[b"head"][51]:
            start, end = struct.unpack_from(">II", self._tables[b"loca"], 4 * glyph)
        else:
            start, end = (
                2 * n for n in struct.unpack_from(">HH", self._tables[b"loca"], 2 * glyph)
            )
        return self._tables[b"glyf"][start:end]

    def subset(self, glyphs: Collection[int]) -> bytes:
        """A font file with only these glyphs, under the numbers that they have in the whole."""
        kept, wanted = dict[int, bytes](), [0, *glyphs]
        while wanted:
            if (glyph := wanted.pop()) not in kept:
                data = self._glyph_data(glyph)
                kept[glyph] = data + bytes(-len(data) % 4)
                wanted += _components(data)
        count = max(kept) + 1
        outlines = [kept.get(glyph, b"") for glyph in range(count)]
        tables = {tag: self._tables[tag] for tag in _EMBEDDED if tag in self._tables}
        head, hhea, maxp, hmtx = (tables[tag] for tag in (b"head", b"hhea", b"maxp", b"hmtx"))
        with_advance = min(count, int.from_bytes(hhea[34:36]))
        metrics = bytearray(4 * with_advance + 2 * (count - with_advance))
        for glyph in {*kept, with_advance - 1}:
            at = 2 * (glyph + min(glyph, with_advance))
            size = 4 if glyph < with_advance else 2
            metrics[at : at + size] = hmtx[at : at + size]
        tables |= {
            b"glyf": b"".join(outlines),
            b"loca": struct.pack(f">{count + 1}I", 0, *accumulate(map(len, outlines))),
            # No checksum of the whole yet, and long offsets in `loca`.
            b"head": head[:8] + bytes(4) + head[12:50] + b"\0\1" + head[52:],
            b"hhea": hhea[:34] + with_advance.to_bytes(2),
            b"maxp": maxp[:4] + count.to_bytes(2) + maxp[6:],
            b"hmtx": bytes(metrics),
        }
        return _font_file(tables)


def _components(data: bytes) -> list[int]:
    """The glyphs that a composite one, such as é, is made of."""
    glyphs, at, more = [], 10, data[:1] == b"\xff"
    while more:
        flags, glyph = struct.unpack_from(">HH", data, at)
        glyphs.append(glyph)
        scale_bytes = sum(size for bit, size in ((0x08, 2), (0x40, 4), (0x80, 8)) if flags & bit)
        at += (8 if flags & 0x01 else 6) + scale_bytes
        more = bool(flags & 0x20)
    return glyphs


def _checksum(data: bytes) -> int:
    return int(sum(struct.unpack(f">{len(data) // 4}I", data))) % 2**32


def _font_file(tables: dict[bytes, bytes]) -> bytes:
    count, power = len(tables), len(tables).bit_length() - 1
    directory = struct.pack(
        ">IHHHH", 0x10000, count, 16 << power, power, 16 * count - (16 << power)
    )
    body, starts = b"", {}
    for tag, table in tables.items():
        padded, starts[tag] = table + bytes(-len(table) % 4), 12 + 16 * count + len(body)
        directory += struct.pack(">4sIII", tag, _checksum(padded), starts[tag], len(table))
        body += padded
    file = bytearray(directory + body)
    struct.pack_into(">I", file, starts[b"head"] + 8, (0xB1B0AFBA - _checksum(bytes(file))) % 2**32)
    return bytes(file)


@cache
def typeface(file: str) -> Typeface:
    """The font in a file, read once."""
    return Typeface(file)
