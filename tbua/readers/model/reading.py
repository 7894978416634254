"""What the sections of one model file share as they are read."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from tbua.errors import Location, TbuaError
from tbua.expressions.names import listed
from tbua.expressions.strata import Binding, bare_name, element_name, most_specific, split_indices
from tbua.model.model import Line
from tbua.model.scope import Scope
from tbua.problems import Problems, problems_of, quoted
from tbua.readers.model.declarations import Declarations, Places
from tbua.readers.yaml.document import Document

Form = Callable[[str, Binding], sp.Expr]
Assignment = dict[str, dict[str, Binding]]  # for each key, the elements for which it holds


def assign(places: Places, scope: Scope, among: Collection[str], what: str, problems: Problems) -> Assignment:
    """Give each element to its most specific key. A key that cannot be read is left out."""
    arrays: dict[str, Assignment] = {}
    for key, place in places.items():
        with problems.gathered(place):
            covered = scope.elements(key, among, what)
            arrays.setdefault(bare_name(next(iter(covered))), {})[key] = covered
    assigned: Assignment = {}
    for covers in arrays.values():
        with problems.gathered(places[next(reversed(covers))]):
            winners = most_specific(covers)
            assigned |= {key: {x: at for x, at in own.items() if winners[x] == key} for key, own in covers.items()}
    return {key: assigned[key] for key in places if key in assigned}


@contextmanager
def naming(element: str) -> Iterator[None]:
    """Add the element to an error that only some elements of a line have."""
    try:
        yield
    except TbuaError as error:
        if "[" not in element:
            raise
        named = (replace(problem, cause=f"For {quoted(element)}: {problem.cause}") for problem in problems_of(error))
        raise type(error)(*named) from None


@dataclass
class Reading:
    document: Document
    problems: Problems
    names: Declarations
    scope: Scope
    # Without strata and flows, each text is also parsed with its `where` names written out, brackets and all.
    writes_out: bool
    compartments: Mapping[str, None]
    _lines: list[tuple[Location | None, Line]] = field(default_factory=list)

    @cached_property
    def state(self) -> set[str]:
        return {"t", *self.compartments}

    def assign(self, section: str, places: Places, among: Collection[str], what: str) -> Assignment:
        assigned = assign(places, self.scope, among, what, self.problems)
        self.names.locations |= {(section, x): places[key] for key, own in assigned.items() for x in own}
        return assigned

    def require(self, section: str, places: Places, assigned: Assignment, needed: Collection[str], fix: str) -> None:
        """Report the elements that no key covers, unless a key has its own error."""
        given = {element for own in assigned.values() for element in own}
        missing = [element for element in needed if element not in given]
        if missing and (len(assigned) == len(places) or not self.scope.strata.sets):
            bare = missing[0].partition("[")[0]
            place = next((places[key] for key in places if split_indices(key)[0] == bare), None)
            cause = f"`{section}` has no value for {listed([quoted(name) for name in missing], 8)}."
            self.problems.add(cause, fix, place or self.document.locate(section))

    def read(
        self,
        section: Any,
        assigned: Assignment,
        texts: Mapping[str, str | None],
        places: Places,
        form: Form | None = None,
    ) -> dict[str, sp.Expr]:
        """Return a section's expressions by element, and keep them for printing. A key without a text is skipped."""
        expressions: dict[str, sp.Expr] = {}
        for key, own in assigned.items():
            if (text := texts.get(key)) is not None:
                with self.problems.gathered(places[key]):
                    expressions |= self.build(text, own, form) if form else self.named(text, own)
                    self.show(section, key, text, places[key])
        return expressions

    def by_compartment(self, section: str, texts: Mapping[str, str]) -> dict[str, sp.Expr]:
        places = {key: self.document.locate(section, key) for key in texts}
        return self.read(section, self.assign(section, places, self.compartments, "compartment"), texts, places)

    def constant_by_compartment(
        self, section: str, texts: Mapping[str, str], required: bool = False
    ) -> dict[str, sp.Expr]:
        written = self.document.child(section).keys()
        places = {
            key: self.document.locate(section, key) for key in written if key in texts or self._is_compartment(key)
        }
        assigned = self.assign(section, places, self.compartments, "compartment")
        if required:
            self.require(
                section, places, assigned, self.compartments, "Give every compartment its value at the start, 0 too."
            )
        expressions: dict[str, sp.Expr] = {}
        for key in filter(texts.__contains__, assigned):
            with self.problems.gathered(places[key]):
                expressions |= self.constant(texts[key], assigned[key], f"`{section}` of {{}}")
        return expressions

    def _is_compartment(self, key: str) -> bool:
        return self.names.section_of(split_indices(key)[0]) in ("compartments", "equations")

    def named(self, text: str, own: Mapping[str, Binding]) -> dict[str, sp.Expr]:
        """Return the text in the named form, for each element."""
        expressions = self.build(text, own, self.scope.as_written)
        if self.writes_out:
            for element, at in own.items():
                self.scope.definitions.remember(expressions[element], self.scope.expanded(text, at))
        return expressions

    def constant(self, text: str, own: Mapping[str, Binding], what: str) -> dict[str, sp.Expr]:
        """Return the text written out, for each element. It may read neither t nor a compartment."""
        expressions = self.build(text, own, self.scope.expanded)
        fix = "Use numbers and parameters only."
        if self.document.child("tables").data:
            fix = "Use numbers, parameters and tables only. Read a time table at a given time, as in `x(2000)`."
        for element, expression in expressions.items():
            self.scope.forbid(expression, self.state, what.format(quoted(element)), fix)
        return expressions

    def build(self, text: str, own: Mapping[str, Binding], form: Form) -> dict[str, sp.Expr]:
        expressions: dict[str, sp.Expr] = {}
        for element, at in own.items():
            if not expressions:
                self.scope.check(text, at)
            with naming(element):
                expressions[element] = form(text, at)
        return expressions

    def show(self, section: Any, key: str, text: str, place: Location | None, **fields: Any) -> None:
        """Keep the entry for printing."""
        name, words = split_indices(key)
        line = Line(section, name, element_name(name, words or ()), self.scope.indexed(text))
        self._lines.append((place, replace(line, **fields)))

    def lines_in_order(self) -> tuple[Line, ...]:
        """Return the entries that were kept for printing, in the order of the file and those that it extends."""
        places = dict.fromkeys(part.locate() for part in self.document.walk()) if self.document.parts else {}
        ranks = {place: rank for rank, place in enumerate(places)}

        def position(place: Location | None) -> int:
            return ranks.get(place, place.line or 0 if place else 0)

        return tuple(line for _, line in sorted(self._lines, key=lambda pair: position(pair[0])))
