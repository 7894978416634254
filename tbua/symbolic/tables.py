"""Forms of a model that have numbers, or parameters, in place of its tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, TableValue, exact, symbol
from tbua.expressions.numeric import Values
from tbua.model.definitions import Definitions, parts_in
from tbua.model.model import Model, Parameter
from tbua.symbolic.structure import is_small, reads_graph
from tbua.symbolic.time_in_algebra import holds_time


def _rewritten(model: Model, rewrite: Callable[[sp.Expr], sp.Expr]) -> Model:
    """Return the model with `rewrite` applied to the expressions of its dynamics. It has no outcomes."""

    def each(section: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
        return {name: rewrite(expression) for name, expression in section.items()}

    return replace(
        model,
        outcomes={},
        rates=each(model.rates),
        definitions=Definitions(each(model.definitions)),
        infection_rates=each(model.infection_rates),
        initial=each(model.initial),
        disease_free=each(model.disease_free),
    )


@lru_cache(maxsize=128)
def with_tables_held(model: Model) -> Model | None:
    """Return a small model with numbers for its tables' cells, and with time held at the start where it can be.

    None if the model is not small, or reads a time table at a time that depends on a parameter or on the state.
    """
    if not is_small(model):
        return None
    if not (model.constants or model.time_tables or holds_time(model)):
        return model
    cells = {symbol(name): exact(value) for name, value in model.constants.items()}
    held: dict[sp.Expr, sp.Expr] = {}
    starting = [*model.initial.values(), *model.disease_free.values()]
    for call in (*table_calls(model), *(x for x in parts_in(starting) if isinstance(x, TableValue))):
        time = model.expand(call.args[1]).xreplace({**cells, TIME: exact(model.start)})
        if time.is_number:
            held[call] = model.time_tables[call.args[0].name].value_at(float(time)).xreplace(cells)
    replacements = cells | held | ({TIME: exact(model.start)} if holds_time(model) else {})
    result = _rewritten(model, lambda expression: expression.xreplace(replacements))
    sections = result.rates, result.infection_rates, result.initial, result.disease_free
    if model.time_tables.keys() & result.reads(x for section in sections for x in section.values()):
        return None
    usable = {name: x for name, x in result.definitions.items() if result.reads([x]).isdisjoint(model.time_tables)}
    definitions = Definitions(usable)
    result = replace(result, definitions=definitions, constants={}, time_tables={})
    # With numbers in it, a part may overflow or divide by 0, which the algebra refuses.
    return result if is_small(result) else None


@lru_cache(maxsize=128)
def table_calls(model: Model) -> tuple[sp.Expr, ...]:
    """Return each reading of a time table in the model's dynamics."""
    reading = [name for name, reads in reads_graph(model).items() if model.time_tables.keys() & reads]
    expressions = [x for name in reading if (x := model.rates.get(name, model.definitions.get(name))) is not None]
    calls = (sorted(x.atoms(TableValue), key=str) for x in (*expressions, *model.infection_rates.values()))
    return tuple(dict.fromkeys(call for each in calls for call in each))


def changed_cells(model: Model, values: Values) -> frozenset[str]:
    given = ((name, values[name], x) for name, x in model.constants.items() if name in values)
    return frozenset(name for name, new, old in given if new is not old and np.any(new != old))


def _reads_no_state(model: Model, call: sp.Expr) -> bool:
    return model.reads([call.args[1]]).isdisjoint(model.rates)


@dataclass(frozen=True)
class Variant:
    """A model with parameters in place of some cells, and of each reading of some time tables."""

    model: Model
    original: Model
    readings: Mapping[str, sp.Expr]  # the parameter for each

    def values(self, point: Values) -> dict[str, Any]:
        """Return the variant's parameters, from a point of the original with t."""
        point = {**self.original.table_values({x: point[x] for x in self.original.parameters}), **point}
        point |= dict(zip(self.readings, self.original.evaluate(self.readings.values(), point), strict=True))
        return {name: point[name] for name in self.model.parameters}


@lru_cache(maxsize=128)
def tables_as_parameters(model: Model, names: frozenset[str]) -> Variant:
    """Return the model with parameters for these cells and time tables. One that is read at a state stays a table."""
    calls = [call for call in table_calls(model) if call.args[0].name in names and _reads_no_state(model, call)]
    readings = {f"{call.args[0].name} {i}": call for i, call in enumerate(calls)}  # no name in a file has a space
    point = {**model.nominal, **model.table_values(model.nominal), TIME.name: model.start}
    added = {name: x for name, x in model.constants.items() if name in names}
    added |= dict(zip(readings, map(float, model.evaluate(calls, point)), strict=True))
    replacements = {call: symbol(name) for name, call in readings.items()}
    result = replace(
        _rewritten(model, lambda x: x.xreplace(replacements)) if calls else model,
        parameters={**model.parameters, **{name: Parameter(x) for name, x in added.items()}},
        constants={name: x for name, x in model.constants.items() if name not in names},
    )
    return Variant(result, model, readings)
