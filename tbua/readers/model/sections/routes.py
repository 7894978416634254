"""A flow's line, `source -> target; rate`, and the compartments that it joins for each element."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tbua import limits
from tbua.expressions.names import NAME, canonical, listed, suggestion
from tbua.expressions.parsing.builder import EACH
from tbua.expressions.parsing.syntax import sets_named
from tbua.expressions.strata import Binding, Index, Strata, bare_name, element_name, labels_of, split_indices
from tbua.expressions.tokens import plain_signs
from tbua.problems import quoted, refusal
from tbua.readers.model.entries import FLOW_FORM
from tbua.readers.model.reading import Reading
from tbua.readers.model.sections.reactions import is_reaction

_OUTSIDE = ("0", "∅")  # as reactions are written
_LAST_LOOP = re.compile(rf"\sfor\s+({NAME})\s+in\s+({NAME})\s*$")


@dataclass(frozen=True)
class End:
    name: str  # "" for the outside
    words: tuple[str, ...] | None

    def __str__(self) -> str:
        return element_name(self.name, self.words or ())


@dataclass(frozen=True)
class FlowLine:
    name: str
    source: End
    target: End
    rate: str
    variables: Mapping[str, str]  # the set of each index, in the order in which they first appear
    reaction: tuple[str, ...] = ()  # its two sides, if one has a sum or a number, as in `2 P -> P2`


def flow_line(name: str, text: str, strata: Strata) -> FlowLine:
    route, semicolon, rate = plain_signs(text).partition(";")
    sides = re.split("-+>", route)
    if len(sides) != 2 or not semicolon or not "".join(sides).strip():
        raise refusal(f"The flow {quoted(name)} cannot be read: {quoted(text)}.", FLOW_FORM)
    if any(is_reaction(side) for side in sides):
        return FlowLine(name, End("", None), End("", None), rate.strip(), {}, tuple(" ".join(x.split()) for x in sides))
    second: dict[str, str] = {}
    while (loop := _LAST_LOOP.search(rate[-limits.KEY_LENGTH :])) and canonical(loop[2]) in strata.sets:
        second[canonical(loop[1])], rate = canonical(loop[2]), rate[: -len(loop[0])]
    ends = []
    for side in sides:
        compartment, words = split_indices("" if side.strip() in _OUTSIDE else side)
        cut, variables = strata.second_indices(words or ())
        ends.append(End(compartment, None if words is None else tuple(cut)))
        second |= variables
    known = {set_name: set_name for set_name in strata.sets} | second
    named = [
        index for part in (*(f"x[{','.join(x.words or ())}]" for x in ends), rate) for index in sets_named(part, known)
    ]
    return FlowLine(name, ends[0], ends[1], rate.strip(), {index: known[index] for index in [*named, *second]})


Route = tuple[str, str | None, str | None]  # what `each` stands for, the source and the target


class Routes:
    def __init__(self, line: FlowLine, reading: Reading) -> None:
        self._line = line
        self._reading = reading
        self._strata = reading.scope.strata
        self._ends = [self._end(line.source), self._end(line.target)]

    def at(self, at: Binding) -> Iterator[Route]:
        labels = {name: position.label for name, position in at.items()}
        source, target = (self._strata.element(name, indices, labels) for name, indices in self._ends)
        yield "", source, target

    def rate(self) -> str:
        return self._line.rate

    def check_indices(self) -> None:
        """Refuse an index that only the rate has, which would repeat the flow for each of its elements."""
        placed = {index.variable for index in self._indices()}
        if free := [variable for variable in self._line.variables if variable not in placed]:
            raise refusal(
                f"The index {quoted(free[0])} is in the rate of {quoted(self._line.name)}, and at neither of its ends.",
                "Name it in the source or the target too; or add up its elements with `*`, inside `sum( )`.",
            )

    def _indices(self) -> list[Index]:
        return [index for _, indices in self._ends for index in indices]

    def _end(self, end: End) -> tuple[str, list[Index]]:
        if not end.name:
            return "", []
        (element, *_) = self._reading.scope.elements(end.name, self._reading.compartments, "compartment")
        name = bare_name(element)
        if name == element:
            self._reading.scope.elements(str(end), self._reading.compartments, "compartment")
            return name, []
        indices = self._strata.indices(name, end.words, self._line.variables)
        if any(index.is_wildcard for index in indices):
            raise refusal(
                f"A flow joins single compartments, and {quoted(end)} is several.",
                f"Name its sets, as in {quoted(self._strata.in_full(name))}: the line then stands for each element.",
            )
        return name, indices


class EachRoutes(Routes):
    """The routes of a flow from `each[age]`: every compartment that has the set, with its other indices unchanged."""

    def __init__(self, line: FlowLine, reading: Reading) -> None:
        self._shapes = {bare_name(name): () for name in reading.compartments} | {
            name: array.sets for name, array in reading.scope.strata.arrays.items() if array.kind == "compartment"
        }
        super().__init__(line, reading)
        picks = [indices for name, indices in self._ends if name == EACH]
        needed = {index.set for indices in picks for index in indices}
        self._names = [name for name, sets in self._shapes.items() if needed <= set(sets)]
        self._check_covered(needed)
        # A set that the line names elsewhere, as in `each -> ; mu[age]*each`, is the compartment's own too.
        self._picked = {x.set: x for x in self._named_elsewhere()} | {index.set: index for index in picks[0]}
        if unpicked := [index.set for index in picks[-1] if index.set not in self._picked]:
            cause = f"The target sets {quoted(unpicked[0])}, and the source does not say where it stands."
            raise refusal(cause, "Name the same sets on both sides, as in `each[age] -> each[age+1]`.")
        self._members: dict[tuple[str, ...], list[str]] = {}
        for element in reading.compartments:
            if (name := bare_name(element)) in self._names:
                own = dict(zip(self._shapes[name], labels_of(element), strict=True))
                self._members.setdefault(tuple(own[x] for x in self._picked), []).append(element)

    def at(self, at: Binding) -> Iterator[Route]:
        labels = {name: position.label for name, position in at.items()}
        key = tuple(self._strata.picked(name, index, labels) or "" for name, index in self._picked.items())
        for each in self._members.get(key, ()):
            source, target = (self._moved(each, name, indices, labels) for name, indices in self._ends)
            yield each, source, target

    def rate(self) -> str:
        """Return the text of the rate, which may repeat the indices of its `each`."""
        own = next(end for end in (self._line.source, self._line.target) if end.name == EACH)

        def bare(match: re.Match[str]) -> str:
            if split_indices(match[0])[1] != own.words:
                raise refusal(f"The rate reads {quoted(match[0])}, which is not {quoted(own)}.", "Write `each` alone.")
            return EACH

        return re.sub(rf"\b{EACH}\s*\[[^\[\]]*\]", bare, self._line.rate)

    def _indices(self) -> list[Index]:
        return [*super()._indices(), *self._picked.values()]

    def _moved(self, each: str, name: str, indices: list[Index], labels: Mapping[str, str]) -> str | None:
        if name != EACH:
            return self._strata.element(name, indices, labels)
        name, changed = bare_name(each), {index.set: index for index in indices}
        kept = [Index("", x, (label,)) for x, label in zip(self._shapes[name], labels_of(each), strict=True)]
        return self._strata.element(name, [changed.get(index.set, index) for index in kept], labels)

    def _end(self, end: End) -> tuple[str, list[Index]]:
        if end.name != EACH:
            return super()._end(end)
        indices = [self._index(word) for word in end.words or ()]
        if len({index.set for index in indices}) < len(indices):
            raise refusal(f"{quoted(end)} names one set twice.", "Keep one index for each set.")
        return EACH, indices

    def _index(self, written: str) -> Index:
        """Return a word's index, with the set that the compartments have, which may hold the one that it names."""
        stated, _, word = (part.strip() for part in written.rpartition("="))
        sets = list(dict.fromkeys(x for shape in self._shapes.values() for x in shape if stated in ("", x)))
        named = [self._line.variables[x] for x in sets_named(f"x[{word}]", self._line.variables)]
        if named:
            fitting = [x for x in sets if x == named[0]] or [x for x in sets if self._strata.holds(x, named[0])]
        else:
            fitting = [x for x in sets if self._strata.label(x, word)]
        if len(fitting) > 1:
            cause = f"In `each`, {quoted(word)} could be of any of the sets {listed([quoted(x) for x in fitting])}."
            raise refusal(cause, f"Say which: `each[{fitting[0]}={word}]`.")
        if not fitting:
            choices = [*sets, *(label for x in sets for label in self._strata.sets[x])]
            raise refusal(f"No compartment has the set or the element {quoted(written)}.", suggestion(word, choices))
        return self._strata.index(EACH, fitting[0], word, self._line.variables)._replace(set=fitting[0])

    def _named_elsewhere(self) -> Iterator[Index]:
        used = {index.variable for name, indices in self._ends if name == EACH for index in indices}
        source = next(indices for name, indices in self._ends if name == EACH)
        for variable, set_name in self._line.variables.items():
            having = [name for name in self._names if set_name in self._shapes[name]]
            if variable != set_name or not having or set_name in {index.set for index in source}:
                continue
            if variable not in used and len(having) < len(self._names):
                lacking = listed([quoted(name) for name in self._names if name not in having])
                cause = (
                    f"The line names {quoted(set_name)}, which `each` has in some compartments but not in {lacking}."
                )
                raise refusal(cause, f"Name it in `each[ ]` too, and give {lacking} a line of its own.")
            yield Index(variable, set_name, self._strata.sets[set_name])

    def _check_covered(self, needed: set[str]) -> None:
        if not self._names:
            raise refusal(f"No compartment has all of the sets {listed(sorted(needed))}.", "Correct `each[ ]`.")
        for name, sets in self._shapes.items():
            if name in self._names and any(sets.count(x) > 1 for x in {*needed, *self._line.variables}):
                raise refusal(f"`each` cannot stand for {quoted(name)}, which has one set twice.", "Name it instead.")
            lacking = needed - set(sets)
            if lacking and all(any(self._is_part(own, whole) for own in sets) for whole in lacking):
                raise refusal(
                    f"`each` would leave out {quoted(self._strata.in_full(name))}, which has only a part of "
                    f"{quoted(min(lacking))}.",
                    f"Declare it with {quoted(min(lacking))}; elements that nobody enters stay empty.",
                )
        unlisted = [name for name in self._names if self._reading.names.section_of(name) != "compartments"]
        if unlisted and self._reading.document.child("compartments").data:
            self._reading.problems.warn(
                f"`each` also stands for {listed([quoted(x) for x in unlisted])}, which only `equations` declares.",
                "If that is meant, list it under `compartments`. Count cases with a `cumulative` outcome instead.",
                self._reading.document.locate("flows", self._line.name),
            )

    def _is_part(self, own: str, whole: str) -> bool:
        """Whether one set is part of another. Numbers do not count: stages 1..3 are no part of ages 0..15."""
        return self._strata.holds(whole, own) and not all(label.isdecimal() for label in self._strata.sets[own])
