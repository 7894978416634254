"""The sections of the model file that an import will write."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from tbua import limits
from tbua.errors import Problem
from tbua.expressions.names import FUNCTION_NAMES
from tbua.expressions.numeric import evaluate
from tbua.expressions.parser import parse_expression
from tbua.problems import quoted, refusal
from tbua.sbml.terms import TIME, ZERO, Term, named, number

AT_START = "start"  # a kind of term: the value of its part at time 0
_RESERVED = ("t", "R0", "status", *FUNCTION_NAMES)
_Result = TypeVar("_Result")


@dataclass
class DraftFlow:
    changes: dict[str, int]  # what one event adds to each compartment
    rate: Term

    def side(self, sign: int) -> str:
        """Return what it takes (-1) or gives (1), as a model file writes it."""
        counts = {name: sign * step for name, step in self.changes.items() if sign * step > 0}
        return " + ".join(name if count == 1 else f"{count} {name}" for name, count in counts.items())


@dataclass
class DraftEvent:
    at: Term
    when: Term
    assignments: dict[str, Term]
    every: Term | None = None
    until: Term | None = None


@dataclass
class Draft:
    names: dict[str, str]  # of each SBML id
    parameters: dict[str, float] = field(default_factory=dict)
    may_vary: set[str] = field(default_factory=set)  # SBML's parameters, but not its sizes or stoichiometries
    initial: dict[str, Term] = field(default_factory=dict)  # has every compartment
    equations: dict[str, Term] = field(default_factory=dict)
    where: dict[str, Term] = field(default_factory=dict)
    flows: dict[str, DraftFlow] = field(default_factory=dict)
    events: dict[str, DraftEvent] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    species: list[str] = field(default_factory=list)  # those that change
    continuous: set[str] = field(default_factory=set)  # the compartments that do not change by whole events
    warnings: list[Problem] = field(default_factory=list)
    _taken: set[str] = field(default_factory=set)
    _at_start: dict[str, Term | None] = field(default_factory=dict)
    _varies: dict[str, bool | None] = field(default_factory=dict)

    @classmethod
    def for_ids(cls, ids: Iterable[str]) -> "Draft":
        ids = list(ids)
        draft = cls({})
        draft._taken = {id_ for id_ in ids if len(id_) <= limits.NAME_LENGTH} - set(_RESERVED)
        draft.names = {id_: id_ if id_ in draft._taken else "" for id_ in ids}
        draft.names = {id_: name or draft.new_name(id_) for id_, name in draft.names.items()}
        return draft

    def new_name(self, wish: str) -> str:
        stem = wish[: limits.NAME_LENGTH - 8]
        name, count = stem, 1
        while name in self._taken or name in _RESERVED:
            name, count = f"{stem}_" if count == 1 else f"{stem}_{count}", count + 1
        self._taken.add(name)
        return name

    def definition(self, name: str) -> Term | None:
        return self.flows[name].rate if name in self.flows else self.where.get(name)

    def terms(self) -> list[Term]:
        """Every expression of the file."""
        terms = [*self.initial.values(), *self.equations.values(), *self.where.values()]
        for event in self.events.values():
            terms += [event.at, event.when, *event.assignments.values(), *filter(None, [event.every, event.until])]
        return terms + [flow.rate for flow in self.flows.values()]

    def varies(self, term: Term) -> bool:
        """Whether it reads time or a compartment, directly or through other names."""
        if term.kind != "name":
            return term.kind != AT_START and any(map(self.varies, term.parts))
        if (definition := self.definition(term.name)) is None:
            return term == TIME or term.name in self.initial
        if term.name not in self._varies:
            self._varies[term.name] = None
            self._varies[term.name] = self.varies(definition)
        return bool(_settled(term.name, self._varies[term.name]))

    def inlined(self, term: Term, values: Mapping[str, Term]) -> Term:
        """The term with these names replaced, also inside the definitions that read them."""

        def replacement(part: Term) -> Term | None:
            if part.kind != "name" or part.name in values:
                return values.get(part.name)
            definition = self.definition(part.name) if self.varies(part) else None
            return None if definition is None or (new := definition.replaced(replacement)) is definition else new

        return term.replaced(replacement)

    def reads(self, term: Term) -> set[str]:
        """Every name that it reads, directly or through other names."""
        found: set[str] = set()
        waiting = term.names()
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += (self.definition(name) or ZERO).names()
        return found

    def nominal(self, term: Term) -> float:
        """Return the value of a constant term."""

        def value(part: Term) -> Term | None:
            if part.kind != "name":
                return None
            if part.name in self.parameters:
                return number(self.parameters[part.name])
            return (self.definition(part.name) or ZERO).replaced(value)

        return float(evaluate(parse_expression(str(term.replaced(value)), []), {}))

    def resolve_starts(self) -> None:
        """Replaces each value at time 0 by an expression of parameters."""
        for section in (self.initial, self.where):
            for name in list(section):
                section[name] = self._resolved(section[name])

    def _resolved(self, term: Term) -> Term:
        return term.replaced(lambda part: part.parts[0].replaced(self._start_of) if part.kind == AT_START else None)

    def _start_of(self, term: Term) -> Term | None:
        if term.kind == AT_START:
            return self._resolved(term)
        if term == TIME:
            return ZERO
        if term.kind != "name" or not self.varies(term):
            return None
        if term.name not in self._at_start:
            self._at_start[term.name] = None
            source = self.initial.get(term.name) or self.definition(term.name)
            assert source is not None
            start = source.replaced(self._start_of)
            # A number gets a name too, so that whoever edits it changes all that depends on it.
            if start.kind != "name" and (term.name in self.initial or not start.is_number):
                name = self.new_name(f"{term.name}_0")
                self.where[name], start = start, named(name)
            if term.name in self.initial:
                self.initial[term.name] = start
            self._at_start[term.name] = start
        return _settled(term.name, self._at_start[term.name])


def _settled(name: str, result: _Result | None) -> _Result:
    if result is None:
        raise refusal(f"{quoted(name)} is defined by itself, through other rules.", "Break the circle.")
    return result
