"""A model as a scenario leaves it at one moment: R0 reads only what is in force then."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.model.cycle import rewritten
from tbua.model.model import Model, Parameter
from tbua.model.reproduction_number import ReproductionNumber
from tbua.model.study import Change
from tbua.simulators.timeline.courses import Timing, in_time, standing_at
from tbua.simulators.timeline.new_values import ARGUMENT
from tbua.symbolic.tables import tables_as_parameters

_BEFORE = " before the scenario"  # no name in a file has a space


def in_force(
    model: Model, changes: Mapping[str, Change], number: ReproductionNumber
) -> tuple[Model, dict[str, sp.Expr]]:
    """Return the model at that number's time, and those of its parameters that differ, as expressions of the baseline.

    A changed table, or a value that follows t, is written into the equations, since it may bring or end a season.
    """
    values, curves = dict[str, sp.Expr](), dict[str, sp.Expr]()
    for name, change in changes.items():
        own = TableValue(symbol(name), ARGUMENT) if name in model.time_tables else symbol(name)
        value = standing_at(model, name, change, number.time, number.is_final)
        if value != own and name in model.time_tables:
            curves[name] = value
        elif value != own:
            values[name] = value.xreplace({TIME: sp.Float(number.time)})
            curves |= {name: value} if value.has(TIME) else {}
    read = {x.name for curve in curves.values() for x in curve.free_symbols} & values.keys()
    before = {symbol(name): symbol(name + _BEFORE) for name in sorted(read)}
    if cells := frozenset(values.keys() & model.constants.keys()):
        model = tables_as_parameters(model, cells).model
    if curves:
        model = _with_curves(model, tuple((name, x.xreplace(before)) for name, x in curves.items()))
    return model, values | {new.name: old for old, new in before.items()}


@lru_cache(maxsize=128)
def _with_curves(model: Model, curves: tuple[tuple[str, sp.Expr], ...]) -> Model:
    parameters, tables = (
        tuple((symbol(name), x) for name, x in curves if (name in model.time_tables) == is_table)
        for is_table in (False, True)
    )
    timing = Timing(parameters, tables)
    before = {x.name for _, curve in curves for x in curve.free_symbols if x.name.endswith(_BEFORE)}
    added = {name: Parameter(model.nominal[name.removesuffix(_BEFORE)]) for name in sorted(before)}
    return replace(rewritten(model, lambda x: in_time(x, timing)), parameters={**model.parameters, **added})
