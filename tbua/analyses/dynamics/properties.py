"""The `properties` table: what a paper states as theorems, each with a result and a note in whole sentences."""

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from tbua.model.model import Model
from tbua.symbolic.equilibria.bifurcation import MOST_COMPARTMENTS, Diagram
from tbua.symbolic.equilibria.states import Equilibrium
from tbua.symbolic.equilibria.steady import SteadySystem, drift_without_disease
from tbua.symbolic.population import Population, populations
from tbua.symbolic.positivity import positivity
from tbua.symbolic.printing.notation import as_text, with_names
from tbua.symbolic.r0.reproduction import reproduction

Finding = tuple[str, str]  # result, note

_SEVERITY = ("backward", "hysteresis", "forward", "none")
_IN_PART = " The model has too many strains or patches to search every combination of them."


def property_rows(model: Model, states: Sequence[Equilibrium], diagrams: Sequence[Diagram]) -> list[dict[str, object]]:
    findings = [("positivity", _positivity(model))]
    findings += [("population", _population(model, population)) for population in populations(model)]
    if model.infected:
        system = SteadySystem(model, model.nominal, model.initial)
        blocked = system.obstacle and ("not applicable", system.obstacle)
        findings.append(("endemic_states", blocked or _endemic_states(states, system)))
        findings.append(("backward_bifurcation", blocked or _bifurcation(model, diagrams)))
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


def _endemic_states(states: Sequence[Equilibrium], system: SteadySystem) -> Finding:
    counts = Counter(state.stable for state in states if state.name != "disease_free")
    words = {True: "stable", False: "unstable", None: "of undecided stability"}
    each = ", ".join(f"{counts[key]} {word}" for key, word in words.items() if counts[key])
    found = {0: "no isolated endemic state", 1: "one endemic state"}.get(
        counts.total(), f"{counts.total()} endemic states"
    )
    if counts.total() == 1:
        each = each.removeprefix("1 ")
    note = f"The search finds {found} at the nominal values{f' ({each})' if each else ''}."
    return str(counts.total()), note + _IN_PART * system.is_searched_in_part


def _bifurcation(model: Model, diagrams: Sequence[Diagram]) -> Finding:
    r0 = reproduction(model)
    if r0 and not r0.applies:
        return "not applicable", r0.remark
    if any(drift_without_disease(model, model.nominal).values()):
        return "not applicable", "The disease-free state is not an equilibrium, so R0 = 1 is no threshold."
    if not diagrams:
        return "not applicable", f"A diagram needs a parameter in R0, and at most {MOST_COMPARTMENTS} compartments."
    worst = min(diagrams, key=lambda x: (_SEVERITY.index(x.direction), x.threshold is None))
    result, note = _direction(worst)
    return result, note + _IN_PART * (not worst.is_whole)


def _direction(diagram: Diagram) -> Finding:
    low, high = diagram.span
    along = f"Along {diagram.parameter} from {low:.4g} to {high:.4g}, with the other parameters nominal,"
    if diagram.lowest is not None:
        lowest, value = diagram.lowest
        reach = "at least as low as" if min(abs(value / end - 1) for end in diagram.span if end) < 1e-9 else "down to"
        kind = "the bifurcation at R0 = 1 is backward: " if diagram.direction == "backward" else ""
        note = f"{along} {kind}endemic states exist {reach} R0 = {lowest:.4g} ({diagram.parameter} = {value:.4g})."
        return diagram.direction, f"{note} R0 < 1 is not enough to end the disease."
    if diagram.threshold is None:
        return "none", f"{along} R0 does not cross 1, and no other single parameter takes it there."
    crossing = f"R0 = 1 ({diagram.parameter} = {diagram.threshold:.4g})"
    if diagram.direction == "forward":
        return "forward", f"{along} the bifurcation at {crossing} is forward: no endemic state is found below it."
    return "none", f"{along} no branch of endemic states is found to leave the disease-free state at {crossing}."
