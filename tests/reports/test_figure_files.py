"""A report's own SVG and PDF files, against those that matplotlib writes of the same figure."""

import io
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.font_manager import findfont
from PIL import Image
from scipy.ndimage import maximum_filter, minimum_filter

from rupturedb.reports.figures.drawing import drawing_of
from rupturedb.reports.figures.saving import figure_bytes, figure_files
from rupturedb.reports.figures.style import figure_style, legend_below, log_axis, new_figure
from rupturedb.reports.figures.typeface import typeface

WORDS = "Çaldıran Été σ 10⁻³ <b>--&{0}"


@pytest.fixture(autouse=True)
def styled():
    with figure_style():
        yield


def varied_figure():
    figure, (top, bottom) = new_figure(2.0, 1.2)
    x = np.linspace(1, 9, 30)
    y = np.where(np.arange(30) == 12, np.nan, np.exp(x / 3))
    top.plot(x, y, "--", label="Dashed, with a gap")
    top.plot(x, y * 2, "o", markerfacecolor="none", label=WORDS)
    top.fill_between(x, y / 2, y / 1.2, alpha=0.3, label="Band")
    top.errorbar([3, 6], [10, 3], yerr=2, xerr=0.5, fmt="s", capsize=3)
    top.scatter([2, 3, 4], [20, 25, 30], s=[20, 60, 120], c=["red", "green", "blue"])
    top.annotate("Bold", (5, 30), (7, 2), weight="bold", arrowprops={"arrowstyle": "->"})
    top.set(xlim=(1.5, 8), ylabel="Average displacement (m)")
    log_axis(top, "y")
    bottom.bar([2, 4, 6], [1, -2, 3], edgecolor="black")
    bottom.imshow(
        [[0, 1], [2, 3]], extent=(6.6, 7.8, -2, 2), aspect="auto", interpolation="nearest"
    )
    bottom.plot(x, x / 3 - 1, "o", color="red", zorder=0, rasterized=True)
    bottom.set(xlim=(1.5, 8), ylim=(-3, 4))
    bottom.set_xlabel("Two\nlines")
    legend_below(figure)
    return figure


def unlike_pixels(first, second):
    """How many pixels of either picture have none like them close by in the other."""
    a, b = (np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), int) for png in (first, second))
    assert a.shape == b.shape and (a < 128).mean() > 0.01
    near = (5, 5, 1)
    return sum(
        ((p > maximum_filter(q, near) + 48) | (p < minimum_filter(q, near) - 48)).any(axis=2).sum()
        for p, q in ((a, b), (b, a))
    )


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
def test_the_pdf_looks_like_matplotlibs_and_its_text_can_be_copied():
    def poppler(content, *command):
        done = subprocess.run(command, input=content, capture_output=True, check=True)
        assert done.stderr == b""
        return done.stdout

    figure = varied_figure()
    ours, theirs = figure_files(figure)["pdf"], figure_bytes(figure, "pdf")
    assert ours != theirs
    pictures = [poppler(pdf, "pdftoppm", "-png", "-r", "144", "-") for pdf in (ours, theirs)]
    assert unlike_pixels(*pictures) < 100
    assert WORDS in poppler(ours, "pdftotext", "-", "-").decode()
    assert poppler(ours, "pdffonts", "-").count(b"CID TrueType") == 2


def test_the_svg_looks_like_matplotlibs(browser):
    figure, page, pictures = varied_figure(), browser.new_page(device_scale_factor=1.5), []
    for content in (figure_files(figure)["svg"], figure_bytes(figure, "svg")):
        ElementTree.fromstring(content)
        Path("figure.svg").write_bytes(content)
        page.goto(Path("figure.svg").resolve().as_uri())
        pictures.append(page.locator("svg").screenshot())
    page.close()
    assert unlike_pixels(*pictures) < 100


@pytest.mark.parametrize(
    "add",
    [
        lambda panel: panel.bar([0], [1], hatch="//"),
        lambda panel: panel.set_title("$x^2$", parse_math=True),
        lambda panel: panel.set_title("طبس"),
        lambda panel: panel.set_title("集集"),
    ],
)
def test_what_a_drawing_cannot_hold_is_left_to_matplotlib(add):
    figure, (panel,) = new_figure()
    add(panel)
    assert drawing_of(figure) is None
    assert figure_files(figure)["svg"] == figure_bytes(figure, "svg")


def test_the_embedded_font_is_sound_and_has_the_parts_of_accented_letters():
    file = str(findfont("DejaVu Sans"))
    glyphs = [letter.glyph for letter in typeface(file).line(WORDS).letters]
    whole, part = TTFont(file), TTFont(io.BytesIO(typeface(file).subset(glyphs)), checkChecksums=2)

    def shape(font, glyph):
        name = font.getGlyphName(glyph)
        return list(font["glyf"][name].getCoordinates(font["glyf"])[0]), font["hmtx"][name]

    assert [shape(part, glyph) for glyph in glyphs] == [shape(whole, glyph) for glyph in glyphs]
