"""A model as a scenario leaves it at one moment: R0 reads only what is in force then."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from tbua.expressions.functions import TIME, TableValue, symbol
from tbua.model.cycle import rewritten
from tbua.model.definitions import names_read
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
    values, curved = dict[str, sp.Expr](), list[str]()
    for name, change in changes.items():
        own = TableValue(symbol(name), ARGUMENT) if name in model.time_tables else symbol(name)
        value = standing_at(model, name, change, number.time, number.is_final, {})
        if value != own and name not in model.time_tables:
            values[name] = value.xreplace({TIME: sp.Float(number.time)})
        curved += [name] if value != own and (name in model.time_tables or value.has(TIME)) else []
    # A new value reads the baseline's tables, also where the scenario changes what they are made of.
    tables = {symbol(x): symbol(x + _BEFORE) for x in model.time_tables if model.reads([symbol(x)]) & values.keys()}
    curves = {x: standing_at(model, x, changes[x], number.time, number.is_final, tables) for x in curved}
    read = model.reads(x.xreplace({new: old for old, new in tables.items()}) for x in curves.values()) & values.keys()
    before = {symbol(name): symbol(name + _BEFORE) for name in sorted(read)}
    if cells := frozenset(values.keys() & model.constants.keys()):
        model = tables_as_parameters(model, cells).model
    if curves:
        model = _with_curves(model, tuple((name, x.xreplace(before)) for name, x in curves.items()), frozenset(read))
    return model, values | {new.name: old for old, new in before.items()}


@lru_cache(maxsize=128)
def _with_curves(model: Model, curves: tuple[tuple[str, sp.Expr], ...], read: frozenset[str]) -> Model:
    """Return the model with the curves written in, and with the baseline's values of the changed names in `read`."""
    parameters, tables = (
        tuple((symbol(name), x) for name, x in curves if (name in model.time_tables) == is_table)
        for is_table in (False, True)
    )
    timing = Timing(parameters, tables)
    before = {symbol(name): symbol(name + _BEFORE) for name in sorted(read)}
    added = {new.name: Parameter(model.nominal[old.name]) for old, new in before.items()}
    names = names_read(curve for _, curve in curves)
    copies = {
        name + _BEFORE: replace(table, values=tuple(x.xreplace(before) for x in table.values))
        for name, table in model.time_tables.items()
        if name + _BEFORE in names
    }
    changed = rewritten(model, lambda x: in_time(x, timing))
    return replace(changed, parameters={**model.parameters, **added}, time_tables={**model.time_tables, **copies})
