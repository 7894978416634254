"""The `properties` table: what a paper states as theorems, each with a result and a note in whole sentences."""

from collections.abc import Sequence

import sympy as sp

from tbua.spec.functions import TIME
from tbua.spec.model import Model
from tbua.symbolic.bifurcation import Diagram
from tbua.symbolic.equilibria import Equilibrium
from tbua.symbolic.flows import tallies
from tbua.symbolic.notation import as_text, with_names
from tbua.symbolic.population import Population, populations
from tbua.symbolic.positivity import positivity
from tbua.symbolic.reproduction import reproduction
from tbua.symbolic.steady import drift_without_disease
from tbua.symbolic.terms import names_in

Finding = tuple[str, str]  # result, note

_SEVERITY = ("backward", "hysteresis", "forward", "none")
_TIMED = "not applicable", "The equations depend on t, so they have no equilibria to judge."


def property_rows(model: Model, states: Sequence[Equilibrium], diagrams: Sequence[Diagram]) -> list[dict[str, object]]:
    findings = [("positivity", _positivity(model))]
    findings += [("population", _population(model, population)) for population in populations(model)]
    if model.infected:
        counted = tallies(model)
        timed = any(TIME.name in names_in(x) for name, x in model.equations.items() if name not in counted)
        findings.append(("endemic_states", _TIMED if timed else _endemic_states(states)))
        findings.append(("backward_bifurcation", _TIMED if timed else _bifurcation(model, diagrams)))
    return [{"property": name, "result": result, "note": note} for name, (result, note) in findings]


def _positivity(model: Model) -> Finding:
    found = positivity(model)
    if found.culprits:
        each = (f"{name} can go negative, through {with_names(model, term)}." for name, term in found.culprits.items())
        return "fails", " ".join(each)
    if found.unproved:
        names = ", ".join(found.unproved)
        return "not proved", f"A search found no state that takes {names} below zero, but that is not proved."
    return "holds", "No compartment can go negative: none falls when it is empty, for any parameters in the ranges."


def _population(model: Model, population: Population) -> Finding:
    total, members = population.total, population.compartments
    whole = f"{total} = {' + '.join(members)}" if len(members) > 1 else total
    if population.change is sp.S.Zero:
        return "constant", f"The total {whole} is constant."
    note = f"The total {whole} follows d{total}/dt = {as_text(model, population.change)}."
    if population.ceiling is None:
        return "varies", note
    return (
        "bounded",
        f"{note} At the nominal values it never exceeds the larger of its start and {population.ceiling:.6g}.",
    )


def _endemic_states(states: Sequence[Equilibrium]) -> Finding:
    endemic = [state for state in states if state.name != "disease_free"]
    if not endemic:
        return "0", "The search finds no isolated endemic state at the nominal values."
    words = {True: "stable", False: "unstable", None: "of undecided stability"}
    each = ", ".join(words[state.stable] for state in endemic)
    count = "one endemic state" if len(endemic) == 1 else f"{len(endemic)} endemic states"
    return str(len(endemic)), f"The search finds {count} at the nominal values: {each}."


def _bifurcation(model: Model, diagrams: Sequence[Diagram]) -> Finding:
    r0 = reproduction(model)
    if r0 and not r0.applies:
        return "not applicable", r0.remark
    if any(drift_without_disease(model, model.nominal).values()):
        return "not applicable", "The disease-free state is not an equilibrium, so R0 = 1 is no threshold."
    if not diagrams:
        return "not applicable", "No parameter changes R0."
    worst = min(diagrams, key=lambda x: (_SEVERITY.index(x.direction), x.threshold is None))
    along = (
        f"Along {worst.parameter} from {worst.span[0]:.4g} to {worst.span[1]:.4g}, with the other parameters nominal,"
    )
    if worst.lowest is not None:
        lowest, value = worst.lowest
        reach = "at least as low as" if min(abs(value / end - 1) for end in worst.span if end) < 1e-9 else "down to"
        kind = "the bifurcation at R0 = 1 is backward: " if worst.direction == "backward" else ""
        note = f"{along} {kind}endemic states exist {reach} R0 = {lowest:.4g} ({worst.parameter} = {value:.4g})."
        return worst.direction, f"{note} R0 < 1 is not enough to end the disease."
    if worst.threshold is None:
        return "none", f"{along} R0 does not cross 1, and no other single parameter takes it there."
    crossing = f"R0 = 1 ({worst.parameter} = {worst.threshold:.4g})"
    if worst.direction == "forward":
        return "forward", f"{along} the bifurcation at {crossing} is forward: no endemic state is found below it."
    return "none", f"{along} no branch of endemic states is found to leave the disease-free state at {crossing}."
