"""A figure as the bytes of a file."""

import io
import warnings
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from rupturedb.reports.figures.drawing import PICTURE_DPI, drawing_of
from rupturedb.reports.figures.pdf_file import pdf_bytes
from rupturedb.reports.figures.svg_file import svg_bytes

# Journals refuse the Type 3 fonts that matplotlib embeds by default.
TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
# Without their dates, the same figure is the same file.
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class TrueTypeFigure(Figure):
    """Has TrueType fonts wherever it is saved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(TRUETYPE):
            super().savefig(*arguments, **options)


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    """The figure as an "svg" or "pdf" file. Call it inside `figure_style()`."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format=suffix, dpi=PICTURE_DPI, metadata=_UNDATED[suffix])
    return buffer.getvalue()


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as "svg" and as "pdf". Call it inside `figure_style()`."""
    if drawing := drawing_of(figure):
        return {"svg": svg_bytes(drawing), "pdf": pdf_bytes(drawing)}
    return {suffix: figure_bytes(figure, suffix) for suffix in _UNDATED}
