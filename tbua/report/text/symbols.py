"""Names as symbols: `tau1` is τ₁.

Sentences, labels and table cells are built as *marked text*: ordinary strings in which `symbol` has fenced the
names. Each output format typesets what is fenced and escapes the rest, so a user's words are never read as markup.
"""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable
from functools import lru_cache

from tbua.results.greek import GREEK

_OPEN, _CLOSE = "\ue000", "\ue001"  # private-use characters, which no name contains
_FENCED = re.compile(f"{_OPEN}(\\w+){_CLOSE}")
_INVISIBLE = re.compile(f"[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffe\uffff{_OPEN}{_CLOSE}]")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_EXPONENT = re.compile(r"(?<![\w./^])(\d+(?:\.\d+)?)e([-+]\d\d+)(?![\w^])")
_PARTS = re.compile(r"([^\W\d_]+)([0-9]*)(?:_([A-Za-z0-9]+))?")

SUBSCRIPTS = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))
SUPERSCRIPTS = dict(zip("0123456789-+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", strict=True))


def symbol(name: str) -> str:
    return f"{_OPEN}{name}{_CLOSE}" if re.fullmatch(r"\w+", name) else name


R0 = symbol("R0")
LEVER_SIGN = "◆"  # so that a lever is known without colour too


def power_of_ten(exponent: int) -> str:
    return "10" + "".join(SUPERSCRIPTS[character] for character in str(exponent))


def formula(text: str, names: Container[str] | None = None) -> str:
    """An expression of a model file, with its operators as they are printed, and its names (or `names`) as symbols."""
    text = _EXPONENT.sub(lambda match: f"{match[1]}×{power_of_ten(int(match[2]))}", text)
    marked = _NAME.sub(lambda match: symbol(match[0]) if names is None or match[0] in names else match[0], text)
    return re.sub(r"(?<=[\w)\ue001])\*(?=[\w(\ue000])", "·", marked.replace(" - ", " − "))


def parts(name: str) -> tuple[str, str] | None:
    """The letter and subscript of a name, or None for a word such as `contact_rate`."""
    match = _PARTS.fullmatch(name)
    if not match or len(letter := GREEK.get(match[1], match[1])) > 1:
        return None
    return letter, ",".join(filter(None, match.groups()[1:]))


@lru_cache(maxsize=16_384)
def render(text: str, escape: Callable[[str], str], typeset: Callable[[str, str], str]) -> str:
    """Marked text on one line, in the format that `escape` (words) and `typeset` (letter, subscript) write."""
    rendered = []
    for position, piece in enumerate(_FENCED.split(text)):
        letter_and_subscript = parts(piece) if position % 2 else None
        if letter_and_subscript:
            rendered.append(typeset(*letter_and_subscript))
        else:
            rendered.append(escape(unicodedata.normalize("NFC", re.sub(r"\s", " ", _INVISIBLE.sub("", piece)))))
    return "".join(rendered)


def unicode_symbol(letter: str, subscript: str) -> str:
    """Unicode has subscript digits, but few subscript letters: `R_ES` keeps its underscore."""
    if all(character in SUBSCRIPTS for character in subscript):
        return letter + "".join(SUBSCRIPTS[digit] for digit in subscript)
    return f"{letter}_{subscript}"


def as_plain(text: str) -> str:
    return render(text, str, unicode_symbol)


def listed(items: Iterable[str], most: int = 8, conjunction: str = "and") -> str:
    """`a, b and c`; a longer list ends in `and 12 more`."""
    words = list(items)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalized(phrase: str) -> str:
    """For the analysis's own phrases, never for a name."""
    return phrase[:1].upper() + phrase[1:]


def sentence(text: str) -> str:
    """With a full stop. The first letter stays as it is, since it may be a name."""
    return text if text.endswith((".", "?", "!")) else f"{text}."
