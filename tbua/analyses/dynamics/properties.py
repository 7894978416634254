"""The `properties` table: positivity, bounds on the population, endemic states and bifurcation, each with a note."""

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from tbua.analyses.dynamics.negative_runs import negative_runs
from tbua.analyses.dynamics.stability_words import others_in_words
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.overview.r0_words import r0_remark
from tbua.equilibria.bifurcation import Diagram, most_compartments
from tbua.equilibria.r0.conditions import drift_without_disease
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import Equilibrium
from tbua.equilibria.steady import SteadySystem
from tbua.model.model import Model
from tbua.results.typeset import brief_names
from tbua.symbolic.flows import undeclared_rates
from tbua.symbolic.population import PopulationTotal, populations, sum_in_words
from tbua.symbolic.positivity import positivity
from tbua.symbolic.printing.notation import as_text, with_names
from tbua.symbolic.ranges import Reach

Finding = tuple[str, str]  # result, note

_SEVERITY = ("backward", "hysteresis", "forward", "none")
_MOST_SENTENCES = 12
_IN_PART = "The model has too many strains or patches to search every combination of them."


def property_rows(
    ensemble: Ensemble, states: Sequence[Equilibrium], diagrams: Sequence[Diagram]
) -> list[dict[str, object]]:
    model = ensemble.experiment.model
    findings = [("positivity", _positivity(ensemble))]
    findings += [("population", _population(model, population)) for population in populations(model)]
    if model.infected:
        system = SteadySystem(model, model.nominal)
        blocked = system.obstacle and ("not applicable", system.obstacle)
        findings.append(("endemic_states", blocked or _endemic_states(states, system)))
        findings.append(("backward_bifurcation", blocked or _bifurcation(model, diagrams, system)))
    return [{"property": name, "result": result, "note": note} for name, (result, note) in findings]


def _positivity(ensemble: Ensemble) -> Finding:
    model = ensemble.experiment.model
    found = positivity(model, Reach.of(ensemble.experiment))
    if not (found.fails or found.unproved):
        return "holds", "No compartment can go negative: none falls when it is empty, for any parameters in the ranges."
    sentences = [f"{x} can go negative, through {with_names(model, term)}." for x, term in found.culprits.items()]
    sentences += [f"{brief_names(found.negative_starts)} can start below zero."] if found.negative_starts else []
    sentences += [f"The event {event} can make {name} negative." for event, name in found.events]
    seen = negative_runs(ensemble)
    if sentences or seen.names:
        return "fails", " ".join([*sentences[:_MOST_SENTENCES], seen.in_words()])
    search = f"A search found no state that takes {brief_names(found.unproved)} below zero, but that is not proved."
    return "not proved", f"{search} {seen.in_words()}"


def _population(model: Model, population: PopulationTotal) -> Finding:
    total, members = population.total, population.compartments
    whole = f"{total} = {sum_in_words(members)}" if total and len(members) > 1 else sum_in_words(members)
    jumps = f" It also changes at events ({brief_names(population.events)})." if population.events else ""
    if population.change is sp.S.Zero:
        if jumps:
            return "varies", f"The total {whole} is constant but for events ({brief_names(population.events)})."
        return "constant", f"The total {whole} is constant."
    if population.change is None:
        inside = set(members)
        lines = [x.line for x in model.flows if (x.source in inside) != (x.target in inside)]
        cause = f" by the flows {brief_names(lines)}" if lines and inside.isdisjoint(undeclared_rates(model)) else ""
        return "varies", f"The total {whole} changes{cause}.{jumps}"
    note = f"The total {whole} follows d{total}/dt = {as_text(model, population.change)}."
    if population.ceiling is None or jumps:
        return "varies", note + jumps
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
    return str(counts.total()), " ".join(
        filter(None, [note, system.conditions, _IN_PART if system.is_searched_in_part else ""])
    )


def _bifurcation(model: Model, diagrams: Sequence[Diagram], system: SteadySystem) -> Finding:
    r0 = reproduction(model)
    if r0 and not r0.applies:
        return "not applicable", r0_remark(model)
    if any(drift_without_disease(model, model.nominal).values()):
        return "not applicable", "The disease-free state is not an equilibrium, so R0 = 1 is no threshold."
    if not diagrams:
        most = most_compartments(model)
        return "not applicable", f"A diagram needs a parameter in R0, and at most {most} compartments."
    worst = min(diagrams, key=lambda x: (_SEVERITY.index(x.direction), not x.holds_threshold, x.lowest or (1.0,)))
    result, note = _direction(worst)
    return result, " ".join(filter(None, [note, system.conditions, "" if worst.is_whole else _IN_PART]))


def _direction(diagram: Diagram) -> Finding:
    low, high = diagram.span
    along = f"Along {diagram.parameter} from {low:.4g} to {high:.4g}, with {others_in_words(diagram)},"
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
