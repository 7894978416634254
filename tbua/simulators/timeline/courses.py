"""The course of each value that a scenario changes during a run, as a function of t.

Only the form of a course is compiled. Its times and sizes are inputs, with a space in the name as no user can write.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy as sp

from tbua.expressions.functions import TIME, Minimum, Step, TableValue, exact, symbol
from tbua.expressions.numeric import Values, evaluate
from tbua.model.definitions import names_read, parts_in
from tbua.model.model import Model
from tbua.model.study import Change, Scenario
from tbua.model.time_table import TimeTable
from tbua.simulators.timeline.new_values import ARGUMENT, new_value

BASELINE_SUFFIX, FOR_EVENTS = " baseline", " for events"


@dataclass(frozen=True)
class Timing:
    """What stands for each changed parameter or cell, and for each table that a change reaches, read at ARGUMENT."""

    parameters: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    tables: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    gates: tuple[sp.Symbol, ...] = ()  # the times at which changes come into force and end

    def __bool__(self) -> bool:
        return bool(self.parameters or self.tables)


class Courses:
    """A scenario's timed changes. The others hold from the start, and are plain numbers unless named in `timed`."""

    def __init__(self, model: Model, scenario: Scenario, timed: Collection[str] = ()) -> None:
        self._model = model
        self.changes = {
            name: x for name, x in sorted(scenario.changes.items()) if name in timed or self._is_timed(name, x)
        }
        # Changes that keep the same times share their inputs, so that a whole array costs one ramp.
        self._periods: dict[tuple[float, float, float], str] = {}
        self._sizes: dict[str, sp.Expr] = {}
        self.paths: dict[str, TimeTable] = {}  # the controls' schedules, by their inputs
        parameters = {symbol(x): self._course(x, symbol(x), TIME) for x in self.changes if x not in model.time_tables}
        tables = {}
        for name, table in model.time_tables.items():
            is_reached = not names_read(table.values).isdisjoint(self.changes)
            own = _piecewise(table).xreplace(parameters) if is_reached else TableValue(symbol(name), ARGUMENT)
            if name in self.changes:
                tables[symbol(name)] = self._course(name, own, ARGUMENT if name in dated_tables(model) else TIME)
            elif is_reached:
                tables[symbol(name)] = own
        gates = (symbol(f"{period} {gate}") for period in self._periods.values() for gate in ("opens", "closes"))
        self.timing = Timing(tuple(parameters.items()), tuple(tables.items()), tuple(gates))
        self._read = names_read([*tables.values(), *parameters.values()])

    def inputs(self, baseline: Values, slack: float) -> dict[str, Any]:
        """Return what the courses read. An event within `slack` of a change's start or end counts as at that time."""
        inputs: dict[str, Any] = {name: evaluate(size, baseline) for name, size in self._sizes.items()}
        inputs |= {name: path.interpolant(baseline) for name, path in self.paths.items()}
        for (start, ramp, end), name in self._periods.items():
            inputs |= {f"{name} start": start, f"{name} ramp": ramp, f"{name} opens": start, f"{name} closes": end}
            inputs[f"{name} opens{FOR_EVENTS}"] = start + slack if ramp else start - slack
            inputs[f"{name} closes{FOR_EVENTS}"] = end - slack
        return inputs | {
            x: baseline[x.removesuffix(BASELINE_SUFFIX)] for x in self._read if x.endswith(BASELINE_SUFFIX)
        }

    def held_through(self, time: float, slack: float) -> dict[str, float]:
        """Return the inputs that keep in force, at `time`, the changes that end just then."""
        return {f"{name} closes": math.inf for (*_, end), name in self._periods.items() if abs(end - time) <= slack}

    def _is_timed(self, name: str, change: Change) -> bool:
        has_times = change.start > self._model.start or change.ramp > 0 or change.end < math.inf or change.path
        return bool(has_times or change.then) or name in self._model.time_tables or change.to.has(TIME)

    def _course(self, name: str, value: sp.Expr, moment: sp.Symbol) -> sp.Expr:
        """Return the value under its phases, whose times are compared with `moment`."""
        for index, phase in enumerate(self.changes[name].phases):
            label = f"{name} {index}" if index else name
            period = self._periods.setdefault((phase.start, phase.ramp, phase.end), label)
            start, ramp, opens, closes = (symbol(f"{period} {x}") for x in ("start", "ramp", "opens", "closes"))
            share = _share(moment, opens, closes, (start, ramp) if phase.ramp else None)
            to = new_value(self._model, name, phase)
            if phase.path:
                to, self.paths[path_input(label)] = TableValue(symbol(path_input(label)), TIME), phase.path
            elif to.has(TIME, ARGUMENT):
                to = to.xreplace({x: symbol(x.name + BASELINE_SUFFIX) for x in to.free_symbols - {TIME, ARGUMENT}})
            else:
                to, self._sizes[f"{label} to"] = symbol(f"{label} to"), to
            value = value * (1 - share) + to * share
        return value


def path_input(name: str) -> str:
    """Return the name of the input that holds a control's schedule."""
    return f"{name} path"


def _share(moment: sp.Expr, opens: sp.Expr, closes: sp.Expr | None, ramp: tuple[sp.Expr, sp.Expr] | None) -> sp.Expr:
    """Return how much of a phase is in force at a moment. `ramp` is its start and its length."""
    share = Step(moment - opens) * (1 if closes is None else 1 - Step(moment - closes))
    return share * Minimum(1, (moment - ramp[0]) / ramp[1]) if ramp else share


def standing_at(
    model: Model, name: str, change: Change, time: float, is_end_of_run: bool, renamed: Mapping[sp.Expr, sp.Expr]
) -> sp.Expr:
    """Return a changed value as it stands at one time. A table is read at ARGUMENT.

    New values read the baseline, under the `renamed` names for what the caller gives another meaning.
    """
    value = TableValue(symbol(name), ARGUMENT) if name in model.time_tables else symbol(name)
    slack = 2e-14 * abs(time)
    keeps_dates = name in dated_tables(model) and any(x.args[0].name == name for x in _other_readings(model))
    for phase in change.phases:
        start = exact(time if abs(time - phase.start) <= slack else phase.start)
        lasts = phase.end == math.inf or (is_end_of_run and abs(time - phase.end) <= slack)
        end = None if lasts else exact(phase.end - slack)
        ramp = (start, exact(phase.ramp)) if phase.ramp else None
        share = _share(ARGUMENT if keeps_dates else exact(time), start, end, ramp)
        to = phase.path.value_at(time) if phase.path else new_value(model, name, phase).xreplace(renamed)
        value = value * (1 - share) + to * share
    return value


@lru_cache(maxsize=65_536)
def in_time(expression: sp.Expr, timing: Timing) -> sp.Expr:
    """Return the expression with each changed parameter, cell and table replaced by its course."""
    if not timing:
        return expression
    replacements, tables = dict(timing.parameters), dict(timing.tables)
    for lookup in expression.atoms(TableValue) if tables else ():
        table, argument = lookup.args
        if table in tables:
            replacements[lookup] = tables[table].xreplace({ARGUMENT: in_time(argument, timing)})
    return expression.xreplace(replacements)


@lru_cache(maxsize=128)
def dated_tables(model: Model) -> frozenset[str]:
    """Return the tables whose times are dates on the study's clock, as those of a season or of a price are not.

    A dated table is one of t that the model reads only at fixed times, or at t plus a fixed time.
    """
    dated = {name for name, table in model.time_tables.items() if table.argument == TIME.name}
    for reading in _other_readings(model):
        name, argument = reading.args[0].name, model.expand(reading.args[1])
        is_moving = argument.has(TIME)
        shift = argument - TIME if is_moving else argument
        # As in `x(t - 2000)`, for a table that counts from 0.
        has_own_origin = is_moving and shift != 0 and model.time_tables[name].times[-1] < model.start
        if has_own_origin or not names_read([shift]).isdisjoint([TIME.name, *model.rates]):
            dated.discard(name)
    return frozenset(dated)


@lru_cache(maxsize=128)
def _other_readings(model: Model) -> list[sp.Expr]:
    """Return the model's readings of its tables at anything but t itself."""
    expressions = [*model.rates.values(), *model.definitions.values(), *(x.written for x in model.outcomes.values())]
    expressions += [x for event in model.events.values() for x in event.assignments.values()]
    return [x for x in parts_in(expressions) if isinstance(x, TableValue) and x.args[1] != TIME]


def _piecewise(table: TimeTable) -> sp.Expr:
    """Return a table at ARGUMENT as a formula of its values, since run-time data cannot change during a run."""
    knots = list(map(exact, table.times))
    terms = [table.values[0] * (1 - Step(ARGUMENT - knots[0])), table.values[-1] * Step(ARGUMENT - knots[-1])]
    for piece, (left, right) in enumerate(pairwise(knots)):
        curve = sp.Add(*(c * (ARGUMENT - left) ** power for power, c in enumerate(table.coefficients(piece))))
        terms.append(curve * (Step(ARGUMENT - left) - Step(ARGUMENT - right)))
    return sp.Add(*terms)
