"""An SBML model's elements by id, with what sets each of them, and the place of each for a message."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tbua.errors import Location, TbuaError
from tbua.problems import Problems, problems_of, quoted, refusal
from tbua.sbml.importing.document import CANNOT_REPRESENT


class Elements:
    def __init__(self, model: Any, file: str, problems: Problems) -> None:
        self.model, self.file, self.problems = model, file, problems
        self.by_id: dict[str, Any] = {}
        self.assigned: dict[str, Any] = {}
        self.rate_rules: dict[str, Any] = {}
        self.initial_assignments: dict[str, Any] = {}
        reactions = list(model.getListOfReactions())
        self.references = [reference for reaction in reactions for reference, _ in signed_references(reaction)]
        self.species = list(model.getListOfSpecies())
        quantities = [*model.getListOfCompartments(), *self.species, *model.getListOfParameters(), *reactions]
        for element in quantities + [reference for reference in self.references if reference.isSetId()]:
            with self.about(element):
                if self.by_id.setdefault(element.getId(), element) is not element:
                    raise refusal("Another element has the same id.", "Give each its own.")
        self._read_rules()
        assignments = [a for event in model.getListOfEvents() for a in event.getListOfEventAssignments()]
        self.set_by_events = {assignment.getVariable() for assignment in assignments if assignment.isSetMath()}
        self.in_reactions = {
            reference.getSpecies()
            for reaction in reactions
            for reference, _ in signed_references(reaction)
            if self._is_moved(reference)
        }
        for reaction in reactions:
            if reaction.isSetFast() and reaction.getFast():
                with self.about(reaction):
                    raise refusal("tbua does not support fast reactions.", "Make it an ordinary one with a high rate.")

    @contextmanager
    def about(self, element: Any) -> Iterator[None]:
        """Records an error of the block, with the element's name and line, and carries on."""
        with self.problems.gathered(self.locate(element)):
            try:
                try:
                    yield
                except RecursionError:
                    raise refusal("Its formula is nested too deeply.", "Simplify it.") from None
            except TbuaError as error:
                told = (
                    p if p.location else replace(p, cause=f"{described(element)}: {p.cause}")
                    for p in problems_of(error)
                )
                raise TbuaError(*told) from None

    def warn(self, element: Any, cause: str, fix: str) -> None:
        self.problems.warn(f"{described(element)}: {cause}", fix, self.locate(element))

    def locate(self, element: Any) -> Location:
        return Location(self.file, element.getLine() or None)

    def find(self, id_: str, *kinds: str) -> Any:
        element = self.by_id.get(id_)
        if element is None or (kinds and element.getElementName() not in kinds):
            raise refusal(f"{quoted(id_)} is no {' or '.join(kinds) or 'id'} of the model.", "Define it.")
        return element

    def has_rule_or_event(self, id_: str) -> bool:
        return id_ in self.assigned or id_ in self.rate_rules or id_ in self.set_by_events

    def _read_rules(self) -> None:
        for rule in self.model.getListOfRules():
            with self.about(rule):
                if rule.isAlgebraic():
                    fix = f"Solve it for its variable, as an assignment rule. {CANNOT_REPRESENT}"
                    raise refusal("tbua does not support algebraic rules.", fix)
                self._add(self.rate_rules if rule.isRate() else self.assigned, rule.getVariable(), rule)
        for assignment in self.model.getListOfInitialAssignments():
            with self.about(assignment):
                self._add(self.initial_assignments, assignment.getSymbol(), assignment)

    def _add(self, rules: dict[str, Any], id_: str, rule: Any) -> None:
        if not rule.isSetMath():  # SBML gives it no effect
            return
        self.find(id_, "compartment", "species", "parameter", "speciesReference")
        if id_ in rules or id_ in self.assigned or (rules is self.assigned and id_ in self.rate_rules):
            raise refusal("Another rule sets the same quantity.", "Keep one of them.")
        rules[id_] = rule

    def _is_moved(self, reference: Any) -> bool:
        with self.about(reference):
            species = self.find(reference.getSpecies(), "species")
            if species.getBoundaryCondition():
                return False
            if species.getConstant() or species.getId() in self.assigned or species.getId() in self.rate_rules:
                cause = f"A reaction changes {quoted(species.getId())}, which is constant or has a rule."
                raise refusal(cause, "Make it a boundary species.")
            return True
        return False


def signed_references(reaction: Any) -> list[tuple[Any, int]]:
    return [(r, -1) for r in reaction.getListOfReactants()] + [(r, 1) for r in reaction.getListOfProducts()]


def described(element: Any) -> str:
    kind = "".join(f" {letter.lower()}" if letter.isupper() else letter for letter in element.getElementName())
    id_ = element.getVariable() if hasattr(element, "getVariable") else element.getId()
    id_ = element.getSymbol() if hasattr(element, "getSymbol") else id_
    return f"{kind.capitalize()} {quoted(id_)}" if id_ else kind.capitalize()
