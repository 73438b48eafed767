"""Turns a figure into the bytes of a file, through matplotlib."""

from __future__ import annotations

import io
import logging
import re
import warnings
from typing import Any

import numpy as np

from pystatml.output.figures.marks import INK
from pystatml.output.figures.model import INCHES, Figure
from pystatml.output.figures.page import DOTS_PER_INCH, draw_figure

_FILE_DOTS_PER_INCH = 160
_STYLE: dict[Any, Any] = {
    "text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "plot",
    "pdf.fonttype": 42, "axes.spines.top": False, "axes.spines.right": False,
    "axes.axisbelow": True, "axes.edgecolor": "#777777", "grid.color": "#e6e6e6",
    "xtick.color": "#777777", "ytick.color": "#777777", "xtick.labelcolor": INK,
    "ytick.labelcolor": INK, "legend.frameon": False, "axes.xmargin": 0.03, "axes.ymargin": 0.04,
    "agg.path.chunksize": 10_000,
}  # fmt: skip
# Without dates, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def rendered(
    figure: Figure, kind: str = "png", width: int | None = None, height: int | None = None
) -> bytes:
    """The sizes are in pixels."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Page

    wide, high = figure.inches or INCHES
    if width and height:
        high = wide * height / width
    dots = width / wide if width else height / high if height else _FILE_DOTS_PER_INCH
    picture = io.BytesIO()
    # A label in a script that the font lacks is no reason for a Python warning.
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        page = Page((wide, high), dpi=DOTS_PER_INCH)
        FigureCanvasAgg(page)
        draw_figure(page, figure)
        if kind in ("eps", "ps"):
            _make_opaque(page)
        details: dict[str, Any] = {"metadata": _METADATA[kind]} if kind in _METADATA else {}
        page.savefig(picture, format=kind, dpi=dots, **details)
    if kind == "svg" and (width or height):
        return _resized(picture.getvalue(), round(wide * dots), round(high * dots))
    return picture.getvalue()


def _make_opaque(page: Any) -> None:
    """PostScript has no translucency: surfaces take their tint over white, behind the lines."""
    from matplotlib.collections import Collection
    from matplotlib.patches import Patch

    logging.getLogger("matplotlib.backends.backend_ps").setLevel(logging.ERROR)
    for surface in page.findobj(lambda artist: isinstance(artist, Collection | Patch)):
        for red, green, blue, opacity in np.atleast_2d(surface.get_facecolor())[:1]:
            if 0 < opacity < 1:
                tint = 1 - opacity * (1 - np.array([red, green, blue]))
                surface.set(alpha=None, facecolor=tuple(tint), zorder=1.9)


def _resized(svg: bytes, width: int, height: int) -> bytes:
    size = f'width="{width}px" height="{height}px"'.encode()
    return re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size, svg, count=1)
