"""Matplotlib's renderers, made not to repeat themselves. Nearly half of a figure's time goes on its texts."""

import io
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import Op, PdfFile, RendererPdf, pdfRepr
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

_POINTS_PER_INCH = 72
_MOST_TEXTS = 2_048
_MANY_MARKERS = 20


def pixels_of(figure: Figure) -> np.ndarray:
    """Draw the figure, and return its pixels as [row, column, RGBA]."""
    width, height = (int(side + 1e-8) for side in figure.bbox.size)
    renderer = _PixelRenderer(width, height, figure.dpi)
    figure.draw(renderer)
    return np.asarray(renderer.buffer_rgba())


def pdf_of(figure: Figure, metadata: Mapping[str, Any]) -> bytes:
    content, dpi = io.BytesIO(), figure.dpi
    file, (width, height) = PdfFile(content, metadata=metadata), figure.get_size_inches()
    figure.dpi = _POINTS_PER_INCH
    try:
        file.newPage(width, height)
        renderer = _PdfRenderer(file, dpi, height, width)
        figure.draw(renderer)
        renderer.finalize()
        file.finalize()
    finally:
        figure.dpi = dpi
        file.close()
    return content.getvalue()


class _PixelRenderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        return _extent(s, prop.copy(), ismath, self.dpi)

    def _get_font_height_metrics(self, prop: FontProperties) -> tuple[float, ...]:
        return _line_metrics(prop.copy(), self.dpi)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Stamp the text's picture at the nearest pixel."""
        ink, left, below = _ink(s, prop.copy(), ismath, self.dpi, angle)
        *colour, opacity = gc.get_rgb()
        stamp = np.empty((*ink.shape, 4), np.uint8)
        stamp[..., :3], stamp[..., 3] = np.round(255 * np.array(colour)), ink if opacity == 1 else ink * opacity
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, stamp)


class _PdfRenderer(RendererPdf):
    def __init__(self, file: PdfFile, dpi: float, height: float, width: float) -> None:
        super().__init__(file, dpi, height, width)
        self._measuring_dpi = dpi
        self._texts: dict[tuple[str, FontProperties, float, bool], bytes] = {}

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        """Return the extent that the text has in the PNG, in points: without hinting, it is the same."""
        dpi = self._measuring_dpi
        width, height, descent = (length * _POINTS_PER_INCH / dpi for length in _extent(s, prop.copy(), ismath, dpi))
        return width, height, descent

    def _get_font_height_metrics(self, prop: FontProperties) -> tuple[float, ...]:
        return _line_metrics(prop.copy(), _POINTS_PER_INCH)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """Lay each text out once, at the origin, and move it to where it stands."""
        self.check_gc(gc, gc.get_rgb())
        if (key := (s, prop.copy(), angle, ismath)) not in self._texts:
            page, self.file.currentstream = self.file.currentstream, io.BytesIO()
            super().draw_text(gc, 0, 0, s, prop, angle, ismath)
            self._texts[key], self.file.currentstream = self.file.currentstream.getvalue(), page
        self.file.write(b"q 1 0 0 1 %.2f %.2f cm\n%sQ\n" % (x, y, self._texts[key]))

    def draw_markers(
        self,
        gc: Any,
        marker_path: Any,
        marker_trans: Any,
        path: Any,
        trans: Any,
        rgbFace: Any = None,
    ) -> None:
        """Write many markers at once, each to a hundredth of a point."""
        if len(path) < _MANY_MARKERS:
            return super().draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)
        self.check_gc(gc, rgbFace)
        style = gc.fill(rgbFace), gc.stroke(), gc.get_linewidth(), gc.get_joinstyle(), gc.get_capstyle()
        marker = pdfRepr(self.file.markerObject(marker_path, marker_trans, *style))
        points = trans.transform(path.vertices).round(2)
        page = _POINTS_PER_INCH * np.array([self.width, self.height])
        steps = np.diff(points[((points >= 0) & (points <= page)).all(axis=1)], axis=0, prepend=0)
        self.file.output(Op.gsave)
        self.file.write(b"".join(b"1 0 0 1 %.2f %.2f cm %s Do\n" % (x, y, marker) for x, y in steps.tolist()))
        return self.file.output(Op.grestore)


@lru_cache
def _ruler(dpi: float) -> RendererAgg:
    return RendererAgg(1, 1, dpi)


@lru_cache
def _line_metrics(properties: FontProperties, dpi: float) -> tuple[float, ...]:
    """Return a line's ascent, descent and gap. Without these, Matplotlib reads the font's tables for each text."""
    font: Any = get_font(findfont(properties))
    table, em = font.get_sfnt_table("OS/2"), properties.get_size_in_points() * dpi / _POINTS_PER_INCH
    lengths = table["sTypoAscender"], -table["sTypoDescender"], table["sTypoLineGap"]
    return tuple(length * em / font.units_per_EM for length in lengths)


@lru_cache(maxsize=_MOST_TEXTS)
def _extent(text: str, font: FontProperties, is_math: bool, dpi: float) -> tuple[float, float, float]:
    return _ruler(dpi).get_text_width_height_descent(text, font, is_math)


@lru_cache(maxsize=_MOST_TEXTS)
def _ink(text: str, font: FontProperties, is_math: bool, dpi: float, angle: float) -> tuple[np.ndarray, int, int]:
    """Return a text's opacity in each pixel, and how far that picture reaches left of its origin and below it."""
    width, height, descent = _extent(text, font, is_math, dpi)
    margin = font.get_size_in_points() * dpi / _POINTS_PER_INCH / 2  # for ink outside the extent
    corners = np.add.outer([-margin, width + margin], [-1j * (descent + margin), 1j * (height - descent + margin)])
    corners = corners * np.exp(1j * math.radians(angle))
    left, below = math.ceil(-corners.real.min()), math.ceil(-corners.imag.min())
    sheet = RendererAgg(left + math.ceil(corners.real.max()), below + math.ceil(corners.imag.max()), dpi)
    sheet.mathtext_parser = _ruler(dpi).mathtext_parser  # which has parsed this text
    sheet.draw_text(sheet.new_gc(), left, sheet.height - below, text, font, angle, is_math)
    return np.asarray(sheet.buffer_rgba())[::-1, :, 3].copy(), left, below
