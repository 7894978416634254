"""In sentences, how a model's reproduction numbers are found, and what they hold fixed or leave out."""

from collections.abc import Iterable

from tbua.equilibria.r0.conditions import r0_conditions
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.model.study import BASELINE, Scenario
from tbua.results.typeset import brief_names
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.time_in_algebra import active_events


def periodic_scenarios(model: Model, scenarios: Iterable[Scenario] = ()) -> tuple[str, ...]:
    """Return the names of the scenarios, the baseline too, in which a reproduction number is that of a cycle."""

    def is_periodic(scenario: Scenario) -> bool:
        numbers = (number_of(model, name, scenario) for name in model.whole_numbers)
        return any(number.is_periodic and not number.note for number in numbers)

    return tuple(scenario.name for scenario in (BASELINE, *scenarios) if is_periodic(scenario))


def r0_remark(model: Model) -> str:
    """Return a sentence on why R0 has no formula; empty if it has one."""
    number = number_of(model, R0)
    if number.note:
        return f"In this model {number.note}."
    if not (number.periodic and number.is_periodic):
        return number.autonomous.remark if number.autonomous.applies else f"{number.number.label} is 0."
    length = float(number.periodic.cycle.length(model.nominal))
    return (
        f"Infection follows a cycle of length {length:.6g}, so R0 is the periodic one (Bacaër 2007): the "
        "factor by which new infections must be divided for the infected neither to grow nor to fade over a cycle."
    )


def r0_assumptions(model: Model, scenarios: Iterable[Scenario] = ()) -> list[str]:
    """Return what a reader must know beside the values of the model's reproduction numbers."""
    first, *later = (number_of(model, name) for name in model.whole_numbers)
    if first.note:
        return []
    label = first.number.label
    if first.periodic and first.is_periodic:
        is_held = model.period is None and first.periodic.cycle.holds_a_trend
        sentences = [f"{label} holds what does not repeat at t = {model.start:g}."] if is_held else []
    else:
        sentences = r0_conditions(first.held, label)
    cycles = [x.periodic.cycle for x in (first, *later) if x.periodic and x.is_periodic]
    counted = {name for cycle in cycles for name in cycle.source.events}
    if events := [name for name in active_events(model, model.nominal) if name not in counted]:
        sentences.append(f"R0 leaves out the events ({brief_names(events)}).")
    if not first.is_periodic and (names := periodic_scenarios(model, scenarios)):
        when = "By the end of the run" if BASELINE.name in names else f"Under {', '.join(names)}"
        sentences.append(f"{when} infection follows a cycle, and R0 is then the periodic one (Bacaër 2007).")
    for final in (x for x in later if x.number.time > model.start):
        sentences.append(
            f"{final.number.label} ({final.number.name}) takes time and scenarios as at the end of the run, "
            f"and judges control{f'; but then {final.note}' if final.note else ''}."
        )
    return sentences
