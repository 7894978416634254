"""The structure that a jump process's kernels are compiled for, and the fields of a run's record."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from tbua.expressions.functions import TIME, symbol
from tbua.model.definitions import Definitions, names_read
from tbua.model.model import Model
from tbua.model.time_table import TimeTable
from tbua.simulators.jumps.fields import Field
from tbua.simulators.jumps.switches import Switches
from tbua.simulators.timeline.courses import BASELINE_SUFFIX, Timing, in_time
from tbua.simulators.timeline.timed_model import timed_model
from tbua.symbolic.structure import changing_names
from tbua.symbolic.transitions import tally, transitions


class Channel(NamedTuple):
    """A transition, whose rate is `core` times the `counts`. It cannot fire while one of those is 0."""

    core: sp.Expr
    counts: tuple[int, ...]  # of compartments, by their index
    changes: dict[int, int]


class Integrand(NamedTuple):
    """A cumulative outcome. Each firing adds its channel's weight, and `rest` is integrated; all times `factor`."""

    factor: sp.Expr
    weights: dict[int, sp.Expr]
    rest: sp.Expr


class JumpSystem:
    """A model's transitions and outcomes under a timing of changes. They read `model`'s definitions and tables."""

    def __init__(
        self, model: Model, timing: Timing, varying_cells: frozenset[str], paths: tuple[tuple[str, TimeTable], ...]
    ) -> None:
        self.switches = switches = Switches(changing_names(model))
        timed, self._index = timed_model(model, timing), {name: i for i, name in enumerate(model.compartments)}
        peaks = {name: x for name, x in timed.outcomes.items() if x.kind in ("peak", "peak_time")}
        sums = {name: x for name, x in timed.outcomes.items() if x.kind == "cumulative"}
        read = [*(x.rate for x in transitions(model)), *(x.written for x in (peaks | sums).values())]
        names = model.definitions.needed_by(read)
        definitions = {name: switches.define(name, in_time(model.definitions[name], timing)) for name in names}

        def held(expression: sp.Expr) -> sp.Expr:
            return switches.held(in_time(expression, timing))

        self.channels = [self._channel(held(x.rate), x.changes) for x in transitions(model)]
        self.most_changes = max([2, *(len(x.changes) for x in self.channels)])  # the width of the driver's table
        self.watched = {name: held(timed.windows.weighted(x, x.written)) for name, x in peaks.items()}
        self.integrands = {}
        for name, outcome in sums.items():
            weights, rest = tally(model, outcome.written)
            factor = switches.held(timed.windows.weighted(outcome, sp.S.One))
            self.integrands[name] = Integrand(factor, {i: held(x) for i, x in weights.items()}, held(rest))
        cells = {name: value for name, value in model.constants.items() if name not in varying_cells}
        tables = _tables(model) | dict(paths)
        self.model = replace(model, definitions=Definitions(definitions), constants=cells, time_tables=tables)
        self.whole = _whole_compartments(model)
        self._lay_out()

    def _channel(self, rate: sp.Expr, changes: dict[str, int]) -> Channel:
        counts, others = list[int](), []
        moved = {self._index[name]: step for name, step in changes.items()}
        for factor in sp.Mul.make_args(rate):
            if factor.is_Symbol and factor.name in changes:
                counts.append(self._index[factor.name])
            else:
                others.append(factor)
        return Channel(sp.Mul(*others), tuple(counts), moved)

    def _lay_out(self) -> None:
        model, cores = self.model, [x.core for x in self.channels]
        others = [x for one in self.integrands.values() for x in (one.factor, one.rest, *one.weights.values())]
        read = model.reads([*cores, *others, *self.watched.values()])
        self.is_thinned = TIME.name in model.reads(cores)
        self.reads_time = TIME.name in read
        known = {TIME.name, *model.rates, *model.definitions, *model.constants, *model.time_tables}
        self.size = len(Field)
        self.states = self._take(len(model.compartments))
        self.clocks = self._take(len(self.channels))  # what is left of each channel's unit exponential wait
        self.draws = self._take(len(self.channels))  # the place of its next number in the run's random sequence
        self.integrals = self._take(len(self.integrands))
        self.peaks, self.peak_times = self._take(len(self.watched)), self._take(len(self.watched))
        self.carried = self.size
        self.inputs = {name: self._take(1)[0] for name in sorted(read - known)}

    def _take(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)


jump_system = lru_cache(maxsize=64)(JumpSystem)


def _tables(model: Model) -> dict:
    """Return the time tables, and each again as the baseline has it, for the new values of scenarios."""
    tables = dict(model.time_tables)
    for name, table in model.time_tables.items():
        renamed = {symbol(x): symbol(x + BASELINE_SUFFIX) for x in names_read(table.values)}
        tables[name + BASELINE_SUFFIX] = replace(table, values=tuple(x.xreplace(renamed) for x in table.values))
    return tables


def _whole_compartments(model: Model) -> list[int]:
    """Return the compartments that hold whole numbers: those that flows change, and those that events fill from them.

    Any other, such as a level that only events set, keeps its fractions.
    """
    whole = {name for transition in transitions(model) for name in transition.changes}
    assigned = [item for event in model.events.values() for item in event.assignments.items()]
    whole |= {name for name, value in assigned if not whole.isdisjoint(model.reads([value]))}
    return [index for index, name in enumerate(model.compartments) if name in whole]
