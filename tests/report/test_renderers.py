"""The quick ways of drawing give the picture that Matplotlib's own do."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from scipy.ndimage import gaussian_filter

from tbua.report.plotting.renderers import pdf_of, pixels_of
from tbua.report.plotting.sheet import Sheet
from tbua.report.plotting.style import styled
from tbua.report.plotting.ticks import quicken_axes
from tbua.report.text.symbols import symbol


@pytest.fixture
def figure():
    with styled():
        sheet = Sheet(f"A title with {symbol('beta_child')}", 2, height=1)
        points, names = sheet.panels
        x, y = np.random.default_rng(0).lognormal(size=(2, 100))
        points.axes.plot(np.append(x, np.nan), np.append(y, 1), "o", markersize=3, alpha=0.5)
        points.axes.set(xlim=(0, 3), yscale="log")
        points.x_label, points.y_label = "Across", "Upwards, and on to a second line"
        names.x_names, names.y_names = [f"a long name {i}" for i in range(6)], ["gy", "Å"]
        names.axes.grid(True)
        names.axes.invert_yaxis()
        names.axes.text(2, 0.5, "Slanted", rotation=30, color="red", alpha=0.5)
        yield sheet.finish()


def as_matplotlib_draws(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def blurred_difference(first, second):
    """Return the largest difference, of 255, once both pictures are blurred over two pixels."""
    return abs(gaussian_filter(first.astype(float) - second, (2, 2, 0))).max()


def test_pixels_are_matplotlibs_but_for_a_shift_of_each_text_to_the_nearest_pixel(figure):
    quicken_axes(figure)
    assert not any(axes.xaxis.get_visible() or axes.yaxis.get_visible() for axes in figure.axes)
    with_quick_axes, quick = as_matplotlib_draws(figure), pixels_of(figure)
    for axes in figure.axes:
        axes.artists[-1].remove()
        axes.artists[-1].remove()
        axes.xaxis.set_visible(True)
        axes.yaxis.set_visible(True)
    np.testing.assert_array_equal(with_quick_axes, as_matplotlib_draws(figure))
    assert blurred_difference(quick, with_quick_axes) < 25


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="pdftoppm is not installed")
def test_a_pdf_looks_like_matplotlibs(figure, tmp_path):
    figure.savefig(tmp_path / "usual.pdf")
    quicken_axes(figure)
    (tmp_path / "quick.pdf").write_bytes(pdf_of(figure, {}))
    pictures = []
    for name in ("usual", "quick"):
        command = ["pdftoppm", "-r", "400", "-singlefile", f"{name}.pdf", name]
        assert not subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stderr
        pictures.append(np.asarray(Image.open(tmp_path / f"{name}.ppm").reduce(2)))
    assert blurred_difference(*pictures) < 25
