"""SBML's compartments, species and parameters as a model file's names, each with SBML's meaning."""

from collections.abc import Mapping
from typing import Any

from tbua.errors import TbuaError
from tbua.problems import quoted, refusal
from tbua.readers.fields import one_line
from tbua.sbml.importing.draft import AT_START, Draft
from tbua.sbml.importing.elements import Elements
from tbua.sbml.importing.mathml import RATE_OF, MathReader
from tbua.sbml.terms import ONE, ZERO, Term, named, number, product, total


class Quantities:
    """Fills a draft with everything but the reactions and the events."""

    def __init__(self, elements: Elements) -> None:
        self.elements, self.draft = elements, Draft.for_ids(elements.by_id)
        self.unset: dict[str, Any] = {}  # elements without a value, which is an error only if something reads them
        # In a compartment that changes size, it is the amount that reactions change and that otherwise stays.
        # A stochastic run needs the amount too, of a species that is counted in items.
        self.amounts = {
            species.getId(): self.draft.new_name(f"{species.getId()}_amount")
            for species in elements.species
            if self.is_concentration(species)
            and (elements.has_rule_or_event(species.getCompartment()) or self._is_counted(species))
            and species.getId() not in (*elements.assigned, *elements.rate_rules)
        }
        self._reader = MathReader(elements.model, self.symbol)
        self._rates: dict[str, Term] = {}

    def add_all(self) -> None:
        for id_, element in self.elements.by_id.items():
            if label := one_line(element.getName()):
                self.draft.labels[self.draft.names[id_]] = label
            if element.getElementName() != "reaction":
                with self.elements.about(element):
                    self._add_quantity(element)

    def resolve_rates(self) -> None:
        """Works out each `rateOf`, once the reactions are known."""
        for section in (self.draft.where, self.draft.initial, self.draft.equations):
            for name in list(section):
                section[name] = self.with_rates(section[name])
        for flow in self.draft.flows.values():
            flow.rate = self.with_rates(flow.rate)

    def symbol(self, id_: str) -> Term:
        """A compartment of size 1 is left out of every formula."""
        return ONE if self._is_unit_compartment(self.elements.find(id_)) else named(self.draft.names[id_])

    def math(self, element: Any, local: Mapping[str, Term] | None = None) -> Term:
        return self._reader.term(element.getMath(), local)

    def is_concentration(self, species: Any) -> bool:
        compartment = self.elements.model.getCompartment(species.getCompartment())
        is_point = compartment is not None and compartment.getSpatialDimensionsAsDouble() == 0
        return not species.getHasOnlySubstanceUnits() and not is_point

    def with_rates(self, term: Term) -> Term:
        """The term with each `rateOf` worked out."""
        return term.replaced(lambda part: self._rate_of(part.parts[0]) if part.kind == RATE_OF else None)

    def _is_counted(self, species: Any) -> bool:
        """Whether reactions change it by whole items, in a compartment whose size is not 1."""
        model = self.elements.model
        unit = species.getSubstanceUnits() or model.getSubstanceUnits() or "substance"
        if (definition := model.getUnitDefinition(unit)) is not None:
            parts = [(x.isItem(), x.getScale(), x.getMultiplier()) for x in definition.getListOfUnits()]
            unit = "item" if parts == [(True, 0, 1)] else ""
        compartment = model.getCompartment(species.getCompartment())
        is_sized = compartment is not None and not self._is_unit_compartment(compartment)
        return unit == "item" and is_sized and species.getId() in self.elements.in_reactions

    def _is_unit_compartment(self, element: Any) -> bool:
        id_ = element.getId()
        is_plain = not self.elements.has_rule_or_event(id_) and id_ not in self.elements.initial_assignments
        return element.getElementName() == "compartment" and is_plain and self.stated(element) in (ONE, None)

    def _add_quantity(self, element: Any) -> None:
        elements, draft, id_ = self.elements, self.draft, element.getId()
        name, is_species = draft.names[id_], element.getElementName() == "species"
        if is_species and (elements.has_rule_or_event(id_) or id_ in elements.in_reactions):
            draft.species.append(name)
        if id_ in elements.assigned:
            with elements.about(elements.assigned[id_]):
                draft.where[name] = self.math(elements.assigned[id_])
            return
        if element.getElementName() == "speciesReference" and element.isSetStoichiometryMath():
            draft.where[name] = self.math(element.getStoichiometryMath())
            return
        if self._is_unit_compartment(element):
            if not element.isSetSize() and any(
                self._needs_size(s) for s in elements.species if s.getCompartment() == id_
            ):
                elements.warn(element, "It has no size, and is taken as 1.", "Give its size in the SBML file.")
            draft.where[name], draft.labels[name] = ONE, "an SBML compartment; the formulas leave its size of 1 out"
            return
        start = self._start(element)
        if start is None:
            if elements.has_rule_or_event(id_) or id_ in elements.in_reactions:
                raise no_value()
            self.unset[name] = element
            return
        if id_ in self.amounts:
            size, amount = self.symbol(element.getCompartment()), self.amounts[id_]
            draft.where[name], draft.labels[amount] = named(amount) / size, f"{draft.labels.get(name, name)} (amount)"
            name, start = amount, _scaled(start, size)
        self._add_value(element, name, start)

    def _add_value(self, element: Any, name: str, start: Term) -> None:
        """As a compartment if anything changes it, and else as a parameter or a constant."""
        elements, draft, id_ = self.elements, self.draft, element.getId()
        is_parameter = element.getElementName() == "parameter"
        if elements.has_rule_or_event(id_) or id_ in elements.in_reactions:
            if is_parameter and start.is_number and id_ not in elements.rate_rules:
                first = draft.new_name(f"{name}_0")
                draft.parameters[first], draft.labels[first] = (
                    start.value,
                    f"{draft.labels.get(name, name)} at the start",
                )
                draft.may_vary.add(first)
                start = named(first)
            draft.initial[name] = Term(AT_START, (start,))
            if id_ in elements.rate_rules:
                with elements.about(elements.rate_rules[id_]):
                    draft.equations[name] = self.math(elements.rate_rules[id_])
                draft.continuous |= set() if draft.equations.get(name) == ZERO else {name}
        elif start.is_number:
            draft.parameters[name] = start.value
            draft.may_vary |= {name} if is_parameter else set()
        else:
            draft.where[name] = Term(AT_START, (start,))

    def _needs_size(self, species: Any) -> bool:
        return self.is_concentration(species) or species.isSetInitialConcentration()

    def _start(self, element: Any) -> Term | None:
        if assignment := self.elements.initial_assignments.get(element.getId()):
            with self.elements.about(assignment):
                return self.math(assignment)
            return ZERO
        return self.stated(element)

    def stated(self, element: Any) -> Term | None:
        """The value that its attributes give, in the units of its symbol."""
        match element.getElementName():
            case "compartment":
                return number(element.getSize()) if element.isSetSize() else None
            case "species":
                size = self.symbol(self.elements.find(element.getCompartment(), "compartment").getId())
                if element.isSetInitialAmount():
                    return number(element.getInitialAmount()) / (size if self.is_concentration(element) else ONE)
                if element.isSetInitialConcentration():
                    return number(element.getInitialConcentration()) * (ONE if self.is_concentration(element) else size)
                return None
            case "speciesReference":
                if element.getLevel() == 2:
                    return number(element.getStoichiometry()) / element.getDenominator()
                return number(element.getStoichiometry()) if element.isSetStoichiometry() else None
        return number(element.getValue()) if element.isSetValue() else None

    def _rate_of(self, term: Term) -> Term:
        draft, name = self.draft, term.name
        if not term.is_number and term.kind != "name":
            raise refusal("`rateOf` takes an id, and not a formula.", "Correct the formula.")
        if name not in self._rates:
            concentrations = {draft.names[id_]: id_ for id_ in self.amounts}
            if name in concentrations:
                size = self.symbol(self.elements.find(concentrations[name]).getCompartment())
                rate = (self._rate_of(named(self.amounts[concentrations[name]])) - term * self._rate_of(size)) / size
            elif name in draft.initial:
                steps = [(named(flow), f.changes[name]) for flow, f in draft.flows.items() if name in f.changes]
                gains = [flow * number(step) for flow, step in steps if step > 0]
                gains += [-(flow * number(-step)) for flow, step in steps if step < 0]
                rate = total(draft.equations.get(name, ZERO), *gains)
            elif any(part.kind == RATE_OF for part in (draft.definition(name) or ZERO).walk()) or draft.varies(term):
                raise refusal(
                    f"`rateOf` is taken of {quoted(name)}, which an assignment rule sets.", "Write the rate out."
                )
            else:
                return ZERO
            self._rates[name] = named(draft.new_name(f"{name}_rate"))
            draft.where[self._rates[name].name] = self.with_rates(rate)
        return self._rates[name]


def no_value() -> TbuaError:
    return refusal("It has no value at the start.", "Give it one in the SBML file.")


def _scaled(concentration: Term, size: Term) -> Term:
    """An amount that was divided by the size comes back as it was given."""
    *rest, last = concentration.factors
    return product(*rest) if last == ONE / size else concentration * size
