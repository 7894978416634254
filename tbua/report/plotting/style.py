"""The look of every figure. It holds only while tbua draws: the user's settings and backend stay as they are."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.style
import seaborn as sns
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from tbua.report.plotting.font import font_families

Style = dict[str, Any]  # an artist's properties

SMALL, NORMAL, LARGE = 7.0, 8.0, 10.0  # points
INK, MUTED, FAINT = "#222222", "#666666", "#e6e6e6"

_PALETTE = sns.color_palette("colorblind").as_hex()
BLUE, ORANGE, GREEN, RED, PURPLE, BROWN, _, GREY, _, SKY = _PALETTE
ROLE_COLOURS = {"lever": ORANGE, "uncertainty": BLUE, "fixed": GREY, "mixed": GREEN, "group": PURPLE}

_SERIES_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, INK, SKY, BROWN)
_SERIES_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 1.5)))

_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse Type 3 fonts
_SETTINGS: dict[Any, Any] = {
    **sns.axes_style("ticks"),
    **sns.plotting_context("paper"),
    **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "legend.fontsize"), NORMAL),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), SMALL),
    **dict.fromkeys(("xtick.major.size", "ytick.major.size", "xtick.major.pad", "ytick.major.pad"), 2.5),
    **dict.fromkeys(("xtick.major.width", "ytick.major.width", "axes.linewidth"), 0.6),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon", "patch.force_edgecolor"), False),
    "mathtext.default": "regular",
    "lines.linewidth": 1.3,
    "figure.dpi": 200,
    **_TRUETYPE,
    "text.hinting": "no_hinting",  # a text is then as wide in the PNG as in the PDF, and as it was measured
}
_FILE_SETTINGS = [name for name in matplotlib.rcParams if name.startswith(("pdf.", "ps.", "svg.", "pgf."))]


_is_styled = ContextVar("is_styled", default=False)


@contextmanager
def styled() -> Iterator[None]:
    """Apply tbua's style within the block. A nested call does nothing, since setting it takes milliseconds."""
    if _is_styled.get():
        yield
        return
    token = _is_styled.set(True)
    try:
        with matplotlib.style.context(["default", _SETTINGS, {"font.family": font_families()}]):
            yield
    finally:
        _is_styled.reset(token)


def series(position: int) -> Style:
    """Return a line's colour and dashes. The two cycles differ in length, so that 40 lines all differ."""
    return {
        "color": _SERIES_COLOURS[position % len(_SERIES_COLOURS)],
        "linestyle": _SERIES_DASHES[position % len(_SERIES_DASHES)],
    }


class StyledFigure(Figure):
    """A figure that keeps its look when it is drawn later, and shows in a notebook without pyplot."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.lift = Affine2D().scale(0)  # in inches, for whatever is placed from the top edge
        self.heading: tuple[Text, float] | None = None  # the title, and the inches that it takes

    def drop_title(self) -> None:
        """Cut the title off, as a manuscript wants, and leave the rest as it was laid out."""
        if self.heading is None:
            return
        (title, cut), (width, height), self.heading = self.heading, self.get_size_inches(), None
        title.remove()
        self.lift.clear().scale(cut)
        self.set_size_inches(width, height - cut)
        for axes in self.axes:
            left, bottom, wide, tall = axes.get_position(original=True).bounds
            axes.set_position((left, bottom * height / (height - cut), wide, tall * height / (height - cut)))

    def draw(self, renderer: Any) -> None:
        # A file's fonts are written after the drawing, so both must follow the same settings: the caller's.
        of_files: Any = {name: matplotlib.rcParams[name] for name in _FILE_SETTINGS}
        with styled(), matplotlib.rc_context(of_files):
            super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages writes its fonts later, when it is closed, and so under the caller's settings.
        with matplotlib.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue(), {"width": round(100 * self.get_figwidth())}
