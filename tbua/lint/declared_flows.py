"""Slips that remain possible where flows are declared, and so always leave and arrive at one rate."""

from collections.abc import Iterator

import sympy as sp

from tbua.errors import Problem
from tbua.lint.places import locate_rate
from tbua.model.model import Model
from tbua.results.typeset import split_element
from tbua.symbolic.flows import transfers, undeclared_rates
from tbua.symbolic.printing.indexed import is_of_each


def never_filled(model: Model) -> Iterator[Problem]:
    """Warn of a compartment, or a whole array, that starts empty and that nothing enters from elsewhere."""
    filled = {_array(x.target) for x in transfers(model) if _array(x.source) != _array(x.target)}
    filled |= {_array(name) for name, x in model.initial.items() if x is not sp.S.Zero}
    filled |= {_array(name) for event in model.events.values() for name in event.assignments}
    for name, element in {_array(x): x for x in model.compartments if _array(x) not in filled}.items():
        yield Problem(f"Nothing flows into {name}.", "Add the missing inflow.", locate_rate(model, element))


def caught_by_each(model: Model) -> Iterator[Problem]:
    """Warn of a counter or a reservoir, with an equation and no flow of its own, that a flow of `each` drains too."""
    general = {x.name for x in model.lines if x.section == "flows" and is_of_each(model, x.source)}
    named = {_array(end) for flow in model.flows if flow.line not in general for end in (flow.source, flow.target)}
    exits = ((x.line, _array(x.source)) for x in model.flows if not x.target and x.source in undeclared_rates(model))
    for line, name in dict.fromkeys(pair for pair in exits if pair[1] not in named):
        cause = f"The flow `{line}` takes from each compartment, and so from {name}, which no other flow reaches."
        fix = f"If {name} is a count, make it a `cumulative` outcome. Or name the compartments that lose."
        yield Problem(cause, fix, model.locate("flows", line))


def _array(name: str) -> str:
    return split_element(name)[0]
