"""Which element of a set a label in a table means, and which labels mean a total."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from tbua.expressions.strata import plain_label

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?total(s|e|es|t)?( geral| g[eé]n[eé]ral)?|sum|summe|all([ _-]ages)?|overall"
    r"|(ins)?gesamt|totaal|ensemble|tod[oa]s|razem|итого|всего|合计|合計|总计",
    re.IGNORECASE,
)
_AGE_WORDS = re.compile(r"(?<![a-z])(age[ds]?|group|years?( old)?|yrs?|ans|años|anos|jahre|y)(?![a-z])")
_N = r"([0-9]+(?:\.[0-9]+)?)"
# Each spelling of a band of ages, with its first and last age.
_BANDS = (
    (rf"(?:<|under|below|less than|lt) ?{_N}|\[0, ?{_N}\)", lambda n: (0, n - 1)),
    (rf"(?:<=|≤|le) ?{_N}|{_N} (?:and|or|&) (?:under|younger|less)", lambda n: (0, n)),
    (rf"(?:>|over|above|gt) ?{_N}", lambda n: (n + 1, math.inf)),
    (rf"(?:>=|≥|ge) ?{_N}|\[{_N}, ?(?:inf|\+)[)\]]|x([0-9]+)\.", lambda n: (n, math.inf)),
    (rf"{_N} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)|et plus|y más|e mais)", lambda n: (n, math.inf)),
    (rf"\[{_N}, ?{_N}\)", lambda low, end: (low, end - 1)),
    (rf"x([0-9]+)\.([0-9]+)|{_N} ?(?:-|to|a|à|bis| ) ?{_N}", lambda low, high: (low, high)),  # R makes X0.4 of 0-4
    (_N, lambda n: (n, n)),
)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label.rstrip(":* ")))


def essence(label: str) -> tuple[float, ...] | str:
    """Return what is left of a label without its spelling: a band's first and last age, its numbers, or its letters."""
    text = plain_label(label[:200]).casefold()
    bare = " ".join(_AGE_WORDS.sub(" ", text.replace("_", " ")).split())
    for pattern, band in _BANDS:
        if match := re.fullmatch(pattern, bare):
            return band(*(float(number) for number in match.groups() if number))
    numbers = tuple(map(float, re.findall(_N, bare)))
    if numbers and not re.search(r"[^\W\d_]{3}", bare):
        return numbers * 2 if len(numbers) == 1 else numbers
    return re.sub(r"[\s_]", "", text)


def match_labels(words: Iterable[str], elements: Sequence[str]) -> dict[str, str]:
    """Return the element of each word that means one: `0 to 4` and `<5` are `0-4`, and `Child` is `child`."""
    exact = {element.replace(" ", ""): element for element in elements}
    essences = {word: essence(word) for word in dict.fromkeys(words)}
    matched = {word: exact[x] for word in essences if (x := plain_label(word).replace(" ", "")) in exact}
    if len(matched) == len(essences):
        return matched
    own = {element: essence(element) for element in elements}
    counts = Counter(own.values())
    loose = {meaning: element for element, meaning in own.items() if counts[meaning] == 1}
    matched = {word: loose[meaning] for word, meaning in essences.items() if meaning in loose} | matched
    # The oldest group is often named by its first age alone, on either side; and `>65` is often written for `65+`.
    (word, first, last), (element, own_first, own_last) = _oldest(essences), _oldest(own)
    is_open = last in (first, math.inf) and own_last in (own_first, math.inf)
    is_free = word and element and word not in matched and element not in matched.values()
    if is_open and is_free and own_first in (first, *map(float, re.findall(_N, word))):
        matched[word] = element
    return matched


def _oldest(essences: dict[str, tuple[float, ...] | str]) -> tuple[str, float, float]:
    """Return the label of the oldest band, with its first and last age; "" if there is no band."""
    bands = [(label, x[0], x[1]) for label, x in essences.items() if isinstance(x, tuple)]
    return max(bands, key=lambda band: band[1:], default=("", 0, 0))
