"""Which figures a model has, with their captions. Drawing is elsewhere, so that listing imports no plotting library."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tbua.report.text.symbols import R0, symbol
from tbua.report.view import BASELINE, ModelView, change_in, distinct

MAIN_METHODS = ("elasticity", "prcc", "sobol_first", "sobol_total")
JOINT_METHODS = ("sobol_second", "sobol_group_first", "sobol_group_total")


@dataclass(frozen=True)
class Entry:
    kind: str
    section: str  # of the report
    caption: str  # marked text
    subjects: tuple[str, ...] = ()  # what it shows: an outcome, two levers…
    by_default: bool = True  # the rest are drawn on request
    name: str = ""


def catalog(view: ModelView) -> dict[str, Entry]:
    """By name. Names are safe as file names, also where letter case is ignored."""
    entries: dict[str, Entry] = {}
    taken: set[str] = set()
    for entry in (*_model(view), *_uncertainty(view), *_sensitivity(view), *_interventions(view), *_dynamics(view)):
        stem = re.sub(r"\W", "_", "_".join((entry.kind, *entry.subjects)))[:60]
        name, copy = stem, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken.add(name.casefold())
        entries[name] = replace(entry, name=name)
    return entries


def further_methods(view: ModelView) -> list[str]:
    return [method for method in view.methods if method not in MAIN_METHODS + JOINT_METHODS]


def _sampled(view: ModelView) -> bool:
    return bool(view.varying and set(view.methods) - {"elasticity", *JOINT_METHODS})


def _model(view: ModelView) -> Iterator[Entry]:
    if view.description.flows:
        yield Entry("flow", "model", "Flows between the compartments, read from the equations.")


def _uncertainty(view: ModelView) -> Iterator[Entry]:
    if view.varying and view.has_r0:
        yield Entry(
            "distribution", "uncertainty", f"{R0} over the parameters' ranges, with the threshold at 1.", ("R0",)
        )
    if view.varying and view.burden:
        caption = "Each outcome over the parameters' ranges."
        yield Entry("distributions", "uncertainty", caption, by_default=not view.has_r0)
    if len(view.rows("bands", scenario=BASELINE)):
        caption = "The baseline over time: the median of the draws at each time, with their 50% and 95% ranges."
        yield Entry("bands", "uncertainty", caption)


def _sensitivity(view: ModelView) -> Iterator[Entry]:
    for outcome in view.outcomes:
        label, featured = view.outcome_label(outcome), outcome in view.featured
        caption = f"{label}: the forward index at the nominal values, beside the indices over the whole ranges."
        yield Entry("indices", "sensitivity", caption, (outcome,), featured)
        if further_methods(view):
            yield Entry("methods", "sensitivity", f"{label}: the further methods.", (outcome,), featured)
        if set(view.methods) & set(JOINT_METHODS):
            yield Entry("interactions", "sensitivity", f"{label}: parameters taken together.", (outcome,), featured)
    if _sampled(view):
        yield Entry("heatmap", "sensitivity", "Each parameter against each outcome.")
    if view.has_r0 and view.indices("R0", "elasticity"):
        caption = f"The normalized forward indices of {R0}: its percent change for a 1% rise in each parameter."
        yield Entry("forward_indices", "paper", caption)
    if len(view.tables["indices_over_time"]):
        yield Entry("over_time", "sensitivity", "How the importance of the leading parameters changes over time.")
    if len(view.tables["convergence"]):
        caption = "The indices from nested parts of the sample. Lines that have levelled off show that it is enough."
        yield Entry("convergence", "sensitivity", caption)


def _interventions(view: ModelView) -> Iterator[Entry]:
    scenarios = distinct(view.tables["comparisons"]["scenario"])
    if scenarios:
        yield Entry("averted", "interventions", "What each scenario averts, from runs paired with the baseline's.")
    bands = view.tables["bands"]
    quantities = distinct(bands.loc[bands["scenario"] != BASELINE, "quantity"])
    for quantity in quantities:
        caption = f"{view.quantity_title(quantity)} over time in each scenario, against the baseline."
        yield Entry("scenarios", "interventions", caption, (quantity,), quantity == _followed(view, quantities))
    for outcome in view.outcomes:
        if _sampled(view) and any(view.ranking_method(change_in(outcome), scenario) for scenario in scenarios):
            caption = f"Which parameters decide how much each scenario changes {view.outcome_phrase(outcome)}."
            yield Entry("change", "interventions", caption, (outcome,), outcome == view.featured[-1])
    if len(view.tables["control_curves"]):
        caption = f"The probability that {R0} < 1 along each lever, while the other parameters keep their uncertainty."
        yield Entry("control", "interventions", caption)
    grids = view.tables["lever_grids"]
    for x, y in dict.fromkeys(zip(grids["x_lever"], grids["y_lever"], strict=True)):
        yield Entry("grid", "interventions", f"{symbol(x)} and {symbol(y)} together, with the line {R0} = 1.", (x, y))


def _followed(view: ModelView, quantities: list[str]) -> str:
    """The quantity that the study follows over time, or else the last infected compartment."""
    preferred = [*distinct(view.tables["indices_over_time"]["quantity"]), *reversed(view.description.infected)]
    return next((name for name in preferred if name in quantities), quantities[0])


def _dynamics(view: ModelView) -> Iterator[Entry]:
    for parameter in distinct(view.tables["bifurcation"]["parameter"]):
        caption = f"The equilibria along {symbol(parameter)}, with the other parameters at their nominal values."
        yield Entry("bifurcation", "dynamics", caption, (parameter,))
    for sweep in distinct(view.tables["sweeps"]["figure"]):
        yield Entry("sweep", "paper", view.description.sweeps.get(sweep) or sweep, (sweep,))
