"""A figure drawn once into a list of shapes and texts, from which SVG and PDF are both written.

Matplotlib lays a figure out anew for each file, and cuts its font anew for each PDF. For a
report's figures that took as long as all the rest. Lengths are in points, from the bottom left.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.transforms import Transform
from numpy.typing import NDArray

from rupturedb.reports.figures.plain_axes import one_tick_each
from rupturedb.reports.figures.typeface import Line, Typeface, typeface

Rgba = tuple[float, ...]
# Left, bottom, right, top.
Box = tuple[float, ...]
_POINTS_PER_INCH = 72
PICTURE_DPI = 200
# A reader may draw nothing at all of a shape that reaches this far from the page.
_FAR_PT = 30_000


class Outline(NamedTuple):
    """Matplotlib's code for each step, and the x and y of all their points in a row."""

    steps: tuple[int, ...]
    numbers: tuple[float, ...]

    def text(self, templates: Mapping[int, str]) -> str:
        """With a template of the % kind for each code."""
        return "".join(map(templates.__getitem__, self.steps)) % self.numbers


class Pen(NamedTuple):
    """How a shape is filled and stroked."""

    fill: Rgba | None
    stroke: Rgba | None
    width: float
    dash_offset: float
    dashes: tuple[float, ...]
    cap: str
    join: str


class Shape(NamedTuple):
    """An outline where it is; or a marker, at each of `places`."""

    clip: Box | None
    pen: Pen
    outline: Outline
    places: list[list[float]] | None


class Label(NamedTuple):
    """One line of text, by the left end of its baseline."""

    clip: Box | None
    colour: Rgba
    x: float
    y: float
    angle_deg: float
    size: float
    face: Typeface
    line: Line


class Picture(NamedTuple):
    """A grid's colours or a crowd of points, as RGBA bytes from the bottom row up."""

    clip: Box | None
    x: float
    y: float
    pixels: NDArray[np.uint8]

    @property
    def size(self) -> tuple[float, float]:
        """Its width and height."""
        rows, columns, _ = self.pixels.shape
        return columns * _POINTS_PER_INCH / PICTURE_DPI, rows * _POINTS_PER_INCH / PICTURE_DPI


Item = Shape | Label | Picture


@dataclass(frozen=True)
class Drawing:
    """What a figure shows, from back to front."""

    width: float
    height: float
    items: list[Item]


class _Beyond(Exception):
    """The figure holds something that a `Drawing` cannot."""


def drawing_of(figure: Figure) -> Drawing | None:
    """None for a figure with hatching, formulas or a script that needs shaping."""
    width_in, height_in = figure.get_size_inches()
    recorder, dpi = _Recorder(width_in * _POINTS_PER_INCH, height_in * _POINTS_PER_INCH), figure.dpi
    figure.dpi = _POINTS_PER_INCH
    try:
        with one_tick_each(figure):
            figure.draw(
                cast(Any, MixedModeRenderer)(figure, width_in, height_in, PICTURE_DPI, recorder)
            )
        return replace(recorder.drawing, items=recorder.drawing.items.copy())
    except _Beyond:
        return None
    finally:
        figure.dpi = dpi
        # The figure's texts hold on to their last renderer.
        recorder.drawing.items.clear()


def outline_of(path: Path) -> Outline:
    """Of a path that has codes."""
    codes = np.asarray(path.codes)
    points = np.asarray(path.vertices)[(codes != Path.STOP) & (codes != Path.CLOSEPOLY)]
    # Matplotlib repeats a curve's code for each of its points.
    steps, repeats = [], 0
    for code in codes.tolist():
        if repeats:
            repeats -= 1
        elif code:
            steps.append(code)
            repeats = _REPEATS.get(code, 0)
    return Outline(tuple(steps), tuple(points.ravel().tolist()))


_REPEATS = {int(Path.CURVE3): 1, int(Path.CURVE4): 2}


@lru_cache(maxsize=64)
def _face(family: tuple[str, ...], style: Any, weight: Any, stretch: Any) -> Typeface:
    font = FontProperties(family=list(family), style=style, weight=weight, stretch=stretch)
    return typeface(str(findfont(font)))


@lru_cache(maxsize=4096)
def _line(face: Typeface, text: str) -> Line | None:
    return face.line(text)


class _Recorder(RendererBase):
    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.drawing = Drawing(float(width), float(height), [])

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.drawing.width, self.drawing.height

    def _refuse(self, *_arguments: Any, **_options: Any) -> NoReturn:
        raise _Beyond

    draw_gouraud_triangles = draw_tex = start_filter = _refuse

    def get_image_magnification(self) -> float:
        return PICTURE_DPI / _POINTS_PER_INCH

    def draw_image(
        self, gc: GraphicsContextBase, x: float, y: float, im: Any, transform: object = None
    ) -> None:
        if im.size:
            self.drawing.items.append(Picture(_clip(gc), x, y, np.array(im)))

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        # A line may be cut at the page's edge and thinned; an area would lose its shape.
        page = (0, 0, self.drawing.width, self.drawing.height) if rgbFace is None else None
        outline = _cleaned(path, transform, page)
        self.drawing.items.append(Shape(_clip(gc), _pen(gc, rgbFace), outline, None))

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        # Neither NaN nor infinity passes.
        places = [
            place
            for place in trans.transform(path.vertices).tolist()
            if abs(place[0]) < _FAR_PT and abs(place[1]) < _FAR_PT
        ]
        outline = _cleaned(marker_path, marker_trans, None)
        self.drawing.items.append(Shape(_clip(gc), _pen(gc, rgbFace), outline, places))

    def _set(self, text: str, font: FontProperties, ismath: object) -> tuple[Typeface, Line]:
        family = tuple(font.get_family())
        face = _face(family, font.get_style(), font.get_weight(), font.get_stretch())
        line = None if ismath or font.get_file() else _line(face, text)
        return face, line or self._refuse()

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: object
    ) -> tuple[float, float, float]:
        line, size = self._set(s, prop, ismath)[1], prop.get_size_in_points()
        return line.width * size, line.height * size, line.descent * size

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: object = False,
        mtext: object = None,
    ) -> None:
        if s:
            face, line = self._set(s, prop, ismath)
            size = prop.get_size_in_points()
            self.drawing.items.append(Label(_clip(gc), gc.get_rgb(), x, y, angle, size, face, line))


def _cleaned(path: Path, transform: Transform, page: Any) -> Outline:
    # PDF has no quadratic curves, so a path with any is drawn in short lines.
    curves = path.codes is None or Path.CURVE3 not in np.asarray(path.codes)
    thin = page is not None and path.should_simplify
    outline = outline_of(
        path.cleaned(transform, remove_nans=True, clip=page, simplify=thin, curves=curves)
    )
    if max(map(abs, outline.numbers), default=0) > _FAR_PT:
        raise _Beyond
    return outline


def _clip(gc: GraphicsContextBase) -> Box | None:
    if gc.get_clip_path()[0] is not None or gc.get_hatch() or gc.get_sketch_params():
        raise _Beyond
    box = gc.get_clip_rectangle()
    return None if box is None else tuple(box.get_points().ravel().tolist())


def _pen(gc: GraphicsContextBase, face: Any) -> Pen:
    fill = None
    if face is not None:
        is_forced = gc.get_forced_alpha() or len(face) < 4
        fill = (*map(float, face[:3]), float(gc.get_alpha() if is_forced else face[3]))
    stroke, width, (offset, dashes) = tuple(gc.get_rgb()), gc.get_linewidth(), gc.get_dashes()
    return Pen(
        fill if fill and fill[3] else None,
        stroke if width and stroke[3] else None,
        width,
        offset or 0,
        () if dashes is None else tuple(np.asarray(dashes).tolist()),
        gc.get_capstyle(),
        gc.get_joinstyle(),
    )
