"""Warnings about a model's times that do not fit the run that a study gives it."""

import math
from collections.abc import Iterator, Mapping

import sympy as sp

from tbua.errors import Problem
from tbua.expressions.functions import TIME, Floor, Maximum, Minimum, Step, TableValue
from tbua.expressions.numeric import evaluate
from tbua.lint.places import locate_rate, located_expressions
from tbua.lint.r0_slips import returning_population
from tbua.model.definitions import names_read
from tbua.model.model import Event, Model
from tbua.model.study import Experiment
from tbua.results.typeset import split_element
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.algebra.signs import ValueRange, bounds
from tbua.symbolic.algebra.terms import names_in, terms_in
from tbua.symbolic.people import people, unscaled
from tbua.symbolic.ranges import Reach, ranges_of
from tbua.symbolic.structure import changing_names, counters, reads_graph

_SET_THE_CLOCK = "Correct the time, or set the study's `start` and `duration` so that the run includes it."


def timing_slips(experiment: Experiment) -> list[Problem]:
    if not experiment.model.rates:
        return []
    check = _TimingCheck(experiment)
    found = [*check.switches(), *check.tables(), *check.events(), *check.outcomes(), *_counted_run_in(experiment)]
    return list(dict.fromkeys([*found, *returning_population(experiment.model)]))


class _TimingCheck:
    def __init__(self, experiment: Experiment) -> None:
        self._model = model = experiment.model
        self._reach = Reach.of(experiment)
        self._start, self._end = model.start, model.start + experiment.duration
        self._run = f"the run, which is from t = {self._start:g} to {self._end:g}"
        self._nominal = model.nominal | model.table_values(model.nominal)
        self._of_state, self._of_time = changing_names(model), {TIME.name}
        for name in model.definitions:
            if not self._of_time.isdisjoint(reads_graph(model)[name]):
                self._of_time.add(name)
        self._timed = [(place, x) for place, x in located_expressions(model) if self._reads_time(x)]
        self._ranges: Mapping[str, ValueRange] = ranges_of(model, self._reach) if self._timed or model.events else {}

    def _reads_time(self, expression: sp.Expr) -> bool:
        return not self._of_time.isdisjoint(names_in(expression))

    def _is_of_time_alone(self, expression: sp.Expr) -> bool:
        return self._reads_time(expression) and self._of_state.isdisjoint(names_in(expression))

    def switches(self) -> Iterator[Problem]:
        """Warn of a switch that t never reaches, for any parameters, and of a `t - 2025` far beyond the run."""
        for place, expression in self._timed:
            switches = [x.args[0] for x in expression.atoms(Step)]
            switches += [sum(x.args) for x in expression.atoms(Maximum, Minimum) if sp.S.Zero in x.args]
            offsets = [x for x in expression.atoms(sp.Add) if x.as_coeff_Add()[1] in (TIME, -TIME)]
            times = set()
            for argument in filter(self._is_of_time_alone, [*switches, *offsets]):
                low, high = bounds(argument, self._ranges)
                time = self._root(argument) if low > 0 or high < 0 else math.nan
                if math.isfinite(time) and (argument in switches or time > 2 * self._end - self._start):
                    times.add(time)
            for time in sorted(times):
                yield Problem(
                    f"The time t = {time:g} in an expression lies outside {self._run}.", _SET_THE_CLOCK, place
                )

    def _root(self, argument: sp.Expr) -> float:
        """Return the time at which an argument is 0, at the nominal values; NaN unless it is linear in t."""
        terms = terms_in(self._model.expand(argument), frozenset([TIME.name]))
        if terms.keys() - {sp.S.One} != {TIME} or any(x.has(TableValue) for x in terms.values()):
            return math.nan
        return float(evaluate(-terms.get(sp.S.One, sp.S.Zero) / terms[TIME], self._nominal))

    def tables(self) -> Iterator[Problem]:
        model = self._model
        ranges = {**self._ranges, TIME.name: (self._start, self._end)}
        spans: dict[str, list[float]] = {}
        for _, expression in self._timed:
            for call in expression.atoms(TableValue):
                if self._is_of_time_alone(call.args[1]) and not model.expand(call.args[1]).has(Floor):
                    spans.setdefault(call.args[0].name, []).extend(bounds(model.expand(call.args[1]), ranges))
        for name, table in model.time_tables.items():
            first, last, read = table.times[0], table.times[-1], spans.get(name, table.times)
            # A table that starts from 0, as a programme's coverage does, is meant to be 0 before.
            is_late = min(read) < first and (table.values[0] != 0 or max(read) <= first)
            held = [f"first value before t = {first:g}"] if is_late else []
            # One that rises from 0 and returns to it, as a disruption does, is meant to stay there.
            has_passed = table.values[0] == table.values[-1] == 0 and min(read) < last
            held += [f"last value after t = {last:g}"] if max(read) > last and not has_passed else []
            if held and table.argument == TIME.name:
                bare = split_element(name)[0]
                cause = f"The table `{bare}` does not cover {self._run}: it keeps its {', and its '.join(held)}."
                fix = "If that is not what you mean, extend the table, or change the study's `start` or `duration`."
                yield Problem(cause, fix, model.locate("tables", bare))

    def events(self) -> Iterator[Problem]:
        for name, event in self._model.events.items():
            missed = [time for time in event.times if self._is_missed(event, time)]
            if missed:
                times = ", ".join(f"{float(evaluate(time, self._nominal)):g}" for time in missed)
                cause = f"The event `{name}` at t = {times} lies outside {self._run}."
                yield Problem(cause, _SET_THE_CLOCK, self._model.locate("events", name))

    def _is_missed(self, event: Event, time: sp.Expr) -> bool:
        low, high = bounds(time, self._ranges)
        if event.every is not None:
            high = math.inf if event.until is None else bounds(event.until, self._ranges)[1]
        return low > self._reach.last or high < self._reach.first

    def outcomes(self) -> Iterator[Problem]:
        slack = 1e-12 * max(abs(self._start), abs(self._end))
        for name, outcome in self._model.outcomes.items():
            for key, time in (("from", outcome.start), ("to", outcome.end), ("at", outcome.at)):
                if time is not None and not self._start - slack <= time <= self._end + slack:
                    cause = f"The outcome `{name}` has `{key}: {time:g}`, which lies outside {self._run}."
                    yield Problem(cause, _SET_THE_CLOCK, self._model.locate("outcomes", name))


def _counted_run_in(experiment: Experiment) -> Iterator[Problem]:
    model = experiment.model
    if not 0 < experiment.run_in < math.inf:
        return
    shown = [x.written for x in model.outcomes.values() if x.reads_the_run]
    shown += [*experiment.over_time.values(), *(x for sweep in experiment.sweeps for x in sweep.quantities.values())]
    read = upstream(reads_graph(model), names_read(shown))
    for name in counters(model):
        if name in read and not _is_meant_to_last(model, name):
            cause = f"{name} only counts, and at the start it already holds what it counted during the run-in."
            fix = "To count from the start, use a `cumulative` outcome of its rate."
            yield Problem(cause, fix, locate_rate(model, name))


def _is_meant_to_last(model: Model, counter: str) -> bool:
    """Return whether it is a clock, or holds people."""
    return counter in unscaled(model) or (counter in people(model) and len(counters(model)) < len(model.rates))
