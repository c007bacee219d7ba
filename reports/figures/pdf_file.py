"""A drawing as a PDF of one page, with its text as text in an embedded TrueType font."""

import hashlib
import math
import zlib
from collections.abc import Iterable

from rupturedb.reports.figures.drawing import Drawing, Item, Label, Picture, Rgba, Shape
from rupturedb.reports.figures.typeface import Letter, Typeface

_STEPS = {1: "%.2f %.2f m ", 2: "%.2f %.2f l ", 4: "%.2f %.2f %.2f %.2f %.2f %.2f c ", 79: "h "}
_CAPS, _JOINS = ("butt", "round", "projecting"), ("miter", "round", "bevel")
# By whether a shape is filled, and whether it is stroked.
_PAINTERS = {(True, True): "B", (True, False): "f", (False, True): "S", (False, False): "n"}
# The format allows no more in one block of a map from glyphs to letters.
_MOST_MAPPED = 100


def pdf_bytes(drawing: Drawing) -> bytes:
    """The whole file."""
    page, file = _Page(), _File()
    content = file.stream("\n".join(map(page.commands, drawing.items)).encode())
    fonts = [
        f"/F{number} {_font(file, face, letters)}"
        for number, (face, letters) in enumerate(page.letters.items())
    ]
    states = [f"/{name} << /ca {f:.3f} /CA {s:.3f} >>" for (f, s), name in page.opacities.items()]
    pictures = [f"/P{number} {_picture(file, each)}" for number, each in enumerate(page.pictures)]
    # The list of pages is the object after the page.
    leaf = file.add(
        f"<< /Type /Page /Parent {len(file.objects) + 2} 0 R /Contents {content} "
        f"/MediaBox [0 0 {drawing.width:g} {drawing.height:g}] "
        f"/Resources << /Font << {' '.join(fonts)} >> /ExtGState << {' '.join(states)} >> "
        f"/XObject << {' '.join(pictures)} >> >> >>"
    )
    pages = file.add(f"<< /Type /Pages /Kids [{leaf}] /Count 1 >>")
    return file.whole(root=file.add(f"<< /Type /Catalog /Pages {pages} >>"))


class _Page:
    """Turns items into commands, and collects what those refer to."""

    def __init__(self) -> None:
        self.letters: dict[Typeface, set[Letter]] = {}
        self.pictures: list[Picture] = []
        self.opacities: dict[tuple[float, float], str] = {}

    def commands(self, item: Item) -> str:
        clip = ""
        if item.clip:
            left, bottom, right, top = item.clip
            clip = f"{_numbers([left, bottom, right - left, top - bottom])} re W n "
        if isinstance(item, Picture):
            self.pictures.append(item)
            place = _numbers([item.size[0], 0, 0, item.size[1], item.x, item.y])
            return f"q {clip}{place} cm /P{len(self.pictures) - 1} Do Q"
        return f"q {clip}{self._label(item) if isinstance(item, Label) else self._shape(item)} Q"

    def _colours(self, fill: Rgba | None, stroke: Rgba | None) -> str:
        opacity = (fill[3] if fill else 1, stroke[3] if stroke else 1)
        parts = [f"{_numbers(c[:3])} {word}" for c, word in ((fill, "rg"), (stroke, "RG")) if c]
        if opacity != (1, 1):
            parts.append(f"/{self.opacities.setdefault(opacity, f'A{len(self.opacities)}')} gs")
        return " ".join(parts)

    def _shape(self, shape: Shape) -> str:
        pen = shape.pen
        if not shape.outline.steps:
            return ""
        path = shape.outline.text(_STEPS) + _PAINTERS[bool(pen.fill), bool(pen.stroke)]
        if shape.places is not None:
            path = "\n".join(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {path} Q" for x, y in shape.places)
        return (
            f"{self._colours(pen.fill, pen.stroke)} {pen.width:.3f} w {_CAPS.index(pen.cap)} J "
            f"{_JOINS.index(pen.join)} j [{_numbers(pen.dashes)}] {pen.dash_offset:.3f} d {path}"
        )

    def _label(self, label: Label) -> str:
        self.letters.setdefault(label.face, set()).update(label.line.letters)
        glyphs = "".join(
            f"> {-1000 * kerning:.1f} <{letter.glyph:04x}" if kerning else f"{letter.glyph:04x}"
            for letter, kerning in zip(label.line.letters, label.line.kerning, strict=True)
        )
        cos, sin = math.cos(math.radians(label.angle_deg)), math.sin(math.radians(label.angle_deg))
        return (
            f"{self._colours(label.colour, None)} BT /F{list(self.letters).index(label.face)} "
            f"{label.size:g} Tf {_numbers([cos, sin, -sin, cos, label.x, label.y])} Tm "
            f"[<{glyphs}>] TJ ET"
        )


def _numbers(values: Iterable[float]) -> str:
    return " ".join([f"{value:.3f}" for value in values])


class _File:
    """Numbered objects. Each method that adds one returns the reference to it."""

    def __init__(self) -> None:
        self.objects: list[bytes] = []

    def add(self, content: str | bytes) -> str:
        self.objects.append(content.encode() if isinstance(content, str) else content)
        return f"{len(self.objects)} 0 R"

    def stream(self, content: bytes, keys: str = "") -> str:
        packed = zlib.compress(content)
        head = f"<< /Length {len(packed)} /Filter /FlateDecode {keys}>>\nstream\n"
        return self.add(head.encode() + packed + b"\nendstream")

    def whole(self, root: str) -> bytes:
        body, index = b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n", "0000000000 65535 f \n"
        for number, content in enumerate(self.objects, 1):
            index += f"{len(body):010} 00000 n \n"
            body += b"%d 0 obj\n%b\nendobj\n" % (number, content)
        size = len(self.objects) + 1
        end = f"trailer\n<< /Size {size} /Root {root} >>\nstartxref\n{len(body)}\n%%EOF\n"
        return body + f"xref\n0 {size}\n{index}{end}".encode()


def _picture(file: _File, picture: Picture) -> str:
    pixels = picture.pixels[::-1]
    rows, columns, _ = pixels.shape
    keys = f"/Type /XObject /Subtype /Image /Width {columns} /Height {rows} /BitsPerComponent 8"
    opacity = file.stream(pixels[..., 3].tobytes(), f"{keys} /ColorSpace /DeviceGray ")
    return file.stream(
        pixels[..., :3].tobytes(), f"{keys} /ColorSpace /DeviceRGB /SMask {opacity} "
    )


def _font(file: _File, face: Typeface, letters: Iterable[Letter]) -> str:
    by_glyph = {each.glyph: each for each in sorted(letters, key=lambda each: each.character)}
    content = face.subset(by_glyph)
    # Six capitals mark a part of a font, and keep the parts of two figures apart in one paper.
    tag = "".join(chr(ord("A") + byte % 26) for byte in hashlib.sha256(content).digest()[:6])
    name, box = f"/{tag}+{face.name}", [1000 * edge for edge in face.box]
    descriptor = file.add(
        f"<< /Type /FontDescriptor /FontName {name} /Flags 4 /FontBBox [{_numbers(box)}] "
        f"/ItalicAngle 0 /Ascent {1000 * face.ascent:.0f} /Descent {1000 * face.descent:.0f} "
        f"/CapHeight 0 /StemV 0 /FontFile2 {file.stream(content, f'/Length1 {len(content)} ')} >>"
    )
    widths = " ".join(f"{glyph} [{1000 * each.advance:.2f}]" for glyph, each in by_glyph.items())
    glyphs = file.add(
        f"<< /Type /Font /Subtype /CIDFontType2 /BaseFont {name} /FontDescriptor {descriptor} "
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >> "
        f"/CIDToGIDMap /Identity /W [{widths}] >>"
    )
    return file.add(
        f"<< /Type /Font /Subtype /Type0 /BaseFont {name} /Encoding /Identity-H "
        f"/DescendantFonts [{glyphs}] /ToUnicode {file.stream(_to_unicode(by_glyph.values()))} >>"
    )


def _to_unicode(letters: Iterable[Letter]) -> bytes:
    """What lets the text be searched and copied."""
    pairs = [f"<{each.glyph:04x}> <{ord(each.character):04x}>" for each in letters]
    blocks = [pairs[start : start + _MOST_MAPPED] for start in range(0, len(pairs), _MOST_MAPPED)]
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
        *(line for block in blocks for line in (f"{len(block)} beginbfchar", *block, "endbfchar")),
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    ]
    return "\n".join(lines).encode()
