"""A figure as an image of 256 colours: a third of the bytes, which keeps the report small enough to mail.

Pillow's own quantizers are worse on figures. Its octree and maximum coverage shift flat fills by several levels of
255, which merges the pale ones with the background. Its median cut misses small marks, and adds a fifth to the time.
"""

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from tbua.report.plotting.renderers import pixels_of

_COLOURS = 256


def raster(figure: Figure) -> Image.Image:
    """Draw the figure as an image with a palette."""
    pixels = pixels_of(figure).view("<u4")[:, :, 0] & 0xFFFFFF
    # A figure is mostly flat, so its runs of one colour are far fewer than its pixels.
    flat = pixels.ravel()
    starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1])
    lengths = np.diff(starts, append=flat.size)
    packed, colour_of_run = np.unique(flat[starts], return_inverse=True)
    colours = np.array([packed & 255, packed >> 8 & 255, packed >> 16], dtype=np.float32)
    chosen, nearest = _palette(colours, np.bincount(colour_of_run, lengths))
    image = Image.fromarray(np.repeat(nearest[colour_of_run], lengths).reshape(pixels.shape))
    image.putpalette(colours[:, chosen].T.astype(np.uint8).tobytes())
    return image


def _palette(colours: np.ndarray, counts: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the colours chosen, and each colour's nearest among them.

    Each choice is the colour that is worst served so far, by area and distance, so every large fill stays exact.
    """
    chosen: list[int] = []
    nearest, distance = np.zeros(len(counts), dtype=np.uint8), np.full(len(counts), 1e6, dtype=np.float32)
    for entry in range(min(_COLOURS, len(counts))):
        chosen.append(int(np.argmax(counts * distance)))
        to_chosen = np.square(colours - colours[:, chosen[-1], None]).sum(axis=0)
        nearest[to_chosen < distance] = entry
        np.minimum(distance, to_chosen, out=distance)
    return chosen, nearest
