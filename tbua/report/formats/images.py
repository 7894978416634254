"""PNG files as data inside the report, within a budget of bytes."""

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

_PIXELS_PER_INCH_ON_SCREEN = 115
_SMALLER = 0.6  # of each side: still as many pixels as an ordinary screen shows


@dataclass(frozen=True)
class Picture:
    source: str  # a data: address
    width: int  # CSS pixels
    height: int


def embed(files: Mapping[str, Path], budget: int) -> dict[str, Picture]:
    """Return the files as pictures within `budget` bytes. If need be they shrink, and then the last are left out."""
    present = {key: path for key, path in files.items() if path.is_file()}
    shrink = sum(path.stat().st_size for path in present.values()) * 4 / 3 > budget
    pictures = {}
    for key, path in present.items():
        picture = _picture(path, shrink)
        budget -= len(picture.source)
        if budget < 0:
            break
        pictures[key] = picture
    return pictures


def _picture(path: Path, shrink: bool) -> Picture:
    content = path.read_bytes()
    with Image.open(io.BytesIO(content)) as image:
        scale = _PIXELS_PER_INCH_ON_SCREEN / image.info.get("dpi", (200,))[0]
        width, height = (round(side * scale) for side in image.size)
        if shrink:
            size = round(image.width * _SMALLER), round(image.height * _SMALLER)
            smaller = io.BytesIO()
            image.convert("RGB").resize(size, Image.Resampling.BOX).quantize(48, Image.Quantize.FASTOCTREE).save(
                smaller, "png"
            )
            content = min(content, smaller.getvalue(), key=len)
    return Picture(f"data:image/png;base64,{base64.b64encode(content).decode()}", width, height)
