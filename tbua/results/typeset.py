"""How a name is typeset: the one rule for formulas, sentences, tables and figures."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from tbua.results.greek import GREEK

R0 = "R0"  # the name of that outcome, which no file may give to anything else
STAR, NAUGHT = "∗", "°"  # end a compartment's name at an equilibrium, and at the disease-free one; no file's name does

_GREEK_WORD = "|".join(sorted(GREEK, key=len, reverse=True))
_SUBSCRIPTED = (
    re.compile(rf"({_GREEK_WORD})()([A-Z][A-Za-z0-9]?)"),  # muT
    re.compile(r"([^\W\d_]+)(\d*)(?:_(\w+))?"),  # tau1, T_N, gamma2_max, S_0_1
)
_YEARS = ("", "year", "years", "yr", "y")
_FIRST_CALENDAR_YEAR = 1000
_SUBSCRIPT_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def split_element(name: str) -> tuple[str, tuple[str, ...]]:
    """Return an element's array and labels: `I[adult,ds]` gives ("I", ("adult", "ds"))."""
    bare, bracket, labels = name.partition("[")
    if not (bare and bracket and labels.endswith("]")):
        return name, ()
    return bare, tuple(label.strip() for label in labels[:-1].split(","))


@lru_cache(maxsize=65_536)
def split_name(name: str) -> tuple[str, str]:
    """Split a name into base and subscript. A base of one letter is a symbol, set in italics; a longer one is a word.

    `tau1` gives ("τ", "1"), `muT` ("μ", "T"), `S_0_1` ("S", "0,1") and `I[adult,ds]` ("I", "adult,ds").
    A word stays whole, but for its element's labels: `contact_rate`, `cases_2035`, ("force", "child").
    """
    bare, labels = split_element(name)
    for pattern in _SUBSCRIPTED:
        match = pattern.fullmatch(unicodedata.normalize("NFKC", bare))
        if match and len(letter := GREEK.get(match[1], match[1])) == 1:
            own = [match[2], *(match[3] or "").split("_")]
            return letter, ",".join(filter(None, [*own, *labels]))
    return bare, ",".join(labels)


def starred(name: str) -> str:
    """Return the name of a compartment's value at an equilibrium, which is typeset with a raised star."""
    return f"{name}{STAR}"


def plain_name(name: str) -> str:
    """Return a name for plain text: τ₁, R_ES, σ[child]. Subscript letters stay as written, since Unicode has few."""
    bare, labels = split_element(name)
    base, subscript = split_name(bare)
    is_digits = subscript.isascii() and subscript.isdigit()
    text = base + subscript.translate(_SUBSCRIPT_DIGITS) if is_digits or not subscript else f"{base}_{subscript}"
    return f"{text}[{','.join(labels)}]" if labels else text


def is_calendar(start: float, time_unit: str) -> bool:
    """Return whether a clock that begins at `start` shows calendar years."""
    return start >= _FIRST_CALENDAR_YEAR and time_unit.lower() in _YEARS


def at_time(time: float, start: float, time_unit: str) -> str:
    """Return a time on that clock in words: "in 2000", "at day 30" or "at t = 30"."""
    if is_calendar(start, time_unit):
        return f"in {time:.7g}"
    return f"at {time_unit.removesuffix('s')} {time:.7g}" if len(time_unit) > 2 else f"at t = {time:.7g}"


def brief_names(names: Iterable[str], most: int = 12) -> str:
    """Return the names with commas between, for a sentence. An array appears once, by its bare name."""
    bare = list(dict.fromkeys(split_element(name)[0] for name in names))
    return ", ".join(bare) if len(bare) <= most else f"{', '.join(bare[:most])} and {len(bare) - most:,} more"


def capitalized(phrase: str) -> str:
    """Return the phrase with a capital first letter. It must not start with a name."""
    return phrase[:1].upper() + phrase[1:]
