"""DejaVu Sans, which ships with matplotlib, so that a figure is the same on every machine.

Each PDF embeds the glyphs that it uses. Cutting them out of the whole font, with its 6,000 glyphs and their layout
rules, makes a figure take 1.4 times as long, and Matplotlib has no setting to avoid it. So fontTools makes a lean copy
once, and the whole font is the fallback.
"""

import functools
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from tbua.results.files import atomic_path

_WHOLE, _LEAN = "DejaVu Sans", "tbua lean DejaVu Sans"
_VERSION = 1  # raise it when the lean copy changes
_CHARACTERS = (
    *range(0x20, 0x7F),
    *range(0xA0, 0x100),
    *range(0x391, 0x3CA),  # Greek
    *range(0x2070, 0x208A),  # raised and lowered digits
    *map(ord, "–—‘’“”…−≤≥∞◆"),
)
# For scripts that DejaVu lacks, where one is installed.
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Arial Unicode MS", "Noto Sans Devanagari")


@functools.cache
def font_families() -> list[str]:
    """Return the font families, in the order in which a glyph is looked for."""
    fonts = font_manager.fontManager
    others = [name for name in _OTHER_SCRIPTS if name in fonts.get_font_names()]
    path = Path(matplotlib.get_cachedir(), f"tbua-lean-{_VERSION}-{matplotlib.__version__}.ttf")
    try:
        if not _is_sound(path):
            _write_lean_copy(path)
    except OSError:  # a full or read-only disk costs only time
        return [_WHOLE, *others]
    fonts.ttflist.append(font_manager.FontEntry(fname=str(path), name=_LEAN, weight=400, size="scalable"))
    return [_LEAN, _WHOLE, *others]


def _is_sound(path: Path) -> bool:
    from fontTools.ttLib import TTFont, TTLibError

    try:
        with TTFont(path, checkChecksums=2) as font:
            return all(font.getTableData(tag) for tag in font.reader.tables)
    except (OSError, TTLibError, AssertionError):
        return False


def _write_lean_copy(path: Path) -> None:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, hinting=False, notdef_outline=True, name_IDs=["*"])
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=_CHARACTERS)
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), options) as font:
        cutter.subset(font)
        with atomic_path(path) as partial:
            font.save(partial)
