"""A drawing as SVG. Letters are outlines, so that it looks the same without the font."""

import io
from base64 import b64encode
from collections.abc import Callable
from functools import lru_cache
from html import escape
from itertools import groupby

from matplotlib.image import imsave

from rupturedb.reports.figures.drawing import (
    Box,
    Drawing,
    Item,
    Label,
    Pen,
    Picture,
    Rgba,
    Shape,
    outline_of,
)
from rupturedb.reports.figures.typeface import Letter

_STEPS = {1: "M%.2f %.2f", 2: "L%.2f %.2f", 4: "C%.2f %.2f %.2f %.2f %.2f %.2f", 79: "z"}
_LETTER_STEPS = {code: step.replace("%.2f", "%.0f") for code, step in _STEPS.items()}
_LETTER_STEPS[3] = "Q%.0f %.0f %.0f %.0f"
_UNITS_PER_EM = 2048
# Gives the id of an element in <defs>, from its text with {} for that id.
_Define = Callable[[str], str]


def svg_bytes(drawing: Drawing) -> bytes:
    """The whole file."""
    ids: dict[str, str] = {}

    def define(element: str) -> str:
        return ids.setdefault(element, f"d{len(ids)}")

    body = []
    for clip, items in groupby(drawing.items, key=lambda item: item.clip):
        parts = [_element(item, define) for item in items]
        body += [f'<g clip-path="url(#{define(_clip(clip))})">', *parts, "</g>"] if clip else parts
    width, height = f"{drawing.width:g}", f"{drawing.height:g}"
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" version="1.1">',
        "<defs>",
        *(element.format(name) for element, name in ids.items()),
        f'</defs>\n<g transform="matrix(1 0 0 -1 0 {height})" stroke-miterlimit="10">',
        *filter(None, body),
        "</g>\n</svg>\n",
    ]
    return "\n".join(lines).encode()


def _element(item: Item, define: _Define) -> str:
    if isinstance(item, Picture):
        # Its first row is drawn at y, which is the bottom here.
        png, (width, height) = io.BytesIO(), item.size
        imsave(png, item.pixels, format="png", origin="upper", metadata={"Software": "rupturedb"})
        return (
            f'<image x="{item.x:.2f}" y="{item.y:.2f}" width="{width:.2f}" height="{height:.2f}" '
            f'xlink:href="data:image/png;base64,{b64encode(png.getvalue()).decode()}"/>'
        )
    return _label(item, define) if isinstance(item, Label) else _shape(item, define)


def _clip(box: Box) -> str:
    left, bottom, right, top = (f"{edge:.2f}" for edge in box)
    return f'<clipPath id="{{}}"><path d="M{left} {bottom}H{right}V{top}H{left}z"/></clipPath>'


def _paint(part: str, colour: Rgba | None) -> str:
    if colour is None:
        return f'{part}="none"'
    text = f'{part}="#{bytes(round(255 * share) for share in colour[:3]).hex()}"'
    return text if colour[3] == 1 else f'{text} {part}-opacity="{colour[3]:.3g}"'


@lru_cache(maxsize=256)
def _style(pen: Pen) -> str:
    text = _paint("fill", pen.fill)
    if pen.stroke:
        cap = "square" if pen.cap == "projecting" else pen.cap
        text += f' {_paint("stroke", pen.stroke)} stroke-width="{pen.width:g}"'
        text += f' stroke-linecap="{cap}" stroke-linejoin="{pen.join}"'
        if pen.dashes:
            dashes = " ".join(f"{length:g}" for length in pen.dashes)
            text += f' stroke-dasharray="{dashes}" stroke-dashoffset="{pen.dash_offset:g}"'
    return text


def _shape(shape: Shape, define: _Define) -> str:
    if not shape.outline.steps:
        return ""
    path = f'd="{shape.outline.text(_STEPS)}" {_style(shape.pen)}'
    if shape.places is None:
        return f"<path {path}/>"
    name = define(f'<path id="{{}}" {path}/>')
    return "".join(f'<use xlink:href="#{name}" x="{x:.2f}" y="{y:.2f}"/>' for x, y in shape.places)


@lru_cache(maxsize=1024)
def _letter(letter: Letter) -> str:
    outline = outline_of(letter.outline)
    scaled = outline._replace(numbers=tuple(_UNITS_PER_EM * n for n in outline.numbers))
    return f'<path id="{{}}" d="{scaled.text(_LETTER_STEPS)}"/>'


def _label(label: Label, define: _Define) -> str:
    uses, x = [], 0.0
    for letter, kerning in zip(label.line.letters, label.line.kerning, strict=True):
        x += kerning
        if len(letter.outline):
            uses.append(
                f'<use xlink:href="#{define(_letter(letter))}" x="{x * _UNITS_PER_EM:.0f}"/>'
            )
        x += letter.advance
    # So that the words can be searched for. A comment may not hold two hyphens in a row.
    words = escape("".join(letter.character for letter in label.line.letters), quote=False)
    words = words.replace("--", "- -").replace("--", "- -")
    place = f"translate({label.x:.2f} {label.y:.2f}) rotate({label.angle_deg:g})"
    return (
        f'<!-- {words} -->\n<g transform="{place} scale({label.size / _UNITS_PER_EM:.5g})" '
        f"{_paint('fill', label.colour)}>{''.join(uses)}</g>"
    )
