"""The names that a model file declares, and the sets that index them."""

import re
from collections.abc import Mapping, Sequence

from tbua import limits
from tbua.errors import Location
from tbua.expressions.names import canonical, check_name, listed, suggestion
from tbua.expressions.strata import ArrayKind, Strata, plain_label, split_indices
from tbua.problems import Problems, quoted, refusal
from tbua.readers.yaml.document import Document

Places = Mapping[str, Location | None]

_RANGE = re.compile(r"(-?[0-9]{1,9}) ?\.\. ?(-?[0-9]{1,9})")
LABEL = re.compile(r"[\w<>][\w .+<>-]*|-[0-9]+")
_KINDS: dict[str, ArrayKind] = {
    "compartments": "compartment",
    "equations": "compartment",
    "parameters": "parameter",
    "where": "where",
    "tables": "table",
    "flows": "flow",
}


def read_sets(section: Document, problems: Problems) -> dict[str, tuple[str, ...]]:
    sets = {}
    for name in section.keys():  # noqa: SIM118
        with problems.gathered(section.locate(name)):
            sets[canonical(name)] = _elements(name, section.child(name).data)
    for name, labels in sets.items():
        for label in sets.keys() & set(labels):
            cause = f"{quoted(label)} is both a set and an element of {quoted(name)}."
            problems.add(cause, "Rename one of them.", section.locate(name))
    return sets


def _elements(name: str, data: object) -> tuple[str, ...]:
    words = data if isinstance(data, list) else data.split(",") if isinstance(data, str) and data else []
    if not words or not all(isinstance(word, str) for word in words):
        raise refusal(f"The set {quoted(name)} needs its elements.", "Write `[child, adult]`, or a range: `0..15`.")
    labels: list[str] = []
    for word in map(plain_label, words):
        if len(words) > 1 and _RANGE.fullmatch(word):
            fix = f"Write `{word.replace('..', '-')}` for one element; or give the whole set as one range."
            raise refusal(f"Beside other elements, {quoted(word)} could be one element, or many.", fix)
        labels += _spelled_out(word, is_alone=len(words) == 1 and isinstance(data, str))
        if len(labels) > limits.COMPARTMENTS:
            raise refusal(f"A set is over the limit of {limits.COMPARTMENTS:,} elements.", "Use fewer.")
    seen: set[str] = set()
    for label in labels:
        if label.replace(" ", "") in seen:
            raise refusal(f"{quoted(label)} is twice in the set {quoted(name)}.", "Remove one.")
        seen.add(label.replace(" ", ""))
    return tuple(labels)


def _spelled_out(word: str, is_alone: bool) -> list[str]:
    if ends := _RANGE.fullmatch(word):
        first, last = map(int, ends.groups())
        if last < first:
            raise refusal(f"The range {quoted(word)} is reversed.", f"Write `{last}..{first}`.")
        return [str(number) for number in range(first, min(last, first + limits.COMPARTMENTS) + 1)]
    if is_alone and re.fullmatch(r"[0-9]+( ?(-|to|:) ?[0-9]+)?", word):
        fix = f"Write a range as in `0..15`; or, for one element, `[{word}]`."
        raise refusal(f"{quoted(word)} could be one element, or many.", fix)
    if not LABEL.fullmatch(word) or ".." in word or len(word) > limits.NAME_LENGTH:
        raise refusal(
            f"{quoted(word)} cannot name an element.",
            f"Use letters, digits, spaces and _ - + . < >, in at most {limits.NAME_LENGTH} characters.",
        )
    return [word]


class Declarations:
    """The names that a model file declares.

    They come from the raw keys, so that a faulty entry's name is still known.
    """

    def __init__(self, sets: Mapping[str, tuple[str, ...]], problems: Problems) -> None:
        self.strata = Strata(sets, {})
        self.plain: list[str] = []  # the names without indices
        self.locations: dict[tuple[str, ...], Location | None] = {}
        self._sections: dict[str, str] = {}
        self._problems = problems

    def __contains__(self, name: object) -> bool:
        return name in self._sections

    def section_of(self, name: str) -> str | None:
        return self._sections.get(canonical(name))

    def claim(self, name: str, section: str, place: Location | None) -> None:
        self.locations[section, name] = place
        with self._problems.gathered(place):
            check_name(name)
            earlier = self.section_of(name)
            # An outcome may take the name of the definition or the flow that it reports.
            if earlier and not (section == "outcomes" and earlier in ("where", "flows")):
                raise refusal(f"The name {quoted(name)} is already taken, under `{earlier}`.", "Rename or remove one.")
        self._sections[canonical(name)] = section

    def declare(self, section: str, places: Places) -> list[str]:
        """Declare the names in a section's keys, and return all their elements. An array may have several keys."""
        keys: dict[str, list[str]] = {}
        for key in places:
            keys.setdefault(canonical(split_indices(key)[0]), []).append(key)
        elements: list[str] = []
        for own in keys.values():
            name = split_indices(own[0])[0]
            self.claim(name, section, places[own[0]])
            with self._problems.gathered(places[own[0]]):
                elements += self.add(name, section, self._sets_of(name, own, places))
        return elements

    def add(self, name: str, section: str, sets: Sequence[str], label: str = "") -> tuple[str, ...]:
        """Give a claimed name its sets, and return its elements."""
        if not sets:
            self.plain.append(name)
            return (name,)
        elements = self.strata.declare(name, _KINDS[section], sets, label).elements
        if sum(len(array.elements) for array in self.strata.arrays.values()) > limits.ELEMENTS:
            self.strata.put(name, None)
            raise refusal(f"The arrays up to here are over the limit of {limits.ELEMENTS:,} elements.", "Use fewer.")
        self.locations |= {(section, element): self.locations[section, name] for element in elements}
        return elements

    def _sets_of(self, name: str, keys: list[str], places: Places) -> list[str]:
        indexed = {key: words for key in keys if (words := split_indices(key)[1]) is not None}
        if not indexed:
            return []
        if not self.strata.sets:
            fix = "Declare them under `sets`, as in `age: [child, adult]`; or remove the brackets."
            raise refusal(f"{quoted(next(iter(indexed)))} has indices, but the model has no sets.", fix)
        first, count = next((key, len(words)) for key, words in indexed.items())
        for key, words in indexed.items():
            if len(words) != count:
                cause = f"{quoted(key)} and {quoted(first)} differ in their number of indices."
                raise refusal(cause, "Give each the same sets, in the same order.", places[key])
        rows = {key: self._with_second_indices(words) for key, words in indexed.items()}
        return [self._set_at(name, {row[i]: places[key] for key, row in rows.items()}) for i in range(count)]

    def _with_second_indices(self, words: Sequence[str]) -> list[str]:
        cut, variables = self.strata.second_indices(words)
        return [variables.get(word, word) for word in cut]

    def _set_at(self, name: str, words: Places) -> str:
        """Return the set of one place, from the sets and the elements that the keys have there."""
        strata = self.strata

        def covers(set_name: str, word: str) -> bool:
            if word in strata.sets:
                return strata.holds(set_name, word)
            return word == "*" or all(strata.label(set_name, end) for end in word.split(".."))

        fitting = [set_name for set_name in strata.sets if all(covers(set_name, word) for word in words)]
        # Where a key names the set, a mistyped element is reported when its entry is read.
        if named := [word for word in words if word in fitting]:
            return named[0]
        if not fitting and (named := [word for word in words if word in strata.sets]):
            return named[0]
        smallest = [x for x in fitting if len(strata.sets[x]) == min(len(strata.sets[y]) for y in fitting)]
        if len(smallest) == 1:
            return smallest[0]
        if smallest:
            cause = f"An index of {quoted(name)} could be of any of the sets {listed([quoted(x) for x in smallest])}."
            raise refusal(cause, f"Name the set in one of its keys, as in `{name}[{smallest[0]}]`.")
        best = max(strata.sets, key=lambda set_name: sum(covers(set_name, word) for word in words))
        word = next(word for word in words if not covers(best, word))
        choices = [*strata.sets, *strata.sets[best]] if len(words) > 1 else list(strata.sets)
        cause = f"{quoted(word)}, in {quoted(name)}, is neither a set nor an element of its set."
        fix = f"A time table has round brackets: `{name}(t)`." if word == "t" else suggestion(word, choices)
        raise refusal(cause, fix, words[word])
