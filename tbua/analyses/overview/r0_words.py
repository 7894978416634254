"""In sentences, how a model's reproduction numbers are found, and what they hold fixed or leave out."""

from tbua.equilibria.r0.conditions import r0_conditions
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.results.typeset import brief_names
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.time_in_algebra import active_events


def period_of(model: Model) -> float | None:
    """Return the nominal period of the cycle over which R0 is taken; None if R0 is not periodic."""
    numbers = (number_of(model, name) for name in model.reproduction_numbers)
    cycles = (x.periodic.cycle for x in numbers if x.periodic and x.is_periodic and not x.note)
    return next((float(cycle.length(model.nominal)) for cycle in cycles), None)


def r0_remark(model: Model) -> str:
    """Return a sentence on why R0 has no formula; empty if it has one."""
    number = number_of(model, R0)
    if number.note:
        return f"In this model {number.note}."
    if not number.is_periodic:
        return number.autonomous.remark if number.autonomous.applies else f"{number.number.label} is 0."
    return (
        f"Infection follows a cycle of length {period_of(model):.6g}, so R0 is the periodic one (Bacaër 2007): the "
        "factor by which new infections must be divided for the infected neither to grow nor to fade over a cycle."
    )


def r0_assumptions(model: Model) -> list[str]:
    """Return what a reader must know beside the values of the model's reproduction numbers."""
    first, *later = (number_of(model, name) for name in model.reproduction_numbers)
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
    for final in (x for x in later if x.number.time > model.start):
        sentences.append(
            f"{final.number.label} ({final.number.name}) takes time and scenarios as at the end of the run, "
            f"and judges control{f'; but then {final.note}' if final.note else ''}."
        )
    return sentences
