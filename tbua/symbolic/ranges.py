"""Where a model's names can lie during its runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from tbua.expressions.functions import TIME
from tbua.model.model import Model
from tbua.model.study import Experiment
from tbua.symbolic.algebra.signs import ValueRange, bounds


@dataclass(frozen=True)
class Reach:
    """What a study adds to a model's own ranges: the times that t takes, and the values that scenarios give."""

    first: float  # with the run-in
    last: float = math.inf
    changes: Sequence[tuple[str, sp.Expr]] = ()

    @classmethod
    def of(cls, experiment: Experiment) -> "Reach":
        start = experiment.model.start
        # A steady run-in holds t at the start.
        first = start - experiment.run_in if math.isfinite(experiment.run_in) else start
        longest = max([experiment.duration, *(sweep.duration for sweep in experiment.sweeps)])
        changes = [(name, phase.to) for scenario in experiment.scenarios for name, phase in scenario.phases]
        return cls(first, start + longest, changes)


def parameter_ranges(model: Model, reach: Reach) -> dict[str, ValueRange]:
    """Return each parameter's range. That of a positive one starts at 0 or above: a warning covers the rest."""
    ranges = _inputs(model, reach)
    return {name: ranges[name] for name in model.parameters}


def ranges_of(model: Model, reach: Reach) -> dict[str, ValueRange]:
    """Return the ranges of the parameters, tables, definitions and t, given that no compartment is negative."""
    ranges = _inputs(model, reach) | dict.fromkeys(model.compartments, (0.0, math.inf))
    for name, definition in model.definitions.items():
        ranges[name] = bounds(definition, ranges)
    return ranges


def _inputs(model: Model, reach: Reach) -> dict[str, ValueRange]:
    baseline = {name: (value, value) for name, value in (*model.nominal.items(), *model.constants.items())}
    baseline[TIME.name] = (reach.first, reach.last)
    for name, distribution in model.varying.items():
        value = model.parameters[name].value
        low = max(distribution.low, 0.0) if value > 0 else distribution.low
        baseline[name] = (min(low, value), max(distribution.high, value))
    baseline |= _time_tables(model, baseline)
    ranges = dict(baseline)
    for name, to in reach.changes:
        # A draw in which a scenario leaves the valid range is not run.
        valid = model.parameters[name].valid if name in model.parameters else (-math.inf, math.inf)
        low, high = bounds(to, baseline)
        ranges[name] = _hull(ranges[name], (max(low, valid[0]), min(high, valid[1])))
    return ranges | {name: _hull(ranges[name], x) for name, x in _time_tables(model, ranges).items()}


def _time_tables(model: Model, ranges: dict[str, ValueRange]) -> dict[str, ValueRange]:
    """Return each time table's range, which is that of its values, however they are interpolated."""
    return {name: _hull(*(bounds(x, ranges) for x in table.values)) for name, table in model.time_tables.items()}


def _hull(*intervals: ValueRange) -> ValueRange:
    return min(low for low, _ in intervals), max(high for _, high in intervals)
