"""Marked text in figures: typeset, measured in inches, and made to fit."""

import functools
import warnings

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tbua.report.plotting.font import font_families
from tbua.report.plotting.style import NORMAL
from tbua.report.text.symbols import as_plain, render
from tbua.results.typeset import plain_name, split_name


def _symbol(name: str) -> str:
    # Mathtext is slow, so it is kept for the subscripts that Unicode lacks.
    (letter, subscript), written = split_name(name), plain_name(name)
    return f"{letter}$_{{{subscript}}}$" if "_" in written else written


def typeset(text: str) -> str:
    return render(text, lambda words: words.replace("$", r"\$"), _symbol)


@functools.cache
def _advance(character: str) -> float:
    """Return a character's width, in units of the font size. It is measured between two bars, so a space has one."""
    font = FontProperties(family=font_families(), size=100)
    with warnings.catch_warnings(action="ignore"):  # drawing warns of a missing glyph; once is enough
        framed, frame = (
            text_to_path.get_text_width_height_descent(s, font, False)[0] for s in (f"|{character}|", "||")
        )
    return (framed - frame) / 100


def width(text: str, size: float = NORMAL) -> float:
    """Return the width in inches of the longest line of marked or typeset text."""
    lines = (as_plain(line).replace("$_{", "").replace("}$", "") for line in text.split("\n"))
    return max(sum(map(_advance, line)) for line in lines) * size / 72


def height(text: str, size: float = NORMAL) -> float:
    return (text.count("\n") + 1) * 1.3 * size / 72 if text else 0.0


def shortened(text: str, room: float, size: float = NORMAL) -> str:
    """Return marked text that fits in `room` inches, cut with an ellipsis if need be."""
    if width(text, size) <= room:
        return text
    plain = as_plain(text)
    # Long names tend to differ at the end, as in `treat_more_from_2030`.
    ending = f"…{plain[-6:]}" if " " not in plain and room > 0.9 else "…"
    kept, used = "", width(ending, size)
    for character in plain:
        used += width(character, size)
        if used > room:
            break
        kept += character
    return kept.rstrip() + ending


def wrapped(text: str, room: float, size: float = NORMAL, most_lines: int = 2) -> str:
    """Return the text typeset on at most `most_lines` lines that fit in `room` inches."""
    lines: list[str] = []
    used = 0.0
    for word in text.split():
        needed = width(f" {word}", size)
        if lines and (used + needed <= room or len(lines) == most_lines):
            lines[-1] += f" {word}"
            used += needed
        else:
            lines.append(word)
            used = width(word, size)
    return "\n".join(typeset(shortened(line, room, size)) for line in lines)
