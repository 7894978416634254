"""Sets, the names that they index, and what an index such as `age`, `age+1`, `child` or `*` picks."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Literal, NamedTuple, cast

from tbua import limits
from tbua.expressions.names import NAME, canonical, listed, spellings, suggestion
from tbua.expressions.tokens import plain_signs
from tbua.identity import NOT_IN_RUNS
from tbua.problems import quoted, refusal

ArrayKind = Literal["compartment", "parameter", "where", "flow", "table", "outcome"]

_INDEXED = re.compile(r"([^\[\]]*?)\s*\[([^\[\]]*)\]")
_SHIFTED = re.compile(rf"({NAME})\s*([-+]\s*[0-9]{{1,6}})")
_SECOND_INDEX = re.compile(rf"({NAME})\s+in\s+({NAME})")


@dataclass(frozen=True)
class Array:
    """A name with indices."""

    kind: ArrayKind
    sets: tuple[str, ...]
    elements: tuple[str, ...]  # for every combination; the last set varies fastest
    label: str = field(default="", metadata=NOT_IN_RUNS)


class Position(NamedTuple):
    """The set and the element at which an index stands."""

    set: str
    label: str


Binding = Mapping[str, Position]  # by the index's name


class Index(NamedTuple):
    """What one place between the brackets picks."""

    variable: str  # "" for one element; starts with * for a `*` or a range, which a sum or a key runs through
    set: str
    labels: tuple[str, ...]
    offset: int = 0
    array: str = ""  # where it is read, for messages

    @property
    def is_wildcard(self) -> bool:
        return self.variable.startswith("*")


def element_name(name: str, labels: Sequence[str]) -> str:
    return f"{name}[{','.join(labels)}]" if labels else name


def bare_name(element: str) -> str:
    return element.partition("[")[0]


def labels_of(element: str) -> tuple[str, ...]:
    return tuple(element.partition("[")[2][:-1].split(",")) if "[" in element else ()


def labelled(label: str, element: str) -> str:
    """Return an array's label, for one of its elements: `Infectious (adult, ds)`."""
    return f"{label} ({', '.join(labels_of(element))})" if label and "[" in element else label


def split_indices(text: str) -> tuple[str, tuple[str, ...] | None]:
    """Split `I[adult, ds]` into `I` and (`adult`, `ds`). The indices are None where there are no brackets."""
    match = _INDEXED.fullmatch(text.strip()) if len(text) <= limits.KEY_LENGTH else None
    return (match[1], index_words(match[2])) if match else (text.strip(), None)


def index_words(text: str) -> tuple[str, ...]:
    return tuple(map(plain_label, text.split(",")))


def plain_label(text: str) -> str:
    return " ".join(canonical(plain_signs(text)).split())


class Strata:
    """A model's sets and arrays."""

    def __init__(self, sets: Mapping[str, tuple[str, ...]], arrays: Mapping[str, Array]) -> None:
        self.sets = sets
        self.arrays = dict(arrays)
        self.spellings = spellings(arrays)  # of the arrays
        self._labels = {name: {x.replace(" ", ""): x for x in labels} for name, labels in sets.items()}
        self._places = {name: {x: place for place, x in enumerate(labels)} for name, labels in sets.items()}

    def declare(self, name: str, kind: ArrayKind, sets: Sequence[str], label: str = "") -> Array:
        self.check_size(name, sets, limits.COMPARTMENTS if kind == "compartment" else limits.ELEMENTS)
        elements = tuple(element_name(name, labels) for labels in product(*(self.sets[x] for x in sets)))
        self.put(name, Array(kind, tuple(sets), elements, label))
        return self.arrays[name]

    def put(self, name: str, array: Array | None) -> None:
        """Make `name` that array, or no array."""
        self.arrays.pop(self.spellings.pop(canonical(name), name), None)
        if array is not None:
            self.arrays[name], self.spellings[canonical(name)] = array, name

    def check_size(self, name: str, sets: Iterable[str], most: int) -> None:
        sizes = [len(self.sets[x]) for x in sets]
        if math.prod(sizes) > most or len(sizes) > limits.INDICES:
            cause = f"{quoted(name)} stands for {' × '.join(map(str, sizes))} elements"
            raise refusal(
                f"{cause}, over the limit of {most:,}, or of {limits.INDICES} indices.", "Use fewer sets or elements."
            )

    def array_named(self, name: str) -> str | None:
        """Return an array's declared spelling; None if there is no such array."""
        return self.spellings.get(canonical(name))

    def label(self, set_name: str, word: str) -> str | None:
        """Return the element of the set that `word` spells."""
        return self._labels[set_name].get(plain_label(word).replace(" ", ""))

    def place(self, set_name: str, label: str) -> int:
        return self._places[set_name][label]

    def picked(self, set_name: str, index: Index, labels: Mapping[str, str]) -> str | None:
        """Return the element that the index picks, where each index stands at its label.

        None past an end of the set.
        """
        label = labels[index.variable] if index.variable else index.labels[0]
        if not index.offset:
            return label
        place = self.place(set_name, label) + index.offset
        return self.sets[set_name][place] if 0 <= place < len(self.sets[set_name]) else None

    def element(self, name: str, indices: Sequence[Index], labels: Mapping[str, str]) -> str | None:
        """Return the element's name; None past an end of a set."""
        sets = self.arrays[name].sets if indices else ()
        found = [self.picked(set_name, index, labels) for set_name, index in zip(sets, indices, strict=True)]
        return None if None in found else element_name(name, cast(list[str], found))

    def picker(self, name: str, indices: Sequence[Index]) -> Callable[[Mapping[str, str]], str | None]:
        """Return `element` as a function of the labels, which is quicker where no index is shifted or fixed."""
        if any(index.offset or not index.variable for index in indices):
            return partial(self.element, name, indices)
        variables = [index.variable for index in indices]
        return lambda labels: element_name(name, [labels[x] for x in variables])

    def holds(self, whole: str, part: str) -> bool:
        """Return whether every element of the set `part` is one of `whole`."""
        return whole == part or self._places[part].keys() <= self._places[whole].keys()

    def in_full(self, name: str) -> str:
        """Return an array as it is declared, for a message."""
        return f"{name}[{', '.join(self.arrays[name].sets)}]"

    def indices(self, name: str, words: Sequence[str] | None, variables: Mapping[str, str]) -> list[Index]:
        """Return what each place picks. `variables` gives the set of each index that is not itself a set's name."""
        sets = self.arrays[name].sets
        words = ["*"] * len(sets) if words is None else words
        if len(words) != len(sets):
            count = f"{len(sets)} {'index' if len(sets) == 1 else 'indices'}"
            raise refusal(
                f"{quoted(self.in_full(name))} has {count}, and is written with {len(words)}: "
                f"{quoted(element_name(name, words))}.",
                "Give one for each of its sets. Inside `sum( )`, `*` runs through a set.",
            )
        found: list[Index] = []
        for set_name, word in zip(sets, words, strict=True):
            index = self.index(name, set_name, word, variables)
            if index.set != set_name and (index.set in sets or not self.holds(set_name, index.set)):
                raise refusal(
                    f"{quoted(element_name(name, words))} has {quoted(word)} where {quoted(set_name)} belongs.",
                    f"Follow the order of {quoted(self.in_full(name))}.",
                )
            # The two of C[*, *] run separately.
            while index.is_wildcard and any(index.variable == other.variable for other in found):
                index = index._replace(variable=index.variable + "'")
            found.append(index._replace(array=name))
        return found

    def index(self, name: str, set_name: str, word: str, variables: Mapping[str, str]) -> Index:
        if word == "*":
            return Index(f"*{set_name}", set_name, self.sets[set_name])
        if label := self.label(set_name, word):
            if word in variables and self.holds(set_name, variables[word]):
                raise refusal(f"{quoted(word)} is both an index and an element of {quoted(set_name)}.", "Rename one.")
            return Index("", set_name, (label,))
        shifted = _SHIFTED.fullmatch(word)
        variable, offset = (shifted[1], int(shifted[2].replace(" ", ""))) if shifted else (word, 0)
        if (own := variables.get(variable, variable)) in self.sets:
            return Index(variable, own, self.sets[own], offset)
        first, _, last = (self.label(set_name, end) for end in word.partition(".."))
        if first and last and self.place(set_name, first) <= self.place(set_name, last):
            labels = self.sets[set_name][self.place(set_name, first) : self.place(set_name, last) + 1]
            return Index(f"*{set_name} {first}..{last}", set_name, labels)
        if word in ("", ":"):
            raise refusal(
                f"An index of {quoted(name)} is left open.", "Write `*` for all its elements, inside `sum( )`."
            )
        others = [x for x in variables if variables[x] == set_name and x.isidentifier()]
        fix = suggestion(word, dict.fromkeys([*self.sets[set_name], set_name, *others]))
        if owners := [other for other in self.sets if self.label(other, word)]:
            order = quoted(self.in_full(name)) if name in self.arrays else "its sets"
            fix = f"It is an element of {listed([quoted(x) for x in owners])}. Follow the order of {order}."
        raise refusal(f"{quoted(word)} is not an element of {quoted(set_name)}, in {quoted(name)}.", fix)

    def second_indices(self, words: Sequence[str]) -> tuple[list[str], dict[str, str]]:
        """Return the words with each `b in age` cut to `b`, and the set of each such index."""
        matches = [_SECOND_INDEX.fullmatch(word) for word in words]
        matches = [match if match and match[2] in self.sets else None for match in matches]
        cut = [match[1] if match else word for match, word in zip(matches, words, strict=True)]
        return cut, {match[1]: match[2] for match in matches if match}

    def key_indices(self, name: str, words: Sequence[str] | None) -> list[Index]:
        """Return what each place of a key picks. A key may bring in a second index of a set, as `b in age`."""
        return self.indices(name, None, {}) if words is None else self.indices(name, *self.second_indices(words))

    def covered(self, key: str) -> dict[str, Binding]:
        """The elements that an array's key stands for, such as `I[age, ds]`, with where its indices stand for each.

        A bare name stands for all elements, and lets the other side name arrays bare too.
        """
        written, words = split_indices(key)
        name = self.spellings[canonical(written)]
        indices = self.key_indices(name, words)
        names = [index.variable for index in indices if index.variable]
        if any(index.offset for index in indices):
            raise refusal(f"{quoted(key)} has a shifted index on the left.", "Shift the other way on the right.")
        places = {index.variable: place for place, index in enumerate(indices) if index.variable}
        if words is None:
            places |= {index.set: place for place, index in enumerate(indices)}
        # In K[age, age], neither place is `age` alone.
        places = {x: place for x, place in places.items() if names.count(x) < 2 and f"*{x}'" not in places}
        return {
            element_name(name, labels): {x: Position(indices[i].set, labels[i]) for x, i in places.items()}
            for labels in product(*(index.labels for index in indices))
        }

    def combinations(self, variables: Mapping[str, str]) -> list[Binding]:
        """Return every way in which the indices, each with its set, can stand."""
        positions = ([Position(name, label) for label in self.sets[name]] for name in variables.values())
        return [dict(zip(variables, row, strict=True)) for row in product(*positions)]


def most_specific(covers: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """Return the key that holds for each element: the one that covers a part of what each of its rivals covers."""
    sets = {key: dict.fromkeys(elements).keys() for key, elements in covers.items()}
    winners: dict[str, str] = {}
    within: dict[tuple[str, str], bool] = {}
    for key in sorted(sets, key=lambda key: len(sets[key])):
        for element in sets[key]:
            winner = winners.setdefault(element, key)
            if winner != key and (winner, key) not in within:
                within[winner, key] = sets[winner] < sets[key]
            if winner != key and not within[winner, key]:
                raise refusal(
                    f"{quoted(winner)} and {quoted(key)} both give {quoted(element)}, and neither is more specific.",
                    "Remove one." if sets[winner] == sets[key] else "Add an entry for the elements that they share.",
                )
    return winners
