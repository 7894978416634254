"""Names as symbols: `tau1` is τ₁.

Sentences, labels and table cells are built as *marked text*: ordinary strings in which `symbol` has fenced the
names. Each output format typesets what is fenced and escapes the rest, so a user's words are never read as markup.
"""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable
from functools import lru_cache

from tbua.results.typeset import plain_name, split_element, split_name

_OPEN, _CLOSE = "\ue000", "\ue001"  # private-use characters, which no name contains
_FENCED = re.compile(f"{_OPEN}(\\w+){_CLOSE}")
_INVISIBLE = re.compile(f"[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffe\uffff{_OPEN}{_CLOSE}]")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![^\[\]]*\])")  # but not an element's labels
_EXPONENT = re.compile(r"(?<![\w./^])(\d+(?:\.\d+)?)e([-+]\d\d+)(?![\w^])")

SUBSCRIPTS = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))
SUPERSCRIPTS = dict(zip("0123456789-+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", strict=True))


def symbol(name: str) -> str:
    """Mark a name to be set as a symbol. An element keeps its brackets, as in σ[child]."""
    bare, _ = split_element(name)
    return f"{_OPEN}{bare}{_CLOSE}{name[len(bare) :]}" if re.fullmatch(r"\w+", bare) else name


def names_in(text: str) -> list[str]:
    """Return the names that marked text sets as symbols, each once, in their order."""
    return list(dict.fromkeys(_FENCED.findall(text)))


def is_symbol(name: str) -> bool:
    """Return whether the name is set as a letter, unlike a word such as `contact_rate`."""
    base, subscript = split_name(split_element(name)[0])
    return len(base) == 1 and base.isalpha() and subscript.isascii()


R0 = symbol("R0")
LEVER_SIGN = "◆"  # so that a lever is known without colour too


def power_of_ten(exponent: int) -> str:
    return "10" + "".join(SUPERSCRIPTS[character] for character in str(exponent))


def formula(text: str, names: Container[str] | None = None) -> str:
    """Return a model file's expression as marked text, with printed operators and its names as symbols.

    With `names`, only those are symbols, and text that has none of them is not a formula: it stays as it is.
    """
    marked = _NAME.sub(lambda match: symbol(match[0]) if names is None or match[0] in names else match[0], text)
    marked = _EXPONENT.sub(lambda match: f"{match[1]}×{power_of_ten(int(match[2]))}", marked)
    if names is not None and _OPEN not in marked:
        return marked
    return re.sub(r"(?<=[\w)\]\ue001])\*(?=[\w(\ue000])", "·", marked.replace(" - ", " − ").replace("sqrt(", "√("))


@lru_cache(maxsize=16_384)
def render(text: str, escape: Callable[[str], str], typeset: Callable[[str], str]) -> str:
    """Return marked text on one line, with its words through `escape` and its symbols' names through `typeset`."""
    rendered = []
    for position, piece in enumerate(_FENCED.split(text)):
        if position % 2 and is_symbol(piece):
            rendered.append(typeset(piece))
        else:
            rendered.append(escape(unicodedata.normalize("NFC", re.sub(r"\s", " ", _INVISIBLE.sub("", piece)))))
    return "".join(rendered)


def as_plain(text: str) -> str:
    return render(text, str, plain_name)


def listed(items: Iterable[str], most: int = 8, conjunction: str = "and") -> str:
    """Join items as `a, b and c`; a longer list ends in `and 12 more`."""
    words = list(items)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    """Return the text with a full stop. The first letter stays as it is, since it may be a name."""
    return text if text.endswith((".", "?", "!")) else f"{text}."
