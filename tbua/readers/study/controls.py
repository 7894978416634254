"""What a problem with `controls` may not have, since its gradient would be wrong or its optimum would not exist."""

import sympy as sp

from tbua import limits
from tbua.model.cycle import part_reaching
from tbua.model.definitions import names_read
from tbua.model.functional import Functional, switches
from tbua.model.model import Model
from tbua.model.optimisation import OptimisationProblem
from tbua.problems import quoted, refusal

_USE_LEVERS = "or use `levers`, which keep one value"


def check_controls(model: Model, problem: OptimisationProblem, duration: float) -> None:
    """Raise an error that names the first obstacle to optimising these controls over time."""
    if not model.compartments:
        raise refusal("`controls` vary over time, and this model has no equations.", "Use `levers`.")
    asked: dict[str, object] = {"`ramp`": problem.ramp, "a `goal`": problem.goals}
    asked["a budget's `probability`"] = problem.budget and problem.budget.probability
    if key := next((key for key, value in asked.items() if value), None):
        raise refusal(f"A problem with `controls` cannot have {key}.", f"Remove it, {_USE_LEVERS}.")
    if problem.start >= model.start + duration:
        raise refusal(f"The controls start at {problem.start:g}, when the run is over.", "Start them earlier.")
    quantities = [problem.objective, *([problem.budget.cost] if problem.budget else [])]
    functionals = [Functional.of(model, x.expression) for x in quantities]
    for functional in functionals:
        _check_objective(model, problem, functional)
    measured = {f"The outcome {quoted(name)}": [x.written] for f in functionals for name, x in f.outcomes.items()}
    part = part_reaching(model, model.reads(x for (x,) in measured.values()) & model.rates.keys())
    if len(part.rates) > limits.CONTROLLED_COMPARTMENTS:
        cause = (
            f"The objective depends on over {limits.CONTROLLED_COMPARTMENTS} compartments, the limit for `controls`."
        )
        raise refusal(cause, f"Use fewer strata, {_USE_LEVERS}.")
    places = {f"The equation of {quoted(name)}": [x] for name, x in part.rates.items()} | measured
    places |= {f"The event {quoted(name)}": list(x.assignments.values()) for name, x in part.events.items()}
    for place, expressions in places.items():
        _check_continuous(model, problem, place, expressions)
    read = model.reads(x for expressions in places.values() for x in expressions)
    for name in sorted(read & model.time_tables.keys()):
        if control := _control_in(model, problem, list(model.time_tables[name].values)):
            cause = f"The values of the table {quoted(name)} read the control {control}."
            raise refusal(cause, f"Let the equations read it beside the table, {_USE_LEVERS}.")
    _check_events(model, problem, part)
    if idle := next((name for name in problem.bounds if name not in read), None):
        raise refusal(f"The control {quoted(idle)} cannot change the objective during the run.", "Remove it.")


def _control_in(model: Model, problem: OptimisationProblem, expressions: list[sp.Expr]) -> str:
    read = model.reads(expressions)
    return next((quoted(name) for name in problem.bounds if name in read), "")


def _check_objective(model: Model, problem: OptimisationProblem, functional: Functional) -> None:
    fix = f"Use a `cumulative` or `final` outcome, {_USE_LEVERS}."
    if numbers := sorted(names_read([functional.formula]) & {*model.reproduction_numbers, model.final_r0_name}):
        raise refusal(f"`controls` cannot optimise {quoted(numbers[0])}, which is of one moment.", fix)
    fix = "Read it in a `cumulative` outcome, so that its whole path counts."
    outside = functional.formula.xreplace(
        {x: sp.Dummy() for x in functional.formula.free_symbols if x.name in functional.outcomes}
    )
    if control := _control_in(model, problem, [outside]):
        raise refusal(f"The objective reads the control {control} as one number, and it varies over time.", fix)
    for name, outcome in functional.readings.items():
        if outcome.kind.startswith("peak"):
            cause = f"`controls` cannot optimise the peak in {quoted(name)}: it has no gradient where two peaks tie."
            raise refusal(cause, f"Use the `cumulative` of a high power of the quantity, {_USE_LEVERS}.")
        if control := _control_in(model, problem, [outcome.written]):
            cause = (
                f"The outcome {quoted(name)} reads the control {control} at one moment, when it could jump for free."
            )
            raise refusal(cause, fix)


def _check_continuous(model: Model, problem: OptimisationProblem, place: str, expressions: list[sp.Expr]) -> None:
    moved = model.reads(switches(model, expressions)) & {*model.rates, *problem.bounds}
    if moved:
        cause = f"{place} jumps with {quoted(min(moved))}, so `controls` have no gradient there."
        raise refusal(cause, f"Write it with `min`, `max` or a smooth function, {_USE_LEVERS}.")


def _check_events(model: Model, problem: OptimisationProblem, part: Model) -> None:
    for name, event in model.events.items():
        own = list(event.assignments.values()) if name in part.events else []
        if control := _control_in(model, problem, [*own, *event.schedule]):
            cause = f"The event {quoted(name)} reads the control {control}, which is a rate over time."
            raise refusal(cause, f"Give the event a parameter of its own, {_USE_LEVERS}.")
        if own and not problem.nominal and (varying := model.reads(event.schedule) & model.varying.keys()):
            cause = (
                f"The times of the event {quoted(name)} vary with {quoted(min(varying))}; `controls` need them fixed."
            )
            raise refusal(cause, "Fix that parameter, or add `nominal: true`.")
