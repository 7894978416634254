"""A validated model, with its strata expanded: an element is a plain name, such as `I[adult,ds]`.

Its expressions come in two forms. The named form reads `definitions`, and grows with the model's size alone.
The written-out form has those names replaced, for algebra: for a large model it is slow, or raises TooLargeError.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import sympy as sp

from tbua.errors import Location, Problem
from tbua.expressions.numeric import Values, evaluate_all
from tbua.expressions.strata import Array
from tbua.identity import NOT_IN_RUNS, ORIGIN
from tbua.model.definitions import Definitions, WrittenOut, names_read
from tbua.model.dependence import Dependence
from tbua.model.reproduction_number import R0, ReproductionNumber, Strain, final_name, numbers_at
from tbua.model.time_table import TimeTable
from tbua.results.chance import CHANCE
from tbua.results.typeset import at_time
from tbua.sampling.distributions import Distribution

OutcomeKind = Literal["peak", "peak_time", "final", "cumulative", "value"]


@dataclass(frozen=True)
class Parameter:
    value: float
    distribution: Distribution | None = None  # None: fixed
    valid: tuple[float, float] = (-math.inf, math.inf)
    lever: bool = field(default=False, metadata=NOT_IN_RUNS)
    label: str = field(default="", metadata=NOT_IN_RUNS)
    unit: str = field(default="", metadata=NOT_IN_RUNS)
    source: str = field(default="", metadata=NOT_IN_RUNS)
    direction: Literal["raise", "lower", ""] = field(default="", metadata=NOT_IN_RUNS)  # in which policy moves it
    assumed: bool = field(default=False, metadata=NOT_IN_RUNS)  # its range is an assumption


@dataclass(frozen=True)
class Outcome:
    """A number that is measured on each run.

    A `value` without `at` reads parameters, table cells, R0 and other outcomes, and no definition.
    Every other outcome reads parameters, tables, compartments, definitions and t.
    """

    kind: OutcomeKind
    written: sp.Expr
    higher_is_better: bool = field(default=False, metadata=NOT_IN_RUNS)
    label: str = field(default="", metadata=NOT_IN_RUNS)
    unit: str = field(default="", metadata=NOT_IN_RUNS)
    start: float | None = None  # the file's `from`; None: the start of the run
    end: float | None = None  # the file's `to`; None: the end of the run
    at: float | None = None  # of a `value`: the time at which it reads the run
    discount: float = 0.0  # weighs by (1 + discount)^-(t - start)
    main: bool = field(default=False, metadata=NOT_IN_RUNS)
    health: bool | None = field(default=None, metadata=NOT_IN_RUNS)  # whether harm is judged on it; None: unstated
    has_direction: bool = field(default=True, metadata=NOT_IN_RUNS)  # False: neither more nor less is better
    definitions: Definitions = field(default_factory=Definitions, compare=False, repr=False, metadata=ORIGIN)

    @property
    def expression(self) -> sp.Expr:
        return self.definitions.expand(self.written)

    @property
    def reads_the_run(self) -> bool:
        return self.kind != "value" or self.at is not None


@dataclass(frozen=True)
class Flow:
    """People who move between two compartments, or between one and the outside, which is ""."""

    name: str  # of its rate among the definitions
    source: str
    target: str
    line: str = ""  # its key under `flows`
    is_new_infection: bool = False
    # Of a reaction such as `2 P -> P2`: what each event adds to compartments, besides moving one from source to target.
    also: tuple[tuple[str, int], ...] = ()

    @property
    def changes(self) -> dict[str, int]:
        """What one event adds to each compartment."""
        changes = {name: step for name, step in ((self.source, -1), (self.target, 1)) if name}
        return changes | {name: changes.get(name, 0) + step for name, step in self.also}


@dataclass(frozen=True)
class Event:
    """An instant change. `times`, `every` and `until` read parameters and table cells alone."""

    times: tuple[sp.Expr, ...]
    # Each compartment's new value, in the named form. All of them read the values just before the event.
    assignments: Mapping[str, sp.Expr]
    every: sp.Expr | None = None  # each time repeats at this interval,
    until: sp.Expr | None = None  # up to and including this time; None: to the end of the run
    condition: sp.Expr = sp.S.One  # the file's `when`. The assignments hold it too: where it is 0, they change nothing.

    @property
    def schedule(self) -> list[sp.Expr]:
        """The expressions of `at`, `every` and `until`."""
        return [x for x in (*self.times, self.every, self.until) if x is not None]


@dataclass(frozen=True)
class PopulationSize:
    """A study's `population`: after the run-in, the compartments are scaled so that `total` comes to `size`."""

    size: sp.Expr
    total: sp.Expr | None = None  # None: the sum of the people


@dataclass(frozen=True)
class Line:
    """An entry of the file with its indices as written, for printing."""

    section: Literal["equations", "where", "flows", "new_infections", "events", "outcomes"]
    name: str  # bare; of the event, for an event's assignment
    left: str  # such as `S[age]`, or a flow's `infection[age,strain]`
    expression: sp.Expr  # see `indexed_form`
    source: str = ""  # of a flow, such as `S[age]` or `each[age+1]`
    target: str = ""


@dataclass(frozen=True, eq=False)
class Model:
    """A model's parameters, equations and outcomes. It is hashed by identity, so that derived work can be cached."""

    file: str = field(metadata=ORIGIN)
    parameters: Mapping[str, Parameter]
    outcomes: Mapping[str, Outcome]  # without R0; each comes after those that it reads
    rates: Mapping[str, sp.Expr] = field(default_factory=dict)  # each compartment's derivative, flows included
    initial: Mapping[str, sp.Expr] = field(default_factory=dict)  # written out, as `disease_free` is
    definitions: Definitions = field(default_factory=Definitions)
    flows: tuple[Flow, ...] = ()
    infected: tuple[str, ...] = ()
    infection_rates: Mapping[str, sp.Expr] = field(default_factory=dict)
    disease_free: Mapping[str, sp.Expr] = field(default_factory=dict)
    strains: Mapping[str, Strain] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)  # the cells of the tables of strata
    time_tables: Mapping[str, TimeTable] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)  # those that coincide happen in this order
    start: float = 0.0  # of the clock; a study sets it
    final_time: float | None = None  # the end of the run; a study sets it where R0 changes over time
    period: sp.Expr | None = None  # of the cycle, where the file states it
    population: PopulationSize | None = None  # a study sets it
    # With a date as `start`, and another unit than years: the date at which t is 0, in that unit from 1970.
    origin: float | None = field(default=None, metadata=NOT_IN_RUNS)
    max_step: float = math.inf
    continuous: tuple[str, ...] = ()  # the compartments that do not change by whole events
    sets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    arrays: Mapping[str, Array] = field(default_factory=dict)  # by bare name
    outcome_arrays: Mapping[str, Array] = field(default_factory=dict)  # apart, since an outcome may reuse a name
    dependence: Dependence = field(default_factory=Dependence)
    lines: tuple[Line, ...] = field(default=(), metadata=NOT_IN_RUNS)  # in the file's order
    labels: Mapping[str, str] = field(default_factory=dict, metadata=NOT_IN_RUNS)  # of the compartments that have one
    title: str = field(default="", metadata=NOT_IN_RUNS)
    source: str = field(default="", metadata=NOT_IN_RUNS)
    time_unit: str = field(default="", metadata=NOT_IN_RUNS)
    # By (section, name), as in ("equations", "S"), and by (section,).
    locations: Mapping[tuple[str, ...], Location] = field(default_factory=dict, metadata=ORIGIN)
    warnings: tuple[Problem, ...] = field(default=(), metadata=NOT_IN_RUNS)
    entries: Mapping[str, Any] = field(default_factory=dict, metadata=ORIGIN)  # what a study's overrides merge over
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict, metadata=NOT_IN_RUNS)  # from a SALib file
    inputs: tuple[Path, ...] = field(default=(), metadata=ORIGIN)  # the model file, and the tables that it names

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @cached_property
    def reproduction_numbers(self) -> Mapping[str, ReproductionNumber]:
        """The outcomes that tbua derives: R0, then the strains' numbers; at the end too, where they change in time."""
        times = [self.start, *([] if self.final_time is None else [self.final_time])] if self.infected else []
        whens = [f" {at_time(time, self.start, self.time_unit)}" * (len(times) > 1) for time in times]
        at_times = [numbers_at(time, whens[i], i > 0, self.strains, self._names) for i, time in enumerate(times)]
        return {x.name: x for at_each in zip(*at_times, strict=True) for x in at_each}

    @cached_property
    def whole_numbers(self) -> tuple[str, ...]:
        """R0, and R0 at the end of the run where it changes over time: the reproduction numbers of no one strain."""
        return tuple(name for name, number in self.reproduction_numbers.items() if not number.strain)

    @cached_property
    def final_names(self) -> Mapping[str, str]:
        """The name of each number at the end of the run, outcome or not, with that of the same number at the start."""
        first, final = (numbers_at(0, "", is_final, self.strains, self._names) for is_final in (False, True))
        return {x.name: y.name for x, y in zip(final, first, strict=True)} if self.infected else {}

    @cached_property
    def final_r0_name(self) -> str:
        return final_name(self._names)

    @cached_property
    def _names(self) -> set[str]:
        sections = (self.parameters, self.rates, self.definitions, self.constants, self.time_tables, self.outcomes)
        return {*self.arrays, *self.outcome_arrays, *self.sets}.union(*sections)

    @property
    def control_number(self) -> str:
        """The outcome that judges control: R0 at the end of the run. Empty for a model without R0."""
        return self.final_r0_name if self.infected and self.final_time is not None else R0 if self.infected else ""

    @cached_property
    def outcome_names(self) -> tuple[str, ...]:
        """The reproduction numbers, then the file's own outcomes."""
        return (*self.reproduction_numbers, *self.outcomes)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        return WrittenOut(self.rates, self.definitions)

    @property
    def where(self) -> Mapping[str, sp.Expr]:
        """Every definition written out, the flows' rates too."""
        return WrittenOut(self.definitions, self.definitions)

    @property
    def new_infections(self) -> Mapping[str, sp.Expr]:
        return WrittenOut(self.infection_rates, self.definitions)

    @property
    def nominal(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def varying(self) -> dict[str, Distribution]:
        return {name: p.distribution for name, p in self.parameters.items() if p.distribution is not None}

    @property
    def is_stochastic(self) -> bool:
        return CHANCE in self.parameters

    @property
    def levers(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.parameters.items() if parameter.lever)

    def expand(self, expression: sp.Expr) -> sp.Expr:
        return self.definitions.expand(expression)

    def reads(self, expressions: Iterable[sp.Expr]) -> set[str]:
        """Return every name that the expressions read: directly, or through definitions or a time table's values."""
        expressions = list(expressions)
        needed = self.definitions.needed_by(expressions)
        names = names_read(expressions).union(*(self.definitions.reads[name] for name in needed))
        return names | names_read(x for name in names & self.time_tables.keys() for x in self.time_tables[name].values)

    def table_values(self, parameter_values: Values) -> dict[str, Any]:
        """Return what evaluation needs beside the parameters: each cell's number, and each time table's Interpolant."""
        known = {**self.constants, **parameter_values}
        return {**self.constants, **{name: table.interpolant(known) for name, table in self.time_tables.items()}}

    def evaluate(self, expressions: Iterable[sp.Expr], values: Values) -> list[np.ndarray]:
        """Return the values of expressions in the named form.

        `values` has the parameters, `table_values`, any state and t.
        """
        expressions = list(expressions)
        needed = {name: self.definitions[name] for name in self.definitions.needed_by(expressions)}
        return evaluate_all(expressions, values, needed)

    def locate(self, *path: str) -> Location:
        """Return where the entry at `path` was written, or else its section, or else the file."""
        return self.locations.get(path) or self.locations.get(path[:1]) or Location(self.file)
