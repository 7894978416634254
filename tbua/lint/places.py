"""Where in its file a model's expressions were written."""

from collections.abc import Iterator

import sympy as sp

from tbua.errors import Location
from tbua.model.model import Model


def locate_rate(model: Model, compartment: str) -> Location:
    """Return the place of a compartment's equation, or else of its entry under `compartments`."""
    return model.locate("equations" if ("equations", compartment) in model.locations else "compartments", compartment)


def located_expressions(model: Model) -> Iterator[tuple[Location, sp.Expr]]:
    """Yield each expression that reads the run, with its place in the file."""
    lines = {flow.name: flow.line for flow in model.flows}
    for name, expression in model.definitions.items():
        yield (model.locate("flows", lines[name]) if name in lines else model.locate("where", name)), expression
    yield from ((locate_rate(model, name), x) for name, x in model.rates.items())
    yield from ((model.locate("outcomes", name), x.written) for name, x in model.outcomes.items() if x.reads_the_run)
    for name, event in model.events.items():
        yield from ((model.locate("events", name), x) for x in event.assignments.values())
