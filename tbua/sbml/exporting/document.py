"""A model as an SBML Level 3 document: compartments as species, flows as reactions, and the rest as rules."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import sympy as sp

from tbua.expressions.functions import symbol
from tbua.model.model import Event, Model
from tbua.sbml.event_times import MOMENT, NEXT_ROUND, TIME_FUNCTIONS
from tbua.sbml.exporting.analysis import annotation_of
from tbua.sbml.exporting.formulas import Formulas
from tbua.sbml.exporting.mathml import mathml
from tbua.sbml.library import SECONDS, load_libsbml
from tbua.sbml.terms import ONE, TIME, ZERO, Term, call, named, product

_SLACK = 1e-9  # of a period: rounding may put a round just past `until`, or just before time 0


def sbml_text(model: Model, start: float = 0.0) -> str:
    """`start` is the model's time at SBML's time 0."""
    return _Writer(model, start).text()


class _Writer:
    def __init__(self, model: Model, start: float) -> None:
        self._libsbml = load_libsbml()
        self._model, self._start = model, start
        self._formulas = Formulas(model, start)
        self._ids, self._term = self._formulas.ids, self._formulas.term
        self._document = self._libsbml.SBMLDocument(3, 2)
        self._sbml = self._document.createModel()
        self._species = {self._ids[name] for name in model.rates}

    def text(self) -> str:
        model, sbml = self._model, self._sbml
        sbml.setId(self._ids.new(Path(model.file).stem))
        if model.title:
            sbml.setName(model.title)
        self._add_units()
        self._add_species()
        for name, parameter in model.parameters.items():
            self._add_parameter(self._ids[name], parameter.label or name, True).setValue(parameter.value)
        for name, value in model.constants.items():
            self._add_parameter(self._ids[name], name, True).setValue(value)
        self._add_rates()
        flows = {flow.name for flow in model.flows}
        for name in (name for name in model.definitions if name not in flows):
            self._add_rule(self._ids[name], name, self._term(model.definitions[name]))
        if model.events:
            self._add_time_functions()
        times = [(name, event, time) for name, event in model.events.items() for time in event.times]
        for index, (name, event, time) in enumerate(times):
            self._add_event(name, event, self._term(time) - self._start, len(times) - index)
        sbml.setAnnotation(annotation_of(model, self._formulas, self._start).as_xml())
        for id_, term in self._formulas.table_rules.items():
            self._add_rule(id_, id_, term)
        return self._libsbml.writeSBMLToString(self._document)

    def _set_math(self, element: Any, term: Term, is_condition: bool = False) -> None:
        node = self._libsbml.readMathMLFromStringWithNamespaces(
            mathml(term, is_condition), self._document.getNamespaces()
        )
        if node is None or element.setMath(node) != self._libsbml.LIBSBML_OPERATION_SUCCESS:
            raise RuntimeError(f"libSBML refused the formula {term}")

    def _add_units(self) -> None:
        self._sbml.setSubstanceUnits("item")
        self._sbml.setExtentUnits("item")
        name = self._model.time_unit.lower().removesuffix("s")
        if name == "second":
            self._sbml.setTimeUnits(name)
        elif name in SECONDS:
            definition = self._sbml.createUnitDefinition()
            definition.setId(name)
            unit = definition.createUnit()
            unit.initDefaults()
            unit.setKind(self._libsbml.UNIT_KIND_SECOND)
            unit.setMultiplier(SECONDS[name])
            self._sbml.setTimeUnits(name)

    def _add_species(self) -> None:
        if not self._model.rates:
            return
        population = self._sbml.createCompartment()
        population.initDefaults()
        population.setId(self._ids.new("population"))
        population.setSize(1)
        for name, start in self._model.initial.items():
            species = self._sbml.createSpecies()
            species.initDefaults()
            species.setId(self._ids[name])
            species.setName(self._model.labels.get(name, name))
            species.setCompartment(population.getId())
            species.setSubstanceUnits("item")
            species.setHasOnlySubstanceUnits(True)
            if (term := self._term(start)).is_number:
                species.setInitialAmount(term.value)
            else:
                self._add_initial(species.getId(), term)

    def _add_initial(self, id_: str, term: Term) -> None:
        assignment = self._sbml.createInitialAssignment()
        assignment.setSymbol(id_)
        self._set_math(assignment, term)

    def _add_parameter(self, id_: str, label: str, is_constant: bool) -> Any:
        parameter = self._sbml.createParameter()
        parameter.setId(id_)
        parameter.setName(label)
        parameter.setConstant(is_constant)
        return parameter

    def _add_rule(self, id_: str, label: str, term: Term) -> None:
        self._add_parameter(id_, label, False)
        rule = self._sbml.createAssignmentRule()
        rule.setVariable(id_)
        self._set_math(rule, term)

    def _add_rates(self) -> None:
        """SBML lets a species have reactions or a rate rule. Where it has both, its equation is one more reaction."""
        model = self._model
        gains: dict[str, list[sp.Expr]] = defaultdict(list)
        for flow in model.flows:
            self._add_reaction(self._ids[flow.name], flow.name, flow.changes, model.definitions[flow.name])
            for name, step in flow.changes.items():
                gains[name].append(step * symbol(flow.name))
        for name, rate in model.rates.items():
            if name not in gains:
                rule = self._sbml.createRateRule()
                rule.setVariable(self._ids[name])
                self._set_math(rule, self._term(rate))
            elif (rest := rate - sp.Add(*gains[name])) != 0:
                self._add_reaction(self._ids.new(f"{name}_change"), f"Other change of {name}", {name: 1}, rest)

    def _add_reaction(self, id_: str, label: str, changes: dict[str, int], rate: sp.Expr) -> None:
        reaction, term = self._sbml.createReaction(), self._term(rate)
        reaction.setId(id_)
        reaction.setName(label)
        reaction.setReversible(True)  # in SBML's sense: nothing stops a rate from being negative
        ends = set()
        for name, step in changes.items():
            reference = reaction.createReactant() if step < 0 else reaction.createProduct()
            reference.setSpecies(self._ids[name])
            reference.setStoichiometry(abs(step))
            reference.setConstant(True)
            ends.add(self._ids[name])
        for name in term.names():
            if name in self._species - ends:
                reaction.createModifier().setSpecies(name)
        self._set_math(reaction.createKineticLaw(), term)

    def _add_time_functions(self) -> None:
        for id_, function in TIME_FUNCTIONS.items():
            arguments = list(map(named, function.arguments))
            definition = self._sbml.createFunctionDefinition()
            definition.setId(id_)
            self._set_math(definition, call("lambda", *arguments, function.exported(*arguments)))

    def _add_event(self, name: str, event: Event, time: Term, priority: int) -> None:
        """Priorities, and values read when each event's turn comes, keep the file's order among those that coincide."""
        values = {self._ids[target]: self._term(value) for target, value in event.assignments.items()}
        if event.every is None:
            condition = product(call(">=", TIME, call(MOMENT, time)), call(">=", time, ZERO))
        else:
            every, counter = self._term(event.every), named(self._ids.new(f"{name}_next"))
            self._add_parameter(counter.name, f"Next time of {name}", False)
            after_zero = call("max", time - every * call("floor", time / every + _SLACK), ZERO)
            first = call("ifelse", call("<", time, ZERO), after_zero, time)
            self._add_initial(counter.name, first)
            values[counter.name] = call(NEXT_ROUND, counter, time, every)
            until = None if event.until is None else self._term(event.until) - self._start + every * _SLACK
            is_due = call(">=", TIME, call(MOMENT, counter))
            condition = product(is_due, ONE if until is None else call("<=", counter, until))
        element = self._sbml.createEvent()
        element.setId(self._ids.new(name))
        element.setUseValuesFromTriggerTime(False)
        trigger = element.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        self._set_math(trigger, condition, is_condition=True)
        self._set_math(element.createPriority(), ONE * priority)
        for id_, value in values.items():
            assignment = element.createEventAssignment()
            assignment.setVariable(id_)
            self._set_math(assignment, value)
