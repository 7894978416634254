"""A suggestion for `infected` and `new_infections`, from the flows of an imported model."""

from collections.abc import Collection, Mapping

import numpy as np

from tbua.model.model import Flow, Model

_MOST_COMPARTMENTS = 60


def infection_comment(model: Model, initial: Mapping[str, str]) -> list[str]:
    """Lines for the model file, each a comment: R0 depends on this choice, so it is the user's.

    `initial` has the text of each compartment's value at the start.
    """
    infections, infected = _guess(model) if len(model.compartments) <= _MOST_COMPARTMENTS else ([], [])
    if not infections:
        return [
            "# For R0, list the infected compartments and the rate of new infections into each, as in:",
            "#   infected: [E, I]",
            "#   new_infections: {E: beta*S*I/N}",
        ]
    unsettled = ", ".join(f"{name}: {initial[name]}" for name in _unsettled(model, infected))
    return [
        "# For R0, check these lines against the paper, then remove their #. They are a guess from the flows.",
        f"# infected: [{', '.join(infected)}]",
        f"# new_infections: [{', '.join(flow.name for flow in infections)}]",
        *([f"# disease_free: {{{unsettled}}}  # their values at the start"] if unsettled else []),
    ]


def _unsettled(model: Model, infected: list[str]) -> list[str]:
    """The compartments that R0 reads and that no births keep at a level, so that only the user can give it."""
    leads_to = {
        name: {flow.target for flow in model.flows if flow.source == name} - {""} for name in model.compartments
    }
    needs_infected = [flow for flow in model.flows if _rate(model, flow, infected) == 0]
    fed = _reached(
        [flow.target for flow in model.flows if not flow.source and flow not in needs_infected], leads_to, infected
    )
    read = model.reads(model.rates[name] for name in infected)
    return [name for name in model.compartments if name in read and name not in infected and name not in fed]


def _guess(model: Model) -> tuple[list[Flow], list[str]]:
    """A flow is an infection if it needs both someone upstream and someone downstream of its target."""
    reads = {flow: model.reads([model.definitions[flow.name]]) & {*model.compartments} for flow in model.flows}
    leads_to: dict[str, set[str]] = {name: set() for name in model.compartments}
    for flow in model.flows:
        for source in [flow.source] if flow.source else reads[flow]:
            leads_to[source] |= {flow.target} - {""}
    infections, infectious = [], set()
    for flow in (flow for flow in model.flows if flow.target):
        downstream = _reached([flow.target], leads_to, {flow.source})
        if _rate(model, flow, downstream) != 0 or reads[flow] <= downstream:
            continue
        if spreaders := {name for name in downstream if _rate(model, flow, downstream - {name}) > 0}:
            infections.append(flow)
            infectious |= spreaders
    susceptible = {flow.source for flow in infections} - infectious
    after = _reached([flow.target for flow in infections], leads_to, susceptible)
    infected = [
        name for name in model.compartments if name in after and _reached([name], leads_to, susceptible) & infectious
    ]
    return [flow for flow in infections if flow.target in infected and flow.source not in infected], infected


def _reached(starts: list[str], leads_to: Mapping[str, set[str]], avoided: Collection[str]) -> set[str]:
    reached, waiting = set(starts), list(starts)
    while waiting:
        new = leads_to[waiting.pop()].difference(reached, avoided)
        reached |= new
        waiting += new
    return reached


def _rate(model: Model, flow: Flow, empty: Collection[str]) -> float:
    """The flow's rate where these compartments are empty and the others are not."""
    values = {**model.nominal, "t": 0.0}
    starts = model.evaluate(model.initial.values(), values)
    state = {name: float(start) for name, start in zip(model.initial, starts, strict=True)}
    moved = {end for other in model.flows for end in (other.source, other.target) if end}
    state |= {name: state[name] or 0.01 for name in moved} | dict.fromkeys(empty, 0.0)
    with np.errstate(all="ignore"):
        return float(model.evaluate([model.definitions[flow.name]], values | state)[0])
