"""What may be a name, when two spellings are one name, and which name was meant."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from tbua import limits
from tbua.problems import quoted, refusal

SUPERSCRIPT_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# A letter or _, then letters, digits, subscripts and accents.
NAME = rf"[^\W\d{SUPERSCRIPT_DIGITS}₀-₉¼-¾⅐-⅞](?:[^\W{SUPERSCRIPT_DIGITS}¼-¾⅐-⅞]|[\u0300-\u036f])*"

FUNCTION_NAMES = ("exp", "log", "sqrt", "abs", "sin", "cos", "min", "max", "step")
_RESERVED = {
    "t": "time",
    "R0": "the reproduction number, which tbua derives from the equations",
    "status": "the column that says why a run failed",
} | dict.fromkeys(FUNCTION_NAMES, "a function")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@lru_cache(maxsize=100_000)
def canonical(name: str) -> str:
    """Return one form for what a reader takes for the same name: τ₁ and τ1, or the micro sign and μ."""
    return unicodedata.normalize("NFKC", name.strip())


def spellings(names: Iterable[str]) -> dict[str, str]:
    """Return each name as it was declared, by its canonical form."""
    return {canonical(name): name for name in names}


def check_name(name: str) -> None:
    """Refuse what cannot name a compartment, parameter, definition or outcome."""
    if len(name) > limits.NAME_LENGTH:
        raise refusal(f"The name {quoted(name)} is over the limit of {limits.NAME_LENGTH} characters.", "Shorten it.")
    if not re.fullmatch(NAME, name):
        raise refusal(
            f"{quoted(name)} is not a name.", "Start with a letter, and use only letters, digits, subscripts and _."
        )
    if canonical(name) in _RESERVED:
        raise refusal(
            f"The name {quoted(name)} is reserved for {_RESERVED[canonical(name)]}.",
            f"Choose another, such as {quoted(name + '_1')}.",
        )


def check_file_name(name: str, what: str, earlier: Iterable[str]) -> None:
    """Refuse what cannot be one file's name on every system, beside the `earlier` names."""
    is_plain = re.fullmatch(r"\w([\w.\-]*\w)?", name) and ".." not in name and not _DEVICES.fullmatch(name)
    if not is_plain or len(name.encode(errors="replace")) > limits.NAME_LENGTH:
        raise refusal(
            f"{quoted(name)} cannot name a {what}, because the name becomes part of a file's name.",
            f"Use letters, digits and _, with - or . only between them, in at most {limits.NAME_LENGTH} bytes; "
            "and no name that Windows keeps for a device, such as `con` or `aux`.",
        )
    for other in earlier:
        if canonical(other).casefold() == canonical(name).casefold():
            raise refusal(
                f"The {what} names {quoted(other)} and {quoted(name)} are one name to some file systems.",
                "Make them differ in more than letter case.",
            )


def resolve(name: str, known: Mapping[str, str], what: str) -> str:
    """Return the declared spelling of `name`, among the `spellings` of some names."""
    if canonical(name) in known:
        return known[canonical(name)]
    raise refusal(f"Unknown {what} {quoted(name)}.", suggestion(name, known.values()))


def closest(name: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """Return the known name that `name` most likely mistypes."""
    by_sound = {sound(other): other for other in known}
    bare = name[: limits.NAME_LENGTH].removesuffix("(0)").removesuffix("(t)")
    matches = difflib.get_close_matches(sound(bare), by_sound, n=1, cutoff=cutoff)
    return by_sound[matches[0]] if matches else None


def suggestion(name: str, known: Collection[str]) -> str:
    """Return a fix for an unknown name: the closest, or else the choices."""
    if match := closest(name, known):
        return f"Did you mean {quoted(match)}?"
    return f"Use one of: {listed(known)}." if known else "There is none to choose from here: remove it."


def listed(names: Collection[str], most: int = 20) -> str:
    return ", ".join(name[: 2 * limits.NAME_LENGTH] for name in list(names)[:most]) + (
        ", …" if len(names) > most else ""
    )


@lru_cache(maxsize=100_000)
def sound(name: str) -> str:
    """Return the name in lower case, with Greek letters spelled out, so that β is close to beta."""
    words = (unicodedata.name(letter, "").split() for letter in canonical(name))
    spelled = (w[-1] if w[:1] == ["GREEK"] else letter for w, letter in zip(words, canonical(name), strict=True))
    return "".join(spelled).replace("LAMDA", "LAMBDA").casefold()
