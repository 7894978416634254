"""The values that a scenario changes to, for any kind of model."""

import math
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.expressions.numeric import Values, evaluate
from tbua.model.definitions import names_read
from tbua.model.model import Model
from tbua.model.study import Change, Scenario

ARGUMENT = symbol("table argument")


def new_value(model: Model, name: str, phase: Change) -> sp.Expr:
    """Return what a phase changes `name` to: an expression of the baseline, of t and, for a table, of ARGUMENT."""
    if name not in model.time_tables:
        return phase.to
    lookups = (x for x in phase.to.atoms(TableValue) if model.time_tables[x.args[0].name].argument != TIME.name)
    to = phase.to.xreplace({x: x.xreplace({TIME: ARGUMENT}) for x in lookups})
    return to.xreplace({symbol(model.time_tables[name].argument): ARGUMENT})


def followed_times(model: Model, phase: Change, end: float) -> list[float]:
    """Return the times up to `end` between which a phase's new value is smooth: its own ends, and its tables' times."""
    first, last = phase.start, max(phase.start, min(phase.end, end))
    tables = names_read([phase.to]) & model.time_tables.keys() if phase.to.has(TIME) else ()
    return sorted({first, last, *(x for name in tables for x in model.time_tables[name].times if first < x < last)})


def changed_values(
    model: Model, scenario: Scenario, baseline: Values, count: int, end: float = 0.0
) -> tuple[dict[str, Any], np.ndarray]:
    """Return the parameters and cells with every change made in full, and the runs in which a new value is not valid.

    A value that follows a table is checked at each of the table's times, and taken at the last one up to `end`.
    """
    changed, invalid = dict(baseline), np.zeros(count, dtype=bool)
    for name, phase in scenario.phases:
        to, point = new_value(model, name, phase), dict(baseline)
        if to.has(TIME, ARGUMENT):
            point[TIME.name] = np.array(followed_times(model, phase, end))[:, None]
        if name in model.time_tables:
            table = model.time_tables[name]
            point[ARGUMENT.name] = point.get(TIME.name) if table.argument == TIME.name else table.times[-1]
        values = evaluate(to, point)
        low, high = model.parameters[name].valid if name in model.parameters else (-math.inf, math.inf)
        invalid |= ~np.atleast_2d((values >= low) & (values <= high) & np.isfinite(values)).all(axis=0)
        if name not in model.time_tables:
            changed[name] = values[-1] if values.ndim == 2 else values
    return changed, invalid
